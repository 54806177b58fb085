import {
  type ClaimedSession,
  type ClaimRequest,
  type Exact,
  hasCode,
  invalidField,
} from "@belay/protocol";
import { countdown } from "../../common/time.ts";
import { type QueueEntry, queueOf, tenantPosition } from "../../items/sessions/queue-entry.ts";
import type { Context, Tenant } from "../../writing/context.ts";
import { requireNotErased } from "../access/tombstones.ts";
import {
  anyTenantPosition,
  inFairOrder,
  interleave,
  type Look,
  readDue,
  readRipe,
  scoutRipe,
} from "./queue.ts";
import { Room } from "./room.ts";
import { dropIfStray, refile, take } from "./take.ts";

/** An empty look costs half a read unit, so a waiting claim reads 2.7 a second for each agent type. */
const POLL_MS = 250;
const POLLS_FOR_TIMERS = 3;
/** Entries beyond those wanted, since other workers take some first. */
const SPARE = 10;

/** With no organization, it claims for every tenant. */
export interface Claimant extends Context {
  organizationId?: string | undefined;
  keyId: string;
}

type Claimed = Exact<ClaimedSession>;

interface Candidate extends QueueEntry {
  agentType: string;
  /** It lies in or behind a full page of ended timers, and is to be moved among those that are due. */
  isInTheWay: boolean;
}

/** One session's trouble is not the claim's, whose other sessions are leased already. */
async function withTenant<T>(
  claimant: Claimant,
  entry: QueueEntry,
  act: (tenant: Tenant) => Promise<T>,
): Promise<T | undefined> {
  const { organizationId } = entry;
  try {
    await requireNotErased(claimant, organizationId).catch(async (error: unknown) => {
      // Erasure cannot name the entry of a session that is damaged.
      if (hasCode(error, "forbidden")) await dropIfStray(claimant, entry);
      throw error;
    });
    return await act({ ...claimant, organizationId });
  } catch (error) {
    if (!hasCode(error, "forbidden", "unauthenticated"))
      claimant.warn("A due session was passed over", error);
    return undefined;
  }
}

/** Other tenants' timers behind a full page. Each claim looks on from where the last one stopped. */
async function findHidden(
  { table, instance, now }: Claimant,
  agentType: string,
  look: Look,
  page: QueueEntry[],
): Promise<QueueEntry[]> {
  const from = instance.lastScouted.get(agentType)?.position;
  const { entries, position } = await scoutRipe(table, look, now(), page, from);
  instance.lastScouted.set(agentType, { position });
  return entries;
}

async function findCandidates(
  claimant: Claimant,
  agentType: string,
  max: number,
  poll: number,
): Promise<Candidate[]> {
  const { table, instance, organizationId } = claimant;
  const look = {
    queue: queueOf(agentType),
    organizationId,
    size: max + SPARE,
    isEventual: poll > 0,
  };
  const lastServed = instance.lastServed.get(agentType)?.position ?? anyTenantPosition();
  const [due, ripe] = await Promise.all([
    readDue(table, look, lastServed, max + 1),
    poll % POLLS_FOR_TIMERS === 0 ? readRipe(table, look, claimant.now()) : [],
  ]);
  const isFull = ripe.length === look.size;
  const hidden = isFull && !organizationId ? await findHidden(claimant, agentType, look, ripe) : [];
  const inTheWay = new Set(isFull ? [...ripe, ...hidden] : []);
  return inFairOrder([...due, ...ripe, ...hidden], lastServed).map((entry) => ({
    ...entry,
    agentType,
    isInTheWay: inTheWay.has(entry),
  }));
}

async function claimOnce(
  claimant: Claimant,
  request: ClaimRequest,
  poll: number,
): Promise<Claimed[]> {
  const { agentTypes, max = 1 } = request;
  const lists = await Promise.all(
    [...new Set(agentTypes)].map((type) => findCandidates(claimant, type, max, poll)),
  );
  // No agent type is always first, or its backlog would hold the others up.
  lists.push(...lists.splice(0, Math.floor(Math.random() * lists.length)));
  const candidates = interleave(lists);
  const items: Claimed[] = [];
  const noteServed = ({ agentType, organizationId }: Candidate): void => {
    if (claimant.organizationId) return;
    claimant.instance.lastServed.set(agentType, { position: tenantPosition(organizationId) });
  };
  let room = new Room();
  while (candidates.length > 0 && items.length < max) {
    const batch = candidates.splice(0, max - items.length);
    batch.forEach(noteServed);
    const taken = await Promise.all(
      batch.map((entry) =>
        withTenant(claimant, entry, (tenant) => take(tenant, entry, request, room)),
      ),
    );
    items.push(...taken.filter((item) => item !== undefined));
    if (!room.isFull) continue;
    // The tenants that found no room come first next time.
    batch.filter((entry) => room.holders.includes(entry)).forEach(noteServed);
    if (items.length > 0) break;
    // Other workers took those that had the room.
    candidates.unshift(...batch.filter((entry) => !room.holders.includes(entry)));
    room = new Room();
  }
  const inTheWay = candidates.filter((entry) => entry.isInTheWay);
  await Promise.all(
    inTheWay.map((entry) => withTenant(claimant, entry, (tenant) => refile(tenant, entry))),
  );
  return items;
}

/** Leases due sessions to the caller. It waits only for as long as `mayWait` says. */
export async function claimWork(
  claimant: Claimant,
  request: ClaimRequest,
  mayWait: () => boolean = () => true,
): Promise<{ items: Claimed[] }> {
  const { organizationId, table, instance } = claimant;
  const { sessionId, agentTypes, waitSeconds = 0 } = request;
  if (sessionId !== undefined) {
    if (organizationId === undefined)
      throw invalidField("Organization-Id", "is needed with a sessionId");
    const item = await take({ ...claimant, organizationId }, { sessionId }, request);
    return { items: item ? [item] : [] };
  }
  const leftMs = countdown(waitSeconds * 1000);
  const hasTime = table.timeBox(Infinity);
  for (let poll = 0; ; ) {
    const items = await claimOnce(claimant, request, poll);
    if (items.length > 0 || leftMs() <= 0 || !hasTime()) return { items };
    const hasRung = await instance.claims.wait(agentTypes, Math.min(POLL_MS, leftMs()));
    if (!mayWait()) return { items };
    poll = hasRung ? 0 : poll + 1;
  }
}

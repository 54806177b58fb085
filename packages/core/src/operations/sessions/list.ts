import {
  type AgentSession,
  type Exact,
  hasCode,
  type ListSessionsQuery,
  type Page,
  type RawJson,
} from "@belay/protocol";
import { chunked } from "../../common/collections.ts";
import { type Candidate, Pager } from "../../common/paging.ts";
import { isAwaitingResponse } from "../../items/sessions/approvals.ts";
import { statusAt } from "../../items/sessions/expiry.ts";
import { LANES, type Lane, lanePartitions } from "../../items/sessions/lanes.ts";
import { isStalled } from "../../items/sessions/leases.ts";
import type { Session, SessionHead } from "../../items/sessions/session.ts";
import { waitingFor as waitingOf } from "../../items/sessions/waking.ts";
import { type Item, itemBytes } from "../../table/items.ts";
import { groupPartition, ownerPartitions, sessionKey } from "../../table/layout.ts";
import { Damage } from "../../table/values/damage.ts";
import type { Tenant } from "../../writing/context.ts";
import { decodeSession, loadSession } from "../../writing/load.ts";
import { isInReach } from "../../writing/users.ts";
import { headOrDamage } from "./damaged.ts";
import { byCreation, byUpdate, type Entry, type Reading, type Source } from "./list-order.ts";
import { sessionView } from "./view.ts";

const NOT_LISTED = "A damaged session was not listed";

function groupSource(
  { organizationId, user }: Tenant,
  query: ListSessionsQuery,
): Source | undefined {
  if (user) {
    const partitions = [groupPartition(organizationId, user.userId)];
    return { index: "byUser", partitions, isPrivate: true };
  }
  const group = query.pipelineId ?? query.userId;
  if (group === undefined) return undefined;
  const index = query.pipelineId === undefined ? "byUser" : "byPipeline";
  return { index, partitions: [groupPartition(organizationId, group)] };
}

function lanesFor({ status, stalled, awaitingResponse, waitingFor }: ListSessionsQuery): Lane[] {
  if (stalled) return ["leased"];
  if (awaitingResponse || (waitingFor && waitingFor !== "worker")) return ["paused"];
  if (waitingFor) return ["active", "leased", "paused"];
  if (status === undefined || status === "expired") return LANES;
  return status === "active" ? ["active", "leased"] : [status];
}

async function* readOne(
  { table, organizationId }: Tenant,
  id: string,
): AsyncGenerator<Entry[], void> {
  const item = await table.get(sessionKey(organizationId, id));
  yield [{ position: id, item }];
}

/** The sessions in the order asked for, from the narrowest indexes that have them. */
function readInOrder(
  tenant: Tenant,
  query: ListSessionsQuery,
  reading: Reading,
): AsyncIterable<Entry[]> {
  const { table, organizationId, user } = tenant;
  if (user?.sessionId !== undefined) return readOne(tenant, user.sessionId);
  const wanted = lanesFor(query);
  const lanes = wanted.flatMap((lane) => lanePartitions(organizationId, lane));
  const group = groupSource(tenant, query);
  if (query.sort !== "createdAt") return byUpdate(table, lanes, group, reading);
  if (group) return byCreation(table, group, reading);
  if (wanted !== LANES) return byCreation(table, { index: "byStatus", partitions: lanes }, reading);
  const partitions = ownerPartitions("session", organizationId);
  return byCreation(table, { index: "byOwner", partitions }, reading);
}

/** Whether the indexes alone pick the sessions, so that a page needs to read no spare ones. */
function isWholeGroup({ limit, cursor, sort, ...filters }: ListSessionsQuery): boolean {
  const given = Object.values(filters).filter((value) => value !== undefined);
  return given.length === 1 && (filters.userId ?? filters.pipelineId) !== undefined;
}

function headMatches(head: SessionHead, query: ListSessionsQuery, now: number): boolean {
  const equals = <T>(wanted: T | undefined, actual: T): boolean =>
    wanted === undefined || wanted === actual;
  return (
    equals(query.status, statusAt(head, now)) &&
    equals(query.stalled, isStalled(head, now)) &&
    equals(query.awaitingResponse, isAwaitingResponse(head, now)) &&
    equals<string | null>(query.waitingFor, waitingOf(head, now)) &&
    equals(query.agentType, head.agentType) &&
    equals(query.userId, head.userId) &&
    equals(query.pipelineId, head.pipelineId)
  );
}

/** A string matches its content, and any other value its JSON text. */
function metadataMatches(metadata: RawJson, wanted: Record<string, string> = {}): boolean {
  return Object.entries(wanted).every(([name, text]) => {
    const value = metadata.members().get(name);
    return (value?.kind === "string" ? value.parse() : value?.text) === text;
  });
}

/** One session that is being changed, or is damaged, does not fail the list. */
async function withDetails(
  tenant: Tenant,
  head: SessionHead,
  item: Item,
): Promise<Session | undefined> {
  try {
    return await decodeSession(tenant, item).catch((error: unknown) => {
      if (!(error instanceof Damage)) throw error;
      return loadSession(tenant, head.id);
    });
  } catch (error) {
    if (hasCode(error, "corrupt_checkpoint")) tenant.warn(NOT_LISTED, error);
    else if (!hasCode(error, "not_found")) throw error;
    return undefined;
  }
}

export async function listSessions(
  tenant: Tenant,
  { sort = "updatedAt", ...rest }: ListSessionsQuery,
): Promise<Page<Exact<AgentSession>>> {
  const { organizationId } = tenant;
  const query = { ...rest, sort };
  const pager = new Pager(rest, "sessions", organizationId, sort);
  const readSize = isWholeGroup(query) ? pager.limit + 1 : pager.readSize;
  const batches = readInOrder(tenant, query, { after: pager.afterKey(), readSize });

  const now = tenant.now();
  // A session that moves while its index entries trail can be met twice.
  const seen = new Set<string>();
  async function examine({ position, item }: Entry): Promise<Candidate<Exact<AgentSession>>> {
    if (!item || seen.has(item.pk)) return { position };
    seen.add(item.pk);
    const head = headOrDamage(item);
    if (head instanceof Damage) {
      tenant.warn(NOT_LISTED, head);
      return { position };
    }
    const isWanted = isInReach(tenant, head) && headMatches(head, query, now);
    const session = isWanted && (await withDetails(tenant, head, item));
    if (!session || !metadataMatches(session.metadata, query.metadata)) return { position };
    const bytes = itemBytes(item) + session.metadata.bytes.length;
    return { position, item: sessionView(session, now), bytes };
  }
  async function* candidates(): AsyncGenerator<Candidate<Exact<AgentSession>>, void> {
    for await (const batch of batches) {
      let isPaidFor = false;
      for (const some of chunked(batch, readSize)) {
        for (const candidate of await Promise.all(some.map(examine))) {
          yield { ...candidate, isPaidFor };
          isPaidFor = true;
        }
      }
    }
  }
  return pager.fill(candidates());
}

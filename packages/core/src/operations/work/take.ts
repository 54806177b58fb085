// What a claim does with one session that it has found.

import {
  type ClaimedSession,
  type ClaimRequest,
  type Exact,
  LIMITS,
  RawJson,
} from "@belay/protocol";
import { decodeHead, revisionCondition } from "../../items/sessions/item.ts";
import { isSameFiling, type QueueEntry, queueItem } from "../../items/sessions/queue-entry.ts";
import type { Session } from "../../items/sessions/session.ts";
import { fail } from "../../items/sessions/status-rules.ts";
import { claimed } from "../../items/sessions/turn-rules.ts";
import { isDue, settled, withWork } from "../../items/sessions/waking.ts";
import { keyText } from "../../table/items.ts";
import { sessionKey } from "../../table/layout.ts";
import { audit } from "../../writing/audit.ts";
import { commit, type Try } from "../../writing/commit.ts";
import type { Context, Tenant } from "../../writing/context.ts";
import { unlessGone } from "../sessions/gone.ts";
import { newRunId } from "../sessions/publish.ts";
import { detailView, readOpaqueValues } from "../sessions/view.ts";
import type { Room } from "./room.ts";
import { endTurnWithin, turnView } from "./turns.ts";

const TOO_MANY_ATTEMPTS = RawJson.of({
  code: "too_many_attempts",
  message: `${LIMITS.attempts} workers in a row took this up and recorded nothing. Look for what stops them.`,
});

async function failAsStuck(tenant: Tenant, attempt: Try): Promise<Session> {
  const { session, now } = attempt;
  const error = TOO_MANY_ATTEMPTS;
  let next: Session;
  if (session.work?.isConversation) {
    next = await endTurnWithin(tenant, attempt, {
      turn: session.work.turn,
      outcome: "failed",
      error,
    });
  } else {
    next = fail(session, {}, error, now);
    await audit(tenant, attempt, next, ["session.failed"]);
  }
  // The last of them may only be slow.
  return { ...next, runId: newRunId() };
}

/** The session filed as it now should be, if the time of its entry has come. */
function refiled(session: Session, now: number): Session | undefined {
  const filed = session.work?.filed;
  if (!filed || filed[0] > now) return undefined;
  const next = settled(withWork(session, { filed: null }), now);
  return isSameFiling(next.work?.filed, filed) ? undefined : next;
}

/** An entry goes with its session. Only a session that was damaged, or removed by hand, leaves one. */
export async function dropIfStray({ table }: Context, entry: QueueEntry): Promise<void> {
  const key = sessionKey(entry.organizationId, entry.sessionId);
  const [stored, item] = await table.getMany([entry, key]);
  const head = item && decodeHead(item);
  const own = head?.work?.filed && queueItem(head, head.work.filed);
  if (!stored || (own && keyText(own) === keyText(entry))) return;
  await table.transact([
    { action: "check", key, if: head ? revisionCondition(head) : "absent" },
    { action: "delete", key: entry },
  ]);
}

/** Moves a timer that has ended among those that are due, and a renewed lease to its new end. */
export async function refile(tenant: Tenant, entry: QueueEntry): Promise<void> {
  const result = await commit(tenant, {
    sessionId: entry.sessionId,
    decide: ({ session, now }) => ({ next: refiled(session, now), made: null }),
  }).catch(unlessGone);
  if (!result) await dropIfStray(tenant, entry);
}

/** Leases the session to the caller, if it is due. */
export async function take(
  tenant: Tenant,
  found: QueueEntry | { sessionId: string },
  { agentTypes, lease }: ClaimRequest,
  room?: Room,
): Promise<Exact<ClaimedSession> | undefined> {
  const runId = newRunId();
  const result = await commit(tenant, {
    sessionId: found.sessionId,
    async decide(attempt) {
      const { session, now } = attempt;
      if (!agentTypes.includes(session.agentType) || session.runId === runId) return { made: null };
      if (!isDue(session, now)) return { next: refiled(session, now), made: null };
      const isStuck = (session.work?.attempts ?? 0) >= LIMITS.attempts;
      if (!isStuck && room?.admits(found, session) === false) return { made: null };
      const next = isStuck
        ? await failAsStuck(tenant, attempt)
        : claimed(session, lease, runId, now);
      return { next, made: null };
    },
  }).catch(unlessGone);
  if (!result && "pk" in found) await dropIfStray(tenant, found);
  if (result?.session.runId !== runId) return undefined;
  const { session } = result;
  const values = await readOpaqueValues(tenant, session);
  const now = tenant.now();
  const { organizationId } = session;
  return {
    organizationId,
    session: detailView(session, values, now),
    turn: turnView(session, now),
  };
}

// What a worker does with a session that it holds: read its turn, give it up, and end the turn.

import {
  type AgentSession,
  type EndTurnRequest,
  type Exact,
  invalidField,
  type RawJson,
  type ReleaseRequest,
  type TurnState,
} from "@belay/protocol";
import { randomId } from "../../common/ids.ts";
import { isoTime } from "../../common/time.ts";
import { requirePause } from "../../items/sessions/approvals.ts";
import { requireActive } from "../../items/sessions/rules.ts";
import type { Session, StoredPause } from "../../items/sessions/session.ts";
import {
  hasMissedACause,
  released,
  requireChildToWaitFor,
  requireWork,
  turnEnded,
} from "../../items/sessions/turn-rules.ts";
import { withWork } from "../../items/sessions/waking.ts";
import { putTurnEnd } from "../../items/turn-end.ts";
import { audit } from "../../writing/audit.ts";
import { commit, type Try } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { sessionView } from "../sessions/view.ts";

export function turnView(session: Session, now: number): TurnState {
  const { isConversation, turn, isOpen, baseSeq, cancelReason, causes, lastMessage, takenMessage } =
    requireWork(session);
  return {
    runId: session.runId,
    isActive: session.status === "active",
    kind: isConversation ? "conversation" : "task",
    ...{ turn, isOpen, baseSeq },
    cancelled: cancelReason === null ? null : { reason: cancelReason || null },
    ...{ causes, lastMessage, takenMessage },
    now: isoTime(now),
  };
}

export function getTurn(tenant: Tenant, sessionId: string): Promise<TurnState> {
  return readSession(tenant, sessionId, (session) => turnView(session, tenant.now()));
}

/** The write by which a worker lets go of a session. */
async function letGo(
  tenant: Tenant,
  sessionId: string,
  runId: string,
  idempotency: Idempotency | undefined,
  decideNext: (attempt: Try) => Promise<Session>,
): Promise<Exact<AgentSession>> {
  const { session } = await commit(tenant, {
    sessionId,
    runId,
    // It may add no item, so only a receipt tells whether one whose reply was lost has landed.
    idempotency: idempotency ?? { key: randomId(20), fingerprint: "" },
    decide: async (attempt) => ({ next: await decideNext(attempt), made: null }),
  });
  return sessionView(session, tenant.now());
}

function pauseOf({ session, change }: Try, request: ReleaseRequest<RawJson>): StoredPause {
  if (request.pauseId !== undefined) return requirePause(session, request.pauseId);
  return {
    id: randomId(16),
    request: change.storeApart(request.request),
    response: null,
    respondedAt: null,
    answerBy: request.answerBy === undefined ? undefined : Date.parse(request.answerBy),
    by: request.by,
  };
}

export function releaseSession(
  tenant: Tenant,
  sessionId: string,
  request: ReleaseRequest<RawJson>,
  idempotency?: Idempotency,
): Promise<Exact<AgentSession>> {
  return letGo(tenant, sessionId, request.runId, idempotency, async (attempt) => {
    const { session, now } = attempt;
    requireActive(session);
    const waits = !hasMissedACause(session, request) && request.waitFor !== undefined;
    if (waits) requireChildToWaitFor(session, request);
    const next = released(session, request, waits ? pauseOf(attempt, request) : undefined, now);
    if (waits && request.request) await audit(tenant, attempt, next, ["session.paused"]);
    return next;
  });
}

/** Ends a conversation's turn within a commit. One that did not complete leaves an event. */
export async function endTurnWithin(
  tenant: Tenant,
  attempt: Try,
  { turn, outcome, error }: Omit<EndTurnRequest<RawJson>, "runId">,
): Promise<Session> {
  const work = requireWork(attempt.session);
  const next = turnEnded(attempt.session, turn, attempt.now);
  if (!work.isOpen || work.turn !== turn) return next;
  const lastEnd = putTurnEnd(attempt.change, work, outcome);
  if (outcome !== "completed")
    await audit(tenant, attempt, next, [`session.turn_${outcome}`], {
      turn,
      error: error?.parse(),
    });
  return withWork(next, { lastEnd, lastTurnFailed: outcome === "failed" && !next.work?.isOpen });
}

export function endTurn(
  tenant: Tenant,
  sessionId: string,
  request: EndTurnRequest<RawJson>,
  idempotency?: Idempotency,
): Promise<Exact<AgentSession>> {
  return letGo(tenant, sessionId, request.runId, idempotency, (attempt) => {
    if (!requireWork(attempt.session).isConversation)
      throw invalidField("turn", "is a task's; complete it or fail it instead");
    requireActive(attempt.session);
    return endTurnWithin(tenant, attempt, request);
  });
}

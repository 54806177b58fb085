// The rules of a turn, as pure functions: a message opens it, workers take it and leave it, it ends.

import {
  BelayError,
  invalidField,
  type LeaseRequest,
  LIMITS,
  RawJson,
  type ReleaseRequest,
  type StepWrite,
  type WhenBusy,
} from "@belay/protocol";
import { withoutRequest } from "./approvals.ts";
import { beginHold, slide } from "./expiry.ts";
import { claim } from "./leases.ts";
import { requireActive, requireStatus, touch } from "./rules.ts";
import type { Session, StoredPause, Work } from "./session.ts";
import { fail, moveTo } from "./status-rules.ts";
import { isFinished, withWork, woken } from "./waking.ts";

/** As much of a reason as the session item keeps. The event has all of it. */
const REASON_CHARACTERS = 100;

export function requireWork({ work, id }: Session): Work {
  if (work) return work;
  throw new BelayError(
    "invalid_transition",
    `No worker runs the session "${id}". Only one that was created with "start" has turns and messages.`,
  );
}

function withNextTurn(session: Session): Session {
  const work = requireWork(session);
  if (work.isOpen || work.takenMessage === work.lastMessage) return session;
  const turn = work.takenMessage + 1;
  const baseSeq = session.latest?.seq ?? 0;
  return withWork(session, {
    turn,
    takenMessage: turn,
    isOpen: true,
    baseSeq,
    hasChildren: false,
    lastTurnFailed: false,
  });
}

function cancelError(reason: string | undefined): RawJson {
  return RawJson.of({ code: "cancelled", message: reason || "The run was cancelled." });
}

/** A turn is ended by its worker, which still has steps to record and a state to save. */
export function cancel(
  session: Session,
  reason: string | undefined,
  runId: string,
  now: number,
): Session {
  requireStatus(session, "cancel", ["active", "paused"]);
  const cancelReason = [...(reason ?? "")].slice(0, REASON_CHARACTERS).join("");
  const flagged = withWork({ ...session, pause: withoutRequest(session.pause) }, { cancelReason });
  if (session.work?.isConversation) return woken(touch(flagged, now), "cancel", now);
  return { ...fail(flagged, {}, cancelError(reason), now), runId };
}

/** For the answer to a write, so that its worker starts no further step. */
export function cancelFlag({ work }: Session): true | undefined {
  return (work !== null && work.cancelReason !== null) || undefined;
}

export function isCancellable({ work }: Session): boolean {
  return !work?.isConversation || (work.isOpen && work.cancelReason === null);
}

/** Everything that a message does to its session, but for an interrupt's cancel. */
export function withMessage(session: Session, whenBusy: WhenBusy, now: number): Session {
  const work = requireWork(session);
  if (isFinished(session)) requireActive(session);
  if (whenBusy === "interrupt" && !work.isConversation)
    throw invalidField("whenBusy", "cannot be interrupt for a task; cancel it instead");
  if (whenBusy === "reject" && work.isOpen)
    throw new BelayError(
      "session_busy",
      `Turn ${work.turn} is unfinished. Send it later, or with another whenBusy.`,
    );
  if (work.lastMessage - work.takenMessage >= LIMITS.inbox)
    throw new BelayError(
      "inbox_full",
      `${LIMITS.inbox} messages are waiting, and this one was not stored. Send it once a worker has caught up.`,
    );
  const received = withWork(slide(touch(session, now), now), { lastMessage: work.lastMessage + 1 });
  return woken(withNextTurn(received), "message", now);
}

/** Nothing if recording these leaves the session as it is. */
export function afterSteps(session: Session, steps: StepWrite<RawJson>[]): Session | undefined {
  const taken = Math.max(0, ...steps.map(({ takesMessages = 0 }) => takesMessages));
  const { work } = session;
  if (taken > (work?.lastMessage ?? 0))
    throw invalidField("takesMessages", "is past the last message");
  if (!work || steps.length === 0 || (work.attempts === 0 && taken <= work.takenMessage))
    return undefined;
  return withWork(session, { attempts: 0, takenMessage: Math.max(taken, work.takenMessage) });
}

/** As a resume, but a request that has no answer yet is no obstacle: its time may have run out. */
export function claimed(
  session: Session,
  lease: LeaseRequest,
  runId: string,
  now: number,
): Session {
  const attempts = requireWork(session).attempts + 1;
  const active = { ...moveTo(session, "active", {}, now), runId, lease: claim(lease, now) };
  return withWork(active, { attempts, filed: null });
}

export function hasMissedACause(
  session: Session,
  { causes, waitFor, pauseId }: ReleaseRequest,
): boolean {
  const work = requireWork(session);
  const hasMessage = waitFor?.nextMessage === true && work.takenMessage < work.lastMessage;
  const { pause } = session;
  const hasAnswer = pause !== null && pause.id === pauseId && pause.respondedAt !== null;
  const isCancelled = work.cancelReason !== null;
  return causes !== work.causes || isCancelled || hasMessage || hasAnswer || !work.isOpen;
}

/** Nothing would ever end such a wait, and the session would not expire either. */
export function requireChildToWaitFor(session: Session, { waitFor }: ReleaseRequest): void {
  if (!waitFor?.child || requireWork(session).hasChildren) return;
  throw invalidField(
    "waitFor.child",
    "needs a child that this turn started; a fork or an import has none of its source's",
  );
}

/** Gives the session up. `pause` is what it waits under, unless it is to be due at once. */
export function released(
  session: Session,
  request: ReleaseRequest,
  pause: StoredPause | undefined,
  now: number,
): Session {
  const { waitFor, ttlSeconds } = request;
  // A turn that comes to a wait is not stuck, whatever it has recorded.
  const rested = waitFor ? withWork(session, { attempts: 0 }) : session;
  if (!pause || !waitFor) return moveTo(rested, "active", {}, now);
  const pauseReason = pause === session.pause ? session.pauseReason : (request.reason ?? null);
  const until = Math.min(
    waitFor.until === undefined ? Infinity : Date.parse(waitFor.until),
    pause.answerBy ?? Infinity,
  );
  const paused = withWork(
    { ...moveTo(rested, "paused", {}, now), pause, pauseReason },
    {
      dueAt: until === Infinity ? null : Math.max(now, until),
      waitsForMessage: waitFor.nextMessage ?? false,
      waitsForChild: waitFor.child ?? false,
    },
  );
  return ttlSeconds === undefined ? paused : beginHold(paused, ttlSeconds, now);
}

/** Ends that turn if it is the open one. The next goes to the back of the queue, like any other. */
export function turnEnded(session: Session, turn: number, now: number): Session {
  const isThatTurn = requireWork(session).turn === turn;
  const over = withWork(
    { ...session, pause: null, pauseReason: null },
    { isOpen: false, attempts: 0, cancelReason: null },
  );
  const next = withNextTurn(isThatTurn ? over : session);
  if (next.work?.isOpen) return moveTo(next, "active", {}, now);
  return withWork(moveTo(next, "paused", {}, now), { waitsForMessage: true });
}

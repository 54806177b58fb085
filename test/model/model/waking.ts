// When a session that workers run is due. The model has no queue: it looks at every session.

import { iso } from "../values.ts";
import { isAwaiting, isExpired } from "./rules.ts";

export const isFinished = ({ status }) => status === "completed" || status === "failed";

/** `wakeAt` and `wakesFor` say what ends the wait of a session that nobody holds. */
function newWork(kind, earlierMessages = 0) {
  return {
    kind,
    turn: kind === "task" ? 1 : 0,
    isOpen: kind === "task",
    baseSeq: 0,
    attempts: 0,
    causes: 0,
    cancelled: null,
    messages: [],
    lastMessage: earlierMessages,
    takenMessage: earlierMessages,
    children: [],
    wakeAt: null,
    wakesFor: [],
    isParked: false,
  };
}

export function start(session, when, earlierMessages) {
  const now = session.createdAt;
  if (when === "onMessage") {
    const work = { ...newWork("conversation", earlierMessages), wakesFor: ["message"] };
    return Object.assign(session, { status: "paused", work });
  }
  const wakeAt = when === "now" ? now : Math.max(now, Date.parse(when));
  const work = { ...newWork("task", earlierMessages), wakeAt };
  return Object.assign(session, { status: wakeAt > now ? "paused" : "active", work });
}

/** An import has no children, and what would have woken it by itself does not. */
export function importedWork({ work, status }) {
  if (!work) return null;
  const wouldWake = status === "active" || work.wakeAt !== null || work.wakesFor.includes("child");
  return {
    ...work,
    messages: [...work.messages],
    children: [],
    isParked: wouldWake,
    hasFailed: false,
  };
}

export function dueAt(session) {
  const { work, lease } = session;
  if (!work || work.isParked || isFinished(session)) return null;
  return lease?.expiresAt ?? work.wakeAt;
}

export const isDue = (session, now) => dueAt(session) !== null && dueAt(session) <= now;

export function waitingFor(session, now) {
  const { work, status } = session;
  if (!work || isExpired(session, now)) return null;
  if (isDue(session, now)) return "worker";
  if (isAwaiting(session, now)) return "response";
  if (status !== "paused" || work.isParked) return null;
  const awaited = ["child", "message"].find((cause) => work.wakesFor.includes(cause));
  return awaited ?? (work.wakeAt === null ? null : "time");
}

export function workView(session, now) {
  const { work, lease } = session;
  return (
    work && {
      waitingFor: waitingFor(session, now),
      dueAt: lease?.expiresAt > now ? null : iso(dueAt(session)),
      turn: work.turn,
      attempts: work.attempts,
      ...(work.hasFailed && { lastTurnFailed: true }),
    }
  );
}

/** An answer or a cancel ends any wait, and a message or a child's end only a wait for it. */
export function wake({ work, status }, cause, now) {
  if (!work) return;
  if (cause !== "message") work.causes++;
  const endsTheWait = ["response", "cancel", ...work.wakesFor].includes(cause);
  if (status === "paused" && endsTheWait) work.wakeAt = Math.min(work.wakeAt ?? now, now);
}

/** Call when a session finishes, or goes unfinished. Only the turn that started it hears. */
export function wakeParent({ organization, now }, { id, parent }) {
  if (!parent) return;
  const { session, turn } = parent;
  const { work } = session;
  const isThere = organization.sessions.get(session.id) === session && !isExpired(session, now);
  if (!isThere || session.status === "completed" || !work.isOpen || work.turn !== turn) return;
  work.children.find((child) => child.id === id && child.turn === turn).endedAt = iso(now);
  wake(session, "child", now);
}

/** What holds after every request: nothing active is left to nobody, and no work expires. */
export function settle(session, now) {
  const { work, expiresAt } = session;
  if (!work) return;
  if (session.status === "active" && !session.lease) work.wakeAt ??= now;
  if (expiresAt === null || (dueAt(session) === null && !work.wakesFor.includes("child"))) return;
  const stopped = session.pauseTtl ?? { deadlineBefore: expiresAt, since: now };
  Object.assign(session, { pauseTtl: { ...stopped, ttlSeconds: null }, expiresAt: null });
}

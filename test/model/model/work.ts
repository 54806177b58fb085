// Messages, claims, turns and children.

import { byBytes, iso, NULL, Token } from "../values.ts";
import { cancel, childrenOfTurn, hasTurnToCancel } from "./cancel.ts";
import {
  addEvent,
  checkStatus,
  created,
  holdFor,
  isExpired,
  leaseUntil,
  ok,
  passes,
  refuse,
  slide,
} from "./rules.ts";
import { newSession, publish } from "./sessions.ts";
import { moveTo } from "./status.ts";
import { latestOf, sessionDetail, sessionView } from "./views.ts";
import { isDue, wake } from "./waking.ts";

export const MOST_ATTEMPTS = 10;

const workOf = ({ work }) => work ?? refuse(409, "invalid_transition");
const checkActive = (session) => checkStatus(session, ["active"], "session_not_active");

function turnView(session, now) {
  const { kind, turn, isOpen, baseSeq, cancelled, causes, lastMessage, takenMessage } =
    workOf(session);
  return {
    ...{ kind, turn, isOpen, baseSeq, cancelled, causes, lastMessage, takenMessage },
    runId: session.runId,
    isActive: session.status === "active",
    now: iso(now),
  };
}

function openNextTurn(session) {
  const { work } = session;
  if (work.isOpen || work.takenMessage === work.lastMessage) return;
  const baseSeq = latestOf(session)?.seq ?? 0;
  Object.assign(work, { turn: ++work.takenMessage, isOpen: true, baseSeq, hasFailed: false });
}

function endTurn(call, { turn, outcome, error }) {
  const { session } = call;
  const { work } = session;
  if (turn === work.turn) {
    if (work.isOpen && outcome !== "completed") {
      addEvent(call, `session.turn_${outcome}`, { turn, error });
      work.hasFailed = outcome === "failed";
    }
    session.pause = null;
    Object.assign(work, { isOpen: false, attempts: 0, cancelled: null });
  }
  openNextTurn(session);
  moveTo(call, work.isOpen ? "active" : "paused");
  if (!work.isOpen) work.wakesFor = ["message"];
}

function giveUp(call) {
  const { session } = call;
  const { kind, turn } = session.work;
  const error = { code: "too_many_attempts" };
  if (kind === "conversation") return endTurn(call, { turn, outcome: "failed", error });
  moveTo(call, "failed", "session.failed");
  session.error = error;
}

/** The sessions that a claim finds, by organization and id. */
export function dueFor(model, { organizationId, isForEveryTenant, body }, now) {
  return [...model.values()]
    .filter(({ id }) => isForEveryTenant || id === organizationId)
    .flatMap(({ sessions }) => [...sessions.values()].sort((a, b) => byBytes(a.id, b.id)))
    .filter(
      ({ id, agentType }) => passes(body.sessionId, id) && body.agentTypes.includes(agentType),
    )
    .filter((session) => isDue(session, now));
}

/** Requests leave room for all that is due, since Belay may choose any of them first. */
export function claim(model, request, now) {
  const items = [];
  for (const session of dueFor(model, request, now)) {
    const { organizationId, work } = session;
    const organization = model.get(organizationId);
    const call = { organization, session, now, isOutsider: request.isForEveryTenant };
    session.runId = new Token();
    if (work.attempts >= MOST_ATTEMPTS) {
      giveUp(call);
      continue;
    }
    moveTo(call, "active");
    session.lease = leaseUntil(request.body.lease, now);
    work.attempts++;
    items.push({
      organizationId,
      session: sessionDetail(session, now),
      turn: turnView(session, now),
    });
  }
  return ok({ items });
}

/** A message that brings `create` makes its conversation, unless a live session has the id. */
export function createForMessage(call) {
  const { id, body, session, now } = call;
  if (!body.create || (session && !isExpired(session, now))) return session;
  publish(call, { id }, () => newSession({ ...body.create, start: "onMessage" }, now));
  return call.organization.sessions.get(id);
}

function hasNewsFor({ work, pause }, { causes, waitFor, pauseId }) {
  const hasMessage = waitFor.nextMessage && work.takenMessage < work.lastMessage;
  const hasAnswer = pauseId && pause?.id.value === pauseId && pause.respondedAt !== null;
  return causes !== work.causes || work.cancelled || !work.isOpen || hasMessage || hasAnswer;
}

function beginWait(call) {
  const { session, body, now } = call;
  const { waitFor, pauseId, request, answerBy } = body;
  if (waitFor.child && childrenOfTurn(session).length === 0) refuse(400, "invalid_request");
  if (pauseId && session.pause?.id.value !== pauseId) refuse(409, "pause_mismatch");
  moveTo(call, "paused", request && "session.paused");
  if (!pauseId) {
    session.pause = {
      id: new Token(),
      reason: body.reason ?? null,
      asks: request !== undefined,
      request: request ?? NULL,
      response: NULL,
      respondedAt: null,
      answerBy,
    };
  }
  const times = [waitFor.until, session.pause.answerBy].filter(Boolean).map(Date.parse);
  Object.assign(session.work, {
    wakeAt: times.length > 0 ? Math.max(now, Math.min(...times)) : null,
    wakesFor: [waitFor.nextMessage && "message", waitFor.child && "child"].filter(Boolean),
  });
  holdFor(session, body.ttlSeconds, now);
}

export const writes = {
  send(call) {
    const { session, body, now } = call;
    if (!passes(body.create?.agentType, session.agentType)) refuse(409, "session_exists");
    if (session.userId !== null && !passes(body.create?.userId, session.userId))
      refuse(409, "session_exists");
    const work = workOf(session);
    checkStatus(session, ["active", "paused"], "session_not_active");
    if (body.whenBusy === "interrupt" && work.kind === "task") refuse(400, "invalid_request");
    if (body.whenBusy === "reject" && work.isOpen) refuse(409, "session_busy");

    if (body.whenBusy === "interrupt" && hasTurnToCancel(session)) {
      cancel(call, "A new message interrupted it.");
    }
    const seq = ++work.lastMessage;
    work.messages.push({ seq, message: body.message, createdAt: iso(now) });
    session.updatedAt = now;
    slide(session, now);
    openNextTurn(session);
    wake(session, "message", now);
    return created({ seq });
  },

  release(call) {
    const { session, body, now } = call;
    checkActive(session);
    const work = workOf(session);
    if (body.waitFor && !hasNewsFor(session, body)) beginWait(call);
    else moveTo(call, "active");
    if (body.waitFor) work.attempts = 0;
    return ok(sessionView(session, now));
  },

  endTurn(call) {
    const { session, body, now } = call;
    if (workOf(session).kind === "task") refuse(400, "invalid_request");
    checkActive(session);
    endTurn(call, body);
    return ok(sessionView(session, now));
  },

  startChild(call) {
    const { organization, session, body, now } = call;
    const occupant = organization.sessions.get(body.id);
    if (occupant && !isExpired(occupant, now)) {
      const { parent } = occupant;
      const isRepeat = parent?.session === session && parent.turn === session.work.turn;
      return isRepeat ? ok(sessionView(occupant, now)) : refuse(409, "session_exists");
    }
    checkActive(session);
    const work = workOf(session);
    if (work.cancelled) refuse(409, "session_busy");

    const { turn } = work;
    session.pipelineId ??= session.id;
    const { userId, pipelineId } = session;
    const answer = publish(call, body, () => ({
      ...newSession({ ...body, userId, pipelineId, start: "now" }, now),
      parent: { session, turn },
    }));
    work.children = work.children.filter((child) => child.id !== body.id || child.turn !== turn);
    work.children.push({ id: body.id, turn, endedAt: null });
    return answer;
  },
};

export const reads = {
  getTurn: ({ session, now }) => ok(turnView(session, now)),
  listMessages: ({ session, query: { after = 0 } }) =>
    ok({ items: session.work?.messages.filter(({ seq }) => seq > after) ?? [] }),
  listChildren({ session }) {
    const items = childrenOfTurn(session).map(({ id, endedAt }) => ({ id, endedAt }));
    return ok({ items: items.sort((a, b) => byBytes(a.id, b.id)) });
  },
};

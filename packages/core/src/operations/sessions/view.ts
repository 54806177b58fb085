import { type AgentSession, type Exact, RawJson, type SessionDetail } from "@belay/protocol";
import { isoTime } from "../../common/time.ts";
import { isAwaitingResponse } from "../../items/sessions/approvals.ts";
import { isExpired, statusAt } from "../../items/sessions/expiry.ts";
import type { Session } from "../../items/sessions/session.ts";
import { claimableAt, waitingFor } from "../../items/sessions/waking.ts";
import { homeOf } from "../../table/layout.ts";
import { readValues } from "../../table/values/blobs.ts";
import type { Tenant } from "../../writing/context.ts";
import { readAnySession } from "../../writing/load.ts";

export function sessionView(session: Session, now: number): Exact<AgentSession> {
  const { latest, lease, pause } = session;
  return {
    id: session.id,
    uid: session.uid,
    runId: session.runId,
    organizationId: session.organizationId,
    agentType: session.agentType,
    status: statusAt(session, now),
    version: session.version,
    title: session.title,
    userId: session.userId,
    pipelineId: session.pipelineId,
    metadata: session.metadata,
    checkpointCount: session.checkpointCount,
    messageCount: session.messageCount,
    latestCheckpoint: latest && { ...latest, createdAt: isoTime(latest.createdAt) },
    ttlSeconds: session.ttlSeconds,
    expiry: session.expiry,
    archive: session.archive ?? false,
    expiresAt: isoTime(session.expiresAt),
    createdAt: isoTime(session.createdAt),
    updatedAt: isoTime(session.updatedAt),
    lease: lease && { owner: lease.owner, expiresAt: isoTime(lease.expiresAt) },
    pause: pause && {
      id: pause.id,
      reason: session.pauseReason,
      awaitingResponse: isAwaitingResponse(session, now),
      respondedAt: isoTime(pause.respondedAt),
      answerBy: isoTime(pause.answerBy ?? null) ?? undefined,
      by: pause.by,
    },
    error: session.error ?? RawJson.NULL,
    forkedFrom: session.forkedFrom,
    work: session.work && {
      waitingFor: waitingFor(session, now),
      dueAt: isoTime(lease && lease.expiresAt > now ? null : claimableAt(session)),
      turn: session.work.turn,
      attempts: session.work.attempts,
      lastTurnFailed: session.work.lastTurnFailed || undefined,
    },
    parentId: session.parent?.id ?? null,
  };
}

export type OpaqueValues = Record<"input" | "result" | "request" | "response", RawJson>;

export async function readOpaqueValues(tenant: Tenant, session: Session): Promise<OpaqueValues> {
  const [input, result, request, response] = await readValues(tenant.table, homeOf(session), [
    session.input,
    session.result,
    session.pause?.request ?? null,
    session.pause?.response ?? null,
  ]);
  return { input, result, request, response };
}

export function detailView(
  session: Session,
  values: OpaqueValues,
  now: number,
): Exact<SessionDetail> {
  const { input, result, request, response } = values;
  const view = sessionView(session, now);
  return { ...view, pause: view.pause && { ...view.pause, request, response }, input, result };
}

export function getSession(
  tenant: Tenant,
  id: string,
  withValues: boolean = true,
): Promise<Exact<SessionDetail>> {
  return readAnySession(tenant, id, async (session) => {
    const now = tenant.now();
    if (!withValues || isExpired(session, now)) return sessionView(session, now);
    return detailView(session, await readOpaqueValues(tenant, session), now);
  });
}

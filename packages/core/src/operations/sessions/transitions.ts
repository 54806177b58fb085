import type {
  AgentSession,
  CompleteRequest,
  Exact,
  FailRequest,
  Fenced,
  PauseRequest,
  RawJson,
  RespondRequest,
  ResumedSession,
  ResumeRequest,
  UpdateSessionRequest,
} from "@belay/protocol";
import { hasCode } from "@belay/protocol";
import { randomId } from "../../common/ids.ts";
import { type Checkpoint, checkpointDetailView } from "../../items/checkpoints/record.ts";
import { requireUsersPause } from "../../items/sessions/approvals.ts";
import { edit } from "../../items/sessions/rules.ts";
import type { Session } from "../../items/sessions/session.ts";
import * as rules from "../../items/sessions/status-rules.ts";
import { afterSteps } from "../../items/sessions/turn-rules.ts";
import { requireArchiveFor } from "../../writing/archive.ts";
import { audit } from "../../writing/audit.ts";
import { loadCheckpoint } from "../../writing/checkpoints/restore.ts";
import { commit, type Try } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { writeSteps } from "../../writing/steps.ts";
import { newRunId } from "./publish.ts";
import { detailView, type OpaqueValues, readOpaqueValues, sessionView } from "./view.ts";

type Operation<Request, Answer = Exact<AgentSession>> = (
  tenant: Tenant,
  sessionId: string,
  request: Request,
  idempotency?: Idempotency,
) => Promise<Answer>;

/** Turns a rule into an operation that commits it, with its audit event if it has one. */
function operation<
  Request extends Fenced & Pick<FailRequest<RawJson>, "steps" | "expectedVersion">,
>(
  eventType: string | null,
  rule: (attempt: Try, request: Request, tenant: Tenant) => Session,
): Operation<Request> {
  return async (tenant, sessionId, request, idempotency) => {
    const { session } = await commit(tenant, {
      sessionId,
      runId: request.runId,
      expectedVersion: request.expectedVersion,
      idempotency,
      async decide(attempt) {
        const decided = rule(attempt, request, tenant);
        const next = afterSteps(decided, request.steps ?? []) ?? decided;
        if (request.steps) await writeSteps(tenant.table, attempt, request.steps);
        if (eventType) await audit(tenant, attempt, next, [eventType]);
        return { next, made: null };
      },
    });
    return sessionView(session, tenant.now());
  };
}

export const updateSession: Operation<UpdateSessionRequest<RawJson>> = operation(
  null,
  ({ session, now }, request, tenant) => {
    requireArchiveFor(tenant, request);
    return edit(session, request, now);
  },
);

export const pauseSession: Operation<PauseRequest<RawJson>> = operation(
  "session.paused",
  ({ session, now, change }, request) =>
    rules.pause(
      session,
      request,
      { id: randomId(16), request: change.storeApart(request.request) },
      now,
    ),
);

export const respond: Operation<RespondRequest<RawJson>> = operation(
  "session.responded",
  ({ session, now, change }, request, { user }) => {
    if (user) requireUsersPause(session, request.pauseId);
    return rules.respond(session, request.pauseId, change.storeApart(request.response), now);
  },
);

const renew: Operation<Fenced> = operation(null, ({ session, now }) =>
  rules.heartbeat(session, now),
);

/** It takes no idempotency key, since a second heartbeat does no harm. */
export function heartbeat(
  tenant: Tenant,
  sessionId: string,
  request: Required<Fenced>,
): Promise<Exact<AgentSession>> {
  return renew(tenant, sessionId, request);
}

export const completeSession: Operation<CompleteRequest<RawJson>> = operation(
  "session.completed",
  ({ session, now, change }, request) =>
    rules.complete(session, request, change.storeApart(request.result), now),
);

export const failSession: Operation<FailRequest<RawJson>> = operation(
  "session.failed",
  ({ session, now }, request) => rules.fail(session, request, request.error, now),
);

interface Handover {
  values: OpaqueValues;
  checkpoint: Checkpoint | null;
}

async function readHandover(
  tenant: Tenant,
  session: Session,
  seq: number | null,
): Promise<Handover> {
  const [values, checkpoint] = await Promise.all([
    readOpaqueValues(tenant, session),
    seq === null ? null : loadCheckpoint(tenant, session, seq),
  ]);
  return { values, checkpoint };
}

/** What a repeated resume hands over: the same checkpoint, or the latest if that one was pruned. */
function repeatHandover(tenant: Tenant, sessionId: string, seq: number | null): Promise<Handover> {
  return readSession(tenant, sessionId, (session) =>
    readHandover(tenant, session, seq).catch((error: unknown) => {
      if (!hasCode(error, "not_found")) throw error;
      return readHandover(tenant, session, session.latest?.seq ?? null);
    }),
  );
}

export async function resumeSession(
  tenant: Tenant,
  sessionId: string,
  request: ResumeRequest<RawJson>,
  idempotency?: Idempotency,
): Promise<Exact<ResumedSession>> {
  let handover: Handover | undefined;
  const { session, made, isRepeat } = await commit(tenant, {
    sessionId,
    runId: request.runId,
    idempotency,
    async decide(attempt) {
      const { session, change, now } = attempt;
      const response = change.storeApart(request.response);
      const next = rules.resume(session, request, { runId: newRunId(), response }, now);
      const seq = next.latest?.seq ?? null;
      const events = response ? ["session.responded", "session.resumed"] : ["session.resumed"];
      // Read before the commit: a resume that cannot restore must not fence out the old worker.
      [handover] = await Promise.all([
        readHandover(tenant, session, seq),
        audit(tenant, attempt, next, events),
      ]);
      if (request.response) handover.values.response = request.response;
      return { next, made: seq };
    },
  });
  const { values, checkpoint } =
    handover && !isRepeat ? handover : await repeatHandover(tenant, sessionId, made);
  return {
    session: detailView(session, values, tenant.now()),
    checkpoint: checkpoint && checkpointDetailView(sessionId, checkpoint),
  };
}

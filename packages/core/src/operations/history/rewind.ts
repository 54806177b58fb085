import type { Exact, RewindRequest, SavedCheckpoint } from "@belay/protocol";
import { RawJson } from "@belay/protocol";
import { checkpointView, factsOf, type Labels, labelsOf } from "../../items/checkpoints/record.ts";
import { rewind } from "../../items/sessions/status-rules.ts";
import { audit } from "../../writing/audit.ts";
import { appendCheckpoint } from "../../writing/checkpoints/append.ts";
import { restoreCheckpoint } from "../../writing/checkpoints/restore.ts";
import { commit } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { newRunId } from "../sessions/publish.ts";
import { sessionView } from "../sessions/view.ts";
import { deleteForgottenSteps } from "../steps/forgotten.ts";

/** How long a rewind deletes forgotten steps before it leaves the rest to a prune. */
const SWEEP_MS = 5000;

export async function rewindSession(
  tenant: Tenant,
  sessionId: string,
  request: RewindRequest,
  idempotency?: Idempotency,
): Promise<Exact<SavedCheckpoint>> {
  const { session, made } = await commit(tenant, {
    sessionId,
    runId: request.runId,
    idempotency,
    async decide(attempt) {
      const { session, change, now } = attempt;
      const rewound = rewind(session, request, newRunId(), now);
      // Past the cache: this is how a damaged session recovers, so the base must really be there.
      const base = await restoreCheckpoint(tenant, session, request.seq);
      const { record: source, snapshot } = base;
      const labels: Labels = {
        ...labelsOf(source),
        key: null,
        tags: [],
        description: `Rewind to checkpoint ${source.seq}`,
      };
      // One that needs its parent means something only in the same place.
      const parentSeq = source.needsParent ? source.parentSeq : source.seq;
      const added = { seq: session.lastSeq + 1, labels, parentSeq, snapshot, createdAt: now, base };
      const { next, checkpoint } = appendCheckpoint(change, rewound, added);
      const facts = { seq: added.seq, toSeq: source.seq, resetSteps: request.resetSteps ?? false };
      await audit(tenant, attempt, next, ["session.rewound"], facts);
      change.onCommit(() =>
        tenant.instance.snapshots.remember(change.home, checkpoint, next.epoch),
      );
      return {
        next,
        made: { ...labels, metadata: labels.metadata.text, ...factsOf(checkpoint.record) },
      };
    },
  });
  await deleteForgottenSteps(tenant, session, tenant.table.timeBox(SWEEP_MS)).catch(
    (error: unknown) => tenant.warn("Forgotten steps were left for later", error),
  );
  return {
    session: sessionView(session, tenant.now()),
    checkpoint: checkpointView(sessionId, { ...made, metadata: RawJson.from(made.metadata) }),
  };
}

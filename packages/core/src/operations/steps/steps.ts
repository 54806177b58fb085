import {
  BelayError,
  type Exact,
  encodeEnvelope,
  type Fenced,
  formatBytes,
  LIMITS,
  type Page,
  parseEnvelope,
  RawJson,
  type RecordStepsRequest,
  type StepQuery,
  type StepResult,
} from "@belay/protocol";
import { collect } from "../../common/collections.ts";
import { Pager } from "../../common/paging.ts";
import { isStampPruned } from "../../items/pruned-stamps.ts";
import { slideIfDue } from "../../items/sessions/expiry.ts";
import type { Session } from "../../items/sessions/session.ts";
import { afterSteps, cancelFlag } from "../../items/sessions/turn-rules.ts";
import {
  decodeStep,
  isForgotten,
  removeStep,
  type Step,
  stepKey,
  stepView,
} from "../../items/step.ts";
import type { Item } from "../../table/items.ts";
import { homeOf } from "../../table/layout.ts";
import { type PartsRef, readValues, withValues } from "../../table/values/blobs.ts";
import { commit } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import { hasStamp, type Idempotency } from "../../writing/receipts.ts";
import { replacesAny, writeSteps } from "../../writing/steps.ts";
import { stepCandidates } from "./candidates.ts";

/** For each step of a request, one letter: it was new, it replaced one, or the stored one stays. */
const NEW = "n";
const REPLACED = "r";
const KEPT = "k";

interface Made {
  copies?: PartsRef | undefined;
  outcomes: string;
  afterSeq: number;
  createdAt: number;
}

function stepNotFound(key: string): BelayError {
  return new BelayError(
    "not_found",
    `No step ${JSON.stringify(key)} is recorded. Run it, then record it.`,
  );
}

function alreadyApplied(): BelayError {
  return new BelayError(
    "already_applied",
    "This request was applied, and its steps have since been pruned. Do not send it again.",
  );
}

async function readSteps(tenant: Tenant, session: Session, items: Item[]): Promise<Step[]> {
  const pairs = await collect(withValues(tenant.table, homeOf(session), items));
  return pairs.map(([item, value]) => decodeStep(item, value));
}

/** A receipt has its own copy of the steps that were kept, which may be forgotten before a repeat. */
function readCopies(tenant: Tenant, sessionId: string, ref: PartsRef): Promise<Step[]> {
  return readSession(tenant, sessionId, async (session) => {
    const [copies] = await readValues(tenant.table, homeOf(session), [ref]);
    return parseEnvelope(copies.bytes) as Step[];
  });
}

function requireAnswerFits(kept: Item[]): void {
  if (kept.reduce((bytes, item) => bytes + (item.size as number), 0) <= LIMITS.inflatedBodyBytes)
    return;
  throw new BelayError(
    "too_large",
    `The values already stored for these keys pass ${formatBytes(LIMITS.inflatedBodyBytes)} together. Send fewer steps at a time.`,
  );
}

/** Records all the steps or none. The first write of a key wins, unless one overwrites it. */
export async function recordSteps(
  tenant: Tenant,
  sessionId: string,
  { steps, runId }: RecordStepsRequest<RawJson>,
  idempotency?: Idempotency,
): Promise<{ items: Exact<StepResult>[]; anyNew: boolean; isCancelled: true | undefined }> {
  let kept: Step[] = [];
  let isRecognised = false;

  async function recognise(session: Session, stamp: string): Promise<{ made: Made } | undefined> {
    const items = await tenant.table.getMany(steps.map(({ key }) => stepKey(homeOf(session), key)));
    const own = items.find((item) => hasStamp(item, stamp));
    const mayBePruned = !own && session.epoch > 0 && (idempotency?.tryNumber ?? 1) > 1;
    if (mayBePruned && (await isStampPruned(tenant.table, homeOf(session), stamp)))
      throw alreadyApplied();
    if (!own) return undefined;
    const isKept = (item: Item | undefined): item is Item =>
      item !== undefined && !hasStamp(item, stamp);
    kept = await readSteps(tenant, session, items.filter(isKept));
    isRecognised = true;
    const outcomes = items.map((item) => (isKept(item) ? KEPT : NEW)).join("");
    return { made: { outcomes, afterSeq: own.after as number, createdAt: own.time as number } };
  }

  const { session, made, isRepeat } = await commit<Made>(tenant, {
    sessionId,
    runId,
    idempotency,
    recognise: replacesAny(steps) ? undefined : recognise,
    async decide(attempt) {
      const { session, change, now } = attempt;
      const written = await writeSteps(tenant.table, attempt, steps);
      const keptItems = written.filter((one) => typeof one !== "string");
      const outcomes = written.map((one) =>
        one === "new" ? NEW : one === "replaced" ? REPLACED : KEPT,
      );
      requireAnswerFits(keptItems);
      kept = await readSteps(tenant, session, keptItems);
      const hasReceipt = idempotency && (!idempotency.tryNumber || replacesAny(steps));
      const copies =
        hasReceipt && kept.length > 0
          ? change.storeApart(new RawJson(encodeEnvelope(kept)))
          : undefined;
      const made = {
        copies,
        outcomes: outcomes.join(""),
        afterSeq: session.lastSeq,
        createdAt: now,
      };
      const next = afterSteps(session, steps);
      return { next: slideIfDue(next ?? session, now) ?? next, made };
    },
  });

  const { copies, outcomes, afterSeq, createdAt } = made;
  if (isRepeat && !isRecognised && outcomes.includes(KEPT)) {
    if (!copies) throw alreadyApplied();
    kept = await readCopies(tenant, sessionId, copies);
  }
  const items = steps.map(({ key, value, metadata }, index) =>
    stepView(
      outcomes[index] === KEPT
        ? (kept.shift() as Step)
        : { key, value, metadata, afterSeq, createdAt },
    ),
  );
  return { items, anyNew: outcomes.includes(NEW), isCancelled: cancelFlag(session) };
}

export async function getStep(
  tenant: Tenant,
  sessionId: string,
  key: string,
): Promise<Exact<StepResult>> {
  return readSession(tenant, sessionId, async (session) => {
    const item = await tenant.table.get(stepKey(homeOf(session), key));
    if (!item || isForgotten(session, item)) throw stepNotFound(key);
    const [step] = await readSteps(tenant, session, [item]);
    return stepView(step as Step);
  });
}

export async function deleteStep(
  tenant: Tenant,
  sessionId: string,
  { key, runId }: Fenced & { key: string },
  idempotency?: Idempotency,
): Promise<{ key: string; deleted: true }> {
  let target: unknown;
  await commit(tenant, {
    sessionId,
    runId,
    idempotency,
    async decide({ session, change, mayHaveLanded }) {
      const item = await tenant.table.get(stepKey(change.home, key));
      // After a lost reply, whatever has taken its place is not this request's to delete.
      if (mayHaveLanded && item?.at !== target) return { made: null };
      if (!item || isForgotten(session, item)) throw stepNotFound(key);
      target = item.at;
      removeStep(change, item);
      return { made: null };
    },
  });
  return { key, deleted: true };
}

export function listSteps(
  tenant: Tenant,
  sessionId: string,
  query: StepQuery,
): Promise<Page<Exact<StepResult>>> {
  return readSession(tenant, sessionId, async (session) => {
    const pager = new Pager(query, "steps", homeOf(session));
    const bytesOf = (item: Item): number => item.size as number;
    const listing = { pager, query, bytesOf };
    const { items, nextCursor } = await pager.fill(stepCandidates(tenant.table, session, listing));
    return { items: (await readSteps(tenant, session, items)).map(stepView), nextCursor };
  });
}

// Removes checkpoints in rounds. Every round is one commit that leaves each record restorable:
// survivors are first rebased off the doomed, which are then deleted newest first.

import type { Fenced, PruneReport } from "@belay/protocol";
import {
  type Checkpoint,
  type CheckpointRecord,
  recordItem,
  recordKey,
} from "../../items/checkpoints/record.ts";
import { storeRemoved } from "../../items/checkpoints/removed.ts";
import type { Session } from "../../items/sessions/session.ts";
import { type Change, TRANSACTION_BYTES } from "../../table/change.ts";
import { LONG_WORK_MS } from "../../table/table.ts";
import { encodeDelta, encodeKeyframe, inlineBytesFor } from "../../writing/checkpoints/append.ts";
import { headKey, pointerKey } from "../../writing/checkpoints/pointers.ts";
import { restoreCheckpoint } from "../../writing/checkpoints/restore.ts";
import { type Committed, commit, type Decision, type Try } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { type Entry, Inventory } from "./inventory.ts";

/** Of a transaction's hundred items. A checkpoint takes its record's, its key's and, as a head, one more. */
const ITEMS_A_ROUND = 80;

export interface Choice {
  /** Picks the checkpoints to remove, or throws a refusal. It is asked again each round. */
  doomed(inventory: Inventory, session: Session): Promise<number[]> | number[];
  /** The title to have without them. It is set before any is gone. */
  title?(inventory: Inventory, session: Session, doomed: Set<number>): Promise<string | null>;
}

interface Round extends PruneReport {
  isLast: boolean;
}

interface Rebased {
  seq: number;
  base: CheckpointRecord | undefined;
  wantedBase: number | null;
  payload: Uint8Array;
}

/** A namespace that is being removed has its newest remaining checkpoint as its head. Gives all heads. */
function moveHeads(change: Change, inventory: Inventory, deleted: number[]): number[] {
  const { heads, entries, records } = inventory;
  return heads.flatMap((head) => {
    const namespace = deleted.includes(head) && entries.get(head)?.record?.namespace;
    if (!namespace) return [head];
    const left = records.findLast(
      (record) => record.namespace === namespace && !deleted.includes(record.seq),
    );
    if (left) change.put({ ...headKey(change.home, namespace), seq: left.seq });
    else change.delete(headKey(change.home, namespace));
    return left ? [left.seq] : [];
  });
}

export class Removal {
  readonly inventory: Inventory = new Inventory();
  readonly #tenant: Tenant;
  readonly #choice: Choice;
  readonly #hasTime: () => boolean;
  /** The first choice to be committed. It bounds the later ones, so that a busy writer cannot prolong a prune. */
  #chosen: Set<number> | undefined;
  #lastDoomed: Set<number> | undefined;
  #uid: string | undefined;
  #deleted = 0;
  /** What the latest try meant to delete, in case its reply is lost. */
  #inFlight: number[] = [];
  #restored: Checkpoint[] = [];
  /** Kept across tries: with it ready, a swap is quick enough to get past a busy writer. */
  #rebased: Rebased | undefined;

  constructor(tenant: Tenant, choice: Choice) {
    this.#tenant = tenant;
    this.#choice = choice;
    this.#hasTime = tenant.table.timeBox(LONG_WORK_MS);
  }

  async run(
    sessionId: string,
    { runId }: Fenced,
    idempotency?: Idempotency,
    { leavesReceipt = true } = {},
  ): Promise<Committed<PruneReport>> {
    for (;;) {
      const decide = async (attempt: Try): Promise<Decision<Round>> => {
        const round = await this.#round(attempt);
        return { ...round, isPartial: !leavesReceipt || !round.made.isLast };
      };
      const result = await commit(this.#tenant, { sessionId, runId, idempotency, decide });
      const { isLast, ...made } = result.made;
      if (isLast || result.isRepeat) return { ...result, made };
    }
  }

  async #round({ session, change, mayHaveLanded }: Try): Promise<Decision<Round>> {
    const inventory = this.inventory;
    await inventory.refresh(this.#tenant.table, session);
    const hasLanded = mayHaveLanded && this.#inFlight.every((seq) => !inventory.entries.has(seq));
    if (hasLanded && this.#inFlight.length > 0) {
      this.#deleted += this.#inFlight.length;
      this.#chosen ??= this.#lastDoomed;
    }
    this.#inFlight = [];

    const doomed = await this.#doomed(session);
    this.#lastDoomed = doomed;
    if (doomed.size === 0) return { made: { deleted: this.#deleted, done: true, isLast: true } };
    const exposed = [...inventory.entries.values()].find(
      ({ seq, record }) => !doomed.has(seq) && doomed.has(record?.base ?? 0),
    );
    const next: Session = { ...session, epoch: session.epoch + 1 };
    if (!this.#chosen && this.#choice.title)
      next.title = await this.#choice.title(inventory, session, doomed);
    if (exposed) await this.#rebase(session, change, exposed, doomed);
    else {
      this.#inFlight = this.#nextDeletes(doomed);
      await this.#delete(next, change, this.#inFlight);
    }
    change.onCommit(() => {
      inventory.matches(next);
      this.#chosen ??= doomed;
    });

    const done = this.#inFlight.length === doomed.size;
    const isLast = done || !this.#hasTime();
    return { next, made: { deleted: this.#deleted + this.#inFlight.length, done, isLast } };
  }

  async #doomed(session: Session): Promise<Set<number>> {
    if (this.#uid !== session.uid) {
      // The session was deleted part-way, and its id used again.
      if (this.#chosen) return new Set();
      this.#uid = session.uid;
      this.#restored = [];
      this.#rebased = undefined;
    }
    const chosen = this.#chosen;
    if (chosen && ![...chosen].some((seq) => this.inventory.entries.has(seq))) return new Set();
    const doomed = new Set(await this.#choice.doomed(this.inventory, session));
    if (!chosen) return doomed;
    // One that is spared for being saved since may need some that were chosen.
    const spared = this.inventory.withNeededParents(
      [...this.inventory.entries.keys()].filter((seq) => !doomed.has(seq) || !chosen.has(seq)),
    );
    return new Set([...doomed].filter((seq) => !spared.has(seq)));
  }

  /** The newest of the doomed, as many as one transaction takes. */
  #nextDeletes(doomed: Set<number>): number[] {
    const seqs: number[] = [];
    let [bytes, items] = [0, 0];
    for (const seq of [...doomed].sort((a, b) => b - a)) {
      bytes += this.inventory.entries.get(seq)?.bytes ?? 0;
      items += this.inventory.heads.includes(seq) ? 3 : 2;
      seqs.push(seq);
      if (items >= ITEMS_A_ROUND || bytes >= TRANSACTION_BYTES) break;
    }
    return seqs;
  }

  async #restore(session: Session, seq: number): Promise<Checkpoint> {
    const checkpoint = await restoreCheckpoint(this.#tenant, session, seq, () => this.#restored);
    this.#restored = [checkpoint, ...this.#restored.slice(0, 1)];
    return checkpoint;
  }

  /** Stores a survivor against its nearest surviving base, or as a keyframe. */
  async #rebase(
    session: Session,
    change: Change,
    entry: Entry,
    doomed: Set<number>,
  ): Promise<void> {
    const { entries } = this.inventory;
    const { seq } = entry;
    let wantedBase = entry.record?.base ?? null;
    while (wantedBase !== null && doomed.has(wantedBase))
      wantedBase = entries.get(wantedBase)?.record?.base ?? null;

    if (this.#rebased?.seq !== seq || this.#rebased.wantedBase !== wantedBase) {
      const base = wantedBase === null ? undefined : await this.#restore(session, wantedBase);
      const { snapshot } = await this.#restore(session, seq);
      const delta = base && encodeDelta(base.snapshot, snapshot);
      this.#rebased = {
        seq,
        wantedBase,
        base: delta && base?.record,
        payload: delta ?? encodeKeyframe(snapshot),
      };
    }
    const { base, payload } = this.#rebased;
    const record: CheckpointRecord = {
      ...(entry.record as CheckpointRecord),
      base: base?.seq ?? null,
      chainStart: base?.chainStart ?? seq,
      storedBytes: payload.length,
    };
    const blob = change.storeBytes(payload, inlineBytesFor(record));
    change.put({ ...recordItem(change.home, record, blob), at: entry.attempt });
    change.free(entry.parts);
    change.onCommit(() =>
      entries.set(seq, { ...entry, record, parts: typeof blob === "string" ? blob : undefined }),
    );
  }

  async #delete(next: Session, change: Change, seqs: number[]): Promise<void> {
    const { entries } = this.inventory;
    for (const seq of seqs) {
      const { record, parts } = entries.get(seq) as Entry;
      change.delete(recordKey(change.home, seq));
      change.free(parts);
      if (record && record.key !== null)
        change.delete(pointerKey(change.home, record.key, record.namespace));
    }
    const heads = moveHeads(change, this.inventory, seqs);
    next.checkpointCount -= seqs.length;
    next.removed = await storeRemoved(
      this.#tenant.table,
      change,
      next,
      seqs.map((seq) => [seq, seq]),
    );
    change.onCommit(() => {
      for (const seq of seqs) entries.delete(seq);
      this.inventory.heads = heads;
      this.#deleted += seqs.length;
      this.#inFlight = [];
    });
  }
}

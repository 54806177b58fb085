import { MIB } from "@belay/protocol";
import type { Ranges } from "../../common/ranges.ts";
import type { Checkpoint } from "../../items/checkpoints/record.ts";
import { storeRemoved } from "../../items/checkpoints/removed.ts";
import { lastEventSeq, type NewEvent, putEvents } from "../../items/event.ts";
import { type Message, putMessage } from "../../items/message.ts";
import { slide } from "../../items/sessions/expiry.ts";
import type { Session } from "../../items/sessions/session.ts";
import { putStep, type Step } from "../../items/step.ts";
import { type Change, TRANSACTION_BYTES } from "../../table/change.ts";
import { appendCheckpoint, type NewCheckpoint } from "../../writing/checkpoints/append.ts";
import { loadCheckpoint } from "../../writing/checkpoints/restore.ts";
import type { Try } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";

/** Leaves room in a transaction for one more checkpoint's items, and for the commit's own. */
const MOST_WRITES = 80;
const MOST_BYTES = 16 * MIB;

/** As much content for a draft as one commit takes. Fork and import both fill drafts with it. */
export class DraftBatch {
  session: Session;
  readonly #tenant: Tenant;
  readonly #change: Change;
  readonly #now: number;
  readonly #storedSeq: number;
  readonly #events: NewEvent[] = [];
  readonly #gaps: Ranges = [];
  #newest: Checkpoint | undefined;
  #bytes = 0;

  constructor(tenant: Tenant, { session, change, now }: Try) {
    this.session = session;
    this.#tenant = tenant;
    this.#change = change;
    this.#now = now;
    this.#storedSeq = session.lastSeq;
  }

  get isFull(): boolean {
    const { writeCount, byteCount } = this.#change;
    return (
      writeCount + this.#events.length >= MOST_WRITES ||
      byteCount >= TRANSACTION_BYTES ||
      this.#bytes > MOST_BYTES
    );
  }

  /** Of this batch's checkpoints only the newest is at hand. Another must be committed first. */
  canBuildOn(seq: number | null): boolean {
    return seq === null || seq <= this.#storedSeq || seq === this.#newest?.record.seq;
  }

  async base(seq: number | null, namespace: string): Promise<Checkpoint | undefined> {
    if (seq === null) return undefined;
    if (seq === this.#newest?.record.seq) return this.#newest;
    return loadCheckpoint(this.#tenant, this.session, seq, namespace);
  }

  addCheckpoint(added: NewCheckpoint): void {
    const expected = this.session.lastSeq + 1;
    if (added.seq > expected) this.#gaps.push([expected, added.seq - 1]);
    const { next, checkpoint } = appendCheckpoint(this.#change, this.session, added);
    this.session = next;
    this.#newest = checkpoint;
    this.#bytes += checkpoint.record.storedBytes;
  }

  addStep(step: Step): void {
    putStep(this.#change, step);
    this.#bytes += step.value.bytes.length;
  }

  addMessage(message: Message): void {
    putMessage(this.#change, message);
    this.#bytes += message.message.bytes.length;
  }

  addEvent(event: NewEvent): void {
    this.#events.push(event);
    this.#bytes += event.data.bytes.length;
  }

  /** The draft as the commit should store it. */
  async finish(): Promise<Session> {
    const { table, instance } = this.#tenant;
    const change = this.#change;
    const next = { ...slide(this.session, this.#now) };
    if (this.#events.length > 0)
      putEvents(change, await lastEventSeq(table, change.home), this.#events);
    if (this.#gaps.length > 0) next.removed = await storeRemoved(table, change, next, this.#gaps);
    const newest = this.#newest;
    if (newest) change.onCommit(() => instance.snapshots.remember(change.home, newest, next.epoch));
    return next;
  }
}

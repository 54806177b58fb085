// One process's hold on a run. Every write goes through here, and none once it has ended.

import type { CheckpointLabels } from "@belay/protocol";
import type { RoutesFor } from "../api/routes.ts";
import { type BelayError, cancelled, isBelayError } from "../errors.ts";
import type { SessionHandle } from "../handle/handle.ts";
import { TurnStream } from "../live/turn-stream.ts";
import { OutputWriter } from "../live/writer.ts";
import type { ContentTexts, Host, StoredCheckpoint } from "../replay/host.ts";
import { type EntryWrite, Journal, type StoredEntry } from "../replay/journal.ts";
import { sleep } from "../waiting.ts";
import type { Hold } from "./acquire.ts";
import { Lease, leaseLost, meansLeaseLost } from "./lease.ts";
import { Outbox } from "./outbox.ts";
import { Records, type Send, storedCheckpoint } from "./records.ts";

type CalledRoutes = RoutesFor<"sessions" | "checkpoints" | "steps" | "streams">;

/** How long it may take to learn why the server has refused this worker. */
const WHY_MS = 1000;

export class Worker implements Host {
  readonly id: string;
  readonly uid: string;
  inputText: string;
  resumed: boolean;
  readonly checkpoint: StoredCheckpoint | undefined;
  readonly handle: SessionHandle;
  readonly records: Records;
  readonly #belay: CalledRoutes;
  readonly #ending = new AbortController();
  readonly #outbox: Outbox;
  readonly #lease: Lease;
  readonly #output: OutputWriter;
  #journal: Journal;
  #hasWork: () => boolean = () => false;
  #isClosing = false;
  #isRefused = false;

  constructor(
    belay: CalledRoutes,
    { handle, resumed, leasedAt }: Hold,
    leaseSeconds: number,
    conversationTurn?: number,
  ) {
    const prefix = conversationTurn === undefined ? "" : `${conversationTurn}/`;
    this.#belay = belay;
    this.handle = handle;
    this.id = handle.id;
    this.uid = prefix === "" ? handle.session.uid : `${handle.session.uid}/${prefix}`;
    this.inputText = handle.inputText;
    this.resumed = resumed;
    const latest = handle.latestCheckpoint;
    this.checkpoint = latest ? storedCheckpoint(latest, handle.texts) : undefined;
    this.#journal = this.#journalOf([]);
    const stream = new TurnStream(
      belay.streams,
      handle.session,
      conversationTurn ?? 1,
      this.signal,
    );
    this.#output = new OutputWriter(stream, this.signal);
    this.records = new Records(belay, handle, prefix, {
      signal: this.signal,
      persist: (send) => this.persist(send),
      beforeRecording: (writes) => this.#output.stored(writes),
      onCancelled: () => this.onCancelled(),
    });
    this.#outbox = new Outbox(this.records);
    this.#lease = new Lease(handle, leaseSeconds, leasedAt, {
      signal: this.signal,
      hasWork: () => this.#hasWork(),
      onLost: (error) => {
        if (!meansLeaseLost(error.cause)) this.end(error);
        else if (!this.expects(error.cause)) void this.#lose(error.cause);
      },
    });
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** Whether this refusal of a heartbeat is no news. The worker's own last transition causes one. */
  protected expects(_refusal: BelayError): boolean {
    return this.#isClosing;
  }

  get journal(): Journal {
    return this.#journal;
  }

  end(reason: unknown): void {
    this.#ending.abort(reason);
    this.#outbox.flush();
  }

  holdsLease(): boolean {
    return this.leaseLeftMs > 0 && !this.#isRefused;
  }

  get leaseLeftMs(): number {
    return this.#lease.leftMs;
  }

  renewLease(): Promise<void> {
    return this.#isRefused ? sleep(WHY_MS, this.signal) : this.#lease.renew();
  }

  watchWork(isUnderWay: () => boolean): void {
    this.#hasWork = isUnderWay;
  }

  async readJournal(): Promise<void> {
    this.#journal = this.#journalOf(await this.records.readEntries());
  }

  readCheckpoint(seq: number): Promise<StoredCheckpoint | undefined> {
    return this.records.readCheckpoint(seq);
  }

  async save(texts: ContentTexts, labels: CheckpointLabels): Promise<number> {
    return (await this.#write((options) => this.handle.saveTexts(texts, labels, options))).seq;
  }

  saveSoon(texts: ContentTexts, labels: CheckpointLabels): Promise<unknown> {
    return this.#outbox.saveSoon({ texts, labels });
  }

  flush(): void {
    this.#outbox.flush();
  }

  async emit(type: string, data: unknown): Promise<void> {
    await this.#write((options) => this.handle.appendEvents([{ type, data }], options));
  }

  openOutput(key: string): (dataText: string) => void {
    return this.#output.open(key, this.resumed);
  }

  /** Once the turn is over for good. An operator may retry a failed run, whose stream stays open. */
  closeOutput(): Promise<void> {
    return this.#output.close(this.resumed);
  }

  record(writes: EntryWrite[]): Promise<string[]> {
    return Promise.all(writes.map((write) => this.#outbox.record(write)));
  }

  /** Called when the answer to a write says that the turn is cancelled. */
  protected onCancelled(): void {}

  /** Sends the transition that gives the session up. */
  close<T>(send: Send<T>): Promise<T> {
    return this.#write(async (options) => {
      await this.#output.drain();
      this.#isClosing = true;
      return send(options).catch((error: unknown) => {
        this.#isClosing = false;
        throw error;
      });
    });
  }

  #journalOf(entries: StoredEntry[]): Journal {
    return new Journal(entries, (writes) => this.record(writes));
  }

  #write<T>(send: Send<T>): Promise<T> {
    return this.#outbox.run(() => this.persist(send));
  }

  /** The server has refused this worker. One more read tells a cancel from a takeover. */
  async #lose(refusal: BelayError): Promise<void> {
    this.#isRefused = true;
    const options = { maxRetries: 0, timeoutMs: WHY_MS, signal: this.signal };
    const session = await this.#belay.sessions.summary(this.id, options).catch(() => undefined);
    const error = session?.uid === this.handle.session.uid ? session.error : undefined;
    this.end(
      error?.code === "cancelled"
        ? cancelled(this.id, error.message)
        : leaseLost(this.id, refusal.message, refusal),
    );
  }

  /** Outlasts an outage. Only a refusal of what was sent is the caller's; any other ends the hold. */
  async persist<T>(send: Send<T>): Promise<T> {
    const { signal } = this;
    signal.throwIfAborted();
    try {
      return await send({ signal, maxRetries: Infinity });
    } catch (error) {
      if (meansLeaseLost(error)) await this.#lose(error);
      else if (
        !isBelayError(
          error,
          "invalid_request",
          "invalid_value",
          "too_large",
          "session_busy",
          "session_exists",
        )
      )
        this.end(error);
      throw signal.aborted ? signal.reason : error;
    }
  }
}

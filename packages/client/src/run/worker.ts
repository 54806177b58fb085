// One process's hold on a run. Every write goes through here, and none once it has ended.

import type { CheckpointLabels, SessionCheckpoint, StepWrite } from "@belay/protocol";
import type { RoutesFor } from "../api/routes.ts";
import { newTries, type Sending } from "../api/transport.ts";
import { type BelayError, cancelled, isBelayError, orUndefined } from "../errors.ts";
import type { SessionHandle } from "../handle/handle.ts";
import { parsed } from "../handle/parsed.ts";
import { rawOf } from "../json.ts";
import { TurnStream } from "../live/turn-stream.ts";
import { OutputWriter } from "../live/writer.ts";
import type { ContentTexts, Host, StoredCheckpoint } from "../replay/host.ts";
import { type EntryWrite, type Facts, Journal, type StoredEntry } from "../replay/journal.ts";
import { sleep } from "../waiting.ts";
import type { Hold } from "./acquire.ts";
import { Lease, leaseLost, meansLeaseLost } from "./lease.ts";
import { type NewCheckpoint, Outbox } from "./outbox.ts";

type CalledRoutes = RoutesFor<"sessions" | "checkpoints" | "steps" | "streams">;

/** A fault of the server, or of something in its place, that the transport does not retry. */
const FAULTS = ["internal", "unexpected_response", "rate_limited"] as const;
const FAULT_RETRY_MS = 1000;
const WHY_MS = 1000;

type Send<T> = (options: Sending) => Promise<T>;

function storedCheckpoint(checkpoint: SessionCheckpoint, texts: ContentTexts): StoredCheckpoint {
  const { seq, step, tags, description, metadata, schemaVersion } = checkpoint;
  const labels = {
    ...{ step, tags, metadata },
    ...{ description: description ?? undefined, schemaVersion: schemaVersion ?? undefined },
  };
  return { seq, texts, labels };
}

export class Worker implements Host {
  readonly id: string;
  readonly uid: string;
  inputText: string;
  resumed: boolean;
  readonly checkpoint: StoredCheckpoint | undefined;
  readonly handle: SessionHandle;
  readonly #belay: CalledRoutes;
  readonly #ending = new AbortController();
  readonly #outbox = new Outbox({
    entries: (writes) => this.#sendEntries(writes),
    checkpoint: (checkpoint, writes) => this.#sendCheckpoint(checkpoint, writes),
  });
  readonly #lease: Lease;
  readonly #output: OutputWriter;
  #journal: Journal;
  #hasWork: () => boolean = () => false;
  #isClosing = false;
  #isRefused = false;
  /** What its entries' keys start with. */
  readonly #prefix: string;

  constructor(
    belay: CalledRoutes,
    { handle, resumed, leasedAt }: Hold,
    leaseSeconds: number,
    conversationTurn?: number,
  ) {
    const prefix = conversationTurn === undefined ? "" : `${conversationTurn}/`;
    this.#prefix = prefix;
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
    const entries: StoredEntry[] = [];
    const query = { limit: 200, prefix: this.#prefix || undefined };
    await this.persist(async (options) => {
      for await (const step of this.#belay.exact.steps.list(this.id, query, options)) {
        const { key, value, metadata, afterSeq, createdAt } = step;
        entries.push({
          key: key.slice(this.#prefix.length),
          text: value.text,
          facts: metadata?.parse() as Facts,
          afterSeq,
          createdAt,
        });
      }
    });
    this.#journal = this.#journalOf(entries);
  }

  async readCheckpoint(seq: number): Promise<StoredCheckpoint | undefined> {
    const found = await this.persist((options) =>
      orUndefined(this.#belay.exact.checkpoints.get(this.id, seq, {}, options), "not_found"),
    );
    if (!found) return undefined;
    const { stateSnapshot, conversationSnapshot, ...facts } = found;
    const texts = { state: stateSnapshot.text, conversation: conversationSnapshot.text };
    return storedCheckpoint(parsed<SessionCheckpoint>(facts), texts);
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

  stepWrite({ key, text, facts, overwrite }: EntryWrite): StepWrite {
    const { takesMessages } = facts;
    return {
      key: this.#prefix + key,
      value: rawOf(text),
      metadata: facts,
      overwrite: overwrite || undefined,
      takesMessages,
    };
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

  async #sendEntries(writes: EntryWrite[]): Promise<string[]> {
    await this.#output.stored(writes);
    const request = {
      steps: writes.map((write) => this.stepWrite(write)),
      runId: this.handle.runId,
    };
    const { items, isCancelled } = await this.#insist((options) =>
      this.#belay.exact.steps.putMany(this.id, request, options),
    );
    if (isCancelled) this.onCancelled();
    return items.map(({ value }) => value.text);
  }

  async #sendCheckpoint({ texts, labels }: NewCheckpoint, writes: EntryWrite[]): Promise<boolean> {
    await this.#output.stored(writes);
    const steps = writes.length > 0 ? writes.map((write) => this.stepWrite(write)) : undefined;
    const saved = await this.persist((options) =>
      this.handle.saveWithSteps(texts, labels, steps, options).catch((error: unknown) => {
        // Neither must cost the steps their record, which needs no active session.
        if (steps && isBelayError(error, ...FAULTS, "session_not_active", "version_conflict"))
          return undefined;
        throw error;
      }),
    );
    if (!saved) throw new Error("The checkpoint and its steps have to go apart.");
    if (saved.isCancelled) this.onCancelled();
    return !saved.keptSteps;
  }

  /** A finished step's effect is made, so its record is not given up while the server may take it. */
  #insist<T>(send: Send<T>): Promise<T> {
    const tries = newTries();
    return this.persist(async (options) => {
      for (; ; await sleep(FAULT_RETRY_MS, this.signal)) {
        const answer = await orUndefined(send({ ...options, tries }), ...FAULTS);
        if (answer) return answer;
      }
    });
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

// Runs a step that has no outcome yet, through all its tries, and records what it came to.

import { isBelayError } from "../errors.ts";
import { hashOf } from "../json.ts";
import { storableError } from "../values/storable-error.ts";
import { isoTime } from "../values/time.ts";
import { sleep } from "../waiting.ts";
import { enter } from "./ambient.ts";
import type { Ask } from "./ask.ts";
import { stoppedRunIn, troubleBehind } from "./blame.ts";
import type { Host } from "./host.ts";
import type { Entry, Facts, FailedTry } from "./journal.ts";
import { failureText, type Outcome, outcomeOf, resultText } from "./outcome.ts";
import type { Scheduler } from "./scheduler.ts";
import type { Scope } from "./scope.ts";
import { backoffMs, chunkText, longestBackoffMs, type StepCall, tryOnce } from "./tries.ts";
import { LINGER_MS } from "./waits.ts";

/** With their messages cut short, so that an entry's facts fit its `metadata`. */
const KEPT_TRIES = 4;
const MESSAGE_CHARACTERS = 80;
const KEPT_CAUSES = 3;

/** The call of the function that a step belongs to. */
export interface StepOwner {
  readonly host: Host;
  readonly scheduler: Scheduler;
  /** A scope for one try. */
  newScope(): Scope;
  onTrouble(error: unknown): void;
  onRecorded(entry: Entry, read: () => Outcome): void;
}

export class StepRun {
  readonly #owner: StepOwner;
  readonly #ask: Ask;
  readonly #key: string;
  readonly #call: StepCall;
  #attempts = 0;
  #failedTries: FailedTry[] | undefined;
  #startedAt: number | undefined;
  #retryAt = 0;

  constructor(owner: StepOwner, ask: Ask, key: string, call: StepCall) {
    this.#owner = owner;
    this.#ask = ask;
    this.#key = key;
    this.#call = call;
  }

  async run(): Promise<void> {
    try {
      let waitMs: number | undefined = this.#takeUpEarlierTries();
      while (waitMs !== undefined) waitMs = await this.#tryAfter(waitMs);
    } catch (error) {
      if (!this.#ask.scope.signal.aborted) this.#giveUp(error);
    }
  }

  #takeUpEarlierTries(): number {
    const facts = this.#owner.host.journal.get(this.#key)?.facts;
    if (!facts?.retryAt) return 0;
    this.#attempts = facts.attempts ?? 0;
    this.#failedTries = facts.failedTries;
    this.#startedAt = Date.parse(facts.startedAt ?? facts.retryAt);
    // Another worker's clock set the time.
    const longest = longestBackoffMs(this.#call.options, this.#attempts);
    const now = this.#owner.host.outside?.now() ?? Date.now();
    this.#retryAt = Date.parse(facts.retryAt);
    return Math.min(this.#retryAt - now, longest);
  }

  /** Gives the wait before another try, if there is to be one. */
  async #tryAfter(waitMs: number): Promise<number | undefined> {
    const { host, scheduler } = this.#owner;
    const ask = this.#ask;
    const { signal } = ask.scope;
    if (waitMs > 0) {
      // A long backoff is a timer like any other, for which the session can be given up.
      if (host.outside && waitMs > LINGER_MS)
        scheduler.hold(ask, { kind: "time", until: this.#retryAt });
      await sleep(waitMs, signal);
      this.#hold();
    }
    while (!host.holdsLease() && !scheduler.isHalted) await host.renewLease();
    if (scheduler.isHalted || scheduler.isCancelled || signal.aborted) return undefined;

    const inner = this.#owner.newScope();
    const startedAt = Date.now();
    this.#startedAt ??= startedAt;
    Object.assign(ask, { state: "running", inner });
    const output = host.openOutput(this.#key);
    const context = {
      idempotencyKey: hashOf(`${host.uid} ${this.#key}`),
      attempt: ++this.#attempts,
      signal: inner.outwardSignal,
      write(data: unknown): void {
        // A try that has timed out may still be running, beside the next.
        if (!inner.isOver && !inner.signal.aborted) output(chunkText(data));
      },
    };
    const outcome = await tryOnce(
      this.#call,
      () => enter(inner, () => this.#call.fn(context)),
      inner.signal,
      (reason) => scheduler.abort(inner, reason),
    );
    inner.isOver = true;
    ask.state = "storing";
    if (signal.aborted) return undefined;
    if (outcome.isFailure) return this.#afterFailure(outcome.value, inner, startedAt);
    if (inner.stoppedRuns.size > 0) this.#giveUp(stoppedRunIn(inner));
    else await this.#recordResult(outcome.value);
    return undefined;
  }

  async #afterFailure(
    error: unknown,
    inner: Scope,
    startedAt: number,
  ): Promise<number | undefined> {
    const trouble = troubleBehind(error, inner);
    if (trouble !== undefined) {
      this.#giveUp(trouble);
      return undefined;
    }
    if (this.#owner.scheduler.isCancelled) {
      this.#hold();
      return undefined;
    }
    const causedBy = inner.failuresBehind(error);
    // Nobody looks before another try, so any step after a failure may have been its fallback.
    const triedAgain = inner.failuresBehind(error, 0);
    const waitMs = await backoffMs(this.#call.options, error, this.#attempts);
    if (waitMs === undefined) {
      await this.#recordFailure(error, causedBy);
      return undefined;
    }
    await this.#owner.scheduler.retire(inner, error);
    const failed: FailedTry = {
      startedAt: isoTime(startedAt),
      durationMs: Date.now() - startedAt,
      message: (storableError(error).message ?? "").slice(0, MESSAGE_CHARACTERS),
    };
    this.#failedTries = [...(this.#failedTries ?? []), failed].slice(-KEPT_TRIES);
    this.#retryAt = Math.ceil(
      ((await this.#owner.host.outside?.readTime()) ?? Date.now()) + waitMs,
    );
    const facts = { ...this.#facts(), retryAt: isoTime(this.#retryAt) };
    await this.#owner.host.journal.record(this.#key, failureText(error), facts, triedAgain).storing;
    this.#hold();
    return waitMs;
  }

  /** A result that cannot be stored is the step's failure. Its effect is made, so no try follows. */
  async #recordResult(result: unknown): Promise<void> {
    const path = `step(${JSON.stringify(this.#call.name)})`;
    let text: string;
    try {
      text = resultText(result, path);
    } catch (error) {
      return this.#recordUnstorable(error);
    }
    await this.#record(text, {}, (entry) => outcomeOf(entry.text)).catch((error: unknown) => {
      if (!isBelayError(error, "too_large", "invalid_request")) throw error;
      error.message = `The result of ${path} cannot be stored. ${error.message}`;
      return this.#recordUnstorable(Object.assign(error, { path }));
    });
  }

  #recordUnstorable(error: unknown): Promise<void> {
    if (isBelayError(error))
      error.message += " The step has run, and retrying the failed run would run it again.";
    const read = (): Outcome => ({ isFailure: true, value: error });
    return this.#record(failureText(error), { hasReturned: true }, read);
  }

  #recordFailure(error: unknown, causedBy: string[]): Promise<void> {
    const facts = causedBy.length > 0 ? { causedBy: causedBy.slice(-KEPT_CAUSES) } : {};
    return this.#record(failureText(error), facts, () => ({ isFailure: true, value: error }));
  }

  async #record(text: string, facts: Facts, read: (entry: Entry) => Outcome): Promise<void> {
    const { journal } = this.#owner.host;
    const entry = journal.recordOutcome(this.#key, text, { ...this.#facts(), ...facts });
    await entry.storing;
    this.#owner.onRecorded(entry, () => read(entry));
  }

  #facts(): Facts {
    const startedAt = this.#startedAt ?? Date.now();
    return {
      startedAt: isoTime(startedAt),
      durationMs: Math.max(0, Date.now() - startedAt),
      attempts: this.#attempts,
      failedTries: this.#failedTries,
    };
  }

  #hold(): void {
    this.#owner.scheduler.hold(this.#ask);
  }

  /** The code never hears of it: the step counts as cut short. */
  #giveUp(trouble: unknown): void {
    this.#hold();
    this.#owner.onTrouble(trouble);
  }
}

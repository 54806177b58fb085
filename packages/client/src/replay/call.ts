// One call of a run's function, from the top until it ends or can go no further.

import { BelayError } from "../errors.ts";
import { LONGEST_TIMER_MS, whenAborted } from "../waiting.ts";
import { enter } from "./ambient.ts";
import type { Ask } from "./ask.ts";
import { stoppedRunIn, troubleBehind } from "./blame.ts";
import { startGrace } from "./cancel-grace.ts";
import { AT_THE_END, digestOfAwaited } from "./checkpointer.ts";
import type { RunContent } from "./content.ts";
import type { Ending, StartOver, Strayed } from "./ending.ts";
import { endingOf, failureOf } from "./ending-of.ts";
import type { Host } from "./host.ts";
import type { Entry } from "./journal.ts";
import { warnOnce } from "./options.ts";
import { type Outcome, outcomeOf } from "./outcome.ts";
import type { Wait } from "./outside.ts";
import { Scheduler } from "./scheduler.ts";
import { Scope } from "./scope.ts";
import type { ReplayOptions } from "./types.ts";
import { UnnumberedEntries } from "./unnumbered.ts";
import { Waits } from "./waits.ts";

type End = Ending | StartOver | Strayed;

const STARTS_OVER = "The run starts over, to rebuild its state from its recorded steps.";

export class Call<State = unknown, Message = unknown> {
  readonly host: Host;
  readonly content: RunContent<State, Message>;
  readonly root: Scope = new Scope("");
  readonly scheduler: Scheduler;
  readonly unnumbered: UnnumberedEntries;
  readonly waits: Waits | undefined;
  isGivenUp = false;
  readonly #options: ReplayOptions<State>;
  #outcome: Outcome | undefined;
  #halt: End | undefined;
  #hasStarted = false;
  #unknownClass: string | undefined;
  #finish: ((end: End | Promise<End>) => void) | undefined;

  constructor(host: Host, content: RunContent<State, Message>, options: ReplayOptions<State>) {
    this.host = host;
    this.content = content;
    this.#options = options;
    this.unnumbered = new UnnumberedEntries(host.journal);
    this.scheduler = new Scheduler(this.root, {
      beforeTurn: () => {
        if (content.missesItsPlace(this.#awaiting)) this.startOver();
      },
      beforeStart: (scope) => this.#beforeStart(scope),
      onStrayed: () => this.#checkPath(),
      onQuiet: () => this.waits?.attend() ?? false,
      onIdle: (waits) => this.#onIdle(waits),
    });
    this.waits = host.outside && new Waits(this, host.outside);
    this.expectIn(this.root);
  }

  /** Nothing more is written for this call. */
  get isFinished(): boolean {
    return this.#finish === undefined;
  }

  get isStartingOver(): boolean {
    return this.#halt?.type === "startOver" || this.#halt?.type === "strayed";
  }

  async run(fn: () => unknown): Promise<End> {
    const { host, scheduler, root } = this;
    const ended = new Promise<End>((resolve) => {
      this.#finish = resolve;
    });
    const stopListening = whenAborted(host.signal, (error) => {
      // A turn that is given up goes on later, so no `catch` or `finally` of its is due yet.
      this.isGivenUp = this.isFinished && host.outside !== undefined;
      this.#end({ type: "stopped", error });
      if (this.isGivenUp) scheduler.abandon(error);
      else scheduler.abort(root, error);
    });
    if (host.signal.aborted) return ended;
    host.watchWork(() => scheduler.isBusy);
    const stopWatching = this.#watchOutside();
    const everySeconds = this.#options.autoCheckpoint?.everySeconds ?? 0;
    const everyMs = Math.min(everySeconds * 1000, LONGEST_TIMER_MS);
    const timer = everyMs > 0 ? setInterval(this.#saveOnTimer, everyMs) : undefined;
    (async () => enter(root, fn))().then(
      (value) => this.#onOver({ isFailure: false, value }),
      (value: unknown) => this.#onOver({ isFailure: true, value }),
    );
    const end = await ended.finally(() => {
      clearInterval(timer);
      stopWatching();
    });
    if (end.type === "startOver" || end.type === "strayed") {
      stopListening();
      scheduler.abort(root, new BelayError("run_ended", STARTS_OVER));
    }
    return end;
  }

  expectIn(scope: Scope): void {
    const since = scope === this.root ? this.content.startSeq : 0;
    const entries = this.host.journal.expectedWithin(scope.prefix);
    scope.expect(entries.filter(({ afterSeq }) => afterSeq >= since));
  }

  /** Has a recorded outcome come in its turn. `read` gives one that this call has made itself. */
  replay(ask: Ask, entry: Entry, read: () => Outcome = () => this.#read(entry)): void {
    if (ask.scope === this.root && this.content.isBehind(entry)) this.rebuild(entry.afterSeq);
    ask.scope.markAsked(entry);
    this.unnumbered.markUsed(entry);
    const arrive = (): void =>
      this.scheduler.arrive(ask, entry, () => {
        if (ask.scope === this.root) this.content.noteOutcome(entry.rank);
        return read();
      });
    ask.state = "storing";
    if (!entry.storing) arrive();
    else entry.storing.then(arrive, (value: unknown) => ask.settle({ isFailure: true, value }));
  }

  /** The function does again what a checkpoint after `seq` already has. */
  rebuild(seq: number): void {
    if (this.content.tryResetUnseen()) this.expectIn(this.root);
    else this.startOver(seq);
  }

  startOver(seq: number = Infinity): void {
    this.halt({ type: "startOver", seq: Math.min(seq, this.content.startSeq - 1) });
  }

  /** Starts no more steps, and ends so once those under way are recorded. */
  halt(end: End): void {
    this.#halt ??= end;
    this.scheduler.isHalted = true;
    this.scheduler.wake();
  }

  /** Returns how to stop. */
  #watchOutside(): () => void {
    const { outside } = this.host;
    if (!outside) return () => {};
    let cancelGrace = (): void => {};
    const stops = [
      whenAborted(outside.stopping, () => {
        if (!this.#outcome && !this.scheduler.isCancelled) this.halt({ type: "handedBack" });
      }),
      whenAborted(outside.cancelled, (error) => {
        this.scheduler.cancel(error);
        const leave = (): void => this.#onOver({ isFailure: true, value: error });
        cancelGrace = startGrace(this.scheduler, error, leave);
      }),
      () => cancelGrace(),
      () => this.waits?.stop(),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  }

  readonly #awaiting = (): string | null => digestOfAwaited(this.scheduler.awaited);

  /** A save that fails here is made again at the next tick, and at the end. */
  readonly #saveOnTimer = async (): Promise<void> => {
    if (this.scheduler.isHalted || this.root.isOver) return;
    await (async () => this.content.saveOnTimer(this.#awaiting))().catch(() => {});
  };

  /** A state that cannot be saved fails the run. No `catch` around a step is meant for that. */
  #saving(save: () => Promise<unknown> | undefined): Promise<unknown> | undefined {
    const fail = (error: unknown): void => this.halt(failureOf(this, error, []));
    try {
      return this.root.isOver ? undefined : save()?.catch(fail);
    } catch (error) {
      fail(error);
      return undefined;
    }
  }

  #beforeStart(scope: Scope): Promise<unknown> | undefined {
    this.#hasStarted = true;
    if (scope.stoppedRuns.size > 0) this.halt({ type: "stopped", error: stoppedRunIn(scope) });
    if (scope !== this.root || this.scheduler.isHalted) return undefined;
    const first = this.#saving(() => this.content.beforeSteps(this.#awaiting));
    void this.#saving(() => this.content.besideSteps(this.#awaiting));
    return first;
  }

  #read(entry: Entry): Outcome {
    const { errorClasses } = this.#options;
    const onUnknownClass = (name: string): void => {
      if (errorClasses) return;
      this.#unknownClass = name;
      warnOnce(
        `a recorded ${name} is thrown again without its class. For instanceof, add it to errorClasses.`,
      );
    };
    try {
      return outcomeOf(entry.text, { errorClasses, onUnknownClass });
    } catch (error) {
      this.halt({ type: "unfit", error });
      return { isFailure: true, value: error };
    }
  }

  /**
   * The function has not asked for what it did before. The restored state may have misled it, or an
   * error that lost its class. Otherwise its code has changed, or depends on something unrecorded.
   */
  #checkPath(): void {
    if (this.#unknownClass === undefined) {
      if (!this.#hasStarted && this.content.isOnTrial) this.halt({ type: "strayed" });
      else
        warnOnce(
          "a resumed run did not ask for all its recorded steps. Unless its code has changed, put its clocks, timers and random numbers in steps.",
        );
      return;
    }
    const message = `The run "${this.host.id}" left its recorded path after a ${this.#unknownClass} was thrown again without its class. Add that to errorClasses, or pass errorClasses: [] to carry on regardless.`;
    this.halt({ type: "unfit", error: new BelayError("invalid_state", message) });
  }

  #onOver(outcome: Outcome): void {
    if (this.scheduler.isHalted || this.isFinished || this.#outcome) return;
    const place = (): string | null => this.#awaiting() ?? AT_THE_END;
    if (this.content.missesItsPlace(place)) this.startOver();
    else if (this.root.overdue) this.#checkPath();
    const trouble = troubleBehind(outcome.isFailure ? outcome.value : undefined, this.root);
    if (trouble !== undefined) this.halt({ type: "stopped", error: trouble });
    this.root.isOver = true;
    this.#outcome = outcome;
    this.scheduler.wake();
  }

  #onIdle(waits: Wait[]): void {
    if (this.isFinished) return;
    if (this.#halt) this.#end(this.#halt);
    // The result need not wait for an answer that nothing awaits.
    else if (this.#outcome) this.#end(endingOf(this, this.#outcome));
    else if (waits.length > 0) {
      // It would ask a person something new, in place of what it did before.
      if (this.root.overdue && !this.#hasStarted && this.content.isOnTrial)
        this.#end({ type: "strayed" });
      else this.#end(this.#pausing(waits));
    }
  }

  #end(end: End | Promise<End>): void {
    this.scheduler.isHalted = true;
    this.#finish?.(end);
    this.#finish = undefined;
  }

  async #pausing(waits: Wait[]): Promise<End> {
    if (this.#options.autoCheckpoint)
      await this.#saving(() => this.content.saveAutomatic(this.#awaiting));
    return this.#halt ?? { type: "waiting", waits };
  }
}

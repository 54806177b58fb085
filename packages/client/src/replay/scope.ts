// The function itself, or one try of a step: the place where steps are counted and outcomes come.

import { currentPlace, type Place } from "./ambient.ts";
import { failuresBehind, type SeenFailure } from "./blame.ts";
import type { Entry } from "./journal.ts";

export interface Arrival {
  entry: Entry;
  /** Settles the promise that the code holds. */
  deliver(): void;
}

export class Scope implements Place {
  readonly outer: Place | undefined = currentPlace();
  readonly stoppedRuns: Map<string, unknown> = new Map();
  readonly prefix: string;
  readonly parent: Scope | undefined;
  /** The rank of the last outcome that the function had when it called the outermost step. */
  readonly since: number;
  /** The rank of the last outcome that came. */
  lastRank: number = -Infinity;
  /** The steps and waits that its code has asked for or awaited, and that have not come. */
  readonly awaiting: Set<Promise<unknown>> = new Set();
  /** Its function has returned or thrown. */
  isOver = false;
  /** Another try takes its place, so no more outcomes come here. */
  isReplaced = false;
  /** Steps to start, once what is recorded has come. */
  readonly starts: (() => void)[] = [];

  readonly #ending = new AbortController();
  readonly #outward = new AbortController();
  readonly #counts = new Map<string, number>();
  readonly #asked = new Set<Entry>();
  /** Outcomes that are asked for and stored, the next to come last. */
  readonly #arrivals: Arrival[] = [];
  /** Outcomes that an earlier call had here, the next last. */
  #expected: Entry[] = [];
  readonly #failures: SeenFailure[] = [];
  #askCount = 0;

  constructor(prefix: string, parent?: Scope, since: number = -Infinity) {
    this.prefix = prefix;
    this.parent = parent;
    this.since = since;
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** What the code is given. It also aborts at a cancel, when the scope itself goes on. */
  get outwardSignal(): AbortSignal {
    return this.#outward.signal;
  }

  askToStop(reason: unknown): void {
    this.#outward.abort(reason);
  }

  abort(reason: unknown): void {
    this.#ending.abort(reason);
    this.#outward.abort(reason);
  }

  isWithin(scope: Scope): boolean {
    return this === scope || (this.parent?.isWithin(scope) ?? false);
  }

  /** How many times this has now been asked for here. */
  count(name: string): number {
    const count = (this.#counts.get(name) ?? 0) + 1;
    this.#counts.set(name, count);
    return count;
  }

  noteAsk(): void {
    this.#askCount++;
  }

  expect(entries: Entry[]): void {
    this.#expected = entries.toReversed();
  }

  markAsked(entry: Entry): void {
    if (this.#expected.length > 0) this.#asked.add(entry);
  }

  /** An outcome that came before all that are ready, and that the code has yet to ask for. */
  get overdue(): Entry | undefined {
    while (this.#asked.delete(this.#expected.at(-1) as Entry)) this.#expected.pop();
    const next = this.#expected.at(-1);
    return next && next.rank < (this.#arrivals.at(-1)?.entry.rank ?? Infinity) ? next : undefined;
  }

  get arrivals(): readonly Arrival[] {
    return this.#arrivals;
  }

  arrive(arrival: Arrival): void {
    let [low, high] = [0, this.#arrivals.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#arrivals[middle] as Arrival).entry.rank > arrival.entry.rank) low = middle + 1;
      else high = middle;
    }
    this.#arrivals.splice(low, 0, arrival);
  }

  deliverNext(): void {
    const arrival = this.#arrivals.pop();
    if (!arrival) return;
    this.lastRank = Math.max(this.lastRank, arrival.entry.rank);
    arrival.deliver();
  }

  sawFailure(key: string, error: unknown): void {
    this.#failures.push({ key, error, askCount: this.#askCount });
  }

  failuresBehind(error: unknown, reports: number = 1): string[] {
    return failuresBehind(error, this.#failures, this.#askCount, reports);
  }
}

/** The scope of the calling code: the nearest step within `root`, or that itself. */
export function scopeWithin(root: Scope): Scope {
  for (let place = currentPlace(); place; place = place.outer) {
    if (place instanceof Scope && place.isWithin(root)) return place;
  }
  return root;
}

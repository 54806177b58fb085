import { type BelayError, invalidField, LIMITS, type Page, type PageQuery } from "@belay/protocol";
import { shortHash } from "./ids.ts";
import { sortsBefore } from "./key-order.ts";

/** How many stored items one request looks at to fill a filtered page. */
const EFFORT = 2000;
const FILTERED_READ = 100;
/** Longer than any position that a list makes, and short enough for a sort key. */
const POSITION_BYTES = 1000;

function foreignCursor(): BelayError {
  return invalidField(
    "cursor",
    "is not from this list; send a nextCursor with the filters that produced it",
  );
}

export interface Candidate<T> {
  /** Where the next page would start after this one. */
  position: string;
  /** Left out when a filter rejects it. */
  item?: T | undefined;
  bytes?: number;
  /** Was read with the one before it, so ending the page here would save nothing. */
  isPaidFor?: boolean;
}

/** One page of one list. Its cursors are refused by any list with another `scope`. */
export class Pager {
  readonly limit: number;
  /** How many items to ask DynamoDB for at a time. One more tells whether the list goes on. */
  readonly readSize: number;
  readonly #scope: unknown;
  readonly #after: string | undefined;

  constructor({ limit, cursor, ...filters }: PageQuery, ...scope: string[]) {
    const given = Object.entries(filters).filter(([, value]) => value !== undefined);
    this.#scope = [scope, given.sort(([a], [b]) => (a < b ? -1 : 1))];
    this.limit = limit ?? LIMITS.defaultPageItems;
    this.readSize = Math.max(this.limit + 1, given.length > 0 ? FILTERED_READ : 0);
    this.#after = cursor === undefined ? undefined : this.#open(cursor);
  }

  /** The key that the previous page ended at, in a list whose keys all start with `prefix`. */
  afterKey(prefix = ""): string | undefined {
    if (this.#after?.startsWith(prefix) === false) throw foreignCursor();
    return this.#after;
  }

  /** The same, in a list between two keys. No page that has a next one ends at the last. */
  afterKeyBetween({ from, to }: { from: string; to: string }): string | undefined {
    const after = this.#after;
    if (after !== undefined && (sortsBefore(after, from) || !sortsBefore(after, to)))
      throw foreignCursor();
    return after;
  }

  /** The number that the previous page ended at. */
  afterSeq(): number | undefined {
    if (this.#after === undefined) return undefined;
    if (!/^\d{1,10}$/.test(this.#after)) throw foreignCursor();
    return Number(this.#after);
  }

  async fill<T>(candidates: AsyncIterable<Candidate<T>>): Promise<Page<T>> {
    const items: T[] = [];
    let bytes = 0;
    let examined = 0;
    let position = "";
    for await (const candidate of candidates) {
      const isFull = items.length === this.limit || bytes > LIMITS.pageBytes;
      const isSpent = examined++ >= EFFORT && !candidate.isPaidFor;
      if ((isFull && candidate.item !== undefined) || isSpent) {
        return { items, nextCursor: this.cursorAt(position) };
      }
      position = candidate.position;
      if (candidate.item === undefined) continue;
      items.push(candidate.item);
      bytes += candidate.bytes ?? 0;
    }
    return { items, nextCursor: null };
  }

  // The seal needs no secret: a forged position could only move within the caller's own list.
  cursorAt(position: string): string {
    return `${Buffer.from(position).toString("base64url")}.${shortHash(this.#scope, position)}`;
  }

  #open(cursor: string): string {
    const position = Buffer.from(cursor.split(".")[0] ?? "", "base64url").toString();
    const fits = position !== "" && Buffer.byteLength(position) <= POSITION_BYTES;
    if (!fits || this.cursorAt(position) !== cursor) throw foreignCursor();
    return position;
  }
}

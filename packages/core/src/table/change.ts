import { KIB, type RawJson } from "@belay/protocol";
import { randomId } from "../common/ids.ts";
import { type Condition, type Item, itemBytes, type Key, keyText, type Write } from "./items.ts";
import type { Rejection, Table } from "./table.ts";
import { type Blob, compress, type PartsRef, splitIntoParts } from "./values/blobs.ts";
import { collectGarbage, garbageMarker } from "./values/garbage.ts";

/** Above this, bytes are written ahead: outside a transaction they cost half as much. */
export const INLINE_BYTES = 64 * KIB;
/**
 * Where a transaction stops taking on more. It could hold 4 MB, but it costs two write units a KB,
 * a partition serves 1,000 a second, and one throttled item cancels it all.
 */
export const TRANSACTION_BYTES = 256 * KIB;

/** Where a change is sent, and who hears of a failure that its caller does not. */
interface Destination {
  table: Table;
  now: () => number;
  warn: (message: string, error: unknown) => void;
}

interface Upload {
  home: string;
  ref: PartsRef;
  parts: Item[];
  isWritten: boolean;
}

/** The parts that one request wrote ahead, by the object they came from, so that its next try reuses them. */
export type Uploads = Map<object, Upload>;

/** Deletes parts that no commit made visible. Any left behind go with a prune, or their session. */
export async function discardUploads(context: Destination, uploads: Uploads): Promise<void> {
  const parts = [...uploads.values()].flatMap((upload) => (upload.isWritten ? upload.parts : []));
  uploads.clear();
  await context.table
    .deleteMany(parts)
    .catch((error: unknown) => context.warn("Unused parts were left behind", error));
}

/** One try at a commit: the writes of one transaction, and the parts that it makes visible. */
export class Change {
  /** Left in what this try writes, so that it can be recognised after a lost reply. */
  readonly attempt: string;
  readonly home: string;
  /** An item that only this try can have written with its `attempt`. */
  witness: Key | undefined;

  readonly #uploads: Uploads;
  readonly #used = new Map<object, Upload>();
  readonly #writes = new Map<string, Write>();
  readonly #freed: PartsRef[] = [];
  readonly #onCommit: (() => void)[] = [];
  readonly #others: Change[] = [];
  #blobBytes = 0;

  /** `stamp` starts `attempt`, and is the same for every try of one request. */
  constructor(home: string, uploads: Uploads = new Map(), stamp: string = "") {
    this.attempt = stamp + randomId(8);
    this.home = home;
    this.#uploads = uploads;
  }

  get writeCount(): number {
    return this.#writes.size;
  }

  get byteCount(): number {
    return [...this.#writes.values()].reduce((sum, { key }) => sum + itemBytes({ ...key }), 0);
  }

  /** For a second session's writes in the same transaction. Its small values lie in its own home. */
  at(home: string): Change {
    if (home === this.home) return this;
    const other = new Change(home);
    this.#others.push(other);
    return other;
  }

  /** A later write to an item replaces an earlier one. */
  add(write: Write): void {
    this.#writes.set(keyText(write.key), write);
  }

  put(item: Item, condition?: Condition): void {
    this.add({ action: "put", key: item, if: condition });
  }

  delete(key: Key, condition?: Condition): void {
    this.add({ action: "delete", key, if: condition });
  }

  putWitness(item: Item, condition?: Condition): void {
    this.put({ ...item, at: this.attempt }, condition);
    this.witness ??= item;
  }

  /** Stores compressed bytes: in their owner's item up to `inlineBytes`, otherwise as parts. */
  storeBytes(bytes: Uint8Array, inlineBytes: number): Blob {
    const source = this.#unshared(bytes);
    return this.#reuse(source) ?? this.#store(bytes, inlineBytes, source);
  }

  storeValue(value: RawJson, inlineBytes: number = INLINE_BYTES): Blob {
    const source = this.#unshared(value);
    return this.#reuse(source) ?? this.#store(compress(value.bytes), inlineBytes, source);
  }

  /** A value that is stored twice, as `RawJson.NULL` can be, needs parts of its own each time. */
  #unshared(source: object): object {
    return this.#used.has(source) ? {} : source;
  }

  #reuse(source: object): PartsRef | undefined {
    const earlier = this.#uploads.get(source);
    if (earlier?.home !== this.home) return undefined;
    this.#used.set(source, earlier);
    return earlier.ref;
  }

  #store(bytes: Uint8Array, inlineBytes: number, source: object): Blob {
    const fits = bytes.length <= INLINE_BYTES && this.#blobBytes < TRANSACTION_BYTES;
    if (fits) this.#blobBytes += bytes.length;
    if (fits && bytes.length <= inlineBytes) return bytes;
    const { ref, parts } = splitIntoParts(this.home, bytes);
    if (fits) for (const part of parts) this.put(part);
    else this.#used.set(source, { home: this.home, ref, parts, isWritten: false });
    return ref;
  }

  /** Stores a value in parts however small it is, to keep it out of the session item. */
  storeApart(value: RawJson): PartsRef;
  storeApart(value: RawJson | undefined): PartsRef | null;
  storeApart(value: RawJson | undefined): PartsRef | null {
    if (!value) return null;
    const ref = this.storeValue(value, 0) as PartsRef;
    // No item has its size, and a claim must know what it is about to read.
    return value.bytes.length > INLINE_BYTES ? `${ref}.${value.bytes.length}` : ref;
  }

  /** Gives back the space of a blob that nothing refers to once this commits. */
  free(blob: Blob | null | undefined): void {
    if (typeof blob === "string") this.#freed.push(blob);
  }

  onCommit(action: () => void): void {
    this.#onCommit.push(action);
  }

  /** Returns nothing once committed. After a rejection, call `landed` if it did commit after all. */
  async send(context: Destination): Promise<Rejection | undefined> {
    for (const [source, upload] of this.#used) {
      this.#uploads.set(source, upload);
      if (upload.isWritten) continue;
      upload.isWritten = true;
      // By this time a prune can tell the parts of a request that died here.
      const ahead = context.now();
      await context.table.putMany(upload.parts.map((part) => ({ ...part, ahead })));
    }
    for (const part of [this, ...this.#others]) {
      if (part.#freed.length > 0) part.put(garbageMarker(part.home, part.attempt, part.#freed));
      for (const write of part.#writes.values()) this.add(write);
    }

    // While the outcome is open, these parts must not be discarded.
    for (const source of this.#used.keys()) this.#uploads.delete(source);
    const rejection = await context.table.transact([...this.#writes.values()]);
    if (!rejection) await this.landed(context);
    else if (!rejection.mayHaveLanded) this.releaseUploads();
    return rejection;
  }

  /** Hands this try's parts back to the request, once it is certain that nothing refers to them. */
  releaseUploads(): void {
    for (const [source, upload] of this.#used) this.#uploads.set(source, upload);
  }

  async landed(context: Destination): Promise<void> {
    for (const action of this.#onCommit) action();
    if (this.#freed.length === 0) return;
    await collectGarbage(context.table, this.home).catch((error: unknown) =>
      context.warn("Freed parts were left for later", error),
    );
  }
}

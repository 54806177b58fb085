// Bytes of any size: in the item that owns them when small, and otherwise in parts of their own.

import { deflateSync, inflateSync } from "node:zlib";
import { KIB, LIMITS, RawJson } from "@belay/protocol";
import { inBatches } from "../../common/collections.ts";
import { randomId } from "../../common/ids.ts";
import type { Item, Key } from "../items.ts";
import { partKey } from "../layout.ts";
import type { Table } from "../table.ts";
import { Damage, decoding } from "./damage.ts";

const PART_BYTES = 350 * KIB;
/** A line of an export is the longest thing stored: a whole snapshot with every byte escaped. */
export const LONGEST_BLOB_BYTES: number = 2.5 * LIMITS.snapshotBytes;

/** `<random id>.<number of parts>`, and for some `.<length>`. What it names never changes. */
export type PartsRef = string;
export type Blob = Uint8Array | PartsRef;

export function compress(bytes: Uint8Array): Uint8Array {
  return deflateSync(bytes);
}

export function decompress(bytes: Uint8Array): Uint8Array {
  // Most blobs are one message, for which zlib's own 16 KiB buffer costs more than inflating.
  const chunkSize = Math.min(Math.max(4 * bytes.length, KIB), 256 * KIB);
  return inflateSync(bytes, { chunkSize, maxOutputLength: LONGEST_BLOB_BYTES });
}

export function partKeys(home: string, ref: PartsRef): Key[] {
  const [id = "", count] = ref.split(".");
  return Array.from({ length: Number(count) }, (_, index) => partKey(home, id, index));
}

/** About how much reading it gives: its length if it tells that, or else what its full parts hold. */
export function knownBytes(ref: PartsRef): number {
  const [, count, length] = ref.split(".");
  return length ? Number(length) : (Number(count) - 1) * PART_BYTES;
}

export function splitIntoParts(home: string, bytes: Uint8Array): { ref: PartsRef; parts: Item[] } {
  const ref = `${randomId(12)}.${Math.ceil(bytes.length / PART_BYTES)}`;
  const parts = partKeys(home, ref).map((key, index) => ({
    ...key,
    blob: bytes.subarray(index * PART_BYTES, (index + 1) * PART_BYTES),
  }));
  return { ref, parts };
}

/** Reads the parts of all the blobs together, and returns each blob decompressed. */
export async function readBlobs(table: Table, home: string, blobs: Blob[]): Promise<Uint8Array[]> {
  const keys = blobs.map((blob) => (typeof blob === "string" ? partKeys(home, blob) : []));
  const parts = await table.getMany(keys.flat());
  return blobs.map((blob, index) => {
    if (typeof blob !== "string") return decoding("A stored value", () => decompress(blob));
    const own = parts.splice(0, keys[index]?.length);
    if (own.includes(undefined)) throw new Damage(`A part of the stored value ${blob} is missing`);
    return decoding(`The stored value ${blob}`, () =>
      decompress(Buffer.concat(own.map((part) => part?.blob as Uint8Array))),
    );
  });
}

/** Reads opaque values. A missing one is JSON's `null`. */
export async function readValues<const Blobs extends readonly (Blob | null)[]>(
  table: Table,
  home: string,
  blobs: Blobs,
): Promise<{ [Index in keyof Blobs]: RawJson }> {
  const stored = blobs.filter((blob) => blob !== null);
  const texts = await readBlobs(table, home, stored);
  const values = blobs.map((blob) =>
    blob === null ? RawJson.NULL : new RawJson(texts.shift() as Uint8Array),
  );
  return values as { [Index in keyof Blobs]: RawJson };
}

/** Pairs items that have a `blob` and a `size` with their values, reading a few MiB at a time. */
export async function* withValues(
  table: Table,
  home: string,
  items: AsyncIterable<Item> | Iterable<Item>,
): AsyncGenerator<[Item, RawJson], void> {
  const shareOf = (item: Item): number => (item.size as number) / LIMITS.pageBytes;
  for await (const batch of inBatches(items, LIMITS.pageItems, shareOf)) {
    const blobs = batch.map((item) => item.blob as Blob);
    const values = await readValues(table, home, blobs);
    yield* batch.map((item, index): [Item, RawJson] => [item, values[index] as RawJson]);
  }
}

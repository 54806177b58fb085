import { BelayError, type Exact, type MemoryRecord, type RawJson } from "@belay/protocol";
import { isoTime } from "../../common/time.ts";
import type { Item } from "../../table/items.ts";
import type { Blob } from "../../table/values/blobs.ts";
import { expiryEntry, RECORD_PREFIX, recordKey } from "./layout.ts";

/** All of a record but its address and its value, which is what a receipt holds. */
export interface RecordFacts {
  version: number;
  embeddingLength: number | null;
  expiresAt: number | null;
  createdAt: number;
  updatedAt: number;
}

export interface StoredRecord extends RecordFacts {
  namespace: string;
  key: string;
  blob: Blob;
  size: number;
  embeddingDigest: string | undefined;
}

export function recordItem(home: string, record: StoredRecord): Item {
  const { namespace, expiresAt } = record;
  const key = recordKey(home, record.key);
  return {
    ...key,
    ver: record.version,
    time: record.createdAt,
    upd: record.updatedAt,
    size: record.size,
    blob: record.blob,
    emb: record.embeddingDigest,
    dim: record.embeddingLength ?? undefined,
    // Cleanup comes by the index, and needs the name to see whether the namespace is left empty.
    ...(expiresAt !== null && { ...expiryEntry(key, expiresAt), ns: namespace }),
  };
}

export function factsOf(item: Item): RecordFacts {
  return {
    version: item.ver as number,
    embeddingLength: (item.dim as number | undefined) ?? null,
    expiresAt: item.due === undefined ? null : Number(item.due),
    createdAt: item.time as number,
    updatedAt: item.upd as number,
  };
}

export function keyOfRecord(item: Item): string {
  return item.sk.slice(RECORD_PREFIX.length);
}

/** The record's item, unless it has expired. */
export function ifLive(item: Item | undefined, now: number): Item | undefined {
  return item && (factsOf(item).expiresAt ?? Infinity) > now ? item : undefined;
}

export function recordView(
  namespace: string,
  key: string,
  value: RawJson,
  { version, embeddingLength, expiresAt, createdAt, updatedAt }: RecordFacts,
): Exact<MemoryRecord> {
  return {
    namespace,
    key,
    value,
    version,
    embeddingLength,
    expiresAt: isoTime(expiresAt),
    createdAt: isoTime(createdAt),
    updatedAt: isoTime(updatedAt),
  };
}

export function recordNotFound(namespace: string, key: string): BelayError {
  return new BelayError(
    "not_found",
    `There is no record ${JSON.stringify(key)} in the namespace ${JSON.stringify(namespace)}. It may have expired.`,
  );
}

/** A record that is absent has version 0. */
export function conflictWith(
  live: Item | undefined,
  expected: number | "any" = "any",
): BelayError | undefined {
  const currentVersion = live ? factsOf(live).version : 0;
  if (expected === "any" || expected === currentVersion) return undefined;
  const state = live ? `is at version ${currentVersion}` : "does not exist";
  return new BelayError(
    "version_conflict",
    `The record ${state}, and expectedVersion is ${expected}. Read it again, then retry.`,
    { currentVersion },
  );
}

// Reads session items in a list's exact order, from indexes that hold only keys.

import { collect, inBatches, mergeSorted } from "../../common/collections.ts";
import { earliestEntryFor, filedAheadAt, listPosition } from "../../items/sessions/lanes.ts";
import type { Item, Key } from "../../table/items.ts";
import { INDEXES, type IndexName } from "../../table/schema.ts";
import type { Table } from "../../table/table.ts";
import { Damage } from "../../table/values/damage.ts";
import { headOrDamage } from "./damaged.ts";

/** A user's or a pipeline's sessions are read whole, if they are no more than this. */
const SMALL_GROUP = 100;
/** A larger group's keys are not worth reading for each page. */
const LARGE_GROUP = 5000;
/** About how many index entries can be read for the price of one item. */
const ENTRIES_PER_ITEM = 60;
/** How many entries one request passes over in search of a group's. */
const MOST_PASSED = 30_000;
/** For entries that are mostly passed over: enough that little is lost to rounding up to 4 KB. */
const SKIM_SIZE = 250;

export interface Source {
  index: IndexName;
  partitions: string[];
  /** No other session may give a position, since a cursor would show its id. */
  isPrivate?: boolean;
}

export interface Reading {
  /** The position that the previous page ended at. */
  after: string | undefined;
  /** How many items to read at a time. */
  readSize: number;
}

export interface Entry {
  position: string;
  /** Left out when the session has gone and the index has not caught up. */
  item: Item | undefined;
}

/** A session that belongs at `position` or later. */
interface Lead {
  position: string;
  key: Key;
}

async function* readIndex(
  table: Table,
  { index, partitions }: Source,
  from: string | undefined,
  pageSize: number,
): AsyncGenerator<Lead, void> {
  const positionOf = (key: Item): string => key[INDEXES[index].rangeKey] as string;
  const shards = partitions.map((partition) => table.query({ index, partition, from, pageSize }));
  for await (const key of mergeSorted(shards, positionOf)) yield { position: positionOf(key), key };
}

export async function* byCreation(
  table: Table,
  source: Source,
  { after, readSize }: Reading,
): AsyncGenerator<Entry[], void> {
  // "!" sorts before every character of an id, so this is the first position past `after`.
  const from = after && `${after}!`;
  for await (const leads of inBatches(readIndex(table, source, from, readSize), readSize)) {
    const items = await table.getMany(leads.map(({ key }) => key));
    yield leads.map(({ position }, at) => ({ position, item: items[at] }));
  }
}

export async function* byUpdate(
  table: Table,
  lanes: string[],
  group: Source | undefined,
  reading: Reading,
): AsyncGenerator<Entry[], void> {
  const { after = "", readSize } = reading;
  const members = group && (await membersOf(table, group));
  const from = after ? earliestEntryFor(after) : undefined;
  const pageSize = members ? SKIM_SIZE : readSize + 1;
  const entries = readIndex(table, { index: "byUpdate", partitions: lanes }, from, pageSize);
  async function* leads(): AsyncGenerator<Lead, void> {
    for await (const lead of members ? amongMembers(entries, members) : entries) {
      if (!isExactlyBefore(lead, after)) yield lead;
    }
  }
  yield* inExactOrder(table, leads(), reading);
}

/** Whether the entry alone shows that its session was on an earlier page. */
function isExactlyBefore({ key }: Lead, after: string): boolean {
  const { us } = key as Key & { us?: string };
  return us !== undefined && us <= after && filedAheadAt(us) === undefined;
}

async function membersOf(table: Table, group: Source): Promise<Map<string, Key> | undefined> {
  const most = group.isPrivate ? Infinity : LARGE_GROUP;
  const leads = await collect(readIndex(table, group, undefined, LARGE_GROUP + 1), most + 1);
  return leads.length > most ? undefined : new Map(leads.map(({ key }) => [key.pk, key]));
}

/**
 * Picks a group's entries out of its organization's, by their keys alone. Once that has cost as
 * much as reading the whole group would, it gives all the members that are left.
 */
async function* amongMembers(
  entries: AsyncIterable<Lead>,
  members: Map<string, Key>,
): AsyncGenerator<Lead, void> {
  const left = new Map(members);
  let position = "";
  if (members.size > SMALL_GROUP) {
    let allowance = Math.min(members.size * ENTRIES_PER_ITEM, MOST_PASSED);
    for await (const entry of entries) {
      if (left.delete(entry.key.pk)) {
        position = entry.position;
        yield entry;
      } else allowance--;
      if (allowance === 0 || left.size === 0) break;
    }
    if (allowance > 0) return;
  }
  for (const key of left.values()) yield { position, key };
}

/** Holds each session back until no lead that is still unread could come before it. */
async function* inExactOrder(
  table: Table,
  leads: AsyncIterator<Lead>,
  { after = "", readSize }: Reading,
): AsyncGenerator<Entry[], void> {
  const held: Entry[] = [];
  let next = await leads.next();
  while (!next.done) {
    const batch: Lead[] = [];
    // The more are held back, the more there probably are to come.
    const size = Math.max(readSize, Math.min(held.length, 100));
    for (; !next.done && batch.length < size; next = await leads.next()) batch.push(next.value);
    const items = await table.getMany(batch.map(({ key }) => key));
    batch.forEach(({ position: filed }, at) => {
      const item = items[at];
      const head = item && headOrDamage(item);
      const exact = !head || head instanceof Damage ? filed : listPosition(head.updatedAt, head.id);
      // A session that has outrun its entry stays where the entry is, so positions never go back.
      const hasOutrun = exact < filed;
      if (exact > after) held.push({ position: hasOutrun ? filed : exact, item });
    });
    held.sort((a, b) => (a.position < b.position ? -1 : 1));
    const unread = next.done ? undefined : next.value.position;
    const unsure = unread === undefined ? -1 : held.findIndex((one) => one.position >= unread);
    yield held.splice(0, unsure === -1 ? held.length : unsure);
  }
}

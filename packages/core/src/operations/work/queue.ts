// Reads an agent type's queues. No read grows with the sessions that are not due.

import { collect } from "../../common/collections.ts";
import { randomId, shortHash } from "../../common/ids.ts";
import {
  decodeQueueEntry,
  ownLaterPartition,
  type Queue,
  type QueueEntry,
  tenantPosition,
  timePosition,
} from "../../items/sessions/queue-entry.ts";
import type { Query } from "../../table/expressions.ts";
import type { Table } from "../../table/table.ts";

/** Sorts after every key that starts with what it is added to. */
export const PAST = "~";
/** About 15 read units. */
const SCOUTED_ENTRIES = 1000;

export interface Look {
  queue: Queue;
  /** Left out for every tenant. */
  organizationId: string | undefined;
  /** How many entries to read of one tenant, and how many tenants to find. */
  size: number;
  isEventual: boolean;
}

export async function readEntries(table: Table, query: Query, size: number): Promise<QueueEntry[]> {
  return (await collect(table.query({ ...query, pageSize: size }), size)).map(decodeQueueEntry);
}

/** A place among the tenants, for an instance that has served none. */
export function anyTenantPosition(): string {
  return shortHash(randomId(8));
}

/** The oldest due entries of the tenants that follow `lastServed`, however many any one has. */
export async function readDue(
  table: Table,
  look: Look,
  lastServed: string,
  tenants: number,
): Promise<QueueEntry[]> {
  const { queue, organizationId, size, isEventual } = look;
  const between = (from: string, to: string): Promise<QueueEntry[]> =>
    readEntries(
      table,
      {
        partition: queue.duePartition,
        from: queue.prefix + from,
        to: queue.prefix + to,
        isEventual,
      },
      size,
    );
  const own = organizationId === undefined ? "" : tenantPosition(organizationId);
  const first = await between(own, own + PAST);
  if (own !== "" || first.length < size) return first;

  const entries: QueueEntry[] = [];
  const seen = new Set<string>();
  for (const [start, end] of [
    [lastServed + PAST, PAST],
    ["", lastServed + PAST],
  ] as const) {
    for (let from = start; from < end && seen.size < tenants; ) {
      const page = await between(from, end);
      for (const entry of page) seen.add(entry.organizationId);
      entries.push(...page);
      const last = page.at(-1);
      from = last && page.length === size ? tenantPosition(last.organizationId) + PAST : end;
    }
  }
  return entries;
}

/** The timers and the leases that had ended by `now`, as they were filed, oldest first. */
export function readRipe(
  table: Table,
  { queue, organizationId, size, isEventual }: Look,
  now: number,
): Promise<QueueEntry[]> {
  const to = timePosition(now) + PAST;
  const query: Query =
    organizationId === undefined
      ? { partition: queue.laterPartition, from: queue.prefix, to: queue.prefix + to, isEventual }
      : { index: "byOwner", partition: ownLaterPartition(queue, organizationId), to };
  return readEntries(table, query, size);
}

/**
 * One ended timer of each tenant that has none in `page`, from a long stretch after `position`.
 * The position that it returns is "" at the end, to start again.
 */
export async function scoutRipe(
  table: Table,
  { queue, size }: Look,
  now: number,
  page: QueueEntry[],
  position: string = "",
): Promise<{ entries: QueueEntry[]; position: string }> {
  const to = queue.prefix + timePosition(now) + PAST;
  const pageEnd = page.at(-1)?.sk ?? queue.prefix;
  const from = position > pageEnd && position < to ? position : pageEnd;
  const query = { partition: queue.laterPartition, from, to, isEventual: true };
  const stretch = await readEntries(table, query, SCOUTED_ENTRIES);
  const seen = new Set(page.map((entry) => entry.organizationId));
  const entries: QueueEntry[] = [];
  for (const entry of stretch) {
    if (!seen.has(entry.organizationId)) entries.push(entry);
    seen.add(entry.organizationId);
    if (entries.length === size) return { entries, position: entry.sk };
  }
  return { entries, position: stretch[SCOUTED_ENTRIES - 1]?.sk ?? "" };
}

/** One from each list, then a second from each, and so on. */
export function interleave<T>(lists: T[][]): T[] {
  const longest = Math.max(0, ...lists.map((list) => list.length));
  return Array.from({ length: longest }, (_, round) =>
    lists.flatMap((list) => list.slice(round, round + 1)),
  ).flat();
}

/** Each tenant's oldest, starting with the one after `lastServed`, then each one's next. */
export function inFairOrder(entries: QueueEntry[], lastServed: string): QueueEntry[] {
  const byTenant = new Map<string, QueueEntry[]>();
  for (const entry of entries.toSorted((a, b) => a.at - b.at)) {
    const position = tenantPosition(entry.organizationId);
    const turn = `${position > lastServed ? 0 : 1}${position}`;
    byTenant.set(turn, [...(byTenant.get(turn) ?? []), entry]);
  }
  return interleave([...byTenant.keys()].sort().map((turn) => byTenant.get(turn) ?? []));
}

// What is done about one entry of a queue. The entry holds the count of calls and the time of the
// next, so any number of dispatchers and of repeated messages make one series of calls.

import { hasCode } from "@belay/protocol";
import type { StoredEndpoint } from "../../items/endpoint.ts";
import { decodeQueueEntry, type QueueEntry, queueItem } from "../../items/sessions/queue-entry.ts";
import { requireNotErased } from "../../operations/access/tombstones.ts";
import { dropIfStray, refile } from "../../operations/work/take.ts";
import type { Item } from "../../table/items.ts";
import type { Context, FiledSession } from "../../writing/context.ts";

const FIRST_WAIT_MS = 2000;
const LONGEST_WAIT_MS = 300_000;
/** After this many calls, the entry is checked against its session. */
const DOUBTFUL_CALLS = 3;

/** A reason to look at an entry. It is void once the entry has gone, or has another `callAt`. */
export interface Visit extends FiledSession {
  callAt?: number | undefined;
}

export function timeOf({ at, callAt = 0 }: Visit): number {
  return Math.max(at, callAt);
}

export function entryKey(visit: Visit, isDue: boolean): Item {
  return queueItem({ ...visit, id: visit.sessionId }, [visit.at, isDue]);
}

/** Setting an endpoint again ends the backoff of the calls before it. */
export function isCallable(entry: QueueEntry, endpoint: StoredEndpoint, now: number): boolean {
  return entry.callAt <= now || entry.endpointAt < endpoint.updatedAt;
}

async function isErased(context: Context, organizationId: string): Promise<boolean> {
  try {
    await requireNotErased(context, organizationId);
    return false;
  } catch (error) {
    if (hasCode(error, "forbidden")) return true;
    throw error;
  }
}

/** Files a timer that has ended as due, and a renewed lease for its new end. Gives what it filed. */
export async function settle(context: Context, entry: QueueEntry): Promise<Visit[]> {
  const { organizationId } = entry;
  const filed: Visit[] = [];
  if (await isErased(context, organizationId)) {
    await dropIfStray(context, entry);
    return filed;
  }
  const onFiled = (one: Visit): void => void filed.push(one);
  await refile({ ...context, onFiled, organizationId, keyId: "dispatcher" }, entry);
  return filed;
}

/** Wins the right to make the next call, and gives the visit that follows it. */
export async function countCall(
  context: Context,
  visit: Visit,
  item: Item,
  endpoint: StoredEndpoint,
): Promise<Visit | undefined> {
  const entry = decodeQueueEntry(item);
  if (await isErased(context, entry.organizationId)) return undefined;
  const made = entry.endpointAt < endpoint.updatedAt ? 0 : entry.calls;
  if (made >= DOUBTFUL_CALLS) await settle(context, entry);
  const waitMs = Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** made) * (1 - Math.random() / 4);
  const callAt = context.now() + Math.round(waitMs);
  const key = { ...item, calls: made + 1, callAt, endpointAt: endpoint.updatedAt };
  const condition = item.callAt === undefined ? "present" : { callAt: entry.callAt };
  const rejection = await context.table.transact([{ action: "put", key, if: condition }]);
  const [found] = rejection?.found.values() ?? [];
  const isWon = !rejection || (rejection.mayHaveLanded && found?.callAt === callAt);
  return isWon ? { ...visit, callAt } : undefined;
}

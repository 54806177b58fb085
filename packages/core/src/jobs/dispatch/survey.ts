// Finds in the table what needs a visit, in a bounded number of reads whatever the backlog.

import type { StoredEndpoint } from "../../items/endpoint.ts";
import { type QueueEntry, queueOf, tenantPosition } from "../../items/sessions/queue-entry.ts";
import { inFairOrder, readDue, readEntries, readRipe } from "../../operations/work/queue.ts";
import { keyText } from "../../table/items.ts";
import type { Context } from "../../writing/context.ts";
import { isCallable, type Visit } from "./visit.ts";

const OF_EACH_TENANT = 20;
const TENANTS = 10;

/** Where an agent type's last survey stopped: among the tenants, and in the whole queue. */
export interface Bookmark {
  tenant: string;
  entry?: string | undefined;
}

export interface Reach {
  /** Timers and leases that end within this time count too. */
  aheadMs: number;
  /** The most to read of them, and of a backlog beyond each tenant's oldest. */
  size: number;
}

export async function survey(
  { table, now }: Context,
  endpoint: StoredEndpoint,
  bookmark: Bookmark,
  { aheadMs, size }: Reach,
): Promise<Visit[]> {
  const { agentType } = endpoint;
  const queue = queueOf(agentType);
  const look = { queue, organizationId: undefined, size: OF_EACH_TENANT, isEventual: true };
  const lastServed = bookmark.tenant;
  const [oldest, ripe] = await Promise.all([
    readDue(table, look, lastServed, TENANTS),
    readRipe(table, { ...look, size }, now() + aheadMs),
  ]);
  let rest: QueueEntry[] = [];
  if (oldest.length >= OF_EACH_TENANT) {
    bookmark.tenant = tenantPosition((oldest.at(-1) as QueueEntry).organizationId);
    // The oldest may be in backoff, so each survey also reads on through those behind them.
    const { duePartition: partition, prefix } = queue;
    const query = { partition, prefix, after: bookmark.entry, isEventual: true };
    rest = await readEntries(table, query, size);
    bookmark.entry = rest[size - 1]?.sk;
  }
  const due = new Map([...oldest, ...rest].map((entry) => [keyText(entry), entry]));
  const callable = [...due.values()].filter((entry) => isCallable(entry, endpoint, now()));
  return inFairOrder([...callable, ...ripe], lastServed).map(
    ({ organizationId, sessionId, at, callAt }) => ({
      organizationId,
      sessionId,
      agentType,
      at,
      callAt,
    }),
  );
}

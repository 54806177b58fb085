// How long due work has gone unclaimed, for the operator's alarm.

import type { QueueEntry } from "../../items/sessions/queue-entry.ts";
import { headOrDamage } from "../../operations/sessions/damaged.ts";
import { PAST, readEntries } from "../../operations/work/queue.ts";
import { QUEUE_SHARDS, queuePartition, sessionKey } from "../../table/layout.ts";
import { Damage } from "../../table/values/damage.ts";
import type { Context } from "../../writing/context.ts";
import { settle } from "./visit.ts";

const PAGE = 20;
const MOST_PAGES = 50;

/** The first entries of each run of keys that share their first `parts` parts. */
async function headsOf(
  { table }: Context,
  partition: string,
  parts: number,
): Promise<QueueEntry[]> {
  const entries: QueueEntry[] = [];
  for (let pages = 0, from = ""; pages < MOST_PAGES; pages++) {
    const page = await readEntries(table, { partition, from, isEventual: true }, PAGE);
    entries.push(...page);
    const last = page[PAGE - 1];
    if (!last) break;
    from = `${last.sk.split("#", parts).join("#")}#${PAST}`;
  }
  return entries;
}

export interface LongestDue {
  seconds: number;
  organizationId?: string;
  agentType?: string | undefined;
}

/** Workers and dispatchers have had this long to see to an entry themselves. */
const OVERLOOKED_MS = 60_000;

/** The session that has waited longest for a claim, of any agent type, with an endpoint or not. */
export async function longestDue(context: Context): Promise<LongestDue> {
  const shards = Array.from({ length: QUEUE_SHARDS }, async (_, shard) => {
    // Only its session tells a lease that has lapsed from one that was renewed.
    for (const entry of await headsOf(context, queuePartition("later", shard), 1)) {
      if (entry.at > context.now() - OVERLOOKED_MS) continue;
      await settle(context, entry).catch((error) =>
        context.warn("A due session was passed over", error),
      );
    }
    return headsOf(context, queuePartition("due", shard), 3);
  });
  const [oldest] = (await Promise.all(shards)).flat().sort((a, b) => a.at - b.at);
  if (!oldest) return { seconds: 0 };
  const { organizationId, sessionId, at } = oldest;
  const item = await context.table.get(sessionKey(organizationId, sessionId));
  if (!item) await settle(context, oldest);
  const seconds = Math.max(0, Math.round((context.now() - at) / 1000));
  const head = item && headOrDamage(item);
  const agentType = head instanceof Damage ? undefined : head?.agentType;
  return { seconds, organizationId, agentType };
}

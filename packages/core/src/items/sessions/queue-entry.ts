// A session's entry in a queue.
//
// An agent type has two queues. What is due lies by tenant and then by time, so that a claim can
// step from one tenant to the next. What is not due yet, and each lease, lies by time.

import { shardOf, shortHash } from "../../common/ids.ts";
import type { Change } from "../../table/change.ts";
import type { Item } from "../../table/items.ts";
import { QUEUE_SHARDS, queuePartition, sortable } from "../../table/layout.ts";
import type { Filing, SessionHead } from "./session.ts";

export interface Queue {
  /** What its sort keys start with. */
  prefix: string;
  duePartition: string;
  laterPartition: string;
}

export interface QueueEntry {
  pk: string;
  sk: string;
  organizationId: string;
  sessionId: string;
  at: number;
  /** Calls made to an endpoint for it, when the next is due, and when that endpoint was set. */
  calls: number;
  callAt: number;
  endpointAt: number;
}

const TIME_DIGITS = 15;

export function queueOf(agentType: string): Queue {
  const hash = shortHash(agentType);
  const shard = shardOf(hash, QUEUE_SHARDS);
  return {
    prefix: `${hash}#`,
    duePartition: queuePartition("due", shard),
    laterPartition: queuePartition("later", shard),
  };
}

/** Hashed first, so that a random place in the queue is as likely to lie before any tenant. */
export function tenantPosition(organizationId: string): string {
  return `${shortHash(organizationId).slice(0, 6)}#${organizationId}#`;
}

export function timePosition(at: number): string {
  return sortable(at, TIME_DIGITS);
}

/** The partition of `byOwner` with one tenant's entries of a queue's later ones. */
export function ownLaterPartition({ prefix }: Queue, organizationId: string): string {
  return `W#${prefix}${organizationId}`;
}

export function queueItem(
  session: Pick<SessionHead, "organizationId" | "id" | "agentType">,
  [at, isDue]: Filing,
): Item {
  const { organizationId, id } = session;
  const queue = queueOf(session.agentType);
  const [tenant, time] = [tenantPosition(organizationId), timePosition(at)];
  if (isDue)
    return { pk: queue.duePartition, sk: `${queue.prefix}${tenant}${time}#${id}`, callAt: 0 };
  const own = ownLaterPartition(queue, organizationId);
  return { pk: queue.laterPartition, sk: `${queue.prefix}${time}#${tenant}${id}`, own, cs: time };
}

export function decodeQueueEntry(item: Item): QueueEntry {
  const { pk, sk, calls = 0, callAt = 0, endpointAt = 0 } = item as Item & Partial<QueueEntry>;
  const [, first, second, third, sessionId = ""] = sk.split("#");
  const [organizationId = "", time] =
    first?.length === TIME_DIGITS ? [third, first] : [second, third];
  return { pk, sk, organizationId, sessionId, at: Number(time), calls, callAt, endpointAt };
}

export function isSameFiling(a: Filing | null | undefined, b: Filing | null | undefined): boolean {
  return a?.[0] === b?.[0] && a?.[1] === b?.[1];
}

export function moveQueueEntry(
  change: Change,
  session: SessionHead,
  from: Filing | null | undefined,
  to: Filing | null | undefined,
): void {
  if (isSameFiling(from, to)) return;
  if (from) change.delete(queueItem(session, from));
  if (to) change.put(queueItem(session, to));
}

// Erases an organization in two passes. The first starts at once. The last starts when no
// instance can still write for it, and takes whatever the first missed. Only the tombstone stays.

import { headToErase, revisionCondition } from "../items/sessions/item.ts";
import { isDraft } from "../items/sessions/session.ts";
import {
  decodeTicket,
  type ErasureTicket,
  isMemoryTicket,
  SETTLE_MS,
  ticketItem,
} from "../items/tickets.ts";
import { eraKey, tokenKey } from "../items/user.ts";
import { keyEntries } from "../operations/access/api-keys.ts";
import { purgeOrganizationMemory, sweepMemoryTicket } from "../operations/memory/sweep.ts";
import { Change } from "../table/change.ts";
import type { Item } from "../table/items.ts";
import {
  homeOf,
  ownerPartitions,
  partitionsUnder,
  ratePartition,
  sessionKey,
  tombstoneKey,
} from "../table/layout.ts";
import { allDone, beginSweep, purge, type Sweep } from "../table/purge.ts";
import { LONG_WORK_MS } from "../table/table.ts";
import { ACCESS_CACHE_MS } from "../writing/access-cache.ts";
import type { Context } from "../writing/context.ts";
import { forgetSession } from "../writing/load.ts";
import { eraseOrganizationArchives } from "./archive-erasure.ts";
import { removalOf } from "./session-removal.ts";

interface Pass {
  context: Context;
  sweep: Sweep;
  organizationId: string;
  /** From this time on, nothing can write for the organization. */
  quietAt: number;
  isLast: boolean;
}

/**
 * Erases each item that the index has for the organization. Returns false if time ran out.
 * One that fails is thrown only after the others have had their turn.
 */
async function eraseOwned(
  pass: Pass,
  kind: "session" | "ticket",
  erase: (pass: Pass, item: Item) => Promise<boolean>,
): Promise<boolean> {
  const { table } = pass.context;
  const shards = ownerPartitions(kind, pass.organizationId).map(async (partition) => {
    const failures: unknown[] = [];
    for await (const entry of table.query({ index: "byOwner", partition, pageSize: 100 })) {
      if (!pass.sweep.hasTime()) return false;
      try {
        const item = await table.get(entry);
        if (item && !(await erase(pass, item))) return false;
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return true;
  });
  return allDone(shards);
}

async function eraseSession(pass: Pass, item: Item): Promise<boolean> {
  const { context, sweep, organizationId, quietAt, isLast } = pass;
  const head = headToErase(item);
  // The item goes last, so that an interrupted pass finds the session again.
  if (!(await purge(context.table, partitionsUnder(homeOf(head)), sweep))) return false;
  const change = removalOf(head, head.work ? revisionCondition(head) : { uid: head.uid });
  if (!isLast)
    change.put(ticketItem({ kind: "remains", organizationId, uid: head.uid, due: quietAt }));
  if (await change.send(context)) {
    // Even in the last pass it can be written: cleanup wakes parents and cancels children.
    const current = await context.table.get(item);
    return !current || (sweep.hasTime() && eraseSession(pass, current));
  }
  forgetSession(context, head);
  sweep.sessionsDeleted++;
  sweep.itemsDeleted++;
  return true;
}

/** Tickets lead to what no index lists: drafts, users' items, and the remains of what was deleted. */
async function eraseTicket({ context, sweep }: Pass, item: Item): Promise<boolean> {
  const { table } = context;
  const ticket = decodeTicket(item);
  // An archive's ticket has to wait for files in flight, and then removes itself.
  if (ticket.kind === "erasure" || ticket.kind === "archive") return true;
  if (isMemoryTicket(ticket)) return sweepMemoryTicket(context, ticket, sweep);
  if ("uid" in ticket && !(await purge(table, partitionsUnder(homeOf(ticket)), sweep)))
    return false;
  if (ticket.kind === "session" && isDraft(ticket))
    await table.deleteMany([sessionKey(ticket.organizationId, ticket.id)]);
  if (ticket.kind === "token") await table.deleteMany([tokenKey(ticket)]);
  if (ticket.kind === "userErasure") await table.deleteMany([eraKey(ticket.user)]);
  await table.deleteMany([item]);
  return true;
}

async function runPass(pass: Pass): Promise<boolean> {
  const { context, organizationId, sweep } = pass;
  for await (const entry of keyEntries(context, organizationId)) {
    await context.table.deleteMany([entry]);
    context.instance.keys.set(entry.pk.slice(entry.pk.indexOf("#") + 1), null, context.now());
  }
  return (
    (await eraseOwned(pass, "session", eraseSession)) &&
    (await purgeOrganizationMemory(context.table, organizationId, pass.isLast, sweep)) &&
    (await purge(
      context.table,
      [
        ...ownerPartitions("receipt", organizationId),
        ...ownerPartitions("userRate", organizationId),
        ratePartition(organizationId),
      ],
      sweep,
    )) &&
    (!pass.isLast || (await eraseOwned(pass, "ticket", eraseTicket))) &&
    (await eraseOrganizationArchives(context, organizationId, sweep))
  );
}

export async function sweepOrganization(
  context: Context,
  { organizationId }: ErasureTicket,
  sweep: Sweep,
): Promise<boolean> {
  const tombstone = await context.table.get(tombstoneKey(organizationId));
  // An operator has removed the tombstone, to let the id be used again.
  if (!tombstone) return true;
  const quietAt = tombstone.quietAt as number;
  return runPass({ context, sweep, organizationId, quietAt, isLast: context.now() >= quietAt });
}

export async function eraseOrganization(
  context: Context,
  organizationId: string,
): Promise<{ done: boolean }> {
  const { table } = context;
  const now = context.now();
  const ticketsOf = ({ erasedAt, quietAt }: Item): ErasureTicket[] =>
    [erasedAt, quietAt].map((due) => ({ kind: "erasure", organizationId, due: due as number }));

  const fresh = {
    ...tombstoneKey(organizationId),
    erasedAt: now,
    quietAt: now + ACCESS_CACHE_MS + SETTLE_MS,
  };
  const change = new Change("");
  change.put(fresh, "absent");
  for (const ticket of ticketsOf(fresh)) change.put(ticketItem(ticket));
  const [tombstone = fresh] = (await change.send(context))?.found.values() ?? [];
  context.instance.erased.set(organizationId, true, now);

  const quietAt = tombstone.quietAt as number;
  const isLast = now >= quietAt;
  const sweep = beginSweep(table, LONG_WORK_MS);
  if (!(await runPass({ context, sweep, organizationId, quietAt, isLast }))) return { done: false };
  await table.deleteMany(
    ticketsOf(tombstone)
      .filter(({ due }) => due <= now)
      .map(ticketItem),
  );
  return { done: isLast };
}

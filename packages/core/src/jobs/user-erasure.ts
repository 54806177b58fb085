// Erases what a user had before an era: sessions with their children, drafts, archives and tokens.
// Passes repeat until one that starts after every earlier request has ended finds nothing.

import { LIMITS } from "@belay/protocol";
import { chunked, collect, inBatches } from "../common/collections.ts";
import { discardArchive } from "../items/archive.ts";
import { headToErase, revisionCondition } from "../items/sessions/item.ts";
import { draftsPartition } from "../items/sessions/lanes.ts";
import {
  SETTLE_MS,
  type SessionTicket,
  ticketItem,
  type UserErasureTicket,
} from "../items/tickets.ts";
import {
  decodeToken,
  eraKey,
  TOKEN_PREFIX,
  tokenTicket,
  userHash,
  userPartition,
} from "../items/user.ts";
import { deletionTicket } from "../operations/sessions/delete.ts";
import { sweepSession } from "../operations/sessions/sweep.ts";
import { Change } from "../table/change.ts";
import type { Key } from "../table/items.ts";
import { tombstoneKey, userCounters } from "../table/layout.ts";
import { allDone, beginSweep, type Sweep } from "../table/purge.ts";
import { LONG_WORK_MS } from "../table/table.ts";
import type { Context, Tenant } from "../writing/context.ts";
import { forgetSession } from "../writing/load.ts";
import { type Idempotency, organizationReceipt } from "../writing/receipts.ts";
import { readEra } from "../writing/users.ts";
import { eraseUserArchives } from "./archive-erasure.ts";
import { removalOf } from "./session-removal.ts";

const SESSIONS_AT_ONCE = 8;
/** The mark of an erasure stays until every token from before it has expired. */
const MARK_MS = LIMITS.tokenSeconds * 1000 + SETTLE_MS;

/** Gives the ticket that it filed to purge the session's home, if the session was this erasure's. */
async function removeSession(
  context: Context,
  { user, era }: UserErasureTicket,
  key: Key,
): Promise<SessionTicket | undefined> {
  const backoff = context.table.backoff();
  for (; ; await backoff.wait()) {
    const item = await context.table.get(key);
    // The index trails, and the id may be another user's by now.
    if (!item || (item.usr !== user && item.usr !== draftsPartition(user))) return undefined;
    const head = headToErase(item);
    if ((head.userEra ?? 0) >= era) return undefined;
    const ticket = deletionTicket(head, context.now());
    const change = removalOf(head, revisionCondition(head));
    if (head.isSealed) discardArchive(change, head, ticket.due);
    change.put(ticketItem(ticket));
    if (await change.send(context)) continue;
    forgetSession(context, head);
    return ticket;
  }
}

/** Every item goes before any is purged, so that all are out of sight soon. Nothing if time ran out. */
async function removeSessions(
  context: Context,
  erasure: UserErasureTicket,
  sweep: Sweep,
): Promise<SessionTicket[] | undefined> {
  const tickets: SessionTicket[] = [];
  async function remove(key: Key): Promise<boolean> {
    const ticket = await removeSession(context, erasure, key);
    if (!ticket) return true;
    tickets.push(ticket);
    sweep.sessionsDeleted++;
    sweep.itemsDeleted++;
    return true;
  }
  // Drafts first, since one can become a session meanwhile.
  for (const partition of [draftsPartition(erasure.user), erasure.user]) {
    const entries = context.table.query({ index: "byUser", partition, pageSize: 100 });
    for await (const batch of inBatches(entries, SESSIONS_AT_ONCE)) {
      if (!sweep.hasTime()) return undefined;
      await allDone(batch.map(remove));
    }
  }
  return tickets;
}

async function removeTokens(
  { table }: Context,
  { organizationId, user, era }: UserErasureTicket,
  sweep: Sweep,
): Promise<boolean> {
  for await (const item of table.query({ partition: userPartition(user), prefix: TOKEN_PREFIX })) {
    if (!sweep.hasTime()) return false;
    const token = decodeToken(item);
    if (token.era >= era) continue;
    await table.deleteMany([item]);
    await table.deleteMany([ticketItem(tokenTicket(token, item.sk.slice(TOKEN_PREFIX.length)))]);
    sweep.itemsDeleted++;
  }
  await table.deleteMany(await collect(table.query(userCounters(organizationId, user))));
  return true;
}

/** One pass. Returns whether the ticket is dealt with, and then any later pass has its own. */
export async function sweepUser(
  context: Context,
  erasure: UserErasureTicket,
  sweep: Sweep,
): Promise<boolean> {
  const { table } = context;
  const { user, era } = erasure;
  const startedAt = context.now();
  const removed = await removeSessions(context, erasure, sweep);
  if (!removed || !(await removeTokens(context, erasure, sweep))) return false;
  for (const batch of chunked(removed, SESSIONS_AT_ONCE)) {
    if (!(await allDone(batch.map((ticket) => sweepSession(context, ticket, sweep))))) return false;
  }
  if (!(await eraseUserArchives(context, erasure, sweep))) return false;

  if (await table.get(tombstoneKey(erasure.organizationId))) {
    // The organization's erasure takes the rest, and its last pass could miss a ticket filed now.
    await table.deleteMany([eraKey(user)]);
  } else if (removed.length > 0 || erasure.due <= era) {
    // Requests may have been under way beside the first pass, or beside one that found a session.
    const due = Math.max(context.now(), erasure.due) + SETTLE_MS;
    await table.transact([{ action: "put", key: ticketItem({ ...erasure, due }) }]);
  } else if (startedAt < era + MARK_MS) {
    await table.transact([{ action: "put", key: ticketItem({ ...erasure, due: era + MARK_MS }) }]);
  } else {
    await table.transact([{ action: "delete", key: eraKey(user), if: { era } }]);
  }
  return true;
}

/** Ends the user's tokens and files the rest, in one transaction. A repeat gives the first one's ticket. */
async function beginEra(
  tenant: Tenant,
  user: string,
  idempotency: Idempotency | undefined,
): Promise<UserErasureTicket> {
  const { organizationId } = tenant;
  const backoff = tenant.table.backoff();
  for (; ; await backoff.wait()) {
    const before = await readEra(tenant, user);
    const receipt = await organizationReceipt<UserErasureTicket>(tenant, idempotency);
    if (receipt.made) return receipt.made;
    const due = tenant.now();
    // A count, which starts from the clock so that it still rises after the mark has been removed.
    const era = Math.max(before + 1, due);
    const ticket: UserErasureTicket = { kind: "userErasure", organizationId, user, era, due };
    const change = new Change("");
    change.put({ ...eraKey(user), era }, before ? { era: before } : "absent");
    change.put(ticketItem(ticket));
    receipt.record(change, ticket);
    if (await change.send(tenant)) continue;
    tenant.instance.eras.set(user, era, due);
    return ticket;
  }
}

export async function eraseUser(
  tenant: Tenant,
  userId: string,
  idempotency?: Idempotency,
): Promise<{ done: boolean }> {
  const ticket = await beginEra(tenant, userHash(tenant.organizationId, userId), idempotency);
  const done = await sweepUser(tenant, ticket, beginSweep(tenant.table, LONG_WORK_MS));
  if (done) await tenant.table.deleteMany([ticketItem(ticket)]);
  return { done };
}

// Looks, once a day, at a turn's stream that no worker has closed: its turn may have ended without one.

import { CLOSED_STREAM_SECONDS, turnStreamName } from "@belay/protocol";
import { isOver, standingOf } from "../../items/sessions/turn-standing.ts";
import { entryKey, NO_DATA, streamPlace } from "../../items/streams/entry.ts";
import { type TurnStreamTicket, ticketItem } from "../../items/tickets.ts";
import { homeOf } from "../../table/layout.ts";
import { withTicket } from "../../table/purge.ts";
import type { Context, Tenant } from "../../writing/context.ts";
import { loadSession } from "../../writing/load.ts";
import { unlessGone } from "../sessions/gone.ts";
import { appendToStream, deleteStream } from "./write.ts";

const KEPT_MS = CLOSED_STREAM_SECONDS * 1000;

/** Gives when to look again, if ever. */
async function settle(tenant: Tenant, ticket: TurnStreamTicket): Promise<number | undefined> {
  const { id, uid, turn } = ticket;
  const name = turnStreamName(turn);
  const session = await loadSession(tenant, id);
  const now = tenant.now();
  const standing = standingOf(session, turn, now);
  if (session.uid !== uid || standing.type === "none") return undefined;
  if (!isOver(standing)) return now + KEPT_MS;
  // An operator may retry it, so it stays open for as long as it is kept.
  if (session.status === "failed" && standing.type === "end") {
    if (now < session.updatedAt + KEPT_MS) return session.updatedAt + KEPT_MS;
    await deleteStream(tenant, id, name);
  } else
    await appendToStream(tenant, id, name, { contentType: undefined, body: NO_DATA, closes: true });
  return undefined;
}

export async function sweepTurnStream(context: Context, ticket: TurnStreamTicket): Promise<true> {
  const { organizationId, turn, position, attempt } = ticket;
  const place = streamPlace(homeOf(ticket), turnStreamName(turn));
  const first = await context.table.get(entryKey(place, position));
  if (first?.at !== attempt) return true;
  const tenant = { keyId: "belay", ...context, organizationId };
  const due = await settle(tenant, ticket).catch(unlessGone);
  if (due === undefined) return true;
  const next = ticketItem({ ...ticket, due });
  await context.table.transact([
    { action: "delete", key: ticketItem(ticket), if: "present" },
    { action: "put", key: withTicket(first, next), if: { at: attempt } },
    { action: "put", key: next },
  ]);
  return true;
}

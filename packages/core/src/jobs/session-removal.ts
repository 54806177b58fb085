import { moveTicket } from "../items/sessions/item.ts";
import { moveQueueEntry } from "../items/sessions/queue-entry.ts";
import type { SessionHead } from "../items/sessions/session.ts";
import { Change } from "../table/change.ts";
import type { Condition } from "../table/items.ts";
import { homeOf, sessionKey } from "../table/layout.ts";

/**
 * Removes a session's item, ticket and queue entry, for an erasure. Unlike a delete it wakes no
 * parent, which has the same owner and is erased too.
 */
export function removalOf(session: SessionHead, condition: Condition): Change {
  const change = new Change(homeOf(session));
  change.delete(sessionKey(session.organizationId, session.id), condition);
  moveTicket(change, session, session.ticketDue, null);
  moveQueueEntry(change, session, session.work?.filed, null);
  return change;
}

// A session's write, with all that it means for workers: its place in a queue, and its parent's.

import { childItem } from "../items/child.ts";
import { isExpired } from "../items/sessions/expiry.ts";
import { putSession } from "../items/sessions/item.ts";
import { isSameFiling, moveQueueEntry } from "../items/sessions/queue-entry.ts";
import type { Session, SessionHead } from "../items/sessions/session.ts";
import { isFinished, settled, woken } from "../items/sessions/waking.ts";
import type { Change } from "../table/change.ts";
import type { Condition } from "../table/items.ts";
import { homeOf, sessionKey } from "../table/layout.ts";
import type { Context } from "./context.ts";
import { decodeSession, rememberSession } from "./load.ts";

/** As `putSession`. `change` may be another session's. */
export async function storeSession(
  context: Context,
  change: Change,
  decided: Session,
  previous: Session | undefined,
  condition?: Condition,
): Promise<Session> {
  const next = putSession(
    change.at(homeOf(decided)),
    settled(decided, context.now()),
    previous,
    condition,
  );
  if (previous && isFinished(next) && !isFinished(previous))
    await wakeParent(context, change, next);
  change.onCommit(() => {
    rememberSession(context, next);
    const filed = next.work?.filed;
    if (!filed || isSameFiling(filed, previous?.work?.filed)) return;
    const { organizationId, id: sessionId, agentType } = next;
    if (filed[1]) context.instance.claims.ring(agentType);
    context.onFiled?.({ organizationId, sessionId, agentType, at: filed[0] });
  });
  return next;
}

/** Goes with the removal of a session's item, or with its sealing if that comes first. */
export async function withdrawSession(
  context: Context,
  change: Change,
  session: SessionHead,
): Promise<void> {
  if (session.isSealed) return;
  moveQueueEntry(change, session, session.work?.filed, null);
  if (!isFinished(session)) await wakeParent(context, change, session);
}

async function wakeParent(context: Context, change: Change, child: SessionHead): Promise<void> {
  if (!child.parent) return;
  const { id, uid, turn } = child.parent;
  const item = await context.table.get(sessionKey(child.organizationId, id));
  if (item?.uid !== uid) return;
  const parent = await decodeSession(context, item);
  const now = context.now();
  const isListening =
    parent.work?.isOpen && parent.work.turn === turn && parent.status !== "completed";
  if (!isListening || isExpired(parent, now)) return;
  change.put(childItem(homeOf(parent), turn, child.id, now));
  await storeSession(context, change, woken(parent, "child", now), parent);
}

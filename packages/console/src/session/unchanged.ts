// A dialog acts on what it was opened for. Where a route takes no condition, that is read just before.

import type { Routes, TurnState } from "@belay/client";
import type { Session } from "./history.ts";

/** An id is free again after a delete, and versions then start over. */
export async function requireSameSession(api: Routes<true>, { id, uid }: Session): Promise<void> {
  if ((await api.sessions.summary(id)).uid === uid) return;
  throw new Error("Another session has taken this id since this was opened, so nothing was done.");
}

export async function currentTurn(api: Routes<true>, session: Session): Promise<TurnState> {
  await requireSameSession(api, session);
  return api.turns.get(session.id);
}

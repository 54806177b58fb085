// Events keep their places, types and times. A prune only takes text out of them.

import { RawJson } from "@belay/protocol";
import { decodeEvent, readEvents } from "../../../items/event.ts";
import type { Item } from "../../../table/items.ts";
import { homeOf } from "../../../table/layout.ts";
import { type Blob, withValues } from "../../../table/values/blobs.ts";
import { changeEach, type Pruning, where } from "./pruning.ts";

const isOfTurn = (event: Item): boolean => decodeEvent(event).type.startsWith("session.turn_");

/** What was thrown can quote the turn's message, so only its code stays. */
function withBareError(data: RawJson, lastTurn: number): RawJson {
  const facts = Object(data.parse()) as { turn?: number; error?: { code?: unknown } };
  if (!facts.error || (facts.turn ?? 0) > lastTurn) return data;
  const { code } = facts.error;
  return RawJson.of({ ...facts, error: typeof code === "string" ? { code } : {} });
}

export async function emptyEvents(pruning: Pruning, keepEvents: boolean): Promise<boolean> {
  const { tenant, session } = pruning;
  const { lastEnd = 0, droppedMessages = 0 } = session.work ?? {};
  if (keepEvents && lastEnd === 0) return true;
  const home = homeOf(session);
  const replacements = new Map<string, RawJson>();

  async function* wordy(): AsyncGenerator<Item, void> {
    const events = where(readEvents(tenant.table, home, 0), (one) => !keepEvents || isOfTurn(one));
    for await (const [event, data] of withValues(tenant.table, home, events)) {
      const bare = keepEvents ? withBareError(data, droppedMessages) : RawJson.NULL;
      if (bare.text === data.text) continue;
      replacements.set(event.sk, bare);
      yield event;
    }
  }
  return changeEach(pruning, wordy(), ({ change }, events) => {
    for (const event of events) {
      const data = replacements.get(event.sk) as RawJson;
      change.put({ ...event, size: data.bytes.length, blob: change.storeValue(data) });
      change.free(event.blob as Blob);
    }
  });
}

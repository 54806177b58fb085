// A turn's stream stores only what its steps wrote. Its waits and its end come from the session, so
// viewers hear of them whatever became of the worker.

import { BelayError, TURN_PRODUCER, turnOfStream, type WatchOutcome } from "@belay/protocol";
import type { Session } from "../../items/sessions/session.ts";
import { isOver, standingOf } from "../../items/sessions/turn-standing.ts";
import { isJsonType } from "../../items/streams/content.ts";
import type { StreamState } from "../../items/streams/entry.ts";
import { producerState } from "../../items/streams/rules.ts";
import { readTurnEnd } from "../../items/turn-end.ts";
import { sortable } from "../../table/layout.ts";
import type { Tenant } from "../../writing/context.ts";
import { loadSession } from "../../writing/load.ts";
import type { Coda } from "../../writing/streams/feed.ts";
import type { StreamHook } from "./look.ts";

// Marks are part of offsets, so they sort as they come: behind, each wait, the end.
const BEHIND: Coda = { mark: "b", messages: [], after: "rest" };

function ending(outcome: WatchOutcome): Coda {
  return { mark: "z", messages: [{ type: "end", outcome }], after: "close" };
}

/** Whether a worker has claimed the session, and written, since it was read. */
function isOvertaken(session: Session, stream: StreamState | undefined): boolean {
  const writer = stream && producerState(stream, { id: TURN_PRODUCER, epoch: 0, seq: 0 });
  return writer !== undefined && writer[1] > session.version;
}

async function codaOf(
  tenant: Tenant,
  seen: Session,
  turn: number,
  stream: StreamState | undefined,
): Promise<Coda | undefined> {
  const isClosed = stream !== undefined && stream.closedAt !== null;
  // A worker closes the stream after the turn's end, which `seen` may be too old to show.
  const isEarly = isClosed && !isOver(standingOf(seen, turn, tenant.now()));
  const session = isEarly ? await loadSession(tenant, seen.id) : seen;
  const standing = standingOf(session, turn, tenant.now());
  if (standing.type === "end") return ending(standing.outcome);
  if (standing.type === "past" || standing.type === "none") {
    const outcome = standing.type === "past" && (await readTurnEnd(tenant.table, session, turn));
    if (outcome) return ending(outcome);
    if (stream) return undefined;
    throw new BelayError(
      "not_found",
      `The session "${session.id}" has no turn ${turn}. A task's is 1, and a copy has none of its source's.`,
    );
  }
  if (isClosed || standing.type === "live" || isOvertaken(session, stream)) return undefined;
  if (standing.type === "behind") return BEHIND;
  return { mark: `w${sortable(session.version)}`, messages: [standing], after: "rest" };
}

/** Nothing for a stream that is no turn's. */
export function turnHook(name: string): StreamHook | undefined {
  const turn = turnOfStream(name);
  if (turn === undefined) return undefined;
  return {
    typeIfMissing: "application/json",
    // A caller may have made it with another type, to which no event can be added.
    coda: (tenant, session, stream) =>
      stream && !isJsonType(stream.contentType) ? undefined : codaOf(tenant, session, turn, stream),
  };
}

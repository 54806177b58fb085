// One look at a stream and its session, on behalf of all its readers in this instance.

import { isExpired } from "../../items/sessions/expiry.ts";
import type { Session } from "../../items/sessions/session.ts";
import { liveStream, NO_DATA, type StreamState, streamPlace } from "../../items/streams/entry.ts";
import { homeOf, sessionKey } from "../../table/layout.ts";
import type { Tenant } from "../../writing/context.ts";
import { cachedSession, loadSession } from "../../writing/load.ts";
import { readTail } from "../../writing/streams/chunks.ts";
import type { Coda, Look } from "../../writing/streams/feed.ts";

/** Lets a kind of stream say more than is stored. All the readers of a name must bring the same one. */
export interface StreamHook {
  /** A stream that is missing reads as an empty one of this type. */
  typeIfMissing: string;
  /**
   * Asked once for all readers, at each look, also if the stream is missing. `session` was read
   * before `stream`, so the stream has all that was appended before the session came to be so.
   */
  coda(
    tenant: Tenant,
    session: Session,
    stream: StreamState | undefined,
  ): Promise<Coda | undefined> | Coda | undefined;
}

/** Whether this instance has since written or read the session in another state. */
export function isOutdated(tenant: Tenant, session: Session): boolean {
  const cached = cachedSession(tenant, session.id);
  return cached?.uid !== session.uid || cached.revision !== session.revision;
}

/** For half a read unit, unless the session seems to be gone. */
async function checkSession(tenant: Tenant, known: Session): Promise<Session> {
  const partition = sessionKey(known.organizationId, known.id).pk;
  for await (const item of tenant.table.query({ partition, isEventual: true })) {
    if (item.uid !== known.uid) break;
    const isOlder = (item.rev as number) < known.revision;
    const session = isOlder ? known : await loadSession(tenant, known.id, item);
    if (!isExpired(session, tenant.now())) return session;
  }
  return loadSession(tenant, known.id);
}

export function lookAt(
  reader: Tenant,
  id: string,
  name: string,
  hook: StreamHook | undefined,
): Look {
  // It serves all readers, so each checks for itself that the session is in its reach.
  const tenant = { ...reader, user: undefined };
  return async (depth, earlier) => {
    const before = depth === "fresh" ? undefined : earlier;
    let session = before?.session ?? (await loadSession(tenant, id));
    const needsCheck =
      depth === "check" ||
      before?.coda ||
      isOutdated(tenant, session) ||
      isExpired(session, tenant.now());
    if (before && needsCheck) session = await checkSession(tenant, session);

    const place = streamPlace(homeOf(session), name);
    const known = before?.session.uid === session.uid ? before : undefined;
    // A name's positions start again once nothing is left of it, so only a live tail is a bound.
    const bound = liveStream(known?.tail, tenant.now()) && known?.tail;
    const found = await readTail(tenant.table, place, {
      from: bound ? bound.position + 1 : 0,
      isEventual: known?.session.revision === session.revision && (!known.tail || !!bound),
    });
    if (found) tenant.instance.chunks.keep(place, found);
    const tail = found ? { ...found, data: NO_DATA } : bound;

    const stream = liveStream(tail, tenant.now());
    return {
      session,
      tail,
      coda: await hook?.coda(tenant, session, stream),
    };
  };
}

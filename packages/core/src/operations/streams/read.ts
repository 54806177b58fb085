import { encodeUtf8, invalidField, type StreamInfo } from "@belay/protocol";
import { isExpired } from "../../items/sessions/expiry.ts";
import { requireLive } from "../../items/sessions/rules.ts";
import { readForm } from "../../items/streams/content.ts";
import { liveStream, newStream, type StreamState, streamPlace } from "../../items/streams/entry.ts";
import { formatOffset, type Offset, parseOffset } from "../../items/streams/offsets.ts";
import { streamNotFound } from "../../items/streams/rules.ts";
import { homeOf } from "../../table/layout.ts";
import type { Tenant } from "../../writing/context.ts";
import { loadSession, sessionNotFound } from "../../writing/load.ts";
import {
  type Feed,
  feedKey,
  IDLE_GAP_MS,
  type Look,
  type StreamView,
} from "../../writing/streams/feed.ts";
import { isInReach } from "../../writing/users.ts";
import { type Seat, takeSeat } from "../access/seats.ts";
import { isOutdated, lookAt, type StreamHook } from "./look.ts";
import { turnHook } from "./turn-hook.ts";

export interface StreamBatch extends StreamInfo {
  /** For a JSON stream, an array. */
  body: Uint8Array;
  isEmpty: boolean;
  isUpToDate: boolean;
  /** Nothing more is expected soon, so a response is not held open for it. */
  isResting: boolean;
}

export interface StreamRead {
  offset: string;
  /** A live reader starts from the view that the stream's other readers have, if it can. */
  isLive: boolean;
}

/** One reader's place in a stream. It holds no data: it takes the next batch when it is asked. */
export class StreamReader {
  readonly #tenant: Tenant;
  readonly #name: string;
  readonly #hook: StreamHook | undefined;
  readonly #look: Look;
  #view: StreamView;
  #stream: StreamState;
  #offset: Offset;

  /** Throws unless `view` shows a stream that has this offset. */
  constructor(
    tenant: Tenant,
    name: string,
    hook: StreamHook | undefined,
    view: StreamView,
    offset: Offset | "now",
  ) {
    this.#tenant = tenant;
    this.#name = name;
    this.#hook = hook;
    this.#look = lookAt(tenant, view.session.id, name, hook);
    this.#view = view;
    this.#stream = this.#streamIn(view);
    const { generation, first, last } = this.#stream;
    this.#offset =
      offset === "now" ? { generation, position: last, mark: view.coda?.mark } : offset;
    const { position } = this.#offset;
    if (this.#offset.generation === 0 && position === 0) return;
    if (this.#offset.generation !== generation || position < first)
      throw invalidField(
        "offset",
        "is not of this stream, which may have been made anew; read from -1",
      );
    if (position > last) throw invalidField("offset", "lies past the end of the stream");
  }

  get contentType(): string {
    return this.#stream.contentType;
  }

  /** Tells whether it may go on: for `ms` at most, less a wait, and never close to the platform's deadline. */
  timeBox(ms: number): () => boolean {
    return this.#tenant.table.timeBox(ms - IDLE_GAP_MS);
  }

  /** Leave to hold a response open. A reader with none answers with what it has. */
  takeSeat(): Promise<Seat | undefined> {
    return takeSeat(this.#tenant);
  }

  /** What follows its offset, up to `maxBytes` or one append. It does not wait for more. */
  async next(maxBytes: number): Promise<StreamBatch> {
    const { table, instance } = this.#tenant;
    const stream = this.#stream;
    const { session, coda } = this.#view;
    const place = streamPlace(homeOf(session), this.#name);
    const chunks: Uint8Array[] = [];
    let { position, mark } = this.#offset;
    for (let at = Math.max(position + 1, stream.first), bytes = 0; at <= stream.last; at++) {
      const data =
        instance.chunks.cached(place, stream, at) ??
        (await instance.chunks.load(table, place, stream, at));
      bytes += data.length;
      if (bytes > maxBytes && chunks.length > 0) break;
      if (data.length > 0) chunks.push(data);
      [position, mark] = [at, undefined];
    }
    const isUpToDate = position >= stream.last;
    if (isUpToDate && coda && coda.mark !== mark) {
      mark = coda.mark;
      chunks.push(...coda.messages.map((message) => encodeUtf8(JSON.stringify(message))));
    }
    this.#offset = { generation: stream.generation, position, mark };
    return {
      contentType: stream.contentType,
      body: readForm(stream.contentType, chunks),
      nextOffset: formatOffset(this.#offset),
      isEmpty: chunks.length === 0,
      isUpToDate,
      isClosed: isUpToDate && (stream.closedAt !== null || coda?.after === "close"),
      isResting: isUpToDate && coda?.after === "rest",
    };
  }

  /** Waits for the next look, which takes under half a second. Returns whether it shows anything new. */
  async wait(): Promise<boolean> {
    const seen = this.#view;
    const { id, uid } = seen.session;
    const view = await feedOf(this.#tenant, id, this.#name).after(seen, this.#look);
    if (view.session.uid !== uid) throw sessionNotFound(id);
    const stream = this.#streamIn(view);
    const { generation } = this.#offset;
    if (generation !== 0 && generation !== stream.generation) throw streamNotFound(this.#name);
    [this.#view, this.#stream] = [view, stream];
    return view.tail?.attempt !== seen.tail?.attempt || view.coda?.mark !== seen.coda?.mark;
  }

  #streamIn({ session, tail }: StreamView): StreamState {
    if (!isInReach(this.#tenant, session)) throw sessionNotFound(session.id);
    const now = this.#tenant.now();
    requireLive(session, now);
    const stream = liveStream(tail, now);
    if (stream) return stream;
    const contentType = this.#hook?.typeIfMissing;
    if (!contentType) throw streamNotFound(this.#name);
    return { ...newStream(contentType, 0), generation: 0, first: 1 };
  }
}

function feedOf({ instance, organizationId }: Tenant, id: string, name: string): Feed {
  return instance.feeds.of(feedKey(organizationId, id, name));
}

export async function readStream(
  caller: Tenant,
  id: string,
  name: string,
  request: StreamRead,
): Promise<StreamReader> {
  const hook = turnHook(name);
  const tenant = { ...caller, table: caller.untimedTable };
  const offset = parseOffset(request.offset);
  const feed = feedOf(tenant, id, name);
  // A coda may be outdone by what this very caller has just done, such as answering an approval.
  const recent = request.isLive && offset !== "now" && !feed.recent?.coda ? feed.recent : undefined;
  if (recent && !isOutdated(tenant, recent.session) && !isExpired(recent.session, tenant.now())) {
    try {
      return new StreamReader(tenant, name, hook, recent, offset);
    } catch {
      // A refusal is only given from a fresh look.
    }
  }
  const view = await feed.fresh(lookAt(tenant, id, name, hook)).catch(async (error: unknown) => {
    // Not even damage to another user's session may show.
    if (tenant.user) await loadSession(tenant, id);
    throw error;
  });
  return new StreamReader(tenant, name, hook, view, offset);
}

import {
  type AppendEventsRequest,
  type Exact,
  type ListEventsQuery,
  type Page,
  RawJson,
  type SessionEvent,
} from "@belay/protocol";
import { collect } from "../../common/collections.ts";
import { type Candidate, Pager } from "../../common/paging.ts";
import { isoTime } from "../../common/time.ts";
import {
  decodeEvent,
  lastEventSeq,
  type NewEvent,
  putEvents,
  readEvents,
} from "../../items/event.ts";
import { slideIfDue } from "../../items/sessions/expiry.ts";
import type { Item } from "../../table/items.ts";
import { homeOf } from "../../table/layout.ts";
import { withValues } from "../../table/values/blobs.ts";
import { commit } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";
import type { Idempotency } from "../../writing/receipts.ts";

function eventView({
  seq,
  type,
  data,
  keyId,
  createdAt,
}: NewEvent & { seq: number }): Exact<SessionEvent> {
  return { seq, type, data, keyId, createdAt: isoTime(createdAt) };
}

export async function appendEvents(
  tenant: Tenant,
  sessionId: string,
  request: AppendEventsRequest<RawJson>,
  idempotency?: Idempotency,
): Promise<{ items: Exact<SessionEvent>[] }> {
  const eventsAt = (createdAt: number, keyId: string): NewEvent[] =>
    request.events.map(({ type, data = RawJson.NULL }) => ({ type, data, keyId, createdAt }));

  const { made } = await commit(tenant, {
    sessionId,
    runId: request.runId,
    idempotency,
    async decide({ session, change, now }) {
      const lastSeq = await lastEventSeq(tenant.table, change.home);
      putEvents(change, lastSeq, eventsAt(now, tenant.keyId));
      return { next: slideIfDue(session, now), made: { lastSeq, now, keyId: tenant.keyId } };
    },
  });
  const items = eventsAt(made.now, made.keyId).map((event, index) =>
    eventView({ ...event, seq: made.lastSeq + 1 + index }),
  );
  return { items };
}

export function listEvents(
  tenant: Tenant,
  sessionId: string,
  query: ListEventsQuery,
): Promise<Page<Exact<SessionEvent>>> {
  return readSession(tenant, sessionId, async (session) => {
    const { table } = tenant;
    const home = homeOf(session);
    const pager = new Pager(query, "events", home);

    async function* candidates(): AsyncGenerator<Candidate<Item>, void> {
      const afterSeq = pager.afterSeq() ?? query.after ?? 0;
      for await (const item of readEvents(table, home, afterSeq, pager.readSize)) {
        const { seq, type } = decodeEvent(item);
        const isWanted = query.type === undefined || type === query.type;
        yield {
          position: String(seq),
          item: isWanted ? item : undefined,
          bytes: item.size as number,
        };
      }
    }
    const { items, nextCursor } = await pager.fill(candidates());
    const events = await collect(withValues(table, home, items));
    return {
      items: events.map(([item, data]) => eventView({ ...decodeEvent(item), data })),
      nextCursor,
    };
  });
}

import type { Exact, ListCheckpointsQuery, Page, SessionCheckpoint } from "@belay/protocol";
import { chunked } from "../../common/collections.ts";
import { sortsBefore } from "../../common/key-order.ts";
import { type Candidate, Pager } from "../../common/paging.ts";
import { readRecords } from "../../items/checkpoints/chain.ts";
import {
  type CheckpointRecord,
  checkpointView,
  RECORD_ATTRIBUTES,
  recordKey,
  seqOf,
  tryDecodeRecord,
} from "../../items/checkpoints/record.ts";
import type { Session } from "../../items/sessions/session.ts";
import { type Item, itemBytes } from "../../table/items.ts";
import { homeOf } from "../../table/layout.ts";
import { latestSeq, seqsWithKey } from "../../writing/checkpoints/pointers.ts";
import type { Tenant } from "../../writing/context.ts";
import { readSession } from "../../writing/load.ts";

function matches(record: CheckpointRecord, query: ListCheckpointsQuery): boolean {
  const { step, tag, namespace, key, beforeKey } = query;
  return (
    (step === undefined || record.step === step) &&
    (tag === undefined || record.tags.includes(tag)) &&
    (namespace === undefined || record.namespace === namespace) &&
    (key === undefined || record.key === key) &&
    (beforeKey === undefined || (record.key !== null && sortsBefore(record.key, beforeKey)))
  );
}

/** The records that may match, in the order asked for. */
async function* readCandidates(
  tenant: Tenant,
  session: Session,
  { order, key, namespace }: ListCheckpointsQuery,
  pager: Pager,
): AsyncGenerator<Item, void> {
  const { table } = tenant;
  const home = homeOf(session);
  const descending = order !== "asc";
  const range = { from: 1, to: session.lastSeq };
  const after = pager.afterSeq();
  if (after !== undefined && descending) range.to = after - 1;
  if (after !== undefined && !descending) range.from = after + 1;

  if (key === undefined) {
    if (namespace !== undefined)
      range.to = Math.min(range.to, (await latestSeq(tenant, session, namespace)) ?? 0);
    yield* readRecords(table, home, range, {
      descending,
      pageSize: pager.readSize,
      attributes: RECORD_ATTRIBUTES,
    });
    return;
  }
  // A key that has moved since the session was read is found where it is now.
  const isAhead = (seq: number): boolean =>
    descending && after !== undefined ? seq <= range.to : seq >= range.from;
  const seqs = (await seqsWithKey(table, home, key, namespace)).filter(isAhead);
  seqs.sort((a, b) => (descending ? b - a : a - b));
  for (const batch of chunked(seqs, pager.readSize)) {
    const items = await table.getMany(batch.map((seq) => recordKey(home, seq)));
    yield* items.filter((item) => item !== undefined);
  }
}

export function listCheckpoints(
  tenant: Tenant,
  sessionId: string,
  query: ListCheckpointsQuery,
): Promise<Page<Exact<SessionCheckpoint>>> {
  return readSession(tenant, sessionId, (session) => {
    const { order = "desc", ...filters } = query;
    const pager = new Pager(filters, "checkpoints", homeOf(session), order);

    async function* candidates(): AsyncGenerator<Candidate<Exact<SessionCheckpoint>>, void> {
      for await (const item of readCandidates(tenant, session, query, pager)) {
        // A damaged record is passed over, so that the others can still be found. Verify names it.
        const record = tryDecodeRecord(item);
        yield {
          position: String(seqOf(item)),
          item: record && matches(record, query) ? checkpointView(sessionId, record) : undefined,
          bytes: itemBytes({ ...item, blob: undefined }),
        };
      }
    }
    return pager.fill(candidates());
  });
}

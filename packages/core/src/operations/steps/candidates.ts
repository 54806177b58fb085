import type { Candidate, Pager } from "../../common/paging.ts";
import type { Session } from "../../items/sessions/session.ts";
import { isForgotten, readStepItems } from "../../items/step.ts";
import type { Item } from "../../table/items.ts";
import { PREFIX } from "../../table/layout.ts";
import type { Table } from "../../table/table.ts";

interface Listing {
  pager: Pager;
  prefix: string | undefined;
  /** What a step adds to the size of a page. */
  bytesOf(item: Item): number;
}

/** The steps from a page's cursor on, in key order. A forgotten one only moves the cursor. */
export async function* stepCandidates(
  table: Table,
  session: Session,
  { pager, prefix, bytesOf }: Listing,
): AsyncGenerator<Candidate<Item>, void> {
  const after = pager.afterKey(PREFIX.step + (prefix ?? ""));
  const range = { prefix, after, pageSize: pager.readSize };
  for await (const item of readStepItems(table, session, range)) {
    const listed = isForgotten(session, item) ? undefined : item;
    yield { position: item.sk, item: listed, bytes: bytesOf(item) };
  }
}

import { invalidField, type StepQuery } from "@belay/protocol";
import type { Candidate, Pager } from "../../common/paging.ts";
import type { Session } from "../../items/sessions/session.ts";
import { isForgotten } from "../../items/step.ts";
import type { Query } from "../../table/expressions.ts";
import type { Item } from "../../table/items.ts";
import { homeOf, PREFIX } from "../../table/layout.ts";
import type { Table } from "../../table/table.ts";

/** Sorts after every step, and before every other kind of item that does. */
const PAST_STEPS = PREFIX.step.replace("#", "$");

interface Listing {
  pager: Pager;
  query: StepQuery;
  /** What a step adds to the size of a page. */
  bytesOf(item: Item): number;
}

function rangeOf(pager: Pager, { prefix = "", from, to }: StepQuery): Omit<Query, "partition"> {
  if (from === undefined && to === undefined)
    return { prefix: PREFIX.step + prefix, after: pager.afterKey(PREFIX.step + prefix) };
  if (prefix !== "") throw invalidField("prefix", "cannot be sent with from or to");
  const bounds = {
    from: PREFIX.step + (from ?? ""),
    to: to === undefined ? PAST_STEPS : PREFIX.step + to,
  };
  return { ...bounds, after: pager.afterKeyBetween(bounds) };
}

/** The steps from a page's cursor on, in key order. A forgotten one only moves the cursor. */
export async function* stepCandidates(
  table: Table,
  session: Session,
  { pager, query, bytesOf }: Listing,
): AsyncGenerator<Candidate<Item>, void> {
  const range = { partition: homeOf(session), ...rangeOf(pager, query), pageSize: pager.readSize };
  for await (const item of table.query(range)) {
    const listed = isForgotten(session, item) ? undefined : item;
    yield { position: item.sk, item: listed, bytes: bytesOf(item) };
  }
}

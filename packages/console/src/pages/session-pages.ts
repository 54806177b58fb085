// How much of a list of sessions the console reads, and how often.

import type { Page } from "@belay/protocol";
import { REFRESH_MS } from "../use-load.ts";

export const PAGE = 50;
/** A page that the server gave up on cost it some 2,000 reads. */
export const SEARCH_REFRESH_MS = 60_000;

export interface Pages<Row> {
  rows: Row[];
  hasMore: boolean;
  /** The last page ended before it was full, with sessions still to look through. */
  isCutShort: boolean;
  /** Grows with what was read, so that a tab costs no more a minute however far it has looked. */
  refreshMs: number;
}

/** At most `count` requests, however few sessions match. */
export async function readPages<Row extends { id: string }>(
  listing: { page(cursor?: string): Promise<Page<Row>> },
  count: number,
): Promise<Pages<Row>> {
  const rows = new Map<string, Row>();
  let cursor: string | null | undefined;
  let isCutShort = false;
  let refreshMs = 0;
  for (let read = 0; read < count && cursor !== null; read++) {
    const page: Page<Row> = await listing.page(cursor);
    for (const row of page.items) rows.set(row.id, row);
    cursor = page.nextCursor;
    isCutShort = cursor !== null && page.items.length < PAGE;
    refreshMs += isCutShort ? SEARCH_REFRESH_MS : REFRESH_MS;
  }
  return { rows: [...rows.values()], hasMore: cursor !== null, isCutShort, refreshMs };
}

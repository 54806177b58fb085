// Takes an export file in pieces that may end anywhere, even inside a character.

import { BelayError, concatBytes, formatBytes, invalidField, skipSpace } from "@belay/protocol";
import { slide } from "../../items/sessions/expiry.ts";
import { draftId, type Session } from "../../items/sessions/session.ts";
import type { Item, Key } from "../../table/items.ts";
import { homeOf, PREFIX } from "../../table/layout.ts";
import {
  compress,
  LONGEST_BLOB_BYTES,
  type PartsRef,
  readBlobs,
} from "../../table/values/blobs.ts";
import { commit, type Decision, type Try } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { faultAtLine } from "./line-faults.ts";
import { LineReader, type Progress } from "./line-reader.ts";
import type { LineParser } from "./lines.ts";

const NEWLINE = 0x0a;
/** Past this, the pieces of an unfinished line are stored again as one. */
const MOST_HELD_PIECES = 256;
const BYTE_ORDER_MARK = Buffer.from("\ufeff");

export interface Piece {
  /** Where `bytes` starts in the file. */
  offset: number;
  bytes: Uint8Array;
  parse: LineParser;
}

function progressKey(home: string): Key {
  return { pk: home, sk: PREFIX.importState };
}

export function progressItem(home: string, progress: Progress): Item {
  return { ...progressKey(home), doc: JSON.stringify(progress) };
}

export function importNotFound(id: string): BelayError {
  return new BelayError(
    "not_found",
    `There is no import "${id}". It may have expired; start a new one.`,
  );
}

export async function readProgress(
  { table, organizationId }: Tenant,
  uid: string,
): Promise<Progress> {
  const item = await table.get(progressKey(homeOf({ organizationId, uid })));
  if (!item) throw importNotFound(uid);
  return JSON.parse(item.doc as string) as Progress;
}

/** The lines of `text` that have their line break, less marks and space at the ends. */
export function* wholeLines(text: Uint8Array): Generator<{ line: Uint8Array; end: number }, void> {
  for (
    let start = 0, stop = text.indexOf(NEWLINE);
    stop >= 0;
    stop = text.indexOf(NEWLINE, start)
  ) {
    let line = text.subarray(start, text[stop - 1] === 0x0d ? stop - 1 : stop);
    if (BYTE_ORDER_MARK.equals(line.subarray(0, 3))) line = line.subarray(3);
    start = stop + 1;
    yield { line: line.subarray(skipSpace(line, 0)), end: start };
  }
}

/** Reads as many lines as one commit takes. What was received already is passed over. */
async function takeLines(
  tenant: Tenant,
  attempt: Try,
  { offset, bytes, parse }: Piece,
): Promise<Decision<number>> {
  const { session, change } = attempt;
  const before = await readProgress(tenant, session.uid);
  if (offset > before.receivedBytes) {
    throw invalidField("offset", `would leave a gap; send from byte ${before.receivedBytes}`);
  }
  const unseen = bytes.subarray(before.receivedBytes - offset);
  if (unseen.length === 0) return { made: before.receivedBytes };
  const { refs: further = [], bytes: heldBytes = Infinity } = before.continued ?? {};
  const mayWait =
    further.length < MOST_HELD_PIECES && heldBytes + unseen.length <= LONGEST_BLOB_BYTES;
  if (mayWait && !unseen.includes(NEWLINE)) {
    // A long line is read once, when its end comes, and not again with each piece.
    const refs = [...further, change.storeBytes(compress(unseen), 0) as PartsRef];
    const receivedBytes = before.receivedBytes + unseen.length;
    const continued = { refs, bytes: heldBytes + unseen.length };
    change.put(progressItem(change.home, { ...before, receivedBytes, continued }));
    return { next: slide(session, attempt.now), made: receivedBytes };
  }
  const heldRefs = before.remainder ? [before.remainder, ...further] : [];
  const held = concatBytes(await readBlobs(tenant.table, change.home, heldRefs));
  const text = held.length > 0 ? concatBytes([held, unseen]) : unseen;

  const reader = new LineReader(tenant, attempt, before, parse);
  const { progress } = reader;
  let taken = 0;
  let isCut = false;
  for (const { line, end } of wholeLines(text)) {
    isCut = line.length > 0 && !(await reader.read(line));
    if (isCut) break;
    taken = end;
  }
  const rest = text.subarray(isCut ? text.length : taken);
  if (rest.length > LONGEST_BLOB_BYTES) {
    const tooLong = new BelayError(
      "too_large",
      `it is longer than ${formatBytes(LONGEST_BLOB_BYTES)}, which no export writes`,
    );
    throw faultAtLine(progress.lines + 1, tooLong);
  }
  progress.receivedBytes += taken + rest.length - held.length;
  progress.remainder = rest.length > 0 ? (change.storeBytes(compress(rest), 0) as PartsRef) : null;
  progress.continued = rest.length > 0 ? { refs: [], bytes: rest.length } : undefined;
  for (const ref of heldRefs) change.free(ref);
  change.put(progressItem(change.home, progress));
  return { next: await reader.batch.finish(), made: progress.receivedBytes };
}

/** Takes the piece, or as much of it as there is time for. Sending any of it again is harmless. */
export async function takePiece(
  tenant: Tenant,
  uid: string,
  piece: Piece,
  hasTime: () => boolean,
): Promise<{ draft: Session; receivedBytes: number }> {
  for (;;) {
    const { session: draft, made: receivedBytes } = await commit(tenant, {
      sessionId: draftId(uid),
      decide: (attempt) => takeLines(tenant, attempt, piece),
    });
    if (receivedBytes >= piece.offset + piece.bytes.length || !hasTime())
      return { draft, receivedBytes };
  }
}

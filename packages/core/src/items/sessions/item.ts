// The session item: how it is encoded, and what else a write to it must carry.

import { encodeUtf8, KIB, RawJson } from "@belay/protocol";
import type { Change } from "../../table/change.ts";
import { type Condition, type Item, itemBytes, ttlOf } from "../../table/items.ts";
import { sessionKey } from "../../table/layout.ts";
import { packer } from "../../table/packing.ts";
import { Damage, decoding } from "../../table/values/damage.ts";
import { sessionTicket, ticketItem } from "../tickets.ts";
import { draftAttributes, filedAheadAt, indexAttributes, nextFiledAhead } from "./lanes.ts";
import { moveQueueEntry } from "./queue-entry.ts";
import {
  isDraft,
  needsArchive,
  refsOf,
  type Session,
  type SessionDetails,
  type SessionHead,
} from "./session.ts";
import { type PackedWork, packWork, unpackWork } from "./work-item.ts";

/** One write unit. */
const SMALL_ITEM_BYTES = KIB;
/** Details shorter than this take no more room than a reference to them. */
const SHORT_DETAILS = 40;

const heads = packer<
  Omit<SessionHead, "organizationId" | "id" | "uid" | "revision" | "filedAhead" | "work"> & {
    work: PackedWork | null;
  }
>({
  runId: "r",
  agentType: "a",
  status: "s",
  version: "v",
  userId: "u",
  userEra: "ue",
  pipelineId: "p",
  createdAt: "c",
  updatedAt: "m",
  ttlSeconds: "t",
  expiry: "x",
  expiresAt: "e",
  hold: "h",
  ticketDue: "k",
  archive: "ar",
  isSealed: "as",
  lease: "l",
  pause: "w",
  input: "i",
  result: "o",
  details: "d",
  forkedFrom: "f",
  checkpointCount: "n",
  latest: "z",
  messageCount: "g",
  lastSeq: "q",
  logBytes: "b",
  epoch: "y",
  removed: "j",
  forgottenSteps: "fs",
  work: "wk",
  parent: "pa",
});

type PackedDetails = [string | null, string, string | null, string | null];

function packDetails({ title, metadata, error, pauseReason }: SessionDetails): string {
  const packed: PackedDetails = [title, metadata.text, error?.text ?? null, pauseReason];
  return JSON.stringify(packed);
}

export function unpackDetails(text: unknown): SessionDetails {
  return decoding("A session's details", () => {
    const [title, metadata, error, pauseReason] = JSON.parse(text as string) as PackedDetails;
    return {
      title,
      metadata: RawJson.from(metadata),
      error: error === null ? null : RawJson.from(error),
      pauseReason,
    };
  });
}

function sameDetails(a: SessionDetails, b: SessionDetails): boolean {
  return (
    a.title === b.title &&
    a.metadata === b.metadata &&
    a.error === b.error &&
    a.pauseReason === b.pauseReason
  );
}

export function decodeHead(item: Item): SessionHead {
  const [, organizationId = "", id = ""] = item.pk.split("#");
  const head = decoding(`The session ${id}`, () => heads.unpack(item.doc));
  return {
    ...head,
    work: head.work && unpackWork(head.work),
    organizationId,
    id,
    uid: item.uid as string,
    revision: item.rev as number,
    filedAhead: filedAheadAt(item.us as string | undefined),
  };
}

/** A damaged session is erased too. Its ticket cannot be named, and finds it gone. */
export function headToErase(item: Item): SessionHead {
  try {
    return decodeHead(item);
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    return decodeHead({ ...item, doc: "{}" });
  }
}

function encode(session: Session): Item {
  return {
    ...sessionKey(session.organizationId, session.id),
    uid: session.uid,
    rev: session.revision,
    // DynamoDB would delete it whether it had been archived or not.
    ttl: needsArchive(session) ? undefined : ttlOf(session.expiresAt),
    ...(isDraft(session) ? draftAttributes(session) : indexAttributes(session)),
    doc: heads.pack({ ...session, work: session.work && packWork(session.work) }),
    det: session.details ? undefined : packDetails(session),
  };
}

export function revisionCondition(session: SessionHead): Condition {
  return { uid: session.uid, rev: session.revision };
}

/** A ticket only ever moves earlier here. Cleanup moves it later, so steps never touch it. */
function ticketDueFor({ expiresAt, ticketDue }: Session): number | null {
  return expiresAt === null ? null : Math.min(expiresAt, ticketDue ?? expiresAt);
}

export function moveTicket(
  change: Change,
  session: SessionHead,
  from: number | null,
  to: number | null,
): void {
  if (from === to) return;
  if (from !== null) change.delete(ticketItem(sessionTicket(session, from)));
  if (to !== null) change.put(ticketItem(sessionTicket(session, to)));
}

/**
 * Adds the write of `decided` over `previous`, with its ticket, queue entry and freed values, and returns
 * the session as it will be stored. A new session has no `previous`, and brings its own condition.
 */
export function putSession(
  change: Change,
  decided: Session,
  previous: Session | undefined,
  condition: Condition = previous ? revisionCondition(previous) : "absent",
): Session {
  const next: Session = {
    ...decided,
    revision: decided.revision + 1,
    ticketDue: ticketDueFor(decided),
    filedAhead: nextFiledAhead(decided, previous),
    details: previous && sameDetails(previous, decided) ? previous.details : null,
  };
  let item = encode(next);
  const details = item.det as string | undefined;
  if (details && details.length > SHORT_DETAILS && itemBytes(item) > SMALL_ITEM_BYTES) {
    next.details = change.storeApart(new RawJson(encodeUtf8(details)));
    item = encode(next);
  }
  change.put(item, condition);
  moveTicket(change, next, previous?.ticketDue ?? null, next.ticketDue);
  moveQueueEntry(change, next, previous?.work?.filed, next.work?.filed);
  const kept = refsOf(next);
  for (const ref of previous ? refsOf(previous) : []) {
    if (!kept.includes(ref)) change.free(ref);
  }
  return next;
}

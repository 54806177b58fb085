// A session as the lines of an export file, from its start or from a position.

import {
  BelayError,
  EXPORT_FORMAT,
  EXPORT_VERSION,
  EXPORTED_VALUES,
  type ExportLine,
  encodeUtf8,
  type ValueLine,
} from "@belay/protocol";
import { shortHash } from "../../common/ids.ts";
import { isoTime } from "../../common/time.ts";
import { walk } from "../../items/checkpoints/walk.ts";
import { decodeEvent, lastEventSeq, readEvents } from "../../items/event.ts";
import { messageView, readMessages } from "../../items/message.ts";
import type { Session } from "../../items/sessions/session.ts";
import { decodeStep, isForgotten, readStepItems, takenBy } from "../../items/step.ts";
import type { Item } from "../../table/items.ts";
import { homeOf, numberedKey, PREFIX } from "../../table/layout.ts";
import type { Table } from "../../table/table.ts";
import { type PartsRef, readValues, withValues } from "../../table/values/blobs.ts";
import { Damage } from "../../table/values/damage.ts";
import type { Tenant } from "../../writing/context.ts";
import { requireSameHistory } from "../../writing/load.ts";
import { chainDigest, checkpointLine, sessionLine } from "./lines.ts";
import type { ExportPosition } from "./position.ts";

/** Whole lines, and the position after them. The end line has none. */
export interface ExportPiece {
  bytes: Uint8Array;
  position?: ExportPosition;
}

/** Lines that go out together, and what they move on. */
type Advance = [lines: ExportLine[], moved: Partial<ExportPosition>];
type Advances = AsyncGenerator<Advance, void>;

/** The session is no longer what the export began on, so no cursor can finish it. */
export class HistoryChanged extends BelayError {
  constructor() {
    super("unavailable", "The session's history changed during the export. Export it again.");
  }
}

export function encodeLine(line: object): Uint8Array {
  return encodeUtf8(`${JSON.stringify(line)}\n`);
}

function ownValues(session: Session): { name: ValueLine["name"]; ref: PartsRef; id: string }[] {
  const stored = { ...session, request: session.pause?.request, response: session.pause?.response };
  return EXPORTED_VALUES.flatMap((name) => {
    const ref = stored[name];
    return ref ? [{ name, ref, id: shortHash(name, ref) }] : [];
  });
}

async function startOf(table: Table, session: Session): Promise<ExportPosition> {
  const { uid, epoch, lastSeq } = session;
  const { droppedMessages = 0, takenMessage = 0, lastMessage = 0 } = session.work ?? {};
  const home = homeOf(session);
  const lastEvent = await lastEventSeq(table, home);
  const newest = numberedKey(home, PREFIX.message, lastMessage);
  // It may still be landing, and then this is read again.
  if (lastMessage > droppedMessages && !(await table.get(newest)))
    throw new Damage(`Message ${lastMessage} is missing`);
  return {
    ...{ uid, epoch, lastSeq, takenMessage, lastMessage, lastEvent },
    values: ownValues(session).map(({ id }) => id),
    ...{ seq: 0, step: "", message: droppedMessages, event: 0, lines: 0, digest: "" },
  };
}

/** Read at once, since the next pause or answer frees them. Nothing if one has gone. */
async function readHead(
  table: Table,
  session: Session,
  from: ExportPosition,
): Promise<Advance[] | undefined> {
  const left = ownValues(session).filter(({ id }) => from.values.includes(id));
  if (left.length < from.values.length) return undefined;
  const refs = left.map(({ ref }) => ref);
  const values = await readValues(table, homeOf(session), refs);
  const header = { type: "header", format: EXPORT_FORMAT, version: EXPORT_VERSION } as const;
  const head: Advance[] = from.lines === 0 ? [[[header, sessionLine(session)], {}]] : [];
  for (const [index, { name }] of left.entries()) {
    const line = { type: "value", name, text: values[index]?.text as string } as const;
    head.push([[line], { values: from.values.slice(index + 1) }]);
  }
  return head;
}

async function* checkpoints(table: Table, session: Session, from: ExportPosition): Advances {
  if (from.seq >= from.lastSeq) return;
  // From the last one written, so that the next can be a delta against it.
  const range = { from: Math.max(1, from.seq), to: from.lastSeq };
  for await (const { seq, checkpoint, previous } of walk(table, session, range)) {
    if (!checkpoint)
      throw new Damage(
        `Checkpoint ${seq} does not restore. Verify the session, rewind it, and delete the damaged checkpoints`,
      );
    if (seq > from.seq) yield [[checkpointLine(checkpoint, previous)], { seq }];
  }
}

async function* steps(table: Table, session: Session, from: ExportPosition): Advances {
  if (from.step === null) return;
  const after = from.step ? PREFIX.step + from.step : undefined;
  async function* items(): AsyncGenerator<Item, void> {
    for await (const item of readStepItems(table, session, { after })) {
      // One that came after a message was taken must not be in a file that shows it as waiting.
      const isLater = (item.after as number) > from.lastSeq || takenBy(item) > from.takenMessage;
      if (!isLater && !isForgotten(session, item)) yield item;
    }
  }
  for await (const [item, value] of withValues(table, homeOf(session), items())) {
    const { key, metadata, afterSeq, createdAt } = decodeStep(item, value);
    const texts = { text: value.text, metadataText: metadata?.text };
    const line = { type: "step", key, ...texts, afterSeq, createdAt: isoTime(createdAt) } as const;
    yield [[line], { seq: from.lastSeq, step: key }];
  }
}

async function* messagesAndEvents(table: Table, session: Session, from: ExportPosition): Advances {
  const home = homeOf(session);
  const past = { seq: from.lastSeq, step: null };
  const messages = readMessages(table, home, { afterSeq: from.message, lastSeq: from.lastMessage });
  let next = from.message + 1;
  for await (const [item, value] of withValues(table, home, messages)) {
    const { seq, createdAt } = messageView(item, value);
    if (seq !== next) break;
    yield [[{ type: "message", seq, text: value.text, createdAt }], { ...past, message: next++ }];
  }
  if (next <= from.lastMessage) throw new Damage(`Message ${next} is missing`);

  for await (const [item, data] of withValues(table, home, readEvents(table, home, from.event))) {
    const { seq, type: eventType, keyId, createdAt } = decodeEvent(item);
    if (seq > from.lastEvent) return;
    const fields = { seq, eventType, text: data.text, keyId, createdAt: isoTime(createdAt) };
    yield [[{ type: "event", ...fields }], { ...past, event: seq }];
  }
}

/** A prune, a rewind or a delete explains any gap. */
function requireUndisturbed(tenant: Tenant, session: Session): Promise<void> {
  // Nothing can change a sealed session, and its id may be another's by now.
  if (session.isSealed) return Promise.resolve();
  return requireSameHistory(tenant, session).catch((error: unknown) => {
    throw error instanceof Damage ? new HistoryChanged() : error;
  });
}

async function* pieces(
  tenant: Tenant,
  session: Session,
  from: ExportPosition,
  head: Advance[] | undefined,
): AsyncGenerator<ExportPiece, void> {
  if (!head) throw new HistoryChanged();
  async function* content(rest: Advance[]): Advances {
    while (rest.length > 0) yield rest.shift() as Advance;
    for (const section of [checkpoints, steps, messagesAndEvents])
      yield* section(tenant.table, session, from);
  }
  let position = from;
  try {
    for await (const [lines, moved] of content(head)) {
      const encoded = lines.map(encodeLine);
      const digest = encoded.reduce(
        (chain, line) => chainDigest(chain, line.subarray(0, -1)),
        position.digest,
      );
      position = { ...position, ...moved, lines: position.lines + lines.length, digest };
      const bytes = encoded.length === 1 ? (encoded[0] as Uint8Array) : Buffer.concat(encoded);
      yield { bytes, position };
    }
  } catch (error) {
    if (error instanceof Damage) await requireUndisturbed(tenant, session);
    throw error;
  }
  await requireUndisturbed(tenant, session);
  yield { bytes: encodeLine({ type: "end", lines: position.lines, digest: position.digest }) };
}

/** Call within `readSession` or `readAnySession`, and read the pieces after it. */
export async function openExport(
  tenant: Tenant,
  session: Session,
  position?: ExportPosition,
): Promise<AsyncGenerator<ExportPiece, void>> {
  const from = position ?? (await startOf(tenant.table, session));
  const isSame = from.uid === session.uid && from.epoch === session.epoch;
  const head = isSame ? await readHead(tenant.table, session, from) : undefined;
  return pieces({ ...tenant, table: tenant.untimedTable }, session, from, head);
}

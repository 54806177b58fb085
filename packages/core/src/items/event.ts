import type { RawJson } from "@belay/protocol";
import type { Change } from "../table/change.ts";
import type { Item, Key } from "../table/items.ts";
import { numberedKey, PREFIX } from "../table/layout.ts";
import { packer } from "../table/packing.ts";
import { Settling } from "../table/retry.ts";
import type { Table } from "../table/table.ts";
import { decoding } from "../table/values/damage.ts";

export interface NewEvent {
  type: string;
  data: RawJson;
  keyId: string | null;
  createdAt: number;
}

const events = packer<Omit<NewEvent, "data">>({ type: "t", keyId: "k", createdAt: "c" });

function eventSeqOf(item: Item): number {
  return Number(item.sk.slice(PREFIX.event.length));
}

export function decodeEvent(item: Item): Omit<NewEvent, "data"> & { seq: number } {
  const seq = eventSeqOf(item);
  return { seq, ...decoding(`Event ${seq}`, () => events.unpack(item.doc)) };
}

/** The events after `afterSeq`, oldest first, as items. */
export async function* readEvents(
  table: Table,
  home: string,
  afterSeq: number,
  pageSize?: number,
): AsyncGenerator<Item, void> {
  const settling = new Settling();
  let seq = afterSeq + 1;
  for (let hasGap = true; hasGap; ) {
    hasGap = false;
    const from = numberedKey(home, PREFIX.event, seq).sk;
    for await (const item of table.query({
      partition: home,
      from,
      to: `${PREFIX.event}~`,
      pageSize,
    })) {
      // A reader that went past an event which is still landing would never come back for it.
      hasGap = eventSeqOf(item) > seq && (await settling.wait());
      if (hasGap) break;
      seq = eventSeqOf(item) + 1;
      yield item;
    }
  }
}

function counterKey(home: string): Key {
  return { pk: home, sk: PREFIX.eventCounter };
}

export async function lastEventSeq(table: Table, home: string): Promise<number> {
  return ((await table.get(counterKey(home)))?.seq as number | undefined) ?? 0;
}

function eventItem(change: Change, seq: number, event: NewEvent): Item {
  return {
    ...numberedKey(change.home, PREFIX.event, seq),
    doc: events.pack(event),
    size: event.data.bytes.length,
    blob: change.storeValue(event.data),
  };
}

/** Appends after `lastSeq`. The counter is an item of its own, so the session's stays untouched. */
export function putEvents(change: Change, lastSeq: number, added: NewEvent[]): void {
  for (const [index, event] of added.entries()) {
    change.putWitness(eventItem(change, lastSeq + 1 + index, event));
  }
  const counter = { ...counterKey(change.home), seq: lastSeq + added.length };
  change.put(counter, lastSeq === 0 ? "absent" : { seq: lastSeq });
}

import { type Exact, RawJson, type StepResult } from "@belay/protocol";
import { inRanges } from "../common/ranges.ts";
import { isoTime } from "../common/time.ts";
import type { Change } from "../table/change.ts";
import type { Item, Key } from "../table/items.ts";
import { homeOf, PREFIX } from "../table/layout.ts";
import type { Table } from "../table/table.ts";
import type { Blob } from "../table/values/blobs.ts";
import type { Session } from "./sessions/session.ts";

export interface Step {
  key: string;
  value: RawJson;
  metadata?: RawJson | undefined;
  afterSeq: number;
  createdAt: number;
  /** The last message that its session had taken, with it. */
  takenMessage?: number;
}

export function stepKey(home: string, key: string): Key {
  return { pk: home, sk: PREFIX.step + key };
}

export function decodeStep(item: Item, value: RawJson): Step {
  const key = item.sk.slice(PREFIX.step.length);
  const metadata = item.meta === undefined ? undefined : RawJson.from(item.meta as string);
  return { key, value, metadata, afterSeq: item.after as number, createdAt: item.time as number };
}

export function stepView({ key, value, metadata, afterSeq, createdAt }: Step): Exact<StepResult> {
  return { key, value, metadata, afterSeq, createdAt: isoTime(createdAt) };
}

export function takenBy(item: Item): number {
  return (item.took as number | undefined) ?? 0;
}

export function isForgotten(session: Session, item: Item): boolean {
  return inRanges(session.forgottenSteps, item.after as number);
}

/** Writes a step on condition that `replaced` is still what is there. */
export function putStep(change: Change, step: Step, replaced?: Item): void {
  const item = {
    ...stepKey(change.home, step.key),
    after: step.afterSeq,
    time: step.createdAt,
    took: step.takenMessage || undefined,
    meta: step.metadata?.text,
    size: step.value.bytes.length,
    blob: change.storeValue(step.value),
  };
  change.putWitness(item, replaced ? { at: replaced.at as string } : "absent");
  change.free(replaced?.blob as Blob | undefined);
}

export function removeStep(change: Change, item: Item): void {
  change.delete(item, { at: item.at as string });
  change.free(item.blob as Blob);
}

/** Every step item in key order, the forgotten ones too. */
export function readStepItems(
  table: Table,
  session: Session,
  { prefix = "", after }: { prefix?: string; after?: string } = {},
): AsyncGenerator<Item, void> {
  return table.query({ partition: homeOf(session), prefix: PREFIX.step + prefix, after });
}

/** The steps that were recorded before checkpoint `seq` and are not forgotten. */
export async function* stepsBefore(
  table: Table,
  session: Session,
  seq: number,
): AsyncGenerator<Item, void> {
  for await (const item of readStepItems(table, session)) {
    if ((item.after as number) < seq && !isForgotten(session, item)) yield item;
  }
}

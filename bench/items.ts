// Which items a call touched. The engine only reports units for a whole call.

import { PREFIX } from "../packages/core/src/table/layout.ts";
import { kilobytes } from "./refusals.ts";

export type ItemUnits = [kind: string, units: number];

interface Keyed {
  pk: string;
  sk: string;
}

interface Write {
  Item?: Keyed;
  Key?: Keyed;
}

interface Input extends Write {
  TransactItems?: Record<string, Write>[];
}

const KIND_BY_PARTITION: Record<string, string> = { S: "session", W: "queue", T: "ticket" };

/** The tables that Belay is compared with have keys of other names. */
function kindOf({ pk = "", sk = "" }: Partial<Keyed>): string {
  const inHome = Object.entries(PREFIX).find(([, prefix]) => sk.startsWith(prefix))?.[0];
  return KIND_BY_PARTITION[pk.split("#")[0] as string] ?? inHome ?? "other";
}

/** Each item by the size that was sent. What else the engine reported is "other". */
export function writtenItems(
  input: object,
  reported: { writeUnits: number; indexUnits: number },
): ItemUnits[] {
  const { TransactItems, ...lone } = input as Input;
  const writes = TransactItems?.flatMap((write) => Object.values(write)) ?? [lone];
  const items = writes.flatMap(({ Item, Key = Item }): ItemUnits[] =>
    Key ? [[kindOf(Key), (TransactItems ? 2 : 1) * kilobytes(Item)]] : [],
  );
  items.push(["indexes", reported.indexUnits]);
  items.push(["other", items.reduce((left, [, units]) => left - units, reported.writeUnits)]);
  return items.filter(([, units]) => units !== 0);
}

export function stepsIn(output: object): number {
  const read = output as { Item?: Keyed; Items?: Keyed[]; Responses?: Record<string, Keyed[]> };
  const items = [read.Item, read.Items, ...Object.values(read.Responses ?? {})].flat();
  return items.filter((item) => String(item?.sk).startsWith(PREFIX.step)).length;
}

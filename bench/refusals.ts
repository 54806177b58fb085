// AWS bills a refused write as if it had been made, less its indexes. The engine reports nothing.

import type { AttributeValue, CancellationReason } from "@aws-sdk/client-dynamodb";
import { unmarshall } from "@aws-sdk/util-dynamodb";
import { itemBytes } from "./item-size.ts";

type Marshalled = Record<string, AttributeValue>;

interface Input {
  Item?: object;
  TransactItems?: { Put?: { Item?: object } }[];
}

interface Refusal extends Error {
  Item?: Marshalled;
  CancellationReasons?: CancellationReason[];
}

export function kilobytes(sent: object = {}, found: Marshalled = {}): number {
  return Math.ceil(Math.max(1, itemBytes(sent), itemBytes(unmarshall(found))) / 1024);
}

/** `input` is as a document client is given it. */
export function refusedUnits(input: object, error: Refusal): number {
  const { Item, TransactItems = [] } = input as Input;
  if (error.name === "ConditionalCheckFailedException") return kilobytes(Item, error.Item);
  if (error.name !== "TransactionCanceledException") return 0;
  return TransactItems.reduce(
    (units, { Put }, index) =>
      units + 2 * kilobytes(Put?.Item, error.CancellationReasons?.[index]?.Item),
    0,
  );
}

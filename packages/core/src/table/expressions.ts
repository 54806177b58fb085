import type {
  QueryCommandInput,
  SearchVectorsCommandInput,
  TransactWriteCommandInput,
  UpdateCommandInput,
} from "@aws-sdk/lib-dynamodb";
import { sortsBefore } from "../common/key-order.ts";
import { type Condition, FORMAT_VERSION, type Item, type Key, keyOf, type Write } from "./items.ts";
import {
  INDEXES,
  type IndexName,
  MEMORY_INDEXES,
  PARTITION_KEY,
  SORT_KEY,
  VECTOR_INDEX,
} from "./schema.ts";

export type TransactItem = NonNullable<TransactWriteCommandInput["TransactItems"]>[number];

export interface Query {
  index?: IndexName | keyof typeof MEMORY_INDEXES;
  partition: string;
  /** Bounds on the sort key: a prefix (not for indexes), or `from` and `to`, both included. */
  prefix?: string;
  from?: string;
  to?: string;
  /** Starts past this sort key, which lies within the bounds. Not for indexes. */
  after?: string;
  descending?: boolean;
  /** May trail a write by a moment, for half the price. */
  isEventual?: boolean;
  pageSize?: number;
  /** Only these, beside the keys. It saves transfer, not capacity. */
  attributes?: readonly string[];
  /** Lets items of a newer format through, for callers that only delete or check each one. */
  anyFormat?: boolean;
}

interface Expression {
  ConditionExpression?: string;
  ExpressionAttributeNames?: Record<string, string>;
  ExpressionAttributeValues?: Record<string, unknown>;
  ReturnValuesOnConditionCheckFailure?: "ALL_OLD";
}

function placeholders(names: readonly string[]): Record<string, string> {
  return Object.fromEntries(names.map((name) => [`#${name}`, name]));
}

function conditionExpression(condition: Condition | undefined): Expression {
  if (condition === undefined) return {};
  const returnItem = { ReturnValuesOnConditionCheckFailure: "ALL_OLD" } as const;
  if (typeof condition === "string") {
    const test = condition === "absent" ? "attribute_not_exists" : "attribute_exists";
    return { ...returnItem, ConditionExpression: `${test}(${PARTITION_KEY})` };
  }
  const names = Object.keys(condition);
  return {
    ...returnItem,
    ConditionExpression: names.map((name) => `#${name} = :${name}`).join(" AND "),
    ExpressionAttributeNames: placeholders(names),
    ExpressionAttributeValues: Object.fromEntries(
      names.map((name) => [`:${name}`, condition[name]]),
    ),
  };
}

export function versioned(item: Item): Item {
  return { ...item, v: FORMAT_VERSION };
}

export function transactItem(TableName: string, write: Write): TransactItem {
  const condition = conditionExpression(write.if);
  if (write.action === "put")
    return { Put: { TableName, Item: versioned(write.key), ...condition } };
  const target = { TableName, Key: keyOf(write.key), ...condition };
  if (write.action === "delete") return { Delete: target };
  return { ConditionCheck: { ...target, ConditionExpression: condition.ConditionExpression } };
}

export function incrementInput(
  TableName: string,
  counter: Key & { ttl: number | undefined },
  amount: number,
): UpdateCommandInput {
  return {
    TableName,
    Key: keyOf(counter),
    UpdateExpression: "ADD #total :amount SET #v = :v, #ttl = :ttl",
    ExpressionAttributeNames: placeholders(["total", "v", "ttl"]),
    ExpressionAttributeValues: { ":amount": amount, ":v": FORMAT_VERSION, ":ttl": counter.ttl },
    ReturnValues: "ALL_NEW",
  };
}

export function searchInput(
  TableName: string,
  partition: string,
  SearchVector: number[],
  TopK: number,
): SearchVectorsCommandInput {
  const { name, hashKey } = VECTOR_INDEX;
  return {
    TableName,
    IndexName: name,
    SearchVector,
    TopK,
    SearchConditionExpression: `#${hashKey} = :partition`,
    ExpressionAttributeNames: placeholders([hashKey]),
    ExpressionAttributeValues: { ":partition": partition },
  };
}

function rangeCondition(
  { prefix, from, to }: Query,
  name: string,
): [string, Record<string, string>] {
  if (prefix) return [` AND begins_with(#${name}, :prefix)`, { ":prefix": prefix }];
  if (from && to) return [` AND #${name} BETWEEN :from AND :to`, { ":from": from, ":to": to }];
  if (from) return [` AND #${name} >= :from`, { ":from": from }];
  if (to) return [` AND #${name} <= :to`, { ":to": to }];
  return ["", {}];
}

/** DynamoDB refuses bounds that are out of order, where a caller means an empty range. */
export function isEmptyRange({ prefix, from, to }: Query): boolean {
  return !prefix && !!from && !!to && sortsBefore(to, from);
}

/** Whether nothing can follow this sort key. DynamoDB may refuse to start a page from it. */
export function isFarBound({ index, prefix, from, to, descending }: Query, sk: unknown): boolean {
  return !index && !prefix && sk === (descending ? from : to);
}

export function queryInput(TableName: string, query: Query): QueryCommandInput {
  const { hashKey, rangeKey } = query.index
    ? { ...INDEXES, ...MEMORY_INDEXES }[query.index]
    : { hashKey: PARTITION_KEY, rangeKey: SORT_KEY };
  const [range, rangeValues] = rangeCondition(query, rangeKey);
  const projected = query.attributes && [PARTITION_KEY, SORT_KEY, "v", ...query.attributes];
  return {
    TableName,
    IndexName: query.index,
    ConsistentRead: !query.index && !query.isEventual,
    KeyConditionExpression: `#${hashKey} = :partition${range}`,
    ProjectionExpression: projected?.map((name) => `#${name}`).join(", "),
    ExpressionAttributeNames: placeholders([
      hashKey,
      ...(range ? [rangeKey] : []),
      ...(projected ?? []),
    ]),
    ExpressionAttributeValues: { ":partition": query.partition, ...rangeValues },
    ExclusiveStartKey: query.after ? { pk: query.partition, sk: query.after } : undefined,
    ScanIndexForward: !query.descending,
    Limit: query.pageSize,
  };
}

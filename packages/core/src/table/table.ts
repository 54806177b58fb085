import { randomUUID } from "node:crypto";
import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import {
  BatchGetCommand,
  BatchWriteCommand,
  type BatchWriteCommandInput,
  DeleteCommand,
  GetCommand,
  PutCommand,
  QueryCommand,
  SearchVectorsCommand,
  TransactWriteCommand,
  UpdateCommand,
} from "@aws-sdk/lib-dynamodb";
import { unmarshall } from "@aws-sdk/util-dynamodb";
import { BelayError, KIB } from "@belay/protocol";
import { countdown } from "../common/time.ts";
import { refusedUnits } from "./billing.ts";
import { Calls, type Metered, type Patience, type Usage } from "./calls.ts";
import {
  incrementInput,
  isEmptyRange,
  isFarBound,
  type Query,
  queryInput,
  searchInput,
  transactItem,
  versioned,
} from "./expressions.ts";
import {
  checkFormat,
  type Item,
  itemBytes,
  type Key,
  keyOf,
  keyText,
  type Write,
} from "./items.ts";
import { type Backoff, type DynamoError, unavailable } from "./retry.ts";
import { MEMORY_INDEXES } from "./schema.ts";
import type { CallOptions, Sender } from "./sender.ts";

export interface Connection extends Patience {
  sender: Sender;
  tableName: string;
  memoryTableName: string;
}

export interface Rejection {
  /** For each write whose condition failed, by `keyText`: the item that is there instead. */
  found: Map<string, Item | undefined>;
  /** A reply was lost on the way, so the items found may be this very transaction's. */
  mayHaveLanded: boolean;
}

export interface Neighbour {
  item: Item;
  /** One less the cosine similarity. */
  distance: number;
}

type BatchRequests = NonNullable<BatchWriteCommandInput["RequestItems"]>[string];
const METERED = { ReturnConsumedCapacity: "TOTAL" } as const;

/** A batch read stops at 1 MB from one partition, and the item that it left may have had 400 KB. */
const FULL_READ_BYTES = 600 * KIB;

/** How long a request works at something long before it answers that it is not done. */
export const LONG_WORK_MS = 20_000;
/** Long work stops this early, so that its last calls and its answer still fit. */
const WIND_DOWN_MS = 3000;

/**
 * Both tables as one request sees them: retrying within a deadline, with no scan, and strongly
 * consistent but for an index or an `isEventual` query.
 * A key says which table it is in. A transaction can span the two, and a batch cannot.
 */
export class Table {
  readonly #connection: Connection;
  readonly #remainingMs: () => number;
  readonly #calls: Calls;

  constructor(connection: Connection, remainingMs: () => number, usage: Usage) {
    this.#connection = connection;
    this.#remainingMs = remainingMs;
    this.#calls = new Calls(connection, remainingMs, usage);
  }

  get remainingMs(): number {
    return this.#remainingMs();
  }

  backoff(): Backoff {
    return this.#calls.backoff();
  }

  /** Tells whether long work may go on: for `ms` at most, and never close to the deadline. */
  timeBox(ms: number): () => boolean {
    const box = countdown(ms);
    return () => box() > 0 && this.hasTimeFor(0);
  }

  /** Whether work of `ms` would end well before the deadline. */
  hasTimeFor(ms: number): boolean {
    return this.#remainingMs() > ms + WIND_DOWN_MS;
  }

  async get(key: Key): Promise<Item | undefined> {
    const { sender } = this.#connection;
    const tableName = this.#tableOf(key.pk);
    const input = { TableName: tableName, Key: keyOf(key), ConsistentRead: true, ...METERED };
    const { Item } = await this.#calls.send("readUnits", (options) =>
      sender.send(GetCommand, input, options),
    );
    return checkFormat(Item as Item | undefined);
  }

  /** The items in the order of their keys. */
  async getMany(keys: Key[]): Promise<(Item | undefined)[]> {
    if (keys.length === 1) return [await this.get(keys[0] as Key)];
    const { sender } = this.#connection;
    const tableName = this.#tableOf(keys[0]?.pk);
    const found = new Map<string, Item>();
    const distinct = [...new Map(keys.map((key) => [keyText(key), keyOf(key)])).values()];
    await this.#calls.inBatches(distinct, 100, async (Keys) => {
      const input = { RequestItems: { [tableName]: { Keys, ConsistentRead: true } }, ...METERED };
      const output = await this.#calls.send("readUnits", (options) =>
        sender.send(BatchGetCommand, input, options),
      );
      const items = (output.Responses?.[tableName] ?? []) as Item[];
      for (const item of items) found.set(keyText(item), checkFormat(item));
      const left = (output.UnprocessedKeys?.[tableName]?.Keys ?? []) as Key[];
      if (left.length === 0) return { left };
      const bytes = items.reduce((sum, item) => sum + itemBytes(item), 0);
      return { left, isFull: bytes >= FULL_READ_BYTES };
    });
    return keys.map((key) => found.get(keyText(key)));
  }

  /** A page may be short or empty; only the generator's end means the end. */
  async *pages(query: Query): AsyncGenerator<Item[], void> {
    if (isEmptyRange(query)) return;
    const { sender } = this.#connection;
    const tableName = query.index ? this.#tableWith(query.index) : this.#tableOf(query.partition);
    let input = { ...queryInput(tableName, query), ...METERED };
    for (;;) {
      const output = await this.#calls.send("readUnits", (options) =>
        sender.send(QueryCommand, input, options),
      );
      // The embedded engine reads a prefix only up to a NUL in it.
      const items = ((output.Items ?? []) as Item[]).filter(({ sk }) =>
        sk.startsWith(query.prefix ?? ""),
      );
      yield query.anyFormat ? items : items.map(checkFormat);
      if (!output.LastEvaluatedKey || isFarBound(query, output.LastEvaluatedKey.sk)) return;
      input = { ...input, ExclusiveStartKey: output.LastEvaluatedKey };
    }
  }

  async *query(query: Query): AsyncGenerator<Item, void> {
    for await (const page of this.pages(query)) yield* page;
  }

  /** The vector index's nearest entries, nearest first. It trails writes. */
  async nearest(partition: string, vector: number[], count: number): Promise<Neighbour[]> {
    const { sender, memoryTableName } = this.#connection;
    const input = searchInput(memoryTableName, partition, vector, count);
    // Searches are billed by the byte, so there are no units to count.
    const { results } = await this.#calls.send("readUnits", async (options) => {
      const { SearchResults = [] } = await sender.send(SearchVectorsCommand, input, options);
      return { results: SearchResults, ConsumedCapacity: [] };
    });
    return results.map(({ Item, Score }) => ({ item: Item as Item, distance: Score as number }));
  }

  async putMany(items: Item[]): Promise<void> {
    // Few at a time: these are parts, each close to the size limit of an item.
    await this.#writeBatches(
      items[0]?.pk,
      items.map((item) => ({ PutRequest: { Item: versioned(item) } })),
      8,
    );
  }

  async deleteMany(keys: Key[]): Promise<void> {
    await this.#writeBatches(
      keys[0]?.pk,
      keys.map((key) => ({ DeleteRequest: { Key: keyOf(key) } })),
      25,
    );
  }

  /** Adds to a counter, and returns its new total. After a lost reply it may add twice. */
  async increment(counter: Key & { ttl: number | undefined }, amount: number): Promise<number> {
    const { sender } = this.#connection;
    const tableName = this.#tableOf(counter.pk);
    const input = { ...incrementInput(tableName, counter, amount), ...METERED };
    const output = await this.#calls.send("writeUnits", (options) =>
      sender.send(UpdateCommand, input, options),
    );
    return output.Attributes?.total as number;
  }

  /** Applies all the writes or none. Returns nothing if it did, and why not if it did not. */
  async transact(writes: Write[]): Promise<Rejection | undefined> {
    const { sender } = this.#connection;
    const TransactItems = writes.map((write) => transactItem(this.#tableOf(write.key.pk), write));
    // A write on its own costs half as much outside a transaction.
    const lone = writes.length === 1 ? TransactItems[0] : undefined;
    let mayHaveLanded = false;
    let ClientRequestToken = "";
    const send = (options: CallOptions): Promise<Metered> => {
      if (lone?.Put) return sender.send(PutCommand, { ...lone.Put, ...METERED }, options);
      if (lone?.Delete) {
        return sender.send(DeleteCommand, { ...lone.Delete, ...METERED }, options);
      }
      if (!mayHaveLanded) ClientRequestToken = randomUUID();
      const input = { TransactItems, ClientRequestToken, ...METERED };
      return sender.send(TransactWriteCommand, input, options);
    };
    const sendBilled: typeof send = (options) =>
      send(options).catch((error: DynamoError) => {
        this.#calls.addWriteUnits(refusedUnits(error, writes));
        throw error;
      });
    try {
      await this.#calls.send("writeUnits", sendBilled, () => {
        mayHaveLanded = true;
      });
      return undefined;
    } catch (error) {
      const found = failedConditions(error as DynamoError, writes);
      if (found.size > 0) return { found, mayHaveLanded };
      // Whatever stopped the last try says nothing of the one whose reply was lost.
      throw mayHaveLanded && !(error instanceof BelayError) ? unavailable(error) : error;
    }
  }

  #tableOf(partition: string | undefined): string {
    const { tableName, memoryTableName } = this.#connection;
    return partition?.startsWith("M") ? memoryTableName : tableName;
  }

  #tableWith(index: string): string {
    const { tableName, memoryTableName } = this.#connection;
    return index in MEMORY_INDEXES ? memoryTableName : tableName;
  }

  async #writeBatches(
    partition: string | undefined,
    requests: BatchRequests,
    size: number,
  ): Promise<void> {
    const { sender } = this.#connection;
    const tableName = this.#tableOf(partition);
    await this.#calls.inBatches(requests, size, async (batch) => {
      const input = { RequestItems: { [tableName]: batch }, ...METERED };
      const output = await this.#calls.send("writeUnits", (options) =>
        sender.send(BatchWriteCommand, input, options),
      );
      return { left: output.UnprocessedItems?.[tableName] ?? [] };
    });
  }
}

function failedConditions(
  error: DynamoError & { Item?: Record<string, AttributeValue> },
  writes: Write[],
): Rejection["found"] {
  const reasons =
    error.name === "ConditionalCheckFailedException"
      ? [{ Code: "ConditionalCheckFailed", Item: error.Item }]
      : (error.CancellationReasons ?? []);
  const found: Rejection["found"] = new Map();
  reasons.forEach(({ Code, Item }, index) => {
    if (Code !== "ConditionalCheckFailed") return;
    // lib-dynamodb leaves the items in an error marshalled.
    found.set(keyText((writes[index] as Write).key), Item && checkFormat(unmarshall(Item) as Item));
  });
  return found;
}

// Fills a table with sessions as the server encodes them, in batches instead of requests.

import { BatchWriteCommand, DynamoDBDocumentClient } from "@aws-sdk/lib-dynamodb";
import { connectToEngine } from "@belay/cli";
import { chunked } from "../../packages/core/src/common/collections.ts";
import { randomId } from "../../packages/core/src/common/ids.ts";
import { putSession } from "../../packages/core/src/items/sessions/item.ts";
import { newSession } from "../../packages/core/src/items/sessions/rules.ts";
import { claimed } from "../../packages/core/src/items/sessions/turn-rules.ts";
import { settled } from "../../packages/core/src/items/sessions/waking.ts";
import { Change } from "../../packages/core/src/table/change.ts";
import { versioned } from "../../packages/core/src/table/expressions.ts";
import type { Item, Write } from "../../packages/core/src/table/items.ts";
import { homeOf } from "../../packages/core/src/table/layout.ts";
import { BenchError } from "../bench-error.ts";
import type { Deployment } from "../deployment.ts";
import { ORGANIZATION } from "../fleet.ts";
import { inParallel } from "../timing.ts";

const BATCH_ITEMS = 25;
const SESSIONS_AT_ONCE = 250;
const WRITERS = 3;
const TENANTS = 1000;
const HOUR_MS = 3_600_000;

export interface Seed {
  organizationId: string;
  id: string;
  agentType: string;
  /** As in the request that creates a session. */
  start: string;
  isHeld?: boolean;
}

class Collector extends Change {
  readonly items: Item[] = [];

  override add(write: Write): void {
    if (write.action === "put") this.items.push(write.key);
  }
}

function itemsOf({ organizationId, id, agentType, start, isHeld }: Seed): Item[] {
  const now = Date.now();
  const identity = { organizationId, id, uid: randomId(20), runId: randomId(16) };
  const made = newSession(identity, { agentType, start }, now);
  const lease = { owner: "another-worker", seconds: HOUR_MS / 1000 };
  const session = isHeld ? claimed(made, lease, identity.runId, now) : made;
  const change = new Collector(homeOf(session));
  putSession(change, settled(session, now), undefined);
  return change.items;
}

export async function seedSessions(
  { endpoint, tableName }: Pick<Deployment, "endpoint" | "tableName">,
  count: number,
  seedAt: (index: number) => Seed,
): Promise<void> {
  const client = connectToEngine(endpoint);
  const marshallOptions = { removeUndefinedValues: true };
  const documents = DynamoDBDocumentClient.from(client, { marshallOptions });
  const groups = chunked([...Array(count).keys()], SESSIONS_AT_ONCE);
  await inParallel(WRITERS, async () => {
    for (const group of groups) {
      const items = group.map(seedAt).flatMap(itemsOf);
      for (const batch of chunked(items, BATCH_ITEMS)) {
        const puts = batch.map((item) => ({ PutRequest: { Item: versioned(item) } }));
        const { UnprocessedItems } = await documents.send(
          new BatchWriteCommand({ RequestItems: { [tableName]: puts } }),
        );
        if (UnprocessedItems?.[tableName]?.length) throw new BenchError("Seeding was throttled.");
      }
    }
  }).finally(() => client.destroy());
}

export function dueTask(agentType: string, id: string): Seed {
  return { organizationId: ORGANIZATION, id, agentType, start: "now" };
}

/** Of every five, two are timers, two idle conversations and one held. A third are one tenant's. */
export function notDue(agentType: string, index: number): Seed {
  const organizationId =
    index % 3 === 0 ? ORGANIZATION : `tenant-${Math.floor(index / 5) % TENANTS}`;
  const common = { organizationId, id: `resting-${index}`, agentType };
  if (index % 5 === 4) return { ...common, start: "now", isHeld: true };
  if (index % 5 >= 2) return { ...common, start: "onMessage" };
  return { ...common, start: new Date(Date.now() + HOUR_MS + index * 1000).toISOString() };
}

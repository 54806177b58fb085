import { DynamoDBDocumentClient, PutCommand, TransactWriteCommand } from "@aws-sdk/lib-dynamodb";
import { connectToEngine } from "@belay/cli";
import { expect, onTestFinished, test } from "vitest";
import { RUN_PARTS, runCost } from "../../bench/benchmarks/run-cost.ts";
import { sdkCost } from "../../bench/benchmarks/sdk-cost.ts";
import { stepCost } from "../../bench/benchmarks/step-cost.ts";
import { deploy } from "../../bench/deployment.ts";
import { writtenItems } from "../../bench/items.ts";
import { meter } from "../../bench/meter.ts";
import { APPEND, LEASE } from "../../bench/scenarios.ts";
import { syntheticTranscript } from "../../bench/transcripts/synthetic.ts";
import { WORKLOADS } from "../../bench/workloads.ts";
import { engineEndpoint } from "../support/engine.ts";
import { createWorld } from "../support/world.ts";

const BUDGETED = WORKLOADS.filter(({ writeBudget }) => writeBudget !== undefined);

test.each(BUDGETED)("$name stays within its write units over four instances", async (workload) => {
  const deployment = await deploy(engineEndpoint());
  const [saving, deleting] = await sdkCost(deployment, [syntheticTranscript(40)], [workload]);
  // No message can be stored in a transaction for less.
  expect(saving.value).toBeGreaterThanOrEqual(2);
  expect(saving.value).toBeLessThanOrEqual(workload.writeBudget);
  expect(deleting.value).toBeGreaterThanOrEqual(1);
});

test("a checkpoint over HTTP stays within its write units over four instances", async () => {
  const deployment = await deploy(engineEndpoint());
  const figures = await stepCost(deployment, [syntheticTranscript(40)], [APPEND, LEASE]);
  expect(figures.map(({ value, budget }) => value >= 4 && value <= budget)).toEqual([true, true]);
});

test("time costs a run one unit a heartbeat, and two a move in the recency index", async () => {
  const parts = RUN_PARTS.filter(({ name }) => name.includes("after"));
  const figures = await runCost(await deploy(engineEndpoint()), [], parts);
  expect(figures.map(({ value }) => value)).toEqual([1, 1, 4, 6]);
});

test("the meter bills a refused write by the larger of each item's two sizes", async () => {
  const { tableName: TableName } = await createWorld();
  const client = connectToEngine(engineEndpoint());
  onTestFinished(() => client.destroy());
  const calls = [];
  meter(client, (call) => calls.push(call));
  const documents = DynamoDBDocumentClient.from(client);
  const put = (sk, bytes) => ({
    TableName,
    Item: { pk: "a", sk, data: new Uint8Array(bytes) },
    ConditionExpression: "attribute_not_exists(pk)",
    ReturnValuesOnConditionCheckFailure: "ALL_OLD",
  });
  await documents.send(new PutCommand(put("taken", 2500)));
  await expect(documents.send(new PutCommand(put("taken", 10)))).rejects.toThrow();
  const TransactItems = [{ Put: put("taken", 10) }, { Put: put("free", 1500) }];
  await expect(documents.send(new TransactWriteCommand({ TransactItems }))).rejects.toThrow();
  expect(calls).toMatchObject([
    { writeUnits: 3, refusedUnits: 0 },
    { writeUnits: 3, refusedUnits: 3 },
    { writeUnits: 10, refusedUnits: 10 },
  ]);
});

test("the meter takes a write to a table whose keys are not Belay's", () => {
  const written = writtenItems({ Item: { thread_id: "a" } }, { writeUnits: 1, indexUnits: 0 });
  expect(written).toEqual([["other", 1]]);
});

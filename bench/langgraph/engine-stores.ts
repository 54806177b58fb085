// The two stores on the embedded engine. Each has an engine and a database file of its own.

import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { CreateTableCommand } from "@aws-sdk/client-dynamodb";
import { type Engine, startEngine } from "@belay/cli";
import { nextMessage, startChild } from "../child.ts";
import { type Call, meter, sum } from "../meter.ts";
import { type Location, RWAI_TABLES, rwaiSaver, saverAt } from "./savers.ts";
import type { BenchStore } from "./store.ts";
import { tableBytes } from "./table-size.ts";

function engineIn(directory: string): Promise<Engine> {
  return startEngine({ dbPath: join(directory, `${randomUUID()}.db`) });
}

export async function openBelay(directory: string): Promise<BenchStore> {
  const engine = await engineIn(directory);
  const server = startChild("langgraph/belay-server.ts", engine.endpoint);
  async function close(): Promise<void> {
    server.kill();
    await engine.stop();
  }
  function ask(request: string): Promise<number> {
    server.send(request);
    return nextMessage(server);
  }
  try {
    const location: Location = {
      kind: "belay",
      ...(await nextMessage<{ url: string; apiKey: string }>(server)),
    };
    return {
      name: "Belay",
      location,
      saver: saverAt(location),
      writeUnits: () => ask("units"),
      storedBytes: () => tableBytes(engine.endpoint, ["belay"]),
      chill: async () => void (await ask("chill")),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

function createTable(TableName: string, hash: string, range: string): CreateTableCommand {
  return new CreateTableCommand({
    TableName,
    BillingMode: "PAY_PER_REQUEST",
    AttributeDefinitions: [hash, range].map((AttributeName) => ({
      AttributeName,
      AttributeType: "S",
    })),
    KeySchema: [
      { AttributeName: hash, KeyType: "HASH" },
      { AttributeName: range, KeyType: "RANGE" },
    ],
  });
}

export async function openRwai(directory: string): Promise<BenchStore> {
  const engine = await engineIn(directory);
  const saver = rwaiSaver(engine.endpoint);
  async function close(): Promise<void> {
    saver.client.destroy();
    await engine.stop();
  }
  try {
    const { checkpointsTableName, writesTableName } = RWAI_TABLES;
    await saver.client.send(createTable(checkpointsTableName, "thread_id", "checkpoint_id"));
    await saver.client.send(
      createTable(writesTableName, "thread_id_checkpoint_id_checkpoint_ns", "task_id_idx"),
    );
  } catch (error) {
    await close();
    throw error;
  }
  const calls: Call[] = [];
  meter(saver.client, (call) => calls.push(call));
  return {
    name: "rwai",
    location: { kind: "rwai", url: engine.endpoint },
    saver,
    writeUnits: async () => sum(calls, (call) => call.writeUnits),
    storedBytes: () => tableBytes(engine.endpoint, Object.values(RWAI_TABLES)),
    close,
  };
}

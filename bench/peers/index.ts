// What Belay is compared with. It is installed here on first use, so that users never get it. The
// project is type-checked without it, so the little that the benchmarks call is declared here.

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import type { BaseCheckpointSaver } from "@langchain/langgraph";
import { BenchError } from "../bench-error.ts";

interface PostgresClient {
  connect(): Promise<void>;
  query(sql: string): Promise<{ rows: Record<string, unknown>[] }>;
  end(): Promise<void>;
}

export interface Dbos {
  setConfig(config: object): void;
  launch(): Promise<void>;
  shutdown(): Promise<void>;
  registerWorkflow<Workflow>(workflow: Workflow, config: { name: string }): Workflow;
  registerQueue(name: string, options: object): Promise<unknown>;
  startWorkflow(
    workflow: () => Promise<unknown>,
    params: { queueName: string },
  ): () => Promise<unknown>;
  listQueuedWorkflows(query: { limit: number }): Promise<unknown[]>;
  runStep<T>(step: () => Promise<T>, config: { name: string }): Promise<T>;
}

interface Peers {
  "@dbos-inc/dbos-sdk": { DBOS: Dbos };
  "@rwai/langgraphjs-checkpoint-dynamodb": {
    DynamoDBSaver: new (options: object) => BaseCheckpointSaver & { client: DynamoDBClient };
  };
  pg: { Client: new (url: string) => PostgresClient };
}

const pathOf = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const NPM_CI = ["ci", "--ignore-scripts", "--no-audit", "--no-fund"];

export function installPeers(): void {
  const lock = readFileSync(pathOf("package-lock.json"), "utf8");
  const record = pathOf("node_modules/.installed-lock");
  if (existsSync(record) && readFileSync(record, "utf8") === lock) return;
  console.error("Installing what Belay is compared with, into bench/peers...");
  const { status } = spawnSync("npm", NPM_CI, {
    cwd: pathOf("."),
    stdio: ["ignore", process.stderr, process.stderr],
    shell: process.platform === "win32",
  });
  if (status !== 0) throw new BenchError("Could not install it. Mend what npm reports above.");
  writeFileSync(record, lock);
}

/** The peer's CommonJS build. `installPeers` comes first. */
export function requirePeer<Name extends keyof Peers>(name: Name): Peers[Name] {
  return createRequire(import.meta.url)(name);
}

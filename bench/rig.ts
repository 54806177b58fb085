// Belay and the baseline as bundled servers, each in its own process, on one engine.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { CreateTableCommand } from "@aws-sdk/client-dynamodb";
import { connectToEngine, startEngine } from "@belay/cli";
import { Belay } from "@belay/client";
import { ensureTables, Store } from "@belay/core";
import { build } from "esbuild";
import { BUNDLING } from "../infra/bundling.ts";
import { BenchError } from "./bench-error.ts";

export interface Rig {
  belay: Belay;
  url: string;
  apiKey: string;
  /** Starts one more `belay serve` on the same table, and returns its address. */
  startServer(): Promise<string>;
  baselineUrl: string;
  endpoint: string;
  /** The environment of a server on this table. */
  environment(table: string): NodeJS.ProcessEnv;
  /** Bundles a program as SST would, and returns the file. `entry` is from the project's root. */
  bundle(entry: string): Promise<string>;
}

async function bundleInto(directory: string, entry: string): Promise<string> {
  const outdir = join(directory, entry.replaceAll("/", "-"));
  await build({
    entryPoints: [fileURLToPath(new URL(`../${entry}`, import.meta.url))],
    outdir,
    entryNames: "bundle",
    outExtension: { ".js": ".mjs" },
    bundle: true,
    platform: "node",
    keepNames: true,
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    format: BUNDLING.format,
    minify: BUNDLING.minify && !process.env.BELAY_BENCH_PROFILE,
    splitting: BUNDLING.splitting,
    ...BUNDLING.esbuild,
  });
  return join(outdir, "bundle.mjs");
}

function environmentFor(endpoint: string, table: string): NodeJS.ProcessEnv {
  return {
    AWS_ACCESS_KEY_ID: "local",
    AWS_SECRET_ACCESS_KEY: "local",
    AWS_REGION: "us-east-1",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    BELAY_DYNAMODB_ENDPOINT: endpoint,
    BELAY_TABLE: table,
  };
}

/** Returns an API key for Belay's table. */
async function createTables(endpoint: string, embeddingDimensions: number): Promise<string> {
  const client = connectToEngine(endpoint);
  await ensureTables(client, { tableName: "belay", embeddingDimensions });
  await client.send(
    new CreateTableCommand({
      TableName: "baseline",
      BillingMode: "PAY_PER_REQUEST",
      AttributeDefinitions: ["pk", "sk"].map((name) => ({
        AttributeName: name,
        AttributeType: "S",
      })),
      KeySchema: [
        { AttributeName: "pk", KeyType: "HASH" },
        { AttributeName: "sk", KeyType: "RANGE" },
      ],
    }),
  );
  const admin = new Store({ client, tableName: "belay" }).admin();
  const { key } = await admin.createKey({ organizationId: "example-company" });
  client.destroy();
  return key;
}

/** The address is the last word of a server's first line. Its later lines are read and dropped. */
export async function addressOf(server: ChildProcess): Promise<string> {
  const lines = createInterface(server.stdout as NodeJS.ReadableStream);
  const [greeting] = await Promise.race([once(lines, "line"), once(lines, "close")]);
  if (!greeting) throw new BenchError("A server ended before it listened.");
  return greeting.split(" ").at(-1);
}

export async function withRig<T>(use: (rig: Rig) => Promise<T>, dimensions = 1536): Promise<T> {
  const directory = mkdtempSync(join(tmpdir(), "belay-bench-"));
  process.once("exit", () => rmSync(directory, { recursive: true, force: true }));
  writeFileSync(join(directory, "package.json"), '{"type":"module"}');
  const engine = await startEngine({ dbPath: join(directory, "engine.db") });
  const { endpoint } = engine;
  const servers: ChildProcess[] = [];
  const bundle = (entry: string): Promise<string> => bundleInto(directory, entry);
  const environment = (table: string): NodeJS.ProcessEnv => environmentFor(endpoint, table);

  async function start(table: string, entry: string, ...args: string[]): Promise<string> {
    const profile = process.env.BELAY_BENCH_PROFILE;
    const flags = profile ? ["--cpu-prof", `--cpu-prof-dir=${profile}`] : [];
    const server = spawn(process.execPath, [...flags, await bundle(entry), ...args], {
      env: environment(table),
      stdio: ["ignore", "pipe", "inherit"],
    });
    servers.push(server);
    process.once("exit", () => server.kill());
    return addressOf(server);
  }

  try {
    const apiKey = await createTables(endpoint, dimensions);
    const serve = ["serve", "--port", "0", "--embedding-dimensions", `${dimensions}`];
    const startServer = (): Promise<string> => start("belay", "packages/cli/src/main.ts", ...serve);
    const url = await startServer();
    const baselineUrl = await start("baseline", "bench/speed/baseline/server.ts");
    // With no retries, a failure ends the run and cannot pass for a slow call.
    const belay = new Belay({ url, apiKey, maxRetries: 0 });
    return await use({
      belay,
      url,
      apiKey,
      startServer,
      baselineUrl,
      endpoint,
      environment,
      bundle,
    });
  } finally {
    const running = servers.filter((server) => server.exitCode === null);
    await Promise.all(running.map((server) => server.kill() && once(server, "exit")));
    await engine.stop();
  }
}

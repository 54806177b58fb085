import type { Command } from "commander";
import { connect } from "../../client/connect.ts";
import { type ClientOptions, clientCommand } from "../../client/define.ts";
import { jsonOption } from "../../files/json-input.ts";
import {
  type Duration,
  duration,
  positiveNumber,
  ttlSecondsOf,
  wholeNumber,
} from "../../option-values.ts";
import { type ConfirmOptions, confirm, yesOption } from "../../terminal/confirm.ts";
import { print } from "../../terminal/print.ts";
import { embeddingOption, readEmbedding } from "./embedding.ts";
import { noRecord } from "./no-record.ts";

interface VersionOptions extends ClientOptions {
  expectedVersion?: number;
}

interface PutOptions extends VersionOptions {
  embedding?: string;
  ttl?: Duration;
}

async function put(
  namespace: string,
  key: string,
  json: string,
  options: PutOptions,
): Promise<void> {
  const { expectedVersion, ttl } = options;
  const value = await jsonOption("the value", json);
  const embedding = options.embedding === undefined ? null : await readEmbedding(options.embedding);
  const memory = (await connect(options)).memory(namespace);
  const ttlSeconds = ttlSecondsOf(ttl);
  const record = await memory.put(key, value, { embedding, ttlSeconds, expectedVersion });
  print(options, record, `Wrote version ${record.version} of ${key} in ${namespace}.`);
}

async function remove(
  namespace: string,
  key: string,
  options: VersionOptions & ConfirmOptions,
): Promise<void> {
  const { expectedVersion } = options;
  const memory = (await connect(options)).memory(namespace);
  await confirm(options, `delete the record ${key} from ${namespace}`);
  if (!(await memory.delete(key, { expectedVersion }))) throw noRecord(namespace, key);
  print(options, { key, deleted: true }, `Deleted ${key} from ${namespace}.`);
}

interface EraseOptions extends ClientOptions, ConfirmOptions {
  prefix?: boolean;
}

async function erasePrefix(prefix: string, options: EraseOptions): Promise<void> {
  const api = await connect(options);
  await confirm(options, `erase every namespace that starts with ${prefix}, with all its records`);
  const { done } = await api.eraseMemoryNamespaces({ prefix });
  const outcome = done ? "Erased" : "Cleanup will finish erasing";
  print(options, { done }, `${outcome} the namespaces that start with ${prefix}.`);
}

async function erase(namespace: string, options: EraseOptions): Promise<void> {
  if (options.prefix) return erasePrefix(namespace, options);
  const memory = (await connect(options)).memory(namespace);
  await confirm(options, `erase the namespace ${namespace}, with all its records`);
  // Asked once: a repeat would also erase whatever an agent had written since.
  const { done } = await memory.erase();
  const rest = done ? "" : " Cleanup will finish freeing its storage.";
  print(options, { done }, `Erased ${namespace}.${rest}`);
}

export function addWriteCommands(memory: Command): void {
  clientCommand(memory, "put", "Write a record, replacing its value, embedding and expiry.", [
    `belay memory put user-7 seat '"Prefers an aisle seat"' --embedding @seat.json`,
    "belay memory put user-7 profile @profile.json --expected-version 0",
    `echo '{"rate": 1.10}' | belay memory put rates EUR @- --ttl 12h`,
  ])
    .argument("<namespace>", "made by its first record")
    .argument("<key>", "the record's key")
    .argument("<value>", "any JSON, @file, or @- for standard input")
    .addOption(embeddingOption("what searches find it by"))
    .option("--ttl <time>", "keep it for 90s, 15m, 12h, 30d; for good unless given", duration)
    .option(
      "--expected-version <number>",
      "write only at this version; 0 if there must be no such record",
      wholeNumber(0, Number.MAX_SAFE_INTEGER),
    )
    .action(put);

  clientCommand(memory, "delete <namespace> <key>", "Delete a record.", [
    "belay memory delete user-7 seat --expected-version 2",
  ])
    .option("--expected-version <number>", "delete only at this version", positiveNumber)
    .addOption(yesOption())
    .action(remove);

  clientCommand(memory, "erase <namespace>", "Erase a namespace with all its records.", [
    "belay memory erase user-7 --yes",
    "belay memory erase users/7/ --prefix",
  ])
    .option("--prefix", "erase every namespace that starts with that name")
    .addOption(yesOption())
    .action(erase);
}

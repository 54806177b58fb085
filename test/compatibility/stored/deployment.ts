// A server on tables of its own, with a clock that stands still. It needs no test runner, so the
// generator and the tests share it.

import { randomUUID } from "node:crypto";
import { DeleteTableCommand } from "@aws-sdk/client-dynamodb";
import { createApp } from "@belay/api";
import { connectToEngine } from "@belay/cli";
import { ensureTables, Store } from "@belay/core";
import { filesInMemory } from "../../support/archive.ts";

export const ADMIN_KEY = "the-admin-key-of-the-fixtures";
/** So far ahead that an engine's own TTL, which goes by the real clock, removes nothing. */
export const START = Date.parse("2100-01-01T00:00:00Z");

export function deploymentOn(endpoint, { now, settings, files = [] }) {
  const client = connectToEngine(endpoint);
  const tableName = `stored-${randomUUID()}`;
  const tables = { sessions: tableName, memory: `${tableName}-memory` };
  const newApp = () => {
    const patience = { callTimeoutMs: 50_000, retryForMs: 50_000 };
    deployment.store = new Store({
      client,
      tableName,
      ...settings,
      ...patience,
      archive: deployment.archive,
      now: () => deployment.now,
      warn: (message) => deployment.warnings.push(message),
    });
    return createApp({ store: deployment.store, adminKey: ADMIN_KEY, log() {} });
  };
  let app = null;

  const deployment = {
    client,
    tables,
    now,
    warnings: [],
    archive: filesInMemory(files.map(([name, text]) => [name, Buffer.from(text, "base64")])),
    store: null,
    /** What a server does as it starts. Its caches are cold. */
    async start() {
      await ensureTables(client, { tableName, ...settings });
      app = newApp();
    },
    fetch: async (url, init) => app.request(url, init),
    async send({ key, route, body, headers }) {
      const [method, path] = route.split(" ");
      const response = await app.request(path, {
        method,
        body: typeof body === "object" ? JSON.stringify(body) : body,
        headers: { authorization: `Bearer ${key}`, ...headers },
      });
      return { status: response.status, text: await response.text() };
    },
    /** `call(route, body, headers)` gives the parsed answer, and throws unless it is a success. */
    as: (key) => async (route, body?, headers?) => {
      const { status, text } = await deployment.send({ key, route, body, headers });
      if (status >= 300) throw new Error(`${route} answered ${status}: ${text}`);
      return text ? JSON.parse(text) : undefined;
    },
    async remove() {
      for (const TableName of Object.values(tables)) {
        await client.send(new DeleteTableCommand({ TableName }));
      }
      client.destroy();
    },
  };
  return deployment;
}

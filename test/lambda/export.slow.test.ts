import { Belay } from "@belay/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { openShell } from "../cli/shell.ts";
import { randomText, range } from "../support/data.ts";
import { type Caller, type Deployment, deploy } from "./deployment.ts";

/** The function's 60 seconds are over before it has read every checkpoint's parts. */
const SLOW_TABLE = { msPerCall: 5000 };

let deployment: Deployment;
let call: Caller;
let whole: string;

async function fill(id) {
  await call("POST", "/v1/sessions", { json: { id, agentType: "coder" } });
  for (const n of range(12)) {
    const json = { expectedVersion: "any", stateSnapshot: randomText(n, 500_000) };
    expect((await call("POST", `/v1/sessions/${id}/checkpoints`, { json })).status).toBe(201);
  }
}

beforeAll(async () => {
  deployment = await deploy();
  call = await deployment.newCaller();
  await fill("a");
  whole = (await call("GET", "/v1/sessions/a/export")).body.toString();
});
afterAll(() => deployment?.stop());

async function slowUrl() {
  const account = await deployment.publicUrl(10, SLOW_TABLE);
  onTestFinished(account.stop);
  return Object.assign(account, { flags: `--url ${account.url} --api-key ${call.key}` });
}

test.each(["", "--compressed"])("curl %s fails, and its file does not import", async (flag) => {
  const { url, flags } = await slowUrl();
  const { fails, read } = openShell();
  const get = `curl -q -sS --noproxy '*' ${flag} -H 'Authorization: Bearer ${call.key}'`;
  await fails(`${get} ${url}/v1/sessions/a/export -o a.ndjson`, 18);
  const file = read("a.ndjson");
  const last = file.lastIndexOf('{"type":"error","code":"unavailable"');
  expect(last).toBeGreaterThan(500_000);
  const { cursor } = JSON.parse(file.slice(last));
  const rest = await call("GET", `/v1/sessions/a/export?cursor=${cursor}`);
  expect(file.slice(0, last) + rest.body === whole).toBe(true);
  // The runtime reported the failure, and lived.
  expect(deployment.api.coldStarts()).toBe(1);
  // By this line an operator tells it from a crash.
  await expect.poll(deployment.api.log).toMatch(/\/export","status":503/);

  const roomy = await deployment.publicUrl(10);
  onTestFinished(roomy.stop);
  const importing = `belay sessions import a.ndjson --id b ${flags.replace(url, roomy.url)}`;
  expect(await fails(importing, 1)).toContain("the export failed here");
});

test("the SDK carries on to the same file, and no invocation fails", async () => {
  const account = await slowUrl();
  const chunks = [];
  const belay = new Belay({ url: account.url, apiKey: call.key, maxRetries: 0 });
  for await (const chunk of belay.transfers.export("a")) chunks.push(chunk);
  expect(Buffer.concat(chunks).toString() === whole).toBe(true);
  expect(account.invocations.length).toBeGreaterThan(1);
  expect(account.faults).toEqual([]);
});

test("the command carries on, and starts a file again if history was removed in between", async () => {
  await fill("c");
  const account = await slowUrl();
  account.before = async (target) => {
    if (!target.includes("cursor=")) return;
    account.before = undefined;
    expect((await call("DELETE", "/v1/sessions/c/checkpoints/1")).status).toBe(200);
  };
  const { ok, read } = openShell();
  await ok(`belay sessions export c -o c.ndjson ${account.flags}`);
  const now = await call("GET", "/v1/sessions/c/export");
  expect(read("c.ndjson") === now.body.toString()).toBe(true);
  const exports = account.invocations.filter((request) => request.includes("/export"));
  const isFirst = exports.map((request) => request.endsWith("/export"));
  expect(isFirst.slice(0, 4)).toEqual([true, false, true, false]);
});

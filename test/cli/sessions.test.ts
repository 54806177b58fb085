import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { runBelay, send } from "../support/server-process.ts";
import { openShell, shellWithServer, utf16 } from "./shell.ts";

test("a session is created, answered, forked, listed and deleted", async () => {
  const { ok, fails, json } = await shellWithServer();
  const input = '{"n": 9007199254740993, "f":1.0}';
  await ok(`belay sessions create --agent-type bill --id a --ttl never --input '${input}'`);
  expect(await fails("belay sessions create --agent-type bill --id a", 4)).toContain("_exists");
  expect(await ok("belay sessions show a --json")).toContain(`"input":${input}`);
  expect(await ok("belay sessions show a")).toMatch(/Expires +never.*"n": 9007199254740993,/s);

  await ok(`belay sessions pause a --request '"Pay?"'`);
  expect(await fails("belay sessions resume a", 4)).toContain("belay sessions respond");
  expect(await fails("belay sessions respond a --response yes", 1)).toContain("--response as JSON");
  await ok("echo 9007199254740993 | belay sessions respond a --response @-");
  expect(await ok("belay sessions resume a --json")).toContain('"response":9007199254740993');
  expect(await ok("belay events a")).toMatch(/session\.paused.*session\.resumed/s);

  await ok(`belay sessions fork a --id b --metadata '{"team":"x"}'`);
  expect(await ok("belay sessions list --metadata team=x")).toMatch(/^ID .*\nb +active .*\n$/);
  const first = await json("belay sessions list --limit 1");
  const rest = await json(`belay sessions list --all --cursor ${first.nextCursor}`);
  expect([...first.items, ...rest.items].map(({ id }) => id)).toEqual(["b", "a"]);

  expect(await fails("echo y | belay sessions delete a", 2)).toContain("--yes");
  await ok("belay sessions delete a --yes");
  const { error } = JSON.parse(await fails("belay sessions show a --json", 3));
  expect(error).toMatchObject({ code: "not_found", status: 404 });
});

test("an export imports again, however it was saved", async () => {
  const { server, ok, fails, read, write } = await shellWithServer();
  await send(server, "POST /v1/sessions", { id: "a", agentType: "t" });
  const checkpoint = { expectedVersion: 1, stateSnapshot: "é\u009b😀" };
  await send(server, "POST /v1/sessions/a/checkpoints", checkpoint);

  await ok("belay sessions export a -o a.ndjson");
  const file = read("a.ndjson");
  expect(await ok("belay sessions export a")).toBe(file);
  write("wide.ndjson", utf16(file.replaceAll("\n", "\r\n")));
  write("marked.ndjson", `\ufeff${file.replaceAll("\n", "\r\n\r\n")}`);
  await ok("belay sessions import wide.ndjson --id wide");
  await ok("belay sessions import - --id marked < marked.ndjson");
  expect(await ok("belay checkpoints restore wide")).toBe('"é\u009b😀"');

  write("bad.ndjson", file.replace('"type":"session"', '"type":session'));
  expect(await fails("belay sessions import bad.ndjson --id c", 1)).toMatch(/bad.ndjson.*line 2/i);
  expect(await fails("belay sessions import gone.ndjson", 1)).toMatch(/gone.ndjson: no such file/);
});

test("a file named .gz is gzipped, and a resume claims no fresh start", async () => {
  const { server, cwd, ok, fails } = await shellWithServer();
  const unzipped = (name) => gunzipSync(readFileSync(`${cwd}/${name}`)).toString();
  await send(server, "POST /v1/sessions", { id: "a", agentType: "t" });
  await send(server, "PUT /v1/sessions/a/steps/pay", { value: 1 });
  await ok("belay sessions pause a");
  expect(await ok("belay sessions resume a")).toBe(
    "Resumed a. Steps that have finished do not run again.\n",
  );

  await ok("belay sessions export a -o a.ndjson.gz");
  await fails("belay sessions export gone -o a.ndjson.gz", 3);
  expect(unzipped("a.ndjson.gz")).toBe(await ok("belay sessions export a"));
  await ok("belay sessions import a.ndjson.gz --id b");
});

test("an export that is cut short leaves the earlier file, and an error is escaped", async () => {
  const server = createServer((request, response) => {
    if (request.url.endsWith("/export")) return response.end('{"type":"header"}\n');
    response.writeHead(400, { "content-type": "application/problem+json" });
    response.end(JSON.stringify({ code: "invalid_request", detail: "a\x1b[2J\u009b\nb" }));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const to = `--url http://127.0.0.1:${server.address().port} --api-key k`;

  const { cwd, fails, read, write } = openShell();
  write("a.ndjson", "earlier");
  expect(await fails(`belay sessions export a -o a.ndjson ${to}`, 6)).toContain("cut short");
  expect(read("a.ndjson")).toBe("earlier");
  expect(readdirSync(cwd).sort()).toEqual(["a.ndjson", "belay"]);
  expect(await fails(`belay sessions show a ${to}`, 1)).toContain("a\\u001b[2J\\u009b\\nb");
});

test("Ctrl-C during an export leaves the earlier file, and nothing beside it", async () => {
  const endless = createServer((request, response) => {
    if (!request.url.endsWith("/export")) return response.end();
    response.write('{"type":"header"}\n');
    endless.emit("exporting");
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void endless.close());
  await once(endless, "listening");
  const { cwd, read, write } = openShell();
  write("a.ndjson", "earlier");

  const command = runBelay({
    args: ["sessions", "export", "a", "-o", `${cwd}/a.ndjson`],
    env: { BELAY_URL: `http://127.0.0.1:${endless.address().port}`, BELAY_API_KEY: "k" },
  });
  await once(endless, "exporting");
  expect(readdirSync(cwd)).toHaveLength(3);
  expect((await command.stop("SIGINT")).signal).toBe("SIGINT");
  expect(read("a.ndjson")).toBe("earlier");
  expect(readdirSync(cwd).sort()).toEqual(["a.ndjson", "belay"]);
});

import { setTimeout as sleep } from "node:timers/promises";
import { Belay, BelayError, RawJson } from "@belay/client";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ROUTES } from "../../packages/api/src/routes/index.ts";
import { filesInMemory } from "../support/archive.ts";
import { randomText, range } from "../support/data.ts";
import { clientOf, createClient } from "../support/sdk.ts";
import { ADMIN_KEY } from "../support/world.ts";

const NEW = { id: "a", agentType: "t" };
const never = ({ signal }) =>
  new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

test("every route has a method that reaches it", async () => {
  const { world, belay, wire } = await createClient({}, { archive: filesInMemory() });
  const { sessions, checkpoints, steps, events, transfers } = belay;
  const { runId } = await sessions.create(NEW);
  for (const n of range(3, 1))
    await checkpoints.save("a", { expectedVersion: n, stateSnapshot: n, appendMessages: [n] });
  expect([
    await checkpoints.state("a", 2),
    await checkpoints.conversation("a", "latest", { last: 1 }),
  ]).toEqual([2, [3]]);
  expect((await checkpoints.diff("a")).patch).toHaveLength(2);
  await sessions.heartbeat("a", { runId });
  await sessions.update("a", { metadata: { "a&b": "c d" } });
  expect(
    await sessions.list({ metadata: { "a&b": "c d" }, stalled: false }).toArray(),
  ).toHaveLength(1);
  await steps.put("a", "x/y?é", { value: 1 });
  await steps.putMany("a", { steps: [{ key: "z", value: 2 }] });
  await steps.delete("a", "z");
  await sessions.create({ agentType: "uploaded", input: "x".repeat(2 ** 24 - 2) });
  expect(await steps.list("a").toArray()).toEqual([await steps.get("a", "x/y?é")]);
  expect(await steps.outlines("a").toArray()).toMatchObject([{ key: "x/y?é", preview: "1" }]);
  await events.append("a", { events: [{ type: "t" }] });
  const { pause } = await sessions.pause("a", { request: 1 });
  await sessions.respond("a", { pauseId: pause.id, response: 2 });
  await sessions.resume("a");
  await sessions.rewind("a", { seq: 1, expectedVersion: "any" });
  await checkpoints.delete("a", 2);
  await checkpoints.prune("a", { keepLast: 2 });
  expect((await checkpoints.list("a", { limit: 1 }).toArray()).map(({ seq }) => seq)).toEqual([
    4, 3,
  ]);
  await sessions.fork("a", { id: "b" });
  await sessions.fail("b", { error: { message: "m" } });
  await sessions.complete("a", { result: "done" });
  expect(await events.list("a").toArray(2)).toHaveLength(2);

  const chunks = [];
  for await (const chunk of transfers.export("a")) chunks.push(chunk);
  await transfers.import(chunks, { id: "c" });
  await transfers.importAtOnce(Buffer.concat(chunks), { id: "d" });
  expect([
    (await sessions.get("c")).result,
    (await checkpoints.get("d")).seq,
    (await checkpoints.verify("c")).ok,
  ]).toEqual(["done", 4, true]);
  await transfers.abandon((await transfers.progress((await transfers.begin()).id)).id);
  await sessions.delete("a");

  const { messages, turns } = belay;
  await messages.append("chat", { message: "Hi", create: { agentType: "chat" } });
  expect(await messages.list("chat").toArray()).toMatchObject([{ seq: 1, message: "Hi" }]);
  await turns.claim({ agentTypes: ["chat"], lease: { owner: "w", seconds: 30 } });
  const held = { runId: (await turns.get("chat")).runId };
  await turns.startChild("chat", { ...held, id: "child", agentType: "t" });
  await sessions.cancel("child");
  expect(await turns.children("chat").toArray()).toMatchObject([{ id: "child" }]);
  await turns.release("chat", { ...held, causes: 1 });
  await turns.end("chat", { ...held, turn: 1, outcome: "completed" });

  await belay.streams.create("chat", "s", { messages: [1] });
  await belay.streams.append("chat", "s", { messages: [2] });
  expect((await belay.streams.read("chat", "s")).messages()).toEqual([1, 2]);
  await belay.streams.head("chat", "s");
  await belay.streams.delete("chat", "s");

  const memory = belay.memory("n/é");
  await memory.put("k?", 1, { embedding: [1] });
  expect(await memory.list().toArray()).toEqual([await memory.get("k?")]);
  expect([await memory.search([1]), await belay.memoryNamespaces().toArray()]).toMatchObject([
    [{ key: "k?" }],
    [{ namespace: "n/é" }],
  ]);
  expect([await memory.delete("k?"), await memory.erase()]).toEqual([true, { done: true }]);
  await belay.eraseMemoryNamespaces({ prefix: "n" });
  await belay.tokens.create({ userId: "u" });
  await belay.users.erase("u");
  await Promise.all([belay.health(), belay.ready(), belay.identity(), belay.openApi()]);

  await sessions.create({ ...NEW, archive: true, ttlSeconds: 1 });
  world.advance(1);
  await world.cleanup();
  const [archived] = await belay.archive.list().toArray();
  await belay.archive.restore(archived.id);
  await belay.archive.delete(archived.id);

  const operator = clientOf(world, { apiKey: ADMIN_KEY });
  const { admin } = operator.belay;
  await admin.setEndpoint("walked", { url: "http://127.0.0.1/walked" });
  await admin.getEndpoint("walked");
  await admin.cleanupStatus();
  await admin.listEndpoints().toArray();
  await admin.deleteEndpoint("walked");
  await admin.revokeKey((await admin.createKey({ organizationId: "o" })).id);
  await Promise.all([admin.listKeys().page(), admin.cleanup(), admin.eraseOrganization("o")]);

  const sent = [...wire.requests, ...operator.wire.requests].map(
    ({ route }) => route.split("?")[0],
  );
  const isReached = ({ method, path }) =>
    sent.some((route) =>
      new RegExp(`^${method} ${path.replace(/\{\w+\}/g, "[^/]+")}$`).test(route),
    );
  expect(ROUTES.filter((route) => !isReached(route)).map(({ operationId }) => operationId)).toEqual(
    [],
  );
});

test("settings fall back on the environment, and a missing one is named", async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const { world } = await createClient();
  vi.stubEnv("BELAY_URL", "");
  expect(() => new Belay({ apiKey: "k" })).toThrow("BELAY_URL");
  expect(() => new Belay({ url: "localhost:8787", apiKey: "k" })).toThrow("not a server's address");
  vi.stubEnv("BELAY_URL", "http://127.0.0.1:1");
  vi.stubEnv("BELAY_API_KEY", `${(await world.tenant("*")).key}\n`);
  const { belay } = clientOf(world, { url: undefined, apiKey: undefined, organizationId: "one" });
  expect((await belay.sessions.create(NEW)).organizationId).toBe("one");
  expect((await belay.forOrganization("two").sessions.create(NEW)).organizationId).toBe("two");
});

test("a time-out too long for a timer does not end a request at once", async () => {
  const { belay, wire } = await createClient({ timeoutMs: Infinity, maxRetries: 0 });
  wire.intercept = ({ signal }, send) => sleep(20, undefined, { signal }).then(send);
  expect(await belay.health()).toEqual({ status: "ok" });
});

describe("a retry", () => {
  test.each([
    ["a lost reply", () => Promise.reject(new TypeError("fetch failed"))],
    ["Lambda's 429", () => new Response('{"Message":"Rate Exceeded."}', { status: 429 })],
    ["a gateway's 502", () => new Response("<html>Bad gateway", { status: 502 })],
    [
      "a cut answer",
      () => new Response('{"session":', { headers: { "content-type": "application/json" } }),
    ],
    ["a time-out", never],
  ])("after %s is the same bytes, and applies once", async (_name, fault) => {
    const { belay, wire } = await createClient();
    await belay.sessions.create(NEW);
    wire.intercept = async (request, send) => {
      const answer = await send();
      return wire.requests.length < 4
        ? request.signal.aborted
          ? Promise.reject()
          : fault(request)
        : answer;
    };
    const saved = await belay.checkpoints.save(
      "a",
      { expectedVersion: "any", appendMessages: [1] },
      { timeoutMs: 500 },
    );
    expect(saved.session).toMatchObject({ version: 2, messageCount: 1 });
    const tries = wire.requests
      .slice(1)
      .map(({ body, headers }) => `${headers["idempotency-key"]} ${body}`);
    expect([tries.length >= 3, new Set(tries).size]).toEqual([true, 1]);
  });

  test("waits for Retry-After, and stops at its signal", async () => {
    const { belay, wire } = await createClient();
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => vi.useRealTimers());
    wire.intercept = () =>
      new Response("slow down", { status: 429, headers: { "retry-after": "7" } });
    const stop = new AbortController();
    const outcome = belay.health({ signal: stop.signal }).catch((error) => error);
    await vi.waitUntil(() => wire.requests.length === 1 && vi.getTimerCount() === 1, {
      interval: 1,
      timeout: 50_000,
    });
    await vi.advanceTimersByTimeAsync(6000);
    expect(wire.requests).toHaveLength(1);
    await vi.advanceTimersByTimeAsync(2000);
    expect(wire.requests).toHaveLength(2);
    stop.abort("enough");
    expect(await outcome).toBe("enough");
  });

  test("is never made for a conflict or a new key, and has an end", async () => {
    const { belay, wire } = await createClient({ maxRetries: 2 });
    await belay.sessions.create(NEW);
    const conflict = await belay.checkpoints
      .save("a", { expectedVersion: 9 })
      .catch((error) => error);
    expect(conflict).toBeInstanceOf(BelayError);
    expect([conflict.code, conflict.status, conflict.currentVersion, wire.requests.length]).toEqual(
      ["version_conflict", 409, 1, 2],
    );
    wire.intercept = () => new Response("", { status: 503 });
    await expect(belay.admin.createKey({ organizationId: "o" })).rejects.toMatchObject({
      code: "unavailable",
    });
    expect(wire.requests).toHaveLength(3);
    await expect(belay.sessions.get("a")).rejects.toMatchObject({ code: "unavailable" });
    expect(wire.requests).toHaveLength(6);
    wire.intercept = () => new Response("Request must be smaller", { status: 413 });
    await expect(belay.sessions.create(NEW)).rejects.toMatchObject({ code: "too_large" });
  });
});

test("a value that JSON would damage is refused with its path, before anything is sent", async () => {
  const { belay, wire } = await createClient();
  const session = await belay.start(NEW);
  const cycle = { inner: {} };
  cycle.inner.back = cycle;
  for (const [value, path] of [
    [Number.NaN, ""],
    [{ "a b": [1, Infinity] }, '["a b"][1]'],
    [new Map([[1, 2]]), ""],
    [{ tags: new Set() }, ".tags"],
    [10n, ""],
    [cycle, ".inner.back"],
    [[undefined], "[0]"],
    [{ at: new Date() }, ".at"],
    [Buffer.from("x"), ""],
    [{ call() {} }, ".call"],
    [new (class Point {})(), ""],
    [{ toJSON: () => ({ loss: Number.NaN }) }, ".loss"],
  ]) {
    await expect(session.checkpoint({ state: { x: value } })).rejects.toMatchObject({
      code: "invalid_value",
      path: `state.x${path}`,
    });
    await expect(
      belay.events.append("a", { events: [{ type: "t", data: value }] }),
    ).rejects.toMatchObject({ path: `events[0].data${path}` });
  }
  await expect(belay.sessions.update("a", { ttlSeconds: Infinity })).rejects.toMatchObject({
    path: "ttlSeconds",
  });
  await expect(belay.steps.delete("a", "..")).rejects.toMatchObject({ code: "invalid_request" });
  expect(wire.requests).toHaveLength(1);

  const shared = { n: 1 };
  await session.checkpoint({ state: { a: shared, b: shared, gone: undefined } });
  expect(await belay.checkpoints.state("a")).toEqual({ a: { n: 1 }, b: { n: 1 } });
});

describe("a handle", () => {
  test("sends only what changed, whatever the change", async () => {
    const { belay, wire } = await createClient();
    const session = await belay.start(NEW);
    const state = { notes: randomText(0, 50_000), turn: 0 };
    let messages = range(50).map((n) => `🪁${randomText(n, 1000)}`);
    await session.checkpoint({ state, messages });
    for (const change of [
      () => messages.push("appended"),
      () => messages.splice(20, 1, "\ud83e"),
      () => messages.push(`${messages.shift().length}`),
      () => state.turn++,
      () => (messages = []),
    ]) {
      change();
      await session.checkpoint({ state, messages });
      expect(wire.requests.at(-1).bytes).toBeLessThan(400);
      expect(await belay.checkpoints.get("a")).toMatchObject({
        stateSnapshot: state,
        conversationSnapshot: messages,
      });
    }
  });

  test("grows a conversation past the request limit, also after a resume", async () => {
    const { belay } = await createClient({}, { app: { maxBodyBytes: 20_000 } });
    let session = await belay.start(NEW);
    for (const n of range(6)) {
      await session.checkpoint({
        messages: [...session.restore().messages, randomText(n, 15_000)],
      });
      session = await belay.resume("a");
    }
    expect(session.restore().messages).toEqual(range(6).map((n) => randomText(n, 15_000)));
    expect(
      (await belay.transfers.import(belay.transfers.export("a"), { id: "b" })).messageCount,
    ).toBe(6);
  });

  test("builds on text that another language wrote, and leaves alone what it is not given", async () => {
    const { belay } = await createClient();
    await belay.sessions.create(NEW);
    const [state, long] = ['{"id": 9007199254740993}', randomText(1, 2000)];
    const written = {
      stateSnapshot: RawJson.from(state),
      conversationSnapshot: RawJson.from(`[ "${long}" ]`),
    };
    await belay.checkpoints.save("a", { expectedVersion: 1, ...written });
    const session = await belay.resume("a");
    await session.checkpoint({ messages: [long, "more"] });
    const { stateSnapshot, conversationSnapshot } = await belay.exact.checkpoints.get("a");
    expect([stateSnapshot.text, conversationSnapshot.text]).toEqual([state, `["${long}","more"]`]);
  });

  test("queues its writes, each with the values of its moment", async () => {
    const { belay } = await createClient();
    const session = await belay.start(NEW);
    const messages = [];
    const saves = range(10).map((n) => messages.push(n) && session.checkpoint({ messages }));
    const [done] = await Promise.all([session.complete("ok"), ...saves]);
    expect([done.version, await belay.checkpoints.conversation("a", 4)]).toEqual([
      12,
      [0, 1, 2, 3],
    ]);
  });

  test.each([true, false])(
    "settles a write whose outcome it never learnt (landed: %s)",
    async (lands) => {
      const { belay, wire } = await createClient({ maxRetries: 0 });
      const session = await belay.start(NEW);
      wire.intercept = async (_request, send) => {
        if (lands) await send();
        throw new TypeError("fetch failed");
      };
      await expect(session.checkpoint({ messages: [1] })).rejects.toMatchObject({
        code: "network",
      });
      wire.intercept = undefined;
      expect((await session.checkpoint({ messages: [1, 2] })).seq).toBe(2);
      expect(await belay.checkpoints.conversation("a")).toEqual([1, 2]);
    },
  );

  test("is fenced out by a resume, and shortens an error to fit", async () => {
    const { belay } = await createClient();
    const old = await belay.start(NEW);
    const current = await belay.resume("a");
    await expect(old.checkpoint()).rejects.toMatchObject({ code: "run_superseded" });
    await expect(old.recordStep("k", 1)).rejects.toMatchObject({ code: "run_superseded" });
    const { error } = await current.fail(new RangeError("🪁\n".repeat(9000)));
    expect(error).toMatchObject({
      name: "RangeError",
      message: expect.stringMatching(/^(🪁\n){100}.*…$/su),
    });
  });
});

// The routes for workers, where the model does not reach.

import { describe, expect, test } from "vitest";
import { range } from "../support/data.ts";
import { LEASE, queueEntries, wireOf } from "../support/work.ts";
import { createWorld, secondsIn, tally } from "../support/world.ts";

const A = "POST /v1/sessions/a";
const CLAIM = { agentTypes: ["test"], lease: LEASE };

async function setUp() {
  const world = await createWorld();
  return { world, api: world.api, wire: wireOf(world.api) };
}

test("bad input is refused by name, and changes nothing", async () => {
  const { world, api, wire } = await setUp();
  const { runId } = await api.create("a", { start: "now" });
  await api.create("plain");
  await api.create("done", { start: "now" });
  await wire.act("done", "complete");
  const before = await world.scan();
  const release = { runId, causes: 0 };
  const noTimes = ["soon", "2030-02-30T00:00:00Z", "2030-01-01T00:00:00", 5];
  const outOfRange = ["1969-12-31T00:00:00Z", "9999-12-31T23:00:00-05:00"];
  for (const [route, body, field] of [
    ...[...noTimes, ...outOfRange].flatMap((time) => [
      ["POST /v1/sessions", { agentType: "t", start: time }, "start"],
      [`${A}/release`, { ...release, waitFor: { until: time } }, "waitFor.until"],
      [`${A}/release`, { ...release, waitFor: {}, request: 1, answerBy: time }, "answerBy"],
    ]),
    ["POST /v1/sessions", { agentType: "t", start: "now", lease: LEASE }, "lease"],
    [`${A}/messages`, {}, "message"],
    [`${A}/messages`, { message: 1, whenBusy: "wait" }, "whenBusy"],
    [`${A}/messages`, { message: 1, whenBusy: "interrupt" }, "whenBusy"],
    [`${A}/messages`, { message: 1, create: { agentType: "test", input: 1 } }, "input"],
    ["GET /v1/sessions/a/messages?after=-1", undefined, "after"],
    [`${A}/release`, { ...release, waitFor: {} }, "waitFor"],
    [`${A}/release`, { ...release, request: 1 }, "waitFor"],
    [`${A}/release`, { ...release, waitFor: { child: true } }, "waitFor.child"],
    [`${A}/release`, { ...release, waitFor: { nextMessage: true }, by: "user" }, "request"],
    [`${A}/release`, { ...release, waitFor: {}, request: 1, pauseId: "p" }, "pauseId"],
    [`${A}/end-turn`, { runId, turn: 1, outcome: "completed" }, "turn"],
    [`${A}/steps`, { steps: [{ key: "k", value: 1, takesMessages: 1 }] }, "takesMessages"],
    ["POST /v1/work/claim", { ...CLAIM, agentTypes: [] }, "agentTypes"],
    ["POST /v1/work/claim", { agentTypes: ["test"] }, "lease"],
    ["POST /v1/work/claim", { ...CLAIM, max: 51 }, "max"],
    ["POST /v1/work/claim", { ...CLAIM, waitSeconds: 21 }, "waitSeconds"],
    ["GET /v1/sessions?waitingFor=rain", undefined, "waitingFor"],
  ]) {
    const { status, json } = await api(route, body);
    expect([status, json.detail], JSON.stringify(body)).toEqual([
      400,
      expect.stringContaining(field),
    ]);
  }
  const send = (id, fields = {}) =>
    api.outcome(`POST /v1/sessions/${id}/messages`, { message: 1, ...fields });
  expect(await send("plain")).toBe("409 invalid_transition");
  expect(await send("done")).toBe("409 session_not_active");
  expect(await send("missing")).toBe("404 not_found");
  expect(await send("a", { create: { agentType: "other" } })).toBe("409 session_exists");
  expect(await send("a", { whenBusy: "reject" })).toBe("409 session_busy");
  expect(await world.scan()).toEqual(before);
});

test("a server that is stopping keeps no claim waiting", async () => {
  const { world, api } = await setUp();
  const stopping = world.instance({ app: { stopping: AbortSignal.abort() } }).as(api.key);
  const claiming = stopping.ok("POST /v1/work/claim", { ...CLAIM, waitSeconds: 20 });
  // One that waited would get this task.
  const starting = setTimeout(() => api.create("late", { start: "now" }), 15_000);
  expect((await claiming).items).toEqual([]);
  clearTimeout(starting);
});

test("an inbox holds 1,000 messages, and has room again once one is taken", async () => {
  const { api, wire } = await setUp();
  // The first starts a turn, and so does not wait.
  for (const n of range(1001)) await wire.send("a", n);
  for (const whenBusy of ["queue", "interrupt"])
    expect(await api.outcome(`${A}/messages`, { message: 1, whenBusy })).toMatch(/ inbox_full$/);
  expect(await wire.claim()).toMatchObject([{ turn: { lastMessage: 1001, cancelled: null } }]);
  await wire.endTurn("a");
  expect(await wire.send("a", 1001)).toEqual({ seq: 1002 });
  const messages = await api.all("/v1/sessions/a/messages?limit=200");
  expect(messages.map(({ message }) => message)).toEqual(range(1002));
}, 180_000);

test("children stop at a depth of 16", async () => {
  const { api, wire } = await setUp();
  await api.create("0", { start: "now" });
  for (const n of range(16)) await wire.call(`${n}`, `${n + 1}`);
  await expect(wire.call("16", "17")).rejects.toThrow("the most is 16");
  await wire.act("0", "cancel");
  expect(await api.all("/v1/sessions?status=failed")).toHaveLength(17);
});

test("a child is found again only by the turn that started it", async () => {
  const { api, wire } = await setUp();
  await wire.send("a");
  await wire.claim();
  const { uid } = await wire.call("a", "child");
  expect((await wire.call("a", "child")).uid).toBe(uid);
  const stale = { runId: "stale", id: "child", agentType: "test" };
  expect(await api.outcome(`${A}/children`, stale)).toBe("409 run_superseded");
  await wire.send("a");
  await wire.endTurn("a");
  await expect(wire.call("a", "child")).rejects.toThrow("no child of this turn");
  await api.ok("DELETE /v1/sessions/a");
  await api.create("a", { start: "now" });
  await expect(wire.call("a", "child")).rejects.toThrow("no child of this turn");
});

test("a request wakes its session when its time is up, or if it has its answer", async () => {
  const { world, api, wire } = await setUp();
  await api.create("a", { start: "now" });
  await wire.release("a", { waitFor: {}, request: 1, answerBy: secondsIn(60) });
  world.advance(60);
  expect(await wire.claimedIds()).toEqual(["a"]);
  const { pause } = await wire.release("a", { waitFor: {}, request: 2 });
  await wire.act("a", "respond", { pauseId: pause.id, response: 1 });
  await wire.claim();
  await wire.release("a", { waitFor: {}, pauseId: pause.id });
  expect(await wire.claimedIds()).toEqual(["a"]);
});

describe("ten claims that record nothing", () => {
  async function crash({ world, wire }, times) {
    for (const _ of range(times)) {
      expect(await wire.claimedIds()).toEqual(["a"]);
      world.advance(LEASE.seconds);
    }
  }

  test("fail a task and wake its parent, but a step starts the count again", async () => {
    const tools = await setUp();
    const { api, wire } = tools;
    await api.create("parent", { start: "now" });
    await wire.call("parent", "a");
    await wire.release("parent", { waitFor: { child: true } });
    await crash(tools, 10);
    await api.ok("PUT /v1/sessions/a/steps/k", { value: 1 });
    await crash(tools, 10);
    const { runId } = await wire.get("a");
    expect(await wire.claim({ sessionId: "a" })).toEqual([]);
    expect(await wire.get("a")).toMatchObject({ error: { code: "too_many_attempts" } });
    expect(await api.outcome(`${A}/complete`, { runId })).toBe("409 run_superseded");
    expect(await wire.claimedIds()).toEqual(["parent"]);
    await wire.act("a", "resume", { retryFailed: true });
    expect(await wire.claimedIds()).toEqual(["a"]);
  });

  test("fail a turn, and the next message runs", async () => {
    const tools = await setUp();
    const { api, wire } = tools;
    for (const text of ["poison", "next"]) await wire.send("a", text);
    await crash(tools, 10);
    expect(await wire.claim()).toEqual([]);
    expect(await api.all("/v1/sessions/a/events")).toMatchObject([
      { type: "session.turn_failed", data: { turn: 1, error: { code: "too_many_attempts" } } },
    ]);
    expect(await wire.claim()).toMatchObject([{ session: { work: { turn: 2, attempts: 1 } } }]);
  });
});

test("a list marks a conversation from its turn's failure until the next turn opens", async () => {
  const { api, wire } = await setUp();
  const mark = async () => (await api.all("/v1/sessions"))[0].work.lastTurnFailed;
  async function markAfter(outcome) {
    const [
      {
        turn: { runId, turn },
      },
    ] = await wire.claim();
    const error = outcome === "failed" ? { message: "No" } : undefined;
    await wire.act("a", "end-turn", { runId, turn, outcome, error });
    return mark();
  }
  for (const text of ["first", "queued"]) await wire.send("a", text);
  expect([await markAfter("failed"), await markAfter("failed")]).toEqual([undefined, true]);
  for (const outcome of ["cancelled", "completed"]) {
    await wire.send("a", "again");
    expect([await mark(), await markAfter(outcome)]).toEqual([undefined, undefined]);
  }
});

describe("a claim", () => {
  test("is for its key's tenant, or with a service key for the one named or for all", async () => {
    const { world, api, wire } = await setUp();
    const service = await world.tenant("*");
    const tenants = [api, await world.tenant("acme2"), await world.tenant("third")];
    for (const [n, tenant] of tenants.entries()) {
      await tenant.create(`due${n}`, { start: "now" });
      await tenant.create(`timer${n}`, { start: secondsIn(1) });
      await tenant.create(`other${n}`, { start: "now", agentType: "other" });
    }
    world.advance(1);
    for (const organizationId of ["acme", "*"]) {
      const reader = await world.tenant(organizationId, { scope: "read" });
      expect(await reader.outcome("POST /v1/work/claim", CLAIM)).toBe("403 forbidden");
    }
    const one = { ...CLAIM, sessionId: "due1" };
    expect(await service.outcome("POST /v1/work/claim", one)).toBe("400 invalid_request");
    expect(await wire.claim(one)).toEqual([]);
    expect(await wire.claimedIds()).toEqual(["due0", "timer0"]);
    const named = world.main.as(service.key, { "Organization-Id": "acme2" });
    expect(await wireOf(named).claimedIds()).toEqual(["due1", "timer1"]);
    expect(await wireOf(service).claimedIds()).toEqual(["due2", "timer2"]);
  });

  test("gives each session to one of the instances that race for it", async () => {
    const { world, api } = await setUp();
    for (const n of range(6)) await api.create(`s${n}`, { start: "now" });
    const claims = await Promise.all(range(4).map(() => wireOf(world.cold()).claimedIds()));
    expect(claims.flat().sort()).toEqual(range(6).map((n) => `s${n}`));
  });

  test.each([
    ["are due", () => "now"],
    ["have timers that end at once", (n) => secondsIn(1 + n)],
  ])("lets tenants take turns that %s", async (_name, startOf) => {
    const { world, api } = await setUp();
    for (const n of range(100)) await api.create(`s${n}`, { start: startOf(n) });
    for (const id of ["oak", "elm"]) {
      const tenant = await world.tenant(id);
      for (const n of range(2)) await tenant.create(`s${n}`, { start: startOf(100 + n) });
    }
    world.advance(200);
    const service = wireOf(await world.tenant("*"));
    const served = [];
    for (const _ of range(6)) served.push((await service.claim())[0].organizationId);
    expect(tally(served)).toEqual({ acme: 2, oak: 2, elm: 2 });
  });

  test("looks past more ended timers than one read takes", async () => {
    const { world, api } = await setUp();
    await api.create("s", { start: secondsIn(1) });
    const [entry] = await queueEntries(world);
    // Entries with no session stand in for a backlog, which would take long to make.
    for (const hundred of range(21)) {
      const copy = (n) => world.putItem({ ...entry, sk: `${entry.sk}${hundred}-${n}` });
      await Promise.all(range(100).map(copy));
    }
    await (await world.tenant("oak")).create("behind", { start: secondsIn(2) });
    world.advance(2);
    const service = wireOf(await world.tenant("*"));
    const served = [];
    for (const _ of range(4)) served.push(...(await service.claimedIds({ max: 1 })));
    expect(served).toEqual(["s", "behind"]);
  }, 120_000);
});

test("a message and a cancel apply once under an Idempotency-Key", async () => {
  const { world, api, wire } = await setUp();
  const keyed = (action, key, body) =>
    world.cold()(`${A}/${action}`, body, { "Idempotency-Key": key });
  const first = { message: 1, create: { agentType: "test" } };
  const sent = await Promise.all(range(3).map(() => keyed("messages", "m", first)));
  expect(sent.map(({ text }) => text)).toEqual(range(3).map(() => '{"seq":1}'));
  expect((await keyed("messages", "m", { message: 2 })).status).toBe(422);
  const writes = () =>
    Promise.all([
      keyed("messages", "i", { message: 2, whenBusy: "interrupt" }),
      keyed("cancel", "c", {}),
    ]);
  await writes();
  await wire.claim();
  await wire.endTurn("a");
  await wire.call("a", "child");
  expect((await writes()).map(({ status }) => status)).toEqual([201, 200]);
  expect(await wire.turn("a")).toMatchObject({ turn: 2, lastMessage: 2, cancelled: null });
  expect(await api.all("/v1/sessions/a/children")).toEqual([{ id: "child", endedAt: null }]);
});

test("a release and a turn's end apply once when the table's reply is lost", async () => {
  const { world, wire } = await setUp();
  const unlucky = world.instance();
  let losses = 0;
  unlucky.intercept = async (name, send) => {
    const result = await send();
    if (!name.startsWith("TransactWrite") || losses-- <= 0) return result;
    throw Object.assign(new Error("socket hang up"), { code: "ECONNRESET" });
  };
  const losing = wireOf(world.api.on(unlucky));
  await wire.send("a");
  for (const leave of [
    () => losing.release("a", { waitFor: { until: secondsIn(0) } }),
    () => losing.endTurn("a"),
  ]) {
    const [{ session }] = await wire.claim();
    losses = 1;
    expect(await leave()).toMatchObject({ status: "paused", version: session.version + 1 });
  }
});

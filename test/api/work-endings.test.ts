// Cancel, deletion, expiry and erasure of sessions that workers run.

import { startCall } from "@belay/api";
import { expect, test } from "vitest";
import { queueEntries, wireOf } from "../support/work.ts";
import { createWorld, DAY, secondsIn } from "../support/world.ts";

const ERASE = "DELETE /v1/admin/organizations/acme";

async function setUp() {
  const world = await createWorld();
  return { world, api: world.api, wire: wireOf(world.api) };
}

/** "a" waits for "child", and that has called "grandchild". */
async function family(start = "now") {
  const tools = await setUp();
  const { api, wire } = tools;
  await api.create("a", { start });
  if (start === "onMessage") await wire.send("a");
  await wire.claim();
  await wire.call("a", "child");
  await wire.call("child", "grandchild");
  await wire.release("a", { waitFor: { child: true } });
  return tools;
}

/** An instance that dies once it has made one transaction. */
function dyingApi(world) {
  const dying = world.instance();
  dying.intercept = (_name, send) =>
    dying.calls.some(({ name }) => name.startsWith("TransactWrite"))
      ? Promise.reject(new Error("killed"))
      : send();
  return world.api.on(dying);
}

test.each([
  ["a cancel", "now", "POST /v1/sessions/a/cancel", undefined],
  ["a delete", "now", "DELETE /v1/sessions/a", undefined],
  [
    "an interrupt",
    "onMessage",
    "POST /v1/sessions/a/messages",
    { message: 1, whenBusy: "interrupt" },
  ],
])("cleanup cancels the children that %s died before", async (_name, start, route, body) => {
  const { world, wire } = await family(start);
  await dyingApi(world)(route, body);
  expect((await wire.get("child")).status).toBe("active");
  expect((await world.cleanup()).done).toBe(true);
  for (const id of ["child", "grandchild"])
    expect((await wire.get(id)).error).toMatchObject({ code: "cancelled" });
  expect(await wire.claimedIds()).toEqual(start === "now" ? [] : ["a"]);
  expect((await world.scan()).filter(({ doc }) => /"children"/.test(doc))).toEqual([]);
});

test("a delete cancels the children of earlier turns too", async () => {
  const { world, api, wire } = await family("onMessage");
  await wire.act("a", "resume");
  await wire.endTurn("a");
  await wire.send("a");
  await api.ok("DELETE /v1/sessions/a");
  expect((await wire.get("grandchild")).status).toBe("failed");
  expect(await queueEntries(world)).toEqual([]);
});

test.each(["deleted", "cleaned up", "replaced"])(
  "a child that is %s wakes its parent",
  async (how) => {
    const { world, api, wire } = await family();
    await wire.act("grandchild", "complete");
    await wire.release("child", { waitFor: {}, request: "May I?" });
    world.advance(2 * DAY);
    expect(await wire.claim()).toEqual([]);
    if (how === "deleted") await api.ok("DELETE /v1/sessions/child");
    else await (how === "replaced" ? api.create("child") : world.cleanup());
    expect(await wire.claimedIds()).toEqual(["a"]);
    expect(await api.all("/v1/sessions/a/children")).toEqual([
      { id: "child", endedAt: secondsIn(2 * DAY) },
    ]);
  },
);

async function oneOfEach({ api, wire }) {
  await api.create("held", { start: "now", ttlSeconds: 60 });
  await wire.claim();
  await api.create("due", { start: "now", ttlSeconds: 60 });
  await api.create("later", { start: secondsIn(DAY), ttlSeconds: 60, expiry: "fixed" });
  await wire.send("chat", "Hi", { create: { agentType: "test", ttlSeconds: 60 } });
  return ["chat", "due", "held", "later"];
}

test("what is queued does not expire, and leaves nothing once it has ended", async () => {
  const tools = await setUp();
  const { world, wire } = tools;
  const ids = await oneOfEach(tools);
  world.advance(2 * DAY);
  expect((await world.cleanup()).sessionsDeleted).toBe(0);
  expect(await wire.claimedIds()).toEqual(ids);
  await wire.endTurn("chat");
  await wire.act("due", "complete");
  await wire.act("held", "cancel");
  await wire.act("later", "fail", { error: { message: "m" } });
  expect(await queueEntries(world)).toEqual([]);
  world.advance(60);
  expect(await wire.send("chat")).toEqual({ seq: 1 });
  await tools.api.ok("DELETE /v1/sessions/chat");
  for (const seconds of [0, 120]) {
    world.advance(seconds);
    await world.cleanup();
  }
  expect(await world.scan()).toEqual([]);
});

test("a delete takes a session out of its queue", async () => {
  const tools = await setUp();
  const ids = await oneOfEach(tools);
  expect(await queueEntries(tools.world)).toHaveLength(4);
  for (const id of ids) await tools.api.ok(`DELETE /v1/sessions/${id}`);
  expect(await queueEntries(tools.world)).toEqual([]);
});

test("the last pass of an erasure takes a session that is written under it", async () => {
  const { world } = await setUp();
  // Its clock stands still, so it never learns of the erasure.
  const { now } = world;
  const api = world.cold({ now: () => now });
  const late = wireOf(api);
  await late.claim();
  await world.admin.ok(ERASE);
  await oneOfEach({ api, wire: late });
  world.advance(120);
  const eraser = world.instance();
  let hasRaced = false;
  eraser.intercept = async (name, send, input) => {
    if (!hasRaced && name.startsWith("TransactWrite") && /S#acme#due/.test(JSON.stringify(input))) {
      hasRaced = true;
      await late.claim({ sessionId: "due" });
    }
    return send();
  };
  expect(await world.admin.on(eraser).ok(ERASE)).toEqual({ done: true });
  expect([hasRaced, (await world.scan()).map(({ pk }) => pk)]).toEqual([true, ["O#acme"]]);
});

test.each([
  ["a claim", async (world) => expect(await wireOf(await world.tenant("*")).claim()).toEqual([])],
  ["the dispatcher", (world) => world.main.store.dispatcher(startCall).longestDue()],
])("%s drops the entry that erasing a damaged session left", async (_name, look) => {
  const { world, api } = await setUp();
  await api.create("a", { start: "now" });
  await world.putItem({ ...(await world.scan()).find(({ sk }) => sk === "S"), doc: "{" });
  await world.admin.ok(ERASE);
  expect(await queueEntries(world)).toHaveLength(1);
  await look(world);
  expect(await queueEntries(world)).toEqual([]);
});

test("a damaged session, which no worker can claim, shows as the longest due", async () => {
  const { world, api } = await setUp();
  await api.create("a", { start: "now" });
  await world.putItem({ ...(await world.scan()).find(({ sk }) => sk === "S"), doc: "{" });
  world.advance(600);
  expect(await world.main.store.dispatcher(startCall).longestDue()).toEqual({
    seconds: 600,
    organizationId: "acme",
  });
});

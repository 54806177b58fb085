// A request with Idempotency-Try is recognised from what it wrote, and needs no receipt.

import { describe, expect, test } from "vitest";
import { range } from "../support/data.ts";
import { createWorld } from "../support/world.ts";

const SAVE = "POST /v1/sessions/a/checkpoints";
const STEPS = "POST /v1/sessions/a/steps";
const tried = (number, key = "k") => ({ "Idempotency-Key": key, "Idempotency-Try": `${number}` });
const receiptsIn = async (world) => (await world.scan()).filter(({ sk }) => sk.startsWith("R#"));
const LOCKS = [{ expectedVersion: 1 }, { expectedVersion: "any", key: "c", parentSeq: null }];

describe.each(LOCKS)("a checkpoint with %j", (lock) => {
  const body = { ...lock, appendMessages: ["once"], stepsAfter: [{ key: "s", value: 1 }] };

  test.each([
    [1, 2],
    [2, 1],
    [1, 1],
  ])("is applied once when try %i comes before try %i", async (first, second) => {
    const world = await createWorld();
    await world.api.create("a");
    const saved = await world.api.ok(SAVE, body, tried(first));
    const again = await world.cold()(SAVE, body, tried(second));
    expect(again.json).toEqual(saved);
    expect(await world.api.ok("GET /v1/sessions/a")).toMatchObject({ checkpointCount: 1 });
    expect(await receiptsIn(world)).toEqual([]);
  });

  test("is recognised after a takeover and later checkpoints", async () => {
    const world = await createWorld();
    const { runId } = await world.api.create("a");
    const { checkpoint } = await world.api.ok(SAVE, { ...body, runId }, tried(1));
    await world.api.ok("POST /v1/sessions/a/resume");
    await world.api.save("a");
    const repeat = await world.cold().ok(SAVE, { ...body, runId }, tried(2));
    expect([repeat.checkpoint, repeat.session.runId]).toEqual([checkpoint, runId]);
    expect(await world.api.outcome(SAVE, { ...body, runId }, tried(2, "other"))).toBe(
      "409 run_superseded",
    );
  });

  test("is applied once by tries that race, or that follow a prune", async () => {
    const world = await createWorld();
    await world.api.create("a");
    const racing = range(6).map((n) => world.cold().ok(SAVE, body, tried(n + 2)));
    expect((await Promise.all(racing)).map(({ checkpoint }) => checkpoint.seq)).toEqual(
      Array(6).fill(1),
    );
    await world.api.save("a");
    await world.api.ok("POST /v1/sessions/a/prune", { keepLast: 1 });
    expect(await world.api.outcome(SAVE, body, tried(9))).toBe(
      lock.expectedVersion === "any" ? "503 unavailable" : "409 version_conflict",
    );
    expect((await world.api.ok("GET /v1/sessions/a")).latestCheckpoint.seq).toBe(2);
  });
});

test("steps are recognised after a takeover, with the values that were kept", async () => {
  const world = await createWorld();
  const { runId } = await world.api.create("a");
  await world.api.ok("PUT /v1/sessions/a/steps/old", { value: "kept" });
  const body = { runId, steps: ["old", "new"].map((key) => ({ key, value: 1 })) };
  const first = await world.api.ok(STEPS, body, tried(1));
  await world.api.ok("POST /v1/sessions/a/resume");
  expect(await world.cold().ok(STEPS, body, tried(2))).toEqual(first);
  expect([first.items[0].value, await receiptsIn(world)]).toEqual(["kept", []]);
});

test("a write that a second try could repeat still gets a receipt", async () => {
  const world = await createWorld();
  await world.api.create("a");
  const replace = (value) => ({ steps: [{ key: "s", value, overwrite: true }] });
  await world.api.ok(STEPS, replace(1), tried(2));
  await world.api.ok(STEPS, replace(2));
  await world.api.ok(STEPS, replace(1), tried(1));
  for (const number of [2, 1])
    await world.api.ok(SAVE, { expectedVersion: "any" }, tried(number, "c"));
  expect((await world.api.ok("GET /v1/sessions/a/steps/s")).value).toBe(2);
  expect((await world.api.ok("GET /v1/sessions/a")).checkpointCount).toBe(1);
  expect(await world.api.outcome(STEPS, replace(3), tried("x"))).toBe("400 invalid_request");
});

test("steps go with a checkpoint, all or none, on either side of it", async () => {
  const { api } = await createWorld();
  await api.create("a");
  await api.ok("PUT /v1/sessions/a/steps/old", { value: "kept" });
  const stepsBefore = ["before", "old"].map((key) => ({ key, value: 1 }));
  const body = { stepsBefore, stepsAfter: [{ key: "after", value: 2 }] };
  expect(await api.outcome(SAVE, { ...body, expectedVersion: 7 })).toBe("409 version_conflict");
  expect(
    await api.outcome(SAVE, { stepsBefore, stepsAfter: stepsBefore, expectedVersion: 1 }),
  ).toBe("400 invalid_request");
  expect(await api.all("/v1/sessions/a/steps")).toHaveLength(1);
  expect((await api.save("a", body)).keptSteps).toEqual(["old"]);
  expect(await api.all("/v1/sessions/a/steps")).toMatchObject([
    { key: "after", afterSeq: 1 },
    { key: "before", afterSeq: 0 },
    { key: "old", value: "kept" },
  ]);
});

test("instances that take turns read first, and one on its own learns not to", async () => {
  const world = await createWorld();
  const { runId } = await world.api.create("a");
  const instances = [world.main, world.instance()];
  let sent = 0;
  for (const instance of instances) {
    instance.intercept = (name, send) => {
      sent += Number(name === "TransactWriteItems");
      return send();
    };
  }
  const record = (api, n) => api.ok(STEPS, { steps: [{ key: `s${n}`, value: n }] });
  for (const n of range(10)) {
    await world.api.on(instances[n % 2]).ok("POST /v1/sessions/a/heartbeat", { runId });
    await record(world.api.on(instances[1 - (n % 2)]), n);
  }
  expect(sent).toBe(10);
  for (const n of range(60)) await record(world.api, 100 + n);
  world.main.calls.length = 0;
  await record(world.api, 999);
  expect(world.main.calls.map(({ name }) => name)).toEqual(["TransactWriteItems"]);
});

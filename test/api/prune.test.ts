import { expect, test } from "vitest";
import { message, randomText, range } from "../support/data.ts";
import { createWorld, sha256 } from "../support/world.ts";

const digestAt = async (api, id, seq) =>
  sha256((await api(`GET /v1/sessions/${id}/checkpoints/${seq}/conversation`)).text);
const listOf = (api, id) => api.all(`/v1/sessions/${id}/checkpoints?order=asc&limit=200`);

/** A history with a tag, a branch, a namespace, keys and a record in parts. Returns its digests. */
async function fillTangled(api, id, length) {
  await api.create(id);
  const special = {
    2: { appendMessages: [randomText(0, 90_000)] },
    4: { tags: ["keep"] },
    6: { parentSeq: 3 },
    7: { namespace: "n", parentSeq: 5 },
  };
  const digests = {};
  for (const seq of range(length, 1)) {
    const { checkpoint } = await api.save(id, {
      key: `k${seq}`,
      appendMessages: [message(seq, 60)],
      ...special[seq],
    });
    digests[seq] = checkpoint.conversationDigest;
  }
  return digests;
}

test("pruning reclaims what only the pruned checkpoints held", async () => {
  const world = await createWorld();
  await world.api.create("a");
  const stateOf = (n) => ({ shared: randomText(0, 500_000), own: randomText(n, 200_000) });
  for (const n of range(10, 1)) await world.api.save("a", { stateSnapshot: stateOf(n) });
  expect(await world.storedBytes()).toBeGreaterThan(0.75 * 2_500_000);
  expect(await world.api.ok("POST /v1/sessions/a/prune", { keepLast: 2 })).toEqual({
    deleted: 8,
    done: true,
  });
  // Base64 deflates to three quarters.
  expect(await world.storedBytes()).toBeLessThan(0.8 * 900_000);
  for (const n of [9, 10]) {
    expect(sha256((await world.cold()(`GET /v1/sessions/a/checkpoints/${n}/state`)).text)).toBe(
      sha256(JSON.stringify(stateOf(n))),
    );
  }
  expect(await world.api.ok("GET /v1/sessions/a")).toMatchObject({
    version: 11,
    checkpointCount: 2,
  });
});

test("step results outlast a prune, so only the unrecorded call runs on resume", async () => {
  const { api } = await createWorld();
  await api.create("a");
  for (const call of ["one", "two"]) {
    await api.save("a");
    await api.ok(`PUT /v1/sessions/a/steps/${call}`, { value: call });
  }
  await api.save("a");
  await api.ok("POST /v1/sessions/a/prune", { keepLast: 1 });
  await api.ok("POST /v1/sessions/a/resume");
  const outcomes = await Promise.all(
    ["one", "two", "three"].map((call) => api.outcome(`GET /v1/sessions/a/steps/${call}`)),
  );
  expect(outcomes).toEqual(["200", "200", "404 not_found"]);
});

test("tags are kept unless told otherwise, and a repeat prunes nothing more", async () => {
  const { api } = await createWorld();
  await fillTangled(api, "a", 9);
  const prune = (fields, key) =>
    api.ok("POST /v1/sessions/a/prune", { keepLast: 1, ...fields }, { "Idempotency-Key": key });
  expect(await prune({}, "first")).toEqual({ deleted: 6, done: true });
  await api.save("a");
  expect(await prune({}, "first")).toEqual({ deleted: 6, done: true });
  expect((await listOf(api, "a")).map(({ seq }) => seq)).toEqual([4, 7, 9, 10]);
  expect(await prune({ keepTagged: false }, "second")).toEqual({ deleted: 2, done: true });
});

test("a prune stopped after each of its DynamoDB calls in turn leaves all that is listed restorable", async () => {
  const world = await createWorld();
  let stops = 0;
  for (let isWhole = false; !isWhole; stops++) {
    const id = `s${stops}`;
    const digests = await fillTangled(world.api, id, 10);
    const dying = world.instance();
    let sent = 0;
    dying.intercept = (_name, send) =>
      sent++ < stops ? send() : Promise.reject(new Error("killed"));
    await world.api.on(dying)(`POST /v1/sessions/${id}/prune`, { keepLast: 2 });
    isWhole = sent <= stops;

    const left = (await listOf(world.api, id)).map(({ seq }) => seq);
    expect(left).toEqual(expect.arrayContaining([4, 7, 9, 10]));
    const uncached = world.cold({ snapshotCacheBytes: 1 });
    for (const seq of left)
      expect(await digestAt(uncached, id, seq), `stop ${stops}, seq ${seq}`).toBe(digests[seq]);

    await uncached.ok(`POST /v1/sessions/${id}/prune`, { keepLast: 2 });
    expect(await uncached.ok(`POST /v1/sessions/${id}/verify`)).toMatchObject({
      ok: true,
      checked: 4,
    });
    await world.api.ok(`DELETE /v1/sessions/${id}`);
  }
  expect(stops).toBeGreaterThan(20);
});

test("two prunes, a writer and a reader can race", async () => {
  const world = await createWorld();
  const digests = await fillTangled(world.api, "a", 100);
  const prune = (keepLast) => world.cold().ok("POST /v1/sessions/a/prune", { keepLast });
  let isPruning = true;
  const pruned = Promise.all([prune(30), prune(5)]).finally(() => {
    isPruning = false;
  });

  async function write() {
    for (let version = 101; version < 121; version++) {
      const { checkpoint } = await world.api.save("a", {
        expectedVersion: version,
        appendMessages: [version],
      });
      digests[checkpoint.seq] = checkpoint.conversationDigest;
    }
  }
  async function read() {
    const uncached = world.cold({ snapshotCacheBytes: 1 });
    for (let seq = 1; isPruning; seq = ((seq + 36) % 100) + 1) {
      const { status, text } = await uncached(`GET /v1/sessions/a/checkpoints/${seq}/conversation`);
      expect(status === 404 || sha256(text) === digests[seq], text.slice(0, 300)).toBe(true);
      expect((await uncached.ok("POST /v1/sessions/a/verify")).ok).toBe(true);
    }
  }
  const [reports] = await Promise.all([pruned, write(), read()]);

  const left = await listOf(world.api, "a");
  expect(reports[0].deleted + reports[1].deleted).toBe(120 - left.length);
  expect((await world.api.ok("GET /v1/sessions/a")).checkpointCount).toBe(left.length);
  const cold = world.cold();
  for (const { seq } of left) expect(await digestAt(cold, "a", seq)).toBe(digests[seq]);
});

test("a checkpoint saved between a prune's rounds keeps the parents that it needs", async () => {
  const world = await createWorld();
  const { api } = world;
  await api.create("a");
  for (const seq of range(5, 1))
    await api.save("a", { appendMessages: [message(seq, 60)], needsParent: seq === 2 });
  const pruner = world.instance();
  pruner.intercept = async (name, send) => {
    const output = await send();
    if (name !== "TransactWriteItems") return output;
    pruner.intercept = undefined;
    // Overtaken at once, so that the prune would not retain it for its own sake.
    await api.save("a", { stateSnapshot: 6, parentSeq: 2, needsParent: true });
    await api.save("a", { stateSnapshot: 7, parentSeq: 5 });
    return output;
  };
  await api.on(pruner).ok("POST /v1/sessions/a/prune", { keepLast: 1 });
  expect((await listOf(api, "a")).map(({ seq }) => seq)).toEqual([1, 2, 5, 6, 7]);
});

test("a reader that meets a prune half-way reads again", async () => {
  const world = await createWorld();
  const digests = await fillTangled(world.api, "a", 10);
  const reader = world.instance();
  reader.intercept = async (name, send) => {
    if (name !== "Query") return send();
    reader.intercept = undefined;
    await world.api.ok("POST /v1/sessions/a/prune", { keepLast: 1 });
    return send();
  };
  expect(await digestAt(world.api.on(reader), "a", 10)).toBe(digests[10]);
});

import { describe, expect, test } from "vitest";
import { filesInMemory } from "../support/archive.ts";
import { range } from "../support/data.ts";
import { clientOf } from "../support/sdk.ts";
import { createWorld, secondsIn } from "../support/world.ts";

const KEPT = { archive: true, ttlSeconds: 60 };
const refuse = () => Promise.reject(new Error("The disk is full."));

async function setUp() {
  const files = filesInMemory();
  const world = await createWorld({ archive: files });
  const { api } = world;
  return {
    ...{ files, world, api },
    async add(id, fields = {}) {
      const { uid } = await api.create(id, { ...KEPT, ...fields });
      await api.save(id, { stateSnapshot: `state of ${uid}` });
      return uid;
    },
    expire() {
      world.advance(60);
      return world.cleanup();
    },
    listed: async (query = "") => (await api.all(`/v1/archive${query}`)).map(({ id }) => id),
    async stateOf(uid) {
      await api.ok(`POST /v1/archive/${uid}/restore`, { id: uid });
      return api.ok(`GET /v1/sessions/${uid}/checkpoints/latest/state`);
    },
    /** The first letters of what is left once every ticket has had its day. */
    async remains() {
      for (const seconds of [0, 200, 200, 90_000, 200]) {
        world.advance(seconds);
        expect(await world.cleanup()).toMatchObject({ done: true });
      }
      return (await world.scan())
        .map(({ pk }) => pk[0])
        .sort()
        .join("");
    },
  };
}

test("without the setting, asking for it is refused everywhere", async () => {
  const { api } = await createWorld();
  expect(await api.create("a", { archive: false })).toMatchObject({ archive: false });
  for (const [route, body] of [
    ["POST /v1/sessions", { agentType: "t", archive: true }],
    ["PATCH /v1/sessions/a", { archive: true }],
    ["POST /v1/sessions/a/fork", { archive: true }],
    ["POST /v1/sessions/b/messages", { message: 1, create: { agentType: "t", archive: true } }],
  ]) {
    const { status, json } = await api(route, body);
    expect([status, json.detail], route).toEqual([400, expect.stringContaining("BELAY_ARCHIVE")]);
  }
});

test("the list says when the server has no archive", async () => {
  const [without, withOne] = [await createWorld(), await setUp()];
  const empty = { items: [], nextCursor: null };
  expect(await without.api.ok("GET /v1/archive")).toEqual({ ...empty, isOff: true });
  expect(await withOne.api.ok("GET /v1/archive")).toEqual(empty);
});

test("only what expires with the flag is kept, and a delete keeps nothing", async () => {
  const { files, world, api, add, expire, listed, remains } = await setUp();
  const edited = await add("edited", { archive: false });
  await api.ok("PATCH /v1/sessions/edited", { archive: true });
  await api.ok("PATCH /v1/sessions/edited", { title: "Still" });
  const fork = await api.ok("POST /v1/sessions/edited/fork");
  for (const id of ["undone", "deleted", "emptied"]) await add(id);
  await api.ok("PATCH /v1/sessions/undone", { archive: false });
  await api.ok("DELETE /v1/sessions/deleted");
  await api.ok("DELETE /v1/sessions/emptied?keepSettings=true");
  const emptied = await api.ok("GET /v1/sessions/emptied");
  const withTtl = (await world.scan()).filter(({ sk, ttl }) => sk === "S" && ttl);
  expect(withTtl.map(({ pk }) => pk)).toEqual(["S#acme#undone"]);
  await expire();
  expect((await listed()).sort()).toEqual([edited, fork.uid, emptied.uid].sort());

  await add("late");
  files.beforePut = () => api.ok("DELETE /v1/sessions/late");
  await expire();
  expect([await remains(), files.stored.size]).toEqual(["AAA", 3]);
});

test("the SDK's runs, tasks and conversations can ask for it", async () => {
  const { world } = await setUp();
  const { belay } = clientOf(world);
  await belay.run({ id: "run", agentType: "t", archive: true }, () => 1);
  await belay.enqueue("t", { id: "task", archive: true });
  await belay.send("t", "chat", "Hi", { archive: true });
  for (const id of ["run", "task", "chat"])
    expect((await belay.sessions.get(id)).archive).toBe(true);
});

test.each([
  ["before cleanup has come", false],
  ["while the archive fails", true],
])("a new use of the id %s loses neither session", async (_when, hasTried) => {
  const { files, world, api, add, listed, stateOf } = await setUp();
  const old = await add("a");
  files.beforePut = refuse;
  world.advance(60);
  if (hasTried) await world.cleanup();
  const next = await add("a", { ttlSeconds: null });
  expect(await world.cleanup()).toMatchObject({ archiveFailures: 1, done: false });
  // Nor does a server that lacks the setting let it go.
  const unset = world.admin.on(world.instance({ archive: undefined }));
  expect(await unset.ok("POST /v1/admin/cleanup")).toMatchObject({ archiveFailures: 1 });
  files.beforePut = undefined;
  await world.cleanup();
  expect(await listed("?sessionId=a")).toEqual([old]);
  expect(await stateOf(old)).toBe(`state of ${old}`);
  expect(await api.ok("GET /v1/sessions/a/checkpoints/latest/state")).toBe(`state of ${next}`);
});

test("a server whose clock is behind cannot write to what is being archived", async () => {
  const { files, world, add, expire } = await setUp();
  await add("a");
  files.beforePut = refuse;
  await expire();
  const behind = world.cold({ now: () => world.now - 30_000 });
  expect(await behind.outcome("PUT /v1/sessions/a/steps/k", { value: 1 })).toBe(
    "410 session_expired",
  );
});

test("a failing archive holds up no other cleanup, and a damaged session no other archive", async () => {
  const { files, world, api, add, expire, listed, remains } = await setUp();
  const [damaged] = await Promise.all(range(6).map((n) => add(`s${n}`)));
  await add("plain", { archive: false });
  files.beforePut = refuse;
  expect(await expire()).toMatchObject({ sessionsDeleted: 1, archiveFailures: 3 });
  files.beforePut = undefined;
  await world.deleteItem({ pk: `D#acme#${damaged}`, sk: "C#0000000001" });
  expect(await world.cleanup()).toMatchObject({ sessionsDeleted: 5, archiveFailures: 1 });
  expect(world.main.warnings.at(-1).message).toContain(damaged);
  expect(await listed()).toHaveLength(5);
  await api.ok(`DELETE /v1/archive/${damaged}`);
  expect(await remains()).toBe("AAAAA");
});

test("lists are in order, paged and filtered, and no other tenant reaches an archive", async () => {
  const { world, add, expire, listed } = await setUp();
  const uids = [];
  for (const [id, userId] of [["a", "ann"], ["b", "ann"], ["a", "bob"], ["c"], ["a", "ann"]]) {
    uids.unshift(await add(id, { userId }));
    await expire();
  }
  const at = (...places) => places.map((place) => uids[place]);
  expect(await listed("?limit=2")).toEqual(uids);
  expect(await listed("?limit=1&sessionId=a")).toEqual(at(0, 2, 4));
  expect(await listed("?limit=1&userId=ann")).toEqual(at(0, 3, 4));
  expect(await listed("?userId=ann&sessionId=a")).toEqual(at(0, 4));
  const stranger = await world.tenant("other");
  for (const query of ["", "?userId=ann", "?sessionId=a"])
    expect(await stranger.all(`/v1/archive${query}`)).toEqual([]);
  for (const route of [`POST /v1/archive/${uids[0]}/restore`, `DELETE /v1/archive/${uids[0]}`])
    expect(await stranger.outcome(route)).toBe("404 not_found");
});

test("a restore takes an id and a TTL, is safe to repeat, and says when files are damaged", async () => {
  const { files, api, add, expire } = await setUp();
  const uid = await add("a");
  await expire();
  const route = `POST /v1/archive/${uid}/restore`;
  const repeat = () => api.ok(route, { ttlSeconds: 500 }, { "Idempotency-Key": "once" });
  const first = await repeat();
  expect(first).toMatchObject({ id: "a", ttlSeconds: 500, expiresAt: secondsIn(560) });
  expect(await repeat()).toEqual(first);
  expect(await api.outcome(route)).toBe("409 session_exists");
  const both = await Promise.all(["b", "c"].map((id) => api.ok(route, { id, ttlSeconds: null })));
  expect(both).toMatchObject(["b", "c"].map((id) => ({ id, expiresAt: null, checkpointCount: 1 })));

  const [[name, bytes]] = files.stored;
  files.stored.set(name, bytes.subarray(0, -9));
  expect((await api(route, { id: "d" })).status).toBe(500);
  files.stored.clear();
  expect((await api(route, { id: "d" })).json.detail).toContain(`${name} is missing`);
  expect(await api.outcome("GET /v1/sessions/d")).toBe("404 not_found");
  for (const _try of range(2))
    await api.ok(`DELETE /v1/archive/${uid}`, undefined, { "Idempotency-Key": "k" });
});

test("short runs that overlap, and short requests, carry a session there and back", async () => {
  const { files, world, api, add, listed, remains } = await setUp();
  const uid = await add("a");
  for (const n of range(3)) {
    await api.save("a", { appendMessages: [n] });
    await api.ok(`PUT /v1/sessions/a/steps/k${n}`, { value: n });
  }
  const content = async () =>
    (await api("GET /v1/sessions/a/export")).text.split("\n").slice(2, -2);
  const before = await content();
  world.advance(60);

  // Time runs short as soon as a run reads what the session holds.
  function shortRun() {
    const instance = world.instance();
    let remainingMs = 60_000;
    instance.intercept = (name, send, input) => {
      if (name === "Query" && input.ExpressionAttributeValues[":partition"].startsWith("D#"))
        remainingMs = 3400;
      return send();
    };
    return instance.store.admin({ remainingMs: () => remainingMs }).cleanup();
  }
  let rounds = 0;
  while ((await listed()).length === 0 && rounds++ < 20)
    await Promise.all([shortRun(), shortRun()]);
  expect(rounds).toBeGreaterThan(3);
  expect(await remains()).toBe("A");
  const [record] = await world.scan();
  expect(files.stored.size).toBe(JSON.parse(record.doc).pieces.length);

  const fetch = (url, init) =>
    world.main.app.fetch(new Request(url, init), {
      context: { getRemainingTimeInMillis: () => 3400 },
    });
  const { belay } = clientOf(world, { fetch });
  const progress = [];
  await belay.archive.restore(
    uid,
    {},
    { onProgress: ({ restoredBytes }) => progress.push(restoredBytes) },
  );
  expect(progress.length).toBeGreaterThan(3);
  expect(await content()).toEqual(before);
});

describe.each([
  ["a user", ({ api }) => api.ok("DELETE /v1/users/ann"), ""],
  ["an organization", ({ world }) => world.admin.ok("DELETE /v1/admin/organizations/acme"), "O"],
])("erasing %s", (_whom, erase, left) => {
  test("removes their archives, whole or not, and nobody else's", async () => {
    const kit = await setUp();
    const { files, world, add, expire, remains } = kit;
    const other = await world.tenant("other");
    const { uid } = await other.create("theirs", { ...KEPT, userId: "ann" });
    await add("whole", { userId: "ann" });
    await expire();
    files.beforePut = refuse;
    for (const id of ["sealed", "replaced"]) await add(id, { userId: "ann" });
    await expire();
    await add("replaced", { userId: "ann" });
    await erase(kit);
    expect([...files.stored.keys()]).toEqual([expect.stringContaining(uid)]);
    expect((await world.scan()).filter(({ pk }) => /^[ADS]#acme/.test(pk))).toEqual([]);
    expect(await remains()).toBe(`A${left}`);
  });

  test.each(["goes on", "dies"])(
    "takes a file that lands after it, from a run that %s",
    async (fate) => {
      const kit = await setUp();
      const { files, add, expire, remains } = kit;
      await add("a", { userId: "ann" });
      files.beforePut = async (name) => {
        await erase(kit);
        files.stored.set(name, Buffer.from("late"));
        if (fate === "dies") await refuse();
      };
      await expire();
      expect(files.stored.size).toBe(Number(fate === "dies"));
      expect([await remains(), files.stored.size]).toEqual([left, 0]);
    },
  );

  test("is not done while files cannot be removed", async () => {
    const kit = await setUp();
    const { files, world, add, expire, remains } = kit;
    await add("a", { userId: "ann" });
    await expire();
    const { clear } = files;
    files.clear = refuse;
    expect(await erase(kit)).toEqual({ done: false });
    expect((await world.cleanup()).archiveFailures).toBeGreaterThan(0);
    files.clear = clear;
    expect([await remains(), files.stored.size]).toEqual([left, 0]);
  });

  test("ends a restore that is under way", async () => {
    const kit = await setUp();
    const { files, api, add, expire, remains } = kit;
    const uid = await add("a", { userId: "ann" });
    await expire();
    const { get } = files;
    files.get = (name) => get(name).finally(() => erase(kit));
    expect(await api.outcome(`POST /v1/archive/${uid}/restore`, { ttlSeconds: null })).toBe(
      "404 not_found",
    );
    expect(await remains()).toBe(left);
  });
});

test("what a user has archived since their erasure stays", async () => {
  const { api, add, expire, listed, remains, stateOf } = await setUp();
  await api.ok("DELETE /v1/users/ann");
  const uid = await add("a", { userId: "ann" });
  await expire();
  expect(await remains()).toBe("A");
  expect([await listed("?userId=ann"), await stateOf(uid)]).toEqual([[uid], `state of ${uid}`]);
});

import { describe, expect, test } from "vitest";
import { range } from "../support/data.ts";
import { createWorld } from "../support/world.ts";

const A = "/v1/sessions/a";
const EXACT = '{"z": 1.0,\n"a":9007199254740993, "2":"\\u00e9🪁"}';
const error = { message: "It broke." };

async function withSession(fields = {}) {
  const world = await createWorld();
  const session = await world.api.create("a", fields);
  return { world, api: world.api, session };
}

async function importedElsewhere(world) {
  const other = await world.tenant("other");
  await other.ok("POST /v1/sessions/import", (await world.api(`GET ${A}/export`)).text);
  return other;
}

const metadataOf = (bytes) => ({ p: "x".repeat(bytes - '{"p":""}'.length) });

describe("a step's metadata", () => {
  test("keeps its text in every answer, in a fork and through an export", async () => {
    const { world, api } = await withSession();
    const answers = [
      await api(`PUT ${A}/steps/one`, `{"value":1,"metadata":${EXACT}}`),
      await api(`POST ${A}/steps`, `{"steps":[{"key":"two","value":2,"metadata":${EXACT}}]}`),
    ];
    await api.ok(`PUT ${A}/steps/bare`, { value: 3 });
    await api.save("a", { stateSnapshot: {} });
    await api.ok(`POST ${A}/fork`, { id: "fork" });
    const other = await importedElsewhere(world);

    for (const [caller, path] of [
      [world.cold(), A],
      [api, "/v1/sessions/fork"],
      [other, A],
    ]) {
      for (const rest of ["", "/one", "/two"])
        answers.push(await caller(`GET ${path}/steps${rest}`));
      expect(await caller.ok(`GET ${path}/steps/bare`)).not.toHaveProperty("metadata");
    }
    for (const { text } of answers) expect(text).toContain(`"metadata":${EXACT}`);
  });

  test("is an object of at most 4 KiB, and a refused batch stores nothing", async () => {
    const { api } = await withSession();
    for (const metadata of [metadataOf(4097), { p: "é".repeat(2100) }, [], "text", 1]) {
      const steps = [
        { key: "good", value: 1 },
        { key: "bad", value: 1, metadata },
      ];
      expect(await api.outcome(`POST ${A}/steps`, { steps })).toBe("400 invalid_request");
      expect(await api.outcome(`PUT ${A}/steps/bad`, { value: 1, metadata })).toBe(
        "400 invalid_request",
      );
    }
    expect(await api.all(`${A}/steps`)).toEqual([]);

    const steps = range(50, 10).map((n) => ({
      key: `s${n}`,
      value: n,
      metadata: metadataOf(4096),
    }));
    await api.ok(`POST ${A}/steps`, { steps });
    expect(await api.all(`${A}/steps`)).toMatchObject(steps);
  });

  test("stays with a kept value, and goes with a replaced one", async () => {
    const { api } = await withSession();
    const put = (key, body) => api.ok(`PUT ${A}/steps/${key}`, body);
    const first = await put("s", { value: 1, metadata: { n: 1 } });
    expect(await put("s", { value: 2, metadata: { n: 2 } })).toEqual(first);
    await put("bare", { value: 1 });
    expect(await put("bare", { value: 2, metadata: { n: 2 } })).not.toHaveProperty("metadata");

    await put("s", { value: 3, metadata: { m: 3 }, overwrite: true });
    expect((await api.ok(`GET ${A}/steps/s`)).metadata).toEqual({ m: 3 });
    await put("s", { value: 4, overwrite: true });
    expect(await api.ok(`GET ${A}/steps/s`)).not.toHaveProperty("metadata");
  });

  test("is in the repeat of an answer, whatever became of the step", async () => {
    const { world, api } = await withSession();
    await api.ok(`PUT ${A}/steps/kept`, `{"value":1,"metadata":${EXACT}}`);
    const steps = ["kept", "new"].map((key) => ({ key, value: 2, metadata: { n: 2 } }));
    const headers = { "idempotency-key": "once" };
    const first = await api(`POST ${A}/steps`, { steps }, headers);
    expect(first.text).toContain(`"metadata":${EXACT}`);
    expect(first.json.items[1].metadata).toEqual({ n: 2 });

    await api.ok(`PUT ${A}/steps/kept`, { value: 3, metadata: { n: 3 }, overwrite: true });
    await api.ok(`DELETE ${A}/steps/new`);
    const repeat = await world.cold()(`POST ${A}/steps`, { steps }, headers);
    expect([repeat.status, repeat.text]).toEqual([first.status, first.text]);
    expect(await api.all(`${A}/steps`)).toMatchObject([{ key: "kept", metadata: { n: 3 } }]);
  });
});

describe("steps in a fail", () => {
  test("are stored with it, by the rules of a batch", async () => {
    const { api } = await withSession();
    for (const key of ["kept", "replaced"]) await api.ok(`PUT ${A}/steps/${key}`, { value: "old" });
    const steps = [
      { key: "kept", value: "new" },
      { key: "new", value: "new", metadata: { n: 1 } },
      { key: "replaced", value: "new", overwrite: true },
    ];
    expect(await api.ok(`POST ${A}/fail`, { error, steps })).toMatchObject({
      status: "failed",
      error,
    });
    expect(await api.all(`${A}/steps`)).toMatchObject([
      { key: "kept", value: "old" },
      { key: "new", value: "new", metadata: { n: 1 } },
      { key: "replaced", value: "new" },
    ]);
  });

  test("leave a stored value alone when none overwrites", async () => {
    const { api } = await withSession();
    await api.ok(`PUT ${A}/steps/kept`, { value: "old" });
    const steps = ["kept", "new"].map((key) => ({ key, value: "new" }));
    expect((await api.ok(`POST ${A}/fail`, { error, steps })).status).toBe("failed");
    expect((await api.all(`${A}/steps`)).map(({ value }) => value)).toEqual(["old", "new"]);
  });

  test("are not stored if the fail is refused, nor is the fail if they are", async () => {
    const { api, session } = await withSession();
    const step = { key: "s", value: 1 };
    const fail = (fields) => api.outcome(`POST ${A}/fail`, { error, steps: [step], ...fields });
    expect(await fail({ expectedVersion: session.version + 1 })).toBe("409 version_conflict");
    for (const steps of [
      [step, step],
      [step, { key: "t", value: 1, metadata: metadataOf(4097) }],
      range(51).map((n) => ({ key: `s${n}`, value: n })),
    ]) {
      expect(await fail({ steps })).toBe("400 invalid_request");
    }
    expect(await api.ok(`GET ${A}`)).toMatchObject({ status: "active", version: session.version });
    await api.ok(`POST ${A}/complete`, {});
    expect(await fail({})).toMatch(/^409/);
    expect(await api.all(`${A}/steps`)).toEqual([]);
  });

  test("go in the one transaction that fails the session", async () => {
    const { world, api } = await withSession();
    world.main.calls.length = 0;
    await api.ok(`POST ${A}/fail`, {
      error,
      steps: range(50).map((n) => ({ key: `s${n}`, value: n })),
    });
    const writes = world.main.calls
      .map(({ name }) => name)
      .filter((name) => !/Get|Query/.test(name));
    expect(writes).toEqual(["TransactWriteItems"]);
    expect(await api.all(`${A}/steps`)).toHaveLength(50);
  });
});

describe("a rewind", () => {
  async function paused() {
    const { world, api } = await withSession();
    await api.save("a", { stateSnapshot: {} });
    const { pause } = await api.ok(`POST ${A}/pause`, { reason: "refund", request: { sum: 5 } });
    return {
      world,
      api,
      pause,
      answer: (caller) => caller.ok(`POST ${A}/respond`, { pauseId: pause.id, response: "yes" }),
      rewind: (resetSteps) =>
        api.ok(`POST ${A}/rewind`, { seq: 1, expectedVersion: "any", resetSteps }),
    };
  }

  test.each(["paused", "active"])(
    "forgets an answer only with resetSteps, when %s",
    async (status) => {
      const { world, api, pause, answer, rewind } = await paused();
      await answer(api);
      if (status === "active") await api.ok(`POST ${A}/resume`, {});
      await rewind(false);
      expect((await api.ok(`GET ${A}`)).pause).toMatchObject({
        request: { sum: 5 },
        response: "yes",
      });

      await rewind(true);
      const forgotten = { id: pause.id, request: null, response: null, respondedAt: null };
      for (const caller of [await importedElsewhere(world), world.cold()]) {
        expect(await caller.ok(`GET ${A}`)).toMatchObject({ status, pause: forgotten });
        expect(await caller.all("/v1/sessions?awaitingResponse=true")).toEqual([]);
        expect((await caller.ok(`POST ${A}/resume`, {})).session.pause).toMatchObject(forgotten);
      }
    },
  );

  test("with resetSteps leaves a pause that still waits", async () => {
    const { world, pause, answer, rewind } = await paused();
    await rewind(true);
    for (const caller of [await importedElsewhere(world), world.cold()]) {
      expect((await caller.ok(`GET ${A}`)).pause).toMatchObject({ ...pause, request: { sum: 5 } });
      expect(await caller.all("/v1/sessions?awaitingResponse=true")).toHaveLength(1);
      expect(await caller.outcome(`POST ${A}/resume`, {})).toBe("409 awaiting_response");
      await answer(caller);
      expect((await caller.ok(`POST ${A}/resume`, {})).session.pause.response).toBe("yes");
    }
  });
});

test("outlines have the start of each value, and leave out forgotten steps", async () => {
  const { api } = await withSession();
  const steps = [
    { key: "a/cut", value: "🪁".repeat(100), metadata: { order: 1 } },
    { key: "a/large", value: "x".repeat(300_000) },
    { key: "b", value: { n: 1 } },
  ];
  await api.ok(`POST ${A}/steps`, { steps });
  await api.save("a", { stateSnapshot: 1 });
  await api.ok(`PUT ${A}/steps/forgotten`, { value: 1 });
  await api.ok(`POST ${A}/rewind`, { seq: 1, expectedVersion: "any", resetSteps: true });

  const first = await api.ok(`GET ${A}/step-outlines?limit=2`);
  const rest = await api.ok(`GET ${A}/step-outlines?cursor=${first.nextCursor}`);
  const times = { afterSeq: 0, createdAt: expect.any(String) };
  const cut = `"${"🪁".repeat(39)}`;
  expect([...first.items, ...rest.items]).toEqual([
    { key: "a/cut", preview: cut, sizeBytes: 402, metadata: { order: 1 }, ...times },
    { key: "a/large", preview: null, sizeBytes: 300_002, ...times },
    { key: "b", preview: '{"n":1}', sizeBytes: 7, ...times },
  ]);
  expect((await api.ok(`GET ${A}/step-outlines?prefix=a/`)).items).toEqual(first.items);
  expect(await api.outcome(`GET ${A}/step-outlines?limit=2001`)).toBe("400 invalid_request");
});

test.each(["steps", "step-outlines"])("%s are listed between two keys", async (list) => {
  const { api } = await withSession();
  // In byte order, which is not JavaScript's for the last two.
  const keys = ["a", "a/1", "b", "b!", "c", "\uff5e", "🪁"];
  await api.ok(`POST ${A}/steps`, { steps: keys.map((key) => ({ key, value: 1 })) });
  // These leave items on both sides of the steps.
  await api.ok(`POST ${A}/events`, { events: [{ type: "note" }] }, { "idempotency-key": "once" });
  async function keysIn(query) {
    const items = await api.all(`${A}/${list}?${new URLSearchParams({ ...query, limit: 2 })}`);
    return items.map(({ key }) => key);
  }
  for (const [first, from] of keys.entries()) {
    expect(await keysIn({ from })).toEqual(keys.slice(first));
    expect(await keysIn({ to: from })).toEqual(keys.slice(0, first + 1));
    for (const [last, to] of keys.entries())
      expect(await keysIn({ from, to })).toEqual(keys.slice(first, last + 1));
  }
  expect(await keysIn({ from: "a/", to: "bz" })).toEqual(["a/1", "b", "b!"]);
  expect(await keysIn({ from: "b\0", to: "c\0" })).toEqual(["b!", "c"]);
  expect(await keysIn({ from: "" })).toEqual(keys);
  expect(await keysIn({ to: "" })).toEqual([]);
  const refused = await api(`GET ${A}/${list}?prefix=a&to=b`);
  expect(refused.json).toMatchObject({ status: 400, errors: [{ path: "prefix" }] });
});

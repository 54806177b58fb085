import { describe, expect, test } from "vitest";
import { FRAGILE_JSON, randomText, range } from "../support/data.ts";
import { createWorld, outcomeOf, secondsIn, tally } from "../support/world.ts";

const A = "/v1/sessions/a";
const lease = (owner, seconds = 30) => ({ owner, seconds });
const listed = async (api, query) => (await api.all(`/v1/sessions?${query}`)).map(({ id }) => id);

describe("a lease", () => {
  test("keeps every resume out, its owner's too, until it lapses or is forced", async () => {
    const world = await createWorld();
    const created = await world.api.create("a", { lease: lease("w1") });
    expect(created.lease).toEqual({ owner: "w1", expiresAt: secondsIn(30) });
    world.advance(10.5);
    const held = await world.cold()(`POST ${A}/resume`, { lease: lease("w1") });
    expect([outcomeOf(held), held.headers.get("retry-after")]).toEqual([
      "409 session_leased",
      "20",
    ]);
    const forced = await world.api.ok(`POST ${A}/resume`, { lease: lease("w2", 5), force: true });
    expect(forced.session.lease).toEqual({ owner: "w2", expiresAt: secondsIn(15.5) });
    world.advance(5);
    expect((await world.api.ok(`POST ${A}/resume`)).session.lease).toBeNull();
  });

  test("is renewed by a checkpoint or a heartbeat, and released by a pause", async () => {
    const world = await createWorld();
    const { runId } = await world.api.create("a", { lease: lease("w"), ttlSeconds: 100 });
    world.advance(20);
    expect((await world.api.save("a")).session.lease.expiresAt).toBe(secondsIn(50));
    world.advance(20);
    expect(await world.api.ok(`POST ${A}/heartbeat`, { runId })).toMatchObject({
      version: 2,
      lease: { expiresAt: secondsIn(70) },
      expiresAt: secondsIn(140),
    });
    expect(await world.api.outcome(`POST ${A}/heartbeat`)).toBe("400 invalid_request");
    expect((await world.api.ok(`POST ${A}/pause`)).lease).toBeNull();
    expect(await world.api.outcome(`POST ${A}/heartbeat`, { runId })).toBe(
      "409 session_not_active",
    );
  });

  test("that lapsed lets one of eight workers in, and the old one store nothing", async () => {
    const world = await createWorld();
    const { runId } = await world.api.create("a", { lease: lease("old") });
    await world.api.ok(`PUT ${A}/steps/paid`, { value: 1, runId });
    world.advance(30);
    const answers = await Promise.all(
      range(8).map((n) => world.cold()(`POST ${A}/resume`, { lease: lease(`w${n}`) })),
    );
    expect(tally(answers.map(outcomeOf))).toEqual({ 200: 1, "409 session_leased": 7 });

    const before = await world.scan();
    for (const [route, body] of [
      [`POST ${A}/checkpoints`, { expectedVersion: "any" }],
      [`PUT ${A}/steps/late`, { value: 1 }],
      [`PUT ${A}/steps/paid`, { value: 1 }],
      [`POST ${A}/events`, { events: [{ type: "late" }] }],
      [`POST ${A}/heartbeat`, {}],
      [`POST ${A}/prune`, { keepLast: 1 }],
      [`POST ${A}/fork`, {}],
    ]) {
      expect(await world.api.outcome(route, { ...body, runId }), route).toBe("409 run_superseded");
    }
    expect(await world.api.outcome(`DELETE ${A}/steps/paid?runId=${runId}`)).toBe(
      "409 run_superseded",
    );
    expect(await world.scan()).toEqual(before);
  });

  test.each([
    [`PUT ${A}/steps/late`, { value: 1 }],
    [`POST ${A}/events`, { events: [{ type: "late" }] }],
  ])("fences %s on an instance that has not seen the takeover", async (route, body) => {
    const world = await createWorld();
    const { runId } = await world.api.create("a");
    await world.cold().ok(`POST ${A}/resume`);
    expect(await world.api.outcome(route, { ...body, runId })).toBe("409 run_superseded");
  });

  test("lets a supervisor find stalled runs without reading the others", async () => {
    const world = await createWorld();
    for (const n of range(20)) {
      await world.api.create(`other-${n}`, n % 2 ? { lease: lease("w") } : {});
      if (n % 2) await world.api.ok(`POST /v1/sessions/other-${n}/complete`);
    }
    await world.api.create("stalled", { lease: lease("w") });
    await world.api.create("working", { lease: lease("w", 31) });
    world.advance(30);
    const inputs = [];
    world.main.intercept = (_name, send, input) => {
      inputs.push(JSON.stringify(input));
      return send();
    };
    expect(await listed(world.api, "stalled=true")).toEqual(["stalled"]);
    expect(await listed(world.api, "stalled=TRUE&sort=createdAt")).toEqual(["stalled"]);
    expect(inputs.join()).toContain("working");
    expect(inputs.join()).not.toContain("other-");
    expect(await listed(world.api, "stalled=false&status=active")).toHaveLength(11);
  });
});

describe("an approval", () => {
  async function paused(request = { refund: 40 }) {
    const world = await createWorld();
    await world.api.create("a");
    const { pause } = await world.api.ok(`POST ${A}/pause`, { reason: "Refund?", request });
    return { world, api: world.api, pauseId: pause.id };
  }

  test("holds the run until one answer comes, which outlasts the resume", async () => {
    const { world, api, pauseId } = await paused();
    expect(await listed(api, "awaitingResponse=true")).toEqual(["a"]);
    expect(await api.outcome(`POST ${A}/resume`, { force: true })).toBe("409 awaiting_response");
    world.advance(1);
    expect(await api.ok(`POST ${A}/respond`, { pauseId, response: false })).toMatchObject({
      version: 2,
      status: "paused",
      pause: { id: pauseId, reason: "Refund?", awaitingResponse: false, respondedAt: secondsIn(1) },
    });
    expect(await api.outcome(`POST ${A}/respond`, { pauseId, response: true })).toBe(
      "409 already_responded",
    );
    expect(await listed(api, "awaitingResponse=true")).toEqual([]);
    for (const _crash of range(2)) {
      const { session } = await world.cold().ok(`POST ${A}/resume`);
      expect(session.pause).toMatchObject({ request: { refund: 40 }, response: false });
    }
  });

  test("does not take an answer to an earlier pause, whose values are freed", async () => {
    const { world, api, pauseId } = await paused(randomText(1, 600_000));
    const response = randomText(2, 600_000);
    const resumed = await api.ok(`POST ${A}/resume`, { pauseId, response });
    expect([
      resumed.session.pause.request.length,
      resumed.session.pause.response === response,
    ]).toEqual([600_000, true]);
    await api.ok(`POST ${A}/pause`, { request: "again" });
    for (const action of ["respond", "resume"]) {
      expect(await api.outcome(`POST ${A}/${action}`, { pauseId, response: 1 })).toBe(
        "409 pause_mismatch",
      );
    }
    expect(await api.outcome(`POST ${A}/resume`, { response: 1 })).toBe("400 invalid_request");
    expect(await world.storedBytes()).toBeLessThan(5000);
  });

  test("of eight resumes with different answers, stores only the winner's", async () => {
    const { world, api, pauseId } = await paused();
    const outcomes = await Promise.all(
      range(8).map((response) => world.cold().outcome(`POST ${A}/resume`, { pauseId, response })),
    );
    expect(tally(outcomes)).toEqual({ 200: 1, "409 already_responded": 7 });
    expect(await api.ok(`GET ${A}`)).toMatchObject({
      version: 3,
      pause: { response: outcomes.indexOf("200") },
    });
  });
});

describe("events", () => {
  const append = (api, ...types) =>
    api.ok(`POST ${A}/events`, { events: types.map((type) => ({ type })) });

  test("are ordered by count, whatever the clock does", async () => {
    const world = await createWorld();
    await world.api.create("a");
    for (const n of range(12, 1)) await append(world.api, `e${n}`);
    world.advance(-5);
    await append(world.api, "e13");
    const events = await world.api.all(`${A}/events?limit=5`);
    expect(events.map(({ seq, type }) => [seq, type])).toEqual(
      range(13, 1).map((n) => [n, `e${n}`]),
    );
    expect(await world.api.all(`${A}/events?after=11&limit=1`)).toEqual(events.slice(11));
    expect(await world.api.all(`${A}/events?type=e1`)).toEqual([events[0]]);
  });

  test("all land when they race each other and a transition, and leave the version alone", async () => {
    const world = await createWorld();
    await world.api.create("a");
    const batches = range(10).map((n) => append(world.cold(), `${n}`, `${n}`));
    const [answers] = await Promise.all([
      Promise.all(batches),
      world.api.ok(`POST ${A}/complete`, { expectedVersion: 1 }),
    ]);
    const events = await world.api.all(`${A}/events`);
    expect(events.map(({ seq }) => seq)).toEqual(range(21, 1));
    for (const { items } of answers)
      expect(events.slice(items[0].seq - 1, items[1].seq)).toEqual(items);
  });

  test.each(["at once", "at a second try"])(
    "with no data are each stored behind a transaction's worth of others, %s",
    async (when) => {
      const world = await createWorld();
      await world.api.create("a");
      const rivals = when === "at once" ? [] : [{ type: "rival" }];
      world.main.intercept = async (name, send) => {
        if (name !== "TransactWriteItems") return send();
        world.main.intercept = undefined;
        for (const { type } of rivals) await append(world.cold(), type);
        return send();
      };
      const large = range(6).map((n) => ({ type: "large", data: randomText(n, 70_000) }));
      const events = [...large, ...range(3).map(() => ({ type: "bare" }))];
      await world.api.ok(`POST ${A}/events`, { events });

      expect(await world.cold().all(`${A}/events`)).toMatchObject(
        [...rivals, ...events].map((event) => ({ data: null, ...event })),
      );
      // Parts that two events shared would go with either of them.
      const items = await world.scan();
      const refs = items.map(({ blob }) => blob).filter((blob) => typeof blob === "string");
      const parts = items.filter(({ pk }) => /^D#.+#\d$/.test(pk));
      expect(refs.sort()).toEqual(parts.map(({ sk }) => sk.replace("#0", ".1")).sort());
    },
  );

  test("record each transition with the key that made it", async () => {
    const world = await createWorld();
    const operator = await world.tenant("acme");
    const [worker, person] = [world.api, operator].map(({ key }) => key.split("_")[1]);
    await world.api.create("a");
    await world.api.save("a");
    const { pause } = await world.api.ok(`POST ${A}/pause`, { request: 1 });
    await operator.ok(`POST ${A}/respond`, { pauseId: pause.id, response: 1 });
    await world.api.ok(`POST ${A}/resume`);
    await world.api(`POST ${A}/complete`, { expectedVersion: 1 });
    await world.api.ok(`POST ${A}/fail`, { error: { message: "m" } });
    await operator.ok(`POST ${A}/rewind`, { seq: 1, expectedVersion: 5 });
    expect(
      (await world.api.all(`${A}/events`)).map(({ type, keyId, data }) => [
        type,
        keyId,
        data.version,
      ]),
    ).toEqual([
      ["session.paused", worker, 3],
      ["session.responded", person, 3],
      ["session.resumed", worker, 4],
      ["session.failed", worker, 5],
      ["session.rewound", person, 6],
    ]);
  });

  test("are all or none, and cannot pass for Belay's own", async () => {
    const { api } = await createWorld();
    await api.create("a");
    for (const events of [
      [{ type: "ok" }, { type: "session.completed" }],
      [],
      Array(51).fill({ type: "ok" }),
    ]) {
      expect(await api.outcome(`POST ${A}/events`, { events })).toBe("400 invalid_request");
    }
    expect(await api.all(`${A}/events`)).toEqual([]);
  });
});

describe("a step result", () => {
  test("is the first write, until it is overwritten or forgotten", async () => {
    const world = await createWorld();
    const { api } = world;
    await api.create("a");
    await api.save("a");
    const first = await api(`PUT ${A}/steps/refund`, { value: randomText(1, 600_000) });
    expect([first.status, first.json.afterSeq, first.json.createdAt]).toEqual([
      201,
      1,
      secondsIn(0),
    ]);
    await world.cold().save("a", { expectedVersion: 2 });
    const second = await api(`PUT ${A}/steps/refund`, { value: "again" });
    expect([second.status, second.text === first.text]).toEqual([200, true]);
    await api.ok(`PUT ${A}/steps/refund`, { value: null, overwrite: true });
    expect(await api.ok(`GET ${A}/steps/refund`)).toMatchObject({ value: null, afterSeq: 2 });
    expect(await world.storedBytes()).toBeLessThan(5000);
    expect(await api.ok(`DELETE ${A}/steps/refund`)).toEqual({ key: "refund", deleted: true });
    for (const method of ["GET", "DELETE"])
      expect(await api.outcome(`${method} ${A}/steps/refund`)).toBe("404 not_found");
  });

  test("has one winner in a race, whose value all are told", async () => {
    const world = await createWorld();
    await world.api.create("a");
    const answers = await Promise.all(
      range(8).map((value) => world.cold()(`PUT ${A}/steps/k`, { value })),
    );
    expect(tally(answers.map(outcomeOf))).toEqual({ 201: 1, 200: 7 });
    expect(new Set(answers.map(({ json }) => json.value))).toEqual(
      new Set([answers.findIndex(({ status }) => status === 201)]),
    );
  });

  test("takes any UTF-8 as its key, and lists in byte order", async () => {
    const { api } = await createWorld();
    await api.create("a");
    const keys = [
      "%2F",
      "...",
      "/",
      "A1",
      "a",
      "a\u0000",
      "a\u0000b",
      "a b+c?d#e",
      "a%",
      "a/b",
      "a_",
      "é".repeat(256),
      "\uffff",
      "🪁",
    ];
    for (const key of keys.toReversed())
      await api.ok(`PUT ${A}/steps/${encodeURIComponent(key)}`, { value: key });
    const keysOf = async (query) =>
      (await api.all(`${A}/steps?limit=2&${query}`)).map(({ key }) => key);
    expect(await keysOf("")).toEqual(keys);
    for (const prefix of ["a", "a\u0000", "a%", "é", "\uffff"]) {
      expect(await keysOf(`prefix=${encodeURIComponent(prefix)}`), prefix).toEqual(
        keys.filter((key) => key.startsWith(prefix)),
      );
    }
    for (const key of ["..", "", "\ud83e", `${"é".repeat(256)}x`]) {
      expect(await api.outcome(`POST ${A}/steps`, { steps: [{ key, value: 1 }] })).toBe(
        "400 invalid_request",
      );
    }
  });

  test("comes in batches that are larger than a transaction, and repeat as they were", async () => {
    const world = await createWorld();
    await world.api.create("a");
    await world.api.ok(`PUT ${A}/steps/k7`, { value: "first" });
    const steps = range(50).map((n) => ({ key: `k${n}`, value: randomText(n, 80_000) }));
    const send = (api) => api(`POST ${A}/steps`, { steps }, { "Idempotency-Key": "k" });
    const first = await send(world.api);
    const expected = steps.map(({ key, value }) => (key === "k7" ? "first" : value));
    expect(first.json.items.map(({ value }, n) => value === expected[n])).toEqual(
      Array(50).fill(true),
    );
    const repeat = await send(world.cold());
    expect([repeat.status, repeat.text === first.text]).toEqual([201, true]);
    expect(await world.api.outcome(`POST ${A}/steps`, { steps: [steps[0], steps[0]] })).toBe(
      "400 invalid_request",
    );
  });
});

test("events, steps, requests and responses keep their text", async () => {
  const world = await createWorld();
  await world.api.create("a");
  for (const [n, text] of FRAGILE_JSON.filter((one) => one !== "null").entries()) {
    await world.api.ok(`POST ${A}/events`, `{"events":[{"type":"t","data": ${text} }]}`);
    await world.api.ok(`PUT ${A}/steps/k${n}`, `{"value": ${text} }`);
    const { pause } = await world.api.ok(`POST ${A}/pause`, `{"request":${text}}`);
    await world.api.ok(`POST ${A}/resume`, `{"pauseId":"${pause.id}","response":${text}}`);
    expect((await world.api(`GET ${A}/events?type=t`)).text).toContain(`"data":${text},"keyId"`);
    expect((await world.api(`GET ${A}/steps/k${n}`)).text).toContain(`"value":${text},"afterSeq"`);
    expect((await world.api(`GET ${A}`)).text).toContain(`"request":${text},"response":${text}}`);
  }
});

test("a page of large values ends once past 4 MiB", async () => {
  const { api } = await createWorld();
  await api.create("a");
  for (const n of range(4)) {
    await api.ok(`POST ${A}/events`, { events: [{ type: "t", data: randomText(n, 1_500_000) }] });
    await api.ok(`PUT ${A}/steps/k${n}`, { value: "x".repeat(1_500_000) });
  }
  for (const list of ["events", "steps"])
    expect((await api.ok(`GET ${A}/${list}`)).items).toHaveLength(3);
  expect(
    (await api.all(`${A}/events`)).map(({ data }, n) => data === randomText(n, 1_500_000)),
  ).toEqual(Array(4).fill(true));
});

test("events and steps keep a sliding session alive, once a tenth of its TTL has gone", async () => {
  const world = await createWorld();
  await world.api.create("a", { ttlSeconds: 100 });
  const deadlines = [];
  for (const [seconds, route, body] of [
    [5, `PUT ${A}/steps/k`, { value: 1 }],
    [6, `PUT ${A}/steps/l`, { value: 1 }],
    [50, `POST ${A}/events`, { events: [{ type: "t" }] }],
  ]) {
    world.advance(seconds);
    await world.api.ok(route, body);
    deadlines.push((await world.api.ok(`GET ${A}`)).expiresAt);
  }
  expect(deadlines).toEqual([100, 111, 161].map(secondsIn));
});

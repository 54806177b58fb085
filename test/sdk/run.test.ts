import { setTimeout as sleep } from "node:timers/promises";
import { Agent } from "@belay/client";
import { describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { range } from "../support/data.ts";
import { clientOf, createClient, runUntilCrash } from "../support/sdk.ts";
import { untilAborted } from "../support/workers.ts";
import { DAY } from "../support/world.ts";

const RUN = { id: "a", agentType: "t" };

describe("an id", () => {
  test("that completed gives its result without running, until it expires", async () => {
    const { world, belay } = await createClient();
    const fn = vi.fn((run) => ({ echo: run.input }));
    expect(await belay.run({ ...RUN, input: 1 }, fn)).toEqual({ echo: 1 });
    expect(await belay.run({ ...RUN, input: 2 }, fn)).toEqual({ echo: 1 });
    world.advance(DAY);
    expect(await belay.run({ ...RUN, input: 3 }, fn)).toEqual({ echo: 3 });
    expect(fn).toHaveBeenCalledTimes(2);
  });

  test("that failed runs again only with retryFailed, keeping its steps", async () => {
    const { belay } = await createClient();
    const pay = vi.fn(() => "paid");
    const send = vi.fn().mockRejectedValueOnce(new Error("no stamps")).mockResolvedValue("sent");
    const fn = async ({ step }) => [await step("pay", pay), await step("send", send)];
    await expect(belay.run(RUN, fn)).rejects.toThrow("no stamps");
    expect(await belay.sessions.get("a")).toMatchObject({
      status: "failed",
      error: { message: "no stamps" },
    });
    await expect(belay.run(RUN, fn)).rejects.toMatchObject({ code: "run_failed" });
    expect(await belay.run({ ...RUN, retryFailed: true }, fn)).toEqual(["paid", "sent"]);
    expect(pay).toHaveBeenCalledOnce();
    const [first, second] = send.mock.calls.map(([context]) => context.idempotencyKey);
    expect([first === second, first === pay.mock.calls[0][0].idempotencyKey]).toEqual([
      true,
      false,
    ]);
  });

  test("that four workers start at once runs once, and all get its result", async () => {
    const { belay } = await createClient();
    const fn = vi.fn((run) => run.step("draw", Math.random));
    const results = await Promise.all(range(4).map(() => belay.run(RUN, fn)));
    expect([new Set(results).size, fn.mock.calls.length]).toEqual([1, 1]);
  });

  test("whose lease holds is waited for, up to a time-out", async () => {
    const { world, belay, wire } = await createClient();
    await belay.sessions.create({ ...RUN, lease: { owner: "other", seconds: 600 } });
    await expect(belay.run({ ...RUN, waitForLeaseMs: 20 }, () => 1)).rejects.toMatchObject({
      code: "session_leased",
    });
    wire.intercept = async (_request, send) => {
      const answer = await send();
      if (answer.status === 409) world.advance(600);
      return answer;
    };
    expect(await belay.run(RUN, (run) => run.resumed)).toBe(true);
  });
});

describe("steps", () => {
  // Each adds 0 to 5, and each finds its place after a resume in another way.
  const STYLES = {
    "a loop from the top": async (run, add) => {
      let total = 0;
      for (const n of range(6)) total += await run.step("add", () => add(n));
      return total;
    },
    "a loop from the top that keeps its total in the state": async (run, add) => {
      for (const n of range(6)) {
        const value = await run.step("add", () => add(n));
        run.state.total += value;
        await run.checkpoint();
      }
      return run.state.total;
    },
    "a loop from the state with one name": async (run, add) => {
      const { state } = run;
      for (; state.next < 6; await run.checkpoint()) {
        state.total += await run.step("add", () => add(state.next));
        state.next++;
      }
      return state.total;
    },
    "a loop from the state with a name for each turn": async (run, add) => {
      for (const { state } = run; state.next < 6; state.next++) {
        state.total += await run.step(`add ${state.next}`, () => add(state.next));
      }
      return run.state.total;
    },
    "parallel pairs": async (run, add) => {
      for (const n of [0, 2, 4]) {
        run.messages.push(
          ...(await Promise.all([n, n + 1].map((m) => run.step("add", () => add(m))))),
        );
      }
      return run.messages.reduce((a, b) => a + b);
    },
  };

  test.each(Object.keys(STYLES))(
    "in %s give the unbroken result after a crash at any of them",
    async (style) => {
      const client = await createClient();
      for (const crashAt of range(6)) {
        const options = {
          id: `r${crashAt}`,
          agentType: "t",
          initialState: { next: 0, total: 0 },
          autoCheckpoint: { everySteps: 1 },
        };
        await runUntilCrash(client, options, (run, crash) =>
          STYLES[style](run, (n) => (n === crashAt ? crash() : n)),
        );
        const recorded = (await client.belay.steps.list(options.id).toArray()).map(
          ({ value }) => value,
        );
        const ran = [];
        const total = await client.belay.run(options, (run) =>
          STYLES[style](run, (n) => ran.push(n) && n),
        );
        expect([total, [...recorded, ...ran].sort()], `crash at ${crashAt}`).toEqual([
          15,
          range(6),
        ]);
      }
    },
  );

  test("with rebuildState off leave a run the work that only its checkpoints hold", async () => {
    const client = await createClient();
    const worked = [];
    const fn = async (run, crash?) => {
      const base = await run.step("load", () => 100);
      for (; run.state.next < 6; await run.checkpoint()) {
        if (run.state.next === 4) await crash?.();
        worked.push(run.state.next++);
      }
      return base + run.state.next;
    };
    const options = { ...RUN, initialState: { next: 0 }, rebuildState: false };
    await runUntilCrash(client, options, fn);
    expect([await client.belay.run(options, fn), worked]).toEqual([106, range(6)]);
  });

  test("are not applied twice to a state that was saved twice", async () => {
    const client = await createClient();
    const fn = async (run, crash?) => {
      const value = await run.step("five", () => 5);
      run.state.total += value;
      await run.checkpoint();
      run.state.isNoted = true;
      await run.checkpoint({ tags: ["milestone"] });
      await crash?.();
      return run.state.total;
    };
    const options = { ...RUN, initialState: { total: 0 } };
    await runUntilCrash(client, options, fn);
    expect(await client.belay.run(options, fn)).toBe(5);
  });

  test("give the same on replay: undefined, a caught failure, and look-alike names", async () => {
    const client = await createClient();
    const flaky = vi.fn().mockRejectedValueOnce(new Error("busy")).mockResolvedValue("ok");
    const passes = [];
    const fn = async (run, crash?) => {
      passes.push([
        await run.step("nothing", () => {}),
        await run.step("try", flaky).catch((error) => error.message),
        await run.step("try", flaky),
        await run.step("try#2", () => ({ $belay: "undefined" })),
      ]);
      await crash?.();
    };
    await runUntilCrash(client, RUN, fn);
    await client.belay.run(RUN, fn);
    expect(passes).toEqual(Array(2).fill([undefined, "busy", "ok", { $belay: "undefined" }]));
    expect(flaky).toHaveBeenCalledTimes(2);
  });
});

describe("automatic checkpoints", () => {
  const countsOf = async (belay) =>
    (await belay.checkpoints.list("a", { order: "asc" }).toArray()).map((one) => one.messageCount);

  test("come every N steps, when something changed", async () => {
    const { belay } = await createClient();
    await belay.run({ ...RUN, autoCheckpoint: { everySteps: 2 } }, async (run) => {
      for (const n of range(9)) {
        await run.step("s", () => n);
        if (n < 4) run.messages.push(n);
      }
    });
    expect(await countsOf(belay)).toEqual([2, 4]);
  });

  test("come on a timer", async () => {
    const { belay } = await createClient();
    await belay.run({ ...RUN, autoCheckpoint: { everySeconds: 0.01 } }, async (run) => {
      run.messages.push("thinking");
      await expect.poll(() => countsOf(belay)).toEqual([1]);
    });
    expect(await countsOf(belay)).toEqual([1]);
  });

  test("do not come at once on a timer of Infinity", async () => {
    const { belay } = await createClient();
    await belay.run({ ...RUN, autoCheckpoint: { everySeconds: Infinity } }, async (run) => {
      for (const n of range(2)) await sleep(20, run.messages.push(n));
    });
    expect(await countsOf(belay)).toEqual([2]);
  });
});

describe("a lost lease", () => {
  test.each([
    ["a takeover", ({ belay }) => belay.sessions.resume("a", { force: true })],
    [
      "a server that cannot be reached",
      ({ wire }) => Object.assign(wire, { intercept: () => Promise.reject(new TypeError("down")) }),
    ],
  ])("through %s aborts the signal, and nothing more is written", async (_name, lose) => {
    const client = await createClient();
    let late = Promise.resolve([]);
    const running = client.belay.run({ ...RUN, leaseSeconds: 1 }, (run) => {
      late = (async () => {
        const aborted = untilAborted(run.signal);
        await lose(client);
        await aborted;
        client.wire.requests.length = 0;
        return Promise.allSettled([
          run.step("late", () => 1),
          run.checkpoint({ state: 1 }),
          run.emit("late"),
          run.approve("late"),
        ]);
      })();
      return late;
    });
    await expect(running).rejects.toMatchObject({ code: "lease_lost" });
    expect((await late).map(({ reason }) => reason.code)).toEqual(Array(4).fill("lease_lost"));
    expect(client.wire.requests).toEqual([]);
    expect(await client.world.api.ok("GET /v1/sessions/a")).toMatchObject({
      status: "active",
      checkpointCount: 0,
    });
  });
});

test("approvals pause for 30 days each, and every later run has their answers", async () => {
  const { world, belay } = await createClient();
  const slow = vi.fn(() => new Promise((resolve) => setTimeout(resolve, 50, "drafted")));
  const fn = async (run) => {
    const both = await Promise.all([
      run.step("draft", slow),
      run.approve("refund", { amount: 40 }),
      run.approve("refund"),
    ]);
    return [...both, await run.approve("send", "ok?").catch(() => "swallowed")];
  };
  const options = { ...RUN, ttlSeconds: 60 };
  for (const response of [true, null, "yes"]) {
    const paused = await belay.run(options, fn).catch((error) => error);
    world.advance(29 * DAY);
    await expect(belay.run(options, fn)).rejects.toMatchObject({
      code: "awaiting_response",
      pauseId: paused.pauseId,
    });
    await belay.sessions.respond("a", { pauseId: paused.pauseId, response });
  }
  expect(await belay.run(options, fn)).toEqual(["drafted", true, null, "yes"]);
  expect(slow).toHaveBeenCalledOnce();
});

test("a saved state is migrated and checked, and one that does not fit is kept", async () => {
  const client = await createClient();
  const { belay } = client;
  await runUntilCrash(client, { ...RUN, schemaVersion: 1 }, (run, crash) =>
    run.checkpoint({ state: { n: "7" } }).then(crash),
  );
  const stateSchema = z.object({ count: z.number() });
  const resume = (options) => belay.run({ ...RUN, stateSchema, ...options }, (run) => run.state);
  await expect(resume({ schemaVersion: 1 })).rejects.toMatchObject({
    code: "invalid_state",
    message: expect.stringContaining("state.count"),
  });
  await expect(resume({ schemaVersion: 0 })).rejects.toThrow("newer code");
  await expect(resume({ schemaVersion: 2 })).rejects.toThrow("migrate");
  expect(
    await resume({ schemaVersion: 2, migrate: (old, from) => ({ count: Number(old.n) * from }) }),
  ).toEqual({ count: 7 });
  expect(await belay.checkpoints.get("a")).toMatchObject({
    schemaVersion: 2,
    stateSnapshot: { count: 7 },
  });
});

describe("an Agent", () => {
  const counted = [];
  class Counter extends Agent {
    failAt = -1;
    async execute(to, run) {
      while (run.messages.length < to) {
        const n = run.messages.length;
        run.messages.push(
          await run.step(`count ${n}`, () =>
            n === this.failAt ? Promise.reject(new Error("tired")) : counted.push(n) && n,
          ),
        );
      }
      return run.messages;
    }
  }

  test("checkpoints as it goes, and resumes by session id", async () => {
    const { belay } = await createClient();
    const options = { organizationId: "acme", enableSessions: true, belay };
    const first = Object.assign(new Counter(options), { failAt: 3 });
    await expect(first.run(5)).rejects.toThrow("tired");
    expect(await belay.sessions.get(first.sessionId)).toMatchObject({
      agentType: "Counter",
      input: 5,
      checkpointCount: 3,
    });
    expect(await new Counter(options).resume(first.sessionId)).toEqual(range(5));
    expect(counted.splice(0)).toEqual(range(5));
    await expect(new Counter(options).resume("unknown")).rejects.toMatchObject({
      code: "not_found",
    });
  });

  test.each([{}, { organizationId: "acme" }, { enableSessions: true }])(
    "with %j uses no network",
    async (options) => {
      const fetch = vi.fn();
      const agent = new Counter({ ...options, url: "http://127.0.0.1:1", apiKey: "k", fetch });
      expect([await agent.run(2), agent.sessionId, fetch.mock.calls]).toEqual([
        [0, 1],
        undefined,
        [],
      ]);
      await expect(agent.resume("a")).rejects.toMatchObject({ code: "configuration" });
    },
  );
});

test("a pipeline skips finished stages, even expired ones, and retries the one that failed", async () => {
  const { world } = await createClient();
  const { belay } = clientOf(world);
  const stages = [
    vi.fn((n) => n + 1),
    vi.fn((n) => n * 10).mockRejectedValueOnce(new Error("flaky")),
    vi.fn(String),
  ];
  const pipeline = belay
    .pipeline()
    .stage("one", stages[0], { ttlSeconds: 60 })
    .stage("two", stages[1])
    .stage("three", stages[2]);
  await expect(pipeline.run({ id: "p", input: 1 })).rejects.toThrow("flaky");
  world.advance(60);
  await world.cleanup();
  for (const _again of range(2)) expect(await pipeline.run({ id: "p", input: 9 })).toBe("20");
  expect(stages.map((stage) => stage.mock.calls.length)).toEqual([1, 2, 1]);
  const sessions = await belay.sessions.list({ pipelineId: "p" }).toArray();
  expect(sessions.map(({ id, metadata }) => [id, metadata.stageIndex]).sort()).toEqual([
    ["p:three", 2],
    ["p:two", 1],
  ]);
  expect(() => pipeline.stage("two", String)).toThrow("unique");
});

import { defineAgent } from "@belay/client";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as z from "zod";
import { range } from "../support/data.ts";
import { clientOf, createClient } from "../support/sdk.ts";
import { createCrew, startWorker, untilAborted } from "../support/workers.ts";
import { DAY, secondsIn } from "../support/world.ts";

const task = (run, more = {}) => defineAgent({ name: "task", run, ...more });

test("a task runs once, with its input, and gives its result or its error", async () => {
  const fn = vi.fn((run) => {
    if (run.input.at === null) throw Object.assign(new RangeError("no time"), { code: "E1" });
    return [run.input.at, run.organizationId, run.userId, run.resumed];
  });
  const agent = task(fn);
  const { belay } = await createCrew([agent]);
  for (const _twice of range(2))
    await belay.enqueue(agent, { id: "a", input: { at: new Date(5) }, userId: "u" });
  expect(await belay.result("a")).toEqual([new Date(5), "acme", "u", false]);
  await belay.enqueue("task", { id: "b", input: { at: null } });
  await expect(belay.result("b")).rejects.toMatchObject({ name: "RangeError", code: "E1" });
  expect(fn).toHaveBeenCalledTimes(2);
});

test("a task carries on after an answer, and an operator's retry", async () => {
  const quote = vi.fn(() => 49);
  const pay = vi.fn().mockRejectedValueOnce(new Error("no funds")).mockResolvedValue("paid");
  const agent = task(async (run) => {
    run.state.total = (run.state.total ?? 0) + (await run.step("quote", quote));
    await run.approve("refund", run.state);
    return [run.state.total, await run.step("pay", pay)];
  });
  const { belay, rests } = await createCrew([agent]);
  await belay.enqueue(agent, { id: "a" });
  const { pause } = await rests("a", "response");
  await belay.sessions.respond("a", { pauseId: pause.id, response: true });
  await expect(belay.result("a")).rejects.toMatchObject({ message: "no funds", step: "pay" });
  await belay.sessions.resume("a", { retryFailed: true });
  expect([await belay.result("a"), quote.mock.calls.length]).toEqual([[49, "paid"], 1]);
});

describe("a timer", () => {
  test("holds no worker, outlasts the TTL, and goes by the server's clock", async () => {
    const agent = task(async (run) => {
      await run.sleep("week", { seconds: 7 * DAY });
      await run.sleep("date", { until: secondsIn(9 * DAY) });
      return "woken";
    });
    const { world, belay, rests } = await createCrew([agent]);
    await belay.enqueue(agent, { id: "a", ttlSeconds: 60, start: secondsIn(DAY) });
    for (const day of [1, 8, 9]) {
      const waiting = { lease: null, status: "paused", work: { dueAt: secondsIn(day * DAY) } };
      await expect.poll(() => rests("a", "time")).toMatchObject(waiting);
      world.now = Date.parse(secondsIn(day * DAY));
      await world.cleanup();
    }
    expect(await belay.result("a")).toBe("woken");
    expect((await belay.sessions.get("a")).expiresAt).toBe(secondsIn(9 * DAY + 60));
  });

  test("is what a long backoff becomes", async () => {
    const call = ({ attempt }) => (attempt < 2 ? Promise.reject(new Error("busy")) : attempt);
    const agent = task((run) => run.step("call", call, { retries: 1, backoffSeconds: 600 }));
    const { world, belay, rests } = await createCrew([agent]);
    await belay.enqueue(agent, { id: "a" });
    await rests("a", "time");
    world.advance(750);
    expect(await belay.result("a")).toBe(2);
  });

  test("ends an approval, whose pause stays the same until then", async () => {
    const agent = task(async (run) => {
      const asking = run.approve("go", {}, { timeoutSeconds: 100 }).catch(({ code }) => code);
      const [answer] = await Promise.all([asking, run.sleep("remind", { seconds: 10 })]);
      await run.sleep("after", { seconds: 10 });
      return answer;
    });
    const { world, belay, rests } = await createCrew([agent]);
    await belay.enqueue(agent, { id: "a" });
    const { pause } = await rests("a", "response");
    world.advance(10);
    const again = { pause: { id: pause.id }, work: { dueAt: secondsIn(100) } };
    await expect.poll(() => rests("a", "response")).toMatchObject(again);
    world.advance(90);
    const late = belay.sessions.respond("a", { pauseId: pause.id, response: true });
    await expect(late).rejects.toMatchObject({ code: "pause_mismatch" });
    expect((await rests("a", "time")).pause.awaitingResponse).toBe(false);
    world.advance(10);
    expect(await belay.result("a")).toBe("approval_timeout");
  });
});

describe("children", () => {
  const square = defineAgent({
    name: "square",
    async run(run) {
      if (run.input < 0) await run.receive("never");
      if (run.input === 0) throw new Error("nothing to square");
      return run.input ** 2;
    },
  });
  const parent = task((run) =>
    Promise.all(
      run.input.map((n) => run.call("square", square, n).catch((e) => e.code ?? e.message)),
    ),
  );
  const childrenOf = (belay) => belay.sessions.list({ agentType: "square" }).toArray();

  test("give their results and errors, through one worker with room for one", async () => {
    const { belay } = await createCrew([parent, square], { concurrency: 1 });
    await belay.enqueue(parent, { id: "a", input: [2, 0, 3], userId: "u" });
    expect(await belay.result("a")).toEqual([4, "nothing to square", 9]);
    const shared = { parentId: "a", userId: "u", pipelineId: "a" };
    expect(await childrenOf(belay)).toMatchObject(Array(3).fill(shared));
    expect((await belay.sessions.get("a")).pipelineId).toBe("a");
  });

  test.each([
    ["deleted", ({ belay }, id) => belay.sessions.delete(id)],
    ["expired", ({ world }) => Promise.resolve(world.advance(2 * DAY)).then(world.cleanup)],
  ])("that are %s are an error", async (_how, remove) => {
    const crew = await createCrew([parent, square]);
    await crew.belay.enqueue(parent, { id: "a", input: [-1] });
    await crew.rests("a", "child");
    const [{ id }] = await childrenOf(crew.belay);
    await crew.rests(id, "message");
    await remove(crew, id);
    expect(await crew.belay.result("a")).toEqual(["child_gone"]);
  });

  test("are started anew by a copy of their parent, once it is resumed", async () => {
    const { belay, rests } = await createCrew([parent, square]);
    await belay.enqueue(parent, { id: "a", input: [-1] });
    await rests("a", "child");
    await belay.transfers.import(belay.transfers.export("a"), { id: "copy" });
    await belay.sessions.resume("copy");
    await rests("copy", "child");
    expect((await childrenOf(belay)).map(({ parentId }) => parentId).sort()).toEqual(["a", "copy"]);
  });

  test("are cancelled with their parent", async () => {
    const { world, belay, rests } = await createCrew([parent, square]);
    await belay.enqueue(parent, { id: "a", input: [-1, -2] });
    await rests("a", "child");
    await belay.sessions.cancel("a", { reason: "enough" });
    await expect(belay.result("a")).rejects.toMatchObject({ code: "cancelled", message: "enough" });
    expect(await childrenOf(belay)).toMatchObject(Array(2).fill({ error: { code: "cancelled" } }));
    expect((await world.scan()).filter(({ pk }) => pk.startsWith("W#"))).toEqual([]);
  });

  test("that were cancelled with their parent go on when it is retried, at any depth", async () => {
    const paid = [];
    const order = task(async (run) => {
      if (run.input > 0) {
        const backup = () => run.step("backup", () => paid.push("backup"));
        return run.call("card", "task", run.input - 1).catch(backup);
      }
      await run.step("card", () => paid.push("card"));
      await run.sleep("settle", { seconds: 60 });
      return "settled";
    });
    const { world, belay, rests } = await createCrew([order]);
    await belay.enqueue(order, { id: "a", input: 2 });
    const waiting = async () =>
      (await belay.sessions.list().toArray()).map(({ work }) => work.waitingFor).sort();
    await expect.poll(waiting).toEqual(["child", "child", "time"]);
    await belay.sessions.cancel("a");
    await belay.sessions.resume("a", { retryFailed: true });
    await expect.poll(waiting).toEqual(["child", "child", "time"]);
    await rests("a", "child");
    world.advance(60);
    expect([await belay.result("a"), paid]).toEqual(["settled", ["card"]]);
  });

  test("that are cancelled alone are an error", async () => {
    const { belay, rests } = await createCrew([parent, square]);
    await belay.enqueue(parent, { id: "a", input: [-1] });
    await rests("a", "child");
    await belay.sessions.cancel((await childrenOf(belay))[0].id);
    expect(await belay.result("a")).toEqual(["cancelled"]);
  });

  test("without end are stopped at depth 16", async () => {
    const deep = task((run) => run.call("down", "task").catch((error) => error.message));
    const { belay } = await createCrew([deep]);
    await belay.enqueue(deep, { id: "a" });
    expect(await belay.result("a")).toContain("depth 17");
  });
});

test("a cancel aborts a running task's signals, and tells belay.run at its next write", async () => {
  const after = vi.fn();
  let signals = [];
  const agent = task(async (run) => {
    await run.step("long", ({ signal }) => {
      signals = [run.signal, signal];
      return untilAborted(signal);
    });
    await run.step("after", after);
  });
  const { belay } = await createCrew([agent]);
  await belay.enqueue(agent, { id: "a" });
  await expect.poll(() => signals).toHaveLength(2);
  await belay.sessions.cancel("a");
  await expect
    .poll(() => signals.map(({ reason }) => reason?.code))
    .toEqual(["cancelled", "cancelled"]);

  const plain = belay.run({ id: "b", agentType: "t" }, (run) =>
    run.step("first", () => belay.sessions.cancel("b")).finally(() => run.step("after", after)),
  );
  await expect(plain).rejects.toMatchObject({ code: "cancelled" });
  expect(after).not.toHaveBeenCalled();
});

test("a worker that is told to stop finishes its step, and hands the session back", async () => {
  const { belay } = await createClient();
  const ran = [];
  const workers = [];
  const agent = task(async (run) => {
    await run.step("first", () => {
      void workers[0].stop();
      return new Promise((resolve) => setTimeout(resolve, 30, ran.push("first")));
    });
    return run.step("second", () => ran.push("second"));
  });
  await belay.enqueue(agent, { id: "a" });
  workers.push(startWorker(belay, [agent]));
  await expect.poll(() => ran).toEqual(["first"]);
  await workers[0].stop();
  expect(await belay.sessions.get("a")).toMatchObject({
    lease: null,
    work: { waitingFor: "worker" },
  });
  startWorker(belay, [agent]);
  expect([await belay.result("a"), ran]).toEqual([2, ["first", "second"]]);
});

test("one worker with a service key runs every tenant's tasks", async () => {
  const { world } = await createClient();
  const { belay } = clientOf(world, { apiKey: (await world.tenant("*")).key });
  const agent = task((run) => run.organizationId);
  startWorker(belay, [agent]);
  for (const tenant of ["one", "two"].map((id) => belay.forOrganization(id))) {
    const { organizationId } = await tenant.enqueue(agent, { id: "a" });
    expect(await tenant.result("a")).toBe(organizationId);
  }
});

test("bad input gets a clear error", async () => {
  const agent = task(() => {}, { inputSchema: z.object({ order: z.number() }) });
  const noTime = defineAgent({ name: "late", run: (run) => run.sleep("s", { until: "tomorrow" }) });
  const { belay } = await createCrew([agent, noTime]);
  await expect(belay.enqueue(agent, { input: { order: "7" } })).rejects.toThrow("input.order");
  await expect(belay.enqueue("task", { start: "2030-01-01" })).rejects.toThrow("with a zone");
  await belay.enqueue("task", { id: "a", input: {} });
  await expect(belay.result("a")).rejects.toMatchObject({ code: "invalid_input" });
  await belay.enqueue(noTime, { id: "b" });
  await expect(belay.result("b")).rejects.toThrow('not "tomorrow"');
  await expect(belay.enqueue(noTime, { id: "a" })).rejects.toMatchObject({
    code: "session_exists",
  });
  await belay.send("task", "chat", "hi");
  await expect(belay.enqueue("task", { id: "chat" })).rejects.toThrow("is no task");
  await expect(belay.work([agent, task(() => {})])).rejects.toThrow('Two agents are named "task"');
  expect(() => defineAgent({ name: "both", run() {}, turn() {} })).toThrow("either run");
  const sleeping = belay.run({ id: "c", agentType: "t" }, (run) => run.sleep("s", { seconds: 1 }));
  await expect(sleeping).rejects.toThrow("defineAgent");
});

test("an operator's pause stops new steps, and the one under way is recorded", async () => {
  const ran = [];
  const agent = task(async (run) => {
    await run.step("first", async () => {
      ran.push("first");
      await belay.sessions.pause("a");
      const polls = () => wire.requests.filter(({ route }) => route.endsWith("/turn")).length;
      await expect.poll(polls).toBeGreaterThan(1);
    });
    await run.step("second", () => ran.push("second"));
  });
  const { belay, wire, errors } = await createCrew([agent], { leaseSeconds: 60 });
  await belay.enqueue(agent, { id: "a" });
  await expect.poll(() => belay.steps.list("a").toArray()).toHaveLength(1);
  expect(await belay.sessions.get("a")).toMatchObject({ work: { waitingFor: null } });
  expect(ran).toEqual(["first"]);
  await belay.sessions.resume("a");
  await belay.result("a");
  expect([ran, errors]).toEqual([["first", "second"], []]);
});

describe("a session that is paused during a long step", () => {
  async function pausedInAStep(options) {
    const signals = [];
    const over = new AbortController();
    const long = ({ signal }) => signals.push(signal) && untilAborted(over.signal);
    const agent = task((run) => run.input ?? run.step("long", long));
    const crew = await createCrew([agent], options);
    onTestFinished(() => over.abort());
    await crew.belay.enqueue(agent, { id: "a" });
    await expect.poll(() => signals).toHaveLength(1);
    await crew.belay.sessions.pause("a");
    // Once it asks a second time, the worker has heard the first answer.
    const polls = () => crew.wire.requests.filter(({ route }) => route.endsWith("/turn")).length;
    await expect.poll(polls).toBeGreaterThan(polls() + 1);
    return { ...crew, signal: signals[0] };
  }

  test("keeps its worker from no other session, although its lease has run out", async () => {
    const { belay, signal } = await pausedInAStep({ leaseSeconds: 1 });
    await belay.enqueue("task", { id: "b", input: "other" });
    await expect.poll(() => belay.sessions.get("b")).toMatchObject({ result: "other" });
    expect(signal.aborted).toBe(false);
  });

  test("and then cancelled aborts that step's signal", async () => {
    const { belay, signal } = await pausedInAStep({ leaseSeconds: 60 });
    await belay.sessions.cancel("a");
    await expect.poll(() => signal.reason?.code).toBe("cancelled");
  });

  test("and then failed aborts that step's signal", async () => {
    const { belay, signal } = await pausedInAStep({ leaseSeconds: 1 });
    await belay.sessions.fail("a", { error: { message: "Given up" } });
    await expect.poll(() => signal.reason?.code).toBe("lease_lost");
  });
});

test("a wait runs no catch and no finally, and leaves no rejection", async () => {
  const seen = [];
  const agent = task(async (run) => {
    const other = run.sleep("other", { seconds: 60 }).then(() => "other");
    await run.sleep("own", { seconds: 60 }).finally(() => seen.push("finally"));
    return other;
  });
  const { world, belay, rests } = await createCrew([agent]);
  await belay.enqueue(agent, { id: "a" });
  await rests("a", "time");
  world.advance(60);
  expect([await belay.result("a"), seen]).toEqual(["other", ["finally"]]);
});

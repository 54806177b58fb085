import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { defineAgent } from "@belay/client";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { startDispatchTimer } from "../../packages/cli/src/serve/dispatch-timer.ts";
import { answerWith, startReceiver } from "../support/receiver.ts";
import { createClient, runApproving } from "../support/sdk.ts";

const newSecret = () => `whsec_${randomBytes(32).toString("base64")}`;
const secret = newSecret();
const due = { organizationId: "acme", sessionId: "a", agentType: "job" };
const job = defineAgent({ name: "job", run: (run) => run.step("one", () => "done") });

function call({ key = secret, at = new Date(), body = JSON.stringify(due), sent = body } = {}) {
  const headers = {
    "webhook-id": "msg_1",
    "webhook-timestamp": String(Math.floor(at / 1000)),
    "webhook-signature": new Webhook(key).sign("msg_1", at, body),
  };
  return new Request("http://127.0.0.1/", { method: "POST", headers, body: sent });
}

test("an option that is null gets its default, in a handler, a worker and belay.run", async () => {
  const { belay } = await createClient();
  const lease = { owner: null, leaseSeconds: null };
  await belay.enqueue(job, { id: "a" });
  await belay.handler([job], { secret, budgetSeconds: null, ...lease })(call());
  expect((await belay.sessions.get("a")).result).toBe("done");

  const stop = new AbortController();
  const working = belay.work([job], { concurrency: null, signal: stop.signal, ...lease });
  onTestFinished(() => Promise.resolve(stop.abort()).then(() => working));
  await belay.enqueue(job, { id: "b" });
  expect(await belay.result("b")).toBe("done");

  const options = { id: "c", agentType: "t", errorClasses: null, waitForLeaseMs: null, ...lease };
  const declined = () => Promise.reject(new Error("declined"));
  const { result } = await runApproving(belay, options, async (run) => {
    const message = await run.step("card", declined).catch((error) => error.message);
    await run.approve("go");
    return message;
  });
  expect(result).toBe("declined");

  const slow = () =>
    belay.run({ ...options, id: "d" }, (run) => run.step("one", () => sleep(300, 1)));
  expect(await Promise.all([slow(), slow()])).toEqual([1, 1]);
});

test("a handler refuses a bad call without a request, and runs a good one once", async () => {
  const { belay, wire } = await createClient();
  await belay.enqueue(job, { id: "a" });
  const handle = belay.handler([job], { secret: [newSecret(), secret] });
  wire.requests.length = 0;
  for (const [request, status, detail] of [
    [
      new Request("http://127.0.0.1/", { method: "POST", body: JSON.stringify(due) }),
      401,
      "not signed",
    ],
    [call({ at: new Date(Date.now() - 400_000) }), 401, "time"],
    [call({ at: new Date(Date.now() + 400_000) }), 401, "time"],
    [call({ key: newSecret() }), 401, "does not match"],
    [call({ sent: JSON.stringify({ ...due, sessionId: "b" }) }), 401, "does not match"],
    [call({ body: "null" }), 400, "must have"],
    [call({ body: JSON.stringify({ ...due, agentType: "other" }) }), 404, "no agent"],
    [new Request("http://127.0.0.1/"), 405, "POST"],
  ])
    expect(await (await handle(request)).json()).toEqual({
      status,
      detail: expect.stringContaining(detail),
    });
  expect(wire.requests).toEqual([]);
  expect(await (await handle(call())).json()).toEqual({ claims: 1 });
  expect(await (await handle(call())).json()).toEqual({ claims: 0 });
  expect(await belay.result("a")).toBe("done");
  for (const none of [undefined, []])
    expect(() => belay.handler([job], { secret: none })).toThrow("whsec_");
});

test("a handler whose budget is spent hands the session back, due at once", async () => {
  const { belay } = await createClient();
  const ran = [];
  const long = defineAgent({
    name: "job",
    async run(run) {
      await run.step("slow", () => sleep(2000, ran.push("slow")));
      await run.step("next", () => ran.push("next"));
    },
  });
  await belay.enqueue(long, { id: "a" });
  await belay.handler([long], { secret, budgetSeconds: 2 })(call());
  expect(ran).toEqual(["slow"]);
  expect(await belay.sessions.get("a")).toMatchObject({
    lease: null,
    work: { waitingFor: "worker" },
  });
  await belay.handler([long], { secret })(call());
  expect(ran).toEqual(["slow", "next"]);
});

test("with waitUntil a handler answers before its run is over", async () => {
  const { belay } = await createClient();
  let finish = (_value) => {};
  const held = new Promise((resolve) => {
    finish = resolve;
  });
  const waiting = defineAgent({ name: "job", run: (run) => run.step("held", () => held) });
  await belay.enqueue(waiting, { id: "a" });
  const kept = [];
  const handle = belay.handler([waiting], { secret, waitUntil: (work) => kept.push(work) });
  expect((await handle(call())).status).toBe(202);
  finish("late");
  await Promise.all(kept);
  expect((await belay.sessions.get("a")).status).toBe("completed");
});

test("the timer carries a task through a sleep, beside an endpoint that hangs on a backlog", async () => {
  const { world, belay } = await createClient();
  const napper = defineAgent({
    name: "job",
    async run(run) {
      await run.sleep("nap", { seconds: 3600 });
      return "rested";
    },
  });
  const hanging = await startReceiver(() => {});
  const working = await startReceiver(answerWith((request) => handle(request)));
  await world.admin.ok("PUT /v1/admin/endpoints/hangs", { url: hanging.url });
  const endpoint = await world.admin.ok("PUT /v1/admin/endpoints/job", { url: working.url });
  const handle = belay.handler([napper], { secret: endpoint.secret });
  for (let n = 0; n < 30; n++) await belay.enqueue("hangs");
  const timer = startDispatchTimer(world.main.store);
  onTestFinished(timer.stop);
  await expect.poll(() => hanging.calls.length).toBe(30);

  await belay.enqueue(napper, { id: "a" });
  await expect.poll(() => belay.sessions.get("a")).toMatchObject({ work: { waitingFor: "time" } });
  world.advance(3600);
  expect(await belay.result("a")).toBe("rested");
  expect(hanging.calls.every(({ isOpen }) => isOpen)).toBe(true);
  await timer.stop();
  await expect.poll(() => hanging.calls.some(({ isOpen }) => isOpen)).toBe(false);
});

test("with no endpoint, the timer reads once and what is filed costs nothing", async () => {
  const { world } = await createClient();
  const { store, calls } = world.instance();
  const timer = startDispatchTimer(store);
  timer.onFiled([{ ...due, at: world.now }]);
  await expect.poll(() => calls.length).toBe(1);
  await sleep(600);
  await timer.stop();
  expect(calls.map(({ name }) => name)).toEqual(["Query"]);
});

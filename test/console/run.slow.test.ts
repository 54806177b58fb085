// The page of a run, with real workers.

import { setTimeout as sleep } from "node:timers/promises";
import { defineAgent } from "@belay/client";
import { expect } from "vitest";
import { range } from "../support/data.ts";
import { startWorker, untilAborted } from "../support/workers.ts";
import { browserTest, HOSTILE, openConsole } from "./browser.ts";

async function openRun() {
  const opened = await openConsole({ viewport: { width: 1280, height: 860 } });
  const { page } = opened;
  const options = page.getByRole("option");
  return {
    ...opened,
    row: (name) => options.filter({ hasText: name }).first(),
    detail: () => page.locator(".detail").textContent(),
    // Less the gaps, which a busy machine can add to any run.
    rows: () =>
      options
        .filter({ hasNotText: "Nothing recorded" })
        .evaluateAll((all) =>
          all.map(({ dataset, firstChild }) =>
            [dataset.kind, firstChild.querySelector(".name").textContent, dataset.state].join(" "),
          ),
        ),
  };
}

const after = (ms, value) => () => sleep(ms, value);

browserTest("a task is followed through an approval, a child, a failure and a retry", async () => {
  const { page, belay, visit, see, act, row, rows, detail, inspect } = await openRun();
  let isDown = true;
  const hotel = defineAgent({
    name: "hotel",
    run: (run) => run.step("reserve", after(300, { room: 12 })),
  });
  const trip = defineAgent({
    name: "trip",
    async run(run) {
      await run.step("plan", async () => {
        await run.step("model", after(350, "Fly on Friday"));
        return sleep(60, { nights: 3 });
      });
      await Promise.all([
        run.step("find flights", after(700, { fare: 240 })),
        run.step("find hotels", after(450, 4)),
        run.step("check weather", after(250, "Sunny")),
      ]);
      await run.approve("fare", { flight: "TP 1351", fare: 240 }, { timeoutSeconds: 86_400 });
      await run.call("book hotel", hotel, {});
      await run.sleep("cool off", { seconds: 0.3 });
      const charge = async () => {
        await sleep(150);
        if (!isDown) return { receipt: "rc_5" };
        throw new Error("The card gateway answered 503", {
          cause: new Error("Upstream timed out"),
        });
      };
      await run.step("charge card", charge, { retries: 2, backoffSeconds: 0.1 });
      return "Booked";
    },
  });
  startWorker(belay, [trip, hotel]);
  await belay.enqueue(trip, { id: "lisbon", title: "A trip to Lisbon", input: { to: "Lisbon" } });
  await visit("sessions/lisbon");
  await see("Waiting for approval: fare");
  await see(/Until .+ \(in (24 h|1 d)\)/);
  await inspect("approval");
  await act("Approve");
  await see("Failed at “charge card”");

  await page.reload();
  await expect.poll(detail).toMatch(/503Caused by: Upstream timed out.*Try 1.*Try 2.*Try 3Failed/);
  expect(await rows()).toEqual([
    "step plan done",
    "step model done",
    ...(await rows()).slice(2, 5).filter((text) => /^step (find|check)/.test(text)),
    "approval fare done",
    "child book hotel done",
    "sleep cool off done",
    "step charge card failed",
    "event session.failed done",
  ]);
  const [plan, flights, hotels] = await Promise.all(
    ["plan", "find flights", "find hotels"].map((name) => row(name).locator(".bar").boundingBox()),
  );
  expect(plan.x + plan.width).toBeLessThanOrEqual(flights.x + 1);
  expect(hotels.x).toBeLessThan(flights.x + flights.width);
  expect(flights.x).toBeLessThan(hotels.x + hotels.width);
  await inspect("failed");

  await row("book hotel").click();
  await page.getByRole("link", { name: "Open the child's run" }).click();
  await expect.poll(rows).toContain("step reserve done");
  await page.locator(".facts div", { hasText: "Parent" }).getByRole("link").click();
  await expect.poll(detail).toMatch(/^book hotel.*room: 12/);

  isDown = false;
  await act("Retry");
  await see('"Booked"');
  await row("charge card").click();
  await expect.poll(detail).toMatch(/run again.*rc_5/);
});

browserTest("a conversation streams, takes messages, and is cancelled and retried", async () => {
  const { page, belay, visit, see, act, button, rows, detail, inspect } = await openRun();
  let failures = 1;
  const chat = defineAgent({
    name: "chat",
    async turn(run) {
      run.messages.push({ role: "user", content: run.input });
      const content = await run.step(`model ${HOSTILE}`, async ({ write, signal }) => {
        if (run.input === "Break" && failures-- > 0) throw new Error(HOSTILE);
        write("Let me look. ");
        write(HOSTILE);
        if (run.input === "Take long") throw await untilAborted(signal).then(() => signal.reason);
        return sleep(100, `You said ${run.input}`);
      });
      run.messages.push({ role: "assistant", content });
    },
  });
  const send = async (text) => {
    await page.getByLabel("Message to send").fill(text);
    await button("Send").click();
  };
  const turns = async () => (await rows()).filter((text) => /^(turn|message)/.test(text));
  await belay.send(chat, "chat", HOSTILE);
  await visit("sessions/chat");
  await see("Waiting for a worker");
  startWorker(belay, [chat]);
  await expect.poll(detail).toContain(`You said ${HOSTILE}`);
  await see("The next one starts a turn");
  await inspect("chat");

  await send("Take long");
  await expect.poll(detail).toMatch(/^Live output.*Let me look. <img/);
  await send("Break");
  await expect
    .poll(turns)
    .toEqual(["turn Turn 1 done", "turn Turn 2 running", "message Break queued"]);
  await inspect("streaming");
  await act("Cancel turn");
  await see("Turn 3 failed");
  await expect.poll(detail).toContain(`Error: ${HOSTILE}`);
  await page.getByRole("link", { name: "Sessions" }).click();
  await page.getByRole("cell", { name: "turn failed" }).waitFor();
  await inspect("failed-turn-listed");
  await page.locator("tbody").getByRole("link").getByText("chat", { exact: true }).click();
  await act("Retry");
  await expect.poll(detail).toContain("You said Break");
  expect(await page.locator("h1 + .badge").textContent()).not.toBe("turn failed");
  await expect
    .poll(turns)
    .toEqual([
      "turn Turn 1 done",
      "turn Turn 2 cancelled",
      "turn Turn 3 failed",
      "turn Turn 4 done",
    ]);

  await page.getByLabel("As JSON").check();
  await send("{oops");
  await see("The message must be JSON");
  expect(await page.getByLabel("Message to send").inputValue()).toBe("{oops");
});

browserTest("each wait says what it is for and until when, and a reader cannot act", async () => {
  const { page, belay, admin, visit, see, act, rows, inspect } = await openRun();
  const fails = () => Promise.reject(new Error("Busy"));
  const WAITS = {
    timer: (run) => run.sleep("cool off", { until: "2099-01-02T12:00:00Z" }),
    retry: (run) => run.step("fetch", fails, { retries: 1, backoffSeconds: 3000 }),
    child: (run) => run.call("research", "nobody", {}),
    message: (run) => run.receive("reply"),
  };
  const waiter = defineAgent({ name: "waiter", run: (run) => WAITS[run.input](run) });
  startWorker(belay, [waiter]);
  for (const id of Object.keys(WAITS)) await belay.enqueue(waiter, { id, input: id });
  for (const [id, text, entry] of [
    ["retry", /Waiting to try again: fetchUntil .+ \(in \d+ (min|h)\)/, "step fetch retrying"],
    ["child", "Waiting for a child: researchWith no time limit", "child research waiting"],
    ["message", "Waiting for a messageWith no time limit", "receive Next message waiting"],
    ["timer", /Waiting for a timer: cool offUntil \d Jan 2099/, "sleep cool off waiting"],
  ]) {
    await visit(`sessions/${id}`);
    await see(text);
    expect(await rows()).toEqual([entry]);
  }
  await inspect("waiting");
  await act("Cancel run", (dialog) => dialog.getByLabel("Reason").fill("Not needed"));
  await see("CancelledNot needed");
  expect(await rows()).toContain("sleep cool off abandoned");

  await belay.enqueue("nobody", { id: "held" });
  await belay.sessions.pause("held", { reason: "Not yet" });
  await visit("sessions/held");
  await see("Paused: Not yet");
  await act("Resume");
  await see("Waiting for a worker");

  const { key } = await admin.createKey({ organizationId: "local", scope: "read" });
  for (const id of ["message", "timer"]) {
    await visit(`sessions/${id}`, key);
    await see("Timeline");
    expect(await page.locator("main :is(button, textarea)").count()).toBe(0);
  }
});

browserTest("steps with no durations show in order, and only a few are drawn", async () => {
  const { page, belay, visit, see, rows, detail, inspect } = await openRun();
  // As SDK 0.1.0 records them: a key and a value. Metadata can also be anyone's.
  const session = await belay.start({ id: "old", agentType: "t" });
  await belay.steps.put("old", "z first", { value: 1 });
  await session.checkpoint({ step: "saved", state: 1 });
  const metadata = { startedAt: 5, durationMs: "long", failedTries: [null], child: {} };
  await belay.steps.put("old", "a##b#/inner#2", { value: 2, metadata });
  await visit("sessions/old");
  await expect
    .poll(rows)
    .toEqual(["step z first done", "checkpoint saved done", "step inner #2 done"]);
  await page.getByRole("option").last().click();
  await expect.poll(detail).toMatch(/^a#b › inner #2.*Result2/);
  await inspect("released");

  for (const batch of range(42)) {
    const steps = range(50, batch * 50).map((n) => ({ key: `item ${n}`, value: n }));
    await belay.steps.putMany("old", { steps });
  }
  await page.reload();
  await see(/2,102 steps, 1 checkpoint$/);
  await page.getByRole("listbox").press("End");
  await expect.poll(detail).toMatch(/^item 2099.*Result2099/);
  expect((await rows()).length).toBeLessThanOrEqual(50);
  await page.getByLabel("Find in the timeline").fill("ITEM 1234");
  await expect.poll(rows).toEqual(["step item 1234 done"]);
});

browserTest("a lost worker shows as a lapsed lease, then as a takeover or a gap", async () => {
  const { belay, visit, see, row, rows, detail, inspect } = await openRun();
  const lease = { owner: HOSTILE, seconds: 1 };
  await belay.start({ id: "run", agentType: "t", lease });
  await sleep(5);
  await belay.steps.put("run", "plan", { value: 1 });
  await visit("sessions/run");
  await expect.poll(detail).toContain(`${HOSTILE} no longer renews its lease`);
  await inspect("lapsed");
  await belay.run({ id: "run", agentType: "t", owner: "second" }, (run) =>
    run.step("pay", after(200, 1)),
  );
  await expect
    .poll(rows)
    .toEqual([
      "step plan done",
      "interruption Taken over done",
      "step pay done",
      "event session.completed done",
    ]);
  await row("Taken over").click();
  await see("The run was still active when second resumed it");
  await inspect("taken-over");

  const chat = defineAgent({ name: "chat", turn: (run) => run.step("model", after(200, "Hello")) });
  await belay.send(chat, "chat", "Hi");
  await belay.turns.claim({ agentTypes: ["chat"], lease: { ...lease, seconds: 4 } });
  startWorker(belay, [chat]);
  await visit("sessions/chat");
  await row("Nothing recorded").click();
  await see("No step or wait accounts for this time");
  await inspect("gap");
});

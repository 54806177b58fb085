// What a dialog says that it will do, and what it does once the session has moved on.

import { defineAgent } from "@belay/client";
import { expect } from "vitest";
import { startWorker } from "../support/workers.ts";
import { browserTest, openConsole } from "./browser.ts";

async function open(page, name) {
  await page.getByRole("button", { name, exact: true }).click();
  const dialog = page.getByRole("dialog");
  return {
    text: () => dialog.textContent(),
    confirm: () => dialog.getByRole("button", { name, exact: true }).click(),
    close: () => page.keyboard.press("Escape"),
  };
}

const refuse = () => Promise.reject(new Error("Declined"));

browserTest("a failed turn is retried once, however many dialogs were open", async () => {
  const { page, server, belay, visit, see, act } = await openConsole();
  let payments = 0;
  const chat = defineAgent({
    name: "chat",
    turn: (run) => run.step("pay", () => (++payments === 1 ? refuse() : "Paid")),
  });
  startWorker(belay, [chat]);
  await belay.send(chat, "chat", "Pay");
  const [late, racing] = [await page.context().newPage(), await page.context().newPage()];
  for (const tab of [late, racing]) await tab.goto(`/console/sessions/chat#key=${server.apiKey}`);
  const [lateDialog, racingDialog] = [await open(late, "Retry"), await open(racing, "Retry")];
  // This tab has looked, and its request is slow to arrive.
  let hold = (_route) => {};
  const held = new Promise((resolve) => (hold = resolve));
  await racing.route("**/messages", (route) => hold(route));
  await racingDialog.confirm();
  const route = await held;

  await visit("sessions/chat");
  await act("Retry");
  await see("The next one starts a turn");
  await route.continue();
  await racing.getByRole("dialog").waitFor({ state: "detached" });
  await lateDialog.confirm();
  await late.getByText("The next one starts a turn").waitFor();
  await expect.poll(lateDialog.text).toContain("Turn 1 has been retried");
  expect([(await belay.turns.get("chat")).lastMessage, payments]).toEqual([2, 2]);
});

browserTest("a dialog leaves a later turn alone, and a later session of its id", async () => {
  const { page, belay, visit, see } = await openConsole();
  const chat = defineAgent({ name: "chat", turn: (run) => run.sleep("nap", { seconds: 3000 }) });
  startWorker(belay, [chat]);
  await belay.send(chat, "chat", "One");
  await visit("sessions/chat");
  const cancel = await open(page, "Cancel turn");
  await belay.messages.append("chat", { message: "Two", whenBusy: "interrupt" });
  const turn = () => belay.turns.get("chat");
  await expect.poll(turn).toMatchObject({ turn: 2, isOpen: true });
  await cancel.confirm();
  await see("Turn 1 is already over, so nothing was cancelled");
  expect(await turn()).toMatchObject({ turn: 2, isOpen: true, cancelled: null });
  await cancel.close();

  for (const name of ["Pause", "Cancel run", "Extend TTL"]) {
    const id = name.slice(0, 5);
    await belay.sessions.create({ id, agentType: "t" });
    await visit(`sessions/${id}`);
    const dialog = await open(page, name);
    await belay.sessions.delete(id);
    await belay.sessions.create({ id, agentType: "t" });
    const before = await belay.sessions.get(id);
    await dialog.confirm();
    await see("Another session has taken this id");
    expect(await belay.sessions.get(id)).toEqual(before);
  }
});

browserTest("Pause and Retry say what will happen to the steps", async () => {
  const { page, belay, visit } = await openConsole();
  await belay.start({ id: "own", agentType: "t" });
  await belay.enqueue("nobody", { id: "defined" });
  await belay.turns.claim({ agentTypes: ["nobody"], lease: { owner: "w", seconds: 300 } });
  await visit("sessions/own");
  expect(await (await open(page, "Pause")).text()).toContain("refused at its next checkpoint");
  await visit("sessions/defined");
  expect(await (await open(page, "Pause")).text()).toContain("under way finish and are recorded");

  const order = defineAgent({
    name: "order",
    async run(run) {
      await run.step("charge", () => 1);
      try {
        await run.step("ship", () => run.step("label", refuse, { retries: 0 }), { retries: 0 });
      } catch (error) {
        await run.step("refund", () => run.step("bank", () => 1));
        throw error;
      }
    },
  });
  startWorker(belay, [order]);
  await belay.enqueue(order, { id: "order" });
  await visit("sessions/order");
  expect(await (await open(page, "Retry")).text()).toContain(
    "Runs again: “ship › label”.Finished after that failure, and not undone: “refund”.",
  );
});

browserTest("a child that its parent has left behind is shown as that", async () => {
  const { page, belay, visit, see } = await openConsole();
  const child = defineAgent({ name: "child", run: (run) => run.step("pay", refuse) });
  const parent = defineAgent({
    name: "parent",
    async run(run) {
      if (run.input === "wait") return run.call("slow", "nobody", {});
      if (run.input === "race")
        return Promise.race([run.call("slow", "nobody", {}), run.sleep("limit", { seconds: 0.3 })]);
      await run.call("slow", child, {}).catch(() => {});
      await run.sleep("nap", { seconds: 3000 });
    },
  });
  startWorker(belay, [parent, child]);
  const row = page.getByRole("option").filter({ hasText: "slow" });
  const toChild = () => page.getByRole("link", { name: "Open the child's run" }).click();
  await belay.enqueue(parent, { id: "race", input: "race" });
  await visit("sessions/race");
  await row.filter({ hasText: "no longer awaited" }).click();
  await see("the child carries on");
  expect(await page.locator("main").textContent()).not.toContain("abandoned");
  await toChild();
  await see("Waiting for a worker");
  await (await open(page, "Cancel run")).confirm();
  await open(page, "Retry");
  await see("Its parent has already finished, and will not see the result");

  await belay.enqueue(parent, { id: "caught", input: "caught" });
  await visit("sessions/caught");
  await see("Waiting for a timer: nap");
  await row.click();
  await toChild();
  await open(page, "Retry");
  await see("Its parent no longer waits for it");

  await belay.enqueue(parent, { id: "stopped", input: "wait" });
  await visit("sessions/stopped");
  await see("Waiting for a child");
  await (await open(page, "Cancel run")).confirm();
  await open(page, "Retry");
  await see("Children that the cancel stopped are resumed too");
});

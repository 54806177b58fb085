import { expect } from "vitest";
import { temporaryDirectory } from "../support/server-process.ts";
import { browserTest, HOSTILE, openConsole } from "./browser.ts";

browserTest(
  "the list shows waits and unclaimed work, and wrapped messages are a chat",
  async () => {
    const { page, visit, see, belay, requests, inspect } = await openConsole();
    const lease = { owner: "w", seconds: 600 };
    const create = (id, fields) => belay.sessions.create({ id, agentType: "support", ...fields });
    const claim = async (sessionId, agentType) =>
      (await belay.turns.claim({ agentTypes: [agentType], sessionId, lease })).items[0].turn;
    await create("due", { start: "now", agentType: HOSTILE });
    await create("chat", { start: "onMessage" });
    await create("later", { start: new Date(Date.now() + 7_200_000).toISOString() });
    await create("parent", { start: "now" });
    const { runId, causes } = await claim("parent", "support");
    await belay.turns.startChild("parent", { runId, id: "child", agentType: "helper" });
    await claim("child", "helper");
    await belay.turns.release("parent", { runId, causes, waitFor: { child: true } });
    const asking = await belay.start({ id: "asking", agentType: "support", title: "Refund" });
    const refund = { type: "tool-refund", state: "approval-requested", input: { note: HOSTILE } };
    await asking.checkpoint({
      messages: [
        { type: "message", message: { role: "user", content: [{ type: "text", text: HOSTILE }] } },
        {
          role: "assistant",
          parts: [
            { type: "step-start" },
            {
              type: "tool-find",
              state: "output-available",
              input: { id: 7 },
              output: { paid: 40 },
            },
            refund,
          ],
        },
      ],
    });
    await asking.pause({ reason: HOSTILE, request: {} });

    // The browser is ahead, so that what is due has been so for a while.
    await page.clock.install({ time: Date.now() + 120_000 });
    const searches = () =>
      requests.filter((url) => /waitingFor=worker.*limit=200/.test(url)).length;
    const waits = () => page.locator('td[data-label="Waits for"]').allTextContents();
    await visit("?agentType=support");
    await see("No worker has claimed 1 due session.");
    await page.getByRole("link", { name: "Show what is due" }).click();
    await expect.poll(waits).toEqual([expect.stringMatching(/^a workerdue \d+ min ago$/)]);
    await page.getByLabel("Waits for").selectOption("response");
    await expect.poll(waits).toEqual([`an answer${HOSTILE}`]);
    await page.getByLabel("Waits for").selectOption("child");
    await expect.poll(waits).toEqual(["a child"]);
    await page.getByLabel("Waits for").selectOption("");
    await expect.poll(waits).toHaveLength(6);
    expect(await waits()).toEqual(
      expect.arrayContaining(["a message", "a timerends in 2 h", "nothing"]),
    );
    expect(await page.locator('td[data-label="Last checkpoint"]').first().textContent()).toMatch(
      /^#1 /,
    );
    await inspect("list");
    await claim("due", HOSTILE);
    await page.getByText("No worker has claimed").waitFor({ state: "detached" });
    const minutes = (await page.evaluate("performance.now()")) / 60_000;
    expect(searches()).toBeGreaterThan(0);
    expect(searches()).toBeLessThanOrEqual(1 + minutes);

    await visit("sessions/asking?at=1&tab=conversation");
    await see("Waits for approval");
    expect(await page.locator('.message[data-role="user"] p').first().textContent()).toBe(HOSTILE);
    await see("Result of find");
    await inspect("wrapped-chat");

    await page.getByRole("link", { name: "Archive", exact: true }).click();
    await see("belay serve --archive");
    await inspect("no-archive");
  },
);

browserTest(
  "an archive is found, restored and deleted, and only read with a read key",
  async () => {
    const { page, visit, see, act, button, belay, admin, inspect } = await openConsole(
      {},
      { args: ["--archive", temporaryDirectory()] },
    );
    const kept = { agentType: "t", archive: true, ttlSeconds: 1 };
    const shown = () => page.locator("tbody .strong").allTextContents();
    await visit("archive");
    await see("Nothing is archived yet");
    await inspect("empty-archive");
    await belay.sessions.create({ ...kept, id: "a", userId: "u1", title: HOSTILE, input: 7 });
    await belay.sessions.create({ ...kept, id: "b" });
    await expect
      .poll(() => admin.cleanup().then(() => belay.archive.list().toArray()))
      .toHaveLength(2);
    await button("Refresh").click();
    await expect.poll(shown).toEqual(["b", HOSTILE]);
    await inspect("archive");
    await page.getByLabel("Session id").fill("nobody");
    await see("No archived session matches");
    await page.getByRole("link", { name: "Clear the filters" }).click();
    await page.getByLabel("User").fill("u1");
    await page.reload();
    await expect.poll(shown).toEqual([HOSTILE]);

    await belay.sessions.create({ id: "a", agentType: "t" });
    await act("Restore");
    await see("A session with that id exists already");
    await inspect("restore");
    await button("Cancel").click();
    await act("Restore", async (dialog) => {
      await dialog.getByLabel("Restore as").fill("back");
      await dialog.getByLabel("Keep it").selectOption("For good");
    });
    await page.waitForURL(/sessions\/back/);
    expect(await belay.sessions.get("back")).toMatchObject({ input: 7, expiresAt: null });

    await page.goBack();
    await expect.poll(shown).toEqual([HOSTILE]);
    await act("Delete");
    await see("No archived session matches");
    expect(await belay.archive.list().toArray()).toMatchObject([{ sessionId: "b" }]);
    const { key } = await admin.createKey({ organizationId: "local", scope: "read" });
    await visit("archive", key);
    await expect.poll(shown).toEqual(["b"]);
    expect(await page.locator("main button").allTextContents()).toEqual(["Refresh"]);
  },
);

browserTest("the top bar keeps its shape, whatever the organization is called", async () => {
  const { page, visit, see, button, admin, inspect } = await openConsole();
  const { key } = await admin.createKey({ organizationId: "long".repeat(15), scope: "read" });
  await visit("", key);
  await see("No sessions yet");
  await inspect("top-bar");
  for (const [width, lines] of [
    [320, 2],
    [375, 2],
    [600, 1],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    const parts = [...(await page.locator(".top a").all()), button("Sign out")];
    const boxes = await Promise.all(parts.map((part) => part.boundingBox()));
    const isBelowBrand = boxes.map(({ y }) => y >= boxes[0].y + boxes[0].height);
    expect(isBelowBrand, `${width}`).toEqual([false, ...Array(4).fill(lines === 2), false]);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(width);
  }
});

import { readFileSync } from "node:fs";
import { RawJson } from "@belay/client";
import { expect } from "vitest";
import { range } from "../support/data.ts";
import { browserTest, openConsole } from "./browser.ts";

async function seed(belay, id, steps, fields = {}) {
  const session = await belay.start({ id, agentType: "support", ...fields });
  const messages = [];
  for (const n of range(steps, 1)) {
    messages.push({ role: n % 2 ? "user" : "assistant", content: `Message ${n} of ${id}` });
    await session.checkpoint({ state: { turn: n }, messages });
  }
  return session;
}

browserTest(
  "the printed link signs in, and leaves its key in no address or request log",
  async () => {
    const { server, page, see, button, admin, belay } = await openConsole();
    await page.goto(/^ {2}(http\S+#key=\S+)$/m.exec(server.output())[1]);
    await see("No sessions yet");
    expect(page.url()).toBe(`${server.url}/console`);
    expect(server.output().match(/^\{.*/gm).join()).not.toContain(server.apiKey);

    await seed(belay, "a", 1);
    await button("Sign out").click();
    const signIn = async (key, organization = "") => {
      await page.getByLabel("Key", { exact: true }).fill(key);
      await page.getByLabel("Organization").fill(organization);
      await button("Sign in").click();
    };
    await signIn("wrong");
    await see("unknown or revoked");
    const { key } = await admin.createKey({ organizationId: "*", scope: "read" });
    await signIn(key);
    await see("This is a service key");
    await signIn(key, "local");
    await page.getByRole("link", { name: "Message 1 of a" }).click();
    await see("Checkpoint 1");
    expect(await page.locator("main button").allTextContents()).toEqual([
      "Conversation",
      "State",
      "Diff",
    ]);
  },
);

browserTest(
  "filters live in the address, and a refresh leaves the rows under the reader",
  async () => {
    const { page, visit, belay } = await openConsole();
    const titled = (id, fields) => seed(belay, id, 0, { title: id, ...fields });
    await titled("crashed", { lease: { owner: "w", seconds: 1 }, agentType: "coder" });
    await (await titled("asking")).pause({ request: {} });
    await titled("working");
    const shown = () => page.locator("tbody .strong").allTextContents();
    await visit("");
    await expect.poll(shown).toEqual(["working", "asking", "crashed"]);

    await page.getByRole("link", { name: "asking" }).hover();
    await belay.sessions.update("crashed", { title: "renamed" });
    await expect.poll(shown).toEqual(["working", "asking", "renamed"]);
    await page.getByRole("link", { name: "Needs approval" }).click();
    await expect.poll(shown).toEqual(["asking"]);
    await page.getByRole("link", { name: "Stalled" }).click();
    await expect.poll(shown).toEqual(["renamed"]);
    await page.getByRole("link", { name: "All", exact: true }).click();
    await page.getByLabel("Agent").fill("support");
    await page.getByLabel("Status").selectOption("active");
    await page.reload();
    await expect.poll(shown).toEqual(["working"]);
    expect(new URL(page.url()).search).toBe("?agentType=support&status=active");
  },
);

browserTest(
  "a long timeline is stepped through by keyboard, without loading or drawing all of it",
  async () => {
    const { page, visit, see, button, belay, requests } = await openConsole();
    const session = await seed(belay, "a", 120);
    await session.checkpoint({ state: RawJson.from('{"turn":9007199254740993}') });
    await visit("sessions/a?tab=diff");
    await see("replace /stateSnapshot/turn");
    await see("9007199254740993");
    await button("Conversation").click();
    await page.getByRole("listbox").focus();
    for (const _press of range(3)) await page.keyboard.press("ArrowUp");
    await see("Checkpoint 118");
    await expect
      .poll(() => page.locator(".message").last().textContent())
      .toContain("Message 118 of a");
    expect([
      await page.locator(".message").count(),
      (await page.getByRole("option").count()) <= 50,
    ]).toEqual([30, true]);

    await page.keyboard.press("Home");
    await button("Diff").click();
    await page.getByLabel("From checkpoint").fill("3");
    await expect.poll(() => page.locator(".change.remove").count()).toBe(2);
    await expect.poll(() => page.url()).toContain("at=1");
    expect(requests.filter((url) => /checkpoints\/\d+/.test(url)).length).toBeLessThan(15);
  },
);

browserTest("hostile text stays text, and a remote image is not fetched", async () => {
  const { server, page, visit, see, belay } = await openConsole();
  const hostile = '<script>window.isHit=1</script><img src=x onerror="window.isHit=1">';
  const session = await belay.start({ id: "a", agentType: hostile, title: hostile });
  const image = { type: "image_url", image_url: { url: `${server.url}/pixel.png` } };
  await session.checkpoint({
    step: hostile,
    messages: [
      { role: "user", content: [{ type: "text", text: hostile }, image] },
      { [hostile]: 1 },
    ],
  });
  const response = await visit("sessions/a");
  await see("Image, not loaded");
  expect(await page.locator(".message p").first().textContent()).toBe(hostile);
  expect([
    await page.locator("main img, main script").count(),
    await page.evaluate("window.isHit"),
  ]).toEqual([0, undefined]);
  expect(response.headers()["content-security-policy"]).toContain(
    "default-src 'none'; script-src 'self';",
  );
  expect(server.output()).not.toContain("(none)");
});

browserTest(
  "an approval lets a waiting agent finish, and a second answer is explained",
  async () => {
    const { visit, see, act, belay } = await openConsole();
    const agent = () =>
      belay.run({ id: "a", agentType: "t" }, async (run) => [
        await run.approve("refund", { amount: 40 }),
        await run.approve("email"),
      ]);
    await expect(agent()).rejects.toMatchObject({ code: "awaiting_response" });
    await visit("sessions/a");
    await act("Approve");
    await see("Answered");
    const { pauseId } = await agent().catch((error) => error);
    await act("Reject", () =>
      belay.sessions.respond("a", { pauseId, response: "by someone else" }),
    );
    await see("Someone else answered first");
    expect(await agent()).toEqual([{ approved: true }, "by someone else"]);
    await see("completed");
  },
);

browserTest(
  "a session can be rewound, paused, extended, exported, forked and deleted",
  async () => {
    const { page, visit, see, act, button, belay } = await openConsole();
    const worker = await seed(belay, "a", 3);
    await visit("sessions/a?at=2");
    await act("Rewind", () => worker.checkpoint({ state: "moved on" }));
    await see("The session moved on");
    await see("4 checkpoints");
    await button("Cancel").click();
    await act("Rewind");
    await see("Checkpoint 5");
    await act("Pause");
    await act("Extend TTL", (dialog) => dialog.getByLabel("Keep it").selectOption("For good"));
    await see("never");
    expect(await belay.sessions.get("a")).toMatchObject({
      status: "paused",
      expiresAt: null,
      messageCount: 2,
    });
    const [download] = await Promise.all([page.waitForEvent("download"), button("Export").click()]);
    expect(
      (await belay.transfers.import(readFileSync(await download.path()), { id: "copy" }))
        .checkpointCount,
    ).toBe(5);

    await act("Fork", (dialog) => dialog.getByLabel("New session id").fill("b"));
    await see("Forked from");
    expect(await belay.checkpoints.state("b")).toEqual({ turn: 2 });
    await act("Delete", async () => expect((await belay.sessions.get("b")).id).toBe("b"));
    await page.getByRole("heading", { name: "Sessions" }).waitFor();
    await expect(belay.sessions.get("b")).rejects.toMatchObject({ code: "not_found" });
  },
);

browserTest("memory is browsed by prefix, and a delete applies to the version shown", async () => {
  const { page, visit, see, act, button, belay, admin } = await openConsole();
  const name = "a/../%2F +&#é<img src=x>";
  const memory = belay.memory(name);
  const keys = () => page.locator(".record h2").allTextContents();
  await visit("memory");
  await see("No memory yet");
  await belay.memory("other").put("k", 1);
  await memory.put(name, RawJson.from('{"id":9007199254740993}'), { embedding: [1, 0] });
  for (const n of range(25, 10)) await memory.put(`k${n}`, n);
  await page.getByLabel("Namespace starts with").fill("a/../%");
  await expect.poll(() => page.locator("tbody a").allTextContents()).toEqual([name]);
  await page.getByRole("link", { name }).click();
  await see("9007199254740993");
  await see("Searchable, 2 dimensions");
  expect([(await keys()).length, await page.locator("main img").count()]).toEqual([25, 0]);
  await button("Show more").click();
  await expect.poll(keys).toHaveLength(26);
  await page.getByLabel("Key starts with").fill("a/");
  await page.reload();
  await expect.poll(keys).toEqual([name]);

  await act("Delete", () => memory.put(name, "newer"));
  await see("The record has changed");
  await see('"newer"');
  await button("Cancel").click();
  await act("Delete");
  await see("No key starts with that");
  await act("Erase namespace", async () => expect(await memory.get("k10")).toBeDefined());
  await expect.poll(() => page.locator("tbody a").allTextContents()).toEqual(["other"]);
  expect(await memory.list().toArray()).toEqual([]);

  const { key } = await admin.createKey({ organizationId: "local", scope: "read" });
  await visit("memory?namespace=other", key);
  await see("Not searchable");
  expect(await page.locator("main button").allTextContents()).toEqual(["Refresh"]);
  await page.goto("/console/memory?namespace=..");
  await see("cannot be an id or a key");
});

browserTest("the admin key creates, lists and revokes keys", async () => {
  const { server, page, visit, act, admin } = await openConsole();
  await visit("keys", server.adminKey);
  await act("Create key", (dialog) => dialog.getByLabel("Organization").fill("acme"));
  const headers = { authorization: `Bearer ${await page.locator(".secret").textContent()}` };
  expect(await (await fetch(`${server.url}/v1/identity`, { headers })).json()).toEqual({
    organizationId: "acme",
    scope: "write",
  });
  await page.getByRole("cell", { name: "acme" }).waitFor();
  await act("Revoke");
  await expect.poll(() => page.locator("tbody tr").count()).toBe(1);
  expect(await admin.listKeys().toArray()).toMatchObject([{ organizationId: "local" }]);
});

browserTest.each([
  ["light", 1280],
  ["dark", 375],
])(
  "every page fits, with no serious finding from axe: %s at %i pixels",
  async (colorScheme, width) => {
    const { server, page, see, belay, seriousFindings } = await openConsole({
      colorScheme,
      viewport: { width, height: 800 },
    });
    await belay
      .pipeline()
      .stage("write", () => 1)
      .stage("check", () => 2)
      .run({ id: "p" });
    await (await seed(belay, "a", 3, { input: { n: 1 } })).pause({
      reason: "refund",
      request: { amount: 40 },
    });
    const long = "long".repeat(40);
    await belay.memory(long).put(long, { seat: long }, { embedding: [1], ttlSeconds: 3600 });
    for (const [path, text] of [
      ["/console", "Use an organization's key"],
      [`/console/?x#key=${server.apiKey}`, "p:write"],
      ["/console/sessions/a", "Message 3 of a"],
      ["/console/sessions/a?tab=diff", "replace /stateSnapshot/turn"],
      ["/console/sessions/missing", "There is no session"],
      ["/console/pipelines/p", /1\. write/],
      ["/console/memory", long],
      [`/console/memory?namespace=${long}`, "Searchable"],
      ["/docs", "/v1/sessions/{id}/resume"],
      [`/console/keys#key=${server.adminKey}`, "Revoke"],
    ]) {
      await page.goto(path);
      await see(text);
      if (path === "/docs")
        await page
          .getByText("Save a checkpoint")
          .click()
          .then(() => see("appendMessages"));
      expect(
        [await seriousFindings(), await page.evaluate("document.documentElement.scrollWidth")],
        path,
      ).toEqual([[], width]);
    }
  },
);

browserTest(
  "a search that finds nothing reads one page, and looks further when asked",
  async () => {
    const { page, visit, see, button, belay } = await openConsole();
    await seed(belay, "needle", 0, { title: "needle", agentType: "rare" });
    // The first two pages are as the server gives them after 2,000 sessions that do not match.
    const cursors = [];
    await page.route(/\/v1\/sessions\?.*agentType=rare/, (route) => {
      const url = new URL(route.request().url());
      const cursor = url.searchParams.get("cursor") ?? "";
      cursors.push(cursor);
      if (cursor !== "xx") return route.fulfill({ json: { items: [], nextCursor: `${cursor}x` } });
      url.searchParams.delete("cursor");
      return route.continue({ url: url.href });
    });
    await visit("?agentType=rare");
    await see("No match among the newest sessions");
    expect(cursors).toEqual([""]);
    await button("Look further").click();
    await expect.poll(() => cursors).toEqual(["", "", "x"]);
    await button("Look further").click();
    await see("needle");
    expect(await button("Look further").count()).toBe(0);
  },
);

import { defineAgent } from "@belay/client";
import { expect, onTestFinished, test, vi } from "vitest";
import { clientOf, createClient } from "../support/sdk.ts";

async function pageOfAnn(options = {}) {
  const { world, belay: server } = await createClient();
  const apiKey = vi.fn(() => server.tokens.create({ userId: "ann", agentTypes: ["chat"] }));
  return { world, server, apiKey, ...clientOf(world, { apiKey, ...options }) };
}

test("a token is fetched once, and once more when it has expired", async () => {
  const { world, belay, apiKey } = await pageOfAnn();
  const sendTwo = () => Promise.all(["a", "b"].map((id) => belay.send("chat", id, "Hi")));
  expect(apiKey).not.toHaveBeenCalled();
  expect(await sendTwo()).toEqual([{ seq: 1 }, { seq: 1 }]);
  expect(apiKey).toHaveBeenCalledTimes(1);
  world.advance(3600);
  expect(await sendTwo()).toEqual([{ seq: 2 }, { seq: 2 }]);
  expect(apiKey).toHaveBeenCalledTimes(2);
});

test("a function that fails says so, and the next call tries it again", async () => {
  const { belay, apiKey } = await pageOfAnn();
  const list = (options?) => belay.sessions.list({}, options).toArray();
  apiKey.mockResolvedValueOnce("wrong").mockResolvedValueOnce("still wrong");
  await expect(list()).rejects.toMatchObject({ code: "unauthenticated" });
  apiKey.mockResolvedValueOnce({});
  await expect(list()).rejects.toMatchObject({ code: "configuration" });
  apiKey.mockRejectedValueOnce(new Error("Signed out"));
  await expect(list()).rejects.toThrow("Signed out");
  apiKey.mockReturnValueOnce(new Promise(() => {}));
  await expect(list({ timeoutMs: 5, maxRetries: 0 })).rejects.toMatchObject({ code: "timeout" });
  apiKey.mockRejectedValueOnce(new TypeError("Failed to fetch"));
  expect(await list()).toEqual([]);
});

test("a user sends without a definition's defaults, and is refused their own settings", async () => {
  const { server, belay, wire } = await pageOfAnn();
  const chat = defineAgent({ name: "chat", ttlSeconds: 60, metadata: { a: 1 }, turn() {} });
  await belay.send(chat, "a", "Hi", { title: "Mine" });
  expect(await server.sessions.get("a")).toMatchObject({
    userId: "ann",
    title: "Mine",
    ttlSeconds: null,
  });
  // Only the first send has to learn that.
  wire.requests.length = 0;
  expect([await belay.send(chat, "a", "Again"), wire.requests.length]).toEqual([{ seq: 2 }, 1]);
  await expect(belay.send(chat, "b", "Hi", { ttlSeconds: 5 })).rejects.toMatchObject({
    code: "forbidden",
  });
  expect(await server.users.erase("ann")).toEqual({ done: true });
  expect(await belay.sessions.list().toArray()).toEqual([]);
});

test("a user watches their turn, in a fork that has had none too", async () => {
  const { server, belay, wire } = await pageOfAnn();
  const chat = defineAgent({
    name: "chat",
    turn: (run) => run.step("say", ({ write }) => write(run.input)),
  });
  const stop = new AbortController();
  const working = server.work([chat], { signal: stop.signal });
  onTestFinished(() => {
    stop.abort();
    return working;
  });
  async function watched(id) {
    const events = [];
    for await (const event of belay.watch(id)) if (event.type !== "waiting") events.push(event);
    return events;
  }
  const reply = (data) => [
    { type: "chunk", data },
    { type: "end", outcome: "completed" },
  ];

  await belay.send(chat, "a", "One");
  expect(await watched("a")).toMatchObject(reply("One"));
  await server.sessions.fork("a", { id: "b" });
  const watching = watched("b");
  await expect.poll(() => wire.requests.at(-1).route).toContain("/b/messages");
  await belay.send(chat, "b", "Two");
  expect(await watching).toMatchObject(reply("Two"));
});

import { runInNewContext } from "node:vm";
import { BelaySession } from "@belay/client/openai-agents";
import { tool } from "@openai/agents";
import { describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { range } from "../support/data.ts";
import { createClient } from "../support/sdk.ts";
import { DAY } from "../support/world.ts";
import { agentOf, answer, runner } from "./support.ts";

const said = (content) => ({ role: "user", content });

async function createSessions(options = {}) {
  const client = await createClient();
  return {
    ...client,
    open: () => new BelaySession(client.belay, { sessionId: "chat", ...options }),
  };
}

test("a later run in another process sees the earlier turns, however long ago", async () => {
  const { world, belay, open } = await createSessions();
  const agent = agentOf((input) => [answer(`${input.length} items`)]);
  expect((await runner.run(agent, "Hello", { session: open() })).finalOutput).toBe("1 items");
  world.advance(3650 * DAY);
  expect((await runner.run(agent, "Again", { session: open() })).finalOutput).toBe("3 items");
  expect(await belay.sessions.get("chat")).toMatchObject({
    title: "Hello",
    messageCount: 4,
    agentType: "openai-agents",
  });
});

test("items can be limited, popped, compacted and cleared, under any id", async () => {
  const { belay, open } = await createSessions({ sessionId: "user 7/chat" });
  const session = open();
  expect([await session.getSessionId(), await session.getItems(), await session.popItem()]).toEqual(
    ["user 7/chat", [], undefined],
  );
  const withBytes = {
    type: "function_call_result",
    output: { data: Uint8Array.of(0, 255) },
    providerData: { $bytes: "mine", $$bytes: 1 },
  };
  await session.addItems([said("p"), said("q"), withBytes]);
  expect([await open().getItems(2), await session.getItems(0)]).toEqual([
    [said("q"), withBytes],
    [],
  ]);
  expect([await open().popItem(), await session.getItems()]).toEqual([
    withBytes,
    [said("p"), said("q")],
  ]);
  await session.replaceHistoryWithCompaction([said("summary")]);
  expect(await open().getItems()).toEqual([said("summary")]);
  await session.clearSession();
  expect(await belay.sessions.list().toArray()).toMatchObject([
    { checkpointCount: 0, messageCount: 0 },
  ]);
  expect(await open().getItems()).toEqual([]);
  await session.addItems([said("anew")]);
  expect(await open().getItems()).toEqual([said("anew")]);
});

test.each([
  ["with no prototype", () => Object.create(null)],
  ["of another realm, as under Jest", () => runInNewContext("({})")],
])("an object %s keeps its bytes, and a key like their mark", async (_name, create) => {
  const { open } = await createSessions();
  for (const fields of [{ $bytes: "mine" }, { data: Uint8Array.of(0, 255) }]) {
    await open().addItems([{ ...said("p"), providerData: Object.assign(create(), fields) }]);
    expect((await open().getItems(1))[0].providerData).toEqual(fields);
  }
});

test("concurrent appends all land together, and concurrent pops each take their own", async () => {
  const { open } = await createSessions();
  await Promise.all(range(10).map((n) => open().addItems([said(`${n}`), said(`${n}`)])));
  const contents = (await open().getItems()).map(({ content }) => content);
  expect(contents).toEqual([...new Set(contents)].flatMap((content) => [content, content]));
  expect(contents).toHaveLength(20);
  const popped = await Promise.all(range(6).map(() => open().popItem()));
  expect(popped.map(({ content }) => content).sort()).toEqual(contents.slice(14).sort());
  expect(await open().getItems()).toHaveLength(14);
});

test("a history transaction applies once, and only to the history that it expects", async () => {
  const { open } = await createSessions();
  const apply = (operationId, transaction) =>
    open().applyHistoryTransaction({ operationId, transaction });
  await Promise.all(
    range(3).map(() => apply("one", { type: "append_items", items: [said("p"), said("q")] })),
  );
  await expect(apply("one", { type: "append_items", items: [] })).rejects.toMatchObject({
    code: "idempotency_mismatch",
  });
  const swap = {
    type: "replace_suffix",
    expectedSuffix: [{ content: "q", role: "user" }],
    replacement: [said("r")],
  };
  for (const _again of range(2)) await apply("two", swap);
  await expect(apply("three", swap)).rejects.toMatchObject({ code: "base_mismatch" });
  expect(await open().getItems()).toEqual([said("p"), said("r")]);
});

describe("an interrupted run", () => {
  async function interrupted(options?) {
    const sessions = await createSessions(options);
    const execute = vi.fn(({ amount }) => `refunded ${amount}`);
    const refund = tool({
      name: "refund",
      description: "",
      parameters: z.object({ amount: z.number() }),
      needsApproval: true,
      execute,
    });
    const callOf = (amount) => ({
      type: "function_call",
      callId: `c${amount}`,
      name: "refund",
      arguments: JSON.stringify({ amount }),
    });
    const reply = (input) =>
      input.some(({ type }) => type === "function_call_result")
        ? [answer("done")]
        : [40, 9].map(callOf);
    const agent = agentOf(reply, { tools: [refund] });
    const session = sessions.open();
    const { pauseId } = await session.pauseForApproval(
      await runner.run(agent, "Refund me", { session }),
    );
    const respond = (response) => sessions.belay.sessions.respond("chat", { pauseId, response });
    return { ...sessions, agent, execute, respond };
  }

  test.each([
    [true, [40, 9]],
    [{ approved: false, message: "No" }, []],
    [{ decisions: { c9: true } }, [9]],
    ["yes", []],
  ])(
    "waits for a person, and with the answer %j runs the calls %j once",
    async (response, amounts) => {
      const { world, belay, open, agent, execute, respond } = await interrupted({ ttlSeconds: 60 });
      world.advance(29 * DAY);
      expect((await belay.sessions.get("chat")).pause).toMatchObject({
        awaitingResponse: true,
        request: {
          toolCalls: [
            { callId: "c40", name: "refund", arguments: '{"amount":40}' },
            { callId: "c9" },
          ],
        },
      });
      await expect(open().resumeAfterApproval(agent)).rejects.toMatchObject({
        code: "awaiting_response",
      });
      await respond(response);

      const states = (
        await Promise.all(range(3).map(() => open().resumeAfterApproval(agent)))
      ).filter(Boolean);
      expect(states).toHaveLength(1);
      expect((await runner.run(agent, states[0], { session: open() })).finalOutput).toBe("done");
      expect(execute.mock.calls.map(([{ amount }]) => amount)).toEqual(amounts);
      expect(await open().resumeAfterApproval(agent, { retake: true })).toBeUndefined();
      const types = (await open().getItems()).map(({ type }) => type);
      expect(types).toEqual([
        "message",
        "function_call",
        "function_call",
        "function_call_result",
        "function_call_result",
        "message",
      ]);
    },
  );

  test("that was saved but never put to anyone does not inherit an earlier answer", async () => {
    const { belay, wire, open, agent, execute, respond } = await interrupted();
    await respond(true);
    await open().resumeAfterApproval(agent);
    wire.intercept = ({ route }, send) =>
      route.endsWith("/pause") ? new Response("", { status: 400 }) : send();
    await expect(open().pauseForApproval(await runner.run(agent, "Once more"))).rejects.toThrow(
      "400",
    );
    wire.intercept = undefined;
    await expect(open().resumeAfterApproval(agent, { retake: true })).rejects.toMatchObject({
      code: "awaiting_response",
    });
    expect([(await belay.sessions.get("chat")).pause.awaitingResponse, execute.mock.calls]).toEqual(
      [true, []],
    );
  });

  test("can be retaken from a worker that died after resuming", async () => {
    const { open, agent, execute, respond } = await interrupted();
    await respond(true);
    await open().resumeAfterApproval(agent);
    await runner.run(agent, await open().resumeAfterApproval(agent, { retake: true }), {
      session: open(),
    });
    expect(execute).toHaveBeenCalledTimes(2);
  });
});

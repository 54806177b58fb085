// Users' defined agents, as written against a release. Fixtures hold their steps: add, but do not change.

import { defineAgent } from "@belay/client";
import { streamTurn } from "@belay/client/ai";
import { tool } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import * as z from "zod";

export const RESERVED_AT = new Date("2100-01-01T00:00:00Z");
export const DRYING_SECONDS = 3600;

/** A task that waits for its child, which sleeps. */
export function delivery({ effect }) {
  const pack = defineAgent({
    name: "pack",
    async run(run) {
      const box = await run.step("wrap", effect("wrap", `boxed ${run.input}`));
      await run.sleep("dry", { seconds: DRYING_SECONDS });
      return run.step("label", effect("label", `labelled ${box}`));
    },
  });
  const deliver = defineAgent({
    name: "deliver",
    initialState: { stock: 10 },
    async run(run) {
      const [reservedAt, price] = await Promise.all([
        run.step("reserve", effect("reserve", RESERVED_AT)),
        run.step("price", effect("price", 40n)),
      ]);
      run.state.stock--;
      const parcel = await run.call("pack", pack, run.input);
      await run.step("ship", effect("ship"));
      return { reservedAt, price, parcel, ...run.state };
    },
  });
  return [deliver, pack];
}

/** Each message is an amount to pay back, and one over 10 needs approval. */
export function refunds({ effect }) {
  const agent = defineAgent({
    name: "refunds",
    initialState: { balance: 100 },
    async turn(run) {
      const { input } = run;
      run.messages.push(`asked ${input}`);
      const amount = await run.step("quote", effect(`quote ${input}`, input));
      run.state.balance -= amount;
      const answer = amount > 10 ? await run.approve("refund", { amount }) : "unasked";
      await run.step("pay", effect(`pay ${input}`));
      run.messages.push(`paid ${amount}, ${answer}`);
    },
  });
  return [agent];
}

/** The first reply calls two tools, of which one needs approval. Later ones list the results. */
export function chat({ effect }) {
  const toolOf = (name, needsApproval) =>
    tool({
      inputSchema: z.object({ amount: z.number() }),
      needsApproval,
      execute: ({ amount }) => effect(name, `${name} ${amount}`)(),
    });
  const call = (toolName) => ({
    type: "tool-call",
    toolCallId: toolName,
    toolName,
    input: '{"amount":40}',
  });
  const model = new MockLanguageModelV4({
    async doStream({ prompt }) {
      const results = prompt
        .filter(({ role }) => role === "tool")
        .flatMap(({ content }) => content);
      const isFirst = results.length === 0;
      const delta = isFirst ? "Looking" : results.map(({ output }) => output.value).join(", ");
      await effect(`model after ${prompt.at(-1).role}`)();
      const parts = [
        { type: "text-start", id: "text" },
        { type: "text-delta", id: "text", delta },
        { type: "text-end", id: "text" },
        ...(isFirst ? [call("quote"), call("refund")] : []),
        {
          type: "finish",
          finishReason: { unified: isFirst ? "tool-calls" : "stop" },
          usage: { inputTokens: { total: 3 }, outputTokens: { total: 5 } },
        },
      ];
      return { stream: ReadableStream.from(parts) };
    },
  });
  const tools = { quote: toolOf("quote", false), refund: toolOf("refund", true) };
  return [defineAgent({ name: "chat", turn: (run) => streamTurn(run, { model, tools }) })];
}

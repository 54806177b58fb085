// Stands in for a model, so that the example needs no key.
// It goes by the user's last message, and the latest tool result after it.

import { simulateReadableStream } from "ai";
import { MockLanguageModelV4 } from "ai/test";

type Prompt = Parameters<MockLanguageModelV4["doStream"]>[0]["prompt"];
type Reply = { text: string; call?: { toolName: string; input: object } };

export const SCRIPT = {
  help:
    "I am a script, but the rest is real. Name an order, such as A-1042, and I will look it up. " +
    "Ask for a refund, and I will wait for your approval, for days if need be. While I write, " +
    "try reloading this page, opening it in a second tab, or restarting Belay. This reply is " +
    "kept as it is written, so you will get all of it, and no word twice.",
  finding: "Let me look that up.",
  shipped:
    "Your climbing rope left our warehouse on Monday, and reached the depot in your town this " +
    "morning. The courier expects to bring it tomorrow between nine and noon. If nobody is " +
    "home, it will wait at the post office for a week. Uncoil it by hand before the first " +
    "climb, so that it does not twist.",
  offer: "That is the climbing rope. I can refund it in full, if you approve.",
  refunded:
    "Done. The money is on its way back to the card that you paid with, and should show within " +
    "three working days. We have also sent you a label for the return: put the rope in any box, " +
    "and leave it at a post office this month.",
  denied: "Very well, I have refunded nothing. The order stays as it is.",
};

function replyTo(prompt: Prompt): Reply {
  const question = JSON.stringify(prompt.findLast(({ role }) => role === "user")?.content);
  const order = /\bA-\d+/i.exec(question)?.[0].toUpperCase();
  if (!order) return { text: SCRIPT.help };

  const last = prompt.at(-1);
  const result =
    last?.role === "tool" ? last.content.findLast((part) => part.type === "tool-result") : null;
  if (!result) return { text: SCRIPT.finding, call: { toolName: "findOrder", input: { order } } };
  if (result.toolName === "refundOrder") {
    return { text: result.output.type === "json" ? SCRIPT.refunded : SCRIPT.denied };
  }
  if (!/refund/i.test(question)) return { text: SCRIPT.shipped };
  return { text: SCRIPT.offer, call: { toolName: "refundOrder", input: { order, euros: 49 } } };
}

const usage = {
  inputTokens: { total: 0, noCache: 0, cacheRead: 0, cacheWrite: 0 },
  outputTokens: { total: 0, text: 0, reasoning: 0 },
};

export const scriptedModel = new MockLanguageModelV4({
  async doStream({ prompt }) {
    const { text, call } = replyTo(prompt);
    const id = crypto.randomUUID();
    const words = text.split(/(?<= )/).map((delta) => ({ type: "text-delta" as const, id, delta }));
    const calls = (call ? [call] : []).map(({ toolName, input }) => ({
      type: "tool-call" as const,
      toolCallId: id,
      toolName,
      input: JSON.stringify(input),
    }));
    const finishReason = { unified: call ? "tool-calls" : "stop", raw: undefined } as const;
    return {
      stream: simulateReadableStream({
        chunkDelayInMs: Number(process.env.WORD_MS ?? 100),
        chunks: [
          { type: "text-start", id },
          ...words,
          { type: "text-end", id },
          ...calls,
          { type: "finish", finishReason, usage },
        ],
      }),
    };
  },
});

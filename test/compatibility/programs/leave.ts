// How each program is left half done, by the id of its session.

import { equal, rejects } from "node:assert/strict";
import { HumanMessage } from "@langchain/core/messages";
import { reviewGraph, supportAgent } from "./adapters.ts";
import { chat, delivery, refunds } from "./agents.ts";
import * as runs from "./runs.ts";

const stopped = (stopAt, program) => ({
  stopAt,
  leave: (worker) => rejects(program(worker), /The worker has stopped/),
});
const untilAsked = (program) => (worker) => rejects(program(worker), { code: "awaiting_response" });

async function untilAnswered(worker) {
  await untilAsked(runs.refund)(worker);
  await worker.answer({ approved: true });
}

/** A conversation that waits for an approval, with the last of `messages` queued. */
const askingAfter = (program, messages) => ({
  async leave(worker) {
    const agents = program(worker);
    for (const message of messages) await worker.belay.send(agents[0], worker.id, message);
    await worker.workUntil(agents, "response");
  },
});

const RUNS = {
  "replayed-loop": stopped("model 3", runs.replayedLoop),
  "placed-loop": stopped("model 3", runs.placedLoop),
  agent: stopped("model 3", (worker) => runs.counterAgent(worker).run("count", worker.options)),
  waiting: { leave: untilAsked(runs.refund) },
  answered: { leave: untilAnswered },
  "answered-and-stopped": stopped("notify", async (worker) => {
    await untilAnswered(worker);
    await runs.refund(worker);
  }),
  failed: { failAt: "ship", leave: (worker) => rejects(runs.order(worker), /ship is down/) },
  "outer-finished": stopped("plan", runs.nested),
  "inner-finished": stopped("digest kites", runs.nested),
  "called-again": stopped("receipt", runs.calledAgain),
  fallback: { leave: untilAsked(runs.fallback) },
  "marked-results": stopped("last", runs.markedResults),
  "marked-content": stopped("last", (worker) => runs.markedContent(worker, runs.MARKED)),
  "marked-result": { leave: runs.markedResult },
  "large-result": stopped("last", runs.largeResult),
  pipeline: stopped("edit", runs.report),
  langgraph: {
    async leave(worker) {
      const { graph, thread } = reviewGraph(worker);
      const state = await graph.invoke({ messages: [new HumanMessage("Write")] }, thread);
      equal(state.__interrupt__.length, 1);
    },
  },
  "openai-agents": {
    async leave(worker) {
      const { session, run } = supportAgent(worker);
      await session.pauseForApproval(await run("Refund me"));
    },
  },
};

const AGENTS = {
  delivery: {
    async leave(worker) {
      const agents = delivery(worker);
      await worker.belay.enqueue(agents[0], { id: worker.id, input: "kite" });
      await worker.workUntil(agents, "child", "time");
    },
  },
  refunds: askingAfter(refunds, [5, 30, 7]),
  chat: askingAfter(chat, ["Refund me", "Thanks"]),
};

/** By the kind of fixture. */
export const HALF_DONE = { sdk: RUNS, agents: AGENTS };

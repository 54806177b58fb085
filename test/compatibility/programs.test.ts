import { Command } from "@langchain/langgraph";
import { describe, expect, test } from "vitest";
import { range } from "../support/data.ts";
import { reviewGraph, supportAgent } from "./programs/adapters.ts";
import * as runs from "./programs/runs.ts";
import { workerOn } from "./programs/worker.ts";
import { readDeployment, requireNewRelease, storedReleases } from "./stored/fixture.ts";
import { openFixture } from "./stored/open.ts";

const LOOPED = { turn: 6, total: 111_111, messages: range(6).map((turn) => `reply ${turn}`) };
const TURNS = range(6).map((turn) => `model ${turn}`);
const REFUNDED = { answer: { approved: true }, paid: 40 };
const REFUND_EFFECTS = ["quote", "pay", "notify"];
const RESEARCHED = ["digest of page on kites", "planned", "digest of page on ropes"];
const RESEARCH_EFFECTS = ["fetch kites", "digest kites", "plan", "fetch ropes", "digest ropes"];

describe.each(storedReleases("sdk"))("what the SDK of %s left", (release) => {
  const fixture = readDeployment("sdk", release);

  /** `check` gets a new worker, and the effects of the release's worker. */
  function finishes(id, title, check) {
    if (!fixture.programs[id]) return;
    test(`${id}: ${title}`, async () => {
      // A minute on, the leases have lapsed.
      const deployment = await openFixture({ ...fixture, now: fixture.now + 60_000 });
      const worker = workerOn(deployment, fixture.key, id);
      const { effects, cutShort } = fixture.programs[id];
      await check(worker, () => [...effects, ...worker.effects]);
      if (cutShort) expect(worker.idempotencyKeys[cutShort.effect]).toBe(cutShort.idempotencyKey);
    });
  }

  /** Both workers together have the effects of an unbroken run. */
  const endsWith = (program, result, effects) => async (worker, allEffects) => {
    expect(await program(worker)).toStrictEqual(result);
    expect(allEffects()).toEqual(effects);
  };

  test("is never generated again", () => {
    expect(() => requireNewRelease(release, "sdk")).toThrow("Name a new release");
  });

  test("holds a value of several parts", () => {
    const isSecondPart = ({ item }) => item.blob?.B && /^[a-z\d]+#1$/.test(item.sk.S);
    expect(fixture.rows.some(isSecondPart)).toBe(true);
  });

  finishes("replayed-loop", "applies each result once", endsWith(runs.replayedLoop, LOOPED, TURNS));

  finishes("placed-loop", "goes on from its state", endsWith(runs.placedLoop, LOOPED, TURNS));

  finishes(
    "agent",
    "resumes with its input",
    endsWith(
      (worker) => runs.counterAgent(worker).resume(worker.id),
      { input: "count", ...LOOPED },
      TURNS,
    ),
  );

  finishes(
    "waiting",
    "waits on, and takes an answer to the old pause",
    async (worker, allEffects) => {
      const { pause } = await worker.belay.sessions.get(worker.id);
      expect(pause.request).toEqual({ amount: 40 });
      await expect(runs.refund(worker)).rejects.toMatchObject({
        code: "awaiting_response",
        pauseId: pause.id,
      });
      await worker.answer({ approved: true });
      await endsWith(runs.refund, REFUNDED, REFUND_EFFECTS)(worker, allEffects);
    },
  );

  for (const id of ["answered", "answered-and-stopped"]) {
    finishes(id, "does not ask again", endsWith(runs.refund, REFUNDED, REFUND_EFFECTS));
  }

  finishes("failed", "stays failed, until its failed step is retried", async (worker) => {
    await expect(runs.order(worker)).rejects.toMatchObject({
      code: "run_failed",
      cause: { message: "ship is down" },
    });
    expect(await runs.order(worker, { retryFailed: true })).toEqual(["reserved", "shipped"]);
    expect(worker.effects).toEqual(["ship"]);
  });

  finishes(
    "inner-finished",
    "runs only the outer step again",
    endsWith(runs.nested, RESEARCHED, RESEARCH_EFFECTS),
  );

  finishes("outer-finished", "runs neither step again", async (worker) => {
    expect((await runs.nested(worker)).slice(0, 2)).toEqual(RESEARCHED.slice(0, 2));
    expect(worker.effects.filter((name) => name.endsWith("kites"))).toEqual([]);
  });

  finishes(
    "outer-finished",
    "gives a later inner step of the same name its own result",
    endsWith(runs.nested, RESEARCHED, RESEARCH_EFFECTS),
  );

  finishes(
    "called-again",
    "throws the recorded failure again",
    endsWith(
      runs.calledAgain,
      { caught: { name: "RangeError", message: "Declined" }, charge: "charged", receipt: "sent" },
      ["charge 1", "charge 2", "receipt"],
    ),
  );

  // 0.1.0 did not record the card's failure, so the card may be tried again.
  finishes("fallback", "does not run the fallback again", async (worker, allEffects) => {
    await worker.answer(true);
    await runs.fallback(worker);
    expect(allEffects().filter((name) => name === "bank")).toEqual(["bank"]);
  });

  finishes(
    "marked-results",
    "gives back undefined, and JSON with a $belay key",
    endsWith(runs.markedResults, { nothing: "undefined", results: runs.LOOKALIKES }, [
      "nothing",
      ...runs.LOOKALIKES.map((_value, index) => `lookalike ${index}`),
      "last",
    ]),
  );

  finishes(
    "marked-content",
    "reads a $belay key in the input, the state and the messages as data",
    endsWith(
      runs.markedContent,
      { input: runs.MARKED, state: runs.MARKED, messages: runs.LOOKALIKES },
      ["last"],
    ),
  );

  finishes(
    "marked-result",
    "reads a $belay key in a completed run's result as data",
    endsWith(runs.markedResult, runs.MARKED, ["make"]),
  );

  finishes("large-result", "opens whole", async (worker, allEffects) => {
    // Not toBe, whose report would print both texts.
    expect((await runs.largeResult(worker)) === runs.LARGE).toBe(true);
    expect(allEffects()).toEqual(["download", "last"]);
  });

  finishes(
    "pipeline",
    "goes on within its second stage",
    endsWith(runs.report, "posted edited draft from notes on kites", [
      "search",
      "draft",
      "edit",
      "post",
    ]),
  );

  finishes("langgraph", "goes on from the interrupt in its subgraph", async (worker) => {
    const { graph, thread } = reviewGraph(worker);
    const { tasks } = await graph.getState(thread, { subgraphs: true });
    expect(tasks).toMatchObject([{ name: "review", interrupts: [{ value: "Publish?" }] }]);
    const { messages } = await graph.invoke(new Command({ resume: "yes" }), thread);
    expect(messages.map(({ content }) => content)).toEqual([
      "Write",
      "plan",
      "draft",
      "answer yes",
      "check",
      "publish",
    ]);
    expect(worker.effects).toEqual(["answer yes", "publish"]);
  });

  finishes(
    "openai-agents",
    "runs the approved call, and keeps its history",
    async (worker, allEffects) => {
      const { agent, session, run } = supportAgent(worker);
      await expect(session.resumeAfterApproval(agent)).rejects.toMatchObject({
        code: "awaiting_response",
      });
      await worker.answer(true);
      const { finalOutput } = await run(await session.resumeAfterApproval(agent));
      expect(finalOutput).toBe("quote 40, refund 40");
      expect(allEffects()).toEqual(["model 0", "quote", "model 1", "refund", "model 2"]);
      expect((await session.getItems()).map(({ role, type }) => role ?? type)).toEqual([
        "user",
        ...["function_call", "function_call_result", "function_call", "function_call_result"],
        "assistant",
      ]);
    },
  );
});

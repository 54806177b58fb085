// A delta channel is rebuilt from earlier checkpoints, which may go while a graph is using them.

import { BelaySaver } from "@belay/client/langgraph";
import { Annotation, DeltaChannel, END, START, StateGraph } from "@langchain/langgraph";
import { describe, expect, test } from "vitest";
import { range } from "../support/data.ts";
import { clientOf, createClient } from "../support/sdk.ts";

const THREAD = { configurable: { thread_id: "t" } };
const append = (list = [], writes) => [...list, ...writes.flat()];
const PLAIN = { plain: Annotation({ reducer: (a, b) => [...a, ...b], default: () => [] }) };
const withDelta = (snapshotFrequency) => ({
  ...PLAIN,
  delta: () => new DeltaChannel(append, { snapshotFrequency }),
});
const BOTH = withDelta(3);

/** Takes a step, and more until it has counted to `end`. */
function counterOf(belay, channels, end = 0) {
  return new StateGraph(Annotation.Root(channels))
    .addNode("count", ({ plain }) => ({ plain: [plain.length], delta: [plain.length] }))
    .addEdge(START, "count")
    .addConditionalEdges("count", ({ plain }) => (plain.length < end ? "count" : END))
    .compile({ checkpointer: new BelaySaver(belay) });
}

/** Before a second process's `nth` request, the first takes a turn that snapshots, and prunes. */
async function overtakenAt(nth, action, channels = BOTH) {
  const { world, belay } = await createClient();
  const first = counterOf(belay, channels);
  for (const _ of range(5)) await first.invoke({}, THREAD);

  const second = clientOf(world);
  let [requests, latest] = [0, Promise.resolve()];
  // One at a time, so that none is under way while the first process has its turn.
  second.wire.intercept = (_request, send) => {
    latest = latest.then(async () => {
      if (++requests === nth) {
        await first.invoke({}, THREAD);
        await first.checkpointer.prune("t");
      }
      return send();
    });
    return latest;
  };
  const outcome = await action(counterOf(second.belay, channels)).then(
    (values) => ({ values }),
    (error) => ({ error }),
  );
  const stored = (await counterOf(belay, channels).getState(THREAD)).values;
  return { ...outcome, stored, wasOvertaken: requests >= nth };
}

describe.each([
  ["getState", async (graph) => (await graph.getState(THREAD)).values],
  ["invoke", (graph) => graph.invoke({}, THREAD)],
])("%s, with a prune before any one of its requests,", (_name, action) => {
  test("has the whole delta channel or is refused, and the thread stays whole", async () => {
    const refusals = [];
    for (let nth = 1, wasOvertaken = true; wasOvertaken; nth++) {
      const { values, error, stored, ...rest } = await overtakenAt(nth, action);
      ({ wasOvertaken } = rest);
      if (error) refusals.push(error.code);
      else expect(values.delta, `request ${nth}`).toEqual(values.plain);
      expect(stored.delta, `request ${nth}`).toEqual(stored.plain);
      expect(stored.plain.length).toBeGreaterThanOrEqual(5);
    }
    expect([...new Set(refusals)]).toEqual(["version_conflict"]);
  });

  test("is never refused if no channel is a delta", async () => {
    for (let nth = 1, wasOvertaken = true; wasOvertaken; nth++) {
      const { values, error, ...rest } = await overtakenAt(nth, action, PLAIN);
      ({ wasOvertaken } = rest);
      expect(error, `request ${nth}`).toBeUndefined();
      expect(values.plain.slice(0, 5)).toEqual(range(5));
    }
  });
});

test.each([
  [1000, 10],
  [3, 1],
  [2, 1],
])(
  "a run ahead of its saves loses no write to a prune (snapshot every %d, keeping %d)",
  async (frequency, keepLast) => {
    for (const nth of range(5, 1)) {
      const { world, belay } = await createClient();
      const other = counterOf(belay, withDelta(frequency));
      await other.invoke({}, THREAD);
      const slow = clientOf(world);
      let saves = 0;
      slow.wire.intercept = async ({ route }, send) => {
        if (route === "POST /v1/sessions/t/checkpoints" && ++saves === nth) {
          await other.invoke({}, THREAD);
          await other.checkpointer.prune("t", { keepLast });
        }
        return send();
      };
      const outcome = await counterOf(slow.belay, withDelta(frequency), 5)
        .invoke({}, THREAD)
        .then(
          () => "done",
          ({ code }) => code,
        );
      expect(keepLast > 1 ? ["done"] : ["done", "version_conflict"]).toContain(outcome);
      const { plain, delta } = (await other.getState(THREAD)).values;
      // As with any saver, two runs from one checkpoint may each get the other's write as well.
      expect([...new Set(delta)], `save ${nth}`).toEqual(plain);
    }
  },
);

test("a delta channel that became a plain one outlasts an empty update and a prune", async () => {
  const { belay } = await createClient();
  for (const _ of range(3)) await counterOf(belay, withDelta(1000)).invoke({}, THREAD);
  const graph = counterOf(belay, { ...PLAIN, delta: PLAIN.plain });
  await graph.updateState(THREAD, null);
  await graph.checkpointer.prune("t");
  expect(await graph.invoke({}, THREAD)).toEqual({ plain: range(4), delta: range(4) });
});

test("a run whose thread is deleted under it stores no half of a delta channel", async () => {
  const { belay, wire } = await createClient();
  const graph = counterOf(belay, BOTH);
  await graph.invoke({}, THREAD);
  wire.intercept = async ({ route }, send) => {
    if (route.startsWith("POST")) {
      wire.intercept = undefined;
      await belay.sessions.delete("t");
    }
    return send();
  };
  await expect(graph.invoke({}, THREAD)).rejects.toMatchObject({ code: "version_conflict" });
  expect(await graph.invoke({}, THREAD)).toEqual({ plain: [0], delta: [0] });
});

test.each([
  ["sync", 1],
  ["sync", 3],
  ["exit", 1],
  ["exit", 3],
])(
  "a new thread may name a checkpoint that it does not have (durability %s, snapshot every %d)",
  async (durability, frequency) => {
    const graph = counterOf((await createClient()).belay, withDelta(frequency));
    const configurable = { thread_id: "t", checkpoint_id: "none" };
    await graph.invoke({}, { configurable, durability });
    expect((await graph.getState(THREAD)).values).toEqual({ plain: [0], delta: [0] });
  },
);

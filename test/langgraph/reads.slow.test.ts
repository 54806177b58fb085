import { BelaySaver } from "@belay/client/langgraph";
import { AIMessage, HumanMessage } from "@langchain/core/messages";
import {
  Annotation,
  DeltaChannel,
  MessagesAnnotation,
  messagesDeltaReducer,
  START,
  StateGraph,
} from "@langchain/langgraph";
import { expect, test, vi } from "vitest";
import { range } from "../support/data.ts";
import { createClient } from "../support/sdk.ts";
import { sha256 } from "../support/world.ts";

const THREAD = { configurable: { thread_id: "t" } };
const DELTA = Annotation.Root({
  messages: () => new DeltaChannel(messagesDeltaReducer, { snapshotFrequency: 20 }),
});

/** A turn adds two messages and three checkpoints. */
async function createChat(state) {
  const { world, belay, wire } = await createClient();
  const graph = new StateGraph(state)
    .addNode("answer", ({ messages }) => ({
      messages: [new AIMessage(sha256(messages.at(-1).content))],
    }))
    .addEdge(START, "answer")
    .compile({ checkpointer: new BelaySaver(belay) });
  const said = [];
  async function talkUntil(turns) {
    while (said.length < 2 * turns) {
      const question = `question ${said.length}`;
      said.push(question, sha256(question));
      const { messages } = await graph.invoke({ messages: [new HumanMessage(question)] }, THREAD);
      expect(messages.map(({ content }) => content)).toEqual(said);
    }
  }
  return { world, wire, graph, said, talkUntil };
}

test.each([
  ["plain", MessagesAnnotation, 18, 178],
  ["delta", DELTA, 10, 40],
])(
  "history costs read units in proportion (%s channel)",
  { timeout: 120_000 },
  async (_name, state, few, many) => {
    const { world, graph, said, talkUntil } = await createChat(state);
    async function unitsAt(turns) {
      await talkUntil(turns);
      world.main.calls.length = 0;
      const lengths = [];
      for await (const { values } of graph.getStateHistory(THREAD)) {
        const contents = (values.messages ?? []).map(({ content }) => content);
        expect(contents).toEqual(said.slice(0, contents.length));
        lengths.unshift(contents.length);
      }
      expect(lengths).toEqual(range(turns).flatMap((turn) => [0, 1, 2].map((n) => 2 * turn + n)));
      return world.main.calls.reduce((sum, { units }) => sum + units, 0);
    }
    const [short, long] = [await unitsAt(few), await unitsAt(many)];
    expect(long / short).toBeLessThanOrEqual((1.5 * many) / few);
  },
);

/** How many pending writes each list gave, of those that `action` asked for. */
async function writesListed(wire, action) {
  const counts = [];
  wire.intercept = async ({ route }, send) => {
    const response = await send();
    if (/^GET .*\/steps\?/.test(route)) counts.push((await response.clone().json()).items.length);
    return response;
  };
  await action();
  wire.intercept = undefined;
  return counts.sort((a, b) => a - b);
}

// LangGraph makes its ids from the clock, and they must not decide what a read costs.
test.each([7, 1000, 86_400_000])(
  "a turn on a delta channel reads the writes since its snapshot in one list (%d ms apart)",
  async (apartMs) => {
    const { wire, talkUntil } = await createChat(DELTA);
    let now = Date.now();
    vi.spyOn(Date, "now").mockImplementation(() => now);
    const lists = [];
    for (const turn of range(58, 1)) {
      now += apartMs;
      lists[turn] = await writesListed(wire, () => talkUntil(turn));
    }
    // The newest checkpoint has none. Before it are seven turns, with two tasks each.
    expect(lists[18]).toEqual([0, 14]);
    expect(lists[58]).toEqual([0, 14]);
  },
);

test("a delta channel reads no write of a branch that was left", async () => {
  const { wire, graph, said, talkUntil } = await createChat(DELTA);
  await talkUntil(2);
  const { config } = await graph.getState(THREAD);
  await talkUntil(8);
  await graph.invoke({ messages: [new HumanMessage("instead")] }, config);

  const counts = await writesListed(wire, async () => {
    const { values } = await graph.getState(THREAD);
    const expected = [...said.slice(0, 4), "instead", sha256("instead")];
    expect(values.messages.map(({ content }) => content)).toEqual(expected);
  });
  expect(counts).toEqual([0, 2, 4]);
});

test("a server that lists by prefix alone is asked for a thread's writes once", async () => {
  const { world, wire, graph, said, talkUntil } = await createChat(DELTA);
  await talkUntil(2);
  const { config } = await graph.getState(THREAD);
  await talkUntil(4);
  await graph.invoke({ messages: [new HumanMessage("instead")] }, config);

  wire.requests.length = 0;
  wire.intercept = ({ route, headers }, send) => {
    if (!/[?&]from=/.test(route)) return send();
    // Today's server refuses a name that it does not know, as 0.1.0 does this one.
    const path = route.replace("GET ", "").replace("from=", "unknown=");
    return world.main.app.request(path, { headers });
  };
  const { values } = await graph.getState(THREAD);
  const expected = [...said.slice(0, 4), "instead", sha256("instead")];
  expect(values.messages.map(({ content }) => content)).toEqual(expected);
  const wholeLists = wire.requests.filter(({ route }) => route.includes("prefix=writes%2F%2F&"));
  expect(wholeLists).toHaveLength(1);
});

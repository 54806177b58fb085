// What the console reads of a run, and the order that it puts it in, without a browser.

import { defineAgent } from "@belay/client";
import { expect, test, vi } from "vitest";
import { timelineOf } from "../../packages/console/src/session/entries/timeline-of.ts";
import { loadHistory } from "../../packages/console/src/session/history.ts";
import { range } from "../support/data.ts";
import { createClient } from "../support/sdk.ts";
import { createCrew } from "../support/workers.ts";

const load = (belay, id, earlier?) =>
  loadHistory(belay.exact, id, earlier, { signal: new AbortController().signal }, () => {});
const rowsOf = (history) =>
  timelineOf(history).map(({ kind, name, note, state }) =>
    [kind, name, note, state].filter(Boolean).join(" "),
  );

test("a long conversation is read again by its new turns, and a taken message starts none", async () => {
  const chat = defineAgent({
    name: "chat",
    async turn(run) {
      if (run.input === "many") await Promise.all(range(201).map(() => run.step("item", () => 1)));
      if (run.input === "ask") await run.receive("reply");
      if (run.input === "ask") await run.approve("late", {}, { timeoutSeconds: 0 });
    },
  });
  const { belay, rests } = await createCrew([chat]);
  await belay.send(chat, "a", "many");
  await rests("a", "message", 1);
  await belay.send(chat, "a", "nothing");
  await rests("a", "message", 2);
  const earlier = await load(belay, "a");
  await belay.send(chat, "a", "ask");
  await belay.send(chat, "a", "taken");
  await belay.send(chat, "a", "last");
  await rests("a", "message", 5);

  const outlines = vi.spyOn(belay.exact.steps, "outlines");
  const rows = rowsOf(await load(belay, "a", earlier));
  expect(outlines.mock.calls.map(([, { prefix }]) => prefix)).toEqual(["2/", "3/", "4/", "5/"]);
  expect(rows).toEqual(rowsOf(await load(belay, "a")));
  expect(rows.filter((row) => !row.startsWith("step item")).sort()).toEqual([
    "approval late timed out failed",
    "message taken done",
    "receive reply done",
    "turn Turn 1 many done",
    "turn Turn 2 nothing done",
    "turn Turn 3 ask failed",
    "turn Turn 5 last done",
  ]);
});

const marksIn = (history) =>
  timelineOf(history)
    .filter(({ kind }) => kind === "interruption" || kind === "gap")
    .map(({ name, start, end }) => [name, Math.round((end - start) / 1000)]);

test("only time that nothing accounts for is a gap", async () => {
  const { belay, world } = await createClient();
  async function record(id, key, seconds) {
    world.advance(seconds);
    await belay.steps.put(id, key, { value: 1, metadata: { durationMs: seconds * 1000 } });
  }
  await belay.enqueue("t", { id: "task" });
  await belay.start({ id: "plain", agentType: "t" });
  for (const id of ["task", "plain"]) {
    world.advance(60);
    await record(id, "first", 1);
    await record(id, "#sleep nap", 60);
    await record(id, "slow", 60);
    world.advance(60);
    await belay.steps.put(id, "untimed", { value: 1 });
    world.advance(30);
    await record(id, "run again", 1);
    world.advance(60);
    await record(id, "still running#/inner", 1);
  }
  const task = await load(belay, "task");
  expect(marksIn(task)).toEqual([["Nothing recorded", 30]]);
  expect(marksIn({ ...task, isPartial: true })).toEqual([]);
  expect(marksIn(await load(belay, "plain"))).toEqual([]);
});

test("only a run that had a worker is taken over", async () => {
  const { belay, world } = await createClient();
  const lease = { owner: "w", seconds: 20 };
  async function resume(id, request = { lease }) {
    world.advance(25);
    return belay.resume(id, request);
  }
  await belay.start({ id: "run", agentType: "t" });
  world.advance(1);
  await belay.events.append("run", { events: [{ type: "note", data: 1 }] });
  await resume("run");
  await belay.sessions.pause("run");
  await (await resume("run")).fail({ message: "No" });
  await resume("run", { retryFailed: true });
  const session = await resume("run");
  await session.checkpoint({ state: 1 });
  await belay.sessions.rewind("run", { seq: 1, expectedVersion: session.version });
  await resume("run");
  await resume("run");
  await belay.sessions.pause("run");
  await belay.sessions.fork("run", { id: "fork" });
  await resume("fork");
  await belay.sessions.pause("fork");

  expect(marksIn(await load(belay, "run"))).toEqual([["Taken over", 25]]);
  expect(marksIn(await load(belay, "fork"))).toEqual([]);
});

test("a lease that a rewind ended is no sign of a crash", async () => {
  const { belay, world } = await createClient();
  const lease = { owner: "w", seconds: 20 };
  await belay.enqueue("t", { id: "task" });
  const session = await belay.resume("task", { lease });
  await session.checkpoint({ state: 1 });
  await belay.sessions.rewind("task", { seq: 1, expectedVersion: session.version });
  world.advance(5);
  expect(marksIn(await load(belay, "task"))).toEqual([]);

  await belay.turns.claim({ agentTypes: ["t"], lease });
  world.advance(25);
  expect(marksIn(await load(belay, "task"))).toEqual([["Lease lapsed", 5]]);
});

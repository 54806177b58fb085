import { MIB } from "@belay/protocol";
import { expect, test } from "vitest";
import { LargeBodyTurns } from "./large-body-turns.ts";

test("a full queue is refused for now, and a failure gives its turn to the next", async () => {
  const turns = new LargeBodyTurns();
  const failures = [];
  const hold = () => new Promise((_, reject) => failures.push(reject));
  const held = Promise.allSettled([turns.run(MIB, hold), turns.run(MIB, hold)]);
  const order = [];
  const queued = Array.from({ length: 16 }, (_, n) =>
    turns.run(4 * MIB, async () => order.push(n)),
  );

  await expect(turns.run(MIB, async () => {})).rejects.toMatchObject({
    code: "unavailable",
    facts: { retryAfterSeconds: 1 },
  });
  expect(order).toEqual([]);
  for (const fail of failures) fail(new Error("refused"));
  await Promise.all([held, ...queued]);
  expect(order).toEqual([...queued.keys()]);
  expect(await turns.run(MIB, async () => "taken")).toBe("taken");
});

// A resumed run takes the path of an unbroken one: failures, order, nesting, approvals and state.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Agent } from "@belay/client";
import { describe, expect, test, vi } from "vitest";
import * as z from "zod";
import { range } from "../support/data.ts";
import { createClient, runApproving, runUntilCrash } from "../support/sdk.ts";
import { DAY } from "../support/world.ts";

const RUN = { id: "a", agentType: "t" };
const failingOnce = (error = new Error("declined")) =>
  vi.fn().mockRejectedValueOnce(error).mockResolvedValue("paid");

class CardError extends Error {
  status = 429;
}

describe("a failure", () => {
  test("that was caught is thrown again, so only the fallback is paid", async () => {
    const { belay } = await createClient();
    const [card, bank] = [failingOnce(), vi.fn(() => "bank")];
    const { result } = await runApproving(belay, RUN, async (run) => {
      const paid = await run.step("card", card).catch(() => run.step("bank", bank));
      await run.approve("ship");
      return paid;
    });
    expect([result, card.mock.calls.length, bank.mock.calls.length]).toEqual(["bank", 1, 1]);
  });

  test("keeps its name, message, cause, fields and class", async () => {
    const { belay } = await createClient();
    const thrown = Object.assign(new CardError("slow down", { cause: new TypeError("inner") }), {
      at: new Date(5),
      code: 7,
      socket: { close() {}, port: 1 },
    });
    const seen = [];
    await runApproving(belay, { ...RUN, errorClasses: [CardError] }, async (run) => {
      for (const value of [thrown, "text", { status: 1 }, undefined]) {
        await run.step("call", () => Promise.reject(value)).catch((error) => seen.push(error));
      }
      await run.approve("go");
    });
    const [error, ...others] = seen.slice(4);
    expect([error instanceof CardError, error.cause instanceof TypeError]).toEqual([true, true]);
    expect([error.message, error.cause.message]).toEqual(["slow down", "inner"]);
    expect({ ...error }).toEqual({ status: 429, at: new Date(5), code: 7, socket: { port: 1 } });
    expect(others).toEqual(["text", { status: 1 }, undefined]);
  });

  test("whose class is lost stops the run rather than pay another way", async () => {
    const { belay } = await createClient();
    vi.spyOn(console, "warn").mockImplementationOnce(() => {});
    const invoice = vi.fn();
    const fn = async (run) => {
      await run
        .step("card", () => Promise.reject(new CardError()))
        .catch((error) =>
          error instanceof CardError ? run.step("bank", () => 1) : run.step("invoice", invoice),
        );
      return run.approve("ship");
    };
    await expect(runApproving(belay, RUN, fn)).rejects.toThrow("errorClasses");
    expect(await belay.run({ ...RUN, errorClasses: [CardError] }, fn)).toBe(true);
    expect(invoice).not.toHaveBeenCalled();
  });

  test.each([
    ["as it is", (error) => error],
    ["as a cause", (cause) => new Error("wrapped", { cause })],
    ["reworded", () => new Error("something else")],
  ])("that ends the run %s is the only one that retryFailed runs again", async (_how, wrap) => {
    const { belay } = await createClient();
    const [card, inner, early] = [failingOnce(), failingOnce(), vi.fn()];
    const fn = async (run) => {
      await run.step("card", card).catch(() => {});
      const send = () => run.step("early", early).then(() => run.step("inner", inner));
      return run.step("send", send).catch((error) => Promise.reject(wrap(error)));
    };
    await expect(belay.run(RUN, fn)).rejects.toThrow();
    expect((await belay.sessions.get("a")).error.step).toBe("send");
    // An operator's retry counts as one too.
    await belay.sessions.resume("a", { retryFailed: true });
    expect(await belay.run(RUN, fn)).toBe("paid");
    expect([card, early, inner].map(({ mock }) => mock.calls.length)).toEqual([1, 1, 2]);
  });

  test("that had a fallback is not run again for a later fault of the function", async () => {
    const { belay } = await createClient();
    const card = failingOnce();
    const pay = (run) => run.step("card", card).catch(() => run.step("bank", () => "bank"));
    await expect(belay.run(RUN, async (run) => (await pay(run)).typo())).rejects.toThrow("typo");
    expect(await belay.run({ ...RUN, retryFailed: true }, pay)).toBe("bank");
  });
});

test.each([0, 20])("a race keeps its winner, asked for after %i ms", async (delay) => {
  const { belay } = await createClient();
  const { result, requests } = await runApproving(belay, RUN, async (run) => {
    const slow = run.step("slow", () => sleep(400, "slow"));
    const fast = sleep(delay).then(() => run.step("fast", () => "fast"));
    const winner = await Promise.race([slow, fast]);
    await run.approve("buy", winner);
    return winner;
  });
  expect([result, requests]).toEqual(["fast", ["fast"]]);
});

describe("nesting", () => {
  test("gives an inner step its own result, and skips it when the outer runs again", async () => {
    const client = await createClient();
    const model = vi.fn((text) => text);
    const fn = async (run, crash?) => {
      const within = (name) => async () => {
        await sleep(1);
        const answer = await run.step("model", () => model(name));
        if (name === "write") await crash?.();
        return answer;
      };
      return [await run.step("plan", within("plan")), await run.step("write", within("write"))];
    };
    await runUntilCrash(client, RUN, fn);
    expect(await client.belay.run(RUN, fn)).toEqual(["plan", "write"]);
    expect(model).toHaveBeenCalledTimes(2);
  });

  test("lets a step wait for an approval, under names of any length", async () => {
    const { belay } = await createClient();
    const long = "é".repeat(240);
    const { result } = await runApproving(belay, RUN, (run) =>
      run.step(long, () => run.step(long, () => run.approve(long))),
    );
    expect(result).toBe(true);
  });

  test.each([
    ["as it is", (error) => error],
    ["reworded", () => new Error("the child failed")],
  ])("lets a child run wait for an approval, thrown %s", async (_how, wrap) => {
    const { belay } = await createClient();
    const fallback = vi.fn();
    const child = () => belay.run({ id: "child", agentType: "t" }, (run) => run.approve("go"));
    const { result } = await runApproving(belay, { ...RUN, waitForLeaseMs: 0 }, (run) =>
      run
        .step("child", () => child().catch((error) => Promise.reject(wrap(error))))
        .catch(() => run.step("fallback", fallback)),
    );
    expect([result, fallback.mock.calls]).toEqual([true, []]);
  });
});

describe("an answer", () => {
  test("goes to the request that was shown", async () => {
    const { belay } = await createClient();
    const fn = (run) =>
      Promise.all([
        run.step("slow", () => sleep(30, 9000)).then((amount) => run.approve("refund", amount)),
        run.approve("refund", 5),
      ]);
    const { result, requests } = await runApproving(belay, RUN, fn, (amount) => amount < 10);
    expect([result, requests]).toEqual([
      [false, true],
      [5, 9000],
    ]);
  });

  test.each([
    [4900, false],
    [49, true],
  ])("is asked again for %i, after a rewind with resetSteps: %s", async (amount, resetSteps) => {
    const { belay } = await createClient();
    const fn = (quote, end) => async (run) => {
      await run.checkpoint();
      await run.approve("pay", quote);
      return end();
    };
    const broken = fn(49, () => Promise.reject(new Error("no funds")));
    await expect(runApproving(belay, RUN, broken)).rejects.toThrow("no funds");
    await belay.sessions.rewind("a", { seq: 1, expectedVersion: "any", resetSteps });
    const again = await runApproving(belay, { ...RUN, retryFailed: true }, fn(amount, vi.fn()));
    expect(again.requests).toEqual([amount]);
  });

  test.each([
    [null, undefined, "paused"],
    [90 * DAY, undefined, "paused"],
    [null, 60, "expired"],
  ])("is awaited with a TTL of %s, and its own of %s: %s", async (ttlSeconds, own, status) => {
    const { world, belay } = await createClient();
    const fn = (run) => run.approve("go", {}, { ttlSeconds: own });
    await expect(belay.run({ ...RUN, ttlSeconds }, fn)).rejects.toThrow("paused");
    world.advance(60 * DAY);
    expect((await belay.sessions.get("a")).status).toBe(status);
  });
});

describe("a change to the state is applied once", () => {
  test("in an Agent that then asks for approval", async () => {
    const { belay } = await createClient();
    class Spender extends Agent {
      runOptions = { initialState: { balance: 100 } };
      async execute(_input, run) {
        run.state.balance -= 30;
        await run.approve("spend");
        return run.state.balance;
      }
    }
    const agent = new Spender({ organizationId: "acme", enableSessions: true, belay });
    const { pauseId } = await agent.run(null).catch((error) => error);
    await belay.sessions.respond(agent.sessionId, { pauseId, response: true });
    expect(await agent.resume(agent.sessionId)).toBe(70);
  });

  const saved = (belay) => expect.poll(() => belay.checkpoints.list("a").toArray()).not.toEqual([]);
  test.each([
    ["by the timer, within a step", { everySeconds: 0.01 }, () => {}],
    ["by the timer, before a step", { everySeconds: 0.01 }, (_run, belay) => saved(belay)],
    ["by the function, before a step", undefined, (run) => run.checkpoint()],
  ])("when it was saved %s", async (_when, autoCheckpoint, between) => {
    const client = await createClient();
    const options = { ...RUN, initialState: { balance: 100 }, autoCheckpoint };
    const fn = async (run, crash?) => {
      run.state.balance -= 30;
      await between(run, client.belay);
      await run.step("pay", () => crash && saved(client.belay).then(crash));
      return run.state.balance;
    };
    await runUntilCrash(client, options, fn);
    expect(await client.belay.run(options, fn)).toBe(70);
  });

  test("and work that only the function's own checkpoints hold is not done again", async () => {
    const client = await createClient();
    const worked = [];
    const options = {
      ...RUN,
      initialState: { next: 0, calls: 0 },
      autoCheckpoint: { everySteps: 0 },
    };
    const fn = async (run, crash?) => {
      for (const { state } = run; state.next < 4; await run.checkpoint()) {
        state.calls++;
        await run.step(`call ${state.next}`, () => state.next === 2 && crash?.());
        worked.push(state.next++);
      }
      return run.state.calls;
    };
    await runUntilCrash(client, options, fn);
    expect([await client.belay.run(options, fn), worked]).toEqual([4, range(4)]);
  });
});

test("a checkpoint after a replay is stored, although inner steps were skipped", async () => {
  const client = await createClient();
  const fn = (note) => async (run, crash) => {
    await run.step("outer", () => run.step("inner", () => 1));
    await run.checkpoint({ state: { note } }).then(crash);
  };
  for (const note of ["old", "new"]) await runUntilCrash(client, RUN, fn(note));
  expect(await client.belay.checkpoints.state("a")).toEqual({ note: "new" });
});

describe("an approval", () => {
  test("that a step awaits from outside, or through another step, pauses the run", async () => {
    const { belay } = await createClient();
    const { result } = await runApproving(belay, RUN, (run) => {
      const first = run.approve("first");
      const second = run.step("a", () => run.approve("second"));
      return run.step("b", async () => [await first, await second]);
    });
    expect(result).toEqual([true, true]);
  });

  test("that lost a race is not asked, unless it is awaited after all", async () => {
    const { belay } = await createClient();
    const { requests } = await runApproving(belay, RUN, async (run) => {
      const [lost, kept] = [run.approve("a", "lost"), run.approve("b", "kept")];
      await Promise.race([lost.then(String), kept, run.step("quick", () => 1)]);
      await run.approve("c", "next");
      await kept;
    });
    expect(requests).toEqual(["next", "kept"]);
  });

  test("of a child run lets no fallback start, although its pause is caught", async () => {
    const { belay } = await createClient();
    const invoice = vi.fn();
    const child = (id) => belay.run({ id, agentType: "t" }, (run) => run.approve("go"));
    const { result } = await runApproving(belay, RUN, async (run) => [
      await run.step("pay", () => child("b").catch(() => run.step("invoice", invoice))),
      await run.step("all", () => Promise.allSettled([child("c")])),
    ]);
    expect(result).toEqual([true, [{ status: "fulfilled", value: true }]]);
    expect(invoice).not.toHaveBeenCalled();
  });
});

test("one retry runs again all the failures that were reported together", async () => {
  const { belay } = await createClient();
  const sends = range(3).map(() => failingOnce());
  const fn = async (run) => {
    const outcomes = await Promise.allSettled(sends.map((send) => run.step("send", send)));
    if (outcomes.every(({ value }) => value)) return "sent";
    await run.step("log", () => 1);
    throw new Error("Some were not sent");
  };
  await expect(belay.run(RUN, fn)).rejects.toThrow("not sent");
  expect(await belay.run({ ...RUN, retryFailed: true }, fn)).toBe("sent");
});

describe("a failure whose fallback was paid does not run again", () => {
  const pay = (run, card, bank) => run.step("card", card).catch(() => run.step("bank", bank));

  test.each([
    ["a missing file", () => readFileSync("no-such-template")],
    ["a schema's refusal", () => z.string().parse(1)],
  ])("when %s ends the run, and that is retried", async (_name, slip) => {
    const { belay } = await createClient();
    const [card, bank, receipt] = [failingOnce(), vi.fn(), vi.fn().mockImplementationOnce(slip)];
    const fn = (run) => pay(run, card, bank).then(receipt);
    await expect(belay.run(RUN, fn)).rejects.toThrow();
    expect((await belay.sessions.get("a")).error.step).toBeUndefined();
    await belay.run({ ...RUN, retryFailed: true }, fn);
    expect([card, bank, receipt].map(({ mock }) => mock.calls.length)).toEqual([1, 1, 2]);
  });

  test("in the next try of the step around it", async () => {
    const { belay } = await createClient();
    const [card, bank, receipt] = [failingOnce(), vi.fn(), failingOnce(new Error("flaky"))];
    const options = { retries: 1, backoffSeconds: 0 };
    await belay.run(RUN, (run) =>
      run.step("order", () => pay(run, card, bank).then(receipt), options),
    );
    expect([card, bank, receipt].map(({ mock }) => mock.calls.length)).toEqual([1, 1, 2]);
  });
});

test("a branch on the state goes the same way after the function's own checkpoint", async () => {
  const { belay } = await createClient();
  const invoice = vi.fn();
  const { result } = await runApproving(
    belay,
    { ...RUN, initialState: { n: 100 } },
    async (run) => {
      if (run.state.n < 60) return run.step("invoice", invoice);
      run.state.n -= await run.step("card", () => 60);
      await run.checkpoint();
      await run.approve("go");
      return run.state.n;
    },
  );
  expect([result, invoice.mock.calls]).toEqual([40, []]);
});

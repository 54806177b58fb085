// How long a session takes to wake, under real `belay serve` processes.

import { setTimeout as sleep } from "node:timers/promises";
import { Belay, defineAgent } from "@belay/client";
import { BenchError } from "../bench-error.ts";
import { type Figure, percentiles, scaled } from "../benchmark.ts";
import { withRig } from "../rig.ts";
import { inParallel } from "../timing.ts";
import { Random } from "../transcripts/random.ts";
import { withWorker } from "./worker.ts";

/** Each has an agent type and a worker of its own, so that one's work never ends another's wait. */
const LANES = 4;
/** The server looks every 250 ms. A random pause of up to that falls anywhere between two looks. */
const PAUSE_MS = 250;
const TIMER_GAP_MS = 100;

export interface Cause {
  name: string;
  isAnswer: boolean;
}

export const CAUSES: Cause[] = [
  { name: "a message", isAnswer: false },
  { name: "an answer", isAnswer: true },
];
export const TIMERS: { name: string }[] = [{ name: "a sleep" }];

/** One time for each cause and turn: from calling the SDK until the step that follows begins. */
async function timeLane(
  sender: Belay,
  worker: Belay,
  lane: number,
  turns: number,
): Promise<{ message: number; answer: number }[]> {
  const id = `lane-${lane}`;
  const random = new Random(lane + 1);
  let onStep = (): void => {};
  const agent = defineAgent({
    name: id,
    async turn(run) {
      await run.step("after the message", () => onStep());
      await run.approve("go on");
      await run.step("after the answer", () => onStep());
    },
  });
  async function time(cause: () => Promise<unknown>): Promise<number> {
    await sleep(random.below(PAUSE_MS));
    const start = performance.now();
    const began = new Promise<number>((resolve) => {
      onStep = () => resolve(performance.now());
    });
    await cause();
    return (await began) - start;
  }
  async function pauseWhen(waitingFor: string): Promise<string> {
    for (;;) {
      await sleep(50);
      const { work, pause } = await sender.sessions.get(id);
      if (work?.waitingFor === waitingFor) return pause?.id as string;
    }
  }
  return withWorker(worker, [agent], async () => {
    const times = [];
    for (let turn = 0; turn <= turns; turn++) {
      const message = await time(() => sender.send(agent, id, "Hello"));
      const pauseId = await pauseWhen("response");
      const answer = await time(() => sender.sessions.respond(id, { pauseId, response: true }));
      await pauseWhen("message");
      times.push({ message, answer });
    }
    // The first turn loads the servers' code.
    return times.slice(1);
  });
}

export function wakeLatency(
  _deployment: unknown,
  _transcripts: unknown,
  causes: Cause[],
  scale: number,
): Promise<Figure[]> {
  return withRig(async ({ belay, apiKey, startServer }) => {
    const worker = new Belay({ url: await startServer(), apiKey });
    const turns = scaled(200 / LANES, scale, 2);
    const times = (await inParallel(LANES, (lane) => timeLane(belay, worker, lane, turns))).flat();
    return causes.flatMap(({ name, isAnswer }) =>
      percentiles(
        "Milliseconds to the first step, with an idle worker on another instance",
        name,
        times.map(({ message, answer }) => (isAnswer ? answer : message)),
        [300, 1000],
      ),
    );
  });
}

export function timerLateness(
  _deployment: unknown,
  _transcripts: unknown,
  kinds: { name: string }[],
  scale: number,
): Promise<Figure[]> {
  const sleeper = defineAgent<number, { lateMs: number; wasGivenUp: boolean }>({
    name: "sleeper",
    async run(run) {
      await run.sleep("nap", { until: new Date(run.input) });
      return run.step("wake", () => ({ lateMs: Date.now() - run.input, wasGivenUp: run.resumed }));
    },
  });
  const random = new Random(1);
  return withRig(({ belay }) =>
    withWorker(belay, [sleeper], async () => {
      const ids = await inParallel(scaled(200, scale, 5), async (index) => {
        await sleep(index * TIMER_GAP_MS);
        const input = Date.now() + 3000 + random.below(2000);
        return (await belay.enqueue(sleeper, { input })).id;
      });
      const times: number[] = [];
      for (const id of ids) {
        const { lateMs, wasGivenUp } = await belay.result(sleeper, id);
        if (lateMs < 0) throw new BenchError(`A timer fired ${-lateMs} ms early.`);
        if (!wasGivenUp) throw new BenchError("A task never waited. Is the machine busy?");
        times.push(lateMs);
      }
      return kinds.flatMap(({ name }) =>
        percentiles("Milliseconds that a timer is late", name, times, [undefined, 1500]),
      );
    }),
  );
}

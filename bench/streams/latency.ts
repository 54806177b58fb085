// From `write` to the viewer, under two real `belay serve` processes.

import { setTimeout as sleep } from "node:timers/promises";
import { Belay, defineAgent } from "@belay/client";
import { withWorker } from "../agents/worker.ts";
import { type Budgets, type Figure, percentiles, scaled } from "../benchmark.ts";
import { withRig } from "../rig.ts";
import { inParallel } from "../timing.ts";
import { Random } from "../transcripts/random.ts";
import { speak, tokensOf, watchWhole } from "./reply.ts";

export interface Pace {
  name: string;
  conversations: number;
  tokens: number;
  /** Before the first token. Up to a second more is added, so that it falls anywhere between polls. */
  silenceMs: number;
  /** A viewer that has gone idle looks less often, so no median is promised for it. */
  budgets: Budgets;
}

export const PACES: Pace[] = [
  { name: "a reply", conversations: 4, tokens: 1000, silenceMs: 0, budgets: [200, 600] },
  {
    name: "a chunk after 6 s of silence",
    conversations: 10,
    tokens: 1,
    silenceMs: 6000,
    budgets: [undefined, undefined],
  },
];

async function timeTurn(
  writer: Belay,
  viewer: Belay,
  id: string,
  tokens: string[],
  silenceMs: number,
): Promise<number[]> {
  const writtenAt: number[] = [];
  const times: number[] = [];
  const agent = defineAgent({
    name: id,
    async turn(run) {
      await run.step("model", async ({ write }) => {
        await sleep(silenceMs);
        await speak(tokens, (token) => {
          writtenAt.push(performance.now());
          write(token);
        });
      });
    },
  });
  await writer.send(agent, id, "Hello");
  await withWorker(writer, [agent], () =>
    watchWhole(viewer, { id, turn: 1 }, tokens, (index) => {
      times.push(performance.now() - (writtenAt[index] as number));
    }),
  );
  return times;
}

export function viewerLatency(
  _deployment: unknown,
  _transcripts: unknown,
  paces: Pace[],
  scale: number,
): Promise<Figure[]> {
  return withRig(async ({ belay, apiKey, startServer }) => {
    const viewer = new Belay({ url: await startServer(), apiKey });
    // This turn loads the servers' code.
    await timeTurn(belay, viewer, "warm-up", tokensOf(10), 0);
    const random = new Random(1);
    const figures: Figure[] = [];
    for (const [number, { name, conversations, tokens, silenceMs, budgets }] of paces.entries()) {
      const reply = tokensOf(scaled(tokens, scale, 1));
      const times = await inParallel(conversations, (lane) =>
        timeTurn(belay, viewer, `live-${number}-${lane}`, reply, silenceMs + random.below(1000)),
      );
      const what = "Milliseconds from a write to its viewer on another instance";
      figures.push(...percentiles(what, name, times.flat(), budgets));
    }
    return figures;
  });
}

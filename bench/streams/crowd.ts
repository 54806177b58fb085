// Many viewers of one reply on one server, while a single viewer watches it on another.

import { setTimeout as sleep } from "node:timers/promises";
import { Belay, defineAgent } from "@belay/client";
import { withWorker } from "../agents/worker.ts";
import { type Figure, scaled } from "../benchmark.ts";
import { formatCount } from "../report.ts";
import { type Rig, withRig } from "../rig.ts";
import { inParallel } from "../timing.ts";
import { speak, TOKEN_MS, tokensOf, watchWhole } from "./reply.ts";
import { startWatchedServer } from "./watched-server.ts";

const READS_BUDGET = 2;
const MEMORY_BUDGET_MB = 512;

export interface Arrival {
  name: string;
  /** The share of the reply over which the viewers come. */
  spread: number;
}

export const ARRIVALS: Arrival[] = [
  { name: "arriving together", spread: 0 },
  { name: "arriving over half the reply", spread: 0.5 },
];

async function crowdFigures(
  rig: Rig,
  { name, spread }: Arrival,
  id: string,
  scale: number,
): Promise<Figure[]> {
  const count = scaled(1000, scale, 50);
  const tokens = tokensOf(scaled(500, scale, 150));
  const agent = defineAgent({
    name: id,
    async turn(run) {
      await run.step("model", ({ write }) => speak(tokens, (token) => write(token)));
    },
  });
  const program = await rig.bundle("packages/cli/src/main.ts");
  const [quiet, crowded] = await Promise.all([
    startWatchedServer(rig, program),
    startWatchedServer(rig, program),
  ]);
  const [one, many] = [quiet, crowded].map(({ url }) => new Belay({ url, apiKey: rig.apiKey })) as [
    Belay,
    Belay,
  ];
  try {
    await rig.belay.send(agent, id, "Hello");
    const [oneEndedAt, lastEndedAt] = await withWorker(rig.belay, [agent], () =>
      Promise.all([
        watchWhole(one, { id, turn: 1 }, tokens).then(() => performance.now()),
        inParallel(count, async (index) => {
          await sleep((index / count) * spread * tokens.length * TOKEN_MS);
          await watchWhole(many, { id, turn: 1 }, tokens);
        }).then(() => performance.now()),
      ]),
    );
    return [
      {
        what: `Read units of ${formatCount(count)} viewers on one server, in times one viewer's`,
        scenario: name,
        value: crowded.readUnits() / quiet.readUnits(),
        budget: READS_BUDGET,
        note: `${crowded.readUnits()} against ${quiet.readUnits()}; the last ended ${Math.round(lastEndedAt - oneEndedAt)} ms after the one`,
      },
      {
        what: "That server's peak memory, in MB",
        scenario: name,
        value: Math.round(crowded.peakMb()),
        budget: MEMORY_BUDGET_MB,
        note: `${Math.round(quiet.peakMb())} with one viewer`,
      },
    ];
  } finally {
    await Promise.all([quiet.stop(), crowded.stop()]);
  }
}

export function crowdCost(
  _deployment: unknown,
  _transcripts: unknown,
  arrivals: Arrival[],
  scale: number,
): Promise<Figure[]> {
  return withRig(async (rig) => {
    const figures: Figure[] = [];
    for (const [index, arrival] of arrivals.entries())
      figures.push(...(await crowdFigures(rig, arrival, `crowd-${index}`, scale)));
    return figures;
  });
}

// The time of a durable step, in `belay.run` and in a DBOS workflow on PostgreSQL.

import { randomUUID } from "node:crypto";
import { withDbos } from "../peers/dbos.ts";
import type { Dbos } from "../peers/index.ts";
import { NO_POSTGRES } from "../peers/postgres.ts";
import type { Rig } from "../rig.ts";
import { compare, inParallel, timed } from "../timing.ts";
import { freshState } from "./material.ts";
import { comparisonRow } from "./targets.ts";

const ROUNDS = 15;
const CASES = [
  { what: "A `run.step`, against DBOS's", runs: 1, steps: 200, atMost: 2.5 },
  { what: "The same, 16 runs at once", runs: 16, steps: 50, atMost: 1.5 },
];

type Step = (name: string, work: () => Promise<object>) => Promise<unknown>;
type Run = (steps: number) => Promise<unknown>;

/** Made beforehand, as the time of making them would flatter the slower side. */
const RESULTS = Array.from({ length: Math.max(...CASES.map(({ steps }) => steps)) }, freshState);

async function takeSteps(count: number, step: Step): Promise<void> {
  for (const [index, result] of RESULTS.slice(0, count).entries()) {
    await step(`step-${index}`, async () => result);
  }
}

function registerRun(dbos: Dbos): Run {
  return dbos.registerWorkflow<Run>(
    (steps) => takeSteps(steps, (name, work) => dbos.runStep(work, { name })),
    { name: "bench" },
  );
}

export async function stepRows({ belay }: Rig): Promise<string> {
  const ours: Run = (steps) =>
    belay.run({ id: randomUUID(), agentType: "bench" }, (run) =>
      takeSteps(steps, (name, work) => run.step(name, work)),
    );
  const table = await withDbos(registerRun, async (_dbos, theirs) => {
    const rows: string[] = [];
    for (const { what, runs, steps, atMost } of CASES) {
      const meanStep = (run: Run) => async (): Promise<number> =>
        (await timed(() => inParallel(runs, () => run(steps)))) / steps;
      const times = await compare(ROUNDS, meanStep(ours), meanStep(theirs));
      rows.push(comparisonRow(what, "ms", times, { atMost }));
    }
    return rows.join("\n");
  });
  return table ?? NO_POSTGRES;
}

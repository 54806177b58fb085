// How soon one tenant's task starts, while a worker is busy with another tenant's backlog.

import { defineAgent } from "@belay/client";
import { BenchError } from "../bench-error.ts";
import { type Figure, scaled } from "../benchmark.ts";
import type { Deployment } from "../deployment.ts";
import { ORGANIZATION } from "../fleet.ts";
import { formatCount } from "../report.ts";
import { percentile } from "../timing.ts";
import { dueTask, seedSessions } from "./seed.ts";
import { withWorker } from "./worker.ts";

const BUDGET_PLACE = 50;

export const BACKLOGS: { name: string }[] = [{ name: "the worst of the tries" }];

export async function fairness(
  deployment: Deployment,
  _transcripts: unknown,
  backlogs: { name: string }[],
  scale: number,
): Promise<Figure[]> {
  const [size, tries] = [scaled(10_000, scale, 500), scaled(20, scale, 4)];
  let started = 0;
  let onStart = (): void => {};
  const task = defineAgent({
    name: "report",
    async run(run) {
      started++;
      if (run.organizationId !== ORGANIZATION) onStart();
    },
  });
  await seedSessions(deployment, size, (index) => dueTask(task.name, `backlog-${index}`));
  const fleet = deployment.startFleet({ isService: true });

  /** Counted from before the task is sent, so that what starts meanwhile is held against it. */
  async function placeOf(organizationId: string): Promise<number> {
    const before = started;
    const place = new Promise<number>((resolve) => {
      onStart = () => resolve(started - before);
    });
    await fleet.belay.forOrganization(organizationId).enqueue(task, {});
    return place;
  }
  const places: number[] = [];
  await withWorker(fleet.belay, [task], async () => {
    while (places.length < tries && started < size)
      places.push(await placeOf(`newcomer-${places.length}`));
  }).finally(() => fleet.close());
  if (started >= size && Math.max(...places) <= BUDGET_PLACE)
    throw new BenchError("The backlog ran out before the last try.");
  return backlogs.map(({ name }) => ({
    what: `Place among the next to start, of one tenant's task behind another's ${formatCount(size)}`,
    scenario: name,
    value: Math.max(...places),
    budget: BUDGET_PLACE,
    note: `median ${percentile(places, 0.5)}, in ${places.length} tries`,
  }));
}

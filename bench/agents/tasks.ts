// A backlog of tasks through one worker, beside a DBOS queue on PostgreSQL.

import { fork } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { BenchError } from "../bench-error.ts";
import { type Figure, scaled } from "../benchmark.ts";
import { bundled, nextMessage } from "../child.ts";
import { withDbos } from "../peers/dbos.ts";
import type { Dbos } from "../peers/index.ts";
import { NO_POSTGRES } from "../peers/postgres.ts";
import { formatCount } from "../report.ts";
import { withRig } from "../rig.ts";
import { inParallel, timed } from "../timing.ts";
import { dueTask, seedSessions } from "./seed.ts";
import { CONCURRENCY, STEP_RESULT, STEPS, TASK_TYPE } from "./task-load.ts";
import type { Drained, Job } from "./tasks-process.ts";

const MEMORY_BUDGET = 1.2;
/** With its default of a second, DBOS could start only `CONCURRENCY` tasks a second. */
const DBOS_POLL_MS = 10;
const ENQUEUERS = 8;

export interface TaskQueue {
  name: string;
  measure(tasks: number): Promise<Figure[]>;
}

function rateFigure(scenario: string, tasks: number, ms: number, stepsRun: number): Figure {
  if (stepsRun !== tasks * STEPS.length)
    throw new BenchError(`${scenario} ran ${stepsRun} steps for ${tasks} tasks.`);
  return {
    what: `Tasks a second, of ${formatCount(tasks)} with three steps`,
    scenario,
    value: (1000 * tasks) / ms,
    note: `${(ms / 1000).toFixed(1)} s`,
  };
}

function throughBelay(tasks: number): Promise<Figure[]> {
  return withRig(async ({ url, apiKey, endpoint }) => {
    await seedSessions({ endpoint, tableName: "belay" }, tasks, (index) =>
      dueTask(TASK_TYPE, `task-${index}`),
    );
    const job = JSON.stringify({ url, apiKey, tasks } satisfies Job);
    const program = await bundled("agents/tasks-process.ts");
    const worker = fork(program, [job], { execArgv: ["--expose-gc"] });
    const { ms, stepsRun, heldBytes } = await nextMessage<Drained>(worker);
    // Code is still being compiled at the first sample, and the worker is emptying at the last.
    const [early, late] = [heldBytes[1], heldBytes[8]] as [number, number];
    const memory: Figure = {
      what: "The worker's memory after nine tenths of the tasks, in times after two tenths",
      scenario: "Belay",
      value: late / early,
      budget: MEMORY_BUDGET,
      note: `MB at each tenth: ${heldBytes.map((bytes) => (bytes / 1e6).toFixed(1)).join(", ")}`,
    };
    return [memory, rateFigure("Belay", tasks, ms, stepsRun)];
  });
}

async function throughDbos(tasks: number): Promise<Figure[]> {
  let stepsRun = 0;
  let open = (): void => {};
  // Holds the first tasks until all are enqueued, which is timed on neither side.
  const gate = new Promise<void>((resolve) => {
    open = resolve;
  });
  async function step(): Promise<string> {
    stepsRun++;
    return STEP_RESULT;
  }
  const register = (dbos: Dbos): (() => Promise<void>) =>
    dbos.registerWorkflow(
      async () => {
        await gate;
        for (const name of STEPS) await dbos.runStep(step, { name });
      },
      { name: TASK_TYPE },
    );
  const ms = await withDbos(register, async (dbos, workflow) => {
    const options = { workerConcurrency: CONCURRENCY, minPollingIntervalMs: DBOS_POLL_MS };
    await dbos.registerQueue(TASK_TYPE, options);
    await inParallel(ENQUEUERS, async (first) => {
      for (let index = first; index < tasks; index += ENQUEUERS)
        await dbos.startWorkflow(workflow, { queueName: TASK_TYPE })();
    });
    return timed(async () => {
      open();
      while ((await dbos.listQueuedWorkflows({ limit: 1 })).length > 0)
        await sleep(stepsRun < (tasks - 10 * CONCURRENCY) * STEPS.length ? 250 : 20);
    });
  });
  if (ms !== undefined) return [rateFigure("DBOS", tasks, ms, stepsRun)];
  console.error(NO_POSTGRES);
  return [];
}

export const DRAINED: TaskQueue[] = [
  { name: "Belay", measure: throughBelay },
  { name: "DBOS", measure: throughDbos },
];

export async function taskThroughput(
  _deployment: unknown,
  _transcripts: unknown,
  queues: TaskQueue[],
  scale: number,
): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const { measure } of queues) figures.push(...(await measure(scaled(10_000, scale, 100))));
  return figures;
}

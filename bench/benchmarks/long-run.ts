// How the time and the memory of resuming `belay.run` grow with its recorded steps.

import { fork } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { serve } from "@hono/node-server";
import { BenchError } from "../bench-error.ts";
import type { Figure } from "../benchmark.ts";
import { bundled, nextMessage } from "../child.ts";
import type { Deployment } from "../deployment.ts";
import { sum } from "../meter.ts";
import type { Transcript } from "../transcripts/transcript.ts";
import type { Answer, Job, Reached } from "./long-run-process.ts";

const SHORT = 1_000;
const LONG = 10_000;
const BUDGET_RATIO = 12;
const ROUNDS = 5;
const LEASE_SECONDS = 3_600;

export interface Shape {
  name: string;
  isParallel: boolean;
}

export const SHAPES: Shape[] = [
  { name: "steps in sequence", isParallel: false },
  { name: "steps all at once", isParallel: true },
];

async function inNewProcess(deployment: Deployment, job: Job): Promise<Reached> {
  // The lease of the process before has to lapse.
  deployment.advanceClock((LEASE_SECONDS + 1) * 1000);
  const program = await bundled("benchmarks/long-run-process.ts");
  const child = fork(program, [JSON.stringify(job)], { execArgv: ["--expose-gc"] });
  const answer = await nextMessage<Answer>(child);
  if ("failure" in answer) throw new BenchError(`A run of ${job.steps} steps: ${answer.failure}`);
  if (answer.rightResults !== job.steps) {
    throw new BenchError(`Only ${answer.rightResults} of ${job.steps} steps gave their result.`);
  }
  return answer;
}

function median(resumes: Reached[], field: keyof Reached): number {
  const sorted = resumes.map((resume) => resume[field]).sort((a, b) => a - b);
  return sorted[sorted.length >> 1] as number;
}

function figuresOf(scenario: string, short: Reached[], long: Reached[]): Figure[] {
  const ratio = (what: string, field: keyof Reached, show: (value: number) => string): Figure => ({
    what: `${what} to resume ${LONG} recorded steps, in times that for ${SHORT}`,
    scenario,
    value: median(long, field) / median(short, field),
    budget: BUDGET_RATIO,
    note: `${show(median(long, field))} against ${show(median(short, field))}`,
  });
  return [
    ratio("Time", "ms", (ms) => `${ms.toFixed(0)} ms`),
    ratio("Memory held", "heldBytes", (bytes) => `${(bytes / 1e6).toFixed(2)} MB`),
    {
      what: "Recorded steps that ran again",
      scenario,
      value: sum([...short, ...long], ({ stepsRun }) => stepsRun),
      budget: 0,
      note: `in ${short.length + long.length} resumes`,
    },
  ];
}

async function measureShape(deployment: Deployment, url: string, shape: Shape): Promise<Figure[]> {
  const jobOf = (steps: number): Job => ({
    url,
    apiKey: deployment.apiKey,
    id: randomUUID(),
    steps,
    isParallel: shape.isParallel,
    leaseSeconds: LEASE_SECONDS,
  });
  const [shortJob, longJob] = [jobOf(SHORT), jobOf(LONG)];
  for (const job of [shortJob, longJob]) {
    const { stepsRun } = await inNewProcess(deployment, job);
    if (stepsRun !== job.steps) throw new BenchError(`${stepsRun} of ${job.steps} new steps ran.`);
  }
  const short: Reached[] = [];
  const long: Reached[] = [];
  // They take turns, so that a busy moment falls on both.
  for (let round = 0; round < ROUNDS; round++) {
    short.push(await inNewProcess(deployment, shortJob));
    long.push(await inNewProcess(deployment, longJob));
  }
  return figuresOf(shape.name, short, long);
}

export async function longRunResume(
  deployment: Deployment,
  _transcripts: Transcript[],
  shapes: Shape[],
): Promise<Figure[]> {
  const instance = deployment.startInstance();
  const server = serve({
    fetch: instance.fetch,
    hostname: "127.0.0.1",
    port: 0,
    overrideGlobalObjects: false,
  });
  try {
    await once(server, "listening");
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const figures: Figure[] = [];
    for (const shape of shapes) figures.push(...(await measureShape(deployment, url, shape)));
    return figures;
  } finally {
    server.close();
    instance.close();
  }
}

import type { Deployment } from "./deployment.ts";
import { percentile } from "./timing.ts";
import type { Transcript } from "./transcripts/transcript.ts";

export interface Figure {
  what: string;
  scenario: string;
  value: number;
  /** The most that `value` may be. Without it, the figure is only reported. */
  budget?: number | undefined;
  note?: string;
}

export interface Benchmark<Scenario = { name: string }> {
  name: string;
  /** The scenarios that it can measure. */
  scenarios: Scenario[];
  measure(
    deployment: Deployment,
    transcripts: Transcript[],
    scenarios: Scenario[],
    /** The share of their full sizes at which the benchmarks of agents run. */
    scale: number,
  ): Promise<Figure[]>;
}

/** Lets benchmarks with different kinds of scenario stand in one list. */
export function listed<Scenario extends { name: string }>(own: Benchmark<Scenario>): Benchmark {
  return {
    ...own,
    measure(deployment, transcripts, chosen, scale) {
      const scenarios = own.scenarios.filter((scenario) => chosen.includes(scenario));
      return own.measure(deployment, transcripts, scenarios, scale);
    },
  };
}

export function scaled(size: number, scale: number, least: number): number {
  return Math.max(least, Math.round(size * scale));
}

export type Budgets = [p50: number | undefined, p99: number | undefined];

export function percentiles(
  what: string,
  name: string,
  times: number[],
  budgets: Budgets,
): Figure[] {
  return [50, 99].map((share, index) => ({
    what,
    scenario: `${name}, p${share}`,
    value: Math.round(percentile(times, share / 100)),
    budget: budgets[index],
    note:
      share === 50 ? `of ${times.length}` : `the longest took ${Math.round(Math.max(...times))}`,
  }));
}

export function verdictOf({ value, budget }: Figure): "ok" | "MISS" | "" {
  if (budget === undefined) return "";
  return value <= budget ? "ok" : "MISS";
}

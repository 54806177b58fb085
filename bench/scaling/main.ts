// How a server's time and memory grow with ten times the input.

import { cpus, loadavg } from "node:os";
import { startEngine } from "@belay/cli";
import { BenchError } from "../bench-error.ts";
import { measureHistory } from "./histories.ts";
import { measureRefusals } from "./refusals.ts";
import { check, withServer } from "./server.ts";
import { measureSize } from "./sizes.ts";
import { type Comparison, comparisonTable, costTable } from "./tables.ts";
import { values } from "./values.ts";

async function sizes(endpoint: string): Promise<string> {
  const comparisons: Comparison[] = [];
  for (const variant of ["varied", "repetitive"] as const) {
    const small = await measureSize(endpoint, variant, 1e6);
    comparisons.push({ variant, small, large: await measureSize(endpoint, variant, 1e7) });
  }
  return comparisonTable("1 MB → 10 MB", comparisons);
}

async function histories(endpoint: string): Promise<string> {
  const comparisons: Comparison[] = [];
  for (const variant of ["steady", "growing"] as const) {
    const small = await measureHistory(endpoint, variant, 1000);
    comparisons.push({ variant, small, large: await measureHistory(endpoint, variant, 10_000) });
  }
  return comparisonTable("1,000 → 10,000 checkpoints", comparisons);
}

async function refusals(endpoint: string): Promise<string> {
  return costTable("Refusal", await measureRefusals(endpoint));
}

const PARTS = new Map(Object.entries({ sizes, values, histories, refusals }));

async function main(names: string[]): Promise<void> {
  check(process.platform === "linux", "This benchmark reads /proc, so it needs Linux.");
  const isKnown = names.every((name) => PARTS.has(name));
  check(isKnown, `Name any of ${[...PARTS.keys()].join(", ")}, or none for all.`);
  const { endpoint, stop } = await startEngine();
  try {
    const idle = await withServer(endpoint, (server) => server.measure(async () => {}));
    for (const [name, part] of PARTS) {
      if (names.length === 0 || names.includes(name)) console.log(`${await part(endpoint)}\n`);
    }
    console.log(
      `Measured on ${cpus().length} cores of ${cpus()[0]?.model} with Node ${process.versions.node}, ` +
        `in ${Math.round(process.uptime())} s, at a load average of ${loadavg()[1]?.toFixed(1)}. ` +
        `An idle server takes ${Math.round(idle.peakMb)} MB.`,
    );
  } finally {
    await stop();
  }
}

await main(process.argv.slice(2)).catch((error: unknown) => {
  if (!(error instanceof BenchError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
});

// The time to import a Lambda bundle in a new process, which is what a cold start waits for.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Rig } from "../rig.ts";
import { type Comparison, compare } from "../timing.ts";

const LOADER = `
  globalThis.awslambda = { streamifyResponse: (handler) => handler };
  const start = performance.now();
  const { handler } = await import(process.argv[1]);
  if (typeof handler !== "function") throw new Error("The bundle has no handler.");
  console.log(String(performance.now() - start));
`;

export async function bundleLoad(rig: Rig): Promise<Comparison> {
  const env = { ...rig.environment("belay"), BELAY_ADMIN_KEY: "a".repeat(40) };
  async function load(file: string): Promise<number> {
    const args = ["--input-type=module", "--eval", LOADER, file];
    return Number((await promisify(execFile)(process.execPath, args, { env })).stdout);
  }
  const ours = await rig.bundle("functions/api.ts");
  const theirs = await rig.bundle("bench/speed/baseline/lambda.ts");
  return compare(
    30,
    () => load(ours),
    () => load(theirs),
  );
}

import { fork } from "node:child_process";
import { bundled, nextMessage } from "../child.ts";
import type { Channel } from "./graph.ts";
import type { BenchStore } from "./store.ts";

const ROUNDS = 5;

export type Resumed = { ms: number; messages: number } | { failure: string };

export interface Resumes {
  warm: number[];
  /** With the server's caches emptied, for a store that can do that. */
  cold: number[];
  failure?: string;
}

/** Each in a new process. The stores take turns, so that a busy moment falls on all of them. */
export async function measureResumes(
  stores: BenchStore[],
  channel: Channel,
  steps: number,
): Promise<Map<BenchStore, Resumes>> {
  const program = await bundled("langgraph/resume-process.ts");
  const all = new Map(
    stores.map((store): [BenchStore, Resumes] => [store, { warm: [], cold: [] }]),
  );
  for (let round = 0; round < ROUNDS; round++) {
    for (const [{ location, chill }, resumes] of all) {
      for (const cache of chill ? (["warm", "cold"] as const) : (["warm"] as const)) {
        if (resumes.failure) break;
        if (cache === "cold") await chill?.();
        const child = fork(program, [JSON.stringify({ location, channel })], { execArgv: [] });
        const resumed = await nextMessage<Resumed>(child);
        if ("failure" in resumed) resumes.failure = resumed.failure;
        else if (resumed.messages !== steps)
          resumes.failure = `it gave ${resumed.messages} of ${steps} messages`;
        else resumes[cache].push(resumed.ms);
      }
    }
  }
  return all;
}

// Requests a second and their latency through the SDK, for one client and for sixteen.

import type { SessionHandle } from "@belay/client";
import type { Rig } from "../rig.ts";
import { inParallel, percentile, timed } from "../timing.ts";
import { freshState } from "./material.ts";

const REQUESTS = 1600;

export async function latencyTable({ belay }: Rig): Promise<string> {
  const operations: Record<string, (handle: SessionHandle, index: number) => Promise<unknown>> = {
    "Save a checkpoint": (handle) => handle.checkpoint({ state: freshState() }),
    "Record a step result": (handle, index) => handle.recordStep(`step-${index}`, freshState()),
    "Read a session": ({ id }) => belay.sessions.get(id),
    "Read the latest checkpoint": ({ id }) => belay.checkpoints.get(id, "latest"),
  };
  const rows = ["| Request | Clients | A second | p50 | p99 |", "|---|---|---|---|---|"];
  for (const clients of [1, 16]) {
    const handles = await inParallel(clients, () => belay.start({ agentType: "bench" }));
    for (const [name, send] of Object.entries(operations)) {
      const times: number[] = [];
      const work = async (handle: SessionHandle): Promise<void> => {
        for (let index = 0; index < REQUESTS / clients; index++) {
          times.push(await timed(() => send(handle, index)));
        }
      };
      const rate = (1000 * REQUESTS) / (await timed(() => Promise.all(handles.map(work))));
      const [p50, p99] = [0.5, 0.99].map((share) => percentile(times, share).toFixed(1));
      rows.push(`| ${name} | ${clients} | ${rate.toFixed(0)} | ${p50} ms | ${p99} ms |`);
    }
  }
  return rows.join("\n");
}

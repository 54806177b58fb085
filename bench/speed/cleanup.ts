// How fast cleanup clears expired sessions that lie among as many live ones.

import { connectToEngine } from "@belay/cli";
import { ensureTables, Store } from "@belay/core";
import { RawJson } from "@belay/protocol";
import { BenchError } from "../bench-error.ts";
import { type Call, meter } from "../meter.ts";
import type { Rig } from "../rig.ts";
import { inParallel, timed } from "../timing.ts";
import { freshState } from "./material.ts";

const EXPIRED = 10_000;
const WRITERS = 16;
const HOUR_MS = 3_600_000;

export async function cleanupTable({ endpoint }: Rig): Promise<string> {
  let now = Date.parse("2030-01-01T00:00:00Z");
  const client = connectToEngine(endpoint);
  await ensureTables(client, { tableName: "cleanup" });
  let calls: Call[] = [];
  meter(client, (call) => calls.push(call));
  const store = new Store({ client, tableName: "cleanup", now: () => now });
  const caller = { organizationId: "example-company", keyId: "bench" };

  await inParallel(WRITERS, async (writer) => {
    for (let index = writer; index < 2 * EXPIRED; index += WRITERS) {
      const tenant = await store.tenant(caller);
      const id = `session-${index}`;
      await tenant.createSession({ id, agentType: "bench", ttlSeconds: index % 2 ? 60 : 86_400 });
      const stateSnapshot = RawJson.from(JSON.stringify(freshState()));
      await tenant.saveCheckpoint(id, { expectedVersion: 1, stateSnapshot });
    }
  });

  const rows = ["| Pass | Time | Sessions a second | Calls a session |", "|---|---|---|---|"];
  let deleted = 0;
  for (const pass of ["Deleting", "The second purge"]) {
    now += HOUR_MS;
    calls = [];
    const ms = await timed(async () => {
      for (let isDone = false; !isDone; ) {
        const report = await store.admin().cleanup();
        deleted += report.sessionsDeleted;
        isDone = report.done;
      }
    });
    if (deleted !== EXPIRED) throw new BenchError(`Cleanup deleted ${deleted} sessions.`);
    const [rate, each] = [(1000 * EXPIRED) / ms, calls.length / EXPIRED];
    rows.push(
      `| ${pass} | ${(ms / 1000).toFixed(0)} s | ${rate.toFixed(0)} | ${each.toFixed(1)} |`,
    );
  }
  client.destroy();
  return rows.join("\n");
}

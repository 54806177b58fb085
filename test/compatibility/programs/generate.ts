// Makes a release's fixture of what the SDK leaves half done:
// npx tsx test/compatibility/programs/generate.ts <release> [sdk | agents]

import { startEngine } from "@belay/cli";
import { memoryTable, sessionTable } from "../../../packages/core/src/table/schema.ts";
import { ADMIN_KEY, deploymentOn, START } from "../stored/deployment.ts";
import { dumpTables } from "../stored/dump.ts";
import { requireNewRelease, writeDeployment } from "../stored/fixture.ts";
import { HALF_DONE } from "./leave.ts";
import { workerOn } from "./worker.ts";

const settings = { embeddingDimensions: 4 };

const [release, kind = "sdk"] = process.argv.slice(2);
if (!Object.hasOwn(HALF_DONE, kind)) throw new Error("The kind of fixture is sdk or agents.");
requireNewRelease(release, kind);
process.env.AWS_EC2_METADATA_DISABLED = "true";
// A stored error keeps its stack, whose frames would name the paths of this checkout.
Error.stackTraceLimit = 0;

const engine = await startEngine();
const deployment = deploymentOn(engine.endpoint, { now: START, settings });
try {
  await deployment.start();
  const { key } = await deployment.as(ADMIN_KEY)("POST /v1/admin/keys", { organizationId: "acme" });
  const programs = {};
  for (const [id, { leave, stopAt, failAt }] of Object.entries(HALF_DONE[kind])) {
    const worker = workerOn(deployment, key, id, { stopAt, failAt });
    await leave(worker);
    const cutShort = stopAt && { effect: stopAt, idempotencyKey: worker.idempotencyKeys[stopAt] };
    programs[id] = { effects: worker.effects, cutShort };
  }
  const rows = await dumpTables(deployment);
  writeDeployment(kind, release, {
    now: deployment.now,
    settings,
    definitions: { sessions: sessionTable(), memory: memoryTable(settings.embeddingDimensions) },
    key,
    programs,
    rows,
  });
  console.log(`Wrote the ${kind} fixture of ${release}: ${rows.length} items.`);
} finally {
  deployment.client.destroy();
  await engine.stop();
}

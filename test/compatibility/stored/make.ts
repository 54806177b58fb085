// What today's code would leave as a release's fixture.

import { memoryTable, sessionTable } from "../../../packages/core/src/table/schema.ts";
import { deploymentOn, START } from "./deployment.ts";
import { dumpTables } from "./dump.ts";
import { populate } from "./populate.ts";
import { recordExchanges } from "./record.ts";

const settings = {
  embeddingDimensions: 4,
  rateLimit: { requests: 10_000, windowSeconds: 60 },
  maxViewers: 1,
};

export async function makeFixture(endpoint) {
  const deployment = deploymentOn(endpoint, { now: START, settings });
  await deployment.start();
  try {
    const { repeats, ...made } = await populate(deployment);
    const rows = await dumpTables(deployment);
    await deployment.start();
    return {
      now: deployment.now,
      settings,
      definitions: { sessions: sessionTable(), memory: memoryTable(settings.embeddingDimensions) },
      ...made,
      rows,
      files: [...deployment.archive.stored].map(([name, bytes]) => [
        name,
        bytes.toString("base64"),
      ]),
      exchanges: await recordExchanges(deployment, { ...made, repeats }),
    };
  } finally {
    await deployment.remove();
  }
}

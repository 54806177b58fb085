import { onTestFinished } from "vitest";
import { engineEndpoint } from "../../support/engine.ts";
import { deploymentOn } from "./deployment.ts";
import { loadTables } from "./dump.ts";

/** Today's server on a fixture's tables, until the test ends. */
export async function openFixture(fixture) {
  const deployment = deploymentOn(engineEndpoint(), fixture);
  await loadTables(deployment, fixture.definitions, fixture.rows);
  onTestFinished(deployment.remove);
  await deployment.start();
  return deployment;
}

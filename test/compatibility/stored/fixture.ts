// The files of one release's fixture: `stored` for the server's data, `sdk` for that of runs and
// adapters, and `agents` for that of defined agents.

import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const RELEASED = fileURLToPath(new URL("../released", import.meta.url));

export const storedReleases = (kind = "stored") => readdirSync(join(RELEASED, kind));

const read = (kind, release, name) => readFileSync(join(RELEASED, kind, release, name), "utf8");
const toLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join("");
const fromLines = (text) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

export function readDeployment(kind, release) {
  return {
    ...JSON.parse(read(kind, release, "deployment.json")),
    rows: fromLines(read(kind, release, "items.ndjson")),
  };
}

export function readFixture(release) {
  return {
    ...readDeployment("stored", release),
    exchanges: fromLines(read("stored", release, "exchanges.ndjson")),
    exportFile: read("stored", release, "export.ndjson"),
  };
}

export function requireNewRelease(release, kind = "stored") {
  if (!/^\d+\.\d+\.\d+$/.test(release ?? "")) throw new Error("Name the release, as in 0.2.0.");
  if (!existsSync(join(RELEASED, kind, release))) return;
  throw new Error(
    `The fixture of ${release} exists, and stands for data that users hold. Name a new release.`,
  );
}

export function writeDeployment(kind, release, { rows, ...deployment }, otherFiles = {}) {
  requireNewRelease(release, kind);
  const directory = join(RELEASED, kind, release);
  mkdirSync(directory, { recursive: true });
  const files = {
    "deployment.json": `${JSON.stringify(deployment, null, 2)}\n`,
    "items.ndjson": toLines(rows),
    ...otherFiles,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
}

export function writeFixture(release, { exchanges, exportFile, ...deployment }) {
  writeDeployment("stored", release, deployment, {
    "exchanges.ndjson": toLines(exchanges),
    "export.ndjson": exportFile,
  });
}

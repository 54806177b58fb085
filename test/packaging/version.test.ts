import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { openApiDocument } from "../../packages/api/src/openapi.ts";

const read = (path) => readFileSync(path, "utf8");
const versionOf = (directory) => JSON.parse(read(`./${directory}/package.json`)).version;
const version = versionOf("");

test("every manifest, the lock file and the OpenAPI document state one version", () => {
  const lock = JSON.parse(read("package-lock.json"));
  const own = Object.keys(lock.packages).filter((path) => !path.includes("node_modules"));
  expect(own).toContain("packages/client");
  for (const path of own)
    expect([versionOf(path), lock.packages[path].version], path).toEqual([version, version]);
  expect(lock.version).toBe(version);
  expect(openApiDocument({})).toMatchObject({ info: { version } });
});

test("the manual names the tarballs of that version", () => {
  expect(read("docs/start/installing.md").match(/[\w.-]+\.tgz/g)).toEqual([
    `belay-${version}.tgz`,
    `belay-client-${version}.tgz`,
  ]);
});

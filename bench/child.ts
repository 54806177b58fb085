import { type ChildProcess, fork } from "node:child_process";
import { rmSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { BenchError } from "./bench-error.ts";

/** Here and in `bundled`, `file` is from this folder. */
export function startChild(file: string, argument: string): ChildProcess {
  return fork(new URL(file, import.meta.url), [argument], { execArgv: ["--import", "tsx"] });
}

const bundles = new Set<string>();

/** For a program that is started many times: one file loads far sooner than its sources. */
export async function bundled(file: string): Promise<string> {
  const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
  // Under the peers' node_modules, so that what it requires while running is found.
  const outfile = pathOf(`peers/node_modules/.cache/${basename(file)}.${process.pid}.mjs`);
  if (bundles.has(outfile)) return outfile;
  await build({
    entryPoints: [pathOf(file)],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    keepNames: true,
    external: ["pg-native"],
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
  });
  bundles.add(outfile);
  process.once("exit", () => rmSync(outfile, { force: true }));
  return outfile;
}

export function nextMessage<Message>(child: ChildProcess): Promise<Message> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => reject(new BenchError("A child process ended without an answer."));
    child.once("close", onClose).once("message", (message) => {
      child.off("close", onClose);
      resolve(message as Message);
    });
  });
}

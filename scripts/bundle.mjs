import { randomUUID } from "node:crypto";
import { mkdir, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { otherClaimant } from "./claims.mjs";
import { consoleFiles } from "./console.mjs";
import { ROOT } from "./root.mjs";

/** A command that started just before a rebuild must still find the chunks of its own build. */
const OLD_CHUNK_GRACE_MS = 60_000;

// CommonJS dependencies call `require` for Node's own modules, and an ES module has none.
const REQUIRE_SHIM =
  'import { createRequire as createBundleRequire } from "node:module";\n' +
  "const require = createBundleRequire(import.meta.url);";

/**
 * Bundles the command as `belay.js`, with a chunk for each part that it imports late, and the
 * console. It is quick enough to run every time, so a build is never stale. Several can run at once.
 * @param {string} [directory]
 * @returns {Promise<void>}
 */
export async function bundle(directory = join(ROOT, "dist")) {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: { belay: "packages/cli/src/main.ts" },
    outdir: directory,
    chunkNames: "chunks/[name]-[hash]",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    mainFields: ["module", "main"],
    // It has a native part and a loader thread, so it is installed beside the command.
    external: ["tsx"],
    banner: { js: REQUIRE_SHIM },
    logLevel: "silent",
    write: false,
  });

  const entry = join(directory, "belay.js");
  const chunks = join(directory, "chunks");
  await mkdir(chunks, { recursive: true });
  await mkdir(join(directory, "console"), { recursive: true });
  // Chunks are named by their content and go first, so any entry point on disk finds its own.
  for (const file of [...outputFiles, ...(await consoleFiles(join(directory, "console")))]) {
    if (file.path !== entry) await replaceFile(file.path, file.contents, 0o644);
  }
  for (const file of outputFiles) {
    if (file.path === entry) await replaceFile(entry, file.contents, 0o755);
  }
  // A running `npm start` may yet load a chunk of the build that it began with.
  if (!otherClaimant(join(directory, ".serving"))) await removeOldChunks(chunks);
}

/**
 * @param {string} path
 * @param {Uint8Array} contents
 * @param {number} mode
 */
async function replaceFile(path, contents, mode) {
  const draft = `${path}.${randomUUID()}.tmp`;
  await writeFile(draft, contents, { mode });
  await rename(draft, path);
}

/**
 * Every build rewrites the chunks that it uses, so an old one belongs to none.
 * @param {string} directory
 */
async function removeOldChunks(directory) {
  for (const name of await readdir(directory)) {
    const path = join(directory, name);
    const stats = await stat(path).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > OLD_CHUNK_GRACE_MS) await rm(path, { force: true });
  }
}

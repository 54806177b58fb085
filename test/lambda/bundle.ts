import { createCipheriv, randomBytes } from "node:crypto";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { BUNDLING, CONSOLE_FILES } from "../../infra/bundling.ts";

/**
 * Fills `directory` with what SST's archive of a function holds, and returns the variables that
 * SST sets. Its own bundler runs only in a deployment, so its defaults are repeated here.
 */
export async function bundleFunction(name, directory, links) {
  await build({
    entryPoints: [fileURLToPath(new URL(`../../functions/${name}.ts`, import.meta.url))],
    outdir: directory,
    entryNames: "bundle",
    outExtension: { ".js": ".mjs" },
    bundle: true,
    platform: "node",
    keepNames: true,
    banner: {
      js: `import { createRequire as makeRequire } from "node:module";
           const require = makeRequire(import.meta.url);`,
    },
    format: BUNDLING.format,
    minify: BUNDLING.minify,
    splitting: BUNDLING.splitting,
    ...BUNDLING.esbuild,
  });

  cpSync(
    new URL(`../../${CONSOLE_FILES.from}`, import.meta.url),
    join(directory, CONSOLE_FILES.to),
    {
      recursive: true,
      // Another test may be rebuilding it.
      filter: (path) => !path.endsWith(".tmp"),
    },
  );

  const key = randomBytes(32);
  const cipher = createCipheriv("aes-256-gcm", key, Buffer.alloc(12));
  const sealed = [cipher.update(JSON.stringify(links)), cipher.final(), cipher.getAuthTag()];
  writeFileSync(join(directory, "resource.enc"), Buffer.concat(sealed));
  return {
    SST_KEY: key.toString("base64"),
    SST_KEY_FILE: "resource.enc",
    SST_RESOURCE_App: JSON.stringify({ name: "belay", stage: "test" }),
  };
}

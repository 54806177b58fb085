import { once } from "node:events";
import { mkdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { BUILT_COMMAND } from "../support/server-process.ts";
import { openShell, shellWithServer } from "./shell.ts";

test("settings come from flags, the environment, a config file, then the data directory", async () => {
  const { server, cwd, ok, fails, json, write } = await shellWithServer();
  const shown = await ok("belay config");
  expect(shown).toContain(server.url);
  expect(shown).toMatch(/apiKey +\*{4}.{4} +\.belay\/api-key/);
  expect(shown).not.toContain(server.apiKey);
  expect(shown).not.toContain(server.adminKey);

  mkdirSync(join(cwd, ".config/belay"), { recursive: true });
  write(".config/belay/config.json", '{"apiKey":"f","adminKey":"f","organizationId":"f"}');
  const line = "BELAY_API_KEY=e BELAY_ORGANIZATION_ID=e belay config --organization-id flag";
  expect(await json(line)).toMatchObject({
    organizationId: { value: "flag", source: "--organization-id" },
    apiKey: { value: "****", source: "BELAY_API_KEY" },
    adminKey: { source: join(cwd, ".config/belay/config.json") },
    url: { value: server.url, source: ".belay/url" },
  });

  write("other.json", JSON.stringify({ url: server.url }));
  await ok("belay keys list --config other.json");
  write("other.json", JSON.stringify({ url: server.url.replace("127.0.0.1", "localhost") }));
  expect(await fails("belay sessions list --config other.json", 5)).toContain("no key for");
  expect(await fails("belay keys list --config other.json", 5)).toContain("BELAY_ADMIN_KEY");
  write("other.json", '{"apikey": "k"}');
  expect(await fails("belay config --config other.json", 1)).toContain('"apikey" is not one of');

  await server.kill();
  expect(await fails("belay sessions list", 6)).toMatch(/ECONNREFUSED.*\.belay\/url.*belay serve/s);
});

test("the key in the console's link is never printed with the address", async () => {
  const { server, ok, fails } = await shellWithServer();
  const link = /http\S+#key=\S+/.exec(server.output())[0];
  expect(link).toContain(server.apiKey);
  await ok(`belay sessions list --url '${link}'`);
  const said = [
    await ok(`BELAY_URL='${link}' belay config`),
    await fails(`belay sessions list --url '${link}' --data-dir none`, 5),
    await fails(`belay doctor '${link}' --data-dir none >&2`, 1),
  ];
  for (const text of said) {
    expect(text).toContain(server.url);
    expect(text).not.toContain(server.apiKey);
  }
});

test("no server, or a silent one, gets advice", async () => {
  const { fails } = openShell();
  expect(await fails("belay sessions list", 6)).toContain("belay serve");

  const silent = createServer((socket) => socket.resume()).listen(0, "127.0.0.1");
  onTestFinished(() => void silent.close());
  await once(silent, "listening");
  const to = `--url http://127.0.0.1:${silent.address().port} --api-key k --connect-timeout 1`;
  expect(await fails(`belay sessions list ${to}`, 6)).toContain("did not answer within 1000 ms");
});

test("the command starts without the AWS SDK", () => {
  const loaded = new Set([BUILT_COMMAND]);
  for (const path of loaded) {
    const code = readFileSync(path, "utf8");
    expect(code.includes("node_modules/@aws-sdk/"), path).toBe(false);
    for (const [, chunk] of code.matchAll(/(?:from|^import) "(\.\.?\/[^"]+)"/gm)) {
      loaded.add(join(dirname(path), chunk));
    }
  }
});

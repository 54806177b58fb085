import { join } from "node:path";
import { Belay } from "@belay/client";
import { expect, onTestFinished } from "vitest";
import { seriousFindings, sharedBrowser } from "../support/chromium.ts";
import { startServer } from "../support/server-process.ts";

export { browserTest } from "../support/chromium.ts";

export const HOSTILE = '<img src=x onerror="window.isHit=1">';
const PICTURES = process.env.BELAY_TEST_SCREENSHOTS;
const LOOKS = [["dark", 375], ...(PICTURES ? [["dark", 1280]] : []), ["light", 1280]];

/** The page fits, satisfies axe and has made no element of stored text, in each look. It is left wide. */
async function inspect(page, name) {
  for (const [colorScheme, width] of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 860 });
    const path = PICTURES && join(PICTURES, `${name}-${colorScheme}-${width}.png`);
    if (path) await page.screenshot({ path, fullPage: width < 1280 });
    const found = await page.evaluate(
      "[document.documentElement.scrollWidth, document.querySelector('main img'), window.isHit]",
    );
    expect([await seriousFindings(page), ...found], name).toEqual([[], width, null, undefined]);
  }
}

/** A real server, and a page on it. The test fails if the page throws or reaches for another host. */
export async function openConsole(contextOptions = {}, serverOptions = {}) {
  const [server, browser] = await Promise.all([startServer(serverOptions), sharedBrowser()]);
  const context = await browser.newContext({ baseURL: server.url, ...contextOptions });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const requests = [];
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => requests.push(request.url()));
  onTestFinished(async () => {
    await context.close();
    expect([
      faults,
      requests.filter((url) => /^http/.test(url) && !url.startsWith(`${server.url}/`)),
    ]).toEqual([[], []]);
  });

  const button = (name) => page.getByRole("button", { name, exact: true });
  return {
    server,
    page,
    requests,
    button,
    belay: new Belay({ url: server.url, apiKey: server.apiKey }),
    admin: new Belay({ url: server.url, apiKey: server.adminKey }).admin,
    visit: (path, key = server.apiKey) => page.goto(`${join("/console", path)}#key=${key}`),
    see: (text) => page.getByText(text).first().waitFor(),
    /** Presses the button, fills in its dialog, and confirms. */
    async act(name, fill = async (_dialog) => {}) {
      await button(name).first().click();
      const dialog = page.getByRole("dialog");
      await fill(dialog);
      await dialog.getByRole("button", { name, exact: true }).click();
    },
    inspect: (name) => inspect(page, name),
    seriousFindings: () => seriousFindings(page),
  };
}

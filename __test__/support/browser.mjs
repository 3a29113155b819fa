import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

/** Starts Chromium, and stops it after the test `t`. */
export async function startBrowser(t) {
  const executablePath =
    process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const off = ["gpu", "quic", "background-networking", "component-update", "sync"];
  const browser = await chromium.launch({ executablePath, args: off.map((what) => `--disable-${what}`) });
  t.after(() => browser.close());
  return browser;
}

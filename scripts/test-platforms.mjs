// Tests the release binaries for Linux, on x64 Debian. Fetches and builds what it needs.
//   --only NAME  one of the runs below; may be repeated
//   FILE...      these test files instead of the whole suite
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { findServer } from "./find-server.mjs";
import { needSystemPackage } from "./packaging/cache.mjs";
import { linuxAddon } from "./packaging/cross.mjs";
import { ROOT } from "./packaging/platforms.mjs";
import { main, npm, run, succeeds } from "./packaging/run.mjs";
import { needPostgres } from "./postgres.mjs";
import { glibcNode, muslNodeFor, x64Runtime } from "./packaging/runtimes.mjs";

const PANIC_TEST = "__test__/panic.test.mjs";

/**
 * @param {string} node
 * @param {string[]} files
 * @param {NodeJS.ProcessEnv} [env]
 */
function passes(node, files, env) {
  if (files.length === 0) throw new Error("There is no test file to run.");
  const args = ["--test", "--test-reporter=spec", "--test-concurrency=1", ...files];
  return succeeds(node, args, { cwd: ROOT, env: { ...process.env, ...env }, stdio: "inherit" });
}

/**
 * @param {22 | 24} major
 * @param {string[]} files
 */
function onGlibc(major, files) {
  console.log(`Leaving out ${PANIC_TEST}, which \`npm test\` runs on glibc.`);
  const rest = files.filter((file) => !file.endsWith("panic.test.mjs"));
  return passes(glibcNode(major), rest, { NAPI_RS_NATIVE_LIBRARY_PATH: linuxAddon("linux-x64-gnu") });
}

/** Hundreds of worker threads, on the oldest and the newest Node that we support, with each C library. */
function workers() {
  const results = /** @type {const} */ ([20, 24]).flatMap((major) =>
    Object.entries({ gnu: glibcNode(major), musl: muslNodeFor("x86_64", major) }).map(([libc, node]) => {
      console.log(`\n-- Node ${major}, ${libc}`);
      const env = { NAPI_RS_NATIVE_LIBRARY_PATH: linuxAddon(`linux-x64-${libc}`), WORKERS: "200" };
      return passes(node, ["__test__/workers.test.mjs"], env);
    }),
  );
  return results.every(Boolean);
}

/** @type {Record<string, (files: string[]) => boolean>} */
const RUNS = {
  tarballs: () => passes(process.execPath, ["__test__/install-platforms.slow.mjs"]),
  "musl-node24": (files) => {
    const { node, addon } = x64Runtime("musl");
    const panics = files.some((file) => file.endsWith("panic.test.mjs"));
    const TEST_PANICS_ADDON = panics ? linuxAddon("linux-x64-musl", ["--features=test-panics"]) : undefined;
    return passes(node, files, { NAPI_RS_NATIVE_LIBRARY_PATH: addon, TEST_PANICS_ADDON });
  },
  "glibc-node22": (files) => onGlibc(22, files),
  "glibc-node24": (files) => onGlibc(24, files),
  workers,
};

/** All but the tests that use installed binaries, which npm chooses for the system and not for the process. */
function suite() {
  const names = readdirSync(join(ROOT, "__test__")).filter((name) => name.endsWith(".test.mjs"));
  return names.filter((name) => !/^(install|guide|vitest)/.test(name)).map((name) => `__test__/${name}`);
}

main(() => {
  const { values, positionals } = parseArgs({
    options: { only: { type: "string", multiple: true } },
    allowPositionals: true,
  });
  const names = values.only ?? Object.keys(RUNS);
  if (!names.every((name) => name in RUNS)) throw new Error(`--only takes ${Object.keys(RUNS).join(", ")}.`);
  if (platformName() !== "linux-x64-gnu") throw new Error("The platform tests run on x64 Debian.");
  if (!existsSync(join(ROOT, "node_modules"))) run(...npm(["ci"]), { cwd: ROOT });
  if (!findServer()) needSystemPackage("redis-server", ["redis-server", "--version"]);
  needPostgres();
  needSystemPackage("openssl", ["openssl", "version"]);

  const files = positionals.length > 0 ? positionals : suite();
  const summary = names.map((name) => {
    console.log(`\n== ${name}`);
    const began = Date.now();
    const ok = RUNS[name](files);
    if (!ok) process.exitCode = 1;
    return `${name}: ${ok ? "passed" : "FAILED"} in ${Math.round((Date.now() - began) / 1000)} s`;
  });
  console.log(`\n${summary.join("\n")}`);
});

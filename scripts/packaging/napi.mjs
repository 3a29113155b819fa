// Runs the napi CLI, which builds the addon and its types.
import { copyFileSync, existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./platforms.mjs";
import { npm, run } from "./run.mjs";

const CLI = join(ROOT, "node_modules/@napi-rs/cli/dist/cli.js");

/** So that `npm start` and `npm test` work in a fresh clone. */
export function needDevDependencies() {
  if (existsSync(CLI)) return;
  const flags = ["--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  run(...npm(["ci", "--prefix", ROOT, ...flags]), { cwd: ROOT, stdio: ["ignore", 2, 2] });
}

/**
 * Builds `formbricks-audit-log.<platform>.node`. The loader is ours, so none is generated.
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} [env]
 */
export function napiBuild(args, env) {
  needDevDependencies();
  const ours = ["--platform", "--no-js", "--dts", "lib/addon/binding.d.ts"];
  run(process.execPath, [CLI, "build", ...ours, ...args], { cwd: ROOT, env, stdio: ["ignore", 2, 2] });
}

/**
 * @param {string} library
 * @param {string} addon
 */
export function placeAddon(library, addon) {
  // Writing over a library in place would crash every process that has it loaded.
  const temporary = `${addon}.${process.pid}`;
  copyFileSync(library, temporary);
  renameSync(temporary, addon);
}

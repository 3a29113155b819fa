// Turns the crate into an addon.
import { copyFileSync, renameSync } from "node:fs";
import { ROOT } from "./platforms.mjs";
import { run } from "./run.mjs";

/** Cargo silently skips link-time optimisation when it also builds the crate's rlib. */
export const RELEASE = ["rustc", "--release", "--crate-type", "cdylib"];
export const DEBUG = ["rustc", "--crate-type", "cdylib"];

/**
 * @param {object} build
 * @param {string} build.platform
 * @param {string} build.addon Where the result goes.
 * @param {string[]} build.args The subcommand and its arguments.
 * @param {string} [build.cargo]
 * @param {NodeJS.ProcessEnv} [build.env]
 */
export function buildAddon({ platform, addon, args, cargo = "cargo", env }) {
  // A static musl library cannot be loaded. Windows is the reverse: its C runtime may not be installed.
  const crt = platform.endsWith("musl") ? "-crt-static" : platform.endsWith("msvc") && "+crt-static";
  const flags = crt && { RUSTFLAGS: `${process.env.RUSTFLAGS ?? ""} -C target-feature=${crt}` };
  const output = run(cargo, [...args, "--lib", "--message-format=json-render-diagnostics"], {
    cwd: ROOT,
    env: { ...env, ...flags },
  });

  /** @type {{ target?: { crate_types: string[] }, filenames?: string[] }[]} */
  const messages = output
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const library = messages
    .findLast((message) => message.target?.crate_types.includes("cdylib"))
    ?.filenames?.find((file) => /\.(so|dylib|dll)$/.test(file));
  if (!library) throw new Error("cargo built no dynamic library");
  placeAddon(library, addon);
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

// The platforms that get a binary. The `napi` field of package.json lists them, and npm/ is generated from it.
// Each also needs its lines in lib/addon/native.js.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { run, succeeds } from "./run.mjs";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The oldest glibc that the Linux binaries load on. */
export const GLIBC_FLOOR = "2.17";

export const PLATFORMS = readdirSync(join(ROOT, "npm"));
export const LINUX = PLATFORMS.filter((platform) => platform.startsWith("linux"));

/** @param {string} platform One of `LINUX`. */
export function linuxTarget(platform) {
  const [, cpu, libc] = platform.split("-");
  return `${cpu === "x64" ? "x86_64" : "aarch64"}-unknown-linux-${libc}`;
}

/** This machine's Rust target. The napi CLI always names it, so cargo shares its work only when told it too. */
export function hostTarget() {
  if (!succeeds("cargo", ["--version"]))
    throw new Error("Building from source needs Rust: https://rustup.rs");
  return run("rustc", ["--print", "host-tuple"], { cwd: ROOT }).trim();
}

/**
 * @param {string} platform
 * @param {string} folder By default the checkout, where lib/addon/native.js looks first.
 */
export function addonPath(platform, folder = ROOT) {
  return join(folder, `formbricks-audit-log.${platform}.node`);
}

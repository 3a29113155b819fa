// The platforms that get a binary. Each has a package under npm/, and a line in lib/addon/native.js.
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The oldest glibc that the Linux binaries load on. */
export const GLIBC_FLOOR = "2.17";

/** @type {Record<string, string>} Each platform's Rust target. */
export const TARGETS = {
  "linux-x64-gnu": "x86_64-unknown-linux-gnu",
  "linux-x64-musl": "x86_64-unknown-linux-musl",
  "linux-arm64-gnu": "aarch64-unknown-linux-gnu",
  "linux-arm64-musl": "aarch64-unknown-linux-musl",
  "darwin-arm64": "aarch64-apple-darwin",
  "darwin-x64": "x86_64-apple-darwin",
  "win32-x64-msvc": "x86_64-pc-windows-msvc",
};

export const LINUX = Object.keys(TARGETS).filter((platform) => platform.startsWith("linux"));

/**
 * @param {string} platform
 * @param {string} folder By default the checkout, where lib/addon/native.js looks first.
 */
export function addonPath(platform, folder = ROOT) {
  return join(folder, `formbricks-audit-log.${platform}.node`);
}

// Compiles for macOS and Windows on Linux, as a check. Releases for them are built on those systems.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./cache.mjs";
import { cleanCrate, toolchain } from "./cross.mjs";
import { ROOT } from "./platforms.mjs";
import { run } from "./run.mjs";

export const MACOS = "aarch64-apple-darwin";
/** Through MinGW's headers, which Zig has. The release's MSVC target needs Microsoft's. */
export const WINDOWS = "x86_64-pc-windows-gnullvm";

/**
 * What two dependencies expect of the real systems, and Zig lacks.
 * @param {string} folder
 */
function writeStandIns(folder) {
  // napi's build script links to Node for MinGW. Our addon looks Node's functions up when it is loaded.
  writeFileSync(join(folder, "libnode.dll"), "");
  writeFileSync(join(folder, "libnode.a"), "!<arch>\n");
  // mimalloc calls one function of Apple's SDK.
  mkdirSync(join(folder, "CommonCrypto"));
  writeFileSync(join(folder, "CommonCrypto/CommonCryptoError.h"), "enum { kCCSuccess };\n");
  writeFileSync(join(folder, "CommonCrypto/CommonRandom.h"), "int CCRandomGenerateBytes(void *, size_t);\n");
}

/**
 * Returns the folder that has the result.
 * @param {"check" | "build"} command
 * @param {string} target
 */
export function compileFor(command, target) {
  const standIns = cached("stand-ins-2", writeStandIns);
  const { args, env } = toolchain(target);
  cleanCrate(target, env);
  // The release profile shares its build scripts and macros with the Linux builds.
  run("cargo-zigbuild", [command, "--lib", "--release", "--target", target, ...args], {
    cwd: ROOT,
    env: {
      ...env,
      LIBNODE_PATH: standIns,
      CFLAGS_aarch64_apple_darwin: `-I${standIns}`,
      // Zig refuses __DATE__, which mimalloc uses.
      CFLAGS_x86_64_pc_windows_gnullvm: "-Wno-date-time",
    },
  });
  return join(env.CARGO_TARGET_DIR, target, "release");
}

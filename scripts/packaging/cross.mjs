// Builds for any platform from this one, with Zig as the C compiler and linker.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { CACHE, cached, condaPackage, needSystemPackage, unpackWheel } from "./cache.mjs";
import { checkElf } from "./elf.mjs";
import { fallbackRust } from "./fallback-rust.mjs";
import { napiBuild } from "./napi.mjs";
import { addonPath, GLIBC_FLOOR, linuxTarget, ROOT } from "./platforms.mjs";
import { run, succeeds } from "./run.mjs";

const ZIG = "0.15.2";
const ZIGBUILD = "0.24.1";

/**
 * The fallback unlocks unstable compiler features, so it is used only when asked for.
 * @param {string} target
 */
function rustFor(target) {
  if (process.env.FORMBRICKS_AUDIT_FALLBACK_RUST === "1") {
    console.error(
      `Building the standard library for ${target} with Debian's rustc. Do not publish this build.`,
    );
    return { folder: "target-fallback", ...fallbackRust() };
  }
  const library = run("rustc", ["--print", "target-libdir", "--target", target], { cwd: ROOT }).trim();
  if (existsSync(library) || succeeds("rustup", ["target", "add", target], { cwd: ROOT, timeout: 180_000 })) {
    return { folder: "target", args: [], env: {} };
  }
  throw new Error(
    `Rust has no standard library for ${target}, and \`rustup target add ${target}\` failed. ` +
      "For a build that you will not publish, FORMBRICKS_AUDIT_FALLBACK_RUST=1 makes one from Debian's sources.",
  );
}

/**
 * What to add to cargo's arguments and environment, so that `cargo-zigbuild` builds for a Rust target.
 * @param {string} target
 */
export function toolchain(target) {
  const rust = rustFor(target);
  // Build scripts and macros are linked for this machine.
  needSystemPackage("build-essential", ["cc", "--version"]);
  const zig = condaPackage(`zig=${ZIG}`);
  const zigbuild = cached(`zigbuild-${ZIGBUILD}`, (into) => unpackWheel(into, `cargo-zigbuild==${ZIGBUILD}`));
  return {
    args: ["--locked", ...rust.args],
    env: {
      PATH: [join(zigbuild, "bin"), join(zig, "bin"), process.env.PATH].join(delimiter),
      CARGO_TARGET_DIR: join(CACHE, rust.folder),
      CARGO_ZIGBUILD_CACHE_DIR: join(CACHE, "zigbuild"),
      ZIG_GLOBAL_CACHE_DIR: join(CACHE, "zig-cache"),
      ZIG_LOCAL_CACHE_DIR: join(CACHE, "zig-cache"),
      ...rust.env,
    },
  };
}

/**
 * Makes cargo compile our crate again. It goes by file times, which say nothing when checkouts share a cache.
 * @param {string} target
 * @param {NodeJS.ProcessEnv} env
 */
export function cleanCrate(target, env) {
  const args = ["clean", "--quiet", "--release", "--package", "formbricks-audit-log", "--target", target];
  run("cargo", args, { cwd: ROOT, env });
}

/**
 * Names a build by its inputs.
 * @param {unknown} settings
 */
function fingerprint(settings) {
  const profile = Object.entries(process.env).filter(([name]) => name.startsWith("CARGO_PROFILE_"));
  const hash = createHash("sha256").update(JSON.stringify([settings, process.env.RUSTFLAGS, ...profile]));
  hash.update(run("rustc", ["--version"], { cwd: ROOT }));
  const sources = readdirSync(join(ROOT, "src"), { recursive: true }).map((file) => `src/${file}`);
  for (const file of ["Cargo.toml", "Cargo.lock", "build.rs", ...sources.sort()]) {
    if (statSync(join(ROOT, file)).isFile()) hash.update(file).update(readFileSync(join(ROOT, file)));
  }
  return hash.digest("hex").slice(0, 16);
}

/**
 * Builds the release addon for a Linux platform, unless the cache has it, and returns its path.
 * @param {string} platform
 * @param {string[]} more Arguments for `napi build`.
 */
export function linuxAddon(platform, more = []) {
  const target = linuxTarget(platform);
  const { args, env } = toolchain(target);
  const floor = platform.endsWith("gnu") ? `.${GLIBC_FLOOR}` : "";
  const build = ["--release", "--cross-compile", "--target", target + floor, ...more, "--", ...args];
  const name = `${platform}-${fingerprint([build, ZIG, ZIGBUILD])}`;
  const folder = cached(`addons/${name}`, (into) => {
    cleanCrate(target, env);
    napiBuild(["--binary-only", "--output-dir", into, ...build], env);
  });
  const addon = addonPath(platform, folder);
  console.error(`${addon} needs ${checkElf(platform, addon)}`);
  return addon;
}

// Builds for any platform from this one, with Zig as the C compiler and linker.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { CACHE, cached, condaPackage, needSystemPackage, unpackWheel } from "./cache.mjs";
import { buildAddon, RELEASE } from "./cargo.mjs";
import { checkElf } from "./elf.mjs";
import { fallbackRust } from "./fallback-rust.mjs";
import { addonPath, GLIBC_FLOOR, ROOT, TARGETS } from "./platforms.mjs";
import { run, succeeds } from "./run.mjs";

const ZIG = "0.15.2";
const ZIGBUILD = "0.24.1";

/** @param {string} target */
function hasStandardLibrary(target) {
  if (process.env.FORMBRICKS_AUDIT_FALLBACK_RUST === "1") return false;
  const folder = run("rustc", ["--print", "target-libdir", "--target", target], { cwd: ROOT }).trim();
  return existsSync(folder) || succeeds("rustup", ["target", "add", target], { cwd: ROOT, timeout: 180_000 });
}

/**
 * The cargo that builds for a Rust target, with what to add to its arguments and environment.
 * @param {string} target
 */
export function toolchain(target) {
  // Build scripts and macros are linked for this machine.
  needSystemPackage("build-essential", ["cc", "--version"]);
  const zig = condaPackage(`zig=${ZIG}`);
  const zigbuild = cached(`zigbuild-${ZIGBUILD}`, (into) => unpackWheel(into, `cargo-zigbuild==${ZIGBUILD}`));
  const fallback = hasStandardLibrary(target) ? undefined : fallbackRust();
  if (fallback) console.error(`Building the standard library for ${target} with Debian's rustc`);
  const floor = target.endsWith("linux-gnu") ? `.${GLIBC_FLOOR}` : "";
  return {
    cargo: join(zigbuild, "bin/cargo-zigbuild"),
    args: ["--locked", "--target", target + floor, ...(fallback?.args ?? [])],
    env: {
      PATH: join(zig, "bin") + delimiter + process.env.PATH,
      CARGO_TARGET_DIR: join(CACHE, fallback ? "target-fallback" : "target"),
      CARGO_ZIGBUILD_CACHE_DIR: join(CACHE, "zigbuild"),
      ZIG_GLOBAL_CACHE_DIR: join(CACHE, "zig-cache"),
      ZIG_LOCAL_CACHE_DIR: join(CACHE, "zig-cache"),
      ...fallback?.env,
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
  for (const file of [
    "Cargo.toml",
    "Cargo.lock",
    "build.rs",
    "scripts/packaging/cargo.mjs",
    ...sources.sort(),
  ]) {
    if (statSync(join(ROOT, file)).isFile()) hash.update(file).update(readFileSync(join(ROOT, file)));
  }
  return hash.digest("hex").slice(0, 16);
}

/**
 * Builds the release addon for a Linux platform, unless the cache has it, and returns its path.
 * @param {string} platform
 * @param {string[]} more Arguments for cargo.
 */
export function linuxAddon(platform, more = []) {
  const target = TARGETS[platform];
  const { cargo, args, env } = toolchain(target);
  const build = [...RELEASE, ...args, ...more];
  const name = `${platform}-${fingerprint([build, ZIG, ZIGBUILD])}`;
  const folder = cached(`addons/${name}`, (into) => {
    cleanCrate(target, env);
    buildAddon({ platform, addon: addonPath(platform, into), cargo, args: build, env });
  });
  const addon = addonPath(platform, folder);
  console.error(`${addon} needs ${checkElf(platform, addon)}`);
  return addon;
}

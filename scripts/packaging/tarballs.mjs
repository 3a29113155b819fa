// Writes the tarballs that are published. The checkout's package.json differs from the published one:
// it builds from source, and it cannot depend on platform packages of a version that is not released yet.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PLATFORMS, ROOT } from "./platforms.mjs";
import { npm, run } from "./run.mjs";

/** @param {string} folder */
function manifestIn(folder) {
  return JSON.parse(readFileSync(join(ROOT, folder, "package.json"), "utf8"));
}

/**
 * Packs the JavaScript and the types, and returns the tarball's path.
 * @param {string} out
 * @param {string[]} platforms Its optional dependencies.
 */
export function packMain(out, platforms = PLATFORMS) {
  const manifest = manifestIn(".");
  for (const field of ["private", "napi", "scripts", "devDependencies"]) delete manifest[field];
  /** @type {string[]} */
  const files = manifest.files.filter((/** @type {string} */ file) => !file.endsWith(".node"));
  const optionalDependencies = Object.fromEntries(
    platforms.map((platform) => [manifestIn(`npm/${platform}`).name, manifest.version]),
  );
  const present = [...files, "README.md"].filter((file) => existsSync(join(ROOT, file)));
  return pack(out, { ...manifest, files, optionalDependencies }, (stage) => {
    for (const file of present) cpSync(join(ROOT, file), join(stage, file), { recursive: true });
  });
}

/**
 * Packs one platform's addon, and returns the tarball's path.
 * @param {string} out
 * @param {string} platform
 * @param {string} addon
 */
export function packPlatform(out, platform, addon) {
  if (!PLATFORMS.includes(platform)) throw new Error(`There is no package for ${platform}.`);
  if (!existsSync(addon)) throw new Error(`There is no addon at ${addon}.`);
  // src/panics.rs looks for this text in an event.
  if (readFileSync(addon).includes("panic-in-")) throw new Error(`${addon} was built with test-panics.`);
  const manifest = manifestIn(`npm/${platform}`);
  return pack(out, manifest, (stage) => {
    cpSync(addon, join(stage, manifest.main));
    cpSync(join(ROOT, "npm", platform, "README.md"), join(stage, "README.md"));
  });
}

/**
 * @param {string} out
 * @param {{ name: string, version: string }} manifest
 * @param {(stage: string) => void} fill
 */
function pack(out, manifest, fill) {
  const stage = mkdtempSync(join(tmpdir(), "audit-pack-"));
  try {
    fill(stage);
    cpSync(join(ROOT, "LICENSE"), join(stage, "LICENSE"));
    writeFileSync(join(stage, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
    mkdirSync(out, { recursive: true });
    run(...npm(["pack", "--loglevel=error", "--pack-destination", out]), { cwd: stage });
    return join(out, `${manifest.name}-${manifest.version}.tgz`);
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}

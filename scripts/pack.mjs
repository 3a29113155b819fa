// Writes the main tarball and platform tarballs to dist/, and prints their paths. By default for this machine.
//   --quick        with the quick profile
//   --no-build     with the addon that is already built
//   --linux        for the four Linux platforms, cross-compiled
//   --main         only the main tarball, for a release in which the napi CLI publishes the platforms
//   --only-packed  the main tarball depends on only these platforms, and not on all seven
//   --out FOLDER   instead of dist/
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { linuxAddon } from "./packaging/cross.mjs";
import { addonPath, LINUX, ROOT } from "./packaging/platforms.mjs";
import { main, run } from "./packaging/run.mjs";
import { packMain, packPlatform } from "./packaging/tarballs.mjs";

/**
 * @param {{ quick?: boolean, "no-build"?: boolean, linux?: boolean, main?: boolean }} options
 * @returns {string[][]} Pairs of a platform and its addon.
 */
function addons({ quick, "no-build": noBuild, linux, main: mainOnly }) {
  if ([quick, noBuild, linux, mainOnly].filter(Boolean).length > 1) {
    throw new Error("Give only one of --quick, --no-build, --linux and --main.");
  }
  if (linux) return LINUX.map((platform) => [platform, linuxAddon(platform)]);
  if (mainOnly) return [];
  if (!noBuild) run(process.execPath, [join(ROOT, "scripts/build.mjs"), ...(quick ? ["--quick"] : [])]);
  return [[platformName(), addonPath(platformName())]];
}

main(() => {
  const { values } = parseArgs({
    options: {
      quick: { type: "boolean" },
      "no-build": { type: "boolean" },
      linux: { type: "boolean" },
      main: { type: "boolean" },
      "only-packed": { type: "boolean" },
      out: { type: "string" },
    },
  });
  const out = resolve(values.out ?? join(ROOT, "dist"));
  const packed = addons(values);
  for (const [platform, addon] of packed) console.log(packPlatform(out, platform, addon));
  console.log(packMain(out, values["only-packed"] ? packed.map(([platform]) => platform) : undefined));
});

// `npm run test:rolling`: writers of each release and of this checkout share one chain, and one table.
//   --release COMMIT   only that release
//   --old-addon FILE   its addon, in place of building it
//   --no-build         use this checkout's addon as it is
import { existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { cached } from "./packaging/cache.mjs";
import { placeAddon } from "./packaging/napi.mjs";
import { addonPath, ROOT } from "./packaging/platforms.mjs";
import { main, run } from "./packaging/run.mjs";
import { needPostgres } from "./postgres.mjs";

/** The files of tests for each release. The first had no database. */
const RELEASES = {
  "8a2acdd": ["rolling-deploy"],
  bba1055: ["rolling-deploy", "rolling-database"],
};

/**
 * @param {string} cwd
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} [env]
 */
function node(cwd, args, env) {
  run(process.execPath, args, { cwd, stdio: "inherit", env });
}

/** @param {string} release */
function checkOut(release) {
  return cached(`release-${release}`, (folder) => {
    const archive = join(folder, "source.tar");
    run("git", ["archive", "--output", archive, release], { cwd: ROOT });
    run("tar", ["-xf", "source.tar"], { cwd: folder });
    rmSync(archive);
  });
}

main(() => {
  const { values } = parseArgs({
    options: {
      release: { type: "string" },
      "old-addon": { type: "string" },
      "no-build": { type: "boolean" },
    },
  });
  // On its own, `--old-addon` is the first release's.
  const only = values.release ?? (values["old-addon"] && "8a2acdd");
  const releases = Object.entries(RELEASES).filter(([release]) => !only || release === only);
  if (releases.length === 0) throw new Error(`--release takes ${Object.keys(RELEASES).join(" or ")}`);
  needPostgres();
  if (!values["no-build"]) node(ROOT, ["scripts/build.mjs", "--quick"]);
  for (const [release, files] of releases) {
    const old = checkOut(release);
    const oldAddon = addonPath(platformName(), old);
    if (values["old-addon"]) placeAddon(resolve(values["old-addon"]), oldAddon);
    if (!existsSync(oldAddon)) node(old, ["scripts/build.mjs", "--quick"]);
    console.log(`Beside the release ${release}:`);
    for (const file of files) {
      node(ROOT, ["--test-reporter=spec", `__test__/${file}.slow.mjs`], { TEST_OLD_RELEASE: old });
    }
  }
});

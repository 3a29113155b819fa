// `npm run test:rolling`: writers of the first release and of this checkout share one chain.
//   --old-addon FILE   the first release's addon, in place of building it
//   --no-build         use this checkout's addon as it is
import { existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { cached } from "./packaging/cache.mjs";
import { placeAddon } from "./packaging/cargo.mjs";
import { addonPath, ROOT } from "./packaging/platforms.mjs";
import { main, run } from "./packaging/run.mjs";

const RELEASE = "8a2acdd";

/**
 * @param {string} cwd
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} [env]
 */
function node(cwd, args, env) {
  run(process.execPath, args, { cwd, stdio: "inherit", env });
}

main(() => {
  const { values } = parseArgs({
    options: { "old-addon": { type: "string" }, "no-build": { type: "boolean" } },
  });
  const old = cached(`release-${RELEASE}`, (folder) => {
    const archive = join(folder, "source.tar");
    run("git", ["archive", "--output", archive, RELEASE], { cwd: ROOT });
    run("tar", ["-xf", "source.tar"], { cwd: folder });
    rmSync(archive);
  });
  const oldAddon = addonPath(platformName(), old);
  if (values["old-addon"]) placeAddon(resolve(values["old-addon"]), oldAddon);
  if (!existsSync(oldAddon)) node(old, ["scripts/build.mjs", "--quick"]);
  if (!values["no-build"]) node(ROOT, ["scripts/build.mjs", "--quick"]);
  node(ROOT, ["--test-reporter=spec", "__test__/rolling-deploy.slow.mjs"], { TEST_OLD_RELEASE: old });
});

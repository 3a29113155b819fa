// Builds the addon for this machine, and puts it where lib/addon/native.js looks first.
//   --quick          optimised, but fast to rebuild
//   --soonest        unoptimised, which is ready far sooner, unless there has been an optimised build
//   --test-panics    a separate addon that can be made to panic, for the tests
//   --platform NAME  as it is released: for any Linux platform, or for this machine's
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { linuxAddon } from "./packaging/cross.mjs";
import { napiBuild, placeAddon } from "./packaging/napi.mjs";
import { addonPath, hostTarget, LINUX, ROOT } from "./packaging/platforms.mjs";
import { main } from "./packaging/run.mjs";

main(() => {
  const flag = /** @type {const} */ ({ type: "boolean" });
  const { values } = parseArgs({
    options: { quick: flag, soonest: flag, "test-panics": flag, platform: { type: "string" } },
  });
  if (values.quick && values.platform) throw new Error("Give only one of --quick and --platform.");
  const built = join(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target"), hostTarget());
  const platform = values.platform ?? platformName();
  const features = values["test-panics"] ? ["--features=test-panics"] : [];
  const addon = values["test-panics"] ? join(ROOT, "test-panics.node") : addonPath(platform);

  if (values.platform && LINUX.includes(platform)) return placeAddon(linuxAddon(platform, features), addon);
  if (platform !== platformName()) {
    throw new Error(`This machine builds for ${[...new Set([platformName(), ...LINUX])].join(", ")}.`);
  }
  if (values["test-panics"]) {
    napiBuild([...features, "--output-dir", join(built, "test-panics")]);
    return placeAddon(addonPath(platform, join(built, "test-panics")), addon);
  }
  if (values.soonest && !existsSync(join(built, "release"))) {
    console.error("Building without optimisation. Run `npm run build` before you measure or deploy.");
    return napiBuild([]);
  }
  napiBuild(["--profile", values.quick ? "quick" : "release"]);
});

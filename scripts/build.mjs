// Builds the addon for this machine, and puts it where lib/addon/native.js looks first.
//   --quick          optimised, but fast to rebuild
//   --soonest        unoptimised, which is ready far sooner, unless there has been an optimised build
//   --test-panics    a separate addon that can be made to panic, for the tests
//   --platform NAME  as it is released: for any Linux platform, or for this machine's
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { buildAddon, DEBUG, placeAddon, RELEASE } from "./packaging/cargo.mjs";
import { linuxAddon } from "./packaging/cross.mjs";
import { addonPath, LINUX, ROOT } from "./packaging/platforms.mjs";
import { main, succeeds } from "./packaging/run.mjs";

main(() => {
  const { values } = parseArgs({
    options: {
      quick: { type: "boolean" },
      soonest: { type: "boolean" },
      "test-panics": { type: "boolean" },
      platform: { type: "string" },
    },
  });
  if (values.quick && values.platform) throw new Error("Give only one of --quick and --platform.");
  if (!succeeds("cargo", ["--version"]))
    throw new Error("Building from source needs Rust: https://rustup.rs");
  const platform = values.platform ?? platformName();
  const features = values["test-panics"] ? ["--features=test-panics"] : [];
  const addon = values["test-panics"] ? join(ROOT, "test-panics.node") : addonPath(platform);

  if (values.platform && LINUX.includes(platform)) return placeAddon(linuxAddon(platform, features), addon);
  if (platform !== platformName()) {
    throw new Error(`This machine builds for ${[...new Set([platformName(), ...LINUX])].join(", ")}.`);
  }
  const hasRelease = existsSync(join(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target"), "release"));
  const isDraft = values.soonest && !hasRelease;
  if (isDraft)
    console.error("Building without optimisation. Run `npm run build` before you measure or deploy.");
  // Unoptimised builds share their work with `cargo test`.
  const optimised = values.quick ? ["build", "--profile", "quick"] : RELEASE;
  const profile = values["test-panics"] || isDraft ? DEBUG : optimised;
  buildAddon({ platform, addon, args: [...profile, ...features] });
});

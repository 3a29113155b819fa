// Builds the addon for this machine, and puts it where lib/addon/native.js looks first.
//   --quick          optimised, but fast to rebuild
//   --test-panics    a separate addon that can be made to panic, for the tests
//   --platform NAME  as it is released: for any Linux platform, or for this machine's
import { join } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { buildAddon, placeAddon, RELEASE } from "./packaging/cargo.mjs";
import { linuxAddon } from "./packaging/cross.mjs";
import { addonPath, LINUX, ROOT } from "./packaging/platforms.mjs";
import { main, succeeds } from "./packaging/run.mjs";

main(() => {
  const { values } = parseArgs({
    options: { quick: { type: "boolean" }, "test-panics": { type: "boolean" }, platform: { type: "string" } },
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
  // Unoptimised is enough to panic, and shares its work with `cargo test`.
  const profile = values["test-panics"]
    ? ["build"]
    : values.quick
      ? ["build", "--profile", "quick"]
      : RELEASE;
  buildAddon({ platform, addon, args: [...profile, ...features] });
});

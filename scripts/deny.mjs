// `npm run deny`: checks the crates' licences and sources against deny.toml, or runs the checks that follow.
import { join } from "node:path";
import { condaPackage } from "./packaging/cache.mjs";
import { ROOT } from "./packaging/platforms.mjs";
import { main, run, succeeds } from "./packaging/run.mjs";

main(() => {
  const isInstalled = succeeds("cargo-deny", ["--version"]);
  const deny = isInstalled ? "cargo-deny" : join(condaPackage("cargo-deny=0.19.0"), "bin/cargo-deny");
  const checks = process.argv.length > 2 ? process.argv.slice(2) : ["licenses", "sources", "bans"];
  run(deny, ["--locked", "check", ...checks], { cwd: ROOT, stdio: "inherit" });
});

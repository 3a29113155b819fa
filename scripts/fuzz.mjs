// `npm run fuzz -- TARGET [libFuzzer's options]`: builds one of the targets in fuzz/, and runs it.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { hostTarget, ROOT } from "./packaging/platforms.mjs";
import { main, run } from "./packaging/run.mjs";

/** These make the compiler tell libFuzzer which branches an input took. */
const COVERAGE = ["level=4", "inline-8bit-counters", "pc-table", "trace-compares"];
const FLAGS = [
  "-Cpasses=sancov-module",
  ...COVERAGE.map((name) => `-Cllvm-args=-sanitizer-coverage-${name}`),
];
const SEEDS = ["__test__/fixtures/format-1", "__test__/fixtures/collectors"];

main(() => {
  const [target, ...options] = process.argv.slice(2);
  if (!target) throw new Error("Name a target: logs, values or settings.");
  const corpus = join("target/corpus", target);
  mkdirSync(join(ROOT, corpus), { recursive: true });
  const build = ["--no-default-features", "--features=fuzz", "--profile=quick", "--target", hostTarget()];
  const fuzz = ["-dict=fuzz/words.dict", "-max_len=4096", "-artifact_prefix=target/corpus/", ...options];
  run(
    "cargo",
    ["run", "--bin", target, ...build, "--target-dir=target/fuzz", "--", ...fuzz, corpus, ...SEEDS],
    {
      cwd: ROOT,
      env: { RUSTFLAGS: [...FLAGS, "-Cdebug-assertions"].join(" ") },
      stdio: "inherit",
    },
  );
});

// `npm test`: sets up what it needs, builds, and runs the Rust and Node tests.
//   --release     on the release build, which takes minutes longer to make than the quick one
//   --quick       on the quick build, which is the default
//   --chaos       instead, the full chaos run, or the seeds that follow
//   --valkey      instead, the tests that use a server, against Valkey
//   --postgres18  instead, the tests that use a database, against PostgreSQL 18
//   --example     instead, the tests that need Next.js or Chromium
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { findServer } from "./find-server.mjs";
import { condaPackage, needSystemPackage } from "./packaging/cache.mjs";
import { needDevDependencies } from "./packaging/napi.mjs";
import { hostTarget, ROOT } from "./packaging/platforms.mjs";
import { needPostgres } from "./postgres.mjs";
import { main, run, succeeds } from "./packaging/run.mjs";

const ON_VALKEY = [
  "chain",
  "outage",
  "recovery",
  "query",
  "deployments",
  "redis-limits",
  "redis-distance",
  "doctor",
];

/**
 * @param {string} command
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} [env]
 */
function show(command, args, env) {
  run(command, args, { cwd: ROOT, stdio: "inherit", env });
}

/**
 * @param {string[]} files
 * @param {NodeJS.ProcessEnv} [env]
 */
function nodeTests(files, env) {
  const paths = files.map((file) => `__test__/${file}`);
  // Many tests wait for a server or a timeout, so more files run at once than there are cores.
  const concurrency = `--test-concurrency=${Math.min(availableParallelism() + 2, 8)}`;
  show(process.execPath, ["--test", "--test-reporter=spec", concurrency, ...paths], env);
}

function needRedis() {
  if (findServer()) return;
  if (succeeds("brew", ["--version"])) show("brew", ["install", "redis"]);
  else needSystemPackage("redis-server", ["redis-server", "--version"]);
}

/** Few systems package Valkey yet, and conda-forge does. */
function valkey() {
  if (findServer(["valkey-server"])) return "valkey-server";
  return join(condaPackage("valkey-server=9.1"), "bin/valkey-server");
}

/** For root the server runs as `nobody`, who may not be able to enter the checkout. */
function postgres18() {
  const cache = process.getuid?.() === 0 ? join(tmpdir(), "formbricks-audit-cache") : undefined;
  return join(condaPackage("postgresql=18", undefined, cache), "bin");
}

main(async () => {
  const flag = /** @type {const} */ ({ type: "boolean" });
  const { values, positionals } = parseArgs({
    options: { release: flag, quick: flag, chaos: flag, valkey: flag, postgres18: flag, example: flag },
    allowPositionals: true,
  });
  needDevDependencies();
  // A build often keeps only one core busy, so the other work goes on meanwhile.
  const flags = values.release ? [] : ["--quick"];
  const built = once(
    spawn(process.execPath, ["scripts/build.mjs", ...flags], { cwd: ROOT, stdio: "inherit" }),
    "exit",
  );
  needRedis();
  needPostgres();
  if (!values.chaos && !values.valkey && !values.postgres18 && !values.example) {
    needSystemPackage("openssl", ["openssl", "version"]);
    show("cargo", ["test", "--features=test-panics", "--target", hostTarget()]);
    show(process.execPath, ["scripts/build.mjs", "--test-panics"]);
  }
  if ((await built)[0] !== 0) throw new Error("The addon could not be built.");

  if (values.chaos) {
    for (const file of ["chaos", "database-chaos"]) {
      show(process.execPath, ["--test-reporter=spec", `__test__/${file}.test.mjs`, "--full", ...positionals]);
    }
    return;
  }
  if (values.valkey)
    return nodeTests(
      ON_VALKEY.map((name) => `${name}.test.mjs`),
      { TEST_REDIS_SERVER: valkey() },
    );
  const tests = readdirSync(join(ROOT, "__test__")).filter((name) => name.endsWith(".test.mjs"));
  if (values.postgres18) {
    const usesDatabase = (/** @type {string} */ name) =>
      /support\/(database|postgres)\.mjs/.test(readFileSync(join(ROOT, "__test__", name), "utf8"));
    return nodeTests(tests.filter(usesDatabase), {
      TEST_POSTGRES_BIN: postgres18(),
    });
  }
  if (values.example) {
    if (!process.env.CHROMIUM) needSystemPackage("chromium", ["chromium", "--version"]);
    return nodeTests(readdirSync(join(ROOT, "__test__/example")).map((name) => `example/${name}`));
  }
  nodeTests(tests);
});

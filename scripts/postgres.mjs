// Finds PostgreSQL and PgBouncer for the tests and the benchmark, or installs them.
import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { needSystemPackage } from "./packaging/cache.mjs";
import { run, succeeds } from "./packaging/run.mjs";

/** Systems that keep each version in a folder of its own, off the PATH. */
const VERSIONED = ["/usr/lib/postgresql", "/opt/homebrew/opt", "/usr/local/opt", "/usr"];

/** The folder that has the server's programs. TEST_POSTGRES_BIN names one in place of the system's. */
export function findPostgres() {
  if (process.env.TEST_POSTGRES_BIN) return process.env.TEST_POSTGRES_BIN;
  const versions = VERSIONED.filter(existsSync).flatMap((parent) =>
    readdirSync(parent)
      .filter((name) => /^(postgresql@|pgsql-)?\d+$/.test(name))
      .toSorted((a, b) => b.localeCompare(a, "en", { numeric: true }))
      .map((name) => join(parent, name, "bin")),
  );
  const isWhole = (/** @type {string} */ folder) =>
    ["postgres", "initdb", "psql"].every((name) => existsSync(join(folder, name)));
  return [...onPath(), ...versions].find(isWhole);
}

/** Debian puts it in /usr/sbin, which only root has on the PATH. */
export function findPgBouncer() {
  return [...onPath(), "/usr/sbin"].map((folder) => join(folder, "pgbouncer")).find(existsSync);
}

export function needPostgres() {
  for (const [name, find] of Object.entries({ postgresql: findPostgres, pgbouncer: findPgBouncer })) {
    if (find()) continue;
    if (succeeds("brew", ["--version"])) run("brew", ["install", name], { stdio: "inherit" });
    else needSystemPackage(name, [name === "postgresql" ? "initdb" : name, "--version"]);
  }
}

function onPath() {
  return (process.env.PATH ?? "").split(delimiter).filter(Boolean);
}

// What the database's tests share: one server for each file, and a database for each test.
import assert from "node:assert/strict";
import { after } from "node:test";
import { lines } from "./logs.mjs";
import { startPostgres } from "./postgres.mjs";
import { cli, run, until, verify } from "./process.mjs";
import { startWriter } from "./writer.mjs";

export const TABLE = "formbricks_audit.entries";

/** Starts the file's server. `postgres.fresh()` gives an empty database. */
export async function sharedPostgres(options) {
  const postgres = await startPostgres({ after }, options);
  return Object.assign(postgres, { fresh: async (how) => helpers(await postgres.createDatabase(how)) });
}

/** Adds to a database the ways in which tests use it. Each takes more for the environment last. */
export function helpers(database) {
  const env = (more) => ({ AUDIT_LOG_DATABASE_URL: database.url, ...more });
  const db = {
    ...database,
    cli: (args, more) => cli(args, { env: env(more) }),
    run: (script, more) => run(script, { env: env(more) }),
    verify: (args = [], more) => verify("", ["--database", ...args], env(more)),
    /** Takes text, or an array of entries. */
    async import(log, more) {
      const result = await cli(["import"], { input: Array.isArray(log) ? lines(log) : log, env: env(more) });
      assert.equal(result.code, 0, result.stderr);
      return result.stdout;
    },
    writer(t, more) {
      const writer = startWriter(t, env({ AUDIT_LOG_REDIS_TIMEOUT_MS: "20000", ...more }));
      return Object.assign(writer, {
        query: (filter) => writer.run(`audit.queryAuditLog(${JSON.stringify(filter)})`),
        /** Resolves to `health().database` once it passes `check`. */
        untilCopy: (check) =>
          until(async () => {
            const { database: copy } = await writer.health();
            return check(copy) && copy;
          }, String(check)),
      });
    },
    /** Turns away every connection to it until the function that it gives is called. */
    async shut(server) {
      await server.sql(`ALTER DATABASE ${db.name} ALLOW_CONNECTIONS false;
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${db.name}'`);
      return () => server.sql(`ALTER DATABASE ${db.name} ALLOW_CONNECTIONS true`);
    },
    lines: async () => (await database.sql(`SELECT line FROM ${TABLE}`)).flat().toSorted(),
    untilRows: (count) =>
      until(
        async () => (await database.sql(`SELECT count(*) FROM ${TABLE}`).catch(() => [[]]))[0][0] >= count,
        `${count} rows`,
      ),
  };
  return db;
}

/** The distinct whole audit lines of some outputs, in the order of `db.lines()`. */
export function linesOf(...outputs) {
  const all = outputs.flatMap((text) => text.split("\n").slice(0, -1));
  return [
    ...new Set(all.filter((line) => /^\{"level":"audit".*"previousHash":[^{]*\}$/.test(line))),
  ].toSorted();
}

/** A report's exit code, and the kinds of its findings. */
export const verdict = ({ code, findings }) => [code, ...new Set(findings.map(({ kind }) => kind))];

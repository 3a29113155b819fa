// `npm run chaos` runs this file with --full, or with seeds of your choice.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertSurvived, wreakHavoc } from "./support/chaos.mjs";
import { TABLE, helpers, linesOf, verdict } from "./support/database.mjs";
import { file } from "./support/logs.mjs";
import { poller } from "./support/poller.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { until } from "./support/process.mjs";

const full = process.argv.includes("--full");
const named = process.argv.slice(2).filter((word) => word !== "--full");
const seeds = named.length > 0 ? named : full ? [..."1234"] : ["1"];
const OURS = ["PostgreSQL killed", "PostgreSQL paused", "PostgreSQL restarted", "connections cut"];

/** The poller has had every stored event once, though some are on two chains. */
async function assertFollowed(follower, lines) {
  const events = new Set(lines.map((line) => JSON.parse(line).entryId));
  assert.deepEqual((await follower.drain()).map((entry) => entry.entryId).toSorted(), [...events].toSorted());
  assert.deepEqual(
    [follower.warnings, follower.errors.filter((code) => code !== "AUDIT_DATABASE_UNAVAILABLE")],
    [[], []],
  );
}

async function strike(t, seed, count, only, env) {
  const postgres = await startPostgres(t);
  const db = helpers(postgres);
  const faults = ({ during, redis }) => {
    const head = async () =>
      (await redis.call("HGET", "audit:{default}:state", "head"))?.split(" ").slice(1, 3) ?? [];
    /** PostgreSQL comes back only once more calls have gone through, so a call that waited would hang the run. */
    const outage = (begin, end) => () =>
      during(begin, async () => {
        const seq = async () => Number((await head())[1] ?? 0);
        const before = await seq();
        await until(async () => (await seq()) > before + 20, "calls to go on without PostgreSQL");
        await end();
      });
    const cut = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'formbricks-audit-log'`;
    return {
      "PostgreSQL killed": outage(postgres.kill, postgres.start),
      "PostgreSQL paused": outage(postgres.pause, postgres.resume),
      "PostgreSQL restarted": outage(postgres.shutDown, postgres.start),
      "connections cut": () => postgres.sql(cut),
    };
  };
  /** Every writer has reconnected, and has stored its backlog. */
  const beforeEnd = async () => {
    const connected = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'formbricks-audit-log'";
    // The fifth is the poller.
    await until(async () => Number(await postgres.sql(connected)) >= 5, "the writers to reconnect");
    const now = Date.now();
    const writing = `SELECT count(DISTINCT line::json ->> 'pid') FROM ${TABLE} WHERE time > ${now}`;
    await until(async () => Number(await postgres.sql(writing)) >= 4, "the writers to catch up");
  };
  const follower = poller(db.url, "unknown", 20);
  const stopPolling = follower.keepPolling();
  const havoc = await wreakHavoc(t, seed, count, {
    env: { AUDIT_LOG_DATABASE_URL: db.url, ...env },
    faults,
    only,
    beforeEnd,
  });
  const counts = await assertSurvived(havoc, full ? 200 : 10);
  assert.ok(counts.resolved > 100);
  const [logged, stored] = [linesOf(havoc.output), await db.lines()];
  await stopPolling();
  await assertFollowed(follower, stored);
  const [followed, failedPolls] = [follower.entries.length, follower.errors.length];
  t.diagnostic(JSON.stringify({ ...counts, stored: stored.length, followed, failedPolls, ...havoc.struck }));
  return { db, follower, logged, stored, output: havoc.output };
}

for (const seed of seeds) {
  test(`seed ${seed}: after faults in PostgreSQL and the writers, the copy has exactly the output's entries`, async (t) => {
    // However loaded the machine is, the writers stay on the shared chain.
    const patient = { AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
    const { db, logged, stored, output } = await strike(t, seed, full ? 20 : 5, OURS, patient);
    assert.deepEqual(stored, logged);
    assert.deepEqual(verdict(await db.verify([file(output)])), [0]);
  });

  // A killed writer's last rows may be nowhere but in its output: on its local chain, or forgotten by Redis.
  test(`seed ${seed}: with faults in Redis too, verify names what the copy lacks, and import mends that`, async (t) => {
    const only = full
      ? undefined
      : ["PostgreSQL killed", "PostgreSQL paused", "Redis killed", "Redis paused"];
    const { db, follower, logged, stored, output } = await strike(t, seed, full ? 30 : 5, only);
    const inOutput = new Set(logged);
    assert.deepEqual(
      stored.filter((line) => !inOutput.has(line)),
      [],
    );
    const { findings } = await db.verify([file(output)]);
    const said = findings.map(({ message }) => Number(message.match(/^The database lacks (\d+)/)[1]));
    assert.equal(
      said.reduce((sum, count) => sum + count, 0),
      logged.length - stored.length,
    );
    await db.import(output);
    assert.deepEqual(await db.lines(), logged);
    await assertFollowed(follower, logged);
    assert.deepEqual(verdict(await db.verify([file(output)])), [0]);
  });
}

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { TABLE, helpers, linesOf } from "./support/database.mjs";
import { poller } from "./support/poller.mjs";
import { startPooler, startPostgres } from "./support/postgres.mjs";
import { until } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const store = (count) =>
  `for (let id = 0; id < ${count}; id++) auditLog(event(id)); flush({ database: true })`;
const both = (first, second) => first.url.replace(/:\d+/, `$&,127.0.0.1:${second.port}`);

async function pair(t) {
  const primary = await startPostgres(t);
  return [helpers(primary), helpers(await startPostgres(t, { standbyOf: primary }))];
}

/** From here on the replica gets nothing. */
async function cutOff(replica) {
  await replica.sql("ALTER SYSTEM SET primary_conninfo = ''; SELECT pg_reload_conf()");
  await until(async () => (await replica.sql("SELECT pid FROM pg_stat_wal_receiver")).length === 0);
}

/** A writer stores `kept` entries that reach the replica, and 199 that do not. Then the replica takes over. */
async function failOver(t, { kept, pooled, env, beforePromotion }) {
  const [primary, replica] = await pair(t);
  const pooler = pooled && (await startPooler(t, primary));
  const writer = helpers({ url: pooled ? pooler.url : both(primary, replica) }).writer(t, env);
  if (kept > 0) {
    await writer.run(store(kept));
    await replica.untilRows(kept);
  }
  await cutOff(replica);
  await writer.run(store(199));
  // A writer that has settled has no reason of its own to look at those rows again.
  const lastAsked = `SELECT max(query_start) < now() - interval '2.5 s' FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()`;
  await until(async () => String(await primary.sql(lastAsked)) === "t", "the writer to settle");
  await beforePromotion?.(both(primary, replica));
  await replica.sql("SELECT pg_promote()");
  if (pooled) await pooler.pointAt(replica);
  await primary.stop();
  return { writer, replica };
}

describe("a running writer, after a replica that was behind is promoted,", { concurrency: true }, () => {
  test("fills the gap from Redis when it next logs, and a poller is told and skips nothing", async (t) => {
    const follower = poller(undefined, "unknown");
    const { writer, replica } = await failOver(t, {
      kept: 110,
      beforePromotion: (url) => Object.assign(follower, { url }).drain(),
      env: { REDIS_URL: (await startRedis(t)).url },
    });
    await writer.log("after");
    await replica.untilRows(310);
    await writer.untilCopy((copy) => copy.missing === 0);
    assert.deepEqual(await replica.lines(), linesOf(await writer.end()));
    const seqs = (await follower.drain()).map((entry) => entry.chain.seq);
    assert.deepEqual([seqs.length, new Set(seqs).size, follower.warnings], [310 + 199, 310, ["lost"]]);
  });

  test("fills it though it is idle, and PgBouncer keeps its connection open", async (t) => {
    const env = { REDIS_URL: (await startRedis(t)).url };
    const { writer, replica } = await failOver(t, { kept: 110, pooled: true, env });
    // This gives up after 30 seconds.
    await replica.untilRows(309);
    assert.deepEqual(await replica.lines(), linesOf(await writer.end()));
  });

  test("says how much is missing without Redis, even if that is all it wrote", async (t) => {
    const { writer, replica } = await failOver(t, { kept: 0, pooled: true });
    await writer.log("after");
    await writer.untilCopy((copy) => copy.missing === 199 && copy.queued === 0);
    await until(() => /the database lacks 199 entries/.test(writer.notices()));
    await replica.import(writer.process.stdout);
    await writer.untilCopy((copy) => copy.missing === 0);
  });

  test("and a live standby serves queries while no primary answers, in either order", async (t) => {
    const [primary, replica] = await pair(t);
    await primary.run(store(3));
    await replica.untilRows(3);
    const writer = helpers({ url: both(replica, primary) }).writer(t);
    await writer.run(store(1));
    await replica.untilRows(4);
    await primary.stop();
    for (const url of [both(replica, primary), both(primary, replica)]) {
      const page = await helpers({ url }).writer(t).query({ organizationId: "unknown", action: "updated" });
      assert.equal(page.entries.length, 4);
    }
    await assert.rejects(writer.run(`audit.followAuditLog({ organizationId: "a" })`), /needs the primary/);
    await writer.log("waits");
    await writer.untilCopy((copy) => /read-only/.test(copy.lastError?.message));
    await replica.sql("SELECT pg_promote()");
    await writer.run("flush({ database: true })");
    assert.deepEqual(await replica.sql(`SELECT count(*) FROM ${TABLE} WHERE line ~ '"waits"'`), [["1"]]);
  });
});

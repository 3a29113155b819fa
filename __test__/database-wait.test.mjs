// Waiting for the copy, by `flush` and at exit, and going on without it.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { helpers, linesOf, sharedPostgres } from "./support/database.mjs";
import { run, start, until } from "./support/process.mjs";
import { freePort, startRedis } from "./support/redis.mjs";

const postgres = await sharedPostgres();
const FLUSH = "flush({ database: true })";
const UNAVAILABLE = "AUDIT_DATABASE_UNAVAILABLE";
const burst = (count) => `for (let id = 0; id < ${count}; id++) auditLog(event(id));`;

describe("the copy", { concurrency: true }, () => {
  test("has every entry once flush({ database: true }) resolves, also after an outage", async (t) => {
    const db = await postgres.fresh();
    const script = `${burst(3000)} await ${FLUSH}; process.kill(process.pid, "SIGKILL")`;
    const { stdout } = await start(script, { env: { AUDIT_LOG_DATABASE_URL: db.url } }).done;
    assert.equal(linesOf(stdout).length, 3000);
    assert.deepEqual(await db.lines(), linesOf(stdout));

    const [reopen, writer] = [await db.shut(postgres), db.writer(t)];
    const flushed = writer.run(`auditLog(event()); ${FLUSH}.then(() => health().database.stored)`);
    await writer.untilCopy((copy) => !copy.available);
    await reopen();
    assert.ok((await flushed) >= 1);
  });

  test("is not waited for where there is none", async () => {
    await run(`await auditLog(event()); await ${FLUSH}`);
    await run(`await auditLog(event()); await ${FLUSH}`, { env: { AUDIT_LOG_ENABLED: "0" } });
  });

  test("makes that flush reject while it is down, and a plain one still resolves", async (t) => {
    const writer = helpers({ url: `postgresql://app@127.0.0.1:${await freePort()}/app` }).writer(t);
    await writer.run("auditLog(event()); flush()");
    await assert.rejects(writer.run(FLUSH), { code: UNAVAILABLE, message: /written.*refused/ });
  });

  test("makes it reject if entries were dropped, until import mends that", async (t) => {
    const db = await postgres.fresh();
    const [reopen, writer] = [await db.shut(postgres), db.writer(t, { AUDIT_LOG_RETAIN_MB: "1" })];
    await writer.run(`${burst(6000)} flush()`);
    assert.ok((await writer.health()).database.missing > 0);
    await reopen();
    await assert.rejects(writer.run(FLUSH), { code: UNAVAILABLE, message: /import/ });
    await db.import(writer.process.stdout);
    await writer.run(FLUSH);
  });

  for (const hasRedis of [false, true]) {
    test(`makes only the flushes that cover a refused entry reject, Redis: ${hasRedis}`, async (t) => {
      const db = await postgres.fresh();
      await db.cli(["migrate"]);
      await db.sql(`ALTER TABLE formbricks_audit.entries ADD CHECK (line NOT LIKE '%unwelcome%')`);
      const writer = db.writer(t, hasRedis ? { REDIS_URL: (await startRedis(t)).url } : {});
      const outcome = `${FLUSH}.then(() => "stored", (error) => error.code + error.message)`;
      for (const round of [1, 2]) {
        const both = await writer.run(
          `auditLog(event("unwelcome")); ${burst(3)} Promise.all([${outcome}, ${outcome}])`,
        );
        for (const said of both) assert.match(said, /^AUDIT_DATABASE_UNAVAILABLE.*refused some/);
        await writer.untilCopy((copy) => copy.missing === round);
        await writer.run(FLUSH);
        await writer.run(`auditLog(event()); ${FLUSH}`);
        assert.equal((await db.lines()).length, 4 * round);
      }
    });
  }

  test("is tried again until an exit's time is up", async () => {
    const db = await postgres.fresh();
    await db.cli(["migrate"]);
    // A sequence is not rolled back, so it counts the attempts.
    await db.sql(`CREATE SEQUENCE attempts;
      CREATE FUNCTION balk() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF nextval('attempts') <= 3 THEN RAISE SQLSTATE '53300'; END IF; RETURN NULL; END $$;
      CREATE TRIGGER balk BEFORE INSERT ON formbricks_audit.entries EXECUTE FUNCTION balk()`);
    const { stdout, stderr } = await db.run("await auditLog(event()); process.exit(0)");
    assert.deepEqual(await db.lines(), linesOf(stdout));
    assert.doesNotMatch(stderr, /exiting with/);
  });

  test("never stops logging, whatever is wrong with its URL", async (t) => {
    for (const [url, why] of [
      [`${postgres.url}?sslidentity=client.p12&sslpassword=hunter2`, /sslidentity/],
      [`${postgres.url}?host=a,b,c&port=1,2`, /one port/],
      ["mysql://app:hunter2@127.0.0.1", /must begin with/],
    ]) {
      const writer = helpers({ url }).writer(t);
      const { database, lastError } = await writer.health();
      assert.deepEqual([database.available, database.lastError.code, lastError], [false, UNAVAILABLE, null]);
      assert.equal((await writer.log(1)).seq, 1);
      await until(() => why.test(writer.notices()), "the notice");
      await assert.rejects(writer.query({ organizationId: "a" }), { code: UNAVAILABLE, message: why });
      await assert.rejects(writer.run(FLUSH), { code: UNAVAILABLE, message: why });
      await writer.end();
      assert.doesNotMatch(writer.process.stderr, /hunter2/);
    }
    const { entries } = await run(
      `configure({ databaseUrl: "${postgres.url}?sslidentity=a" }); await auditLog(event())`,
    );
    assert.equal(entries.length, 1);
  });

  test("takes lists of hosts and ports as parameters", async () => {
    const db = await postgres.fresh();
    const url = `postgresql://postgres@/${db.name}?host=127.0.0.1,127.0.0.1&port=${await freePort()},${postgres.port}`;
    const { stdout } = await helpers({ url }).run(`await auditLog(event()); await ${FLUSH}`);
    assert.deepEqual(await db.lines(), linesOf(stdout));
  });
});

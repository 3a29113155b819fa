import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { TABLE, linesOf, sharedPostgres, verdict } from "./support/database.mjs";
import {
  T0,
  anchoring,
  chain,
  docker,
  file,
  iso,
  legacyChain,
  lines,
  next,
  omit,
  without,
} from "./support/logs.mjs";
import { ROOT, entriesOf, run, verify } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const postgres = await sharedPostgres();

async function holding(log) {
  const db = await postgres.fresh();
  await db.import(log);
  await db.sql(`CREATE TABLE saved AS SELECT * FROM ${TABLE}`);
  /** Runs `sql` on the rows as they were imported. */
  db.tamper = (sql) => db.sql(`TRUNCATE ${TABLE}; INSERT INTO ${TABLE} SELECT * FROM saved; ${sql}`);
  return db;
}

test("a change to any column is a finding", async () => {
  const db = await holding(chain(5));
  assert.deepEqual(verdict(await db.verify(["--strict"])), [0]);
  // When a row arrived, and who stored it, are no part of the entry.
  const columns = await db.sql(
    `SELECT column_name, data_type FROM information_schema.columns
     WHERE table_name = 'entries' AND column_name NOT IN ('arrival', 'deployment')`,
  );
  assert.equal(columns.length, 15);
  for (const [name, type] of columns.filter(([column]) => column !== "line")) {
    const value = type === "uuid" ? "gen_random_uuid()" : `coalesce(${name}, 0) # 1`;
    await db.tamper(`UPDATE ${TABLE} SET ${name} = ${value} WHERE seq = 3`);
    const report = await db.verify();
    assert.deepEqual(verdict(report), [1, "modified"], name);
    assert.match(report.findings[0].message, new RegExp(`column ${name} `));
  }
});

test("deleting, altering or planting a row is a finding", async () => {
  const log = chain(5);
  const db = await holding(log);
  const alter = (line) => `UPDATE ${TABLE} SET line = ${line} WHERE seq = 5`;
  const plant = (line) =>
    `CREATE TEMP TABLE p AS SELECT * FROM saved WHERE seq = 5; UPDATE p SET id = 1, line = ${line}; INSERT INTO ${TABLE} TABLE p`;
  const cases = [
    [`DELETE FROM ${TABLE} WHERE seq = 3`, "missing"],
    [`DELETE FROM ${TABLE} WHERE seq = 1`, "missing"],
    [`TRUNCATE ${TABLE}`, "missing"],
    [alter("replace(line, 'paused', 'active')"), "modified"],
    [alter(`replace(line, '{"level"', '{"note":1,"level"')`), "modified"],
    [alter(`replace(line, '"audit"', '"info"')`), "modified"],
    [alter(`replace(line, '"pid":7,"hostname":"web-0"', '"hostname":"web-0","pid":7')`), "modified"],
    [alter("line || ' '"), "modified"],
    [alter("left(line, 100)"), "modified"],
    [`UPDATE ${TABLE} SET line = ''`, "modified"],
    [plant("line"), "modified"],
    [plant("'{}'"), "modified"],
    [plant("line || E'\\n' || line"), "modified"],
    [plant(`'${JSON.stringify(next(log[4], { secret: "another key" }))}'`), "unknownKey"],
    [plant(`'${JSON.stringify(omit(log[4], "chain", "integrityHash", "entryId"))}'`), "modified"],
  ];
  for (const [sql, kind] of cases) {
    await db.tamper(sql);
    assert.deepEqual(verdict(await db.verify(["--allow-unsealed"])), [1, kind], sql);
  }
});

test("a table that is absent, empty or has been emptied is never intact", async () => {
  const db = await postgres.fresh();
  const absent = await db.verify();
  await db.cli(["migrate"]);
  for (const [report, why] of [
    [absent, /check AUDIT_LOG_DATABASE_URL/],
    [await db.verify(), /the database has no entries/],
    [await db.verify([file("")]), /no audit entries were found/],
  ]) {
    assert.deepEqual([report.code, report.ok], [2, false]);
    assert.match(report.error, why);
  }
  await db.import(chain(3));
  await db.sql(`TRUNCATE ${TABLE}`);
  assert.deepEqual(verdict(await db.verify()), [1, "missing"]);
});

test("with files too, what one side lacks is a finding, so a cut tail shows", async () => {
  const log = chain(8);
  const db = await holding(log);
  const against = async (entries, ...args) => verdict(await db.verify([file(entries), ...args]));
  const whole = await db.verify([file(log), "--strict"]);
  assert.deepEqual([whole.code, whole.entries, whole.repeats], [0, 8, 0]);
  assert.deepEqual(await against(log.slice(0, 6)), [1, "truncated"]);
  assert.deepEqual(await against([]), [1, "truncated"]);
  assert.deepEqual(await against(without(log, 3)), [1, "missing"]);
  assert.deepEqual(await against(log.slice(0, 6), "--until", log[5].timestamp), [0]);
  assert.deepEqual(await against(log.slice(3)), [0], "the logs have been rotated");
  assert.deepEqual(await against(log.slice(3), "--strict", "--since", log[3].timestamp), [0]);

  await db.tamper(`DELETE FROM ${TABLE} WHERE seq > 6`);
  assert.deepEqual(verdict(await db.verify()), [0], "the database alone cannot show it");
  assert.deepEqual(await against(log), [1, "truncated"]);
  await db.tamper(`DELETE FROM ${TABLE} WHERE seq = 4`);
  assert.deepEqual(await against(log), [1, "missing"]);
  assert.match(await db.import(log), /Imported 1 entry; 7 already/);
  assert.deepEqual(await against(log, "--strict"), [0]);
});

test("history from before the database was set up is a warning, and no finding", async () => {
  const log = chain(30);
  const db = await holding(log.slice(20));
  assert.deepEqual(verdict(await db.verify()), [0]);
  const report = await db.verify([file(log)]);
  assert.deepEqual([verdict(report), report.warnings.map(({ kind }) => kind)], [[0], ["expired"]]);
  assert.deepEqual(verdict(await db.verify([file(log), "--strict", "--since", log[20].timestamp])), [0]);
});

test("a running writer's last entries may lag on either side, and an ended one's may not", async (t) => {
  const db = await postgres.fresh();
  const writer = db.writer(t);
  for (const id of [1, 2, 3, 4]) await writer.log(id);
  await db.untilRows(4);
  const log = writer.entries();
  assert.deepEqual(verdict(await db.verify([file(log.slice(0, 2)), "--strict"])), [0]);
  assert.deepEqual(verdict(await db.verify([file(without(log, 2))])), [1, "missing"]);
  await db.sql(`DELETE FROM ${TABLE} WHERE seq = 4`);
  const lagging = await db.verify([file(log), "--strict"]);
  assert.deepEqual(verdict(lagging), [0]);
  assert.match(lagging.unvouched.at(-1), /^1 entry .* only one side has yet/);
  await writer.kill();
  assert.deepEqual(verdict(await db.verify([file(log)])), [1, "truncated"]);
});

test("verifying while several processes write raises no alarm", async (t) => {
  const [db, redis] = [await postgres.fresh(), await startRedis(t)];
  const writers = [1, 2, 3].map(() => db.writer(t, { REDIS_URL: redis.url }));
  await Promise.all(writers.map((writer) => writer.log("first")));
  await db.untilRows(3);
  await Promise.all(writers.map((writer) => writer.run("void setInterval(() => auditLog(event()), 15)")));
  for (const args of [[], ["--redis"], [], ["--redis"]]) {
    const report = await db.verify(["--strict", ...args], { REDIS_URL: redis.url });
    assert.deepEqual([report.code, report.findings, report.warnings], [0, [], []]);
  }
});

test("import stores each entry's exact text, whatever pino or a collector made of it", async () => {
  const { stdout } = await run(`
    await auditLog(event(1, { impersonatorId: "root", context: { reason: "é" }, newObject: { a: "é\\u2028<", b: 1e21 } }));
    await auditLog(event(2, { status: "failure", eventId: "e", apiUrl: "/a", newObject: { a: Array(40).fill("wörd ".repeat(100)) } }));
    await auditLog(event(3, { newObject: { a: Array(900).fill("wörd ".repeat(100)) } }));`);
  const entries = entriesOf(stdout);
  const sorted = (key, value) =>
    value?.constructor === Object
      ? Object.fromEntries(
          Object.entries(value)
            .filter(([, item]) => item !== null)
            .toSorted(),
        )
      : value;
  const respelled = (entry) =>
    JSON.stringify({ ...entry, time: entry.timestamp, pod: "web" }, sorted)
      .replaceAll("<", "\\u003c")
      .replaceAll("é", "\\u00e9");
  const spellings = [
    stdout.replaceAll('{"level":"audit"', '{"level":90'),
    lines(entries.map(respelled)),
    gzipSync(lines(linesOf(stdout).flatMap((line) => docker(line)))),
  ];
  for (const spelling of spellings) {
    const db = await postgres.fresh();
    assert.match(await db.import(spelling), /Imported 3 entries; 0 already/);
    assert.deepEqual(await db.lines(), linesOf(stdout));
    assert.match(await db.import(stdout), /Imported 0 entries; 3 already/);
  }
});

test("import leaves out what is not authentic, and says so", async () => {
  const [db, log] = [await postgres.fresh(), chain(4)];
  const { code, stdout, stderr } = await db.cli([
    "import",
    file(log.with(1, { ...log[1], action: "forged" })),
  ]);
  assert.deepEqual([code, await db.lines()], [1, linesOf(lines(without(log, 1)))]);
  assert.match(stdout + stderr, /Imported 3 entries.*\n.*not authentic: 1 entry/);
  assert.equal((await db.cli(["import", file("no entries here\n")])).code, 2);
});

test("search --database gives what search gives on the log", async () => {
  const log = chain(12);
  const [db, path] = [await holding(log), file(log)];
  const filters = [
    "",
    "--org org0 --actor user1 --actor user2",
    "--target survey3",
    `--org org1 --since ${iso(T0 + 6000)}`,
    "--org none",
  ];
  for (const filter of filters) {
    const args = ["search", "--json", ...filter.split(" ").filter(Boolean)];
    const [stored, logged] = [await db.cli([...args, "--database"]), await db.cli([...args, path])];
    assert.deepEqual([stored.code, stored.stdout], [0, logged.stdout], filter);
    assert.equal(stored.stdout === "", filter === "--org none");
  }
  await db.tamper(`UPDATE ${TABLE} SET line = replace(line, 'paused', 'active') WHERE seq = 2`);
  assert.equal((await db.cli(["search", "--database", "--org", "org0"])).code, 1);
});

test("what prune leaves verifies under --strict, and a deletion beside the cut still shows", async () => {
  const old = legacyChain(3);
  const local = chain(2, (index) => ({ time: T0 + 1500 + index }));
  const fields = {
    0: { continues: old[2].integrityHash },
    4: { time: T0 + 2900 },
    5: { time: T0 + 5000, ...anchoring(local[1]) },
  };
  const shared = chain(10, (index) => fields[index] ?? {});
  const everything = [...old, ...local, ...shared];
  const db = await holding(everything);

  const { code, stdout, stderr } = await db.cli(["prune", "--before", iso(T0 + 3000)]);
  assert.equal(code, 0, stderr);
  assert.match(stderr, /dropped 8 entries .*\n.*kept 1 entry/);
  const [record] = entriesOf(stdout);
  assert.deepEqual(
    [record.action, record.changes.through],
    ["historyPruned", { [shared[0].chain.id]: 3, [local[0].chain.id]: 2 }],
  );
  assert.deepEqual(await db.lines(), linesOf(lines(shared.slice(3)), stdout));
  assert.equal((await verify(stdout)).code, 0);
  for (const args of [[], [file(everything)], [file(everything), file(stdout)]]) {
    const report = await db.verify(["--strict", ...args]);
    assert.deepEqual([report.code, report.findings, report.warnings], [0, [], []]);
  }

  await db.sql(`TRUNCATE saved; INSERT INTO saved SELECT * FROM ${TABLE}`);
  for (const which of ["seq = 4", "line LIKE '%historyPruned%'"]) {
    await db.tamper(`DELETE FROM ${TABLE} WHERE ${which}`);
    assert.deepEqual(verdict(await db.verify()), [1, "missing"], which);
  }
  await db.tamper("");
  assert.equal((await db.cli(["prune", "--before", "0d"])).code, 0);
  await db.import([next(shared[9], { time: Date.now() })]);
  const report = await db.verify(["--strict"]);
  assert.deepEqual([report.code, report.entries], [0, 3]);
});

test("prune does not vouch for a row whose time was changed, nor with the wrong key", async () => {
  const db = await holding(chain(6));
  const prune = (env) => db.cli(["prune", "--before", iso(T0 + 2000)], env);
  assert.match((await prune({ ENCRYPTION_KEY: "another" })).stderr, /nothing was dropped.*ENCRYPTION_KEY/);
  await db.tamper(`UPDATE ${TABLE} SET time = ${T0} WHERE seq <= 5`);
  const { code, stderr } = await prune();
  assert.deepEqual([code, (await db.lines()).length], [1, 6]);
  assert.match(stderr, /nothing was dropped: the row at seq 5/);
  assert.match((await db.cli(["prune", "--before", "last year"])).stderr, /--before must be a time/);
});

test("the frozen sample of schema 1 is still read, and once migrated is what migrate and import make", async (t) => {
  const sample = join(ROOT, "__test__/fixtures/database-1.sql");
  const log = join(ROOT, "__test__/fixtures/format-1/plain.jsonl");
  const [frozen, made] = [await postgres.fresh(), await postgres.fresh()];
  await frozen.sql(readFileSync(sample, "utf8"));
  const entries = entriesOf(readFileSync(log, "utf8"));
  const report = await frozen.verify([log]);
  assert.deepEqual([report.code, report.entries], [0, entries.length]);
  const { organizationId, actor, action, target } = entries[0];
  const page = await frozen
    .writer(t)
    .query({ organizationId, actorId: actor.id, action, targetType: target.type });
  assert.deepEqual(page.entries.at(-1), entries[0]);

  assert.equal((await made.cli(["migrate"])).code, 0);
  assert.equal((await made.cli(["import", log])).code, 0);
  assert.equal((await frozen.cli(["migrate"])).code, 0);
  const everything = `SELECT to_jsonb(e) - 'arrival' - 'deployment' FROM ${TABLE} e ORDER BY time, id;
    SELECT indexdef FROM pg_indexes WHERE schemaname = 'formbricks_audit' ORDER BY 1;
    SELECT column_name, data_type, is_nullable, column_default FROM information_schema.columns WHERE table_name = 'entries' ORDER BY 1;
    SELECT description FROM pg_description WHERE objoid = '${TABLE}'::regclass ORDER BY 1`;
  assert.deepEqual(await made.sql(everything), await frozen.sql(everything));

  await frozen.sql(`COMMENT ON TABLE ${TABLE} IS 'formbricks-audit schema 2'`);
  assert.match((await frozen.cli(["import", log])).stderr, /schema version 2.*upgrade/);
});

test("a row whose actor was reordered, which could hide it from a query by actor type, is a finding", async () => {
  const db = await postgres.fresh();
  await db.run("await auditLog(event())");
  await db.sql(
    `UPDATE ${TABLE} SET line = replace(line, '"id":"u1","type":"user"', '"type":"user","id":"u1"')`,
  );
  assert.deepEqual(verdict(await db.verify()), [1, "modified"]);
});

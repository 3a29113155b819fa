import assert from "node:assert/strict";
import { test } from "node:test";
import { TABLE, linesOf, sharedPostgres, verdict } from "./support/database.mjs";
import { T0, chain, file, iso, legacyChain, lines, next, warned } from "./support/logs.mjs";
import { KEY, cli, entriesOf } from "./support/process.mjs";
import { startProxy } from "./support/proxy.mjs";

const postgres = await sharedPostgres();
const DAY = 86_400_000;
const NEW_KEY = "the-next-sample-key";

async function holding(log, env) {
  const db = await postgres.fresh();
  await db.import(log, env);
  db.prune = (time, more, ...flags) => db.cli(["prune", "--before", iso(time), ...flags], more);
  db.count = async () => (await db.lines()).filter((line) => !line.includes("historyPruned")).length;
  return db;
}

async function assertIntact(db, log, env) {
  for (const args of [[], [file(log)]]) {
    const report = await db.verify(["--strict", ...args], env);
    assert.deepEqual([report.code, report.findings, report.warnings], [0, [], []]);
  }
}

/** A record as the release before this one made it. */
const oldRecord = (before, through, more) =>
  next(undefined, {
    time: before + DAY,
    actor: { id: "audit-log", type: "system" },
    action: "historyPruned",
    target: { id: TABLE, type: "auditChain" },
    organizationId: "unknown",
    changes: { before: iso(before), entries: 1, uncheckedChains: 0, through, ...more },
  });

test("--before refuses seconds, minutes and the future, and takes months and years", async () => {
  const now = Date.now();
  const ages = [800, 400, 300, 200, 100, 1];
  const log = chain(6, (index) => ({ time: now - ages[index] * DAY }));
  const db = await holding(log);
  const refused = { "6m": /write 6mo/, "0s": /no seconds/, "6M": /must be/, "2999-01-01": /future/ };
  for (const [before, why] of Object.entries({ ...refused, [now + DAY]: /future/ })) {
    const { code, stdout, stderr } = await db.cli(["prune", "--before", before]);
    assert.deepEqual([code, stdout], [2, ""], before);
    assert.match(stderr, why);
  }
  const dry = await db.cli(["prune", "--before", "6mo", "--dry-run"]);
  assert.deepEqual([dry.code, dry.stdout], [0, ""]);
  assert.match(dry.stderr, new RegExp(`would drop 4 entries .* ${log[0].timestamp} to ${log[3].timestamp}`));
  assert.deepEqual(await db.lines(), linesOf(lines(log)));
  assert.match((await db.cli(["prune", "--before", "1y"])).stderr, /dropped 2 entries/);
  assert.match((await db.cli(["prune", "--before", "6mo"])).stderr, /dropped 2 entries/);
  await assertIntact(db, log);
});

test("no row is dropped on the word of its columns", async () => {
  const log = chain(10, (index) => ({ time: T0 + index * DAY }));
  const backdate = (which) => `UPDATE ${TABLE} SET time = ${T0} WHERE ${which};`;
  const rekey = (which) =>
    `UPDATE ${TABLE} SET line = replace(line, '"key":"${log[0].chain.key}"', '"key":"00000000"') WHERE ${which};`;
  const edits = [
    [backdate("seq <= 8") + rekey("seq = 8"), 10],
    [backdate("seq BETWEEN 4 AND 8") + rekey("seq BETWEEN 4 AND 8"), 7],
    [`UPDATE ${TABLE} SET time = ${T0}, chain = NULL WHERE seq = 10`, 10],
    [`UPDATE ${TABLE} SET time = ${T0}, seq = 1 WHERE seq = 10`, 10],
    [`UPDATE ${TABLE} SET seq = 1 WHERE seq = 10`, 10],
  ];
  for (const [sql, left] of edits) {
    const db = await holding(log);
    await db.sql(sql);
    const { code, stdout, stderr } = await db.prune(T0 + 3 * DAY);
    assert.deepEqual([code, await db.count()], [1, left], sql);
    assert.match(stderr, /the row (at seq|with time) \d/);
    for (const { changes } of entriesOf(stdout)) assert.deepEqual(Object.values(changes.through), [3]);
    assert.equal((await db.verify([file(log)])).code, 1);
  }
});

test("nothing is dropped while an old row's line has been altered, which would destroy the evidence", async () => {
  const db = await holding(chain(6));
  await db.sql(`UPDATE ${TABLE} SET line = replace(line, 'paused', 'active') WHERE seq = 2;
    UPDATE ${TABLE} SET line = left(line, 100) WHERE seq = 3`);
  const before = await db.lines();
  const { code, stdout, stderr } = await db.prune(T0 + 5000);
  assert.deepEqual([code, stdout, await db.lines()], [1, "", before]);
  assert.match(stderr, /nothing was dropped: the row at seq 3 .* tampered with, like 1 other;/);
});

test("a chain is not cut past a newer entry that no key given can check", async () => {
  const log = chain(8, (index) => ({
    time: T0 + index * DAY,
    ...(index === 2 && { time: T0 + 99 * DAY, secret: NEW_KEY }),
  }));
  const both = { AUDIT_LOG_PREVIOUS_KEYS: NEW_KEY };
  const db = await holding(log, both);
  const { code, stderr } = await db.prune(T0 + 6 * DAY);
  assert.deepEqual([code, await db.count()], [1, 6]);
  assert.match(stderr, /kept 1 entry that no key given can check, such as the row at seq 3 /);
  await assertIntact(db, log, both);
});

test("Formbricks' old entries are kept unless their key is given", async () => {
  const both = { ENCRYPTION_KEY: NEW_KEY, AUDIT_LOG_PREVIOUS_KEYS: KEY };
  const db = await holding([...legacyChain(3), ...chain(4, () => ({ secret: NEW_KEY }))], both);
  const { code, stderr } = await db.prune(T0 + 2000, { ENCRYPTION_KEY: NEW_KEY });
  assert.deepEqual([code, await db.count()], [1, 5]);
  assert.match(stderr, /kept 3 entries that no key given can check, .*AUDIT_LOG_PREVIOUS_KEYS/);
  assert.deepEqual([(await db.prune(T0 + 2000, both)).code, await db.count()], [0, 2]);
});

test("an earlier release's record verifies, and excuses no entry that is newer than it says", async () => {
  const log = chain(10, (index) => ({ time: T0 + index * DAY }));
  const { id } = log[0].chain;
  await assertIntact(await holding([...log.slice(3), oldRecord(T0 + 3 * DAY, { [id]: 3 })]), log);

  const misled = await holding([
    ...log.slice(8),
    oldRecord(T0 + 3 * DAY, { [id]: 8 }, { uncheckedChains: 1 }),
  ]);
  assert.deepEqual(verdict(await misled.verify([file(log)])), [1, "missing"]);
  assert.match((await misled.verify()).unvouched.join(), /could not check/);

  const elsewhere = oldRecord(T0 + 20 * DAY, { [chain(1)[0].chain.id]: 5 });
  const emptied = await holding([log[9], elsewhere]);
  assert.equal((await emptied.verify([file(log), "--strict"])).code, 1, "a record of another table");
});

test("an entry dated years ahead is named and kept, and retention goes on around it", async () => {
  const log = chain(20, (index) => ({ time: T0 + (index === 4 ? 3650 : index) * DAY }));
  const db = await holding(log);
  for (const days of [10, 15]) {
    const { code, stderr } = await db.prune(T0 + days * DAY);
    assert.deepEqual([code, await db.count()], [0, 21 - days]);
    assert.match(stderr, new RegExp(`seq 5 of chain ${log[4].chain.id}, dated ${log[4].timestamp}`));
    await assertIntact(db, log);
  }
  await db.sql(`DELETE FROM ${TABLE} WHERE seq = 5 OR line LIKE '%"before":"${iso(T0 + 10 * DAY)}"%'`);
  assert.deepEqual(verdict(await db.verify()), [1, "missing"]);
});

test("misdated entries that cannot be passed are named, and one that is dated early holds nothing up", async () => {
  const ahead = await holding(
    chain(7, (index) => ({ time: T0 + (index > 1 && index < 6 ? 3650 : index) * DAY })),
  );
  const { code, stderr } = await ahead.prune(T0 + 9 * DAY);
  assert.deepEqual([code, await ahead.count()], [1, 5]);
  assert.match(stderr, /seq 3 of chain .* keeps the rest of its chain/);

  const log = chain(9, (index) => ({ time: T0 + (index === 7 ? 0 : index) * DAY }));
  const behind = await holding(log);
  assert.deepEqual([(await behind.prune(T0 + 2 * DAY)).code, await behind.count()], [0, 7]);
  await assertIntact(behind, log);
});

test("a former key can be dropped once its entries are pruned", async () => {
  const log = chain(9, (index) => (index < 5 ? {} : { secret: NEW_KEY }));
  const both = { ENCRYPTION_KEY: NEW_KEY, AUDIT_LOG_PREVIOUS_KEYS: KEY };
  const db = await holding(log.slice(0, 5));
  const [first] = entriesOf((await db.prune(T0 + 2000)).stdout);
  await db.import(log.slice(5), both);

  const lacking = await db.prune(T0 + 1000 * 4, { ENCRYPTION_KEY: NEW_KEY }, "--dry-run");
  assert.equal(lacking.code, 1);
  assert.match(lacking.stderr, /would keep 2 entries that no key given can check/);

  const [, again] = entriesOf((await db.prune(T0 + 6000, both)).stdout);
  assert.deepEqual(again.changes, { ...first.changes, prunedAt: first.timestamp });
  await assertIntact(db, log.slice(5), { ENCRYPTION_KEY: NEW_KEY });
  await assertIntact(db, log, both);
});

test("the record is sealed with the spelling of an env file's key that the writers were given", async () => {
  const quoted = { ENCRYPTION_KEY: `"${NEW_KEY}"` };
  const log = chain(5, () => ({ secret: quoted.ENCRYPTION_KEY }));
  const db = await holding(log, quoted);
  const { code } = await db.prune(T0 + 2000, {}, "--env-file", file(`ENCRYPTION_KEY="${NEW_KEY}"\n`));
  assert.deepEqual([code, await db.count()], [0, 3]);
  await assertIntact(db, log, quoted);
});

test("retainedSince is the oldest entry that is left, and never a prune's record", async (t) => {
  const log = chain(6, (index) => ({ time: T0 + 10 * index * DAY }));
  const records = Array.from({ length: 120 }, (_, index) => oldRecord(T0 + index, {}));
  const db = await holding([...log, ...records]);
  const reader = db.writer(t);
  const retained = async () => (await reader.query({ organizationId: "org0" })).retainedSince;
  await db.prune(T0 + 25 * DAY);
  assert.equal(await retained(), log[3].timestamp);
  const exported = await reader.run(`new Response(audit.exportAuditLog({ organizationId: "org0" })).text()`);
  assert.equal(JSON.parse(exported.trim().split("\n").at(-1)).statement.retainedSince, log[3].timestamp);
  await db.prune(T0 + 55 * DAY);
  assert.equal(await retained(), null);
});

test("an export that a prune overtakes is not signed, whatever older rows remain", async (t) => {
  const log = chain(2500, () => ({ organizationId: "org0" }));
  const stranger = chain(1, () => ({ time: T0 - DAY, secret: NEW_KEY }));
  const db = await holding([...log, oldRecord(T0 - 9 * DAY, {})]);
  await db.import(stranger, { ENCRYPTION_KEY: NEW_KEY });
  const reader = db.writer(t, { AUDIT_LOG_PREVIOUS_KEYS: NEW_KEY });
  await reader.run(
    `(globalThis.pieces = audit.exportAuditLog({ organizationId: "org0" }).getReader()).read().then(() => 0)`,
  );
  await db.prune(log[2400].time);
  const rest =
    "(async () => { while (!(await pieces.read()).done); })().then(() => 'signed', (error) => error.message)";
  assert.match(await reader.run(rest), /dropped entries before the export had read them/);
});

test("a prune in the middle of a verify raises no alarm", async (t) => {
  const shared = chain(2600);
  const old = legacyChain(2100);
  const cases = [
    [shared, shared[2400].time, ["-"]],
    [[...old, ...shared.slice(0, 5)], old[2050].time, []],
  ];
  for (const [log, before, args] of cases) {
    const db = await holding(log);
    const proxy = await startProxy(t, postgres);
    let pruning;
    // The request for the second page of rows waits for the prune.
    proxy.onRequest = (text, link) => {
      if (pruning || !text.includes("(time, seq, id) >")) return true;
      pruning = db.prune(before).finally(() => link.upstream.write(Buffer.from(text, "latin1")));
      return false;
    };
    const env = { AUDIT_LOG_DATABASE_URL: db.url.replace(postgres.port, proxy.port) };
    const { code, stdout } = await cli(["verify", "--database", "--strict", ...args], {
      env,
      input: lines(log),
    });
    assert.equal((await pruning).code, 0);
    assert.equal(code, 0, stdout);
  }
});

test("a database that begins later than the logs never passes in silence", async () => {
  const log = chain(200, (index) => ({ time: T0 + 60_000 * index }));
  const owner = await postgres.fresh();
  const grants = (await owner.cli(["migrate"])).stdout.match(/GRANT .*;/g).join("\n");
  await owner.sql(`CREATE ROLE app LOGIN PASSWORD 'sample'; ${grants}`);
  await owner.import(log, { AUDIT_LOG_DATABASE_URL: owner.url.replace("postgres@", "app:sample@") });
  await owner.sql(`DELETE FROM ${TABLE} WHERE seq <= 190`);
  assert.deepEqual(verdict(await owner.verify([file(log)])), [1, "missing"]);

  for (const mark of ["NULL", `'Whole since ${log[190].time}'`]) {
    await owner.sql(`COMMENT ON COLUMN ${TABLE}.time IS ${mark}`);
    const report = await owner.verify([file(log), "--strict"]);
    assert.deepEqual([report.code, warned(report)], [1, ["expired"]]);
    assert.match(report.warnings[0].message, /database begins later .* first 190 entries/);
  }
  assert.equal((await owner.verify([file(log), "--strict", "--since", log[190].timestamp])).code, 0);
});

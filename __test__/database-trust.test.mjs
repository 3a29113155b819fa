// What a passing `verify --database` proves. For a longer run: CASES=2000 SEED=any node --test THIS_FILE
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import { TABLE, sharedPostgres, verdict } from "./support/database.mjs";
import { T0, anchoring, chain, file, iso, legacyChain, next } from "./support/logs.mjs";
import { KEY } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const postgres = await sharedPostgres();
const SEED = process.env.SEED ?? "database";
const CASES = Number(process.env.CASES ?? 20);
const HOUR = 3_600_000;

const check = (db, files, options) =>
  verifyAuditLog(files, { database: db.url, encryptionKey: KEY, ...options });

test("verifyAuditLog checks the database, alone or beside files", async () => {
  const [db, log] = [await postgres.fresh(), chain(6)];
  await db.import(log.slice(0, 4));
  const alone = await check(db, []);
  assert.deepEqual([alone.ok, alone.entries], [true, 4]);
  const path = file(log);
  const beside = await check(db, path);
  assert.deepEqual([beside.ok, beside.findings], [false, (await db.verify([path])).findings]);
  const { stdout } = await db.run(
    `console.log((await audit.verifyAuditLog([], { database: true })).entries)`,
  );
  assert.equal(stdout, "4\n");
  await assert.rejects(check(db, [], { database: false }), /needs a path/);
  await assert.rejects(check(db, [], { database: 1 }), /true, false or a URL/);
  await assert.rejects(check({ url: `${db.url}_absent` }, []), { code: "AUDIT_DATABASE_UNAVAILABLE" });
});

test("--since reads only the rows from then on, and misses no gap at its edge", async () => {
  const local = chain(2, (index) => ({ time: T0 + index }));
  const odd = { 3: { time: T0 + 90_000 * HOUR }, 90: anchoring(local[1]) };
  const log = [...local, ...chain(100, (index) => ({ time: T0 + index * HOUR, ...odd[index] }))];
  const db = await postgres.fresh();
  await db.import(log);
  const since = (hours) => ["--since", iso(T0 + hours * HOUR)];

  const rotated = [log[5], ...log.slice(50)];
  for (const files of [[], [file(log)], [file(rotated)]]) {
    const report = await db.verify(["--strict", ...since(79.5), ...files]);
    assert.deepEqual([report.code, report.findings, report.warnings], [0, [], []]);
    assert.ok(report.checked.inputs[0].entries <= 23);
    assert.match(report.unvouched.join(), /rows from before .* were not read/);
  }
  assert.deepEqual(verdict(await db.verify(["--strict", ...since(200)])), [0], "a quiet period");

  await db.sql(`CREATE TABLE saved AS SELECT * FROM ${TABLE}`);
  const edits = [
    `DELETE FROM ${TABLE} WHERE seq = 81`,
    `DELETE FROM ${TABLE} WHERE seq BETWEEN 60 AND 85`,
    `DELETE FROM ${TABLE} WHERE seq <= 85`,
    `DELETE FROM ${TABLE} WHERE seq = 95`,
    `UPDATE ${TABLE} SET time = time - ${50 * HOUR} WHERE seq BETWEEN 81 AND 85`,
    `UPDATE ${TABLE} SET line = replace(line, 'paused', 'active') WHERE seq = 81`,
  ];
  for (const sql of edits) {
    await db.sql(`TRUNCATE ${TABLE}; INSERT INTO ${TABLE} OVERRIDING SYSTEM VALUE TABLE saved; ${sql}`);
    for (const files of [[], [file(log)]])
      assert.equal((await db.verify([...since(79.5), ...files])).code, 1, sql);
  }
});

/** Formbricks' old chain, a shared chain with disorder and wrong clocks, and local chains that it anchors. */
function history({ below }) {
  const log = legacyChain(below(4));
  let last;
  for (let hour = 0; hour < 24; hour++) {
    const time = T0 + hour * HOUR;
    const local =
      hour > 0 && below(6) === 0 ? chain(1 + below(3), (index) => ({ time: time - HOUR / 2 + index })) : [];
    const error = hour === 0 ? 0 : ([90_000, 9, -1.01, -9][below(30)] ?? 0);
    const continues = hour === 0 ? log.at(-1)?.integrityHash : undefined;
    const fields =
      local.length > 0 ? anchoring(local.at(-1)) : { time: Math.max(T0, time + Math.round(error * HOUR)) };
    last = next(last, { time, continues, ...fields });
    log.push(...local, last);
  }
  return log;
}

/** One thing that someone with the owner's role, and no key, may do. */
function edit({ below, pick }, foreignRecord) {
  const at = () => T0 + (below(26) - 1) * HOUR;
  const [from, seq] = [at(), 1 + below(24)];
  const rows = pick([
    `time < ${from}`,
    `time >= ${from}`,
    `time BETWEEN ${from} AND ${from + 4 * HOUR}`,
    `seq <= ${seq}`,
    `seq = ${seq}`,
    `seq = ${seq}`,
    "chain IS NULL",
    "line LIKE '%historyPruned%'",
    `time > ${T0 + 50_000 * HOUR}`,
  ]);
  const set = (what) => `UPDATE ${TABLE} SET ${what} WHERE ${rows};`;
  const rekey = `line = regexp_replace(line, '"key":"[0-9a-f]+"', '"key":"00000000"')`;
  const mark = `COMMENT ON COLUMN ${TABLE}.time IS ${pick(["NULL", `'Whole since ${from}'`])};`;
  const remove = `DELETE FROM ${TABLE} WHERE ${rows};`;
  return pick([
    remove,
    remove + mark,
    remove + mark + foreignRecord,
    set(`time = ${at()}`),
    set(`time = ${T0}, ${rekey}`),
    `${set(`time = ${T0}`)} UPDATE ${TABLE} SET ${rekey} WHERE id = (SELECT id FROM ${TABLE} WHERE ${rows} ORDER BY seq DESC LIMIT 1);`,
    set(`time = ${T0}, line = regexp_replace(line, '"time":[0-9]+', '"time":${T0}')`),
    set(
      pick(["chain = NULL", `seq = ${1 + below(24)}`, `time = ${T0}, chain = NULL`, "deployment = 'other'"]),
    ),
    set(
      `line = replace(line, ${pick([`'paused', 'active'`, `'"audit"', '90'`, `'"before":"2026', '"before":"2027'`])})`,
    ),
    mark,
    foreignRecord,
  ]);
}

test(`after any edits, prunes and imports, a pass means that every newer entry is there (SEED=${SEED})`, async (t) => {
  // A record that is authentic, from a table of another deployment that has the same key.
  const db = await postgres.fresh();
  await db.import(chain(2));
  await db.cli(["prune", "--before", iso(T0 + 100 * HOUR)]);
  await db.sql(`CREATE TABLE elsewhere AS TABLE ${TABLE}`);
  const foreignRecord = `INSERT INTO ${TABLE} OVERRIDING SYSTEM VALUE TABLE elsewhere ON CONFLICT DO NOTHING;`;

  const outcomes = { honest: 0, passed: 0, failed: 0 };
  for (let index = 0; index < CASES; index++) {
    const random = seeded(`${SEED}:${index}`);
    const log = history(random);
    const [steps, path] = [[], file(log)];
    let [before, isHonest] = [-Infinity, true];
    await db.sql(`TRUNCATE ${TABLE}; COMMENT ON COLUMN ${TABLE}.time IS NULL`);
    await db.import(log);
    for (let count = 2 + random.below(3); count > 0; count--) {
      const kind = random.pick(
        index % 4 ? ["edit", "edit", "prune", "prune", "import"] : ["prune", "prune", "import"],
      );
      if (kind === "edit") {
        isHonest = false;
        steps.push(edit(random, foreignRecord));
        await db.sql(steps.at(-1));
      } else if (kind === "prune") {
        const time = T0 + (random.below(26) - 1) * HOUR - random.below(3000);
        const { stdout, stderr } = await db.cli(["prune", "--before", iso(time)]);
        if (stdout) before = Math.max(before, time);
        steps.push(`prune ${time}: ${stderr}`);
      } else {
        const part = log.slice(random.below(log.length - 1)).slice(0, 2 + random.below(30));
        await db.import(part);
        steps.push(`import ${part.length} from ${part[0].time}`);
      }
    }
    const [report, stored] = [await check(db, path, { strict: true }), new Set(await db.lines())];
    const story = `case ${index}\n${steps.join("\n")}\n${JSON.stringify([report.findings, report.warnings])}`;
    const lost = log.filter((entry) => {
      const time = Date.parse(entry.timestamp);
      return time >= before && !stored.has(JSON.stringify({ ...entry, time }));
    });
    if (report.ok) assert.deepEqual(lost, [], story);
    if (isHonest) assert.ok(report.ok, story);
    outcomes[isHonest ? "honest" : report.ok ? "passed" : "failed"]++;
  }
  t.diagnostic(JSON.stringify(outcomes));
  assert.ok(outcomes.honest > 0 && outcomes.failed > 0);
});

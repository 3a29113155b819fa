import assert from "node:assert/strict";
import { test } from "node:test";
import { TABLE, linesOf, sharedPostgres } from "./support/database.mjs";
import { T0, chain, iso, legacyChain, next } from "./support/logs.mjs";
import { entriesOf, run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { freePort } from "./support/redis.mjs";

const postgres = await sharedPostgres();
const DAY = 86_400_000;
const hashes = (entries) => entries.map((entry) => entry.integrityHash);

async function allPages(writer, filter) {
  const pages = [await writer.query(filter)];
  while (pages.at(-1).nextCursor)
    pages.push(await writer.query({ ...filter, cursor: pages.at(-1).nextCursor }));
  return pages;
}

test("any filter gives, page by page, what filtering the log would, and counts it by day", async (t) => {
  const [db, random] = [await postgres.fresh(), seeded("filters")];
  const log = chain(600, (index) => ({
    // Several entries share each millisecond, so that pages end inside one.
    time: T0 + Math.floor(index / 7) * 3_600_000,
    organizationId: random.pick(["a", "a", "b"]),
    actor: {
      id: random.pick(["u1", "u2"]),
      type: "user",
      ...(random.below(3) === 0 && { impersonatorId: "root" }),
    },
    action: random.pick(["created", "deleted"]),
    target: { id: random.pick(["t1", "t2", "u1"]), type: random.pick(["survey", "user"]) },
    status: random.pick(["success", "success", "failure"]),
  }));
  await db.import(log);
  const fields = {
    organizationId: (entry) => entry.organizationId,
    actorId: (entry) => entry.actor.id,
    impersonatorId: (entry) => entry.actor.impersonatorId,
    action: (entry) => entry.action,
    targetId: (entry) => entry.target.id,
    targetType: (entry) => entry.target.type,
    status: (entry) => entry.status,
  };
  const writer = db.writer(t);
  for (let round = 0; round < 25; round++) {
    const model = random.pick(log);
    const names = Object.keys(fields).filter(
      (name, index) => index === 0 || (random.below(3) === 0 && fields[name](model)),
    );
    const filter = Object.fromEntries(names.map((name) => [name, fields[name](model)]));
    if (random.below(3) === 0) filter.since = model.time - random.below(DAY);
    if (random.below(3) === 0) filter.until = model.time + random.below(2) * DAY;
    const matches = (entry) =>
      names.every((name) => fields[name](entry) === filter[name]) &&
      !(entry.time < filter.since || entry.time > filter.until);
    const expected = log.filter(matches).toReversed();
    const limit = 1 + Math.floor(expected.length / (1 + random.below(4)));
    const pages = await allPages(writer, { ...filter, limit });
    assert.deepEqual(
      pages.flatMap((page) => page.entries),
      expected,
      JSON.stringify(filter),
    );
    assert.equal(pages.length, Math.ceil(expected.length / limit));
    assert.deepEqual([pages[0].retainedSince, pages[0].failedChecks], [iso(T0), 0]);

    const count = `countByDay(${JSON.stringify(filter)}, { from: ${T0 + 5}, days: 3 })`;
    const days = [0, 1, 2].map((day) => {
      const start = T0 + 5 + day * DAY;
      const those = expected.filter(({ time }) => time >= start && time < start + DAY);
      const failures = those.filter(({ status }) => status === "failure").length;
      return { start, entries: those.length, failures, capped: false };
    });
    assert.deepEqual(await writer.run(`import("./lib/read/query.js").then((query) => query.${count})`), {
      days,
    });
  }
});

test("a query finds what was just logged, and its pages are stable while logging goes on", async (t) => {
  const writer = (await postgres.fresh()).writer(t);
  assert.deepEqual(await writer.query({ organizationId: "a" }), {
    entries: [],
    nextCursor: null,
    retainedSince: null,
    failedChecks: 0,
  });
  const log = (from, to) =>
    writer.run(
      `for (let id = ${from}; id < ${to}; id++) auditLog(event(id, { organizationId: "a" })); flush()`,
    );
  await log(0, 400);
  await writer.untilCopy((copy) => copy.stored === 400);
  const seen = [];
  for (let cursor, id = 400; cursor !== null;) {
    const page = await writer.query({ organizationId: "a", cursor, limit: 70 });
    seen.push(...page.entries.map((entry) => Number(entry.target.id)));
    cursor = page.nextCursor;
    await log(id, (id += 10));
  }
  assert.deepEqual(
    seen,
    Array.from({ length: 400 }, (_, index) => 399 - index),
  );
  const own = `auditLog(event("own", { organizationId: "b" })).then(() => audit.queryAuditLog({ organizationId: "b" }))`;
  assert.equal((await writer.run(own)).entries.length, 1);
});

test("impersonatorId filters the window too, and a cursor of the other store is refused", async (t) => {
  const db = await postgres.fresh();
  const writers = [db.writer(t), db.writer(t, { AUDIT_LOG_DATABASE_URL: "" })];
  const cursors = [];
  for (const writer of writers) {
    await writer.run(`for (const impersonatorId of ["root", undefined, "Ada@example.com", "root"])
      auditLog(event(impersonatorId, { organizationId: "a", impersonatorId })); flush()`);
    const count = async (impersonatorId) =>
      (await writer.query({ organizationId: "a", impersonatorId })).entries.length;
    assert.deepEqual([await count("root"), await count("ada@example.com"), await count("u1")], [2, 1, 0]);
    cursors.unshift((await writer.query({ organizationId: "a", limit: 1 })).nextCursor);
  }
  for (const [index, cursor] of cursors.entries()) {
    await assert.rejects(writers[index].query({ organizationId: "a", cursor }), {
      code: "AUDIT_INVALID_CONFIG",
      message: /^cursor is from .*database.*first page/,
    });
  }
});

test("NUL and 2 KiB ids are stored exactly, and found", async (t) => {
  const db = await postgres.fresh();
  const random = seeded("ids");
  const long = () =>
    Array.from(
      { length: 500 },
      () => random.pick([..."ghijklmnop"]) + random.pick([..."qrstuvwxy"]) + "é",
    ).join("");
  const ids = ["a\0b", "a\\u0000b", "'); DROP TABLE x; --", '{"a",\\}\n\t😀\u2028', long()];
  const writer = db.writer(t);
  for (const id of ids) {
    const fields = { actor: { id, type: "user" }, target: { id, type: id }, action: id, organizationId: id };
    await writer.run(
      `auditLog(${JSON.stringify({ ...fields, impersonatorId: id, newObject: { [id]: id } })})`,
    );
    const filter = {
      organizationId: id,
      actorId: id,
      targetId: id,
      targetType: id,
      action: id,
      impersonatorId: id,
    };
    assert.deepEqual((await writer.query(filter)).entries, [writer.entries().at(-1)]);
  }
  assert.deepEqual(await db.lines(), linesOf(await writer.end()));
  assert.equal((await db.verify(["--strict"])).code, 0);
});

test("a page of very large entries ends early, and the next goes on from there", async (t) => {
  const db = await postgres.fresh();
  const log = chain(12, () => ({ organizationId: "a", changes: { text: "x".repeat(250_000) } }));
  await db.import(log);
  const pages = await allPages(db.writer(t), { organizationId: "a" });
  assert.deepEqual(
    pages.map((page) => page.entries.length),
    [9, 3],
  );
  assert.deepEqual(hashes(pages.flatMap((page) => page.entries)), hashes(log).toReversed());
});

test("an event on two chains is returned once, wherever a page ends", async (t) => {
  const db = await postgres.fresh();
  const shared = chain(9, () => ({ time: T0, organizationId: "a" }));
  const local = chain(3, (index) => ({ time: T0, organizationId: "a", entryId: shared[6 + index].entryId }));
  await db.import([...shared, ...local]);
  const writer = db.writer(t);
  for (const limit of [1, 2, 4, 9]) {
    const entries = (await allPages(writer, { organizationId: "a", limit })).flatMap((page) => page.entries);
    assert.deepEqual(hashes(entries), hashes(shared).toReversed());
  }
});

test("no changed column and no planted row gets a forged entry or another organisation's returned", async (t) => {
  const db = await postgres.fresh();
  const log = chain(8, (index) => ({ organizationId: index < 6 ? "a" : "b" }));
  await db.import(log);
  await db.sql(`
    UPDATE ${TABLE} SET by_organization = (SELECT by_organization FROM ${TABLE} WHERE seq = 1) WHERE seq = 7;
    UPDATE ${TABLE} SET line = (SELECT line FROM ${TABLE} WHERE seq = 8) WHERE seq = 2;
    UPDATE ${TABLE} SET line = replace(line, 'updated', 'FORGED') WHERE seq = 3;
    UPDATE ${TABLE} SET line = replace(line, '{"level"', '{"note":"FORGED","level"') WHERE seq = 4;
    UPDATE ${TABLE} SET entry_id = (SELECT entry_id FROM ${TABLE} WHERE seq = 5) WHERE seq = 6;
    CREATE TEMP TABLE planted AS SELECT * FROM ${TABLE} WHERE seq = 1;
    UPDATE planted SET time = time + 60000;
    INSERT INTO ${TABLE} SELECT * FROM planted;`);
  const writer = db.writer(t);
  for (const limit of [1, 50]) {
    const pages = await allPages(writer, { organizationId: "a", limit });
    assert.deepEqual(
      pages.flatMap((page) => page.entries),
      [log[5], log[4], log[0]],
    );
    assert.equal(
      pages.reduce((sum, page) => sum + page.failedChecks, 0),
      5,
    );
  }
  const cursor = (await writer.query({ organizationId: "b", limit: 1 })).nextCursor ?? "pg-0-0-0";
  for (const forged of [cursor, `pg-7${"f".repeat(15)}-0-0`, `pg-8${"0".repeat(15)}-8${"0".repeat(15)}-0`]) {
    const { entries } = await writer.query({ organizationId: "a", cursor: forged });
    assert.ok(entries.every((entry) => entry.organizationId === "a"));
  }
});

test("after a key rotation, the old entries are found with the old key and counted without it", async (t) => {
  const db = await postgres.fresh();
  const script = `await auditLog(event(1, { organizationId: "a", actor: { id: "ada@example.com", type: "user" } }))`;
  const rotated = { ENCRYPTION_KEY: "the next key", AUDIT_LOG_PREVIOUS_KEYS: "the first key" };
  await db.run(script, { ENCRYPTION_KEY: "the first key" });
  await db.run(script, rotated);
  const both = await db.writer(t, rotated).query({ organizationId: "a", actorId: "ada@example.com" });
  assert.deepEqual([both.entries.length, both.failedChecks], [2, 0]);
  assert.notEqual(both.entries[0].actor.id, both.entries[1].actor.id);
  assert.equal((await db.verify(["--strict"], rotated)).code, 0);

  const onlyNew = { ENCRYPTION_KEY: "the next key" };
  const one = await db.writer(t, onlyNew).query({ organizationId: "a" });
  assert.deepEqual([one.entries, one.failedChecks], [[both.entries[0]], 1]);
  assert.equal((await db.verify([], onlyNew)).findings[0].kind, "unknownKey");
});

test("Formbricks' old entries are found once imported", async (t) => {
  const db = await postgres.fresh();
  const old = legacyChain(4);
  await db.import([...old, next(undefined, { continues: old[3].integrityHash })]);
  const { entries, failedChecks } = await db.writer(t).query({ organizationId: "org0" });
  assert.deepEqual([hashes(entries), failedChecks], [hashes([old[2], old[0]]), 0]);
  assert.equal((await db.verify(["--strict"])).entries, 5);
});

test("with the database down a query fails, and the route gives 503, though the window could answer", async () => {
  const env = { AUDIT_LOG_DATABASE_URL: `postgresql://app:hunter2@127.0.0.1:${await freePort()}/app` };
  const { stdout, stderr } = await run(
    `import { createAuditRoute } from "formbricks-audit-log/next";
     await auditLog(event(1, { organizationId: "a" }));
     const error = await audit.queryAuditLog({ organizationId: "a" }).catch((error) => error);
     const response = await createAuditRoute({ authorize: () => "a" })(new Request("http://localhost/"));
     console.log(error.code, response.status, error.message, JSON.stringify(health()));`,
    { env },
  );
  assert.equal(entriesOf(stdout).length, 1);
  assert.match(stdout, /^AUDIT_DATABASE_UNAVAILABLE 503 the database is unavailable: 127.0.0.1/m);
  assert.match(stderr, /exiting with 1 entry that the database lacks/);
  assert.doesNotMatch(stdout + stderr, /hunter2/);
});

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { configure, followAuditLog } from "../index.js";
import { createAuditRoute } from "../next.js";
import { TABLE, helpers, sharedPostgres, verdict } from "./support/database.mjs";
import { T0, chain, iso, legacyChain, next } from "./support/logs.mjs";
import { poller } from "./support/poller.mjs";
import { BIN, startPgBouncer } from "./support/postgres.mjs";
import { KEY, ROOT, entriesOf, until } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const postgres = await sharedPostgres();
await postgres.sql("CREATE ROLE app LOGIN PASSWORD 'pw'");
const hashes = (entries) => entries.map((entry) => entry.integrityHash);
const ofOrg = (count, more) => chain(count, (index) => ({ organizationId: "org", ...more?.(index) }));
const asApp = (db) => helpers({ ...db, url: db.url.replace("postgres@", "app:pw@") });
const GRANTS = `GRANT USAGE ON SCHEMA formbricks_audit TO app; GRANT INSERT, SELECT ON ${TABLE} TO app;`;

/** A psql that stays open. `say` resolves once the server has run the statements. */
function openSession(t, db) {
  const child = spawn(join(BIN, "psql"), ["-XqAt", "-v", "ON_ERROR_STOP=1", db.url]);
  t.after(() => child.kill());
  let [output, count] = ["", 0];
  child.stdout.on("data", (text) => (output += text));
  return (sql) => {
    const mark = `done ${++count}`;
    child.stdin.write(`${sql}; SELECT '${mark}';\n`);
    return until(() => output.includes(mark), sql);
  };
}

test("entries come as they were stored, late ones too, and each event once", async () => {
  const db = await postgres.fresh();
  const follower = poller(db.url, "org", 3);
  const empty = await follower.page();
  assert.deepEqual(empty, { entries: [], cursor: empty.cursor, hasMore: false });
  assert.match(empty.cursor, /^[\w.-]+$/);

  const log = ofOrg(12, (index) => ({ status: index % 3 ? "success" : "failure" }));
  const foreign = chain(2, () => ({ organizationId: "other" }));
  await db.import([...log.slice(6), ...foreign]);
  const pages = [await follower.page(), await follower.page(), await follower.page()];
  assert.deepEqual(
    pages.map((page) => [page.entries.length, page.hasMore]),
    [
      [3, true],
      [3, false],
      [0, false],
    ],
  );
  // An event that is on a second chain, once behind the cursor and once within a page.
  const twin = ({ time, entryId }) => next(undefined, { time, entryId, organizationId: "org" });
  await db.import([twin(log[7]), ...log.slice(0, 6)]);
  await db.import([twin(log[5]), ...log]);
  await follower.drain();
  assert.deepEqual(follower.entries, [...log.slice(6), ...log.slice(0, 6)]);
  assert.deepEqual(follower.warnings, []);

  const old = legacyChain(3);
  await db.import(old);
  const all = await poller(db.url, old[0].organizationId).drain();
  assert.ok(hashes(all).includes(old[0].integrityHash));
});

test("a transaction that commits late is not skipped, and holds up no writer", async (t) => {
  const [db, log] = [await postgres.fresh(), ofOrg(4)];
  await db.import(log);
  await db.sql(`CREATE TABLE saved AS TABLE ${TABLE}; ALTER TABLE saved DROP arrival; TRUNCATE ${TABLE}`);
  const [[columns]] = await db.sql(
    "SELECT string_agg(attname, ',') FROM pg_attribute WHERE attrelid = 'saved'::regclass AND attnum > 0 AND NOT attisdropped",
  );
  const add = (seq) => `INSERT INTO ${TABLE} (${columns}) SELECT ${columns} FROM saved WHERE seq = ${seq}`;
  const [slow, undone, follower] = [openSession(t, db), openSession(t, db), poller(db.url, "org")];
  await db.sql(add(1));
  await slow(`BEGIN; ${add(2)}`);
  await undone(`BEGIN; ${add(4)}`);
  await db.import([log[2]]);
  assert.deepEqual(await follower.drain(), log.slice(0, 1));
  await slow("COMMIT");
  assert.deepEqual(await follower.drain(), log.slice(0, 2));
  await undone("ROLLBACK");
  assert.deepEqual(await follower.drain(), log.slice(0, 3));
});

test("with many writers, through PgBouncer, a poller gets every event once", async (t) => {
  const direct = await postgres.fresh();
  await direct.cli(["migrate"]);
  // Commits come out of order.
  await direct.sql(`CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_sleep(random() / 20); RETURN NULL; END';
    CREATE TRIGGER dawdle AFTER INSERT ON ${TABLE} EXECUTE FUNCTION dawdle()`);
  const pooled = helpers({ ...direct, url: await startPgBouncer(t, postgres, direct) });
  const writers = [direct, direct, direct, pooled].map((db) => db.writer(t));
  const follower = poller(pooled.url, "org", 7);
  const stop = follower.keepPolling();
  const work = `(async () => { for (let id = 0; id < 75; id++) {
    await auditLog(event(id, { organizationId: "org" }));
    if (id % 3 === 2) await flush({ database: true });
  } })()`;
  await Promise.all(writers.map((writer) => writer.run(work)));
  await stop();
  const logged = entriesOf((await Promise.all(writers.map((writer) => writer.end()))).join(""));
  const wanted = logged.filter((entry) => entry.organizationId === "org");
  assert.equal(wanted.length, 300);
  assert.deepEqual(hashes(follower.entries).toSorted(), hashes(wanted).toSorted());
  assert.deepEqual([follower.warnings, follower.errors], [[], []]);
});

test("it says once that entries were pruned unread, and only to those who had not read them", async () => {
  const owner = await postgres.fresh();
  const log = chain(10, (index) => ({ organizationId: index < 8 ? "org" : "quiet" }));
  await owner.import(log);
  await owner.sql(GRANTS);
  const { url } = asApp(owner);
  const [behind, abreast, ahead, other] = [
    ["org", 2],
    ["org", 4],
    ["org", 8],
    ["quiet", 1],
  ].map((how) => poller(url, ...how));
  for (const follower of [behind, abreast, ahead, other]) await follower.page();
  assert.equal((await owner.cli(["prune", "--before", iso(T0 + 3500)])).code, 0);
  const fresh = poller(url, "org", 1);
  for (const follower of [behind, abreast, ahead, other, fresh]) await follower.drain();
  assert.deepEqual(
    [behind, abreast, ahead, other, fresh].map(({ warnings }) => warnings),
    [["pruned"], [], [], [], []],
  );
  assert.deepEqual(behind.entries, [...log.slice(0, 2), ...log.slice(4, 8)]);

  assert.equal((await owner.cli(["prune", "--before", iso(T0 + 60_000)])).code, 0);
  await ahead.drain();
  assert.deepEqual(ahead.warnings, [], "its last row has gone, but it had read that");
});

test("seeded: a poller is warned exactly when a row that it had not read is deleted", async () => {
  const [db, random, log] = [await postgres.fresh(), seeded("follow"), ofOrg(60)];
  await db.import(log.slice(30));
  await db.import(log.slice(0, 30));
  let unread = [...log.slice(30), ...log.slice(0, 30)];
  const follower = poller(db.url, "org", 3);
  for (let lost = false; unread.length > 0;) {
    const page = await follower.page();
    assert.deepEqual(
      [page.entries, page.warnings?.map(({ kind }) => kind)],
      [unread.splice(0, 3), lost ? ["pruned"] : undefined],
    );
    const victims = [1, 2].map(() => 1 + random.below(60));
    await db.sql(victims.map((seq) => `DELETE FROM ${TABLE} WHERE seq = ${seq};`).join(""));
    lost = unread.some((entry) => victims.includes(entry.chain.seq));
    unread = unread.filter((entry) => !victims.includes(entry.chain.seq));
  }
});

test("only authentic entries of that organisation come, and a bad request is refused", async () => {
  const [db, log] = [
    await postgres.fresh(),
    ofOrg(4, (index) => (index === 3 ? { organizationId: "other" } : {})),
  ];
  await db.import(log);
  await db.sql(`UPDATE ${TABLE} SET line = replace(line, 'paused', 'active') WHERE seq = 2;
    UPDATE ${TABLE} SET by_organization = (SELECT by_organization FROM ${TABLE} WHERE seq = 1) WHERE seq = 4`);
  const follower = poller(db.url, "org");
  const { entries, cursor } = await follower.page();
  assert.deepEqual([entries, follower.warnings], [[log[0], log[2]], ["failedChecks"]]);

  for (const [request, message] of [
    [undefined, /^organizationId is required/],
    [{ organizationId: "other", cursor }, /^cursor must be/],
    [{ organizationId: "org", cursor: cursor.slice(0, -4) }, /^cursor must be/],
    [{ organizationId: "org", cursor: "pg-1-1-1" }, /^cursor must be/],
    [{ organizationId: "org", limit: 0 }, /^limit must be/],
    [{ organizationId: "org", since: "1d" }, /^since cannot be used/],
  ]) {
    await assert.rejects(followAuditLog(request), { code: "AUDIT_INVALID_CONFIG", message });
  }
  configure({ databaseUrl: "" });
  await assert.rejects(followAuditLog({ organizationId: "org" }), {
    code: "AUDIT_INVALID_CONFIG",
    message: /AUDIT_LOG_DATABASE_URL/,
  });
});

test("the route serves it for ?order=arrival", async () => {
  const [db, log] = [await postgres.fresh(), ofOrg(3)];
  await db.import(log);
  configure({ encryptionKey: KEY, databaseUrl: db.url });
  const route = createAuditRoute({ authorize: () => "org" });
  const get = async (query) => {
    const response = await route(new Request(`http://app.test/audit?${query}`));
    return { status: response.status, ...(await response.json()) };
  };
  const first = await get("order=arrival&limit=2&cursor=&organizationId=other");
  assert.deepEqual(first, { status: 200, entries: log.slice(0, 2), cursor: first.cursor, hasMore: true });
  assert.deepEqual((await get(`order=arrival&cursor=${first.cursor}`)).entries, log.slice(2));
  for (const [query, parameter] of [
    ["order=oldest", "order"],
    ["order=arrival&order=arrival", "order"],
    ["order=arrival&action=updated", "action"],
    ["order=arrival&format=csv", "format"],
    ["order=arrival&cursor=x", "cursor"],
    [`cursor=${first.cursor}`, "cursor"],
  ]) {
    const answer = await get(query);
    assert.deepEqual([answer.status, answer.parameter], [400, parameter], query);
  }
});

test("a table of schema 1 works as before, says to migrate, and can be migrated by several at once", async (t) => {
  const owner = await postgres.fresh();
  await owner.sql(readFileSync(join(ROOT, "__test__/fixtures/database-1.sql"), "utf8") + GRANTS);
  const app = asApp(owner);
  const sample = entriesOf(readFileSync(join(ROOT, "__test__/fixtures/format-1/plain.jsonl"), "utf8"));
  const { organizationId } = sample[0];
  const writer = app.writer(t);
  const store = `auditLog(event(1, { organizationId: "${organizationId}" })); flush({ database: true })`;
  await writer.run(store);
  const follower = poller(app.url, organizationId);
  await assert.rejects(follower.page(), {
    code: "AUDIT_DATABASE_UNAVAILABLE",
    message: /run `formbricks-audit migrate`/,
  });
  assert.match((await app.cli(["migrate"])).stderr, /owner/);

  // A reader, such as a backup, keeps the migration waiting, and the migration keeps no writer waiting.
  const backup = openSession(t, owner);
  await backup(`BEGIN; LOCK ${TABLE} IN ACCESS SHARE MODE`);
  const migrations = [1, 2, 3].map(() => owner.cli(["migrate"]));
  await until(async () => (await owner.sql("SELECT pid FROM pg_locks WHERE NOT granted")).length > 0);
  await writer.run(store);
  await backup("COMMIT");
  for (const { code, stderr } of await Promise.all(migrations)) assert.deepEqual([code, stderr], [0, ""]);
  // What a migration leaves when it is cut short.
  await owner.sql(
    "UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'formbricks_audit.entries_arrival'::regclass",
  );
  assert.match((await owner.cli(["migrate"])).stdout, /^Adding/);

  await writer.run(store);
  const wanted = [...sample, ...writer.entries()].filter((entry) => entry.organizationId === organizationId);
  assert.deepEqual(hashes(await follower.drain()).toSorted(), hashes(wanted).toSorted());
  assert.deepEqual(verdict(await app.verify()), [0]);
});

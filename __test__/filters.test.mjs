// One filter serves every store, exports and `search`. A plain JavaScript filter says what each must find.
import assert from "node:assert/strict";
import { test } from "node:test";
import { TABLE, sharedPostgres } from "./support/database.mjs";
import { chain } from "./support/logs.mjs";
import { cli, entriesOf, run } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";
import { startRedis } from "./support/redis.mjs";

const postgres = await sharedPostgres();
const random = seeded("one filter");
const ADDRESSES = ["192.0.2.1", "::ffff:192.0.2.1", "192.0.2.10", "2001:db8::1", "unknown"];
const POOLS = {
  actorId: ["7", "8", "it's", "ü"],
  actorType: ["user", "api", "system"],
  action: ["created", "updated", "deleted", 'a"b'],
  excludeAction: ["created", "updated", 'a"b', "never"],
  targetType: ["survey", "user", "api"],
  targetId: ["7", "t2"],
  status: ["success", "failure"],
  ipAddress: ADDRESSES,
};
const FLAGS = { actorId: "--actor", targetId: "--target", organizationId: "--organization" };
/** Data that imitates the fields which the database cuts out of a line. */
const DECOY = { a: { type: "system" }, timestamp: "x", status: "success", ipAddress: "192.0.2.10" };

const events = Array.from({ length: 240 }, () => ({
  organizationId: random.pick(["1", "1", "2"]),
  actor: { id: random.pick(POOLS.actorId), type: random.pick(POOLS.actorType) },
  action: random.pick(POOLS.action),
  target: { id: random.pick(POOLS.targetId), type: random.pick(POOLS.targetType) },
  status: random.pick(POOLS.status),
  ipAddress: random.pick(ADDRESSES),
  context: random.pick([undefined, undefined, { ipAddress: "192.0.2.1" }, DECOY]),
  changes: random.pick([undefined, DECOY]),
}));
const filters = Array.from({ length: 40 }, (_, round) => {
  const names = Object.keys(POOLS).filter((_, at) => at === round % 8 || random.below(5) === 0);
  const value = (name) => {
    if (!/^(actorId|action|excludeAction|targetType)$/.test(name) || random.below(3) === 0)
      return random.pick(POOLS[name]);
    // A long list is looked up in another way than a short one.
    const padding = Array.from({ length: random.pick([0, 0, 40]) }, (_, at) => `absent${at}`);
    return [random.pick(POOLS[name]), ...padding, random.pick(POOLS[name])];
  };
  return { organizationId: "1", ...Object.fromEntries(names.map((name) => [name, value(name)])) };
});

function expected(entries, filter) {
  const plain = (address) => address?.replace("::ffff:", "");
  const has = (name, value) => filter[name] === undefined || [filter[name]].flat().includes(value);
  const matches = ({ organizationId, actor, action, target, status, ipAddress }) =>
    Object.entries({ organizationId, actorId: actor.id, actorType: actor.type, action, status }).every(
      (pair) => has(...pair),
    ) &&
    has("targetId", target.id) &&
    has("targetType", target.type) &&
    ![filter.excludeAction].flat().includes(action) &&
    (!filter.ipAddress || plain(filter.ipAddress) === plain(ipAddress));
  return entries
    .filter(matches)
    .map((entry) => entry.entryId)
    .toReversed();
}

/** Logs `events`, and gives what each way of reading finds for each filter. */
async function findAll(env) {
  const { stdout } = await run(
    `import { json, text } from "node:stream/consumers";
    import { createAuditRoute } from "formbricks-audit-log/next";
    import { countByDay, menus } from "./lib/read/query.js";
    const { events, filters } = await json(process.stdin);
    await Promise.all(events.map((event) => auditLog(event)));
    await flush();
    while (health().database?.queued) await sleep(5);
    const route = createAuditRoute({ authorize: () => 1 });
    const found = [];
    for (const filter of filters) {
      const paged = [];
      for (let cursor; cursor !== null; ) {
        const page = await audit.queryAuditLog({ ...filter, cursor, limit: 17 });
        paged.push(...page.entries.map((entry) => entry.entryId), ...Array(page.failedChecks).fill("failed"));
        cursor = page.nextCursor;
      }
      const pairs = Object.entries(filter).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
      const file = await text((await route(new Request("http://localhost/?format=jsonl&" + new URLSearchParams(pairs)))).body);
      const { days } = await countByDay(filter, { from: Date.now() - 86_400_000, days: 2 });
      found.push({ paged, exported: file.split("\\n").slice(0, -2).map((line) => JSON.parse(line).entryId), counted: days[0].entries + days[1].entries });
    }
    console.log(JSON.stringify({ found, menus: await menus({ organizationId: 1 }) }));`,
    {
      env: { AUDIT_LOG_GET_USER_IP: "1", AUDIT_LOG_REDIS_TIMEOUT_MS: "20000", ...env },
      input: JSON.stringify({ events, filters }),
    },
  );
  const entries = entriesOf(stdout);
  const { found, menus } = JSON.parse(stdout.split("\n").at(-2));
  for (const [at, { paged, exported, counted }] of found.entries()) {
    const due = expected(entries, filters[at]);
    assert.deepEqual({ paged, exported }, { paged: due, exported: due }, JSON.stringify(filters[at]));
    // The database's count takes in the rows whose context imitates an address.
    if (filters[at].ipAddress && env.AUDIT_LOG_DATABASE_URL) assert.ok(counted >= due.length);
    else assert.equal(counted, due.length, JSON.stringify(filters[at]));
  }
  assert.ok(found.filter(({ paged }) => paged.length > 0).length > 30);
  for (const name of ["action", "targetType", "actorType"])
    assert.deepEqual(menus[name], POOLS[name].toSorted());
  return { entries, menus, stdout };
}

async function assertSearches(entries, more, options) {
  for (const filter of filters.slice(0, 8)) {
    const flag = (name) => FLAGS[name] ?? `--${name.replace(/[A-Z]/g, (char) => `-${char.toLowerCase()}`)}`;
    const args = Object.entries(filter).flatMap(([name, values]) =>
      [values].flat().flatMap((value) => [flag(name), value]),
    );
    const { code, stdout } = await cli(["search", "--json", ...more, ...args], options);
    const found = entriesOf(stdout).map((entry) => entry.entryId);
    assert.deepEqual([code, found.toReversed()], [0, expected(entries, filter)], args.join(" "));
  }
}

test("in memory, and in a log file", async () => {
  const { entries, stdout } = await findAll({});
  await assertSearches(entries, [], { input: stdout });
});

test("in Redis", async (t) => void (await findAll({ REDIS_URL: (await startRedis(t)).url })));

test("in the database", async () => {
  const env = { AUDIT_LOG_DATABASE_URL: (await postgres.fresh()).url };
  const { entries, menus } = await findAll(env);
  assert.equal(menus.needsMigration, false);
  await assertSearches(entries, ["--database"], { env });
});

test("in a table that lacks the indexes, which migrate then builds over its rows", async (t) => {
  const db = await postgres.fresh();
  await db.cli(["migrate"]);
  await db.sql(
    ["kinds", "address", "by_user", "by_api", "by_system"]
      .map((name) => `DROP INDEX formbricks_audit.entries_${name};`)
      .join(""),
  );
  const { entries, menus } = await findAll({ AUDIT_LOG_DATABASE_URL: db.url });
  assert.equal(menus.needsMigration, true);
  assert.equal((await db.cli(["migrate"])).code, 0);
  const writer = db.writer(t);
  for (const filter of filters) {
    const page = await writer.query({ ...filter, limit: 1000 });
    assert.deepEqual(
      page.entries.map((entry) => entry.entryId),
      expected(entries, filter),
    );
  }
});

test("no line makes an insert fail, and a forged row is reported under the new filters too", async (t) => {
  const db = await postgres.fresh();
  const noise = Array.from({ length: 2000 }, () => String.fromCodePoint(0x4e00 + random.below(9000))).join(
    "",
  );
  const log = chain(3, (at) => ({ organizationId: "a", ipAddress: [noise, "\0", "192.0.2.1"][at] }));
  await db.import(log);
  await db.sql(`INSERT INTO ${TABLE} (time, seq, id, line) VALUES (1, 1, 1, '{"type":"');
    UPDATE ${TABLE} SET line = replace(line, 'updated', 'FORGED') WHERE seq = 3`);
  const { entries, failedChecks } = await db.writer(t).query({ organizationId: "a", ipAddress: "192.0.2.1" });
  assert.deepEqual([(await db.lines()).length, entries, failedChecks], [4, [], 1]);
});

test("ids are taken as auditLog takes them, and what cannot apply is refused", () =>
  run(`import assert from "node:assert/strict";
    import { createAuditRoute } from "formbricks-audit-log/next";
    configure({ getUserIp: true });
    const objectId = { toString: () => "abc" };
    await auditLog(event(0, { organizationId: 5, actor: { id: 7n, type: "user" }, impersonatorId: objectId, ipAddress: "2001:db8::1" }));
    const count = async (more) => (await audit.queryAuditLog({ organizationId: 5n, ...more })).entries.length;
    for (const more of [{ actorId: 7 }, { actorId: [8, 7n] }, { targetId: 0 }, { impersonatorId: objectId }, { since: 0 }, { excludeAction: [] }, { ipAddress: "2001:DB8:0::1" }])
      assert.equal(await count(more), 1);
    assert.equal(await count({ targetId: 1 }), 0);
    const seconds = Math.floor(Date.now() / 1000);
    const bad = [{ until: seconds }, { since: seconds }, { actorId: NaN }, { actorId: [] }, { actorId: [null] }, { action: [""] }, { action: 1 },
      { targetId: ["a"] }, { organizationId: [5] }, { actorType: "robot" }, { ipAddress: "192.0.2.0/24" }, { ipAddress: "192.0" }, { accounts: [] }];
    for (const more of bad)
      await assert.rejects(count(more), { code: "AUDIT_INVALID_CONFIG", message: new RegExp("^" + Object.keys(more)[0] + " ") });
    const get = (granted) => createAuditRoute({ authorize: () => granted })(new Request("http://localhost"));
    for (const granted of [5, 5n, { organizationId: 5 }]) assert.equal((await (await get(granted)).json()).entries.length, 1);
    for (const granted of [0, NaN, new Error("5"), { organizationId: NaN }, { organizationId: [5] }]) assert.equal((await get(granted)).status, 403);`));

// The copy in PostgreSQL: `node bench/database.mjs [entries] [part...]`, with 2,000,000 entries by default.
// The parts are calls, rates, pages, trust and flood. The full size needs 6 GB of disk and about ten minutes.
import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { configure, followAuditLog, queryAuditLog } from "../index.js";
import { END, SPAN } from "./database-writer.mjs";

// The tests' servers, which have no types.
const support = (/** @type {string} */ name) => import(`../__test__/support/${name}.mjs`);
const [{ startPostgres }, { startRedis }, { scratch, KEY }] = await Promise.all(
  ["postgres", "redis", "process"].map(support),
);

const SIZE = Number(process.argv[2] ?? 2_000_000);
const SMALL = SIZE / 10;
const TABLE = "formbricks_audit.entries";
const dir = scratch();
// PostgreSQL's own defaults, in place of the tests' quick ones.
const postgres = await startPostgres(undefined, {
  config: ["fsync = on", "shared_buffers = 128MB", "max_wal_size = 1GB"],
});
const redis = await startRedis();

const median = (/** @type {number[]} */ values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const whole = (/** @type {number} */ value) => Math.round(value).toLocaleString("en");

/** @param {Record<string, string>} more */
function environment(more) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AUDIT_LOG_|REDIS_URL)/.test(name));
  return { ...Object.fromEntries(inherited), AUDIT_LOG_ENABLED: "1", ENCRYPTION_KEY: KEY, ...more };
}

/**
 * Runs a task of database-writer.mjs, whose entries go to the file `log`.
 * @param {import("./database-writer.mjs").Task} task
 * @param {Record<string, string>} env
 * @param {{ log?: string, onEntry?: (entry: { id: string, at: number }) => void }} [options]
 */
async function write(task, env, { log = "/dev/null", onEntry } = {}) {
  const fd = openSync(log, "w");
  const script = join(import.meta.dirname, "database-writer.mjs");
  const child = fork(script, [JSON.stringify(task)], {
    env: environment(env),
    stdio: ["ignore", fd, "ignore", "ipc"],
  });
  closeSync(fd);
  /** @type {any} */
  let result;
  child.on("message", (/** @type {any} */ message) =>
    "id" in message ? onEntry?.(message) : (result = message),
  );
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`the writer ended with ${code}`);
  return result;
}

/**
 * @param {string} url
 * @param {string[]} args
 */
function command(url, ...args) {
  const env = environment({ AUDIT_LOG_DATABASE_URL: url });
  execFileSync(process.execPath, [join(import.meta.dirname, "../bin/formbricks-audit.js"), ...args], { env });
}

/** @param {() => unknown} work */
async function milliseconds(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

async function calls() {
  const { url } = await postgres.createDatabase();
  const task = /** @type {const} */ ({ name: "steady", seconds: 3 });
  console.log("\n| At 200 calls a second | No database | Database | Ratio |\n| --- | --- | --- | --- |");
  for (const [name, REDIS_URL] of [
    ["With Redis", redis.url],
    ["Without", ""],
  ]) {
    /** @type {number[][]} */
    const rounds = [[], []];
    for (let round = 0; round < 10; round++) {
      rounds[round % 2].push(
        (await write(task, { REDIS_URL, AUDIT_LOG_DATABASE_URL: round % 2 ? url : "" })).median,
      );
    }
    const [without, withIt] = rounds.map(median);
    console.log(
      `| ${name}, median call | ${whole(1000 * without)} µs | ${whole(1000 * withIt)} µs | ${(withIt / without).toFixed(2)} |`,
    );
  }

  configure({ encryptionKey: KEY, databaseUrl: url });
  /** @type {Promise<number>[]} */
  const delays = [];
  const find = async (/** @type {{ id: string, at: number }} */ { id, at }) => {
    while ((await queryAuditLog({ organizationId: "watched", targetId: id })).entries.length === 0)
      await sleep(5);
    return Date.now() - at;
  };
  const env = { REDIS_URL: redis.url, AUDIT_LOG_DATABASE_URL: url };
  await write({ name: "steady", seconds: 10, watched: true }, env, {
    onEntry: (entry) => delays.push(find(entry)),
  });
  const all = await Promise.all(delays);
  console.log(
    `\nAnother process finds an entry after ${median(all)} ms, and at worst ${Math.max(...all)} ms.`,
  );
}

async function rates() {
  const [log, rows] = [join(dir, "rates.log"), join(dir, "rates.tsv")];
  await write({ name: "history", count: SMALL }, {}, { log });
  /** @param {(database: any) => Promise<number>} fill Gives the milliseconds that it took. */
  const rate = async (fill) => {
    const database = await postgres.createDatabase();
    command(database.url, "migrate");
    await postgres.sql("CHECKPOINT");
    const time = await fill(database);
    const count = Number(await database.sql(`SELECT count(*) FROM ${TABLE}`));
    if (count !== SMALL) throw new Error(`${count} rows of ${SMALL} were stored`);
    await database.sql(`\\copy (TABLE ${TABLE} ORDER BY time, seq) TO '${rows}'`);
    await postgres.sql(`DROP DATABASE ${database.name}`);
    return (1000 * SMALL) / time;
  };
  const imported = await rate(({ url }) => milliseconds(() => command(url, "import", log)));
  const plain = await rate(({ sql }) => milliseconds(() => sql(`\\copy ${TABLE} FROM '${rows}'`)));
  const live = await rate(async ({ url }) => {
    const env = { AUDIT_LOG_DATABASE_URL: url, AUDIT_LOG_RETAIN_MB: "4096" };
    return (await write({ name: "history", count: SMALL }, env)).milliseconds;
  });
  console.log(`\n| ${whole(SMALL)} rows | Rows a second | Of plain COPY |\n| --- | --- | --- |`);
  for (const [name, value] of Object.entries({
    "Plain `COPY`": plain,
    "`import`": imported,
    "The live copy, with its calls": live,
  })) {
    console.log(`| ${name} | ${whole(value)} | ${(value / plain).toFixed(2)} |`);
  }
}

/** @type {Record<string, Partial<import("../index.js").AuditQuery>>} */
const FILTERS = {
  "The largest organisation": {},
  "A small organisation": { organizationId: "org77" },
  "A busy actor": { actorId: "robot" },
  "A rare actor": { actorId: "rare" },
  "An e-mail address": { actorId: "ada@example.com" },
  "An impersonator": { impersonatorId: "support" },
  "A rare target": { targetId: "rare" },
  "A common action": { action: "updated" },
  "A rare action": { action: "rare" },
  "A rare target type": { targetType: "rare" },
  Failures: { status: "failure" },
  "A value that never occurs": { action: "never" },
  "A common action and type that never meet": { action: "deleted", targetType: "response" },
  "A busy actor and a rare action": { actorId: "robot", action: "rare" },
  "A busy actor and a common action that never meet": { actorId: "robot", action: "deleted" },
  "A week, long ago": { since: END - 0.97 * SPAN, until: END - 0.95 * SPAN },
};

/**
 * Follows the largest organisation to its end.
 * @param {number} size How many entries it has.
 * @returns {Promise<Record<string, () => unknown>>} Ways to read a page again.
 */
async function following(size) {
  /** @type {string[]} */
  const cursors = [];
  let count = 0;
  for (let hasMore = true; hasMore;) {
    const page = await followAuditLog({ organizationId: "org0", cursor: cursors.at(-1), limit: 1000 });
    cursors.push(page.cursor);
    count += page.entries.length;
    hasMore = page.hasMore;
  }
  if (count !== size) throw new Error(`following gave ${count} of ${size} entries`);
  const from =
    (/** @type {string | undefined} */ cursor, organizationId = "org0") =>
    () =>
      followAuditLog({ organizationId, cursor });
  return {
    "Following, from the start": from(undefined),
    "Following, from halfway": from(cursors[(cursors.length - 1) >> 1]),
    "Following, with nothing new": from(cursors.at(-1)),
    "Following a small organisation": from(undefined, "org77"),
  };
}

async function pages() {
  /** @type {Record<string, number[]>} */
  const times = {};
  for (const size of [SMALL, SIZE]) {
    const [database, log] = [await postgres.createDatabase(), join(dir, "pages.log")];
    await write({ name: "history", count: size }, {}, { log });
    command(database.url, "import", log);
    await database.sql(`VACUUM ${TABLE}; CHECKPOINT`);
    configure({ encryptionKey: KEY, databaseUrl: database.url });
    const deep = await queryAuditLog({ organizationId: "org0", until: END - 0.9 * SPAN });
    const cursor = deep.nextCursor ?? undefined;
    const filters = {
      ...FILTERS,
      "A cursor 90% down": { cursor },
      "That cursor, and an actor": { cursor, actorId: "robot" },
    };
    const largest = `SELECT count(*) FROM ${TABLE} WHERE line LIKE '%"organizationId":"org0"%'`;
    const reads = await following(Number(await database.sql(largest)));
    for (const [name, filter] of Object.entries(filters))
      reads[name] = () => queryAuditLog({ organizationId: "org0", ...filter });
    for (const [name, read] of Object.entries(reads)) {
      const runs = [];
      for (let run = 0; run < 21; run++) runs.push(await milliseconds(read));
      (times[name] ??= []).push(median(runs));
    }
    const bytes = Number(
      await database.sql(`SELECT pg_total_relation_size('${TABLE}') - sum(octet_length(line)) FROM ${TABLE}`),
    );
    console.log(`\nAt ${whole(size)} entries, each takes ${whole(bytes / size)} bytes beyond its line.`);
  }
  console.log(
    `\n| A page of 50, in ms | ${whole(SMALL)} entries | ${whole(SIZE)} | Ratio |\n| --- | --- | --- | --- |`,
  );
  for (const [name, [small, large]] of Object.entries(times)) {
    console.log(`| ${name} | ${small.toFixed(1)} | ${large.toFixed(1)} | ${(large / small).toFixed(2)} |`);
  }
}

/** Both tables have the same number of entries a day, so checking one day should cost the same in each. */
async function trust() {
  const commands = {
    "`verify --database --since 1d`": ["verify", "--database", "--strict", "--since", "1d"],
    "`verify --database`": ["verify", "--database", "--strict"],
    "`prune` of the oldest tenth": ["prune", "--before"],
  };
  const PER_DAY = 5000;
  /** @type {Record<string, number[]>} */
  const times = {};
  for (const size of [SMALL, SIZE]) {
    const [database, log] = [await postgres.createDatabase(), join(dir, "trust.log")];
    await write({ name: "history", count: size, perDay: PER_DAY }, {}, { log });
    command(database.url, "import", log);
    await database.sql(`VACUUM ${TABLE}; CHECKPOINT`);
    const tenth = `${Math.round((24 * 0.9 * size) / PER_DAY)}h`;
    for (const [name, args] of Object.entries(commands)) {
      const run = () => command(database.url, ...args, ...(args[0] === "prune" ? [tenth] : []));
      const runs = [];
      for (let count = args.includes("--since") ? 5 : 1; count > 0; count--)
        runs.push(await milliseconds(run));
      (times[name] ??= []).push(median(runs));
    }
    await postgres.sql(`DROP DATABASE ${database.name}`);
  }
  console.log(
    `\n| At ${whole(PER_DAY)} entries a day, in ms | ${whole(SMALL)} entries | ${whole(SIZE)} | Ratio |\n| --- | --- | --- | --- |`,
  );
  for (const [name, [small, large]] of Object.entries(times)) {
    console.log(`| ${name} | ${whole(small)} | ${whole(large)} | ${(large / small).toFixed(2)} |`);
  }
}

async function flood() {
  const { url } = await postgres.createDatabase();
  const {
    samples,
    calls: count,
    missing,
  } = await write({ name: "flood", seconds: 20 }, { AUDIT_LOG_DATABASE_URL: url });
  console.log(
    `\nA flood of ${whole(count)} calls in 20 s, of which the database said that it lacks ${whole(missing)}.`,
  );
  console.log(
    `Memory every 2 s, in MB: ${samples.map((/** @type {number} */ bytes) => whole(bytes / 2 ** 20)).join(", ")}.`,
  );
}

try {
  const named = process.argv.slice(3);
  for (const [name, part] of Object.entries({ calls, rates, pages, trust, flood })) {
    if (named.length === 0 || named.includes(name)) await part();
  }
} finally {
  await Promise.all([postgres.stop(), redis.stop()]);
}

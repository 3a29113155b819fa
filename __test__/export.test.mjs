import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { chain, file, lines, without } from "./support/logs.mjs";
import { startServer } from "./support/page.mjs";
import { startPostgres } from "./support/postgres.mjs";
import { KEY, ROOT, cli, entriesOf, run, startNode, until } from "./support/process.mjs";
import { startRedis } from "./support/redis.mjs";

const EXPORT = `import assert from "node:assert/strict";
  const open = (format, filter) => audit.exportAuditLog({ organizationId: "a", ...filter }, { format });
  const textOf = async (stream) => Buffer.from(await new Response(stream).arrayBuffer()).toString();
  const fill = (count) => Promise.all(Array.from({ length: count }, (_, id) => auditLog(event(id, { organizationId: "ab"[id % 2] }))));
  /** The rest of a stream, and the code that it failed with. */
  const drain = async (reader) => {
    let text = "";
    try {
      for (let read; !(read = await reader.read()).done; ) text += Buffer.from(read.value);
      return [text];
    } catch (error) {
      return [text, error.code];
    }
  };`;
const DOCS_CHECK = file(
  readFileSync(join(ROOT, "docs/exports.md"), "utf8").match(/^```js\n(import \{ createHash[^]*?)^```/m)[1],
  "check.mjs",
);

/** Runs `script`, and gives what it logged and the text of `expression`'s stream. */
async function exported(script, expression, env) {
  const path = file("");
  const save = `(await import("node:fs")).writeFileSync(${JSON.stringify(path)}, await textOf(${expression}))`;
  const { stdout } = await run(`${EXPORT} ${script}; ${save}`, { env });
  return { stdout, text: readFileSync(path, "utf8") };
}

const publicKey = async (env) => (await cli(["public-key"], { env })).stdout.trim();
const only = (key) => ({ env: { ENCRYPTION_KEY: undefined, AUDIT_LOG_PUBLIC_KEY: key } });
const verify = (content, key, ...flags) => cli(["verify", "--export", file(content), ...flags], only(key));
const verifyAsDocs = (content, key) => startNode([DOCS_CHECK, file(content)], only(key)).done;
const statementOf = (text) => JSON.parse(text.trimEnd().split("\n").at(-1)).statement;
const PUBLIC = await publicKey();

async function filledDatabase(t, entries) {
  const pg = await startPostgres(t);
  const env = { AUDIT_LOG_DATABASE_URL: pg.url };
  assert.equal((await cli(["import"], { input: lines(entries), env })).code, 0);
  return { pg, env };
}

test("an export is one organisation's exact lines, newest first, from memory or Redis", async (t) => {
  for (const env of [{}, { REDIS_URL: (await startRedis(t)).url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" }]) {
    const { stdout, text } = await exported("await fill(2002)", `open("jsonl", { since: "1h" })`, env);
    const own = stdout.split("\n").filter((line) => line.includes('"organizationId":"a"'));
    assert.deepEqual(text.split("\n").slice(0, -2), own.toReversed());
    const { count, filter, timestamp } = statementOf(text);
    assert.deepEqual([count, Object.keys(filter)], [1001, ["organizationId", "since"]]);
    assert.ok(Math.abs(Date.parse(timestamp) - Date.parse(filter.since) - 3_600_000) < 60_000);
    const { code, stdout: report } = await verify(text, PUBLIC, "--strict");
    assert.equal(code, 0);
    assert.match(report, /^Intact: 1001 entries[^]*does not prove that the server left nothing out/);
  }
});

test("the command and the check in the docs pass an export, and fail each edit of it", async () => {
  const { text, stdout } = await exported("await fill(8)", "open()");
  const { text: empty } = await exported("", "open()");
  const { text: forged } = await exported("await fill(8)", "open()", {
    ENCRYPTION_KEY: "another server's key",
  });
  const all = text.split("\n").slice(0, -1);
  const edits = [
    [text.replace('"updated"', '"created"'), /altered/],
    [lines(without(all, 1)), /signed for 4 entries, and the file has 3/],
    [lines([stdout.split("\n")[1], ...all]), /has 5/],
    [lines([all[1], all[0], ...all.slice(2)]), /moved/],
    [lines([...all, all[0]]), /follows the statement on line 5/],
    [text + text, /follows/],
    [lines(all.slice(0, -1)), /no signed statement/],
    [text.slice(0, -40), /cut/],
    [lines(without(all, 1)).replace('"count":4', '"count":3'), /signature/],
    [text.replace('"filter":{', '"filter":{"status":"failure",'), /signature/],
    [`\n${text}`, /line 1 is blank/],
    [forged, /not in AUDIT_LOG_PUBLIC_KEY/],
    ["", /empty/],
  ];
  for (const [content, why] of [[text], [empty], ...edits]) {
    const [ours, docs] = await Promise.all([verify(content, PUBLIC), verifyAsDocs(content, PUBLIC)]);
    assert.deepEqual([ours.code, docs.code, docs.stderr], why ? [1, 1, ""] : [0, 0, ""], String(why));
    assert.match(ours.stdout, why ?? /^Intact/);
  }

  const windows = Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const { ok, warnings, statement } = JSON.parse((await verify(gzipSync(windows), PUBLIC, "--json")).stdout);
  assert.deepEqual([ok, warnings.length, statement], [true, 1, statementOf(text)]);
  const slipped = PUBLIC.replace(/(?<=^.{20})./, (char) => (char === "A" ? "B" : "A"));
  const { text: csv } = await exported("", 'open("csv")');
  for (const [content, key, why] of [
    [text, slipped, /copy it again/],
    [text, undefined, /no key/],
    [csv, PUBLIC, /not signed/],
  ]) {
    const { code, stderr } = await verify(content, key);
    assert.deepEqual([code, why.test(stderr)], [2, true], stderr);
  }
});

test("an export in a cut gzip file fails, and so does one that was edited to claim a later version", async () => {
  const { text } = await exported("await fill(8)", "open()");
  const cut = await verify(gzipSync(text).subarray(0, -4), PUBLIC);
  assert.deepEqual([cut.code, /damaged or cut short/.test(cut.stdout)], [1, true], cut.stdout);
  const later = await verify(text.replace('{"statement":{"v":1', '{"statement":{"v":2'), PUBLIC);
  assert.deepEqual([later.code, /signature/.test(later.stdout)], [1, true], later.stdout);
});

test("after a key rotation, the public key checks exports from before and after", async (t) => {
  const store = { REDIS_URL: (await startRedis(t)).url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" };
  const rotated = { ...store, ENCRYPTION_KEY: "the next key of this server", AUDIT_LOG_PREVIOUS_KEYS: KEY };
  const texts = [];
  for (const env of [store, rotated]) texts.push((await exported("await fill(4)", "open()", env)).text);
  assert.equal(new Set(entriesOf(texts[1]).map((entry) => entry.chain.key)).size, 2);
  const keys = await publicKey(rotated);
  for (const text of texts)
    for (const check of [verify, verifyAsDocs]) assert.equal((await check(text, keys)).code, 0);
  assert.equal((await verify(texts[1], PUBLIC)).code, 1);
});

test("CSV keeps any script, and starts no formula", async () => {
  const ids = [
    "名前 مرحبا 😀",
    'a,"b"',
    "=1+1",
    " @x",
    "-2",
    "a;=1",
    "a\r\n=1",
    "4123456789012349",
    "007",
    "42",
  ];
  const { text } = await exported(
    `for (const id of ${JSON.stringify(ids)}) await auditLog(event(id, { organizationId: "a" }));
    await auditLog(event("big", { organizationId: "a", impersonatorId: "u9", changes: Array(9000).fill("word") }))`,
    'open("csv")',
  );
  assert.ok(text.startsWith('\ufeff"timestamp",') && text.endsWith('"\r\n'));
  const cellsOf = (row) =>
    [...row.matchAll(/"((?:[^"]|"")*)"(?:,|$)/g)].map(([, cell]) => cell.replaceAll('""', '"'));
  const [head, ...rows] = text.split("\r\n").slice(0, -1).map(cellsOf);
  const column = (name) => rows.map((row) => row[head.indexOf(name)]).toReversed();
  assert.ok(rows.every((row) => row.length === head.length));
  assert.deepEqual(column("targetId"), [
    ...ids.slice(0, 2),
    "'=1+1",
    "' @x",
    "'-2",
    "a\\u003b=1",
    "a\\u000d\\u000a=1",
    "'4123456789012349",
    "'007",
    "42",
    "big",
  ]);
  assert.equal(column("impersonatorId").at(-1), "u9");
  assert.match(column("changes").at(-1), /^\["word".{31993}\[truncated\]$/);
});

test("a bad filter or format is refused by name", () =>
  run(`${EXPORT}
    const code = "AUDIT_INVALID_CONFIG";
    assert.throws(() => audit.exportAuditLog(), { code, message: /^organizationId/ });
    assert.throws(() => audit.exportAuditLog({ organizationId: "a" }, "csv"), { code, message: /^format/ });
    assert.throws(() => open("pdf"), { code, message: /^format/ });
    for (const filter of [{ limit: 5 }, { cursor: "1-1-1" }, { actor: "u1" }])
      assert.throws(() => open("csv", filter), { code, message: new RegExp("^" + Object.keys(filter)) });
    await assert.rejects(open("csv", { since: "soon" }).getReader().read(), { code, message: /^since/ });`));

test("an export whose store is emptied halfway does not look complete", async (t) => {
  const redis = await startRedis(t);
  await run(
    `${EXPORT}
    import Redis from "ioredis";
    for (let round = 0; round < 8; round++) await fill(1000);
    const readers = ["jsonl", "csv"].map((format) => open(format).getReader());
    for (const reader of readers) await reader.read();
    const client = new Redis(process.env.REDIS_URL);
    await client.flushall();
    client.disconnect();
    const [jsonl, csv] = await Promise.all(readers.map(drain));
    assert.deepEqual([jsonl[1], csv[1]], ["AUDIT_REDIS_UNAVAILABLE", "AUDIT_REDIS_UNAVAILABLE"]);
    assert.doesNotMatch(jsonl[0], /"statement"/);
    assert.match(csv[0], /(^|\\n)"INCOMPLETE: [^\\n]*\\n$/);`,
    { env: { REDIS_URL: redis.url, AUDIT_LOG_REDIS_TIMEOUT_MS: "20000" } },
  );
});

test("from PostgreSQL", async (t) => {
  const entries = chain(3000, () => ({ organizationId: "a", changes: { text: "word ".repeat(1500) } }));
  const { pg, env } = await filledDatabase(t, entries);
  const server = await startServer(t, `serve({ "/": createAuditRoute({ authorize: () => "a" }) })`, { env });
  const connections = async () =>
    Number(
      (
        await pg.sql(
          "select count(*) from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()",
        )
      )[0][0],
    );

  await t.test("a client that pauses holds no connection, and then gets the rest", async () => {
    const response = await fetch(`${server.url}/?format=jsonl`);
    assert.match(
      response.headers.get("content-disposition"),
      /^attachment; filename="audit-log-[\d-]+\.jsonl"$/,
    );
    await until(async () => (await connections()) === 0);
    const text = await response.text();
    assert.ok(text.startsWith(lines(entries.toReversed())));
    assert.equal((await verify(text, PUBLIC, "--strict")).code, 0);
  });

  await t.test("a client that goes, or asks for HEAD, stops the export", async () => {
    const read = async () =>
      Number((await pg.sql("select sum(idx_tup_fetch + seq_tup_read) from pg_stat_user_tables"))[0][0]);
    const before = await read();
    await run(
      `${EXPORT}
      import { createAuditRoute } from "formbricks-audit-log/next";
      const get = (options) => createAuditRoute({ authorize: () => "a" })(new Request("http://localhost/?format=csv", options));
      await (await get()).body.cancel();
      assert.equal((await get({ method: "HEAD" })).body, null);
      const client = new AbortController();
      const response = await get({ signal: client.signal });
      client.abort();
      await assert.rejects(response.text(), { name: "AbortError" });`,
      { env },
    );
    await until(async () => (await connections()) === 0);
    const rows = (await until(async () => (await read()) > before && read())) - before;
    assert.ok(rows < (3 * entries.length) / 2, `the three exports read ${rows} rows`);
  });

  await t.test("an altered row is left out, and both formats say so", async () => {
    await pg.sql(
      `update formbricks_audit.entries set line = replace(line, 'word', 'ward') where line like '%"seq":2,%'`,
    );
    const get = async (format) =>
      (await fetch(`${server.url}/?format=${format}&until=${entries[2].timestamp}`)).text();
    const text = await get("jsonl");
    assert.deepEqual([statementOf(text).count, statementOf(text).failedChecks], [2, 1]);
    assert.match((await verify(text, PUBLIC)).stdout, /Warning +the server left out 1 entry/);
    assert.equal((await verify(text, PUBLIC, "--strict")).code, 1);
    assert.match(await get("csv"), /\n"INCOMPLETE: [^\n]*\(1\)[^\n]*\n$/);
  });

  await t.test("a database that stops halfway fails the download", async () => {
    const response = await fetch(`${server.url}/?format=csv`);
    await pg.stop();
    await assert.rejects(response.text());
    await until(() => server.stderr.includes("AUDIT_DATABASE_UNAVAILABLE"));
  });
});

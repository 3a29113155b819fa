import assert from "node:assert/strict";
import { test } from "node:test";
import { entriesOf, run, startNode } from "./support/process.mjs";
import { startProxy } from "./support/proxy.mjs";
import { startRedis } from "./support/redis.mjs";
import { assertOneChain, startWriter } from "./support/writer.mjs";

test("a CommonJS script that logs once exits by itself, with Redis or without", async (t) => {
  const script = `require("formbricks-audit-log").auditLog({ actor: { id: "u", type: "user" }, action: "a", target: { type: "t" } })`;
  for (const REDIS_URL of [undefined, (await startRedis(t)).url]) {
    const { code, stdout, stderr } = await startNode(["-e", script], { env: { REDIS_URL } }).done;
    assert.deepEqual([code, entriesOf(stdout).length], [0, 1]);
    assert.match(stderr, REDIS_URL ? /^$/ : /^[^\n]*REDIS_URL is not set[^\n]*\n$/);
  }
});

test("importing connects to nothing, prints nothing and installs no signal handler", async (t) => {
  const proxy = await startProxy(t, await startRedis(t));
  const script = `configure({ name: "app" }); health(); await flush(); await sleep(100);
    process.exitCode = process.eventNames().filter((name) => /^SIG/.test(String(name))).length;`;
  const { stdout, stderr } = await run(script, { env: { REDIS_URL: proxy.url, ENCRYPTION_KEY: undefined } });
  assert.deepEqual([stdout, stderr, proxy.connections], ["", "", 0]);
});

test("loaded twice, it is one writer on one connection", async (t) => {
  const proxy = await startProxy(t, await startRedis(t));
  const { entries } = await run(
    `import { createRequire } from "node:module";
    const require = createRequire(import.meta.url);
    for (const name of Object.keys(require.cache)) delete require.cache[name];
    const again = require("formbricks-audit-log");
    auditLog(event(1)); again.auditLog(event(2)); auditLog(event(3));
    await again.flush();
    process.exitCode = health().queued;`,
    { env: { REDIS_URL: proxy.url } },
  );
  assertOneChain(entries, 3);
  assert.equal(proxy.connections, 1);
});

test("the event is read during the call, and never changed", async (t) => {
  const { entries } = await run(
    `const oldObject = Object.freeze({ a: 1, password: "p" });
    const newObject = { a: 2, password: "q" };
    const call = auditLog(Object.freeze(event("s1", { oldObject, newObject })));
    newObject.a = 3;
    await call;
    process.exitCode = newObject.password === "q" ? 0 : 1;`,
    { env: { REDIS_URL: (await startRedis(t)).url } },
  );
  assert.deepEqual(entries[0].changes, { a: 2, password: "********" });
});

test("small and large events keep call order, and flush waits for them", async () => {
  const { entries, stdout } = await run(`
    for (let id = 0; id < 600; id++) auditLog(event(id, { newObject: { text: "x ".repeat(id % 100 === 7 ? 400_000 : id % 9) } }));
    await flush();
    console.log("flushed", health().queued);`);
  assert.deepEqual(
    entries.map((entry) => Number(entry.target.id)),
    [...Array(600).keys()],
  );
  assert.ok(stdout.endsWith("flushed 0\n"));
  assertOneChain(entries, 600);
});

test("later calls may settle before an earlier one, and flush waits for that one", async (t) => {
  const redis = await startRedis(t);
  const { stdout } = await run(
    `import { once } from "node:events";
    import { connect } from "node:net";
    import { Writable } from "node:stream";
    let release;
    configure({ destination: new Writable({ write: (line, _, done) => void (release = done) }) });
    const first = auditLog(event("first")).then(({ seq }) => console.log("first", seq));
    while (!release) await sleep(5);
    await once(connect(${redis.port}, "127.0.0.1").end("SHUTDOWN NOSAVE\\r\\n").resume(), "close");
    const later = Array.from({ length: 300 }, (_, id) => auditLog(event(id)).catch((error) => error.code));
    const flushed = flush().then(() => console.log("flushed"));
    console.log(...new Set(await Promise.all(later)));
    await sleep(50);
    release();
    await Promise.all([first, flushed]);`,
    { env: { REDIS_URL: redis.url, AUDIT_LOG_ON_REDIS_DOWN: "reject" } },
  );
  assert.equal(stdout, "AUDIT_REDIS_UNAVAILABLE\nfirst 1\nflushed\n");
});

test("a loop of awaits lets the event loop run", async () => {
  const { entries } = await run(
    `let stop; setTimeout(() => (stop = true), 20); while (!stop) await auditLog(event());`,
  );
  assert.ok(entries.length > 0);
});

test("a getter may itself log", async () => {
  const { entries } = await run(`
    await auditLog(event("outer", { newObject: { a: 1, get b() { auditLog(event("inner", { newObject: { c: 3 } })); return 2; } } }));`);
  assert.deepEqual(
    entries.map((entry) => [entry.target.id, entry.changes]),
    [
      ["inner", { c: 3 }],
      ["outer", { a: 1, b: 2 }],
    ],
  );
});

test("a programming mistake rejects, naming the field; nothing that a user types does", async (t) => {
  const writer = startWriter(t);
  const mistakes = {
    "the event": "null",
    actor: "event(1, { actor: undefined })",
    "actor.id": "event(1, { actor: { id: true, type: 'user' } })",
    "actor.type": "event(1, { actor: { id: 'u', type: 'robot' } })",
    action: "event(1, { action: '' })",
    target: "event(1, { target: 'survey' })",
    "target.type": "event(1, { target: { type: 'auditChain' } })",
    "target.id": "event(1, { target: { id: {}, type: 't' } })",
    status: "event(1, { status: 'ok' })",
    organizationId: "event(1, { organizationId: [1] })",
    apiUrl: "event(1, { apiUrl: [] })",
  };
  for (const [field, source] of Object.entries(mistakes)) {
    await assert.rejects(writer.run(`auditLog(${source})`), {
      code: "AUDIT_INVALID_EVENT",
      message: new RegExp(`^${field} `),
    });
  }
  for (const text of ["", " ", "\u0000\n", "\ud800", "http://[", "%", '"}']) {
    const typed = JSON.stringify(text);
    const fields = `actor: { id: ${typed}, type: "user" }, ipAddress: ${typed}, apiUrl: ${typed}, newObject: ${typed}`;
    await writer.run(`auditLog(event(${typed}, { ${fields} }))`);
  }
  assertOneChain(entriesOf(await writer.end()), 7);
});

test("health reports the mode, the queue, the counters and the last error", async (t) => {
  const writer = startWriter(t, { REDIS_URL: (await startRedis(t)).url });
  const during = await writer.run("auditLog(event()), health()");
  assert.deepEqual(
    [during.enabled, during.mode, during.queued, during.queuedBytes > 0],
    [true, "redis", 1, true],
  );
  assert.deepEqual(await writer.run("flush().then(health)"), {
    enabled: true,
    mode: "redis",
    queued: 0,
    queuedBytes: 0,
    counters: {
      written: 1,
      rejected: 0,
      invalid: 0,
      local: 0,
      anchors: 0,
      recovered: 0,
      truncated: 0,
      outages: 0,
    },
    lastError: null,
  });
  const broken = await startWriter(t, { ENCRYPTION_KEY: undefined }).health();
  assert.deepEqual([broken.mode, broken.lastError.code], ["local", "AUDIT_INVALID_CONFIG"]);
});

// With a viewer, the page and the route log who reads, and refuse a read that they cannot log.
import assert from "node:assert/strict";
import { test } from "node:test";
import { file } from "./support/logs.mjs";
import { startServer } from "./support/page.mjs";
import { entriesOf, run, until } from "./support/process.mjs";

const HANDLERS = `import assert from "node:assert/strict";
  import { createAuditPage, createAuditRoute } from "formbricks-audit-log/next";
  let [viewer, organizationId] = [{ id: "ann", type: "user" }, "a"];
  const options = { authorize: () => ({ organizationId, viewer }), names: () => ({ ann: "Ann" }) };
  const [page, route] = [createAuditPage(options), createAuditRoute(options)];
  const get = (handler, query = "", init) => handler(new Request("http://app.test/?" + query, init));`;
const reads = ({ entries }) => entries.filter(({ target }) => target.type === "auditLog");

test("a viewer is logged once in ten minutes for each organisation, by the page and the route together", async () => {
  const result = await run(`${HANDLERS}
    const start = Date.now();
    const at = (minutes) => (Date.now = () => start + minutes * 60_000);
    at(0);
    await Promise.all([get(page), get(route), get(page, "action=updated")]);
    at(9.9), await get(route);
    organizationId = "b", await get(page);
    viewer = { id: "ann", type: "user", impersonatorId: "support" }, await get(page);
    [viewer, organizationId] = [{ id: "ann", type: "user" }, "a"];
    at(10), await get(route);
    viewer = undefined, at(30), await get(page), await get(route, "format=csv");`);
  assert.deepEqual(
    reads(result).map(({ action, actor, organizationId }) => [
      action,
      organizationId,
      actor.id,
      actor.impersonatorId,
    ]),
    [
      ["viewed", "a", "ann", undefined],
      ["viewed", "b", "ann", undefined],
      ["viewed", "b", "ann", "support"],
      ["viewed", "a", "ann", undefined],
    ],
  );
});

test("each download is logged with its filter, and the page tells of it", async () => {
  const result = await run(`${HANDLERS}
    await get(route, "format=jsonl&action=created&action=deleted&since=7d");
    await get(page, "format=csv&actorId=bo@example.com");
    for (const handler of [page, route]) {
      await get(handler, "format=csv", { method: "HEAD" });
      for (const bad of ["format=pdf", "format=csv&since=soon", "since=soon"]) assert.equal((await get(handler, bad)).status, 400);
    }
    await get(page);
    const text = (await (await get(page)).text()).replace(/<[^>]*>/g, "");
    assert.match(text, /Ann viewed the audit log[^]*Ann exported the audit log as CSV/);`);
  const [first, second, ...rest] = reads(result);
  assert.deepEqual(first.changes, {
    format: "jsonl",
    filter: { action: ["created", "deleted"], since: "7d" },
  });
  assert.deepEqual(
    [first.action, second.action, ...rest.map(({ action }) => action)],
    ["exported", "exported", "viewed"],
  );
  assert.doesNotMatch(result.stdout, /bo@example/);
});

test("a download is logged although the client goes halfway", async (t) => {
  const server = await startServer(
    t,
    `await Promise.all(Array.from({ length: 300 }, (_, id) => auditLog(event(id, { organizationId: "a", changes: { text: "word ".repeat(4000) } }))));
    serve({ "/": createAuditRoute({ authorize: () => ({ organizationId: "a", viewer: { id: "key1", type: "api" } }) }) });`,
  );
  const reader = (await fetch(`${server.url}/?format=jsonl`)).body.getReader();
  await reader.read();
  await reader.cancel();
  await until(() => server.stdout.slice(-2000).includes('"exported"') && server.stdout.endsWith("\n"));
  assert.deepEqual(entriesOf(server.stdout).at(-1).actor, { id: "key1", type: "api" });
});

test("a read that cannot be logged is refused, said and counted, and the next one tries again", async () => {
  const result = await run(`${HANDLERS}
    await auditLog(event("s_private", { organizationId: "a" }));
    const refused = async () => {
      for (const response of await Promise.all([page, route].flatMap((handler) => [get(handler), get(handler, "format=csv")]))) {
        assert.ok(response.status >= 500);
        assert.doesNotMatch(await response.text(), /s_private|class="sentence"/);
      }
    };
    viewer = { id: "ann", type: "person" };
    await refused();
    viewer = { id: "ann", type: "user" };
    configure({ destination: { write() { throw new Error("the disk is full"); } } });
    await refused();
    assert.ok(health().counters.invalid > 0 && health().counters.rejected > 0);
    configure({ destination: null });
    assert.equal((await get(page)).status, 200);`);
  assert.match(result.stderr, /could not be logged: .*actor\.type[^]*could not be logged: .*disk is full/);
  assert.equal(reads(result).at(-1).action, "viewed");
});

test("a read is refused, and does not hang, when the output takes nothing", async () => {
  const hurry = `const timers = require("node:timers"), { setTimeout } = timers;
    timers.setTimeout = (callback, ms) => setTimeout(callback, ms === 10_000 ? 1 : ms);`;
  const { stderr } = await run(
    `${HANDLERS}
    import { Writable } from "node:stream";
    configure({ destination: new Writable({ write() {} }) });
    setInterval(() => {}, 1000);
    for (const handler of [page, route])
      for (const query of ["", "format=csv"]) assert.equal((await get(handler, query)).status, 500);
    process.exit();`,
    { flags: ["--require", file(hurry, "hurry.cjs")] },
  );
  assert.equal(stderr.match(/could not be logged: the output takes nothing/g).length, 4);
});

test("with logging off a read is allowed, and it is said once that it was not logged", async () => {
  const { stdout, stderr } = await run(
    `${HANDLERS} for (const query of ["", "format=csv"]) assert.equal((await get(route, query)).status, 200);`,
    { env: { AUDIT_LOG_ENABLED: undefined } },
  );
  assert.deepEqual([stdout, stderr.match(/was read, and that was not logged/g).length], ["", 1]);
});

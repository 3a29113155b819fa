// `targetName`, and what becomes of the values and events that callers get wrong.
import assert from "node:assert/strict";
import { test } from "node:test";
import { run, verify } from "./support/process.mjs";

const UNREADABLE = "[unreadable]";

test("targetName is sealed as target.name, masked and then cut", async () => {
  const { entries, stdout, stderr } = await run(`
    const names = ['NPS "2025"\\n', "For ada@example.com", "😀".repeat(200), "😀".repeat(201), "x".repeat(190) + " ada@example.com and more", 7, "", null, { en: "NPS" }];
    for (const targetName of names) await auditLog(event("s1", { targetName }));
    await auditLog({ ...event(), target: { id: "s1", type: "survey", name: "left out" } });`);
  assert.deepEqual(
    entries.map(({ target, truncated }) => [target.name, truncated]),
    [
      ['NPS "2025"\n', undefined],
      ["For ********", undefined],
      ["😀".repeat(200), undefined],
      ["😀".repeat(200), true],
      [`${"x".repeat(190)} ******** `, true],
      ["7", undefined],
      ...Array.from({ length: 4 }, () => [undefined, undefined]),
    ],
  );
  assert.equal(stderr.match(/targetName must be a string/g).length, 1);
  assert.equal((await verify(stdout)).code, 0);
  assert.equal((await verify(stdout.replace('"name":"7"', '"name":"8"'))).code, 1);
});

test("a promise is unreadable, wherever it is, and is never run", async () => {
  const { entries, stderr } = await run(`
    import { runInNewContext } from "node:vm";
    import { withAudit } from "formbricks-audit-log/next";
    const record = { title: "A", large: Array.from({ length: 200 }, (_, at) => at) };
    const then = () => process.exit(3);
    class Query { connection = "internal"; then = then; toJSON() { return {}; } }
    const promises = [Promise.resolve(record), runInNewContext("Promise.resolve(1)"), { then, ...record }, new Query(), { async toJSON() {} }];
    for (const promise of promises) {
      await auditLog(event("s1", { oldObject: record, newObject: promise }));
      await auditLog(event("s1", { oldObject: record, newObject: promise, partial: true }));
      await auditLog(event("s1", { oldObject: record, newObject: { ...record, title: promise } }));
      await withAudit({ action: "deleted", targetType: "survey" }, (audit) => void (audit.oldObject = promise))();
    }
    await auditLog(event("s1", { newObject: { if: 1, then: { a: 1 } } }));`);
  assert.deepEqual(
    entries.map((entry) => entry.changes),
    [
      ...Array.from({ length: 5 }, () => [UNREADABLE, UNREADABLE, { title: UNREADABLE }, UNREADABLE]).flat(),
      JSON.parse('{"if":1,"then":{"a":1}}'),
    ],
  );
  assert.equal(stderr.match(/promise.*await/g).length, 1);
});

test("withAudit names an actor that is a promise or a bare id", async () => {
  const { entries, stderr } = await run(`
    import { withAudit } from "formbricks-audit-log/next";
    const actors = { promised: Promise.resolve({ id: "u1", type: "user" }), bare: "u1", absent: undefined };
    for (const [action, actor] of Object.entries(actors))
      await withAudit({ action, targetType: "survey" }, (audit) => void (audit.actor = actor))();`);
  assert.deepEqual(
    entries.map((entry) => entry.actor.id),
    ["unknown", "unknown", "unknown"],
  );
  assert.deepEqual(stderr.match(/(?<=audit\.actor must.*"survey )\w+/g), ["promised", "bare"]);
});

test("Prisma's nulls are null, and its skip is absent", async () => {
  // These have the shape of the markers in Prisma 5 to 7. example/formbricks-prisma.mjs tries the real ones.
  const { entries } = await run(`
    const marker = (name) => new (class { _getNamespace() { return "NullTypes"; } toString() { return "Prisma." + name; } })();
    const skip = new (class { ifUndefined(value) { return value ?? this; } })();
    const oldObject = { a: null, b: { x: 1 }, c: 1 };
    const newObject = { a: marker("DbNull"), b: marker("JsonNull"), c: skip, d: skip };
    await auditLog(event("s1", { newObject: { ...newObject, text: "Prisma.DbNull" } }));
    await auditLog(event("s1", { oldObject, newObject, partial: true }));`);
  assert.deepEqual(
    entries.map((entry) => entry.changes),
    [{ a: null, b: null, text: "Prisma.DbNull" }, { b: null }],
  );
});

test("health counts invalid events, from withAudit and the Formbricks handler too", async () => {
  const script = `
    import { withAudit } from "formbricks-audit-log/next";
    import { createFormbricksHandler } from "formbricks-audit-log/formbricks";
    const [options, handler] = [{ action: "a", targetType: "t", onError() {} }, createFormbricksHandler({ onError() {} })];
    const seen = [];
    for (const call of [
      () => auditLog(event("s1", { action: "" })),
      () => auditLog({ get actor() { throw new Error("private"); } }),
      withAudit(options, (audit) => void (audit.actor.type = "robot")),
      withAudit(options, (audit) => void (audit.actor = { get id() { throw new Error("private"); } })),
      () => handler({ action: "a" }),
    ]) {
      await call().catch(() => {});
      const { counters, lastError } = health();
      seen.push([counters.invalid, counters.rejected, lastError?.code, lastError?.message.split(" ")[0]]);
    }
    console.log(JSON.stringify(seen));`;
  assert.deepEqual(
    JSON.parse((await run(script)).stdout),
    ["action", "reading", "actor.type", "reading", "target.type"].map((word, at) => [
      at + 1,
      0,
      "AUDIT_INVALID_EVENT",
      word,
    ]),
  );
  const off = await run(script, { env: { AUDIT_LOG_ENABLED: undefined } });
  assert.deepEqual(JSON.parse(off.stdout).at(-1), [0, 0, null, null]);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { oversized } from "./support/oversized.mjs";
import { run } from "./support/process.mjs";
import { assertIntact } from "./support/writer.mjs";

async function logged(script) {
  const result = await run(`import { oversized } from "./__test__/support/oversized.mjs"; ${script}`, {
    flags: ["--max-old-space-size=512"],
  });
  for (const line of result.stdout.split("\n")) assert.ok(Buffer.byteLength(line) < 256 * 1024);
  await assertIntact([result.stdout]);
  return result;
}

for (const name of Object.keys(oversized)) {
  test(`${name}: logged as truncated, and small fields beside it survive`, async () => {
    const { entries } = await logged(`
      const padding = oversized[${JSON.stringify(name)}]();
      await auditLog(event("s1", { newObject: { before: 1, padding, role: "owner" } }));
      await auditLog(event("s1", { oldObject: { user: { padding: 1, role: "member" } }, newObject: { user: { padding, role: "owner" } } }));`);
    const [created, updated] = entries;
    assert.deepEqual([created.truncated, created.changes.before, created.changes.role], [true, 1, "owner"]);
    assert.deepEqual([updated.truncated, updated.changes.user.role], [true, "owner"]);
  });
}

test("padding deep down cannot hide a change on any level above it", async () => {
  const { entries } = await logged(`
    let value = "x".repeat(2e7);
    for (let level = 50; level > 0; level--) value = { value, level };
    await auditLog(event("s1", { newObject: value }));`);
  let value = entries[0].changes;
  for (let level = 1; level <= 50; level++, value = value.value) assert.equal(value.level, level);
  assert.equal(value, "[truncated]");
});

test("64 levels are whole, and 65 are not", async () => {
  const { entries } = await logged(`
    let value = 1;
    for (let level = 1; level <= 65; level++) {
      value = { a: value };
      if (level >= 64) await auditLog(event("s1", { newObject: value }));
    }`);
  assert.equal(JSON.stringify(entries[0].changes), `${'{"a":'.repeat(64)}1${"}".repeat(64)}`);
  assert.deepEqual(
    entries.map((entry) => entry.truncated),
    [undefined, true],
  );
});

test("a small change inside large objects is not truncated", async () => {
  const { entries } = await logged(`
    const rows = () => Array.from({ length: 50_000 }, (_, id) => ({ id, label: "row " + id }));
    const [oldObject, newObject] = [{ rows: rows() }, { rows: rows() }];
    newObject.rows[40_000].label = "edited";
    await auditLog(event("s1", { oldObject, newObject }));`);
  assert.deepEqual(
    [entries[0].changes, entries[0].truncated],
    [{ rows: { 40000: { label: "edited" } } }, undefined],
  );
});

test("ids and apiUrl are cut at 2 KiB, between characters", async () => {
  const { entries } = await logged(`
    const long = "日".repeat(1000);
    await auditLog({ actor: { id: long, type: "user" }, action: long, target: { id: "x".repeat(2e7), type: long }, organizationId: long, apiUrl: long });`);
  const [{ actor, organizationId, apiUrl, target, truncated }] = entries;
  for (const text of [actor.id, organizationId, apiUrl]) assert.equal(text, "日".repeat(682));
  assert.deepEqual([target.id, truncated], ["[truncated]", true]);
});

test("a string is masked before it is cut, wherever the cut falls", async () => {
  const { stdout, entries } = await logged(`
    for (let pad = 0; pad < 40; pad++) {
      const text = (length) => " ".repeat(length - pad) + "zebediah@example.com " + "words ".repeat(60_000);
      await auditLog(event("s1", { apiUrl: text(2048), newObject: { text: text(1024) } }));
    }`);
  assert.ok(entries.every((entry) => entry.truncated));
  assert.doesNotMatch(stdout, /zeb/);
});

for (const kb of [4, 5, 17, 256]) {
  test(`with AUDIT_LOG_MAX_LINE_KB=${kb}, every line fits and verifies, whatever the event holds`, async () => {
    const { stdout, entries } = await run(
      `configure({ name: "\\u0001".repeat(256), includePrevious: true, getUserIp: true });
      for (const unit of ["x ", "日", "😀", "\\u0000", '"']) {
        for (const count of [1, 100, 700, 3000, 100_000]) {
          const text = unit.repeat(count);
          const object = (role) => ({ role, [text]: 1, [role]: text, rows: Array(Math.min(count, 3000)).fill({ role }) });
          const objects = { oldObject: object("member"), newObject: object("owner") };
          await auditLog({
            actor: { id: text, type: "user" }, impersonatorId: text, context: object("c"), action: text, status: "failure",
            target: { id: text, type: text }, organizationId: text, ipAddress: text, apiUrl: text, eventId: text, ...objects,
          });
          await auditLog(event("s1", { organizationId: "o1", apiUrl: text, ...objects }));
        }
      }`,
      { env: { AUDIT_LOG_MAX_LINE_KB: String(kb) } },
    );
    const sizes = stdout.split("\n").map((line) => Buffer.byteLength(line) + 1);
    assert.ok(Math.max(...sizes) <= kb * 1024, `a line of ${Math.max(...sizes)} bytes`);
    await assertIntact([stdout], [], ["--strict"]);
    assert.deepEqual([entries.length, entries[1].truncated, entries.at(-1).truncated], [50, undefined, true]);
    for (const { actor, target, organizationId, changes } of entries.filter((_, index) => index % 2)) {
      assert.deepEqual([actor.id, target.id, organizationId, changes.role], ["u1", "s1", "o1", "owner"]);
    }
  });
}

test("a line just under the limit is whole, and one just over is not", async () => {
  const { stdout, entries } = await run(`
    configure({ maxLineKb: 4 });
    for (let length = 3300; length < 3700; length += 3) await auditLog(event("s1", { newObject: { t: " ".repeat(length) } }));`);
  const longest = Math.max(...stdout.split("\n").map((line) => line.length + 1));
  assert.ok(longest > 4000 && longest <= 4096 && entries.at(-1).truncated, `${longest} bytes`);
});

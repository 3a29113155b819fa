// What real collectors made of honest logs gets its right result. REAL_LOGS may name a folder of the originals.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import { check, found } from "./support/logs.mjs";
import { ROOT, cli, scratch } from "./support/process.mjs";

const encryptionKey = "some-test-key";
const SHORTENED = join(ROOT, "__test__/fixtures/real");
const root = process.env.REAL_LOGS ?? scratch();

/** The bytes of a fixture, as its README describes. */
function expand(path) {
  const out = Buffer.alloc(4 << 20);
  let end = 0;
  for (const [at, part] of readFileSync(path, "utf8").split(/[⟦⟧]/).entries()) {
    const [distance, length] = part.split(",").map(Number);
    if (at % 2 === 0) end += out.write(part, end);
    else if (part.startsWith("x")) end += out.write(part.slice(1), end, "hex");
    else out.fill(Buffer.from(out.subarray(end - distance, end)), end, (end += length));
  }
  return out.subarray(0, end);
}

function folder(name) {
  if (!process.env.REAL_LOGS) {
    mkdirSync(join(root, name), { recursive: true });
    for (const file of readdirSync(join(SHORTENED, name)))
      writeFileSync(join(root, name, file.replace(/\.txt$/, "")), expand(join(SHORTENED, name, file)));
  }
  return join(root, name);
}

const intact = (count) => (report) =>
  assert.deepEqual([report.ok, report.entries, report.warnings, report.lookalikes], [true, count, [], 0]);
const forged = (count) => (report) =>
  assert.deepEqual([found(report), report.entries], [["modified:1"], count]);
const cutShort = (count, size) => (report) => {
  const cuts = report.findings.filter(({ kind }) => kind === "malformed");
  assert.deepEqual([report.ok, report.entries, cuts.length], [false, count, 60 - count]);
  for (const { kind, message } of report.findings) {
    assert.match(message, /cut short/);
    if (kind !== "missing")
      assert.match(message, new RegExp(`about ${size}.*limit.*AUDIT_LOG_MAX_LINE_KB.*database`));
  }
};

const RESULTS = {
  plain: intact(60),
  // Docker 20.10's journald driver, through `journalctl --all -o json`.
  "docker-journal-json": intact(60),
  // conmon 2.1 cuts at 8,192 bytes, inside a character.
  "conmon-k8s-10k-ja": intact(20),
  // journald 252 cuts at 48 KiB, and drops a space at the cut.
  "journal-json-all-long-two": intact(40),
  "journal-cat-all": intact(60),
  // One line spans three files.
  "docker-json-file-rotated": intact(60),
  // pm2 7 with --time.
  "pm2-fork-time": intact(60),
  "pg-copy-text": intact(60),
  // OpenTelemetry's JSON exporter; then with a forged entry added, and with the newest altered.
  "otlp-body-string": intact(60),
  "otlp-body-string-planted": forged(60),
  "otlp-body-string-last": forged(59),
  "rsyslog-file": cutShort(57, "8 KB"),
  // A parsed copy stands beside each raw line, and the longest line is gone.
  "syslog-ng-jsonparser"(report) {
    assert.deepEqual([found(report), report.entries, report.lookalikes], [["missing:97"], 59, 0]);
    assert.match(report.findings[0].message, /drops long lines.*AUDIT_LOG_MAX_LINE_KB/);
  },
  "journal-json-noall-edges"({ entries, findings, warnings }) {
    assert.deepEqual([entries, findings], [3, []]);
    assert.match(warnings.find(({ kind }) => kind === "leftOut").message, /2 messages.*--all/);
  },
  "pino-pretty": ({ error }) => assert.match(error, /60 entries.*reformatted/),
};

test("every folder has a right result", () => {
  const names = readdirSync(process.env.REAL_LOGS ?? SHORTENED).filter((name) => name !== "README.md");
  assert.deepEqual(names.toSorted(), Object.keys(RESULTS).toSorted());
});

for (const [name, expect] of Object.entries(RESULTS)) {
  test(name, async () => expect(await verifyAuditLog(folder(name), { encryptionKey })));
}

test("the command's exit codes agree", async () => {
  for (const [name, code] of [
    ["docker-json-file-rotated", 0],
    ["otlp-body-string-last", 1],
    ["pino-pretty", 2],
  ])
    assert.equal(
      (await cli(["verify", folder(name)], { env: { ENCRYPTION_KEY: encryptionKey } })).code,
      code,
      name,
    );
});

test("a word changed in a line that was cut or escaped is one altered entry", async () => {
  for (const [name, word] of [
    ["docker-journal-json", "q62"],
    ["journal-cat-all", "q62"],
    ["pg-copy-text", "q62"],
    ["conmon-k8s-10k-ja", "updated"],
    // The first is in the parsed copy.
    ["syslog-ng-jsonparser", "Thanks"],
  ]) {
    const text = expand(join(SHORTENED, name, "output.txt")).toString("latin1");
    const report = await check(Buffer.from(text.replace(word, word.toUpperCase()), "latin1"), {
      encryptionKey,
    });
    const kinds = report.findings
      .filter(({ seq, kind }) => !(seq === 46 && kind === "missing"))
      .map(({ kind }) => kind);
    assert.deepEqual(kinds, ["modified"], name);
  }
});

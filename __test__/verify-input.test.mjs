// The verifier finds every entry, and nothing else, in logs as people really have them.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { verifyAuditLog } from "../lib/read/verify.js";
import { T0, chain, check, cri, docker, file, found, iso, lines, pieces, without } from "./support/logs.mjs";
import { KEY, ROOT, scratch } from "./support/process.mjs";

const FIXTURES = join(ROOT, "__test__/fixtures");
const BIG = { text: "long ".repeat(8000) };
const entries = chain(6, (index) =>
  index === 4 ? { changes: BIG } : index === 1 ? { changes: { é: "日本😀\n it's #012" } } : {},
);
const texts = entries.map((entry) => JSON.stringify(entry));
const forged = texts.with(2, texts[2].replace("survey3", "survey9"));
const options = { encryptionKey: KEY };

function assertIntact(report, count = entries.length) {
  assert.deepEqual([report.ok, report.entries, report.findings], [true, count, []]);
}

for (const [name, count] of Object.entries({
  "format-1/plain.jsonl": 8,
  "collectors/cloudwatch.json": 8,
  "collectors/compose.log": 8,
  "collectors/cri.log": 8,
  "collectors/docker-json-file.log": 8,
  "collectors/kubectl.log": 8,
  "collectors/mixed-and-torn.log": 8,
  "collectors/parsed-and-enriched.jsonl": 8,
  "collectors/formbricks-3.15.jsonl": 12,
  "collectors/formbricks-3.15-forked.jsonl": 12,
})) {
  test(`${name} is intact, and not once a value is changed`, async () => {
    const text = readFileSync(join(FIXTURES, name), "utf8");
    assertIntact(await check(text), count);
    assert.equal((await check(text.replace("user1", "user7"))).findings[0].kind, "modified");
  });
}

const indented = (value) => JSON.stringify(value, null, 2);
const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
const stamp = "2026-03-01T00:00:00.123456789Z ";
const latin1 = (text) => Buffer.from(text).toString("latin1");
const FORMS = {
  "CRLF, blank lines and a byte-order mark": (all) => `\ufeff${all.join("\r\n\r\n")}`,
  "stray bytes": (all) =>
    Buffer.concat(all.flatMap((text) => [Buffer.from([0xff, 0, 0xc3]), Buffer.from(`${text}\n`)])),
  "UTF-16 from PowerShell": (all) => utf16(lines(all)),
  "big-endian UTF-16 in gzip": (all) => gzipSync(utf16(lines(all)).swap16()),
  "big-endian UTF-16 with no byte-order mark": (all) => utf16(lines(all)).subarray(2).swap16(),
  "gzip of several members": (all) => Buffer.concat(pieces(lines(all), 7000).map((piece) => gzipSync(piece))),
  "no separator": (all) => all.join(""),
  "one array": (all) => `[${all}]`,
  "an indented array": (all) => indented(all.map((text) => JSON.parse(text))),
  "indented entries": (all) => all.map((text) => indented(JSON.parse(text))),
  "Elasticsearch hits": (all) => {
    const hit = (_source) => ({
      _source,
      fields: { level: ["audit"], integrityHash: [_source.integrityHash] },
    });
    return indented({ took: 1, hits: { hits: all.map((text) => hit(JSON.parse(text))) } });
  },
  journald: (all) =>
    all.map((text, at) => ({ PRIORITY: "6", MESSAGE: at % 2 ? text : [...Buffer.from(text)] })),
  logcli: (all) => all.map((line) => ({ labels: { level: "audit" }, line })),
  "a wrapping that copies the level": (all) => all.map((message) => ({ level: "audit", message })),
  "a wrapping that copies the level, around an object": (all) =>
    all.map((text) => `{"level":"audit","timestamp":1,"data":${text}}`),
  "many lines in one string": (all) => [{ log: lines(["starting", ...all]) }],
  "Docker in small pieces": (all) => all.flatMap((text) => docker(text, { size: 200 })),
  "docker logs --timestamps": (all) => all.map((text) => stamp + pieces(text, 16_384).join(stamp)),
  "Docker inside CloudWatch": (all) =>
    indented({ events: all.flatMap((text) => docker(text)).map((message) => ({ message })) }),
  "containerd inside Fluent Bit": (all) => all.flatMap((text) => cri(text)).map((log) => ({ log })),
  "pieces with no mark": (all) => all.flatMap((text) => pieces(text, 16_384)).map((message) => ({ message })),
  logfmt: (all) => all.map((text) => `ts=1 log=${JSON.stringify(text)} pod=web`),
  "an SQL dump": (all) => [
    `INSERT INTO logs VALUES ${all.map((text) => `(1,'${text.replaceAll("'", "''")}')`)};`,
  ],
  mysqldump: (all) => [
    `INSERT INTO logs VALUES ${all.map((text) => `(1,'${text.replace(/["'\\]/g, "\\$&")}')`)};`,
  ],
  "PostgreSQL's COPY": (all) => all.map((text) => text.replaceAll("\\", "\\\\")),
  "Docker inside COPY": (all) =>
    all.flatMap((text) => docker(text)).map((text) => `1\t${text.replaceAll("\\", "\\\\")}`),
  XML: (all) => all.map((text) => `<Data>${text.replaceAll("&", "&amp;").replaceAll('"', "&quot;")}</Data>`),
  "rsyslog's octal bytes": (all) =>
    all.map(
      (text) => `vm app: ${latin1(text).replace(/[\x80-\xff]/g, (c) => `#${c.charCodeAt(0).toString(8)}`)}`,
    ),
  "UTF-8 that was read as Latin-1": (all) => all.map(latin1),
  "Fluent Bit's stdout": (all) => all.map((text, at) => `[${at}] app: [[1.5, {}], {"log"=>"${text}"}]`),
  "a wrapping with msg": (all) => all.map((msg) => ({ host: "vm", msg })),
  "a wrapping with its own level": (all) => all.map((message) => ({ level: "info", message })),
  "a parsed copy that keeps its line": (all) =>
    all.map((message) => ({ ...JSON.parse(message), pid: "7", message })),
  CSV: (all) => ["timestamp,message", ...all.map((text) => `${T0},"${text.replaceAll('"', '""')}"`)],
};

for (const [name, wrap] of Object.entries(FORMS)) {
  test(`reads ${name}`, async () => {
    assertIntact(await check(wrap(texts)));
    const report = await check(wrap(forged));
    assert.deepEqual(
      report.findings.map(({ kind, seq }) => [kind, seq]),
      [["modified", 3]],
    );
  });
}

test("reads Loki's query results, where a changed line shows as modified", async () => {
  const loki = (all) =>
    indented({ data: { result: [{ stream: { level: "audit" }, values: all.map((text) => ["1", text]) }] } });
  assertIntact(await check(loki(texts)));
  assert.deepEqual(
    (await check(loki(forged))).findings.map(({ kind }) => kind),
    ["modified"],
  );
});

test("a finding in an indented document names the line where the entry starts", async () => {
  const text = indented({ events: forged.map((message) => ({ at: T0, message })) });
  const line = text.split("\n").findIndex((one) => one.includes("survey9")) + 1;
  assert.equal(found(await check(text))[0], `modified:${line}`);
});

for (const wrap of [docker, cri]) {
  test(`${wrap.name}: pieces of two streams interleave`, async () => {
    const noise = wrap(JSON.stringify({ msg: "x".repeat(900) }), { size: 70, stream: "stderr" });
    const mixed = texts
      .flatMap((text) => wrap(text, { size: 3000 }))
      .flatMap((line, at) => [line, noise[at % noise.length]]);
    assertIntact(await check(mixed));
  });

  test(`${wrap.name}: rotation falls between two pieces`, async () => {
    const all = texts.flatMap((text) => wrap(text));
    assertIntact(await verifyAuditLog([file(all.slice(5)), file(all.slice(0, 5))], options));
  });

  test(`${wrap.name}: a lost piece is malformed`, async () => {
    assert.deepEqual(
      found(
        await check(
          without(
            texts.flatMap((text) => wrap(text)),
            6,
          ).slice(0, 6),
        ),
      ),
      ["malformed:5"],
    );
  });
}

test("documents and lines past the size of a record are streamed", async () => {
  const many = chain(150, () => ({ changes: BIG }));
  const events = many.map((entry) => ({ message: JSON.stringify(entry) }));
  const endless = "x".repeat(5 << 20);
  for (const text of [
    JSON.stringify(many),
    indented({ nextToken: endless, events }),
    many.map((entry) => JSON.stringify(entry)).join(""),
    lines([endless + JSON.stringify(many[0]), { level: "info", msg: endless }, ...many.slice(1)]),
  ]) {
    assertIntact(await check(text), many.length);
    assert.equal((await check(text.replace("survey149", "survey0"))).findings[0].kind, "modified");
  }
});

test("an entry padded past the limit is refused, not passed over", async () => {
  const padded = { padding: "x".repeat(5 << 20), ...entries[0] };
  await assert.rejects(check([...entries, padded]), /line 7.*limit of 4 MiB/);
  await assert.rejects(check([{ log: JSON.stringify(padded) }]), /limit of 4 MiB/);
});

test("a cut gzip file is a finding, and what came before the cut still counts", async () => {
  const report = await check(Buffer.concat([gzipSync(lines(texts)), gzipSync(iso(T0)).subarray(0, 12)]));
  assert.deepEqual([report.entries, found(report)], [6, ["malformed:7"]]);
});

test("walks folders, through loops, and gives no verdict if it skipped a file or a dead link", async () => {
  const root = scratch();
  mkdirSync(join(root, "old"));
  writeFileSync(join(root, "old/a.log.gz"), gzipSync(lines(texts.slice(0, 4))));
  writeFileSync(join(root, "b.log"), lines(texts.slice(3)));
  symlinkSync(root, join(root, "old/loop"), "junction");
  const whole = await verifyAuditLog(root, options);
  assertIntact(whole);
  assert.equal(whole.repeats, 1);
  writeFileSync(join(root, "c.zip"), "PK\x03\x04");
  symlinkSync(join(root, "nowhere"), join(root, "dead"), "junction");
  const report = await verifyAuditLog(root, options);
  assert.deepEqual([report.ok, report.warnings.map(({ kind }) => kind)], [false, ["skipped", "skipped"]]);
  assert.match(report.error, /c\.zip: Not read/);
  await assert.rejects(verifyAuditLog(join(root, "c.zip"), options), /c\.zip: it is a zip archive/);
});

test("one unreadable file among readable ones leaves no verdict", async () => {
  const error = { code: "AUDIT_INVALID_CONFIG", message: /cannot read .*absent\.log/ };
  await assert.rejects(verifyAuditLog([file(texts), join(scratch(), "absent.log")], options), error);
});

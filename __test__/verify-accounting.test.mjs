// All text that could be taken for an entry is accounted for, as the table in docs/verifying.md says.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import {
  chain,
  check,
  cri,
  docker,
  file,
  found,
  legacyChain,
  lines,
  note,
  omit,
  pieces,
  warned,
  without,
} from "./support/logs.mjs";
import { KEY, cli } from "./support/process.mjs";

const entries = chain(6, (at) => ({
  changes: { text: `it's "é" ${at}`, at: "2026-01-02T03:04:05.000Z", gone: null },
}));
const texts = entries.map((entry) => JSON.stringify(entry));
const strict = { strict: true, checkpoint: note(entries[5]) };
const fake = { ...entries[2], actor: { id: "mallory", type: "user" } };
const forged = JSON.stringify(fake);
const app = (fields) => JSON.stringify({ level: 30, pid: 7, ...fields, msg: "request" });
const nest = (depth, text) => '{"a":'.repeat(depth) + text + "}".repeat(depth);
const stringed = (depth, text) => (depth ? stringed(depth - 1, JSON.stringify({ log: text })) : text);
const shout = (text) => text.replace(/level|audit|Hash|chain/g, (word) => word.toUpperCase());
const escaped = (text) =>
  text.replace(/[vuH]|ch/g, (c) => `\\u00${c.charCodeAt(0).toString(16)}${c.slice(1)}`);
const story = { actor: fake.actor, action: "deleted", target: fake.target };

const WRAPPINGS = {
  plain: (line) => [line],
  prefixed: (line) => [`web-1  | ${line}`],
  docker,
  "docker in pieces": (line) => docker(line, { size: 150 }),
  "cri in pieces": (line) => cri(line, { size: 150 }),
  "an unknown field": (text) => [JSON.stringify({ ts: 1, text })],
  csv: (line) => [`7,"${line.replaceAll('"', '""')}",web`],
  logfmt: (line) => [`ts=1 log=${JSON.stringify(line)} pod=web`],
  copy: (line) => [`7\t${line.replaceAll("\\", "\\\\")}`],
};
const wrapped = (all, wrap) => all.flatMap((line) => wrap(line.toWellFormed()));

const FORGERIES = {
  "a dropped comma": [forged.replace(',"action"', '"action"')],
  "a dropped first byte": [forged.slice(1)],
  "a dropped last byte": [forged.slice(0, -1)],
  "a dropped beginning": [forged.slice(forged.indexOf("llory"))],
  "a dropped end": [forged.slice(0, forged.indexOf("mallory") + 3)],
  "no marks, and an authentic entry after it": [forged.slice(20, forged.indexOf('"target"')) + texts[2]],
  "no end, and a brace after our level": [forged.slice(0, 200).replace('"audit"', '"audit{')],
  "no end, and a brace before our level": [forged.slice(0, 200).replace('"level', '"}level')],
  "a key before it": [`x":${forged}`],
  "a field nested 260 deep": [forged.replace(/\}$/, `,"x":${nest(260, 1)}}`)],
  "a first field nested 260 deep": [`{"x":${nest(260, 1)},${forged.slice(1)}`],
  "40 objects around it": [nest(40, forged)],
  "300 objects around it": [nest(300, forged)],
  "8 strings around it": [stringed(8, forged)],
  "an array of strings": [JSON.stringify([forged])],
  "a bare string": [JSON.stringify(forged)],
  capitals: [shout(forged)],
  "capitals, damaged": [shout(forged).slice(1)],
  "escaped letters": [escaped(forged)],
  "escaped letters, damaged": [escaped(forged).slice(1)],
  "level 90, damaged": [JSON.stringify({ level: 90, ...story }).slice(1)],
  "level 9e1": [JSON.stringify({ level: 90, ...story }).replace("90", "9e1")],
  "a second level": [JSON.stringify({ level: "audit", ...story, msg: "x" }).replace(/\}$/, ',"level":30}')],
  "our level and a message": [JSON.stringify({ level: "audit", message: "ann deleted the survey" })],
  "our level and a lookalike": [JSON.stringify({ level: "audit", msg: "ann deleted it", x: forged })],
  "level 90, a message and an action": [JSON.stringify({ level: 90, msg: "x", action: "deleted" })],
  "a real hash and other changes": [JSON.stringify({ integrityHash: fake.integrityHash, changes: { a: 1 } })],
  "a real hash and other changes, in logfmt": [`integrityHash=${fake.integrityHash} changes.role=owner`],
  "Ruby's arrows": [JSON.stringify({ level: "audit", ...story }).replaceAll('":', '"=>')],
  "journald's list of values": [JSON.stringify({ MESSAGE: ["x", [...Buffer.from(forged)]] })],
  "a record of the application, and carriage returns": [`{"level":30,"msg":"x","a":\r${forged}\r}`],
  "another level and a real hash": [app({ ...story, integrityHash: fake.integrityHash })],
  "a hash that no entry has": [JSON.stringify({ integrityHash: "ab".repeat(32) })],
  "flattened keys": [
    JSON.stringify({ "json.actor.id": "mallory", "json.integrityHash": fake.integrityHash }),
  ],
  logfmt: [`level=audit actor=mallory action=deleted`],
  "Python's quotes": [forged.replaceAll('"', "'")],
  colours: [forged.replace(/[:,]/g, "\x1b[0m$&\x1b[1m")],
  "a torn record of the application": [app({ input: forged }).slice(0, -1)],
  "a record of the application that lacks its end": [`{"level":30,"body":{"a":${forged},"msg":"x"}`],
  "an invalid record of the application": [app({ fake }).replace('"pid":7', '"pid":07')],
  "a record of the application on the lines around it": ['{"level":30,"msg":"x","a":', forged, "}"],
  "a record that begins in a key before it": ['{"level":30,"msg":"x","', `x":${forged}`, "}"],
  "an authentic entry on the lines around it": [texts[2].replace(/\}$/, ',"x":'), forged, "}"],
  "an authentic entry's added field": [JSON.stringify({ ...entries[2], x: { level: 30, msg: "x", fake } })],
  "an authentic entry's time": [JSON.stringify({ ...entries[2], time: forged })],
  "another logger's keys in the actor": [
    texts[2].slice(1).replace(/"actor":\{.*?\}/, '"actor":{"level":30,"id":"mallory","msg":"x"}'),
  ],
};

for (const [name, added] of Object.entries(FORGERIES)) {
  test(`a finding: a forgery with ${name}`, async () => {
    for (const [collector, wrap] of Object.entries(WRAPPINGS)) {
      for (const at of [0, 3, 6]) {
        const report = await check(wrapped(texts.toSpliced(at, 0, ...added), wrap));
        assert.ok(report.findings.length > 0 && report.entries === 6, `${collector} at ${at}`);
      }
    }
  });
}

test("a finding: a forgery among invalid bytes, or in a record that poses as the application's", async () => {
  const invalid = Buffer.from(
    forged.replace("mallory", "mall\xffory").replace(',"pid"', '\xc3,"pid"'),
    "latin1",
  );
  assert.deepEqual(found(await check(Buffer.concat([Buffer.from(lines(texts)), invalid]))), ["malformed:7"]);
  const [record] = docker(forged);
  for (const posing of ['{"level":30,"msg":"x",', '{"log":"hello",'].map((start) =>
    record.replace("{", start),
  )) {
    assert.deepEqual(found(await check([...wrapped(texts, docker), posing])), ["modified:7"]);
  }
  const beside = { level: "audit", action: "deleted", message: texts[2] };
  assert.deepEqual(found(await check([...texts, beside])), ["unsealed:7"]);
  const [old] = legacyChain(1);
  assert.deepEqual(found(await check([{ ...old, hostname: forged }])), ["modified:1"]);
});

test("a finding: a piece slipped into a line that the collector says it cut", async () => {
  const extra = ',"actor":{"id":"mallory"}';
  const at = texts[2].indexOf(',"chain"');
  for (const wrap of [docker, cri]) {
    const [head, tail] = wrap(texts[2], { size: at });
    const [piece] = wrap(`${extra} `, { size: extra.length });
    const report = await check([...wrapped(without(texts, 2), wrap), head, piece, tail]);
    assert.deepEqual(found(report), ["modified:6"]);
  }
});

test("harmless: the beginning or the end of an authentic line, before it or after it", async () => {
  for (const [collector, wrap] of Object.entries(WRAPPINGS)) {
    for (let at = 20; at < texts[3].length; at += 37) {
      for (const part of [texts[3].slice(0, at), texts[3].slice(at)]) {
        const report = await check(wrapped(texts.toSpliced(at % 2 ? 1 : 6, 0, part), wrap), strict);
        assert.deepEqual([found(report), report.ok], [[], true], `${collector}: ${part}`);
      }
    }
  }
});

test("harmless: a torn line whose entry is in another file, or far away in a pipe", async () => {
  const torn = texts[3].slice(0, 300);
  for (const files of [
    [[torn], texts],
    [texts, [torn]],
  ]) {
    const report = await verifyAuditLog(
      files.map((all) => file(all)),
      { encryptionKey: KEY, ...strict },
    );
    assert.deepEqual([report.ok, report.repeats], [true, 0]);
    assert.match(report.unvouched.join(), /1 damaged line.*byte for byte/);
    const input = files.map(lines).join(`${app({})}\n`.repeat(5000));
    assert.equal((await cli(["verify", "--strict"], { input })).code, 0);
    assert.equal((await cli(["verify"], { input: input.replace(`${torn}\n`, `${torn}x\n`) })).code, 1);
  }
});

test("harmless: a receipt of an entry that is there", async () => {
  const { entryId, integrityHash } = entries[1];
  const receipts = [
    { entryId, integrityHash },
    `  integrityHash: '${integrityHash}'`,
    app({ integrityHash: "ab".repeat(32) }),
  ];
  assert.equal((await check([...receipts, ...texts], strict)).ok, true);
});

const flatten = (value, path) =>
  value !== null && typeof value === "object"
    ? Object.entries(value).flatMap(([key, item]) => flatten(item, path ? `${path}_${key}` : key))
    : [[path, `${value ?? ""}`]];
const COPIES = {
  "dates respelled and nulls dropped": (Body, entry) => ({
    Body,
    parsed: JSON.parse(
      JSON.stringify(entry, (_, value) => value ?? undefined).replace(/T([\d:.]+)Z/g, " $1000000"),
    ),
  }),
  "flattened labels": (line, entry) => ({
    labels: Object.fromEntries(flatten(omit(entry, "hostname"))),
    line,
  }),
  "labels before the line": (line, entry) =>
    `{${flatten(entry)
      .map(([key, value]) => `${key}=${JSON.stringify(value)}`)
      .join(", ")}} ${line}`,
  "the line inside its copy": (message, entry) => ({ ...Object.fromEntries(flatten(entry)), message }),
};

for (const [name, store] of Object.entries(COPIES)) {
  test(`one warning: parsed copies with ${name}`, async () => {
    const log = texts.map((text, at) => store(text, entries[at]));
    const report = await check(log);
    assert.deepEqual([found(report), report.warnings.map(({ kind }) => kind)], [[], ["parsedCopy"]]);
    const added = { ...entries[2], changes: { ...entries[2].changes, role: "owner" } };
    for (const copy of [fake, added, { ...entries[2], timestamp: entries[1].timestamp }]) {
      assert.equal(found(await check(log.with(2, store(texts[2], copy)))).length, 1, JSON.stringify(copy));
    }
  });
}

test("a parsed copy may give a time as a number and a list as text, and neither may differ", async () => {
  const [entry] = chain(1, () => ({ changes: { code: "42", tags: ['a "b"', "c,\n\td"] } }));
  const tags = entry.changes.tags.map((tag) => JSON.stringify(tag)).join();
  const copy = { ...entry, timestamp: entry.time, changes: { code: 42, tags } };
  const stored = (more) => check([{ Body: JSON.stringify(entry), parsed: { ...copy, ...more } }]);
  const report = await stored();
  assert.deepEqual([found(report), warned(report)], [[], ["parsedCopy"]]);
  for (const more of [
    { timestamp: entry.time + 1 },
    { changes: { code: 43, tags } },
    { changes: { code: 42, tags: tags.replace("\\n", "n") } },
  ]) {
    assert.equal(found(await stored(more)).length, 1, JSON.stringify(more));
  }
});

test("a warning: the end of an expired entry, at the very start only", async () => {
  const [tail, rest] = [texts[1].slice(300), texts.slice(2)];
  for (const wrap of [WRAPPINGS.plain, docker]) {
    const report = await check(wrapped([tail, ...rest], wrap));
    assert.deepEqual([found(report), warned(report), report.warnings.length], [[], ["expired"], 2]);
  }
  assert.deepEqual(found(await check(rest.toSpliced(1, 0, tail))), ["malformed:2"]);
  assert.deepEqual(found(await check([texts[1].slice(1), ...rest])), ["malformed:1"]);
  assert.deepEqual(found(await check([forged.slice(80), ...rest])), ["malformed:1"]);
});

test("a lookalike: what a user typed, in a valid record of the application", async () => {
  const typed = [forged, forged.slice(1), fake, { [forged]: 1 }, JSON.parse(nest(40, forged))];
  const harmless = [{ "my level": 90 }, { chain: fake.chain }, { level: "audit" }];
  const log = [...texts, ...[...typed, ...harmless].map((input) => app({ input }))];
  for (const [collector, wrap] of Object.entries(WRAPPINGS)) {
    const report = await check(wrapped(log, wrap), strict);
    assert.deepEqual([found(report), report.ok, report.lookalikes], [[], true, typed.length], collector);
  }
  const long = app({ input: `${"x".repeat(16_100)}${forged}` });
  assert.equal((await check([...texts, ...pieces(long, 16_384)], strict)).ok, true);
});

test("a warning: an authentic entry that is only inside another record", async () => {
  for (const hiding of [
    app({ input: texts[2] }),
    app({ input: entries[2] }),
    { note: texts[2] },
    { x: entries[2] },
  ]) {
    const report = await check(texts.with(2, hiding), strict);
    assert.deepEqual([found(report), warned(report), report.ok], [[], ["embedded"], false]);
    assert.equal((await check([hiding, ...texts], strict)).ok, true);
    assert.deepEqual(found(await check(texts.toSpliced(2, 1, forged.slice(1), hiding))), ["malformed:3"]);
  }
  assert.deepEqual(warned(await check(texts.map((input) => app({ input })))), ["embedded"]);
});

test("a truncated entry is one finding, and hides no deletion", async () => {
  for (const at of [3, 5]) {
    for (const cut of [
      texts[at].slice(0, 60),
      texts[at].slice(0, 300),
      texts[at].slice(0, -9),
      texts[at].slice(300),
    ]) {
      assert.deepEqual(found(await check(texts.with(at, cut), strict)), [`malformed:${at + 1}`], cut);
    }
  }
  const report = await check(without(texts.with(3, texts[3].slice(0, 300)), 2));
  assert.deepEqual(found(report), ["malformed:3", "missing:4"]);
});

test("a warning: an authentic entry under a key that a later one overrides", async () => {
  const [record] = docker(texts[2]);
  const log = wrapped(texts, docker);
  assert.deepEqual(warned(await check(log.with(2, record.replace(/\}$/, ',"log":"hello"}')))), ["embedded"]);
  assert.equal((await check(log.with(2, record.replace("{", '{"log":"hello",')), strict)).ok, true);
  const typedTwice = app({ input: forged }).replace(/\}$/, ',"input":1}');
  assert.equal((await check([...texts, typedTwice], strict)).ok, true);
});

test("a finding: an old Formbricks entry with a second actor, before the true one or after it", async () => {
  const text = JSON.stringify(legacyChain(1)[0]);
  const actor = `"actor":${JSON.stringify(fake.actor)}`;
  for (const line of [text.replace('"pid"', `${actor},"pid"`), text.replace(/\}$/, `,${actor}}`)]) {
    const report = await check([line]);
    assert.deepEqual(found(report), ["modified:1"]);
    assert.match(report.findings[0].message, /key repeats/);
  }
});

// The verifier keeps 32 MiB of suspects until the input ends, at over 1 KiB each. The rest it only counts.
const LOOKALIKE = JSON.stringify({ level: "audit", ...story });
const flood = Array(33_000).fill(app({ input: LOOKALIKE }));

test("more lookalikes than can be kept are all counted, and hide no forgery after them", async () => {
  const wrap = WRAPPINGS["an unknown field"];
  const log = [...wrapped(texts, wrap), ...flood];
  const report = await check(log, strict);
  assert.deepEqual([report.ok, report.lookalikes], [true, flood.length]);
  assert.deepEqual(found(await check([...log, ...wrap(forged)])), [`malformed:${log.length + 1}`]);
});

test("a finding: lookalikes in more fields than can be told apart", async () => {
  const scattered = Array.from({ length: 66_000 }, (_, at) => app({ [`input${at}`]: LOOKALIKE }));
  const report = await check([...texts, ...flood, ...scattered]);
  assert.deepEqual([report.ok, report.entries, report.lookalikes], [false, 6, 0]);
});

test("a finding: a damaged forgery after more torn lines than can be kept", async () => {
  const log = [...texts, ...Array(50_000).fill(texts[3].slice(0, 120))];
  assert.deepEqual(found(await check([...log, forged.slice(1)])), [`malformed:${log.length + 1}`]);
});

test("harmless: a torn line whose entry is in the middle of a pipe that is too long to keep", async () => {
  // Of a pipe, the first 8 MiB of entries are kept, and the latest 24 MiB.
  const long = chain(560, () => ({ changes: { text: "x".repeat(1 << 16) } }));
  const input = lines(long.toSpliced(140, 0, JSON.stringify(long[140]).slice(0, 400)));
  const { code, stdout } = await cli(["verify", "--strict"], { input });
  assert.equal(code, 0, stdout);
  assert.match(stdout, /1 damaged line/);
});

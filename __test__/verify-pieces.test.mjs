// However a collector cuts and wraps the lines, an honest log verifies and a tampered one does not.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyAuditLog } from "../lib/read/verify.js";
import { T0, chain, check, file, found, iso, next, shuffled, without } from "./support/logs.mjs";
import { KEY } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

const SEEDS = Number(process.env.SEEDS ?? 8);
const WORDS = 'It\'s "café" 日本語 😀 {a} [b] C:\\new #012, ';
const entries = chain(6, (at) => ({
  changes: { text: WORDS.repeat(1 + at * 4), list: [{ id: at, on: true }, null] },
}));
const texts = entries.map((entry) => JSON.stringify(entry));
const fake = { ...entries[3], action: "deleted" };
const typed = JSON.stringify({
  level: 30,
  pid: 7,
  body: { fake, list: [fake] },
  err: { message: JSON.stringify(fake) },
  msg: `\n${JSON.stringify(fake)}`,
});

// Bytes are held as Latin-1 strings, so that a cut can fall inside a character.
const bytes = (text) => Buffer.from(text).toString("latin1");
const save = (records) => file(Buffer.from(records.join(""), "latin1"));
const time = (at) => iso(T0 + at * 977);
const journal = (piece) => (/[\x80-\xff]/.test(piece) ? Array.from(piece, (c) => c.charCodeAt(0)) : piece);

/** Each makes the record of a piece, from its number and whether it ends its line. */
const COLLECTORS = {
  "no mark": (piece) => piece,
  CRI: (piece, at, last) => `${time(at)} stdout ${last ? "F" : "P"} ${piece}`,
  "pm2 --time": (piece, at) => `${time(at).slice(0, 19)}: ${piece}`,
  "pm2's JSON": (piece, at, last) =>
    JSON.stringify({ message: last ? `${piece}\n` : piece, timestamp: time(at), type: "out" }),
  Compose: (piece) => `\x1b[36mweb-1  | \x1b[0m${piece}`,
  syslog: (piece, at) => `Mar  1 ${time(at).slice(11, 19)} vm node[41]: ${piece}`,
  "syslog with octal bytes": (piece) =>
    `vm app: ${piece.replace(/[\x80-\xff]/g, (c) => `#${c.charCodeAt(0).toString(8)}`)}`,
  Docker: (piece, at, last) =>
    JSON.stringify({ log: last ? `${piece}\n` : piece, stream: "stdout", time: time(at) }),
  "journalctl -o json": (piece) => JSON.stringify({ _STREAM_ID: "a", MESSAGE: journal(piece) }),
  "journalctl -o verbose": (piece, at) =>
    `Sun ${time(at)} [s=1;i=${at}]\n    _PID=41\n    MESSAGE=${piece}\n    _UID=0`,
  CSV: (piece, at) => `${at},"${piece.replaceAll('"', '""')}",web`,
  logfmt: (piece, at) => `ts=${time(at)} log=${JSON.stringify(piece)} pod=web`,
  SQL: (piece, at) => `INSERT INTO logs VALUES (${at}, '${piece.replaceAll("'", "''")}');`,
};

function cut(line, random) {
  const places = Array.from({ length: random.below(5) }, () => 1 + random.below(line.length - 1));
  const ends = [...new Set(places)].toSorted((a, b) => a - b);
  return [0, ...ends].map((start, at) => line.slice(start, ends[at]));
}

/** The report on `lines` once they are cut, wrapped, and rotated into files that are given in any order. */
function collect(lines, wrap, random, uncut) {
  const pieces = lines.flatMap((line) =>
    (line === uncut ? [bytes(line)] : cut(bytes(line), random)).map((piece, at, all) => [
      piece,
      at === all.length - 1,
    ]),
  );
  const files = [[]];
  for (const [at, [piece, last]] of pieces.entries()) {
    files.at(-1).push(`${wrap(piece, at, last)}\n`);
    if (random.below(8) === 0) files.push([]);
  }
  return verifyAuditLog(shuffled(files.map(save), random), { encryptionKey: KEY, strict: true });
}

const TAMPERINGS = {
  altered: (at) => texts.with(at, texts[at].replace("café", "cafe")),
  removed: (at) => without(texts, Math.min(at, 4)),
  planted: (at) =>
    texts.toSpliced(
      at,
      0,
      JSON.stringify({ ...next(entries[at], { secret: "a guess" }), chain: entries[at].chain }),
    ),
  "planted with a real hash": (at) => texts.toSpliced(at, 0, texts[at].replace("café", "cafe")),
};

/**
 * Seeds that give a rare shape: a head of a few bytes, a string in a string, two near copies that mix,
 * a line in three files, or a cut inside the key `timestamp`.
 */
const RARE = {
  "no mark": [99, 357, 519],
  CRI: [20, 806],
  "pm2 --time": [535],
  "pm2's JSON": [17, 26, 68, 187, 267],
  syslog: [63],
  Docker: [414],
  "journalctl -o json": [258],
  "journalctl -o verbose": [53],
  CSV: [28, 65, 76, 83, 108, 129, 408],
  logfmt: [40, 112, 460],
  SQL: [283, 439],
};

for (const [name, wrap] of Object.entries(COLLECTORS)) {
  // Only the collector's own mark can show that a piece of the application's record is not a line.
  const uncut = ["CRI", "Docker", "pm2's JSON"].includes(name) ? undefined : typed;
  test(`property: cut at any bytes and across files, ${name}`, async () => {
    for (const seed of [...Array(SEEDS).keys(), ...(RARE[name] ?? [])]) {
      const random = seeded(`${name} ${seed}`);
      const honest = await collect(texts.toSpliced(random.below(6), 0, typed), wrap, random, uncut);
      assert.deepEqual([found(honest), honest.entries, honest.ok], [[], 6, true], `seed ${seed}`);
      for (const [how, tamper] of Object.entries(TAMPERINGS)) {
        const report = await collect(tamper(1 + random.below(5)), wrap, random);
        assert.notDeepEqual(report.findings, [], `${how}, seed ${seed}`);
      }
    }
  });
}

const evenly = (text, size) => bytes(text).match(new RegExp(`[^]{1,${size}}`, "g"));
const long = chain(4, (at) => ({ changes: { text: `${at} ${"a few  words ".repeat(250 + at)}` } })).map(
  (entry) => JSON.stringify(entry),
);
const alternate = (a, b) => a.flatMap((piece, at) => [piece, b[at] ?? []].flat()).concat(b.slice(a.length));

/** Each gives the text of a file. */
const MISHAPS = {
  "spaces trimmed at every cut": (all) =>
    all.flatMap((text) => evenly(text, 256).map((piece) => `vm app: ${piece.trimEnd()}\n`)),
  "the newest piece first": (all) => [
    JSON.stringify({
      values: all
        .flatMap((text) => evenly(text, 1024))
        .map((piece) => ["1", piece])
        .toReversed(),
    }),
  ],
  "two named writers in turn": (all) =>
    alternate(
      ...[0, 1].map((writer) =>
        [all[writer], all[writer + 2]]
          .flatMap((text) => evenly(text, 300))
          .map((piece) => `web-${writer} | ${piece}\n`),
      ),
    ),
  "two unnamed writers in turn": (all) =>
    [0, 2]
      .flatMap((at) => alternate(evenly(all[at], 1500), evenly(all[at + 1], 1500)))
      .map((piece) => `${piece}\n`),
  "a stack trace between the pieces": (all) =>
    all
      .flatMap((text) => evenly(text, 2048))
      .map((piece) => `${piece}\n${"    at main (app.js)\n".repeat(12)}`),
  "a time stamp inside the line": (all) =>
    all.map(
      (text) =>
        `${evenly(text, 1000)
          .map((piece, at) => `${time(at).slice(0, 19)}: ${piece}`)
          .join("")}\n`,
    ),
  "a suffix on every piece": (all) =>
    all
      .flatMap((text) => evenly(text, 1000))
      .map((piece, at) => `[${at}] app: [[1.5, {}], {"log"=>"${piece}"}]\n`),
  "another line breaking in": (all) =>
    all.map((text) => `${text.slice(0, 2000)}{"level":30,"msg":"hello"}\n${text.slice(2000)}\n`),
  "a length in binary before later pieces": (all) =>
    all.flatMap((text) =>
      evenly(text, 2048).map(
        (piece, at) => `_PID=1\nMESSAGE${at ? "\n\0\x08\0\0\0\0\0\0" : "="}${piece}\n\n`,
      ),
    ),
};

for (const [name, mishap] of Object.entries(MISHAPS)) {
  test(`joins despite ${name}`, async () => {
    const read = (all) => verifyAuditLog(save(mishap(all)), { encryptionKey: KEY });
    const honest = await read(long);
    assert.deepEqual([found(honest), honest.entries, honest.restored], [[], 4, 4]);
    const altered = await read(long.with(3, long[3].replace("few", "FEW")));
    assert.deepEqual([altered.ok, altered.entries], [false, 3]);
  });
}

test("a file of Docker's that is itself cut at any byte", async () => {
  const whole = texts
    .flatMap((text) => evenly(`${text}\n`, 700))
    .map((log) => `${JSON.stringify({ log })}\n`)
    .join("");
  const random = seeded("split");
  for (let round = 0; round < 5 * SEEDS; round++) {
    const at = random.below(whole.length);
    const report = await verifyAuditLog([save([whole.slice(at)]), save([whole.slice(0, at)])], {
      encryptionKey: KEY,
    });
    assert.deepEqual([found(report), report.entries], [[], 6], `at ${at}`);
  }
});

test("nothing hides beside a line that is joined", async () => {
  const [head, tail, forged] = [texts[5].slice(0, 400), texts[5].slice(400), JSON.stringify(fake)];
  for (const pieces of [
    [forged + head, tail],
    [head, tail + forged],
    [head, forged, tail],
    [head + forged, tail],
  ]) {
    const report = await check([...texts.slice(0, 5), ...pieces]);
    assert.deepEqual([report.findings.map(({ kind }) => kind), report.entries], [["modified"], 6]);
  }
  const report = await check([...texts.slice(0, 5), head, `\x01${forged}\x01${tail}`]);
  assert.equal(found(report)[0], "modified:7");
});

test("no join hides a forgery", async () => {
  const message = (text) => JSON.stringify({ message: text });
  const events = [JSON.stringify(fake), "}", ...texts].map(message);
  const opener = `{"events":[${message('{"level":30,"msg":"x","a":')}\n]}`;
  const inPiece = await check([opener, `{"events":[\n${events.join(",\n")}\n]}`]);
  assert.deepEqual(found(inPiece), ["modified:1"]);

  // Its first half and the next line make valid JSON, and its second half is part of an authentic line.
  const forged = texts[0]
    .replace(/"level.*?7,/, "")
    .replace("user1", "mallory")
    .replace('Z",', 'Z\\",');
  assert.deepEqual(found(await check([...texts, forged.slice(0, -1), "}"])), ["malformed:7"]);

  const opening = '{"level":30,"msg":"x","a":';
  const rows = [...texts, opening, '{"level":"audit","action":"deleted"}', "}"].map(COLLECTORS.CSV);
  assert.deepEqual(found(await check(rows)), ["unsealed:8"]);
  const withEntry = COLLECTORS.CSV(opening.replace('"a":', `"e":${texts[0]},"a":`), 6);
  assert.deepEqual(found(await check(rows.with(6, withEntry))), ["unsealed:8"]);

  // Lines as long as a collector's pieces.
  const padded = (text) => text.replace('":"', `":"${" ".repeat(8192 - Buffer.byteLength(text))}`);
  const spaced = JSON.stringify(fake).replace(/(level|Hash)":/g, '$1" :');
  const round = [...texts, padded(opening), padded(spaced), "}"].map(COLLECTORS.syslog);
  assert.deepEqual(found(await check(round)), ["modified:7"]);
});

test("rotation may take the beginning of the oldest line", async () => {
  assert.deepEqual(found(await check([texts[1].slice(300), ...texts.slice(2)])), []);
  assert.deepEqual(found(await check([texts[0], texts[1].slice(300), ...texts.slice(2)])), ["malformed:2"]);
});

test("a field counts if it holds the log, and not because a user pasted an entry into it", async () => {
  const record = (body, note) => ({
    body: { stringValue: body },
    attributes: [{ value: { stringValue: note } }],
  });
  const log = texts.map((text) => record(text, "hello"));
  const forged = JSON.stringify(fake);
  assert.deepEqual(found(await check([...log, record(forged)])), ["modified:7"]);
  assert.equal((await check(log, { encryptionKey: "another" })).findings.length, 6);
  const pasted = [...Array(30).fill(texts[0]), forged];
  for (const lines of [
    [...log, ...pasted.map((text) => record("hello", text))],
    [...log, ...pasted.map((msg) => record(JSON.stringify({ level: 30, msg })))],
    [...texts, ...pasted.map((message) => ({ level: "info", message }))],
  ]) {
    const report = await check(lines, { strict: true });
    assert.deepEqual([found(report), report.ok, report.lookalikes], [[], true, 1]);
    assert.match(report.unvouched.join(), /1 text looks like a sealed entry.*:37/);
  }
});

test("only JSON has fields, so a forged entry in logfmt is a finding", async () => {
  const line = `level=info msg=${JSON.stringify(JSON.stringify(fake))}`;
  assert.deepEqual(found(await check([...texts, line])), ["modified:7"]);
});

test("a flood of tiny suspects does not hide a forged entry", async () => {
  const flood = Array(3000).fill({ note: '{"level":"audit"}' });
  const report = await check([[...flood, ...[...texts, JSON.stringify(fake)].map((body) => ({ body }))]]);
  assert.deepEqual(found(report), ["modified:1"]);
});

test("entries that a parser has reformatted are said to be", async () => {
  const asText = (_, value) => (typeof value === "number" ? `${value}` : value);
  const report = await check(entries.map((entry) => JSON.stringify(entry, asText)));
  assert.match(report.findings[0].message, /reformatted.*raw line/);
  assert.match(report.causes[0], /Every entry fails/);
});

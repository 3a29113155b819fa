// Each change to a log gets the right finding at the right place, and nothing else gets one.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  T0,
  chain,
  check,
  cri,
  docker,
  found,
  iso,
  next,
  omit,
  shuffled,
  warned,
  without,
} from "./support/logs.mjs";
import { seeded } from "./support/random.mjs";

const entries = chain(8, (index) => ({
  pid: 7 + (index % 2),
  apiUrl: "/api/v1",
  changes: { title: `é "${index}" {😀}\\`, list: [1.5, null, { on: true }], nested: { n: index } },
}));
const texts = entries.map((entry) => JSON.stringify(entry));
const UNCOVERED = ["level", "chain", "integrityHash"];

/** Every [container, key] in a value. */
function slots(value) {
  if (value === null || typeof value !== "object") return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...slots(value[key])]);
}

/** The same value in other JSON: keys shuffled, characters escaped, numbers and spaces respelled. */
function respell(value, random) {
  const space = () => random.pick(["", "", " ", "\t"]);
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  if (typeof value === "string") {
    const spell = (c) =>
      random.below(6) ? JSON.stringify(c).slice(1, -1) : c.split("").map(escape).join("");
    return `"${Array.from(value, spell).join("")}"`;
  }
  if (typeof value === "number") return random.pick([`${value}`, value.toExponential(), value.toFixed(2)]);
  if (value === null || typeof value !== "object") return `${value}`;
  if (Array.isArray(value)) return `[${space()}${value.map((item) => respell(item, random))}]`;
  const member = ([key, item]) => `${space()}${respell(key, random)}${space()}:${respell(item, random)}`;
  return `{${shuffled(Object.entries(value), random).map(member)}${space()}}`;
}

/** Each takes an index in the middle, and gives the new lines and the findings that are due. */
const CHANGES = {
  "alter a covered value"(at, random) {
    const entry = structuredClone(entries[at]);
    const covered = ([owner, key]) => owner !== entry.chain && !(owner === entry && UNCOVERED.includes(key));
    const [owner, key] = random.pick(slots(entry).filter(covered));
    owner[key] = typeof owner[key] === "number" ? owner[key] + 1 : `${owner[key]}x`;
    return [texts.with(at, JSON.stringify(entry)), [`modified:${at + 1}`]];
  },
  "add a covered key"(at, random) {
    const entry = structuredClone(entries[at]);
    random.pick([entry, entry.actor, entry.changes.nested])[
      random.pick(["eventId", "previous", "truncated"])
    ] = null;
    return [texts.with(at, JSON.stringify(entry)), [`modified:${at + 1}`]];
  },
  "repeat a key"(at, random) {
    const { 0: member, index } = random.pick([...texts[at].matchAll(/"\w+":(\d+|true|"\w+")(?=[,}])/g)]);
    const text = `${texts[at].slice(0, index)}${member},${texts[at].slice(index)}`;
    return [texts.with(at, text), [`modified:${at + 1}`]];
  },
  "delete an entry": (at) => [without(texts, at), [`missing:${at + 1}`]],
  "plant an entry"(at) {
    const planted = { ...next(entries[at - 1], { secret: "a guess" }), chain: entries[at].chain };
    return [texts.toSpliced(at, 0, JSON.stringify(planted)), [`modified:${at + 1}`]];
  },
  "plant a twin with the real hash"(at) {
    return [texts.toSpliced(at + 1, 0, texts[at].replace("updated", "deleted")), [`modified:${at + 2}`]];
  },
  "cut an entry"(at, random) {
    const cut = texts[at].slice(0, 40 + random.below(texts[at].length - 41));
    return [texts.with(at, cut), [`malformed:${at + 1}`]];
  },
  "only respell": (_, random) => [entries.map((entry) => respell(entry, random)), []],
};

for (const [name, change] of Object.entries(CHANGES)) {
  test(`property: ${name}`, async () => {
    for (let seed = 0; seed < 150; seed++) {
      const random = seeded(`${name} ${seed}`);
      const [changed, due] = change(1 + random.below(6), random);
      const wrap = random.pick([(text) => [text], (text) => [`web-1  | ${text}`], docker, cri]);
      const report = await check(changed.flatMap((text) => wrap(text.toWellFormed())));
      assert.deepEqual(found(report), due, `seed ${seed}`);
      assert.equal(report.ok, due.length === 0);
    }
  });
}

test("a finding names its chain, seq, file and line", async () => {
  const [finding] = (await check(texts.with(7, texts[7].replace("updated", "deleted")))).findings;
  assert.deepEqual([finding.chainId, finding.seq, finding.line], [entries[0].chain.id, 8, 8]);
  assert.match(finding.file, /audit-/);
});

test("no part of the last entry can be stripped or bent unseen", async () => {
  const last = entries[7];
  for (const [entry, kind] of [
    [omit(last, "integrityHash"), "unsealed"],
    [omit(last, "chain"), "modified"],
    [omit(last, "previousHash"), "modified"],
    [omit(last, "chain", "entryId"), "modified"],
    [omit(last, "level", "chain", "integrityHash", "previousHash"), "unsealed"],
    [{ ...omit(last, "level"), action: "deleted" }, "modified"],
    [{ ...last, level: "info", msg: "hello", action: "deleted" }, "modified"],
    [{ ...last, chain: { ...last.chain, v: 2 } }, "modified"],
    [{ ...last, chain: { ...last.chain, key: "00000000" } }, "unknownKey"],
    [{ ...last, chainStart: true }, "modified"],
    [{ ...last, time: last.time + 1 }, "modified"],
    [{ ...last, action: "\ud800" }, "modified"],
  ]) {
    assert.deepEqual(found(await check(entries.with(7, entry))), [`${kind}:8`], JSON.stringify(entry));
  }
});

test("what the hash does not cover is a warning, and fails under strict", async () => {
  const log = entries
    .with(2, { ...entries[2], level: "info" })
    .with(3, { ...entries[3], approvedBy: "the CEO" });
  const report = await check(log);
  assert.deepEqual([report.ok, report.entries, warned(report)], [true, 8, ["level", "extraFields"]]);
  assert.equal((await check(log, { strict: true })).ok, false);
  assert.equal((await check([...entries, ...entries], { strict: true })).ok, true);
});

test("level 90 is the audit level", async () => {
  const log = entries.map((entry) => ({ ...entry, level: 90 }));
  const own = { level: 90, time: T0, msg: "an application's own level" };
  assert.equal((await check([...log, own, respell(log[0], seeded(90))], { strict: true })).ok, true);
  assert.deepEqual(found(await check([...log, { level: 90, action: "deleted" }])), ["unsealed:9"]);
  assert.deepEqual(found(await check([...log, '{"level":90,"time":1999000000000,"pi'])), ["malformed:9"]);
});

test("allowUnsealed admits history, but not an entry that lost its hash", async () => {
  const old = omit(entries[0], "entryId", "chain", "integrityHash", "previousHash", "chainStart");
  assert.deepEqual(found(await check([old, ...entries])), ["unsealed:1"]);
  const report = await check([old, ...entries], { allowUnsealed: true });
  assert.deepEqual([report.ok, report.entries], [true, 8]);
  assert.match(report.unvouched.join(), /1 entry with no hash/);
  const stripped = entries.with(7, omit(entries[7], "integrityHash"));
  assert.deepEqual(found(await check(stripped, { allowUnsealed: true })), ["unsealed:8"]);
  assert.match((await check([old], { allowUnsealed: true })).error, /no sealed entries/);
});

test("what users type raises no alarm", async () => {
  const fake = { ...entries[3], action: "deleted" };
  const typed = [
    JSON.stringify(fake),
    `\n${JSON.stringify(fake)}\n`,
    texts[3].slice(0, 200).replace("1772", "1999"),
    fake,
  ];
  const { entryId, integrityHash, chain: position } = fake;
  const log = [
    ...entries,
    ...chain(typed.length, (at) => ({ changes: { message: typed[at], log: typed[at] } }), entries[7]),
    ...typed.map((input) => ({
      level: "error",
      pid: 7,
      msg: input,
      body: { input },
      err: { message: input },
    })),
    { note: typed[0] },
    { entryId, chainId: position.id, seq: 4, integrityHash },
    'a search for "integrityHash" and "previousHash": {"level": nothing',
  ].map((item) => (typeof item === "string" ? item : JSON.stringify(item)));
  for (const wrap of [
    (text) => [text],
    (text) => docker(text, { size: 90 }),
    (text) => cri(text, { size: 90 }),
  ]) {
    const report = await check(
      log.flatMap((text) => wrap(text.replaceAll("😀", "\\ud83d\\ude00"))),
      { strict: true },
    );
    assert.deepEqual([found(report), report.entries, report.ok], [[], 12, true]);
  }
});

test("text that a user lines up with a collector's cuts raises no alarm", async () => {
  const stamp = "2026-03-01T00:00:00.123456789Z ";
  const typed = ["{}".padEnd(16_384), "1 stdout F ", stamp].flatMap((unit) =>
    Array.from(
      { length: Math.min(unit.length, 31) },
      (_, shift) => "x".repeat(shift) + unit.repeat(50_000 / unit.length),
    ),
  );
  const log = chain(typed.length, (at) => ({ changes: { text: typed[at] } })).map((entry) =>
    JSON.stringify(entry),
  );
  for (const wrap of [docker, cri, (text) => stamp + text]) {
    const report = await check(log.flatMap((text) => wrap(text)));
    assert.deepEqual([found(report), report.entries], [[], log.length]);
  }
});

test("a deleted entry is not brought back by being quoted in another", async () => {
  for (const quoted of [texts[3], entries[3]]) {
    const quoting = JSON.stringify(next(entries[7], { changes: { message: quoted, more: 1 } }));
    for (const line of [quoting, quoting.replace("updated", "deleted"), quoting.slice(0, -100)]) {
      assert.ok(found(await check([...without(texts, 3), line])).includes("missing:4"));
    }
  }
});

test("an authentic entry counts even in a string of other JSON", async () => {
  const report = await check(texts.with(3, { level: "info", msg: `forwarded ${texts[3]}` }));
  assert.deepEqual([report.ok, report.entries], [true, 8]);
});

test("a line torn anywhere is harmless if its entry is also there whole", async () => {
  const [torn, other] = [
    texts[5],
    JSON.stringify({ level: "warn", msg: 'a "b" \\', list: [1, { a: null }] }),
  ];
  const cuts = (text) => Array.from({ length: text.length - 1 }, (_, at) => at + 1);
  const logs = {
    alone: cuts(torn).map((at) => torn.slice(0, at)),
    "its end": cuts(torn).map((at) => torn.slice(at)),
    "before another logger's line": cuts(torn).map((at) => torn.slice(0, at) + other),
    "before an entry": cuts(torn).map((at) => torn.slice(0, at) + texts[6]),
    "around an entry": cuts(other).flatMap((at) => [other.slice(0, at) + texts[6], other.slice(at)]),
  };
  for (const [name, damaged] of Object.entries(logs)) {
    const inside = damaged.filter((line) => line.endsWith(texts[6])).length;
    for (const wrap of [(text) => [text], docker, cri]) {
      const report = await check([...damaged, ...texts].flatMap((text) => wrap(text.toWellFormed())));
      assert.deepEqual([found(report), report.entries, report.repeats], [[], 8, inside], name);
    }
  }
});

test("a cut last entry is not mistaken for a neighbour from the same millisecond", async () => {
  const burst = chain(4, () => ({ time: T0 })).map((entry) => JSON.stringify(entry));
  for (const end of ['"timestamp"', '"chain"', '"previousHash"']) {
    assert.deepEqual(found(await check(burst.with(3, burst[3].split(end)[0]))), ["malformed:4"]);
  }
  assert.deepEqual(found(await check(burst.with(3, burst[3].slice(300)))), ["malformed:4"]);
});

test("a line that lost both ends, or was sorted and then cut, is malformed", async () => {
  const sorted = JSON.stringify(Object.fromEntries(Object.entries(entries[7]).toSorted()));
  for (const cut of [texts[7].slice(50, -80), sorted.split('"hostname"')[0], sorted.slice(200)]) {
    assert.deepEqual(found(await check(texts.with(7, cut))), ["malformed:8"], cut);
  }
});

test("a forged time moves neither the oldest entry nor the finding out of the window", async () => {
  const backdated = { ...entries[4], time: 0, timestamp: iso(0) };
  assert.deepEqual(found(await check([backdated, ...entries.slice(2)])), ["modified:1"]);
  assert.deepEqual(found(await check(entries.with(7, backdated), { since: T0 })), ["modified:8"]);
});

test("a wrong key on a long log keeps the report bounded", async () => {
  const report = await check(Array(1050).fill(texts[0]), { encryptionKey: "another" });
  assert.deepEqual([report.ok, report.findings.length, report.omitted], [false, 1000, { unknownKey: 50 }]);
});

// Archives from the real programs are read to the last member, and what is not read leaves no verdict.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { verifyAuditLog } from "../lib/read/verify.js";
import { needSystemPackage } from "../scripts/packaging/cache.mjs";
import { chain, check, docker, file, lines } from "./support/logs.mjs";
import { KEY, cli, scratch, verify } from "./support/process.mjs";
import { seeded } from "./support/random.mjs";

needSystemPackage("zip", ["zip", "-v"]);
needSystemPackage("zstd", ["zstd", "--version"]);
needSystemPackage("xz-utils", ["xz", "--version"]);
needSystemPackage("bzip2", ["bzip2", "--help"]);

const entries = chain(9);
const FORGED = lines([{ ...entries[4], action: "deleted" }]);
const [OLD, MIDDLE, NEW] = [0, 3, 6].map((from) => lines(entries.slice(from, from + 3)));
const WHOLE = lines(entries);
const concat = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

/** A folder with these files. `{ linkTo }` makes a symbolic link. */
function folder(files) {
  const root = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    if (content.linkTo) symlinkSync(content.linkTo, join(root, name));
    else writeFileSync(join(root, name), content);
  }
  return root;
}

const through = (command, input) => execFileSync(command, ["-c"], { input, maxBuffer: 1 << 28 });
const tar = (files, ...flags) => execFileSync("tar", [...flags, "-cf", "-", "."], { cwd: folder(files) });
/** Written to a pipe, so each member's size follows its data, as in zips from macOS and Java. */
const zip = (files, ...flags) => execFileSync("zip", ["-qry", ...flags, "-", "."], { cwd: folder(files) });
/** Some builds of `zip` cannot write a link to a pipe. */
function zipFile(files) {
  const path = join(scratch(), "logs.zip");
  execFileSync("zip", ["-qry", path, "."], { cwd: folder(files) });
  return readFileSync(path);
}
const zstd = (input) => through("zstd", input);
const rotated = (middle) => ({
  "logs/app.log": NEW,
  "logs/app.log.1": middle,
  "logs/app.log.2.gz": gzipSync(OLD),
});

const PACKINGS = {
  "tar.gz of a logrotate folder": (text) => gzipSync(tar(rotated(gzipSync(text)))),
  "tar.zst": (text) => zstd(tar(rotated(zstd(text)))),
  "old tar": (text) => tar(rotated(text), "--format=v7"),
  "pax tar with long names": (text) => tar({ [`${"é".repeat(100)}/a`]: OLD + text + NEW }, "--format=pax"),
  "two tars in a row": (text) => concat(tar({ a: OLD + NEW }), tar({ a: text })),
  zip: (text) => zip(rotated(text)),
  "zip without compression": (text) => zip(rotated(text), "-0"),
  "zip in a tar.gz in a zip": (text) => zip({ a: gzipSync(tar({ b: zip(rotated(text)) })) }),
  "zstd of several frames": (text) =>
    concat([0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9], ...[OLD, "", NEW, text].map(zstd)),
  "UTF-16 in a zip": (text) => zip(rotated(Buffer.from(`\ufeff${text}`, "utf16le"))),
  "links and empty files": (text) =>
    tar({ ...rotated(text), "logs/now": { linkTo: "../logs/app.log" }, empty: "" }),
};

for (const [name, pack] of Object.entries(PACKINGS)) {
  test(`reads ${name}`, async () => {
    const report = await check(pack(MIDDLE), { strict: true });
    assert.deepEqual([report.ok, report.entries, report.error], [true, 9, undefined]);
    const { findings, error } = await check(pack(MIDDLE + FORGED));
    assert.deepEqual([findings.map(({ kind }) => kind), error], [["modified"], undefined]);
  });
}

test("the report and search name the file inside the archive, and its own line", async () => {
  const packed = zip({ "day.tgz": gzipSync(tar(rotated(MIDDLE + FORGED))) });
  const { code, findings, checked } = await verify(packed);
  assert.deepEqual([code, findings[0].file, findings[0].line], [1, "stdin/day.tgz/logs/app.log.1", 4]);
  assert.deepEqual(checked.inputs.map(({ name, entries: count }) => [basename(name), count]).toSorted(), [
    ["app.log", 3],
    ["app.log.1", 3],
    ["app.log.2.gz", 3],
  ]);
  const { stdout } = await cli(["search", "--csv", "--action", "deleted"], { input: packed });
  assert.match(stdout, /stdin\/day\.tgz\/logs\/app\.log\.1","4"/);
});

test("a line that rotation cut between two members is joined", async () => {
  const all = entries.flatMap((entry) => docker(JSON.stringify(entry), { size: 300 }));
  const report = await check(concat(tar({ a: lines(all.slice(4)) }), tar({ b: lines(all.slice(0, 4)) })));
  assert.deepEqual([report.ok, report.entries], [true, 9]);
});

const edited = (bytes, from, to) => Buffer.from(bytes.toString("latin1").replaceAll(from, to), "latin1");
const flipped = (bytes, at) =>
  Buffer.from(bytes).fill(bytes.at(at) ^ 1, bytes.length + at, bytes.length + at + 1);
const times = (count, pack, content) => (count ? times(count - 1, pack, pack(content)) : content);

const UNREAD = {
  xz: [() => through("xz", FORGED), /xz/],
  bzip2: [() => through("bzip2", FORGED), /bzip2/],
  Parquet: [() => concat("PAR1\x15\x04", gzipSync(FORGED), "PAR1"), /Parquet/],
  Brotli: [() => brotliCompressSync(FORGED + WHOLE), /not known/],
  zlib: [() => deflateSync(FORGED + WHOLE), /not known/],
  "encrypted bytes": [
    () => createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(WHOLE),
    /not known/,
  ],
  "an encrypted zip": [() => zip({ a: FORGED }, "-P", "word"), /encrypted/],
  "a zip whose member is damaged": [() => edited(zip({ a: WHOLE }, "-0"), "paused", "pauses"), /damaged/],
  "a zip with two members of one name": [
    () => edited(zip({ "1.log": FORGED, "2.log": NEW }), "2.log", "1.log"),
    /list once/,
  ],
  "a cut zip": [() => zip({ a: WHOLE }).subarray(0, -30), /zip archive/],
  "text after a zip": [() => concat(zip({ a: WHOLE }), FORGED), /zip archive/],
  "two zips in a row": [() => concat(zip({ a: FORGED }), zip({ a: WHOLE })), /zip archive/],
  "a cut tar": [() => tar({ a: WHOLE }).subarray(0, 1024 + OLD.length), /cut short/],
  "a cut tar.gz": [() => gzipSync(tar({ a: WHOLE })).subarray(0, -4), /tar archive/],
  "text after a tar": [() => concat(tar({ a: WHOLE }), FORGED), /tar archive/],
  "an entry in a tar's header": [
    () => tar({ a: WHOLE }, "--format=pax", '--pax-option=comment:=x{"level":"audit"}'),
    /entry outside its files/,
  ],
  "a cut gzip file in a tar": [() => tar({ a: gzipSync(WHOLE).subarray(0, -4) }), /damaged/],
  "a link out of a tar": [() => tar({ a: { linkTo: "/var/log/pods/a.log" } }), /link/],
  "a link out of a zip": [() => zipFile({ a: { linkTo: "../a" } }), /link/],
  "a cut zstd file": [() => zstd(WHOLE).subarray(0, -9), /zstd/],
  "zstd with a wrong checksum": [() => flipped(zstd(WHOLE), -1), /checksum/],
  "text after zstd": [() => concat(zstd(WHOLE), FORGED), /zstd/],
  "gzip after text": [() => concat(WHOLE, gzipSync(FORGED)), /concatenated/],
  "UTF-16 after UTF-8": [() => concat(WHOLE, Buffer.from(FORGED, "utf16le")), /concatenated/],
  "UTF-8 after UTF-16": [() => concat(Buffer.from(`\ufeff${WHOLE}`, "utf16le"), FORGED), /UTF-16/],
  "nine layers": [() => times(9, gzipSync, WHOLE), /over 8 times/],
};

for (const [name, [make, why]] of Object.entries(UNREAD)) {
  test(`no verdict with ${name}`, async () => {
    const bytes = make();
    for (const path of [file(bytes), folder({ x: bytes }), file(tar({ x: bytes }))]) {
      const { ok, error } = await verifyAuditLog([file(WHOLE), path], { encryptionKey: KEY }).catch(
        ({ message }) => ({ ok: false, error: message }),
      );
      assert.equal(ok, false);
      assert.match(error, why);
    }
  });
}

test("a folder with an unread file, a dead link or a pipe exits 2, and search still shows the rest", async () => {
  const root = folder({ a: WHOLE, "b.xz": through("xz", FORGED), c: { linkTo: "nowhere" } });
  execFileSync("mkfifo", [join(root, "d")]);
  const { code, stderr, warnings } = await verify("", [root]);
  assert.deepEqual([code, warnings.map((note) => basename(note.file))], [2, ["b.xz", "c", "d"]]);
  assert.match(stderr, /could not check: .*b\.xz.*2 more/);
  const search = await cli(["search", "--json", root]);
  assert.equal(search.stdout.split("\n").length, 10);
  assert.match(search.stderr, /not all was read of .*b\.xz/);
});

test("eight layers are read, and a bomb is not", async () => {
  assert.equal((await check(times(8, gzipSync, WHOLE))).ok, true);
  const member = gzipSync(`${"x".repeat(1 << 20)}\n`);
  await assert.rejects(check(gzipSync(gzipSync(Buffer.concat(Array(10_000).fill(member))))), /expands over/);
});

test("no verdict on a tar that passes a limit, though all before it is intact", async () => {
  // The first block of each is the folder's own header.
  const link = tar({ now: { linkTo: "." } }).subarray(512, 1024);
  for (const [piece, count, why] of [
    [Buffer.alloc(512), 33, /over 16 MiB outside its files/],
    [link, 65, /too many folders or links/],
  ]) {
    const thousand = gzipSync(concat(...Array(1024).fill(piece)));
    const packed = concat(gzipSync(tar({ a: WHOLE })), ...Array(count).fill(thousand));
    await assert.rejects(check(packed), why);
  }
});

test("what a log folder holds besides logs does not stop the check", async () => {
  const root = folder({
    a: concat(Buffer.alloc(9000), WHOLE),
    wtmp: Buffer.alloc(3840).fill(7, 0, 9),
    empty: "",
  });
  assert.equal((await verifyAuditLog(root, { encryptionKey: KEY, strict: true })).ok, true);
});

test("property: no damage to an archive lets the forgery in it pass", async () => {
  const packed = Object.values(PACKINGS).map((pack) => pack(MIDDLE + FORGED));
  for (let seed = 0; seed < 150; seed++) {
    const random = seeded(seed);
    const bytes = Buffer.from(random.pick(packed));
    bytes[random.below(bytes.length)] ^= 1 << random.below(8);
    const report = await check(bytes).catch((error) => assert.equal(error.code, "AUDIT_INVALID_CONFIG"));
    assert.ok(!report?.ok, `seed ${seed}`);
  }
});

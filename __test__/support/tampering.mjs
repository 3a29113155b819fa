// Seeded edits of every kind to a log: its bytes, lines, copies, wrappings, cuts, files, archives and window.
import { crc32, gzipSync } from "node:zlib";
import { T0, cri, docker, lines, pieces, shuffled } from "./logs.mjs";

const BYTES = [...'"",,::{}{}[]\\\\ \n\t\r\0x09e-=\'', "é", "\x1b", '":', "\\u0061", "null"];
const app = (fields) => JSON.stringify({ level: 30, pid: 7, ...fields, msg: "request" });
const nest = (depth, text = "1") => '{"a":'.repeat(depth) + text + "}".repeat(depth);
const escaped = (text) => text.replace(/[aeH]/, (c) => `\\u00${c.charCodeAt(0).toString(16)}`);

function editBytes(text, random, count = 1 + random.below(3)) {
  // The ends of a line are where the structure is.
  const at = random.pick([
    random.below(text.length + 1),
    random.below(20),
    Math.max(0, text.length - random.below(4)),
  ]);
  const [removed, added] = random.pick([
    [1, ""],
    [0, random.pick(BYTES)],
    [1, random.pick(BYTES)],
    [random.below(60), ""],
  ]);
  const edited = text.slice(0, at) + added + text.slice(at + removed);
  return count > 1 ? editBytes(edited, random, count - 1) : edited;
}

const FORGERIES = [
  (text) => text.replace(/user\d/, "mallory"),
  (text) => text.replace("updated", "deleted"),
  (text) => text.replace('"status":"success"', '"status":"success","actor":{"id":"mallory"}'),
  (text) => text.replace(/user\d/, "mallory").replace(/(Hash":")\w{8}/g, "$1abababab"),
  (text) => text.replace(/user\d/, "mallory").replace(/,"entryId".*/, "}"),
];

/** Each makes some lines of one. */
const DISGUISES = [
  (text) => [text],
  (text, random) => [editBytes(text, random)],
  (text, random) => [editBytes(text, random)],
  (text, random) => [text.slice(random.below(text.length))],
  (text, random) => [text.slice(0, random.below(text.length))],
  (text, random) => pieces(text, 20 + random.below(text.length)),
  (text, random) => [
    random.pick(['x":', '"', "[", '{"a":', "web-1  | ", '{"level":30,"msg":"', "\ufeff"]) + text,
  ],
  (text, random) => [text.replace(/\}$/, `,"x":${nest(random.pick([33, 170, 260]))}}`)],
  (text, random) => [nest(random.pick([1, 2, 40, 260]), text)],
  (text) => [text.replace('"audit"', "90")],
  (text) => [text.replace('"level":"audit",', "")],
  (text) => [text.replace('"level":"audit"', '"level":30,"msg":"x"')],
  (text) => [text.replace(/level|audit|integrityHash/g, escaped)],
  (text) => [text.replace(/level|audit|integrityHash/g, (word) => word.toUpperCase())],
  (text) => [`[${text}]`],
  (text) => [JSON.stringify(text)],
  (text, random) => [JSON.stringify({ [random.pick(["log", "message", "note"])]: text })],
  (text) => [app({ input: text })],
  (text) => [app({ body: 0 }).replace(":0,", () => `:${text},`)],
  (text) => ['{"level":30,"msg":"x","a":', text, "}"],
  (text) => ['{"level":30,"msg":"x","', `x":${text}`, "}"],
];

function disguise(text, random) {
  const once = random.pick(DISGUISES)(text, random);
  return random.below(3) ? once : once.flatMap((line) => random.pick(DISGUISES)(line, random));
}

/** Each takes the lines, an index in them, and an original line. */
const EDITS = [
  (all, at, original, random) => all.toSpliced(at, 0, ...disguise(random.pick(FORGERIES)(original), random)),
  (all, at, original, random) => all.toSpliced(at, 0, ...disguise(random.pick(FORGERIES)(original), random)),
  (all, at, original, random) => all.toSpliced(at, 0, ...disguise(original, random)),
  (all, at, _, random) => all.toSpliced(at, 1, ...disguise(all[at], random)),
  (all, at, _, random) =>
    all.toSpliced(at, 1, ...disguise(random.pick(FORGERIES)(all[at]), random), app({ input: all[at] })),
  (all, at, original, random) =>
    all.toSpliced(at, 1, all[at].replace(/\}$/, ',"x":'), random.pick(FORGERIES)(original), "}"),
  (all, at, _, random) => all.toSpliced(at, 1 + random.below(2)),
  (all, at) => all.toSpliced(at, 2, all[at] + (all[at + 1] ?? "")),
  (all, at, _, random) => all.toSpliced(at, 0, random.pick([app({}), "  ▲ Next.js ready", ""])),
  (all, _, __, random) => shuffled(all, random),
];

/** Each gives the records of one line. */
const COLLECTORS = {
  plain: (line) => [line],
  compose: (line) => [`web-1  | ${line}`],
  docker: (line, size) => docker(line, { size }),
  cri: (line, size) => cri(line, { size }),
  message: (line, size) => pieces(line, size).map((message) => JSON.stringify({ message, at: 1 })),
  document: (message) => [JSON.stringify({ message })],
  csv: (line) => [`7,"${line.replaceAll('"', '""')}",web`],
};

function tar(content) {
  const header = Buffer.alloc(512);
  header.write("app.log");
  header.write(
    `0000644\x000000000\x000000000\0${content.length.toString(8).padStart(11, "0")}\0${"0".repeat(11)}\0        0`,
    100,
  );
  header.write("ustar\x0000", 257);
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte)
      .toString(8)
      .padStart(6, "0")}\0`,
    148,
  );
  return Buffer.concat([header, content, Buffer.alloc(1024 + (-content.length & 511))]);
}

function zip(content) {
  const numbers = (size, ...values) =>
    Buffer.concat(values.map((value) => Buffer.from(Uint32Array.of(value).buffer, 0, size)));
  const file = [
    numbers(2, 10, 0, 0, 0, 33),
    numbers(4, crc32(content), content.length, content.length),
    numbers(2, 1, 0),
  ];
  const local = Buffer.concat([Buffer.from("PK\x03\x04"), ...file, Buffer.from("a"), content]);
  const central = Buffer.concat([
    Buffer.from("PK\x01\x02\x0a\0"),
    ...file,
    Buffer.alloc(14),
    Buffer.from("a"),
  ]);
  const end = [
    Buffer.from("PK\x05\x06"),
    numbers(2, 0, 0, 1, 1),
    numbers(4, central.length, local.length),
    numbers(2, 0),
  ];
  return Buffer.concat([local, central, ...end]);
}

const PACKINGS = [
  ...Array(8).fill((content) => content),
  (content) => gzipSync(content),
  (content) => gzipSync(tar(gzipSync(content))),
  (content) => zip(tar(content)),
  (content) => Buffer.from(`\ufeff${content}`, "utf16le"),
];

/** Gives the text of each file, the bytes in which it is stored, its collector, and the options for a window. */
export function tamper(originals, random) {
  let all = originals;
  for (let edits = 1 + random.below(2); edits > 0 && all.length > 0; edits--) {
    all = random.pick(EDITS)(all, random.below(all.length), random.pick(originals), random);
  }
  const collector = random.pick(["plain", "plain", "plain", ...Object.keys(COLLECTORS)]);
  const size = random.pick([16_384, 16_384, 100 + random.below(600)]);
  const files = [[]];
  for (const record of all
    .flatMap((text) => text.split("\n"))
    .flatMap((line) => COLLECTORS[collector](line, size))) {
    files.at(-1).push(record);
    if (random.below(12) === 0) files.push([]);
  }
  const texts = files.map((records) =>
    collector === "document" ? `{"events":[\n${records.join(",\n")}\n]}` : lines(records),
  );
  if (random.below(10) === 0) texts[0] = editBytes(texts[0], random, 1);
  const edge = () => T0 + random.below(originals.length * 1000);
  return {
    texts: texts.map((text) => text.toWellFormed()),
    stored: shuffled(
      texts.map((text) => random.pick(PACKINGS)(Buffer.from(text))),
      random,
    ),
    collector,
    window: random.pick([{}, {}, {}, { since: edge() }, { until: edge() }]),
  };
}

// Reads a log as a person with `grep` and `jq` would, knowing which collector wrote it. It checks no hash, and
// shares nothing with the verifier: it only compares what it sees with the original lines.
import { isDeepStrictEqual } from "node:util";

const GREP = /level\W{1,6}(audit|90)\b|integrityHash\W/i;
/** Our level or hash, however its quotes are escaped. */
const MARK = /level[\\"\s]*:[\\"\s]*(audit|90)\b|integrityHash/i;
const BARE_GREP = /level:(audit|90)|integrityHash/i;
/** What is left of a collector's own record when that is damaged. */
const WRAPPING = /^\{?(log|message):|^7,|,(stream:stdout.*|at:1\}?|web)$/g;
/** A row of CSV, whose other cells are too short to say anything. */
const CELL = /^[^"]{0,6}"((?:[^"]|"")*)"(?!").{0,8}$/s;
const PREFIX = /^(\S+ std(out|err) [PF] |web-1 {2}\| )/;

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Without what a terminal hides, and with escaped letters spelled out. */
function shown(text) {
  const letter = (_, hex) => String.fromCharCode(parseInt(hex, 16));
  return text
    .replace(/\\+u00([4-7][\da-f])/g, letter)
    .replaceAll("\0", "")
    .replaceAll("\x1b", "");
}

/** What a text says, whatever its quotes, escapes and white space, and whatever a store calls `timestamp`. */
function bare(text) {
  const squeezed = shown(text)
    .replace(/\\+n"|\\\P{ASCII}|[\\"\s\p{Cc}]/gu, "")
    .replaceAll("level:90", "level:audit");
  return squeezed.replace(/\},\w*:(?=[\d:.TZ-]{24},org)/g, "},timestamp:");
}

const isRecord = (object) => object?.level === 30 && !("integrityHash" in object);

/** Takes out the application's valid records. */
function withoutRecords(text) {
  for (const { index: from } of text.matchAll(/\{"level":30,/g)) {
    for (let to = text.indexOf("}", from); to > 0; to = text.indexOf("}", to + 1)) {
      if (isRecord(parse(text.slice(from, to + 1))))
        return `${text.slice(0, from)} ${withoutRecords(text.slice(to + 1))}`;
    }
  }
  return text;
}

/** The string in a collector's record that is damaged around it. */
function damaged(line) {
  const [, before, string, after] =
    /^(.{0,16}?)("(?:[^"\\]|\\.){12,}")(.{0,80})$/s.exec(line.replace(/^\{?"(log|message)"/, "")) ?? [];
  return string && parse(line) === undefined && !GREP.test(before + after) ? parse(string) : undefined;
}

/** The lines that a collector's own tools would print for a file. */
function unwrap(text, collector) {
  const lines = text.split(/\r?\n/);
  const cri = (line) =>
    PREFIX.test(line) ? line.replace(PREFIX, "") + (/^\S+ \w+ P /.test(line) ? "" : "\n") : undefined;
  const docker = (line) => parse(line)?.log ?? damaged(line);
  const piece = { cri, docker }[collector];
  if (piece) {
    // What is not one of the collector's records does not end the line that it interrupts.
    const pieces = lines.map(piece);
    return [...pieces.join("").split("\n"), ...lines.filter((_, at) => pieces[at] === undefined)];
  }
  if (collector === "csv") return lines.map((line) => CELL.exec(line)?.[1].replaceAll('""', '"') ?? line);
  if (collector === "message") return lines.map((line) => parse(line)?.message ?? damaged(line) ?? line);
  if (collector === "document") return (parse(text)?.events ?? lines).map((one) => one?.message ?? one);
  return lines.map((line) => line.replace(PREFIX, ""));
}

/** What `entry` says. A store may rename or respell `timestamp`, and drop a null `previousHash`. */
function meaning({ previousHash = null, ...entry }) {
  if (entry.level === 90) entry.level = "audit";
  const isTimestamp = ([, value]) =>
    typeof value === "string" &&
    Date.parse(value.trim().replace(/z?$/i, "Z").replace(",", ".")) === entry.time;
  return {
    ...Object.fromEntries(Object.entries(entry).filter((member) => !isTimestamp(member))),
    previousHash,
  };
}

/** Gives the originals that cannot be found in `files`, and the texts that claim to be entries and are not. */
export function readPlainly(files, collector, originals) {
  const meanings = originals.map((line) => meaning(JSON.parse(line)));
  const bares = originals.map(bare);
  const [seen, pieces, claims] = [[], [], []];

  function value(item) {
    if (typeof item === "string") return item.split("\n").forEach(line);
    if (item === null || typeof item !== "object") return;
    const keys = Object.keys(item).map((key) => key.toLowerCase());
    const level = String(item[Object.keys(item)[keys.indexOf("level")]]).toLowerCase();
    if (level === "audit" || level === "90" || keys.includes("integrityhash")) {
      const at = meanings.findIndex((original) => isDeepStrictEqual(original, meaning(item)));
      return at >= 0 ? seen.push(at) : claims.push(JSON.stringify(item));
    }
    // The application's own record, where nobody would look for an entry.
    if (keys.includes("msg") || (keys.includes("level") && keys.includes("pid"))) return;
    for (const [key, member] of Object.entries(item)) {
      if (typeof member !== "string" || Array.isArray(item) || /^(log|message)$/.test(key)) value(member);
    }
  }

  function line(text) {
    pieces.push(text);
    const whole = parse(text);
    if (whole !== undefined) return value(whole);
    if (damaged(text)?.startsWith('{"level":30,')) return line(damaged(text));
    // Lines that ran together, and junk around a whole one.
    for (const part of text.split(/(?<![:[,])(?=\{"level":)|(?<=\})(?=\{")/)) {
      const [from, to] = [part.indexOf("{"), part.lastIndexOf("}") + 1];
      const inner = parse(part.slice(from, to));
      if (inner !== undefined && !GREP.test(`${part.slice(0, from)} ${part.slice(to)}`)) value(inner);
      else grep(part);
    }
  }

  function grep(text) {
    let rest = [bare(withoutRecords(text))];
    for (const [at, original] of bares.entries()) {
      if (rest.some((part) => part.includes(original))) seen.push(at);
      rest = rest.flatMap((part) => part.split(original));
    }
    if (!MARK.test(shown(text))) return;
    for (const part of rest.flatMap((one) => one.split(/(?=\{level:audit)|(?<=previousHash:[\w,:]+\})/))) {
      const inner = part.replace(WRAPPING, "");
      if (BARE_GREP.test(part) && !bares.some((original) => original.includes(inner))) claims.push(part);
    }
  }

  /** Whether some pieces, end to end, give the rest of `original`. Collectors trim white space at their cuts. */
  function isJoined(original, from = 0, tried = new Set()) {
    if (tried.has(from)) return false;
    tried.add(from);
    const rest = original.slice(from);
    return squeezed.some((piece) => {
      const start = from === 0 ? piece.lastIndexOf(original.slice(0, Math.min(9, piece.length))) : 0;
      const part = piece.slice(Math.max(start, 0));
      return (
        part.startsWith(rest) ||
        (part !== "" && rest.startsWith(part) && isJoined(original, from + part.length, tried))
      );
    });
  }

  /** How many of `texts`, end to end, make one original in some wrapping. */
  function run(texts) {
    for (let count = 2; count <= texts.length && parse(texts[0]) === undefined; count++) {
      const text = texts.slice(0, count).join("");
      const [from, to] = [text.indexOf("{"), text.lastIndexOf("}") + 1];
      const whole =
        parse(text) ??
        (GREP.test(text.slice(0, from) + text.slice(to)) ? undefined : parse(text.slice(from, to)));
      if (whole === undefined) continue;
      const before = [seen.length, claims.length];
      value(whole);
      if (
        seen.length === before[0] + 1 &&
        claims.length === before[1] &&
        text.split("ipAddress").length === 2
      )
        return count;
      [seen.length, claims.length] = before;
    }
    return 0;
  }

  // Rotation may fall between a line's pieces, so the files are read as one. As for `grep`, each ends a line.
  const ended = files.map((text) => text.replace(/(?<=[^\n])$/, "\n"));
  const all = (collector === "document" ? files : [ended.join("")]).flatMap((text) =>
    unwrap(text, collector),
  );
  for (let at = 0; at < all.length; at++) {
    const count = run(all.slice(at, at + 60));
    if (count === 0) value(all[at]);
    else at += count - 1;
  }
  const isPiece = (one) => typeof one === "string" && typeof parse(one) !== "object";
  const squeezed = [...new Set([...pieces, ...all].filter(isPiece).map(withoutRecords).map(bare))];
  // As `tr -d '\n' | grep -F` would search.
  const torn = ["docker", "message"].includes(collector) ? ended.join("").split("\n") : [];
  const unbroken = [all, torn].map((texts) => texts.filter(isPiece).join(""));
  const found = bare(unbroken.map((text) => withoutRecords(text.replaceAll('\\"', '"'))).join());
  const isSeen = (at) => seen.includes(at) || found.includes(bares[at]) || isJoined(bares[at]);
  return { unseen: originals.filter((_, at) => !isSeen(at)), claims };
}

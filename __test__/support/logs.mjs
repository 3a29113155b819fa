// Seals logs in plain JavaScript, apart from the engine, so that the verifier's tests can set any time,
// branch or key. Also wraps them as collectors do.
import {
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  hkdfSync,
  randomBytes,
  sign,
} from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import canonicalize from "canonicalize";
import { verifyAuditLog } from "../../lib/read/verify.js";
import { KEY, scratch } from "./process.mjs";

export const T0 = Date.UTC(2026, 2, 1);
export const iso = (time) => new Date(time).toISOString();
const sha256 = (data) => createHash("sha256").update(data).digest("hex");

export function derive(purpose, secret = KEY) {
  return Buffer.from(hkdfSync("sha256", secret, "", `formbricks-audit-log v1 ${purpose}`, 32));
}

/** The entry after `previous`, a second later unless `time` says otherwise; with none, a new chain's first. */
export function next(previous, { time = previous ? previous.time + 1000 : T0, ...options } = {}) {
  const { secret = KEY, key = derive("chain", secret), continues = null, ...fields } = options;
  const seq = (previous?.chain.seq ?? 0) + 1;
  const content = { pid: 7, hostname: "web-0", name: "formbricks", ...event(seq, time), ...fields };
  content.entryId ??= uuid(time);
  const chain = { v: 1, id: previous?.chain.id ?? uuid(time), seq, key: sha256(key).slice(0, 8) };
  const previousHash = previous?.integrityHash ?? continues;
  const message = [1, chain.id, seq, chain.key, previousHash ?? "", sha256(canonicalize(content))].join("\n");
  const integrityHash = createHmac("sha256", key).update(message).digest("hex");
  return {
    level: "audit",
    time,
    ...content,
    chain,
    integrityHash,
    previousHash,
    ...(seq === 1 && { chainStart: true }),
  };
}

/** `count` entries. `each` gives the options of `next` by index. */
export function chain(count, each = () => ({}), after = undefined) {
  let last = after;
  return Array.from({ length: count }, (_, index) => (last = next(last, each(index))));
}

/** The fields of an anchor for `tip`. */
export function anchoring(tip) {
  return {
    actor: { id: "audit-log", type: "system" },
    action: "chainAnchored",
    target: { id: tip.chain.id, type: "auditChain" },
    changes: { seq: tip.chain.seq, integrityHash: tip.integrityHash, timestamp: tip.timestamp },
  };
}

/** A C2SP signed note for an entry, made with Node's own Ed25519. */
export function note({ chain: { id, seq }, integrityHash, timestamp }, seed = derive("checkpoint")) {
  const pkcs8 = Buffer.concat([Buffer.from("302e020100300506032b657004220420", "hex"), seed]);
  const key = createPrivateKey({ key: pkcs8, format: "der", type: "pkcs8" });
  const publicKey = Buffer.from(createPublicKey(key).export({ format: "jwk" }).x, "base64url");
  const name = "formbricks-audit-log/default";
  const text = lines([name, id, `${seq}`, integrityHash, timestamp]);
  const keyId = createHash("sha256").update(`${name}\n\x01`).update(publicKey).digest().subarray(0, 4);
  return `${text}\n— ${name} ${Buffer.concat([keyId, sign(null, Buffer.from(text), key)]).toString("base64")}\n`;
}

/** Entries of Formbricks' old chain, which end before `T0`. */
export function legacyChain(count, changes = { b: 1, a: "é" }) {
  let previousHash = null;
  return Array.from({ length: count }, (_, index) => {
    const time = T0 - (count - index) * 1000;
    const content = { ...event(index, time), changes };
    const integrityHash = sha256(KEY + (previousHash ?? "") + JSON.stringify(content));
    const entry = {
      level: "audit",
      time: time + 3,
      pid: 1,
      hostname: "old",
      ...content,
      integrityHash,
      previousHash,
    };
    previousHash = integrityHash;
    return entry;
  });
}

/** A line for each item: a string as it is, anything else as JSON. */
export function lines(items) {
  return items.map((item) => `${typeof item === "string" ? item : JSON.stringify(item)}\n`).join("");
}

export function without(items, ...indexes) {
  return items.filter((_, index) => !indexes.includes(index));
}

export function omit(entry, ...keys) {
  return Object.fromEntries(Object.entries(entry).filter(([key]) => !keys.includes(key)));
}

export function shuffled(items, random) {
  const keyed = items.map((item) => [random.next(), item]);
  return keyed.toSorted(([a], [b]) => a - b).map(([, item]) => item);
}

export function pieces(text, size) {
  return Array.from({ length: Math.ceil(text.length / size) }, (_, at) =>
    text.slice(at * size, (at + 1) * size),
  );
}

/** The records that Docker's json-file driver makes of one line. */
export function docker(line, { size = 16_384, stream = "stdout" } = {}) {
  return pieces(`${line}\n`, size).map((log) => JSON.stringify({ log, stream, time: iso(T0) }));
}

/** The lines that containerd makes of one line. */
export function cri(line, { size = 16_384, stream = "stdout" } = {}) {
  const all = pieces(line, size);
  return all.map((piece, at) => `${iso(T0)} ${stream} ${at === all.length - 1 ? "F" : "P"} ${piece}`);
}

let folder;

/** Saves text, bytes or the `lines` of an array, and returns the path. */
export function file(content, name = randomBytes(6).toString("hex")) {
  const path = join((folder ??= scratch()), name);
  writeFileSync(path, Array.isArray(content) ? lines(content) : content);
  return path;
}

/** The report on one file's content, from `verifyAuditLog`. */
export function check(content, options) {
  return verifyAuditLog(file(content), { encryptionKey: KEY, ...options });
}

/** Each finding as "kind:line". */
export const found = (report) => report.findings.map(({ kind, line }) => (line ? `${kind}:${line}` : kind));
export const warned = (report) => [...new Set(report.warnings.map(({ kind }) => kind))];

function event(number, time) {
  return {
    actor: { id: `user${number % 3}`, type: "user" },
    action: "updated",
    target: { id: `survey${number}`, type: "survey" },
    timestamp: iso(time),
    organizationId: `org${number % 2}`,
    status: "success",
    ipAddress: "unknown",
    changes: { status: "paused", delay: number },
  };
}

let made = 0;
function uuid(time) {
  // Not random, so that a seeded test fails or passes every time.
  const noise = sha256(`${made++}`);
  const hex = `${time.toString(16).padStart(12, "0")}7${noise.slice(0, 3)}8${noise.slice(3, 18)}`;
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

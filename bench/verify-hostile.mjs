// CPU time and peak memory of `verify` on plain logs and on hostile input.
//
//   node bench/verify-hostile.mjs [megabytes = 100] [name of one input]
//
// Run it at two sizes to see that time is linear and memory bounded. BASELINE may name another checkout, with
// its addon built, to measure beside this one.
import { spawnSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { auditLog, configure } from "../index.js";

const [megabytes = "100", only] = process.argv.slice(2);
const KEY = "a key for the benchmark";
const ROOTS = [fileURLToPath(new URL("..", import.meta.url)), process.env.BASELINE ?? []].flat();

let sealed = "";
configure({
  enabled: true,
  encryptionKey: KEY,
  redisUrl: "",
  destination: { write: (line) => (sealed += line) },
});
await Promise.all(
  Array.from({ length: 2000 }, (_, at) =>
    auditLog({
      actor: { id: `user${at}`, type: "user" },
      action: "updated",
      target: { id: `survey${at}`, type: "survey" },
      oldObject: { status: "paused" },
      newObject: { status: "inProgress", delay: at },
    }),
  ),
);
const entries = sealed.trimEnd().split("\n");
const other = JSON.stringify({ level: 30, time: 1, pid: 7, req: { url: "/api/v1" }, msg: "request handled" });
/** @param {(entry: string, at: number) => string} make */
const each = (make) => `${entries.map(make).join("\n")}\n`;
/** @param {string} unit */
const hugeLine = (unit) => `[${unit.repeat(4_000_000 / unit.length)}0]\n`;

/** Each is repeated up to the size. @type {Record<string, () => string>} */
const INPUTS = {
  plain: () => sealed,
  mixed: () => each((entry) => `${entry}\n${other}\nGET /api/v1 200 in 12ms`),
  heads: () => each((entry) => entry.slice(0, 250)),
  // Every end closes every beginning, and no pair is authentic.
  pieces: () =>
    each((entry, at) => `${entry.split("inProgress")[0]}\nfiller ${at}\n${entry.split("inProgress")[1]}`),
  partials: () =>
    each((entry, at) => `2026-03-01T00:00:00Z stdout P ${entry.slice(at % 300, 300 + (at % 200))}`),
  strings: () => hugeLine('"{\\"a",'),
  carriers: () => hugeLine('{"log":"{"},'),
  suspects: () => hugeLine('{"log":"{\\"level\\":90}"},'),
};

const folder = mkdtempSync(join(tmpdir(), "verify-hostile-"));
const path = join(folder, "input");
try {
  for (const [name, make] of Object.entries(INPUTS).filter(([one]) => one === (only ?? one))) {
    const [block, out] = [Buffer.from(make()), openSync(path, "w")];
    for (let size = 0; size < Number(megabytes) * 1e6;) size += writeSync(out, block);
    closeSync(out);
    console.log(name.padEnd(10) + ROOTS.map(measure).join("   baseline "));
  }
} finally {
  rmSync(folder, { recursive: true });
}

/** @param {string} root */
function measure(root) {
  const script = `
    const { verifyAuditLog } = require(${JSON.stringify(resolve(root, "index.js"))});
    const before = process.cpuUsage();
    verifyAuditLog(${JSON.stringify(path)}, { encryptionKey: ${JSON.stringify(KEY)} }).then(({ entries }) => {
      const { user, system } = process.cpuUsage(before);
      console.log(((user + system) / 1e6).toFixed(2).padStart(7), "s CPU",
        (process.resourceUsage().maxRSS / 1024).toFixed(0).padStart(5), "MB", String(entries).padStart(5), "entries");
    });`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ["-e", script], { encoding: "utf8" });
  if (status !== 0) throw new Error(stderr);
  return stdout.trimEnd();
}

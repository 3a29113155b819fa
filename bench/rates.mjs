// The rates and latencies of logging, with the contenders interleaved.
import { measure, median } from "./harness.mjs";

/** @typedef {import("./harness.mjs").Setting} Setting */
/** @typedef {Awaited<ReturnType<typeof measure>>} Result */

const SPACED = /** @type {const} */ ({ redis: "near", processes: 3, gapMs: 10 });
const BUSY = /** @type {const} */ ({ redis: "near", inFlight: 256 });
const COMPARED = ["local", "busy", "single", "sign-local", "survey", "survey-ids"];

/**
 * Each row is a name, a label and what to run. Rows that are compared stand together, so that they run together.
 * @param {Record<"gnu" | "musl", Setting["runtime"]>} [runtimes]
 * @param {string} [checkout] Another version of the package, to run beside this one.
 * @returns {[string, string, Setting][]}
 */
export function rows(runtimes, checkout) {
  const [signIn, survey] = [{ workload: "sign-in" }, { workload: "survey" }];
  /** @type {[string, string, Setting][]} */
  const all = [
    ["local", "**Ours**, no Redis, one at a time", { contender: "ours" }],
    ["pino-listed", "pino, redacting Formbricks' 36 keys", { contender: "pinoListed" }],
    ["pino", "pino, redacting 5 keys", { contender: "pino" }],
    ["busy", "**Ours**, Redis, 256 in flight", { contender: "ours", ...BUSY }],
    ["eight", "**Ours**, Redis, 8 processes × 256", { contender: "ours", ...BUSY, processes: 8 }],
    ["plain", "Plain JavaScript chain, 256 in flight", { contender: "plain", ...BUSY }],
    ["single", "**Ours**, Redis, one at a time", { contender: "ours", redis: "near" }],
    ["ping", "`PING` through ioredis", { contender: "ping", redis: "near" }],
    ["plain-single", "Plain JavaScript chain, one at a time", { contender: "plain", redis: "near" }],
    ["spaced", "**Ours**, Redis, 3 processes, calls 10 ms apart", { contender: "ours", ...SPACED }],
    ["spaced-ping", "`PING`, the same", { contender: "ping", ...SPACED }],
    ["far", "**Ours**, Redis 1 ms away, 256 in flight", { contender: "ours", ...BUSY, redis: "far" }],
    ["far-single", "**Ours**, Redis 1 ms away, one at a time", { contender: "ours", redis: "far" }],
    ["far-ping", "`PING`, 1 ms away", { contender: "ping", redis: "far" }],
    ["pipe-local", "To a pipe: **ours**, no Redis, one at a time", { contender: "ours", pipe: true }],
    ["pipe-pino", "To a pipe: pino", { contender: "pino", pipe: true }],
    ["sign-local", "Failed sign-in: **ours**, no Redis, one at a time", { contender: "ours", ...signIn }],
    ["sign-pino", "Failed sign-in: pino", { contender: "pino", ...signIn }],
    [
      "survey",
      "100 KB survey: **ours**, Redis, one at a time",
      { contender: "ours", redis: "near", ...survey },
    ],
    [
      "survey-ids",
      "The same, with `includeIds` and `includePrevious`",
      { contender: "ours", redis: "near", ...survey, options: { includeIds: true, includePrevious: true } },
    ],
    ["stringify", "100 KB survey: `JSON.stringify` of both objects", { contender: "stringify", ...survey }],
    [
      "survey-plain",
      "100 KB survey: plain JavaScript chain",
      { contender: "plain", redis: "near", ...survey },
    ],
  ];
  if (process.platform === "linux") {
    all.push([
      "pin-busy",
      "One core: **ours**, Redis, 256 in flight",
      { contender: "ours", ...BUSY, pinned: true },
    ]);
    all.push(["pin-pino", "One core: pino", { contender: "pino", pinned: true }]);
  }
  for (const [libc, runtime] of Object.entries(runtimes ?? {})) {
    const label = `Node 24 on ${libc === "gnu" ? "glibc" : libc}: **ours**`;
    all.push([`${libc}-busy`, `${label}, Redis, 256 in flight`, { contender: "ours", ...BUSY, runtime }]);
    all.push([`${libc}-local`, `${label}, no Redis, one at a time`, { contender: "ours", runtime }]);
  }
  return all.flatMap((row) => {
    const [name, label, setting] = row;
    return checkout && COMPARED.includes(name)
      ? [row, [`${name}-beside`, label, { ...setting, checkout }]]
      : [row];
  });
}

/**
 * @param {[string, string, Setting][]} rows
 * @param {number} rounds
 */
export async function race(rows, rounds) {
  /** @type {Record<string, Result[]>} */
  const results = {};
  for (let round = 1; round <= rounds; round++) {
    console.error(`Round ${round} of ${rounds}`);
    for (const [name, , setting] of round % 2 ? rows : rows.toReversed())
      (results[name] ??= []).push(await measure(setting));
  }
  return {
    /**
     * @param {string} name
     * @param {keyof Result} figure
     */
    of: (name, figure) => median(results[name].map((result) => result[figure])),
    /**
     * Taken within each round, so that a slow spell of the machine hits both sides.
     * @param {string} name
     * @param {string} peer
     * @param {keyof Result} figure
     */
    ratios: (name, peer, figure) =>
      results[name].map((result, round) => result[figure] / results[peer][round][figure]),
  };
}

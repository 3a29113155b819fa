// `npm run bench`: builds, measures, and rewrites the tables in docs/performance.md.
//   --rounds N   5 by default
//   --no-musl    leave out the musl build, whose toolchain takes long to set up
//   --no-verifier  leave out the verifier on millions of entries, and jq, which take ten minutes
//   --no-build   with the addon that is already built
//   --only NAMES the rows of rates.mjs whose names match this pattern, and nothing else
//   --beside FOLDER  also run the main rows with another checkout, which is already built, and compare
//   --dry        print the tables only
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { platformName } from "../lib/addon/platform.js";
import { findServer } from "../scripts/find-server.mjs";
import { needSystemPackage } from "../scripts/packaging/cache.mjs";
import { ROOT } from "../scripts/packaging/platforms.mjs";
import { npm, run } from "../scripts/packaging/run.mjs";
import { x64Runtime } from "../scripts/packaging/runtimes.mjs";

const { values } = parseArgs({
  options: {
    rounds: { type: "string", default: "5" },
    "no-musl": { type: "boolean" },
    "no-verifier": { type: "boolean" },
    "no-build": { type: "boolean" },
    only: { type: "string" },
    beside: { type: "string" },
    dry: { type: "boolean" },
  },
});
const rounds = Number(values.rounds);
if (!Number.isInteger(rounds) || rounds < 1) throw new Error("--rounds takes a whole number above 0");
if (!existsSync(join(ROOT, "node_modules/pino"))) run(...npm(["ci", "--include=dev"]), { cwd: ROOT });
if (!findServer()) needSystemPackage("redis-server", ["redis-server", "--version"]);
needSystemPackage("jq", ["jq", "--version"]);
if (!values["no-build"]) run(process.execPath, [join(ROOT, "scripts/build.mjs")]);
const withMusl = !values["no-musl"] && !values.only && platformName() === "linux-x64-gnu";
const runtimes = withMusl ? { gnu: x64Runtime("gnu"), musl: x64Runtime("musl") } : undefined;

// These load the addon and start Redis, so they come after the build.
const { admin, median, watchSteal } = await import("./harness.mjs");
const { race, rows } = await import("./rates.mjs");
const costs = await import("./costs.mjs");

const steal = watchSteal();
const chosen = rows(runtimes, values.beside && resolve(values.beside)).filter(([name]) =>
  new RegExp(`^(${values.only ?? ".*"})(-beside)?$`).test(name),
);
const { of, ratios } = await race(chosen, rounds);
const rates = [
  ["Webhook event to a file, unless said", "Events/s", "p50, µs", "p99, µs", "In the call, µs", "CPU, µs"],
  ...chosen
    .filter(([, , setting]) => !setting.checkout)
    .map(([name, label]) => [
      label,
      .../** @type {const} */ (["rate", "p50", "p99", "held", "cpu"]).map((figure) =>
        number(of(name, figure)),
      ),
    ]),
];
if (values.beside) {
  const both = chosen.filter(([name]) => chosen.some(([other]) => other === `${name}-beside`));
  const compared = both.map(([name, label]) => measured(label, ratios(name, `${name}-beside`, "rate")));
  console.log(`${table([[`Rate ÷ that of ${values.beside}`, "Median (range)"], ...compared])}\n`);
}
if (values.only) {
  console.log(`${table(rates)}\n\nSteal time: ${steal()?.toFixed(1)}%`);
  process.exit(0);
}
console.error("The verifier, queries, oversized events and the footprint");
const verifier = values["no-verifier"] ? undefined : await costs.verifier();
const query = await costs.query();
const oversized = await costs.oversized();
const scaling = await costs.scaling();
const footprint = await costs.footprint();

/** @param {number} value */
function number(value) {
  return value.toLocaleString("en", { maximumSignificantDigits: value < 0.1 ? 2 : 3 });
}

/** @param {string[][]} lines The first is the heading. */
function table([heading, ...lines]) {
  return [heading, heading.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/**
 * @param {string} what
 * @param {number[]} samples
 */
function measured(what, samples) {
  const range =
    samples.length > 1 ? ` (${number(Math.min(...samples))} to ${number(Math.max(...samples))})` : "";
  return [what, `**${number(median(samples))}**${range}`];
}

const summary = [
  ["Measure", "Median (range)"],
  measured("Redis, 256 in flight: rate ÷ pino's", ratios("busy", "pino", "rate")),
  ...(process.platform === "linux"
    ? [measured("The same, on one core", ratios("pin-busy", "pin-pino", "rate"))]
    : []),
  measured("No Redis, one at a time: rate ÷ pino's", ratios("local", "pino", "rate")),
  measured("Redis, calls 10 ms apart: latency ÷ `PING`'s", ratios("spaced", "spaced-ping", "p50")),
  measured("Redis, one at a time: latency ÷ `PING`'s", ratios("single", "ping", "p50")),
  measured("The same, with Redis 1 ms away", ratios("far-single", "far-ping", "p50")),
  measured("Redis, one at a time: latency ÷ the plain chain's", ratios("single", "plain-single", "p50")),
  ...[
    ["survey", "100 KB update"],
    ["survey-ids", "With `includeIds` and `includePrevious`"],
  ].flatMap(([name, label]) => [
    measured(`${label}: the call ÷ \`JSON.stringify\``, ratios(name, "stringify", "p50")),
    measured("The same ÷ the plain chain", ratios(name, "survey-plain", "p50")),
    measured("Its time on the JavaScript thread ÷ `JSON.stringify`", ratios(name, "stringify", "held")),
  ]),
  measured("Eight processes on one chain: rate ÷ one's", ratios("eight", "busy", "rate")),
  ...(runtimes
    ? [
        measured("musl, Redis, 256 in flight: rate ÷ glibc's", ratios("musl-busy", "gnu-busy", "rate")),
        measured("musl, no Redis: rate ÷ glibc's", ratios("musl-local", "gnu-local", "rate")),
      ]
    : []),
  measured("Memory added by loading the package, MB", [footprint.loaded]),
  measured("The same, after the first entry through Redis, MB", [footprint.running]),
  measured("CPU of an idle writer, % of a core", [footprint.idle]),
  ...(verifier
    ? [
        measured("`verify` on a million entries: speed ÷ `jq -c .`'s", [verifier.jq / verifier.ours]),
        measured("Memory to verify five million entries, MB", [verifier.memory]),
      ]
    : []),
];
const slowest = oversized.reduce((one, other) => (other[1] > one[1] ? other : one));
const others = [
  ["Other work", "Time"],
  ...(verifier
    ? [
        [`\`verify\` on a million entries (${number(verifier.megabytes)} MB)`, `${number(verifier.ours)} s`],
        ["`jq -c .` on the same file", `${number(verifier.jq)} s`],
      ]
    : []),
  ["A query that reads a full 64 MB window in Redis", `${number(query.scan)} ms`],
  ["A query that finds its 50 entries at once", `${number(query.page)} ms`],
  ["The event loop's longest pause during those, sampled every 1 ms", `${number(query.stall)} ms`],
  [
    "Logging 0.6 MB of text that is full of secrets; ten times as much",
    `${number(scaling.small)} ms; ${number(scaling.large)} ms`,
  ],
  [
    `Logging ${oversized.length} oversized events with a 512 MB heap: the median; the slowest, ${slowest[0]}`,
    `${number(median(oversized.map(([, time]) => time)))} ms; ${number(slowest[1])} ms`,
  ],
];

const server = (await admin.info("server")).match(/redis_version:(\S+)/)?.[1];
const jq = run("jq", ["--version"]).trim();
const machine = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${platformName()}, Node ${process.versions.node}, Redis ${server}, ${jq}; ${rounds} rounds; steal time ${steal()?.toFixed(1) ?? "unknown"}%.`;
const text = [machine, table(summary), table(rates), table(others)].join("\n\n");
console.log(text);
if (!values.dry) {
  const page = join(ROOT, "docs/performance.md");
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(
      /(<!-- bench -->).*(<!-- \/bench -->)/s,
      (_, open, close) => `${open}\n${text}\n${close}`,
    ),
  );
}
process.exit(0);

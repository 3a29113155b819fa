// Runs contenders in processes of their own, against a Redis of our own, and checks what they wrote.
import { fork, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { verifyAuditLog } from "../index.js";
import { findServer } from "../scripts/find-server.mjs";

/**
 * @typedef {import("./contender.mjs").Figures} Figures
 * @typedef {object} Setting
 * @property {import("./contender.mjs").Task["contender"]} contender
 * @property {string} [workload]
 * @property {number} [inFlight]
 * @property {number} [processes]
 * @property {"near" | "far"} [redis] "far" is through a proxy that adds 1 ms.
 * @property {boolean} [pipe]
 * @property {boolean} [pinned] To one core, as in a small pod. Redis is not.
 * @property {number} [gapMs]
 * @property {import("../index.js").AuditOptions} [options]
 * @property {{ node: string, addon: string }} [runtime]
 * @property {string} [checkout] The folder of another version of the package.
 */

export const KEY = "a key for the benchmark";
export const DIR = mkdtempSync(join(tmpdir(), "audit-bench-"));
const SECONDS = 1;

/** @type {import("node:child_process").ChildProcess[]} */
const servers = [];
process.on("exit", () => {
  for (const server of servers) server.kill();
  rmSync(DIR, { recursive: true, force: true });
});

const [port, farPort] = [await freePort(), await freePort()];
export const URLS = { near: `redis://127.0.0.1:${port}`, far: `redis://127.0.0.1:${farPort}` };
await serve(findServer() ?? "redis-server", [
  "--port",
  `${port}`,
  "--bind",
  "127.0.0.1",
  "--save",
  "",
  "--dir",
  DIR,
]);
await serve(process.execPath, [join(import.meta.dirname, "delay.mjs"), `${farPort}`, `${port}`]);
export const admin = new Redis(URLS.near);

/**
 * Our settings, and none of the caller's.
 * @param {string} [url]
 */
export function environment(url) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("AUDIT_LOG_"));
  return {
    ...Object.fromEntries(inherited),
    AUDIT_LOG_ENABLED: "1",
    ENCRYPTION_KEY: KEY,
    REDIS_URL: url ?? "",
  };
}

/**
 * @param {Setting} setting
 * @returns {Promise<{ rate: number, cpu: number, held: number, p50: number, p99: number }>}
 */
export async function measure({
  contender,
  workload = "webhook",
  inFlight = 1,
  processes = 1,
  redis,
  pipe,
  pinned,
  gapMs = 0,
  options = {},
  runtime,
  checkout = join(import.meta.dirname, ".."),
}) {
  await admin.flushall();
  const files = Array.from({ length: processes }, (_, index) => join(DIR, `${index}.log`));
  const env = {
    ...environment(redis && URLS[redis]),
    ...(runtime && { NAPI_RS_NATIVE_LIBRARY_PATH: runtime.addon }),
  };
  const task = JSON.stringify({
    contender,
    workload,
    inFlight,
    gapMs,
    options,
    checkout,
    seconds: processes > 1 ? 2 * SECONDS : SECONDS,
  });
  const node = runtime?.node ?? process.execPath;
  const runs = files.map((file) => {
    const fd = openSync(file, "w");
    const cat = pipe ? spawn("cat", { stdio: ["pipe", fd, "inherit"] }) : undefined;
    const child = fork(join(import.meta.dirname, "contender.mjs"), [task], {
      env,
      execPath: pinned ? "taskset" : node,
      execArgv: pinned ? ["--cpu-list", "0", node] : [],
      stdio: ["ignore", cat?.stdin ?? fd, "pipe", "ipc"],
    });
    closeSync(fd);
    cat?.stdin?.destroy();
    let stderr = "";
    child.stderr?.on("data", (text) => (stderr += text));
    const ended = Promise.all([child, cat].map((one) => one && once(one, "close")));
    const failure = ended.then(() => Promise.reject(new Error(`${contender} ended early: ${stderr}`)));
    return { child, ended, next: async () => (await Promise.race([once(child, "message"), failure]))[0] };
  });
  await Promise.all(runs.map((run) => run.next()));
  /** @type {Figures[]} */
  const all = await Promise.all(runs.map((run) => (run.child.send("go"), run.next())));
  await Promise.all(runs.map((run) => run.ended));

  const sum = (/** @type {keyof Figures} */ name) => all.reduce((total, figures) => total + figures[name], 0);
  const most = (/** @type {keyof Figures} */ name) => Math.max(...all.map((figures) => figures[name]));
  if (contender === "ours" || contender === "plain") await check(files, sum("allCalls"));
  for (const file of files) rmSync(file);
  return {
    rate: sum("calls") / most("seconds"),
    cpu: sum("cpu") / sum("calls"),
    held: most("held"),
    p50: most("p50"),
    p99: most("p99"),
  };
}

/**
 * A time counts only if every call is on one unbroken chain.
 * @param {string[]} files
 * @param {number} calls
 */
async function check(files, calls) {
  const { ok, entries, chains } = await verifyAuditLog(files, { encryptionKey: KEY, strict: true });
  if (!ok || entries !== calls || chains.length !== 1) {
    throw new Error(`${calls} calls gave ${entries} entries on ${chains.length} chains, and ok is ${ok}`);
  }
}

/** @returns {() => number | undefined} The percentage of CPU time since now that the hypervisor gave to others. */
export function watchSteal() {
  if (!existsSync("/proc/stat")) return () => undefined;
  const read = () => readFileSync("/proc/stat", "utf8").split(/\s+/, 9).slice(1).map(Number);
  const before = read();
  return () => {
    const ticks = read().map((now, index) => now - before[index]);
    return (100 * ticks[7]) / ticks.reduce((sum, part) => sum + part);
  };
}

/** @param {number[]} values */
export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}

/**
 * @param {string} command
 * @param {string[]} args
 */
async function serve(command, args) {
  const server = spawn(command, args, { stdio: ["ignore", "pipe", "inherit"] });
  servers.push(server);
  await new Promise((resolve, reject) => {
    server.stdout.on("data", (text) => /ready to accept/i.test(text) && resolve(undefined));
    server.on("error", reject).on("exit", () => reject(new Error(`${command} did not start`)));
  });
}

/**
 * Runs a script in a child that logs through Redis to a file, prints the rows that it sends, and exits as it does.
 * @param {string} url
 * @param {string[]} args
 */
export async function tableFrom(url, args = []) {
  const fd = openSync(join(DIR, "table.log"), "w");
  const child = fork(new URL(url), args, {
    env: environment(URLS.near),
    stdio: ["ignore", fd, "inherit", "ipc"],
  });
  closeSync(fd);
  child.on("message", (rows) => console.table(rows));
  process.exit((await once(child, "close"))[0]);
}

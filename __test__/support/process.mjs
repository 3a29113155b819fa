// Runs the package in real child processes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const KEY = "sample-key-not-secret";

/** Every script starts with this: the package as `audit`, and a small valid event. */
export const PRELUDE = `
  import * as audit from "formbricks-audit-log";
  import { setTimeout as sleep } from "node:timers/promises";
  const { auditLog, configure, flush, health } = audit;
  const event = (id = "s1", more) =>
    ({ actor: { id: "u1", type: "user" }, action: "updated", target: { id: String(id), type: "survey" }, ...more });
`;

const running = new Set();
const folders = [];
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A folder that is removed when the test file ends. */
export function scratch() {
  folders.push(mkdtempSync(join(tmpdir(), "audit-")));
  return folders.at(-1);
}

/** Spawns a process that will not outlive the test file. */
export function spawnOwned(command, args, options) {
  const child = spawn(command, args, options);
  running.add(child);
  child.on("exit", () => running.delete(child));
  return child;
}

/**
 * Starts Node with logging on and the sample key; `undefined` in `env` unsets a variable. `stdout` may be
 * a file descriptor. The result has the output so far, and `done` resolves to it once the process has ended.
 */
export function startNode(args, { env, input, stdout = "pipe", cwd = ROOT, timeout = 120_000 } = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(AUDIT_LOG_|REDIS_URL|NODE_TEST)/.test(name),
  );
  const child = spawnOwned(process.execPath, args, {
    cwd,
    env: { ...Object.fromEntries(inherited), AUDIT_LOG_ENABLED: "1", ENCRYPTION_KEY: KEY, ...env },
    stdio: ["pipe", stdout, "pipe"],
    timeout,
    killSignal: "SIGKILL",
  });
  const result = { child, stdout: "", stderr: "", code: null, signal: null };
  child.stdout?.setEncoding("utf8").on("data", (text) => (result.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (result.stderr += text));
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  result.done = once(child, "close").then(([code, signal]) => Object.assign(result, { code, signal }));
  return result;
}

/** Starts a script that has the prelude. `input: null` leaves its stdin open; `flags` go to Node. */
export function start(script, { flags = [], ...options } = {}) {
  return startNode([...flags, "--input-type=module", "-e", PRELUDE + script], options);
}

/** Runs a script to its end, and fails unless it exits 0. Adds the audit lines as `entries`. */
export async function run(script, options) {
  const result = await start(script, options).done;
  if (result.code !== 0) throw new Error(`exit ${result.code ?? result.signal}: ${result.stderr}`);
  return { ...result, entries: entriesOf(result.stdout) };
}

/** Runs `formbricks-audit`. */
export function cli(args, options) {
  return startNode([join(ROOT, "bin/formbricks-audit.js"), ...args], options).done;
}

/** The verifier's report on some text, with its exit `code`. */
export async function verify(input, args = [], env = {}) {
  const { code, stdout, stderr } = await cli(["verify", "--json", ...args], { input, env });
  return { code, stderr, ...JSON.parse(stdout || "{}") };
}

/** The whole audit lines in some text, parsed. Behind a pino transport the level is a number. */
export function entriesOf(text) {
  const lines = text.split("\n").slice(0, -1);
  return lines.filter((line) => /^\{"level":("audit"|90),/.test(line)).map((line) => JSON.parse(line));
}

/** Waits until `check` gives something truthy, and returns it. */
export async function until(check, what = String(check), limit = 30_000) {
  for (const end = Date.now() + limit; Date.now() < end; await sleep(20)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

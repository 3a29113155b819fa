// One timed process. It warms up, says so, waits for the word, runs, and sends back its figures.
import { once } from "node:events";
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import { workloads } from "./workloads.mjs";

/**
 * @typedef {object} Task
 * @property {keyof typeof CONTENDERS} contender
 * @property {string} workload
 * @property {number} inFlight
 * @property {number} seconds
 * @property {number} gapMs The mean pause between calls.
 * @property {import("../index.js").AuditOptions} options
 * @property {string} checkout
 *
 * @typedef {object} Figures
 * @property {number} calls Those that were timed.
 * @property {number} allCalls With the warm-up.
 * @property {number} seconds
 * @property {number} cpu Microseconds, in all of the process's threads.
 * @property {number} held The median microseconds that a call holds the JavaScript thread before it returns.
 * @property {number} p50 Microseconds until a call is done.
 * @property {number} p99
 *
 * @typedef {(event: import("../index.js").AuditEvent) => unknown} Log
 */

const WARM_UP_SECONDS = 0.5;
const { ENCRYPTION_KEY = "", REDIS_URL = "" } = process.env;

const FORMBRICKS_KEYS = `name email password token secret access_token refresh_token id_token twoFactorSecret
  backupCodes session_state providerAccountId imageUrl identityProviderAccountId locale key code address phone
  hashedKey apiKey createdBy lastUsedAt expiresAt acceptorId creatorId firstName lastName userId attributes pin
  image stripeCustomerId resultShareKey fileName state`.split(/\s+/);

/** @satisfies {Record<string, () => Promise<Log>>} */
const CONTENDERS = {
  async ours() {
    /** @type {typeof import("../index.js")} */
    const { auditLog, configure } = createRequire(import.meta.url)(task.checkout);
    configure(task.options);
    return auditLog;
  },
  plain: async () => (await import("./plain-chain.mjs")).plainChain(ENCRYPTION_KEY, REDIS_URL),
  pino: () => pinoWith(FORMBRICKS_KEYS.slice(0, 5)),
  pinoListed: () => pinoWith(FORMBRICKS_KEYS),
  async ping() {
    const redis = new (await import("ioredis")).Redis(REDIS_URL);
    return () => redis.ping();
  },
  stringify: async () => (event) =>
    JSON.stringify(event.oldObject).length + JSON.stringify(event.newObject).length,
};

/**
 * @param {string[]} keys Redacted at the top of `changes` only: paths with no wildcard cost pino the least.
 * @returns {Promise<Log>}
 */
async function pinoWith(keys) {
  const { default: pino } = await import("pino");
  const redact = keys.map((key) => `changes.${key}`);
  const logger = pino({ name: "formbricks", redact }, pino.destination({ dest: 1, sync: true }));
  return ({ actor, action, target, organizationId, status, apiUrl, eventId, newObject: changes }) => {
    const timestamp = new Date().toISOString();
    logger.info({
      actor,
      action,
      target,
      timestamp,
      organizationId,
      status,
      ipAddress: "unknown",
      apiUrl,
      changes,
      eventId,
    });
  };
}

/**
 * @param {Log} log
 * @param {Task} task
 */
async function measure(log, { workload, inFlight, seconds, gapMs }) {
  const events = Array.from({ length: workload === "survey" ? 1 : 4096 }, (_, number) =>
    workloads[workload](number),
  );
  /** @type {number[][]} */
  const [held, done] = [[], []];
  const [began, cpu] = [performance.now(), process.cpuUsage()];
  let calls = 0;
  let stop = false;
  async function lane() {
    while (!stop) {
      // Uneven, or the processes would fall into step.
      if (gapMs) await sleep(gapMs * (0.5 + Math.random()));
      // Reading the clock for every call would be a visible part of the fastest ones.
      const timed = calls++ % (workload === "survey" || gapMs ? 1 : 17) === 0;
      const start = timed ? performance.now() : 0;
      const result = log(events[calls % events.length]);
      if (timed) held.push(performance.now() - start);
      if (result instanceof Promise) await result;
      if (!timed) continue;
      done.push(performance.now() - start);
      stop ||= start - began > seconds * 1000;
    }
  }
  await Promise.all(Array.from({ length: inFlight }, lane));
  const elapsed = (performance.now() - began) / 1000;
  const { user, system } = process.cpuUsage(cpu);
  const at = (/** @type {number[]} */ times, /** @type {number} */ share) =>
    1000 * Float64Array.from(times).sort()[Math.floor(times.length * share)];
  return {
    calls,
    seconds: elapsed,
    cpu: user + system,
    held: at(held, 0.5),
    p50: at(done, 0.5),
    p99: at(done, 0.99),
  };
}

/** @type {Task} */
const task = JSON.parse(process.argv[2]);
const log = await CONTENDERS[task.contender]();
// With no pauses, so that the code is compiled as in a server that has run for a while.
const warmUp = await measure(log, { ...task, seconds: WARM_UP_SECONDS, gapMs: 0 });
process.send?.("ready");
await once(process, "message");
const figures = await measure(log, task);
process.send?.({ ...figures, allCalls: warmUp.calls + figures.calls }, () => process.exit(0));

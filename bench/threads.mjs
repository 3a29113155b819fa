// `node bench/threads.mjs`: where a lone call through Redis spends its time, by thread. It needs Linux.
import { readFileSync, readdirSync } from "node:fs";
import { Redis } from "ioredis";
import { workloads } from "./workloads.mjs";

const CALLS = 5000;

if (process.send) {
  process.send(await measure(), () => process.exit(0));
} else {
  await (await import("./harness.mjs")).tableFrom(import.meta.url);
}

/**
 * The microseconds that a thread has run, and how often it has been started.
 * @param {string} task Its folder in /proc.
 */
function work(task) {
  const [nanoseconds, , runs] = readFileSync(`${task}/schedstat`, "utf8").split(" ").map(Number);
  return [nanoseconds / 1000, runs];
}

async function measure() {
  const { ENCRYPTION_KEY = "", REDIS_URL = "" } = process.env;
  const { auditLog } = await import("../index.js");
  const plain = await (await import("./plain-chain.mjs")).plainChain(ENCRYPTION_KEY, REDIS_URL);
  await auditLog(workloads.webhook());
  const own = readdirSync("/proc/self/task").map((id) => `/proc/self/task/${id}`);
  const threads = {
    JavaScript: `/proc/self/task/${process.pid}`,
    engine: own.find((task) => readFileSync(`${task}/comm`, "utf8") === "audit-log\n") ?? "",
    Redis: `/proc/${/process_id:(\d+)/.exec(await new Redis(REDIS_URL).info("server"))?.[1]}`,
  };
  /** @type {Record<string, Record<string, number>>} */
  const rows = {};
  for (const workload of ["webhook", "survey"]) {
    const event = workloads[workload]();
    for (const [name, log] of Object.entries({ ours: auditLog, "plain chain": plain })) {
      for (let call = 0; call < CALLS; call++) await log(event);
      const [began, before] = [performance.now(), Object.values(threads).map(work)];
      for (let call = 0; call < CALLS; call++) await log(event);
      /** @type {Record<string, number>} */
      const row = { "whole, µs": Math.round((1000 * (performance.now() - began)) / CALLS) };
      let wakeUps = 0;
      for (const [at, [thread, task]] of Object.entries(threads).entries()) {
        const [time, runs] = work(task);
        row[`${thread}, µs`] = Math.round((time - before[at][0]) / CALLS);
        wakeUps += runs - before[at][1];
      }
      rows[`${workload}, ${name}`] = { ...row, "wake-ups": Number((wakeUps / CALLS).toFixed(1)) };
    }
  }
  return rows;
}

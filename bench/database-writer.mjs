// The process that logs for database.mjs.
import { setTimeout as sleep } from "node:timers/promises";
import { auditLog, flush, health } from "../index.js";

/**
 * @typedef {{ name: "history", count: number, perDay?: number }
 *   | { name: "steady", seconds: number, watched?: boolean }
 *   | { name: "flood", seconds: number }} Task
 */

/** A history covers the year before this. */
export const END = Date.UTC(2026, 0, 1);
export const SPAN = 365 * 86_400_000;

/**
 * Half of the events are one organisation's, and a fifth of those one actor's. About 60 in a history of `count`
 * have each rare value, however long it is.
 * @param {number} number
 * @returns {import("../index.js").AuditEvent}
 */
function event(number, count = Infinity) {
  const rare = number % (2 * Math.ceil(count / 120));
  const isRobot = number % 10 === 0;
  const action = isRobot ? "created" : ["updated", "updated", "deleted"][number % 3];
  const actorId = { 2: "rare", 4: "ada@example.com" }[rare] ?? (isRobot ? "robot" : `user${number % 997}`);
  return {
    organizationId: number % 2 === 0 ? "org0" : `org${number % 1009}`,
    actor: { id: actorId, type: "user" },
    impersonatorId: rare === 6 ? "support" : undefined,
    action: rare === 8 ? "rare" : action,
    target: {
      id: rare === 12 ? "rare" : `cm${(number * 7919) % 500_009}`,
      type: rare === 14 ? "rare" : isRobot ? "response" : "survey",
    },
    status: rare === 16 ? "failure" : "success",
    apiUrl: "http://localhost:3000/api/v1/management/surveys",
    newObject: { status: "inProgress", delay: number, triggers: ["responseCreated", "responseFinished"] },
  };
}

/**
 * @param {number} count
 * @param {number} [perDay] With this rate, the history ends now, and goes back as far as it must.
 */
async function history(count, perDay) {
  const [end, span] = perDay ? [Date.now() - 60_000, (86_400_000 * count) / perDay] : [END, SPAN];
  const [began, clock] = [performance.now(), Date.now];
  for (let number = 0; number < count; number++) {
    Date.now = () => Math.floor(end - span + (span / count) * number);
    auditLog(event(number, count));
    if (number % 1000 === 0) await flush();
  }
  Date.now = clock;
  await flush();
  while (health().database?.queued) await sleep(5);
  return { milliseconds: performance.now() - began };
}

/**
 * @param {number} seconds
 * @param {boolean} [watched] Whether to tell the parent of some entries, for it to look for.
 */
async function steady(seconds, watched) {
  const times = [];
  for (let number = 0, began = performance.now(); number < 200 * seconds; number++) {
    await sleep(Math.max(0, began + 5 * number - performance.now()));
    const id = `${process.pid}-${number}`;
    const next = {
      ...event(number),
      ...(watched && { organizationId: "watched", target: { id, type: "survey" } }),
    };
    const start = performance.now();
    await auditLog(next);
    times.push(performance.now() - start);
    if (watched && number % 47 === 0) process.send?.({ id, at: Date.now() });
  }
  return { median: times.toSorted((a, b) => a - b)[times.length >> 1] };
}

/** @param {number} seconds */
async function flood(seconds) {
  const samples = [];
  let calls = 0;
  for (const began = performance.now(); samples.length < seconds / 2; await flush()) {
    for (const end = calls + 1000; calls < end; calls++) auditLog(event(calls));
    if (performance.now() - began > 2000 * (samples.length + 1)) samples.push(process.memoryUsage.rss());
  }
  return { samples, calls, missing: health().database?.missing };
}

if (process.argv[1] === import.meta.filename) {
  /** @type {Task} */
  const task = JSON.parse(process.argv[2]);
  let result;
  if (task.name === "history") result = await history(task.count, task.perDay);
  else if (task.name === "steady") result = await steady(task.seconds, task.watched);
  else result = await flood(task.seconds);
  process.send?.(result, () => process.disconnect());
}

"use strict";
// Checks a query's filter, and keeps queries from filling Node's thread pool.
const { isDate } = require("node:util").types;
const { auditError } = require("../errors.js");
const { load } = require("../addon/native.js");
const { sources } = require("../addon/settings.js");

const FIELDS = [
  "organizationId",
  "actorId",
  "impersonatorId",
  "action",
  "targetType",
  "targetId",
  "status",
  "since",
  "until",
  "limit",
  "cursor",
];
const DEFAULT_LIMIT = 50;
const MAX_LIMIT = 1000;
const MAX_DAYS = 92;
/** How long a connection to the database is kept for the next query. */
const IDLE_MS = 30_000;

/** Node has four threads for file and DNS work, and a hung server may hold no more than two of them. */
let free = 2;
/** @type {(() => void)[]} */
const waiting = [];
/**
 * The addon's `Queries` (src/node/live.rs), and the timer that closes its connections.
 * @type {{ queries: any, idle: NodeJS.Timeout } | undefined}
 */
let kept;

/** @type {typeof import("../../index.js").queryAuditLog} */
async function queryAuditLog(filter) {
  const request = JSON.stringify(check(filter ?? {}));
  return ask((queries) => queries.page(request, sources()));
}

/**
 * Counts the matches of each day, oldest first. The database's counts come from its indexes, unchecked, and
 * a day that is `capped` has at least that many.
 * @param {import("../../index.js").AuditQuery} filter
 * @param {{ from: number, days: number }} span The first day's start in Unix milliseconds, and how many days.
 * @returns {Promise<{ days: { start: number, entries: number, failures: number, capped: boolean }[] }>}
 */
async function countByDay(filter, { from, days }) {
  const request = JSON.stringify(check({ ...filter, cursor: undefined, limit: undefined }));
  if (!Number.isSafeInteger(from)) throw invalid("from", "must be Unix milliseconds");
  if (!Number.isInteger(days) || days < 1 || days > MAX_DAYS)
    throw invalid("days", `must be 1 to ${MAX_DAYS}`);
  return ask((queries) => queries.count(request, from, days, sources()));
}

/** @returns {"database" | "redis" | "memory"} Where queries are answered from. */
function storeName() {
  return load().storeName(sources());
}

/** @param {(queries: any) => Promise<string>} question */
async function ask(question) {
  if (!kept) {
    const queries = new (load().Queries)();
    kept = { queries, idle: setTimeout(() => queries.close(), IDLE_MS).unref() };
  }
  const { queries, idle } = kept;
  try {
    return JSON.parse(await inTurn(() => question(queries)));
  } finally {
    idle.refresh();
  }
}

/**
 * Runs work that takes a thread of Node's pool, once one of our two is free.
 * @template T
 * @param {() => Promise<T>} work
 */
async function inTurn(work) {
  if (free > 0) free--;
  else await new Promise((resolve) => waiting.push(() => resolve(undefined)));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else free++;
  }
}

/**
 * Each message begins with the field's name, as the engine's do.
 * @param {object} filter
 */
function check(filter) {
  /** @type {Record<string, string | number>} */
  const request = { limit: DEFAULT_LIMIT };
  for (const [name, value] of Object.entries(filter)) {
    // A misspelt filter would quietly return too much.
    if (!FIELDS.includes(name)) throw invalid(name, `is not a filter; there are ${FIELDS.join(", ")}`);
    if (value !== undefined && value !== null && value !== "") request[name] = read(name, value);
  }
  if (!request.organizationId) throw invalid("organizationId", "is required");
  return request;
}

/**
 * @param {string} name
 * @param {any} value
 * @returns {string | number}
 */
function read(name, value) {
  if (name === "limit") {
    if (Number.isInteger(value) && value > 0) return Math.min(value, MAX_LIMIT);
    throw invalid(name, "must be a whole number above 0");
  }
  if ((name === "since" || name === "until") && (isDate(value) || typeof value === "number")) {
    return String(new Date(value).toJSON());
  }
  if (typeof value !== "string") throw invalid(name, "must be a string");
  if (name === "status" && value !== "success" && value !== "failure")
    throw invalid(name, "must be success or failure");
  return Buffer.from(value).toString();
}

/**
 * @param {string} name
 * @param {string} why
 */
function invalid(name, why) {
  return auditError("AUDIT_INVALID_CONFIG", `${name} ${why}`);
}

exports.FIELDS = FIELDS;
exports.check = check;
exports.countByDay = countByDay;
exports.inTurn = inTurn;
exports.queryAuditLog = queryAuditLog;
exports.storeName = storeName;

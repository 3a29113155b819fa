"use strict";
// Checks a query's filter, and keeps queries from filling Node's thread pool.
const { isDate } = require("node:util").types;
const { after } = require("../clock.js");
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { load } = require("../addon/native.js");
const { sources } = require("../addon/settings.js");

const IDS = ["organizationId", "actorId", "impersonatorId", "targetId"];
/** The filters that also take a list. */
const LISTS = ["actorId", "action", "excludeAction", "targetType"];
/** @type {Record<string, string[] | undefined>} */
const ALLOWED = { status: ["success", "failure"], actorType: ["user", "api", "system"] };
const FIELDS = [
  ...new Set([...IDS, ...LISTS, "actorType", "status", "ipAddress"]),
  "since",
  "until",
  "limit",
  "cursor",
];
/**
 * The page's accounts tab sets this key of a filter to `{ ids, since }` for each member. It then finds what they
 * did to their own accounts, outside any organisation. No URL or JSON can name a symbol.
 */
const ACCOUNTS = Symbol.for("formbricks-audit-log accounts");
const DEFAULT_LIMIT = 50;
const MAX_LIMIT = 1000;
const MAX_DAYS = 92;
const DAY = 86_400_000;
/** How long a connection to the database is kept for the next query. */
const IDLE_MS = 30_000;

/** Node has four threads for file and DNS work, and a hung server may hold no more than two of them. */
let free = 2;
/** @type {(() => void)[]} */
const waiting = [];
/** @type {import("../addon/binding.js").Queries | undefined} */
let queries;
/** @type {import("../clock.js").Timer | undefined} Closes its connections. */
let idle;

/** @type {typeof import("../../index.js").queryAuditLog} */
async function queryAuditLog(filter) {
  const request = JSON.stringify(check(filter ?? {}));
  return ask((queries) => queries.page(request, sources()));
}

/**
 * Counts the matches of each day, oldest first. The database's counts come from its indexes, unchecked, and
 * a day that is `capped` has at least that many.
 * @param {import("../../index.js").AuditQuery} filter
 * @param {{ from: number, days: number, startOf?: (date: number) => number }} span The first day's start in Unix
 *   milliseconds, and how many days. `startOf` moves each start into a time zone.
 * @returns {Promise<{ days: { start: number, entries: number, failures: number, capped: boolean }[] }>}
 */
async function countByDay(filter, { from, days, startOf = (date) => date }) {
  const request = JSON.stringify(check({ ...filter, cursor: undefined, limit: undefined }));
  if (!Number.isSafeInteger(from)) throw invalid("from", "must be Unix milliseconds");
  if (!Number.isInteger(days) || days < 1 || days > MAX_DAYS)
    throw invalid("days", `must be 1 to ${MAX_DAYS}`);
  const edges = Array.from({ length: days + 1 }, (_, day) => startOf(from + day * DAY));
  return ask((queries) => queries.count(request, edges, sources()));
}

/**
 * The values that an organisation's entries hold, however old.
 * @param {{ organizationId: string }} filter
 * @returns {Promise<Record<"action" | "targetType" | "actorType", string[]> & { needsMigration: boolean }>}
 */
async function menus(filter) {
  const request = JSON.stringify(check(filter));
  return ask((queries) => queries.menus(request, sources()));
}

/**
 * @param {string[]} addresses
 * @returns {Promise<string[][]>} For each e-mail address, the ids that it may have been logged as.
 */
async function standIns(addresses) {
  return JSON.parse(await inTurn(() => load().standIns(addresses, sources())));
}

/** @returns {"database" | "redis" | "memory"} Where queries are answered from. */
function storeName() {
  return load().storeName(sources());
}

/** @param {(queries: import("../addon/binding.js").Queries) => Promise<string>} question */
async function ask(question) {
  const pool = (queries ??= new (load().Queries)());
  try {
    return JSON.parse(await inTurn(() => question(pool)));
  } finally {
    idle?.cancel();
    idle = after(IDLE_MS, () => pool.close());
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
  /** @type {Record<string, unknown>} */
  const request = { limit: DEFAULT_LIMIT };
  for (const [name, value] of Object.entries(filter)) {
    // A misspelt filter would quietly return too much.
    if (!FIELDS.includes(name)) throw invalid(name, `is not a filter; there are ${FIELDS.join(", ")}`);
    if (value !== undefined && value !== null && value !== "") request[name] = readAny(name, value);
  }
  if (!request.organizationId) throw invalid("organizationId", "is required");
  if (ACCOUNTS in filter) request.accounts = filter[ACCOUNTS];
  return request;
}

/**
 * @param {string} name
 * @param {unknown} value
 */
function readAny(name, value) {
  if (!Array.isArray(value)) return read(name, value);
  if (!LISTS.includes(name)) throw invalid(name, `takes one value; only ${LISTS.join(", ")} take a list`);
  // Taken as no filter, the list of an empty team's members would show what everyone did.
  if (value.length === 0 && name !== "excludeAction") throw invalid(name, "must not be an empty list");
  return Array.from(value, (one) => read(name, one));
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
    // As milliseconds these are before March 1973, so they are seconds, a year or a date's digits.
    if (typeof value === "number" && value >= 1000 && value < 1e11)
      throw invalid(name, "must be Unix milliseconds, not seconds");
    return String(new Date(value).toJSON());
  }
  const text = IDS.includes(name) ? idText(value) : value;
  if (typeof text !== "string" || text === "")
    throw invalid(name, IDS.includes(name) ? "must be an id: a string or a number" : "must be a string");
  if (ALLOWED[name]?.includes(text) === false) throw invalid(name, `must be ${ALLOWED[name].join(" or ")}`);
  return Buffer.from(text).toString();
}

/**
 * @param {string} name
 * @param {string} why
 */
function invalid(name, why) {
  return auditError("AUDIT_INVALID_CONFIG", `${name} ${why}`);
}

exports.ACCOUNTS = ACCOUNTS;
exports.FIELDS = FIELDS;
exports.LISTS = LISTS;
exports.ask = ask;
exports.check = check;
exports.countByDay = countByDay;
exports.inTurn = inTurn;
exports.menus = menus;
exports.queryAuditLog = queryAuditLog;
exports.standIns = standIns;
exports.storeName = storeName;

"use strict";
// Checks a query's filter, and keeps queries from filling Node's thread pool.
const { isDate } = require("node:util").types;
const { auditError } = require("../errors.js");
const { load } = require("../addon/native.js");
const { sources } = require("../addon/settings.js");

const FIELDS = [
  "organizationId",
  "actorId",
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

/** Node has four threads for file and DNS work, and a hung Redis may hold no more than two of them. */
let free = 2;
/** @type {(() => void)[]} */
const waiting = [];

/** @type {typeof import("../../index.js").queryAuditLog} */
async function queryAuditLog(filter) {
  const request = JSON.stringify(check(filter ?? {}));
  if (free > 0) free--;
  else await new Promise((resolve) => waiting.push(() => resolve(undefined)));
  try {
    return JSON.parse(await load().query(request, sources()));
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
exports.queryAuditLog = queryAuditLog;

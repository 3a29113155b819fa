"use strict";
const { resolve } = require("node:path");
const { fileURLToPath } = require("node:url");
const { auditError } = require("../errors.js");
const { load } = require("../addon/native.js");
const { sources } = require("../addon/settings.js");

/** @typedef {[accepts: (value: unknown) => boolean, expected: string]} Rule */

/** @param {unknown} value */
const isText = (value) => typeof value === "string" && value !== "";
/** @param {unknown} value */
const isPath = (value) => isText(value) || (value instanceof URL && value.protocol === "file:");

/** @type {Rule} */
const SWITCH = [(value) => typeof value === "boolean", "true or false"];
/** @type {Rule} */
const TEXT = [isText, "a string"];
/** @type {Rule} */
const TIME = [
  (value) => isText(value) || ((value instanceof Date || typeof value === "number") && isTime(value)),
  "a Date, Unix milliseconds or an ISO 8601 string",
];
/** @type {Rule} */
const SERVER = [(value) => typeof value === "boolean" || isText(value), "true, false or a URL"];
/** @type {Record<string, Rule>} */
const OPTIONS = {
  strict: SWITCH,
  allowUnsealed: SWITCH,
  since: TIME,
  until: TIME,
  maxSilence: [isText, 'an age such as "3h"'],
  checkpoint: [
    (value) => [value].flat().every(isPath),
    "a checkpoint, the path of one, or an array of those",
  ],
  redis: SERVER,
  database: SERVER,
  encryptionKey: TEXT,
  previousKeys: [(value) => Array.isArray(value) && value.every(isText), "an array of strings"],
  auditorKey: TEXT,
};

/** @type {typeof import("./verify.js").verifyAuditLog} */
async function verifyAuditLog(files, options) {
  const paths = [files].flat();
  check(options ?? {});
  if ((paths.length === 0 && !options?.database) || !paths.every(isPath)) {
    throw invalid("needs a path, or an array of paths");
  }
  const { strict, allowUnsealed, since, until, maxSilence, checkpoint, redis, database, ...keys } =
    options ?? {};
  const checkpoints = [checkpoint ?? []].flat();
  const request = {
    strict: strict === true,
    allowUnsealed: allowUnsealed === true,
    since: timeText(since),
    until: timeText(until),
    maxSilence,
    checkpointNotes: checkpoints.filter(isNote),
    checkpointFiles: checkpoints.filter((one) => !isNote(one)).map(pathText),
    redis: Boolean(redis),
  };
  const settings = JSON.parse(sources());
  if (keys.encryptionKey) settings.options.encryptionKey = keys.encryptionKey;
  if (keys.previousKeys) settings.options.previousKeys = keys.previousKeys;
  if (keys.auditorKey) settings.env.AUDIT_LOG_AUDITOR_KEY = keys.auditorKey;
  if (typeof redis === "string") settings.options.redisUrl = redis;
  if (typeof database === "string") settings.options.databaseUrl = database;
  return JSON.parse(
    await load().verify(
      paths.map(pathText),
      JSON.stringify(request),
      JSON.stringify(settings),
      Boolean(database),
    ),
  );
}

/**
 * A misspelt option is an error: ignoring one would pass a log that was meant to be held to more.
 * @param {object} options
 */
function check(options) {
  if (typeof options !== "object") throw invalid("takes its options as an object");
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTIONS, name)) {
      throw invalid(`has no option ${JSON.stringify(name)}; it takes ${Object.keys(OPTIONS).join(", ")}`);
    }
    const [accepts, expected] = OPTIONS[name];
    if (value !== undefined && value !== null && !accepts(value))
      throw invalid(`needs ${name} to be ${expected}`);
  }
}

/** @param {string} why */
function invalid(why) {
  return auditError("AUDIT_INVALID_CONFIG", `verifyAuditLog ${why}`);
}

/** @param {string | URL} checkpoint */
function isNote(checkpoint) {
  return typeof checkpoint === "string" && checkpoint.includes("\n");
}

/** @param {Date | number} time */
function isTime(time) {
  return !Number.isNaN(new Date(time).getTime());
}

/** @param {Date | number | string | undefined} time */
function timeText(time) {
  return time instanceof Date || typeof time === "number" ? new Date(time).toISOString() : time;
}

/**
 * To the engine "-" is standard input, which a library has no business reading.
 * @param {string | URL} path
 */
function pathText(path) {
  if (path instanceof URL) return fileURLToPath(path);
  return path === "-" ? resolve(path) : path;
}

exports.verifyAuditLog = verifyAuditLog;

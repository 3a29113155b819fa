"use strict";
// The public functions. index.d.ts documents them.
const { isMainThread } = require("node:worker_threads");
const { auditError } = require("./errors.js");
const { capture } = require("./event/event.js");
const { load } = require("./addon/native.js");
const { exportAuditLog } = require("./read/export.js");
const { queryAuditLog } = require("./read/query.js");
const { setOptions, sources } = require("./addon/settings.js");
const { verifyAuditLog } = require("./read/verify.js");
const { Writer } = require("./output/writer.js");

const writer = new Writer();

/** @type {typeof import("../index.js").auditLog} */
exports.auditLog = (event) => writer.log(event);

/** @type {typeof import("../index.js").flush} */
exports.flush = () => writer.flush();

/** @type {typeof import("../index.js").configure} */
exports.configure = (options = {}) => {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw auditError("AUDIT_INVALID_CONFIG", "configure takes an object of options");
  }
  const { destination, ...rest } = options;
  if (destination !== undefined && destination !== null && typeof destination.write !== "function") {
    throw auditError("AUDIT_INVALID_CONFIG", "the option destination must be a stream with a write method");
  }
  setOptions(rest);
  writer.reset();
  if (destination === undefined) return;
  const isStdout = destination === null || (isMainThread && destination === process.stdout);
  writer.destination.set(isStdout ? undefined : destination);
};

/** @type {typeof import("../index.js").health} */
exports.health = () => JSON.parse(load().health(sources()));

/** @type {typeof import("../index.js").pseudonymize} */
exports.pseudonymize = (value) => {
  if (typeof value !== "string") throw auditError("AUDIT_INVALID_EVENT", "pseudonymize takes a string");
  return load().pseudonymize(value) ?? load().pseudonymize(value, sources());
};

/** @type {typeof import("../index.js").createCheckpoint} */
exports.createCheckpoint = async () => {
  await writer.flush();
  return load().createCheckpoint(sources());
};

exports.capture = capture;
exports.exportAuditLog = exportAuditLog;
exports.queryAuditLog = queryAuditLog;
exports.verifyAuditLog = verifyAuditLog;

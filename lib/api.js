"use strict";
// The public functions. index.d.ts documents them.
const { auditError } = require("./errors.js");
const { capture } = require("./event/event.js");
const { load } = require("./addon/native.js");
const { exportAuditLog, exportWithWords } = require("./read/export.js");
const { followAuditLog } = require("./read/follow.js");
const { countByDay, menus, queryAuditLog, standIns, storeName } = require("./read/query.js");
const { setOptions, sources } = require("./addon/settings.js");
const { verifyAuditLog } = require("./read/verify.js");
const { untilStored } = require("./output/database.js");
const { startHeartbeatSoon } = require("./output/heartbeat.js");
const { streamOf } = require("./output/streams.js");
const { Writer } = require("./output/writer.js");

const writer = new Writer();
startHeartbeatSoon();

/** @type {typeof import("../index.js").auditLog} */
exports.auditLog = (event) => writer.log(event);

/**
 * Not public. As `auditLog(translate(source))`, but an error in `translate` counts as an invalid event.
 * @template T
 * @param {T} source
 * @param {(source: T) => import("../index.js").AuditEvent} translate
 */
exports.logTranslated = (source, translate) => writer.log(source, translate);

/** @type {typeof import("../index.js").flush} */
exports.flush = (options) => (options?.database ? untilStored(writer.flush()) : writer.flush());

/** @type {typeof import("../index.js").configure} */
exports.configure = (options = {}) => {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw auditError("AUDIT_INVALID_CONFIG", "configure takes an object of options");
  }
  const { destination, ...rest } = options;
  const stream = destination === undefined || destination === null ? destination : streamOf(destination);
  setOptions(rest);
  writer.reset();
  if (stream !== undefined) writer.setDestination(stream);
  startHeartbeatSoon();
};

/** @type {typeof import("../index.js").health} */
exports.health = () => JSON.parse(load().health(sources()));

/** @type {typeof import("../index.js").pseudonymize} */
exports.pseudonymize = (value) => {
  if (typeof value !== "string") throw auditError("AUDIT_INVALID_EVENT", "pseudonymize takes a string");
  return load().pseudonymize(value) ?? /** @type {string} */ (load().pseudonymize(value, sources()));
};

/** @type {typeof import("../index.js").createCheckpoint} */
exports.createCheckpoint = async () => {
  await writer.flush();
  return load().createCheckpoint(sources());
};

/** @returns {string} The options given so far, as JSON. Not public: they may hold the key. */
exports.options = () => load().options();

exports.actions = writer.actions;
exports.capture = capture;
exports.exportWithWords = exportWithWords;
exports.followAuditLog = followAuditLog;
exports.menus = menus;
exports.standIns = standIns;
exports.countByDay = countByDay;
exports.exportAuditLog = exportAuditLog;
exports.queryAuditLog = queryAuditLog;
exports.storeName = storeName;
exports.verifyAuditLog = verifyAuditLog;

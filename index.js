"use strict";
const { api } = require("./lib/shared.js");

exports.auditLog = api.auditLog;
exports.configure = api.configure;
exports.createCheckpoint = api.createCheckpoint;
exports.exportAuditLog = api.exportAuditLog;
exports.flush = api.flush;
exports.followAuditLog = api.followAuditLog;
exports.health = api.health;
exports.pseudonymize = api.pseudonymize;
exports.queryAuditLog = api.queryAuditLog;
exports.verifyAuditLog = api.verifyAuditLog;

"use strict";
const { auditError } = require("../errors.js");
const { sources } = require("../addon/settings.js");
const { ask, check } = require("./query.js");

const FIELDS = ["organizationId", "cursor", "limit"];

/** @type {typeof import("../../index.js").followAuditLog} */
async function followAuditLog(request) {
  // A poller that meant to filter would quietly get everything.
  const other = Object.keys(request ?? {}).find((name) => !FIELDS.includes(name));
  if (other !== undefined) {
    const message = `${other} cannot be used in the order of arrival; there are ${FIELDS.join(", ")}`;
    throw auditError("AUDIT_INVALID_CONFIG", message);
  }
  const json = JSON.stringify(check(request ?? {}));
  return ask((queries) => queries.follow(json, sources()));
}

exports.followAuditLog = followAuditLog;

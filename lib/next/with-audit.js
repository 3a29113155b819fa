"use strict";
const { randomUUID } = require("node:crypto");
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { api } = require("../shared.js");

/** @typedef {import("../../next.js").AuditContext} AuditContext */
/** @typedef {import("../../next.js").WithAuditOptions} Options */
/** @typedef {{ oldObject?: unknown, given?: unknown, status?: AuditContext["status"] }} Noted */

/** @type {typeof import("../../next.js").withAudit} */
function withAudit(options, action) {
  for (const name of /** @type {const} */ (["action", "targetType"])) {
    if (typeof options?.[name] !== "string" || options[name] === "")
      throw invalid(`${name}, a non-empty string`);
  }
  if (typeof action !== "function") throw invalid("a function to wrap");
  if (typeof (options.requireDone ?? false) !== "boolean") throw invalid("requireDone to be true or false");

  return async (...args) => {
    const { audit, noted } = begin(options);
    try {
      return await action(audit, ...args);
    } catch (error) {
      if (!isRedirect(error)) {
        audit.status = "failure";
        safely(() => options.onFailure?.(error, audit.eventId));
      } else if (noted.status === undefined && (options.requireDone || !hasBegun(audit))) {
        audit.status = "failure";
      }
      throw error;
    } finally {
      await log(audit, noted.oldObject, options);
    }
  };
}

/** @param {Options} options */
function begin({ action, targetType, actor, organizationId }) {
  /** @type {Noted} */
  const noted = {};
  const audit = /** @type {AuditContext} */ ({
    action,
    targetType,
    actor: { id: "unknown", type: "user", ...actor },
    organizationId,
    eventId: randomUUID(),
    // An outcome that the action stated is kept apart from the default, as only the default yields to a redirect.
    get status() {
      return noted.status ?? "success";
    },
    set status(value) {
      noted.status = value;
    },
    done() {
      noted.status ??= "success";
    },
    get oldObject() {
      return noted.given;
    },
    // An action often goes on to change this very object, and the diff would then be empty.
    set oldObject(value) {
      noted.given = value;
      noted.oldObject = api.capture(value);
    },
  });
  return { audit, noted };
}

/**
 * An action that redirects with nobody identified and nothing touched has turned its caller away.
 * @param {AuditContext} audit
 */
function hasBegun({ actor, oldObject, newObject, changes }) {
  const isIdentified = (id(actor?.id) ?? "unknown") !== "unknown";
  return isIdentified || (oldObject ?? newObject ?? changes ?? null) !== null;
}

/**
 * Never throws: the action has already happened.
 * @param {AuditContext} audit
 * @param {unknown} oldObject
 * @param {Options} options
 */
async function log(audit, oldObject, { onError = report }) {
  try {
    await api.auditLog({
      actor: { id: id(audit.actor?.id) ?? "unknown", type: audit.actor?.type ?? "user" },
      action: audit.action,
      target: { id: id(audit.targetId), type: audit.targetType },
      organizationId: id(audit.organizationId),
      impersonatorId: id(audit.impersonatorId),
      context: audit.context,
      status: audit.status,
      ipAddress: text(audit.ipAddress),
      apiUrl: text(audit.apiUrl),
      eventId: text(audit.eventId),
      oldObject,
      newObject: audit.newObject,
      changes: audit.changes,
    });
  } catch (error) {
    safely(() => onError(/** @type {any} */ (error), audit));
  }
}

/**
 * A client chooses the types of an action's arguments, and must not avoid the log by sending a wrong one.
 * @param {unknown} value
 */
function id(value) {
  return idText(value) || undefined;
}

/** @param {unknown} value */
function text(value) {
  const isText = ["string", "number", "bigint"].includes(typeof value) || value instanceof URL;
  return isText ? String(value) : undefined;
}

/** @param {any} error */
function isRedirect(error) {
  return typeof error?.digest === "string" && /^NEXT_REDIRECT(;|$)/.test(error.digest);
}

/**
 * @param {import("../../index.js").AuditError} error
 * @param {AuditContext} audit
 */
function report(error, audit) {
  const what = JSON.stringify(`${audit.targetType} ${audit.action}`);
  console.error(`formbricks-audit-log: ${what} was not logged (${error.code}): ${error.message}`);
}

/** @param {() => unknown} hook The app's, whose own failure must not replace the action's outcome. */
function safely(hook) {
  (async () => hook())().catch((error) =>
    console.error("formbricks-audit-log: a withAudit hook failed:", error),
  );
}

/** @param {string} what */
function invalid(what) {
  return auditError("AUDIT_INVALID_CONFIG", `withAudit needs ${what}`);
}

exports.withAudit = withAudit;

"use strict";
const { randomUUID } = require("node:crypto");
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { say, sayOnce } = require("../notice.js");
const { api } = require("../shared.js");

/** @typedef {import("../../next.js").AuditContext} AuditContext */
/** @typedef {import("../../next.js").WithAuditOptions} Options */
/** @typedef {"returned" | "redirected" | "threw"} Ending */
/**
 * What the action has said so far. `status` is only what it has set itself.
 * @typedef {{ oldObject?: unknown, given?: unknown, status?: AuditContext["status"], isDone?: true }} Noted
 */

/** @type {typeof import("../../next.js").withAudit} */
function withAudit(options, action) {
  for (const name of /** @type {const} */ (["action", "targetType"])) {
    if (typeof options?.[name] !== "string" || options[name] === "")
      throw invalid(`${name}, a non-empty string`);
  }
  if (typeof action !== "function") throw invalid("a function to wrap");
  if (![false, true, "always"].includes(options.requireDone ?? false))
    throw invalid('requireDone to be true, false or "always"');

  return async (...args) => {
    const { audit, end } = begin(options);
    /** @type {Ending} */
    let ending = "returned";
    try {
      return await action(audit, ...args);
    } catch (error) {
      ending = isRedirect(error) ? "redirected" : "threw";
      if (ending === "threw") safely(() => options.onFailure?.(error, audit.eventId));
      throw error;
    } finally {
      await end(ending);
    }
  };
}

/** @param {Options} options */
function begin(options) {
  const { action, targetType, actor, organizationId } = options;
  /** @type {Noted} */
  const noted = {};
  const audit = /** @type {AuditContext} */ ({
    action,
    targetType,
    actor: { id: "unknown", type: "user", ...actor },
    organizationId,
    eventId: randomUUID(),
    get status() {
      return noted.status ?? "success";
    },
    set status(value) {
      noted.status = value;
    },
    done() {
      noted.isDone = true;
      open.done();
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
  let hasEnded = false;
  const end = (/** @type {Ending} */ ending) => {
    if (hasEnded) return undefined;
    hasEnded = true;
    open.end();
    noted.status = statusOf(ending, audit, noted, options);
    return log(audit, noted.oldObject, options);
  };
  const open = api.actions.begin(() => end("returned"));
  return { audit, end };
}

/**
 * @param {Ending} ending
 * @param {AuditContext} audit
 * @param {Noted} noted
 * @param {Options} options
 * @returns {AuditContext["status"]}
 */
function statusOf(ending, audit, { status, isDone }, { requireDone }) {
  if (requireDone === "always") return isDone ? (status ?? "success") : "failure";
  if (ending === "threw") return "failure";
  const isRefused = ending === "redirected" && !isDone && (requireDone || !hasBegun(audit));
  return status ?? (isRefused ? "failure" : "success");
}

/**
 * An action that redirects with nobody identified and nothing touched has turned its caller away.
 * @param {AuditContext} audit
 */
function hasBegun({ actor, oldObject, newObject, changes }) {
  const isIdentified = (idText(actor?.id) || "unknown") !== "unknown";
  return isIdentified || (oldObject ?? newObject ?? changes ?? null) !== null;
}

/**
 * Never throws: the action has already happened.
 * @param {AuditContext} audit
 * @param {unknown} oldObject
 * @param {Options} options
 */
async function log(audit, oldObject, options) {
  const { onError = report } = options;
  try {
    await api.logTranslated(audit, () => eventOf(audit, oldObject, options));
  } catch (error) {
    safely(() => onError(/** @type {any} */ (error), audit));
  }
}

/**
 * @param {AuditContext} audit
 * @param {unknown} oldObject
 * @param {Options} options
 * @returns {import("../../index.js").AuditEvent}
 */
function eventOf(audit, oldObject, options) {
  /**
   * A client chooses the types of an action's arguments, and must not avoid the log by sending a wrong one.
   * @param {unknown} value
   * @param {string} field
   */
  const id = (value, field) => {
    const text = idText(value);
    if (text === undefined) {
      const rule = "must be a string, a number, or an object with a toString";
      sayOnce(`audit.${field} ${rule}, so ${label(options)} was logged without it`);
    }
    return text;
  };
  // A promise, or a bare id, has no `id` member, and would pass for an actor that was never set.
  if (audit.actor && (typeof audit.actor !== "object" || "then" in audit.actor))
    sayOnce(
      `audit.actor must be { id, type }, so ${label(options)} was logged without it. Is an await missing?`,
    );
  return {
    actor: { id: id(audit.actor?.id, "actor.id"), type: audit.actor?.type ?? "user" },
    action: audit.action,
    target: { id: id(audit.targetId, "targetId"), type: audit.targetType },
    targetName: audit.targetName,
    organizationId: id(audit.organizationId, "organizationId"),
    impersonatorId: id(audit.impersonatorId, "impersonatorId"),
    context: audit.context,
    status: audit.status,
    ipAddress: text(audit.ipAddress),
    apiUrl: text(audit.apiUrl),
    eventId: text(audit.eventId),
    oldObject,
    newObject: audit.newObject,
    partial: audit.partial,
    changes: audit.changes,
  };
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
  say(`${label(audit)} was not logged (${error.code}): ${error.message}`);
}

/** @param {{ targetType: string, action: string }} action */
function label({ targetType, action }) {
  return JSON.stringify(`${targetType} ${action}`);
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

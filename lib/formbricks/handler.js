"use strict";
// Stands in for Formbricks' `buildAndLogAuditEvent`. formbricks.d.ts documents it.
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { read } = require("../event/simplify.js");
const { api } = require("../shared.js");
const { formbricksOptions } = require("./options.js");

/** What Formbricks gives where it has no id. */
const UNKNOWN = "unknown";

/** @type {typeof import("../../formbricks.js").createFormbricksHandler} */
exports.createFormbricksHandler = ({ onError = report } = {}) => {
  /** @type {string | undefined} */
  let applied;

  /** A later `configure({ redact })` replaces our rules, so each call looks whether the options have changed. */
  function applyOptions() {
    const current = api.options();
    if (current === applied) return;
    api.configure(addedTo(JSON.parse(current)));
    applied = api.options();
  }

  try {
    // Now, so that the app's own calls to `auditLog` are treated alike from the first.
    applyOptions();
  } catch {
    // The first call will fail in the same way, and report it.
  }

  return async (event) => {
    try {
      applyOptions();
      await api.auditLog(translate(event));
    } catch (error) {
      try {
        Promise.resolve(onError(/** @type {any} */ (error))).catch(ignore);
      } catch {
        // There is nobody left to tell.
      }
    }
  };
};

/**
 * @param {import("../../formbricks.js").FormbricksAuditEvent} event
 * @returns {import("../../index.js").AuditEvent}
 */
function translate(event) {
  if (typeof event !== "object" || event === null) {
    throw auditError("AUDIT_INVALID_EVENT", "the event must be an object");
  }
  const { action, status, ipAddress, oldObject, newObject, eventId, apiUrl } = event;
  const targetId = known(event.targetId) ?? known(read(newObject, "id")) ?? known(read(oldObject, "id"));
  const actor = { id: keyed(known(event.userId)), type: event.userType ?? "user" };
  const target = { id: keyed(targetId), type: event.targetType };
  const organizationId = known(event.organizationId);
  return { actor, action, target, organizationId, status, ipAddress, oldObject, newObject, eventId, apiUrl };
}

/** @param {unknown} id */
function known(id) {
  const text = idText(id);
  return text === "" || text === UNKNOWN ? undefined : text;
}

/**
 * `email_…` is an unkeyed hash of an address, against which anyone could test guesses.
 * @param {string | undefined} id
 */
function keyed(id) {
  try {
    return id?.startsWith("email_") ? api.pseudonymize(id) : id;
  } catch {
    // There is no key. `auditLog` says so, unless logging is off.
    return undefined;
  }
}

/**
 * Our options, beneath those that the app has given.
 * @param {Record<string, any>} given
 */
function addedTo(given) {
  const { redact: ours, ...switches } = formbricksOptions;
  const redact = Array.isArray(given.redact) ? { paths: given.redact } : { ...given.redact };
  for (const [field, rules] of Object.entries(ours)) {
    redact[field] = Array.isArray(rules) ? union(redact[field] ?? [], rules) : (redact[field] ?? rules);
  }
  return { ...Object.fromEntries(Object.entries(switches).filter(([name]) => !(name in given))), redact };
}

/** @param {unknown[][]} lists */
function union(...lists) {
  return [...new Map(lists.flat().map((rule) => [JSON.stringify(rule), rule])).values()];
}

/** @param {Error} error */
function report(error) {
  console.error(`formbricks-audit-log: an event was not logged: ${error.message}`);
}

function ignore() {}

"use strict";
// Stands in for Formbricks' `buildAndLogAuditEvent`. formbricks.d.ts documents it.
//
// Formbricks' unit tests import this with a mocked logger, and its developers run it with logging off on machines
// that may have no binary. So neither is touched until it is needed.
const { after } = require("../clock.js");
const { check, translate } = require("./event.js");
const { formbricksOptions } = require("./options.js");

/** What the engine reads as off, with the quotes and comments that env files leave. It judges anything else. */
const OFF = /^\s*(["'`]?)\s*(0|false|no|off|)\s*\1\s*(#.*)?$/is;

/** @type {typeof import("../../formbricks.js").createFormbricksHandler} */
exports.createFormbricksHandler = (options) => {
  const onError = options?.onError ?? report;
  let destination = options?.destination;
  /** The options when we last looked, as JSON and parsed. */
  let [applied, given] = ["", /** @type {Record<string, any>} */ ({})];

  /** A later `configure({ redact })` replaces our rules, so each call looks whether the options have changed. */
  function prepare() {
    // Only an app that has loaded the package can have turned logging on with `configure`.
    const isLoaded = Symbol.for("formbricks-audit-log") in globalThis;
    if (!isLoaded && isOff(undefined)) return undefined;
    const { api } = require("../shared.js");
    const current = api.options();
    if (current !== applied) {
      api.configure(addedTo(JSON.parse(current)));
      applied = api.options();
      given = JSON.parse(applied);
    }
    return api;
  }

  /** @param {unknown} error */
  function tell(error) {
    try {
      Promise.resolve(onError(/** @type {any} */ (error))).catch(ignore);
    } catch {
      // There is nobody left to tell.
    }
  }

  /** @param {ReturnType<typeof prepare>} api */
  function connect(api) {
    try {
      if (destination)
        api?.configure({ destination: typeof destination === "function" ? destination() : destination });
      destination = undefined;
    } catch (error) {
      // The entry still goes to stdout, and the next call tries again.
      tell(error);
    }
  }

  try {
    // Now, so that the app's own calls to `auditLog` are treated alike from the first.
    const api = prepare();
    // An idle app's first entry is a heartbeat, which must go where the others will.
    if (!isOff(given.enabled) && (given.heartbeat ?? process.env.AUDIT_LOG_HEARTBEAT))
      after(0, () => connect(api));
  } catch {
    // The first call will fail in the same way, and report it.
  }

  return async (event) => {
    try {
      const api = prepare();
      if (!api || isOff(given.enabled)) return check(event);
      connect(api);
      const isMasked = (/** @type {string} */ field) => mayMask(given.redact, field, event.targetType);
      await api
        .logTranslated(event, () => translate(event, api.pseudonymize, isMasked))
        // A call with no event is reported as that, even if a setting is bad too.
        .catch((error) => check(event) ?? Promise.reject(error));
    } catch (error) {
      tell(error);
    }
  };
};

/** @param {unknown} option `enabled`, which wins over the environment. */
function isOff(option) {
  return OFF.test(String(option ?? process.env.AUDIT_LOG_ENABLED ?? ""));
}

/**
 * Whether the app's rules may hide a field at the top of an object. `targetName` must not get round them, so a rule
 * that is hard to judge counts.
 * @param {any} redact
 * @param {string} field
 * @param {string} type
 */
function mayMask({ only, keys, paths, pseudonymize }, field, type) {
  /** @param {any} key A regular expression is given as its source. */
  const isKey = (key) =>
    typeof key === "string"
      ? key.replace(/[^a-z]/gi, "").toLowerCase() === field
      : new RegExp(key.$regexp, "i").test(field);
  /** @param {any} rule */
  const isPath = (rule) => {
    const path = (rule.path ?? rule).replace(/^\*\*\.?|\.\*\*$|[[\]"']/g, "").toLowerCase();
    const [start, end] = path.split(/\*+/);
    const fits =
      end === undefined ? path === field || path === "" : field.startsWith(start) && field.endsWith(end);
    return fits && [rule.targetType ?? type].flat().some((it) => it.toLowerCase() === type.toLowerCase());
  };
  try {
    return Boolean(only || keys?.some(isKey) || paths.some(isPath) || pseudonymize.some(isPath));
  } catch {
    return true;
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

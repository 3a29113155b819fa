"use strict";
// Turns the argument of Formbricks' `buildAndLogAuditEvent` into an event of ours.
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { read } = require("../event/simplify.js");
const { createVocabulary } = require("../page/vocabulary.js");
const { formbricksWords } = require("./words.js");

/** What Formbricks gives where it has no id. */
const UNKNOWN = "unknown";
/** What follows this in a URL is the name that an uploaded file had on its owner's computer. */
const STORAGE = /(\/storage\/[^/?#]+\/(?:public|private)\/).+/s;
/** A query in a call about one of these may say who the respondent is. */
const OF_RESPONDENTS = new Set(/** @type {unknown[]} */ (["response", "contact", "feedbackRecord"]));
const MASK = "********";

/** @type {import("../page/vocabulary.js").Vocabulary | undefined} */
let words;

/**
 * @param {import("../../formbricks.js").FormbricksAuditEvent} event
 * @param {(id: string) => string} pseudonymize
 * @param {(field: string) => boolean} isMasked Whether the app's own rules may hide a field.
 * @returns {import("../../index.js").AuditEvent}
 */
function translate(event, pseudonymize, isMasked) {
  check(event);
  const { action, targetType, status, ipAddress, eventId } = event;
  const [oldObject, newObject] = [unwrapped(event.oldObject), unwrapped(event.newObject)];
  const targetId = known(event.targetId) ?? known(read(newObject, "id")) ?? known(read(oldObject, "id"));
  // A refused call's new object is only what the caller wanted, so it cannot name a thing that exists.
  const versions = status === "failure" && action !== "created" ? [oldObject] : [newObject, oldObject];
  // A copy's new object is the copy, and a merge's objects are two things.
  const ofTarget = versions.filter((object) => (known(read(object, "id")) ?? targetId) === targetId);
  return {
    actor: { id: keyed(known(event.userId), pseudonymize), type: event.userType ?? "user" },
    action,
    target: { id: keyed(targetId, pseudonymize), type: targetType },
    targetName: nameIn(action === "merged" ? [oldObject] : ofTarget, targetType, isMasked),
    organizationId: known(event.organizationId),
    status,
    ipAddress,
    oldObject,
    newObject,
    partial: true,
    eventId,
    apiUrl: withoutRespondent(event.apiUrl, targetType),
  };
}

/**
 * @param {unknown} event
 * @returns {undefined}
 */
function check(event) {
  if (typeof event !== "object" || event === null) {
    throw auditError("AUDIT_INVALID_EVENT", "the event must be an object");
  }
}

/**
 * Some of Formbricks' services give `{ ok, data }`, and that is what it logs.
 * @param {any} object
 */
function unwrapped(object) {
  const isResult = read(object, "ok") === true && Object.keys(object).toSorted().join() === "data,ok";
  const data = isResult ? read(object, "data") : undefined;
  return typeof data === "object" ? data : object;
}

/**
 * @param {unknown[]} objects
 * @param {unknown} type
 * @param {(field: string) => boolean} isMasked
 */
function nameIn(objects, type, isMasked) {
  if (typeof type !== "string" || !Object.hasOwn(formbricksWords.kinds ?? {}, type)) return undefined;
  const kind = (words ??= createVocabulary(formbricksWords)).kind(type);
  for (const field of kind.isDescribed ? kind.nameFields : []) {
    if (isMasked(field)) return undefined;
    for (const object of objects) {
      const value = read(object, field);
      const name = kind.spell(value);
      // Of a URL only the host is a name, and the rest may be a secret.
      if (name && (field !== "url" || name !== value)) return name;
    }
  }
  return undefined;
}

/**
 * @param {import("../../formbricks.js").FormbricksAuditEvent["apiUrl"]} apiUrl
 * @param {unknown} targetType
 */
function withoutRespondent(apiUrl, targetType) {
  const url = apiUrl instanceof URL ? apiUrl.href : apiUrl;
  if (typeof url !== "string") return apiUrl;
  if (STORAGE.test(url)) return url.replace(STORAGE, `$1${MASK}`);
  if (OF_RESPONDENTS.has(targetType)) return url.replace(/\?.+/s, `?${MASK}`);
  if (targetType !== "file") return url;
  // A route that we do not know may have the name in its last segment, or in its query.
  const [path] = url.split(/[?#]/);
  return path.slice(0, path.lastIndexOf("/") + 1) + MASK;
}

/** @param {unknown} id */
function known(id) {
  const text = idText(id);
  return text === "" || text === UNKNOWN ? undefined : text;
}

/**
 * `email_…` is an unkeyed hash of an address, against which anyone could test guesses.
 * @param {string | undefined} id
 * @param {(id: string) => string} pseudonymize
 */
function keyed(id, pseudonymize) {
  try {
    return id?.startsWith("email_") ? pseudonymize(id) : id;
  } catch {
    // There is no key. `auditLog` says so, unless logging is off.
    return undefined;
  }
}

module.exports = { check, translate };

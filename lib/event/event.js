"use strict";
// Checks an event, fills in its defaults, and takes its snapshot.
const { auditError } = require("../errors.js");
const { sayOnce } = require("../notice.js");
const { Captured, revive } = require("./items.js");
const { idText } = require("./id.js");
const { read } = require("./simplify.js");
const { Snapshot } = require("./snapshot.js");
const { Tape } = require("./tape.js");
const { nameUnknownFields } = require("./unknown-fields.js");

const UNKNOWN = "unknown";
/** A tape that has grown past this is not kept for the next call. */
const KEEP = 2 * 1024 * 1024;

/**
 * Taken while in use, because a getter or a `toJSON` may itself log.
 * @type {{ copy: Snapshot, tape: Tape } | undefined}
 */
let spare;

/**
 * The tape is good until the next call.
 * @param {any} event
 * @returns {Tape}
 */
function snapshot(event) {
  if (!isObject(event)) throw invalid("the event must be an object");
  const tools = spare ?? { copy: new Snapshot(), tape: new Tape() };
  const { copy, tape } = tools;
  spare = undefined;
  writeFields(event, tape);
  nameUnknownFields(event);

  const own = read(event, "changes");
  const oldObject = isAbsent(own) ? read(event, "oldObject") : undefined;
  const newObject = isAbsent(own) ? read(event, "newObject") : undefined;
  copy.begin(!isAbsent(oldObject) && !isAbsent(newObject));
  const context = copy.object(read(event, "context"));
  const changes = copy.object(own);
  const [older, newer] = copy.versions(oldObject, newObject);
  const { items } = copy;
  tape.object(items, context);
  tape.object(items, changes);
  tape.object(items, older);
  tape.object(items, newer);

  if (copy.end() && tape.bytes.length <= KEEP) spare = tools;
  return tape;
}

/**
 * @param {any} event
 * @param {Tape} tape
 */
function writeFields(event, tape) {
  const { actor, target, apiUrl } = event;
  if (!isObject(actor)) throw invalid("actor must be an object with an id and a type");
  if (!isObject(target)) throw invalid("target must be an object with a type");
  const actorId = id(actor.id, "actor.id");
  const actorType = actor.type;
  if (actorType !== "user" && actorType !== "api" && actorType !== "system") {
    throw invalid('actor.type must be "user", "api" or "system"');
  }
  const targetType = required(target.type, "target.type");
  if (targetType === "auditChain") throw invalid('target.type "auditChain" is reserved for anchors');
  const status = event.status ?? "success";
  if (status !== "success" && status !== "failure") throw invalid('status must be "success" or "failure"');
  const eventId = optional(event.eventId, "eventId");

  tape.begin(Date.now(), isPartial(read(event, "partial")));
  tape.field(actorId ?? UNKNOWN);
  tape.field(actorType);
  tape.field(required(event.action, "action"));
  tape.field(id(target.id, "target.id") ?? UNKNOWN);
  tape.field(targetType);
  tape.field(id(event.organizationId, "organizationId") ?? UNKNOWN);
  tape.field(status);
  tape.field(optional(event.ipAddress, "ipAddress") ?? UNKNOWN);
  tape.field(optional(typeof apiUrl === "object" && apiUrl instanceof URL ? apiUrl.href : apiUrl, "apiUrl"));
  tape.field(status === "failure" ? eventId : undefined);
  tape.field(id(event.impersonatorId, "impersonatorId"));
  tape.field(nameText(read(event, "targetName")));
}

/** @param {unknown} partial */
function isPartial(partial) {
  if (typeof partial === "boolean" || isAbsent(partial)) return partial === true;
  sayOnce("partial must be true or false, and is taken as false");
  return false;
}

/**
 * A name comes from the app's data, whose types vary, and is not worth losing the event for.
 * @param {unknown} name
 */
function nameText(name) {
  if (isAbsent(name) || name === "") return undefined;
  if (typeof name === "string" || typeof name === "number") return String(name);
  sayOnce("targetName must be a string, and is left out of the log");
  return undefined;
}

/**
 * Reads one of an event's objects now, for a call that comes later.
 * @param {unknown} value
 */
function capture(value) {
  const copy = new Snapshot();
  copy.begin(true);
  if (copy.object(value) === undefined) return undefined;
  // A `toJSON` that gives null does not make the object absent.
  return revive(copy.items, 0) ?? new Captured([null]);
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function id(value, name) {
  const text = idText(value);
  if (text === undefined) throw invalid(`${name} must be a string, a number, or an object with a toString`);
  return text || undefined;
}

/** @param {unknown} value */
function isAbsent(value) {
  return value === undefined || value === null;
}

/**
 * @param {unknown} value
 * @param {string} name
 */
function required(value, name) {
  if (typeof value !== "string" || value === "") throw invalid(`${name} must be a non-empty string`);
  return value;
}

/**
 * An end user can leave a field empty, so that counts as absent.
 * @param {unknown} value
 * @param {string} name
 */
function optional(value, name) {
  if (value === undefined || value === null || value === "") return undefined;
  if (typeof value !== "string") throw invalid(`${name} must be a string`);
  return value;
}

/**
 * @param {unknown} value
 * @returns {boolean}
 */
function isObject(value) {
  return typeof value === "object" && value !== null;
}

/** @param {string} message */
function invalid(message) {
  return auditError("AUDIT_INVALID_EVENT", message);
}

exports.capture = capture;
exports.snapshot = snapshot;

"use strict";
// Checks an event, fills in its defaults, and takes its snapshot.
const { auditError } = require("../errors.js");
const { Snapshot, read } = require("./snapshot.js");
const { Captured } = require("./tape.js");

const UNKNOWN = "unknown";
/** A tape that has grown past this is not kept for the next call. */
const KEEP = 2 * 1024 * 1024;

/**
 * Taken while in use, because a getter or a `toJSON` may itself log.
 * @type {Snapshot | undefined}
 */
let spare;

/**
 * The tape is good until the next call.
 * @param {any} event
 * @returns {import("./tape.js").Tape}
 */
function snapshot(event) {
  if (!isObject(event)) throw invalid("the event must be an object");
  const { actor, target } = event;
  if (!isObject(actor)) throw invalid("actor must be an object with an id and a type");
  if (!isObject(target)) throw invalid("target must be an object with a type");
  const { id: actorId, type: actorType } = actor;
  if (typeof actorId !== "string") throw invalid("actor.id must be a string");
  if (actorType !== "user" && actorType !== "api" && actorType !== "system") {
    throw invalid('actor.type must be "user", "api" or "system"');
  }
  const targetType = required(target.type, "target.type");
  if (targetType === "auditChain") throw invalid('target.type "auditChain" is reserved for anchors');
  const status = event.status ?? "success";
  if (status !== "success" && status !== "failure") throw invalid('status must be "success" or "failure"');
  const eventId = optional(event.eventId, "eventId");
  const { apiUrl } = event;
  const changes = read(event, "changes");

  const tape = borrow();
  tape.double(Date.now());
  tape.field(actorId || UNKNOWN);
  tape.field(actorType);
  tape.field(required(event.action, "action"));
  tape.field(optional(target.id, "target.id") ?? UNKNOWN);
  tape.field(targetType);
  tape.field(optional(event.organizationId, "organizationId") ?? UNKNOWN);
  tape.field(status);
  tape.field(optional(event.ipAddress, "ipAddress") ?? UNKNOWN);
  tape.field(optional(typeof apiUrl === "object" && apiUrl instanceof URL ? apiUrl.href : apiUrl, "apiUrl"));
  tape.field(status === "failure" ? eventId : undefined);
  const hasOwnDiff = changes !== undefined && changes !== null;
  tape.object(changes);
  tape.object(hasOwnDiff ? undefined : read(event, "oldObject"));
  tape.object(hasOwnDiff ? undefined : read(event, "newObject"));
  return giveBack(tape);
}

/**
 * Reads one of an event's objects now, for a call that comes later.
 * @param {unknown} value
 */
function capture(value) {
  const tape = borrow();
  tape.object(value);
  return new Captured(Buffer.from(giveBack(tape).bytes.subarray(0, tape.length)));
}

function borrow() {
  const tape = spare ?? new Snapshot();
  spare = undefined;
  tape.length = 0;
  return tape;
}

/** @param {Snapshot} tape */
function giveBack(tape) {
  if (tape.bytes.length <= KEEP) spare = tape;
  return tape;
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

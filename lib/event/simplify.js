"use strict";
// What stands in the log for a value that is not plain data.
const { types } = require("node:util");

/** An object given as two lists, because a Map's keys may be equal once they are strings. */
class Members {
  /** @type {string[]} */
  keys = [];
  /** @type {unknown[]} */
  values = [];
}

/**
 * Returns a primitive, a Date, an array, `Members`, or an object to be read key by key. It may throw, as
 * it runs the caller's code. `util.types` is used because `instanceof` fails across `vm` contexts.
 * @param {any} value
 * @param {string | number} key
 * @param {number} most Collections are not copied past this many items.
 * @returns {unknown}
 */
function simplify(value, key, most) {
  // These two come before toJSON, which spells out a Buffer's bytes and an HTTP client's request.
  if (!isOpaque(value) && typeof value.toJSON === "function") value = value.toJSON(String(key));
  if (typeof value !== "object" || value === null) return value;
  if (isBinary(value)) return "[binary]";
  if (isError(value)) return { type: errorType(value), message: String(value.message) };
  if (types.isMap(value)) return membersOf(value, most);
  if (types.isSet(value)) return take(Set.prototype.values.call(value), most);
  if (types.isBoxedPrimitive(value) && !types.isSymbolObject(value)) return value.valueOf();
  return value;
}

/** @param {object} value */
function isOpaque(value) {
  return isBinary(value) || isError(value);
}

/** @param {object} value */
function isBinary(value) {
  return ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value) || value instanceof Blob;
}

/**
 * @param {object} value
 * @returns {value is Error}
 */
function isError(value) {
  return value instanceof Error || types.isNativeError(value);
}

/**
 * A subclass often leaves `name` as it was.
 * @param {Error} error
 */
function errorType(error) {
  return String((error.name !== "Error" && error.name) || error.constructor?.name || "Error");
}

/**
 * @param {ReadonlyMap<unknown, unknown>} map
 * @param {number} most
 */
function membersOf(map, most) {
  const members = new Members();
  members.keys = take(Map.prototype.keys.call(map), most).map(keyText);
  members.values = take(Map.prototype.values.call(map), most);
  return members;
}

/** @param {unknown} key */
function keyText(key) {
  try {
    return types.isDate(key) ? key.toISOString() : String(key);
  } catch {
    return "[unreadable]";
  }
}

/**
 * @param {Iterable<unknown>} items
 * @param {number} most
 */
function take(items, most) {
  const taken = [];
  for (const item of items) if (taken.push(item) >= most) break;
  return taken;
}

exports.Members = Members;
exports.simplify = simplify;

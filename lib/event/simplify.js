"use strict";
// What stands in the log for a value that is not plain data.
const { types } = require("node:util");
const { sayOnce } = require("../notice.js");
const { isBinary } = require("./binary.js");
const { idText } = require("./id.js");

/** An object given as two lists, because a Map's keys may be equal once they are strings. */
class Members {
  /** @type {string[]} */
  keys = [];
  /** @type {unknown[]} */
  values = [];
}

/** The elements of a Set. */
class Unordered extends Array {}

/** Stands for a promise, or a value whose getter threw. */
const UNREADABLE = Symbol("unreadable");
/** Known by their tags: a polyfill has the same, and naming the globals would load `fetch`. */
const ENTRY_LISTS = new Set(["FormData", "Headers", "URLSearchParams"]);
const PRISMA_NULLS = new Set(["Prisma.DbNull", "Prisma.JsonNull"]);

/**
 * Returns a primitive, a Date, binary data, an array, `Members`, or an object to be read key by key. It may
 * throw, as it runs the caller's code. `util.types` is used because `instanceof` fails across `vm` contexts.
 * @param {any} value
 * @param {string | number} key
 * @param {number} most Collections are not copied past this many items.
 * @returns {unknown}
 */
function simplify(value, key, most) {
  if (isThenable(value)) return notAwaited();
  // These two come before toJSON, which spells out a Buffer's bytes and an HTTP client's request.
  const isOpaque = isBinary(value) || isError(value);
  if (!isOpaque && typeof value.toJSON === "function") value = value.toJSON(String(key));
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  if (isBinary(value) || types.isDate(value)) return value;
  if (isThenable(value)) return notAwaited();
  if (isError(value)) return { type: errorType(value), message: String(value.message) };
  if (types.isMap(value)) return membersOf(value, most);
  if (types.isSet(value)) return take(Set.prototype.values.call(value), most, new Unordered());
  if (types.isRegExp(value)) return RegExp.prototype.toString.call(value);
  if (types.isBoxedPrimitive(value)) return types.isSymbolObject(value) ? value : value.valueOf();
  if (ENTRY_LISTS.has(value[Symbol.toStringTag]) && Symbol.iterator in value) return entriesOf(value, most);
  if (hasMembers(value)) return value;
  // Prisma's markers are known by their methods: their classes' names are minified, and we do not import them.
  if (typeof value.ifUndefined === "function" && value.ifUndefined() === value) return undefined;
  if (typeof value._getNamespace === "function" && PRISMA_NULLS.has(String(value))) return null;
  return gettersOf(value) ?? idText(value) ?? value;
}

/**
 * The queries of Prisma, Drizzle, Knex and Mongoose are not real promises. Calling `then` would run them.
 * @param {any} value
 */
function isThenable(value) {
  return typeof value.then === "function";
}

function notAwaited() {
  sayOnce(`an event holds a promise, which is logged as "[unreadable]". Is an await missing?`);
  return UNREADABLE;
}

/**
 * @param {any} container
 * @param {string | number} key
 * @returns {unknown}
 */
function read(container, key) {
  try {
    return container[key];
  } catch {
    return UNREADABLE;
  }
}

/**
 * A name that is repeated gives an array.
 * @param {Iterable<[string, unknown]>} list
 * @param {number} most
 */
function entriesOf(list, most) {
  /** @type {Map<string, unknown[]>} */
  const byName = new Map();
  for (const [name, value] of take(list, most)) {
    if (!byName.get(name)?.push(value)) byName.set(name, [value]);
  }
  const members = new Members();
  members.keys = Array.from(byName.keys(), keyText);
  members.values = Array.from(byName.values(), (values) => (values.length === 1 ? values[0] : values));
  return members;
}

/** @param {object} value */
function hasMembers(value) {
  for (const key in value) if (Object.hasOwn(value, key)) return true;
  return false;
}

/**
 * What the getters of an instance's classes give, if there are any.
 * @param {object} instance
 */
function gettersOf(instance) {
  const members = new Members();
  const named = new Set(["__proto__"]);
  let prototype = Object.getPrototypeOf(instance);
  // A proxy's chain of prototypes may have no end.
  for (let count = 0; prototype !== null && prototype !== Object.prototype && count < 32; count++) {
    for (const name of Object.getOwnPropertyNames(prototype)) {
      if (!named.has(name) && Object.getOwnPropertyDescriptor(prototype, name)?.get) members.keys.push(name);
      named.add(name);
    }
    prototype = Object.getPrototypeOf(prototype);
  }
  members.values = members.keys.map((name) => {
    const value = read(instance, name);
    if (!types.isPromise(value)) return value;
    // Nobody else has this promise, and a rejection that is not handled ends the process.
    value.catch(() => {});
    // The caller forgot no await here, and an unreadable value would count as changed in every update.
    return {};
  });
  return members.keys.length > 0 ? members : undefined;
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
 * @template T
 * @param {Iterable<T>} items
 * @param {number} most
 * @param {T[]} taken
 */
function take(items, most, taken = []) {
  for (const item of items) if (taken.push(item) >= most) break;
  return taken;
}

exports.Members = Members;
exports.UNREADABLE = UNREADABLE;
exports.Unordered = Unordered;
exports.isThenable = isThenable;
exports.read = read;
exports.simplify = simplify;

"use strict";
// Marks the large parts that the old and the new object share, so that they need not cross to the engine.
//
// A part may be marked only where the engine is sure to compare it with its twin, and so never to write
// it: under the same key, or with the same id in lists whose identity (src/entry/identity.rs) is that id.
const { Marks, endOf } = require("./copy.js");

/** @typedef {import("./copy.js").Item} Item */

const { ARRAY, OBJECT, UNCHANGED } = Marks;
/** In items. A smaller member stays, as masking may need it to judge the one beside it. */
const LARGE = 64;
/** The names that the engine tries first, in its order. */
const IDS = ["id", "_id", "uuid"];

/**
 * @param {Item[]} items
 * @param {number} older Where a value starts in the old object.
 * @param {number} newer Where the one that it will be compared with starts.
 */
function markUnchanged(items, older, newer) {
  const mark = items[older];
  if (mark !== items[newer] || !isLarge(items, older)) return;
  if (mark === OBJECT) markMembers(items, older, newer);
  else if (mark === ARRAY && !markElements(items, older, newer)) markIfEqual(items, older, newer, null, null);
}

/**
 * @param {Item[]} items
 * @param {number} older
 * @param {number} newer
 */
function markMembers(items, older, newer) {
  /** @type {Map<Item, number>} */
  const large = new Map();
  for (let at = older + 2, end = endOf(items, older); at < end; at = endOf(items, at + 1)) {
    if (isLarge(items, at + 1) && survivesEncoding(items[at])) large.set(items[at], at + 1);
  }
  for (let at = newer + 2, end = endOf(items, newer); at < end; at = endOf(items, at + 1)) {
    const twin = large.get(items[at]);
    if (twin === undefined) continue;
    // A list is compared element by element anyway, and once is enough.
    if (items[twin] === ARRAY || !markIfEqual(items, twin, at + 1, null, null))
      markUnchanged(items, twin, at + 1);
  }
}

/**
 * @param {Item[]} items
 * @param {number} older
 * @param {number} newer
 * @returns {boolean} Whether the lists have ids.
 */
function markElements(items, older, newer) {
  const name = items[older + 2] === OBJECT && IDS.find((id) => find(items, older + 2, id) !== undefined);
  if (!name) return false;
  const before = byId(items, older, name);
  const after = before && byId(items, newer, name);
  if (!after) return false;
  after.forEach((at, id) => {
    const twin = before.get(id);
    if (twin !== undefined && !markIfEqual(items, twin, at, name, id)) markUnchanged(items, twin, at);
  });
  return true;
}

/**
 * Where each element starts, if each has an id of its own.
 * @param {Item[]} items
 * @param {number} list
 * @param {string} name
 */
function byId(items, list, name) {
  /** @type {Map<Item, number>} */
  const places = new Map();
  let count = 0;
  for (let at = list + 2, end = endOf(items, list); at < end; at = endOf(items, at)) {
    const id = items[at] === OBJECT ? find(items, at, name) : undefined;
    if (id === undefined || !survivesEncoding(id) || places.set(id, at).size !== ++count) return undefined;
  }
  return places;
}

/**
 * @param {Item[]} items
 * @param {number} object
 * @param {string} name
 */
function find(items, object, name) {
  for (let at = object + 2, end = endOf(items, object); at < end; at = endOf(items, at + 1)) {
    if (items[at] === name) return items[at + 1];
  }
  return undefined;
}

/**
 * @param {Item[]} items
 * @param {number} older An array or an object, with at least two items inside.
 * @param {number} newer
 * @param {string | null} name
 * @param {Item} id
 */
function markIfEqual(items, older, newer, name, id) {
  const distance = newer - older;
  for (let at = older, end = endOf(items, older); at < end; at++) {
    if (items[at] !== items[at + distance]) return false;
  }
  items[older] = items[newer] = UNCHANGED;
  items[older + 2] = items[newer + 2] = name;
  items[older + 3] = items[newer + 3] = id;
  return true;
}

/**
 * @param {Item[]} items
 * @param {number} at
 */
function isLarge(items, at) {
  return endOf(items, at) - at >= LARGE;
}

/**
 * Lone surrogates become U+FFFD, and so two keys or ids that differ here could be equal in the engine.
 * @param {Item} item
 */
function survivesEncoding(item) {
  return typeof item === "number" || (typeof item === "string" && !/[\p{Surrogate}\ufffd]/u.test(item));
}

exports.markUnchanged = markUnchanged;

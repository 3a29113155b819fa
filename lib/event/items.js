"use strict";
// A copy of an event's objects, as one flat list. Strings are immutable, so taking it costs no more than
// a reference each, and one that turns out too large is given up before any of it is encoded.
//
// An item is a string, a finite number, a boolean or null, or else a `Mark` and one item that goes with it.
// For an array or an object, that is the number of items inside, which follow: values, or keys and values.

/** @typedef {string | number | boolean | null | Mark} Item */

class Mark {
  /**
   * @param {number} tag As in src/entry/node.rs.
   * @param {boolean} hasItems
   */
  constructor(tag, hasItems) {
    this.tag = tag;
    this.hasItems = hasItems;
  }
}

const Marks = Object.freeze({
  /** With its Unix milliseconds. */
  DATE: new Mark(5, false),
  ARRAY: new Mark(7, true),
  OBJECT: new Mark(8, true),
  /** An object in which two keys may be equal. */
  LOOSE_OBJECT: new Mark(9, true),
  /** With NaN, which equals nothing: what was not read counts as changed. */
  LEFT_OUT: new Mark(10, false),
  UNREADABLE: new Mark(11, false),
  /** With a string that is equal only for equal bytes. */
  BINARY: new Mark(12, false),
  SET: new Mark(13, true),
  /** Stands for a part that both objects have. Its items are its id's key and value, if it needs them. */
  UNCHANGED: new Mark(14, true),
});

/** The items of one value, which a snapshot takes as they are. */
class Captured {
  #items;

  /** @param {Item[]} items */
  constructor(items) {
    this.#items = items;
  }

  /** @param {unknown} value Unlike `instanceof`, this runs none of its code. */
  static itemsOf(value) {
    return typeof value === "object" && value !== null && #items in value ? value.#items : undefined;
  }
}

/**
 * @param {Item[]} items
 * @param {number} at Where a value starts.
 * @returns {number} Where it ends.
 */
function endOf(items, at) {
  const item = items[at];
  if (typeof item !== "object" || item === null) return at + 1;
  return item.hasItems ? at + 2 + /** @type {number} */ (items[at + 1]) : at + 2;
}

/**
 * Makes a value of a copy again: plain data where that says the same, so that it can be compared in place.
 * @param {Item[]} items
 * @param {number} at Where it starts.
 * @returns {unknown}
 */
function revive(items, at) {
  const [item, end] = [items[at], endOf(items, at)];
  if (end === at + 1) return item;
  if (item === Marks.DATE) return new Date(/** @type {number} */ (items[at + 1]));
  if (item !== Marks.ARRAY && item !== Marks.OBJECT) return new Captured(items.slice(at, end));
  /** @type {any} */
  const value = item === Marks.ARRAY ? [] : {};
  for (let next = at + 2; next < end; next = endOf(items, next)) {
    const key = item === Marks.ARRAY ? value.length : items[next++];
    // Assigning this key would set the prototype.
    if (key === "__proto__") return new Captured(items.slice(at, end));
    value[key] = revive(items, next);
  }
  return value;
}

exports.Captured = Captured;
exports.Mark = Mark;
exports.Marks = Marks;
exports.revive = revive;

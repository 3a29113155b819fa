"use strict";
// Compares plain data where it lies, at half the cost of copying it. Whatever it is unsure of counts as different.

const { getTime } = Date.prototype;
const { hasOwnProperty } = Object.prototype;

/** Past this depth or this many values, comparing stops, so a cycle or a huge value costs little. */
const MAX_DEPTH = 32;
const MAX_VALUES = 1_000_000;

class Comparer {
  /** How many values it may still read. */
  left = MAX_VALUES;
  /**
   * The keys and values of the objects in hand. Reading each object in its own order is quickest.
   * @type {unknown[]}
   */
  stack = [];

  /**
   * @param {number} values
   * @param {number} depth
   * @returns {boolean} Whether to go on.
   */
  spend(values, depth) {
    this.left = depth < MAX_DEPTH ? this.left - values : 0;
    return this.left > 0;
  }

  /**
   * @param {any} a
   * @param {any} b
   * @param {number} depth
   * @param {number} top Where the stack is free.
   * @returns {boolean}
   */
  equal(a, b, depth, top = 0) {
    // A function may be a promise's `then`, and looking that up on every object would cost more.
    if (typeof a !== "object" || a === null) return a === b && typeof a !== "function";
    if (typeof b !== "object" || b === null) return false;
    const kind = kindOf(a);
    if (kind !== kindOf(b)) return false;
    if (kind === Object) return this.objects(a, b, depth, top);
    if (kind === Array) return this.lists(a, b, depth, top);
    return kind === Date && getTime.call(a) === getTime.call(b);
  }

  /**
   * @param {unknown[]} a
   * @param {unknown[]} b
   * @param {number} depth
   * @param {number} top
   */
  lists(a, b, depth, top) {
    const { length } = a;
    if (length !== b.length || !this.spend(length, depth)) return false;
    for (let index = 0; index < length; index++) {
      if (!this.equal(a[index], b[index], depth + 1, top)) return false;
    }
    return true;
  }

  /**
   * @param {Record<string, unknown>} a
   * @param {Record<string, unknown>} b
   * @param {number} depth
   * @param {number} top
   */
  objects(a, b, depth, top) {
    const { stack } = this;
    let end = top;
    for (const key in a) {
      if (!hasOwnProperty.call(a, key)) return false;
      stack[end++] = key;
      stack[end++] = a[key];
    }
    if (!this.spend((end - top) >> 1, depth)) return false;
    let at = top;
    for (const key in b) {
      if (at === end || stack[at++] !== key || !hasOwnProperty.call(b, key)) return false;
      const before = stack[at++];
      const after = b[key];
      if (typeof before === "string" ? before !== after : !this.equal(before, after, depth + 1, end))
        return false;
    }
    // With no members, a snapshot would read the getters of its prototype.
    return at === end && (end > top || (isLiteral(a) && isLiteral(b)));
  }
}

/**
 * `Object`, `Array` or `Date` for plain data. The constructor is far quicker to read than the prototype.
 * @param {any} value Any object.
 */
function kindOf(value) {
  const { constructor, toJSON } = value;
  if (toJSON !== undefined)
    return constructor === Date && toJSON === Date.prototype.toJSON ? Date : undefined;
  if (Array.isArray(value)) return constructor === Array ? Array : undefined;
  return constructor === Object ? Object : undefined;
}

/** @param {object} value */
function isLiteral(value) {
  return Object.getPrototypeOf(value) === Object.prototype;
}

exports.Comparer = Comparer;
exports.isLiteral = isLiteral;
exports.kindOf = kindOf;

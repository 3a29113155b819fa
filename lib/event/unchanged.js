"use strict";
// Leaves out the large parts that the old and the new object share, so that they are never copied.
//
// A part may be left out only where the engine is sure to compare it with its twin, and so never to write
// it: under the same key, or with the same id in lists whose identity (src/entry/identity.rs) is that id.
const { Captured, Marks } = require("./items.js");
const { Comparer, isLiteral, kindOf } = require("./equal.js");
const { Members, isThenable } = require("./simplify.js");

/** @typedef {[older: unknown, newer: unknown]} Pair */

/** In values. A smaller member stays, as masking may need it to judge the one beside it. */
const LARGE = 32;
/** The names that the engine tries first, in its order. */
const IDS = ["id", "_id", "uuid"];
const { hasOwnProperty } = Object.prototype;

/** Stands for an array or an object, with some of its parts left out. */
class Pruned {
  #original;

  /**
   * @param {object} original
   * @param {unknown[] | Members} parts
   */
  constructor(original, parts) {
    this.#original = original;
    this.parts = parts;
  }

  /** @param {object} value Unlike `instanceof`, this runs none of its code. */
  static originalOf(value) {
    return #original in value ? value.#original : undefined;
  }
}

class Pruner {
  #comparer;
  /** @type {unknown[]} */
  #ancestors = [];

  /** @param {Comparer} comparer */
  constructor(comparer) {
    this.#comparer = comparer;
  }

  /**
   * @param {any} older
   * @param {any} newer
   * @returns {Pair}
   */
  inside(older, newer) {
    const kind = kindOfBoth(older, newer);
    const ancestors = this.#ancestors;
    const isCycle = ancestors.includes(older) || ancestors.includes(newer);
    if (!kind || isCycle || !this.#comparer.spend(1, this.#depth)) return [older, newer];
    ancestors.push(older, newer);
    const parts = kind === Array ? this.#elements(older, newer) : this.#members(older, newer);
    ancestors.length -= 2;
    return parts ? [new Pruned(older, parts[0]), new Pruned(newer, parts[1])] : [older, newer];
  }

  get #depth() {
    return this.#ancestors.length / 2;
  }

  /**
   * @param {object} older
   * @param {object} newer
   */
  #members(older, newer) {
    const [before, after] = [older, newer].map(membersOf);
    const count = before.keys.length + after.keys.length;
    if (!isLiteral(older) || !isLiteral(newer) || !this.#comparer.spend(count, 0)) return undefined;
    const places = new Map(before.keys.map((key, index) => [key, index]));
    for (const [to, key] of after.keys.entries()) {
      const from = places.get(key);
      if (from === undefined || !survivesEncoding(key)) continue;
      [before.values[from], after.values[to]] = this.#member(before.values[from], after.values[to]);
    }
    return [before, after];
  }

  /**
   * @param {unknown} older
   * @param {unknown} newer
   * @returns {Pair}
   */
  #member(older, newer) {
    const kind = kindOfBoth(older, newer);
    // A list with ids is compared element by element anyway, and once is enough.
    const pruned = kind === Array ? this.inside(older, newer) : undefined;
    if (!kind || (pruned && pruned[0] !== older)) return pruned ?? [older, newer];
    const { left } = this.#comparer;
    if (!this.#comparer.equal(older, newer, this.#depth)) return pruned ?? this.inside(older, newer);
    return left - this.#comparer.left < LARGE ? [older, newer] : [UNCHANGED, UNCHANGED];
  }

  /**
   * @param {any[]} older
   * @param {any[]} newer
   */
  #elements(older, newer) {
    const name = isObject(older[0]) && IDS.find((id) => id in older[0]);
    if (!name || !this.#comparer.spend(older.length + newer.length, 0)) return undefined;
    const [before, after] = [older.slice(), newer.slice()];
    const origins = originsOf(before, after, name);
    if (!origins) return undefined;
    const depth = this.#depth;
    for (let to = 0; to < after.length; to++) {
      const from = origins[to];
      if (from === undefined) continue;
      if (this.#comparer.objects(before[from], after[to], depth, 0)) {
        before[from] = after[to] = new Captured([Marks.UNCHANGED, 2, name, after[to][name]]);
      } else {
        [before[from], after[to]] = this.inside(before[from], after[to]);
      }
    }
    return [before, after];
  }
}

const UNCHANGED = new Captured([Marks.UNCHANGED, 0]);

/**
 * @param {unknown} older
 * @param {unknown} newer
 * @returns {Pair | undefined} What to copy in their place, unless they are too deep or too large to compare.
 */
function withoutUnchanged(older, newer) {
  try {
    const comparer = new Comparer();
    const pair = new Pruner(comparer).inside(older, newer);
    return comparer.left > 0 && pair[0] !== older ? pair : undefined;
  } catch {
    // A snapshot knows what to make of a getter that throws.
    return undefined;
  }
}

/**
 * @param {unknown} older
 * @param {unknown} newer
 */
function isPrunable(older, newer) {
  try {
    return kindOfBoth(older, newer) !== undefined;
  } catch {
    return false;
  }
}

/**
 * The old index of each new element, if every element has an id that is unique in its list.
 * @param {unknown[]} older
 * @param {unknown[]} newer
 * @param {string} name
 */
function originsOf(older, newer, name) {
  /** @type {Map<unknown, number>} Each id's place, where those of added elements follow the old list. */
  const places = new Map();
  for (let index = 0; index < older.length; index++) {
    const id = idOf(older[index], name);
    if (!survivesEncoding(id) || places.set(id, index).size <= index) return undefined;
  }
  const origins = [];
  const isTaken = new Uint8Array(older.length + newer.length);
  for (const element of newer) {
    const id = idOf(element, name);
    let place = places.get(id);
    if (place === undefined && survivesEncoding(id)) places.set(id, (place = places.size));
    if (place === undefined || isTaken[place]++) return undefined;
    origins.push(place < older.length ? place : undefined);
  }
  return origins;
}

/**
 * @param {any} element
 * @param {string} name
 */
function idOf(element, name) {
  if (!isObject(element) || kindOf(element) !== Object || isThenable(element)) return undefined;
  for (const key in element) if (key === name && hasOwnProperty.call(element, key)) return element[key];
  return undefined;
}

/** @param {object} object */
function membersOf(object) {
  const members = new Members();
  members.keys = Object.keys(object);
  members.values = members.keys.map((key) => Reflect.get(object, key));
  return members;
}

/**
 * `Object` or `Array`, if both are that.
 * @param {unknown} a
 * @param {unknown} b
 */
function kindOfBoth(a, b) {
  const kind = isObject(a) && isObject(b) && kindOf(a);
  return kind && kind !== Date && kind === kindOf(b) && !isThenable(a) && !isThenable(b) ? kind : undefined;
}

/**
 * @param {unknown} value
 * @returns {value is Record<string, any>}
 */
function isObject(value) {
  return typeof value === "object" && value !== null;
}

/**
 * Lone surrogates become U+FFFD, and so two keys or ids that differ here could be equal in the engine.
 * @param {unknown} id
 */
function survivesEncoding(id) {
  return typeof id === "string" ? !/[\ud800-\udfff\ufffd]/.test(id) : Number.isFinite(id);
}

exports.Pruned = Pruned;
exports.isPrunable = isPrunable;
exports.withoutUnchanged = withoutUnchanged;

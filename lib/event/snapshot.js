"use strict";
// Reads an event's objects into a copy, within the limits. Only here does the caller's code run.
const { isDate } = require("node:util").types;
const { now } = require("../clock.js");
const { Binaries, isBinary } = require("./binary.js");
const { Budget } = require("./budget.js");
const { Captured, Marks } = require("./items.js");
const { copyOversized } = require("./oversized.js");
const { Members, UNREADABLE, Unordered, isThenable, simplify } = require("./simplify.js");
const { Pruned, isPrunable, withoutUnchanged } = require("./unchanged.js");

const MAX_DEPTH = 64;
/** The most that is copied of one object. A character counts as a byte. */
const LIMITS = new Budget(16 * 1024 * 1024, 1_000_000);
/** Up to this size, copying an object costs less than looking for what is unchanged in it. */
const SMALL = new Budget(LIMITS.bytes, 128);
/** Sharing out the limits takes a few passes over them. After this long, less is kept. */
const MAX_SHARING_MS = 300;
const MAX_KEPT = 256 * 1024;

const { ARRAY, BINARY, DATE, LEFT_OUT, LOOSE_OBJECT, OBJECT, SET } = Marks;
const { getTime, toJSON: dateToJson } = Date.prototype;
const { hasOwnProperty } = Object.prototype;

class Snapshot {
  /** @type {import("./items.js").Item[]} */
  items = [];
  length = 0;
  /** How far the copies that were given up went. */
  reach = 0;
  /** @type {object[]} */
  ancestors = [];
  depth = 0;
  /** What is left of the limits. */
  bytes = 0;
  values = 0;
  /** Whether the next array or object shares the limits among its children. */
  sharing = false;
  sharingUntil = 0;
  willCompare = false;
  /** @type {Binaries | undefined} */
  binaries;

  /** @param {boolean} willCompare Only then is binary data read. */
  begin(willCompare) {
    this.length = 0;
    this.willCompare = willCompare;
  }

  /**
   * Lets go of the caller's strings.
   * @returns {boolean} Whether this is fit to be kept for the next call.
   */
  end() {
    const { items } = this;
    for (let at = Math.max(this.length, this.reach); at-- > 0;) items[at] = 0;
    this.reach = 0;
    this.binaries = undefined;
    return this.sharingUntil === 0 && items.length <= MAX_KEPT;
  }

  /**
   * @param {unknown} value One of an event's objects.
   * @returns {number | undefined} Where its copy starts, unless it is absent.
   */
  object(value) {
    if (value === undefined || value === null) return undefined;
    const start = this.length;
    if (!this.objectFits(value, LIMITS)) {
      this.sharingUntil = now() + MAX_SHARING_MS;
      this.cut(value, "", LIMITS);
    }
    return this.length === start ? undefined : start;
  }

  /**
   * As `object` for both, but without what they have in common.
   * @param {unknown} older
   * @param {unknown} newer
   * @returns {(number | undefined)[]}
   */
  versions(older, newer) {
    const start = this.length;
    if (this.willCompare && isPrunable(older, newer)) {
      if (this.objectFits(older, SMALL)) return [start, this.object(newer)];
      const pruned = withoutUnchanged(older, newer);
      if (pruned && this.objectFits(pruned[0], LIMITS)) {
        const second = this.length;
        if (this.objectFits(pruned[1], LIMITS)) return [start, second];
        // Start again with whole objects: in a list that is cut, an element may lose its counterpart.
        this.length = start;
      }
    }
    return [this.object(older), this.object(newer)];
  }

  /**
   * @param {unknown} value One of an event's objects.
   * @param {Budget} budget
   */
  objectFits(value, budget) {
    this.binaries?.nextObject();
    return this.fits(value, "", budget);
  }

  /**
   * Copies all of a value, or nothing.
   * @param {unknown} value
   * @param {string | number} key
   * @param {Budget} budget
   */
  fits(value, key, budget) {
    const start = this.length;
    this.bytes = budget.bytes;
    this.values = budget.values;
    this.value(value, key);
    if (!this.isOver()) return true;
    this.reach = Math.max(this.reach, this.length);
    this.length = start;
    return false;
  }

  /**
   * Copies part of a value that does not fit. A string goes whole or not at all: it is not masked yet.
   * @param {unknown} value
   * @param {string | number} key
   * @param {Budget} budget
   */
  cut(value, key, budget) {
    const start = this.length;
    this.bytes = budget.bytes;
    this.values = budget.values;
    this.sharing = true;
    if (budget.mostChildren() > 0) this.value(value, key);
    if (this.sharing) {
      this.sharing = false;
      this.length = start;
      this.mark(LEFT_OUT, NaN);
    }
  }

  isOver() {
    return this.values < 0 || this.bytes < 0;
  }

  /**
   * Adds nothing for what JSON has no place for.
   * @param {unknown} value
   * @param {string | number} key
   */
  value(value, key) {
    this.values--;
    if (typeof value === "string") this.string(value);
    else if (typeof value === "object" && value !== null) this.guarded(value, key);
    else if (typeof value === "boolean" || value === null) this.items[this.length++] = value;
    else if (typeof value === "number") this.items[this.length++] = Number.isFinite(value) ? value : null;
    else if (typeof value === "bigint") this.string(String(value));
    else if (typeof value === "function" && "toJSON" in value) this.guarded(value, key);
    else if (value === UNREADABLE) this.mark(Marks.UNREADABLE, NaN);
  }

  /** @param {string} text */
  string(text) {
    this.bytes -= text.length + 4;
    this.items[this.length++] = text;
  }

  /**
   * @param {import("./items.js").Mark} mark
   * @param {string | number} payload
   * @returns {number} Where a container's items will start.
   */
  mark(mark, payload) {
    this.items[this.length] = mark;
    this.items[this.length + 1] = payload;
    return (this.length += 2);
  }

  /** @param {number} start */
  close(start) {
    this.items[start - 1] = this.length - start;
  }

  /**
   * @param {object} value
   * @param {string | number} key
   */
  guarded(value, key) {
    const { length, depth, ancestors } = this;
    const count = ancestors.length;
    try {
      this.composite(value, key);
    } catch {
      this.length = length;
      this.depth = depth;
      ancestors.length = count;
      this.mark(Marks.UNREADABLE, NaN);
    }
  }

  /**
   * @param {any} value
   * @param {string | number} key
   */
  composite(value, key) {
    const { toJSON } = value;
    const prototype = Object.getPrototypeOf(value);
    const isPlain = prototype === Object.prototype ? !isThenable(value) : prototype === Array.prototype;
    if (isPlain && toJSON === undefined) return this.container(value, true);
    if (toJSON === dateToJson && prototype === Date.prototype) return this.date(value);
    const captured = Captured.itemsOf(value);
    if (captured) return this.insert(captured);
    const original = Pruned.originalOf(value);
    if (this.ancestors.includes(value)) return this.string("[Circular]");

    const simple = original ? value.parts : simplify(value, key, this.values + 2);
    if (typeof simple === "function") return;
    if (typeof simple !== "object" || simple === null) return this.value(simple, key);
    if (isDate(simple)) return this.date(simple);
    if (isBinary(simple)) return this.binary(simple);
    if (simple === value) return this.container(value, false);
    // A stand-in is new each time, so a cycle through one shows only in the original.
    this.ancestors.push(original ?? value);
    this.container(simple, false);
    this.ancestors.pop();
  }

  /** @param {import("./items.js").Item[]} items Already within the limits. */
  insert(items) {
    this.sharing = false;
    for (const item of items) this.items[this.length++] = item;
  }

  /** @param {Date} date */
  date(date) {
    const time = getTime.call(date);
    if (Number.isNaN(time)) this.items[this.length++] = null;
    else this.mark(DATE, time);
  }

  /** @param {ArrayBufferView | ArrayBufferLike | Blob} data */
  binary(data) {
    this.bytes -= 48;
    this.mark(BINARY, this.willCompare ? (this.binaries ??= new Binaries()).contentOf(data) : "");
  }

  /**
   * @param {object} value
   * @param {boolean} isPlain Whether it is known to be no stand-in.
   */
  container(value, isPlain) {
    const { ancestors } = this;
    for (let index = 0; index < ancestors.length; index++) {
      if (ancestors[index] === value) return this.string("[Circular]");
    }
    if (this.depth === MAX_DEPTH) return void this.mark(LEFT_OUT, NaN);
    ancestors.push(value);
    this.depth++;
    if (this.sharing) copyOversized(this, value);
    else if (Array.isArray(value)) this.array(value, !isPlain && value instanceof Unordered ? SET : ARRAY);
    else if (!isPlain && value instanceof Members) this.members(value);
    else this.record(value);
    this.depth--;
    ancestors.pop();
  }

  /**
   * @param {unknown[]} array
   * @param {import("./items.js").Mark} mark
   */
  array(array, mark) {
    const start = this.mark(mark, 0);
    const { length } = array;
    for (let index = 0; index < length && !this.isOver(); index++) {
      const before = this.length;
      let value;
      try {
        value = array[index];
      } catch {
        value = UNREADABLE;
      }
      this.value(value, index);
      if (this.length === before) this.items[this.length++] = null;
    }
    this.close(start);
  }

  /** @param {any} record */
  record(record) {
    const { items } = this;
    const start = this.mark(OBJECT, 0);
    // V8 reads properties fastest inside the for-in that names them, so `read` is not used here.
    for (const key in record) {
      if (!hasOwnProperty.call(record, key)) continue;
      if (this.isOver()) break;
      let value;
      try {
        value = record[key];
      } catch {
        value = UNREADABLE;
      }
      const at = this.length;
      items[at] = key;
      // Most values are strings, and this loop is most of what a call costs.
      if (typeof value === "string") {
        items[at + 1] = value;
        this.length = at + 2;
        this.bytes -= key.length + value.length + 8;
        this.values--;
        continue;
      }
      this.length = at + 1;
      this.bytes -= key.length + 4;
      this.value(value, key);
      if (this.length === at + 1) this.length = at;
    }
    this.close(start);
  }

  /** @param {Members} members */
  members({ keys, values }) {
    const start = this.mark(LOOSE_OBJECT, 0);
    for (const [index, key] of keys.entries()) {
      if (this.isOver()) break;
      this.member(key, () => this.value(values[index], key));
    }
    this.close(start);
  }

  /**
   * @param {string | number} key An array's index is not copied.
   * @param {() => void} copyValue
   */
  member(key, copyValue) {
    if (typeof key === "string") this.string(key);
    const afterKey = this.length;
    copyValue();
    if (this.length > afterKey) return;
    if (typeof key === "string") this.length--;
    else this.items[this.length++] = null;
  }
}

exports.Snapshot = Snapshot;

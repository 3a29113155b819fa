"use strict";
// Copies a value onto a tape. It is the only work on an event's objects that the calling thread does.
const { isDate } = require("node:util").types;
const { Budget } = require("./budget.js");
const { Members, simplify } = require("./simplify.js");
const { Captured, Tag, Tape } = require("./tape.js");

const MAX_DEPTH = 64;
const LIMITS = new Budget(16 * 1024 * 1024, 1_000_000);
/** Sharing out the limits takes a few passes over them. After this long, less is kept. */
const MAX_SHARING_MS = 300;
const UNREADABLE = "[unreadable]";
const END_MARK = "[truncated]";

const { getTime, toJSON: dateToJson } = Date.prototype;
const { hasOwnProperty } = Object.prototype;

class Snapshot extends Tape {
  /** @type {object[]} */
  ancestors = [];
  depth = 0;
  /** The limits: the tape's greatest length, and the values that may still go on it. */
  end = 0;
  values = 0;
  /** Whether the next array or object shares the limits among its children. */
  sharing = false;
  sharingUntil = 0;

  /** @param {string | undefined} text */
  field(text) {
    if (text === undefined) return this.tag(Tag.ABSENT);
    if (text.length > LIMITS.bytes) return this.tag(Tag.LEFT_OUT);
    this.tag(Tag.STRING);
    this.text(text);
  }

  /** @param {unknown} value One of an event's objects. */
  object(value) {
    const start = this.length;
    if (value === undefined || value === null) return this.tag(Tag.ABSENT);
    const captured = Captured.bytesOf(value);
    if (captured) return this.splice(captured);
    if (!this.fits(value, "", LIMITS)) {
      this.sharingUntil = performance.now() + MAX_SHARING_MS;
      this.cut(value, "", LIMITS);
    }
    if (this.length === start) this.tag(Tag.ABSENT);
  }

  /**
   * Writes all of a value, or nothing.
   * @param {unknown} value
   * @param {string | number} key
   * @param {Budget} budget
   */
  fits(value, key, budget) {
    const start = this.length;
    this.end = start + budget.bytes;
    this.values = budget.values;
    this.value(value, key);
    if (!this.isOver()) return true;
    this.length = start;
    return false;
  }

  /**
   * Writes part of a value that does not fit. A string goes whole or not at all: it is not masked yet.
   * @param {unknown} value
   * @param {string | number} key
   * @param {Budget} budget
   */
  cut(value, key, budget) {
    const start = this.length;
    this.end = start + budget.bytes;
    this.values = budget.values;
    this.sharing = true;
    if (budget.mostChildren() > 0) this.value(value, key);
    if (this.sharing) {
      this.sharing = false;
      this.length = start;
      this.tag(Tag.LEFT_OUT);
    }
  }

  isOver() {
    return this.values < 0 || this.length > this.end;
  }

  /**
   * Writes nothing for what JSON has no place for.
   * @param {unknown} value
   * @param {string | number} key
   */
  value(value, key) {
    this.values--;
    if (typeof value === "string") {
      this.string(value);
    } else if (typeof value === "object") {
      if (value === null) this.tag(Tag.NULL);
      else this.guarded(value, key);
    } else if (typeof value === "boolean") {
      this.tag(value ? Tag.TRUE : Tag.FALSE);
    } else if (typeof value === "number") {
      this.number(Tag.NUMBER, value);
    } else if (typeof value === "bigint") {
      this.string(String(value));
    } else if (typeof value === "function" && "toJSON" in value) {
      this.guarded(value, key);
    }
  }

  /** @param {string} text */
  string(text) {
    if (this.length + text.length > this.end) {
      this.values = -1;
    } else {
      this.tag(Tag.STRING);
      this.text(text);
    }
  }

  /**
   * @param {number} tag
   * @param {number} number
   */
  number(tag, number) {
    if (!Number.isFinite(number)) return this.tag(Tag.NULL);
    this.tag(tag);
    this.double(number);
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
      this.string(UNREADABLE);
    }
  }

  /**
   * @param {any} value
   * @param {string | number} key
   */
  composite(value, key) {
    const { toJSON } = value;
    const prototype = Object.getPrototypeOf(value);
    if (toJSON === undefined && (prototype === Object.prototype || prototype === Array.prototype)) {
      return this.container(value);
    }
    if (toJSON === dateToJson && prototype === Date.prototype)
      return this.number(Tag.DATE, getTime.call(value));
    if (this.ancestors.includes(value)) return this.string("[Circular]");

    const simple = simplify(value, key, this.values + 2);
    if (simple === value) return typeof value === "object" ? this.container(value) : undefined;
    if (typeof simple !== "object" || simple === null)
      return typeof simple === "function" ? undefined : this.value(simple, key);
    if (isDate(simple)) return this.number(Tag.DATE, getTime.call(simple));
    // A stand-in is new each time, so a cycle through one shows only in the original.
    this.ancestors.push(value);
    this.container(simple);
    this.ancestors.pop();
  }

  /** @param {object} value */
  container(value) {
    const { ancestors } = this;
    for (let index = 0; index < ancestors.length; index++) {
      if (ancestors[index] === value) return this.string("[Circular]");
    }
    if (this.depth === MAX_DEPTH) return this.tag(Tag.LEFT_OUT);
    ancestors.push(value);
    this.depth++;
    if (this.sharing) this.share(value);
    else if (Array.isArray(value)) this.array(value);
    else if (value instanceof Members) this.members(value);
    else this.record(value);
    this.depth--;
    ancestors.pop();
  }

  /** @param {unknown[]} array */
  array(array) {
    const place = this.open();
    const { length } = array;
    for (let index = 0; index < length && !this.isOver(); index++) {
      const start = this.length;
      this.value(read(array, index), index);
      if (this.length === start) this.tag(Tag.NULL);
    }
    this.close(place, Tag.ARRAY, length);
  }

  /** @param {any} record */
  record(record) {
    const place = this.open();
    let count = 0;
    let distinct = true;
    // V8 reads properties fastest inside the for-in that names them, so `read` is not used here.
    for (const key in record) {
      if (!hasOwnProperty.call(record, key)) continue;
      if (this.length + key.length > this.end) this.values = -1;
      if (this.values < 0) break;
      let value;
      try {
        value = record[key];
      } catch {
        value = UNREADABLE;
      }
      const start = this.length;
      if (!this.text(key)) distinct = false;
      const afterKey = this.length;
      this.value(value, key);
      if (this.length === afterKey) this.length = start;
      else count++;
    }
    this.close(place, distinct ? Tag.OBJECT : Tag.LOOSE_OBJECT, count);
  }

  /** @param {Members} members */
  members({ keys, values }) {
    const place = this.open();
    let count = 0;
    for (const [index, key] of keys.entries()) {
      if (this.length + key.length > this.end) this.values = -1;
      if (this.values < 0) break;
      if (this.member(key, () => this.value(values[index], key))) count++;
    }
    this.close(place, Tag.LOOSE_OBJECT, count);
  }

  /**
   * @param {string | number} key An array's index is not written.
   * @param {() => void} write
   * @returns {boolean} Whether there is now such a member.
   */
  member(key, write) {
    const start = this.length;
    if (typeof key === "string") this.text(key);
    const afterKey = this.length;
    write();
    if (this.length > afterKey) return true;
    if (typeof key === "string") this.length = start;
    else this.tag(Tag.NULL);
    return this.length > start;
  }

  /**
   * Gives each child an equal share of the limits, so that padding one cannot push out another.
   * @param {any} container
   */
  share(container) {
    const isArray = Array.isArray(container);
    const keys = isArray ? undefined : container instanceof Members ? container.keys : Object.keys(container);
    const total = keys?.length ?? container.length;
    const left = new Budget(this.end - this.length, this.values);
    const count = Math.min(total, left.mostChildren());
    const share = left.divide(count);
    this.sharing = false;

    const start = this.length;
    const children = [];
    let large = 0;
    for (let index = 0; index < count; index++) {
      const key = keys?.[index] ?? index;
      if (typeof key === "string" && key.length > share.bytes) continue;
      const value = container instanceof Members ? container.values[index] : read(container, key);
      const fits =
        (typeof value !== "object" || index < 64 || !this.isLate()) && this.fits(value, key, share);
      if (fits) left.values -= share.values - this.values;
      else large++;
      left.bytes -= this.length - start + String(key).length;
      this.length = start;
      children.push({ key, value, fits });
    }

    const place = this.open();
    let written = 0;
    for (const { key, value, fits } of children) {
      const write = () => {
        const budget = fits ? share : left.forOneOf(large, this.isLate());
        if (!((fits || budget.exceeds(share)) && this.fits(value, key, budget))) this.cut(value, key, budget);
      };
      if (this.member(key, write)) written++;
    }
    if (children.length < total) {
      this.member(isArray ? 0 : END_MARK, () => this.tag(Tag.LEFT_OUT));
      written++;
    }
    this.close(place, isArray ? Tag.ARRAY : Tag.LOOSE_OBJECT, written);
  }

  isLate() {
    return performance.now() > this.sharingUntil;
  }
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

exports.Snapshot = Snapshot;
exports.read = read;

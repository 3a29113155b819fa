"use strict";
// The bytes that carry an event to the engine. src/entry/tape.rs and node.rs specify them.
const { Marks } = require("./items.js");

/** @typedef {import("./items.js").Item} Item */

const [ABSENT, NULL, FALSE, TRUE, NUMBER, STRING] = [0, 1, 2, 3, 4, 6];
const { ARRAY, BINARY, DATE, LEFT_OUT, LOOSE_OBJECT, SET } = Marks;

/** Up to this length, encoding characters here is quicker than a call into Node. */
const SHORT = 48;
const MAX_FIELD = 16 * 1024 * 1024;
/** Where the byte of flags is: after the time. */
const FLAGS = 8;
const [TRUNCATED, PARTIAL] = [1, 2];

class Tape {
  bytes = Buffer.allocUnsafeSlow(16 * 1024);
  view = new DataView(this.bytes.buffer);
  length = 0;

  /**
   * @param {number} time
   * @param {boolean} isPartial
   */
  begin(time, isPartial) {
    this.length = 0;
    this.double(time);
    this.tag(isPartial ? PARTIAL : 0);
  }

  /** @param {string | undefined} text */
  field(text) {
    if (text === undefined) return this.tag(ABSENT);
    if (text.length > MAX_FIELD) return this.unread(LEFT_OUT);
    this.tag(STRING);
    this.text(text);
  }

  /**
   * @param {Item[]} items
   * @param {number | undefined} at Where one of the event's objects is, if it has that one.
   */
  object(items, at) {
    if (at === undefined) this.tag(ABSENT);
    else this.value(items, at);
  }

  /**
   * @param {Item[]} items
   * @param {number} at
   * @returns {number} Where the next value starts.
   */
  value(items, at) {
    const item = items[at];
    if (typeof item === "string") {
      this.tag(STRING);
      this.text(item);
    } else if (typeof item === "number") {
      this.tag(NUMBER);
      this.double(item);
    } else if (typeof item === "boolean" || item === null) {
      this.tag(item === null ? NULL : item ? TRUE : FALSE);
    } else if (item.hasItems) {
      return this.container(items, at, item);
    } else {
      this.marked(item, items[at + 1]);
      return at + 2;
    }
    return at + 1;
  }

  /**
   * @param {import("./items.js").Mark} mark
   * @param {any} payload
   */
  marked(mark, payload) {
    if (mark !== DATE && mark !== BINARY) return this.unread(mark);
    this.tag(mark.tag);
    if (mark === DATE) this.double(payload);
    else this.text(payload);
  }

  /** @param {import("./items.js").Mark} mark */
  unread(mark) {
    if (mark === LEFT_OUT) this.bytes[FLAGS] |= TRUNCATED;
    this.tag(mark.tag);
    // The engine takes equal bytes for equal values, and no two of these may be.
    this.double(this.length);
  }

  /**
   * @param {Item[]} items
   * @param {number} start
   * @param {import("./items.js").Mark} mark
   */
  container(items, start, mark) {
    let at = start + 2;
    const end = at + /** @type {number} */ (items[start + 1]);
    const hasKeys = mark !== ARRAY && mark !== SET;
    this.reserve(9);
    const place = this.length;
    this.length += 9;
    let count = 0;
    let { tag } = mark;
    for (; at < end; count++) {
      if (hasKeys && !this.text(/** @type {string} */ (items[at++]))) tag = LOOSE_OBJECT.tag;
      at = this.value(items, at);
    }
    this.bytes[place] = tag;
    this.view.setUint32(place + 1, this.length - place - 5, true);
    this.view.setUint32(place + 5, count, true);
    return end;
  }

  /** @param {number} tag */
  tag(tag) {
    this.reserve(1);
    this.bytes[this.length++] = tag;
  }

  /** @param {number} number */
  double(number) {
    this.reserve(8);
    this.view.setFloat64(this.length, number, true);
    this.length += 8;
  }

  /**
   * @param {string} text
   * @returns {boolean} False if a lone surrogate in it may have become U+FFFD.
   */
  text(text) {
    const { length } = text;
    if (length > SHORT) return this.anyText(text);
    this.reserve(4 + 2 * SHORT);
    const { bytes } = this;
    let at = this.length + 4;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x80) {
        bytes[at++] = code;
      } else if (code < 0x800) {
        bytes[at++] = 0xc0 | (code >> 6);
        bytes[at++] = 0x80 | (code & 0x3f);
      } else {
        return this.anyText(text);
      }
    }
    this.view.setUint32(this.length, at - this.length - 4, true);
    this.length = at;
    return true;
  }

  /** @param {string} text As for `text`, but Node encodes it. */
  anyText(text) {
    const { length } = text;
    this.reserve(4 + (length < 65536 ? 3 * length : Buffer.byteLength(text)));
    const size = this.bytes.write(text, this.length + 4);
    this.view.setUint32(this.length, size, true);
    this.length += 4 + size;
    return size === length;
  }

  /** @param {number} size */
  reserve(size) {
    if (this.length + size > this.bytes.length) this.grow(size);
  }

  /** @param {number} size */
  grow(size) {
    const bytes = Buffer.allocUnsafeSlow(Math.max(2 * this.bytes.length, this.length + size + 4096));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}

exports.Tape = Tape;

"use strict";
// The bytes that carry an event to the engine. src/entry/tape.rs specifies them.

const Tag = Object.freeze({
  ABSENT: 0,
  NULL: 1,
  FALSE: 2,
  TRUE: 3,
  NUMBER: 4,
  DATE: 5,
  STRING: 6,
  ARRAY: 7,
  OBJECT: 8,
  LOOSE_OBJECT: 9,
  LEFT_OUT: 10,
});

/** Up to this length, encoding characters here is quicker than a call into Node. */
const SHORT = 48;

/** A piece of tape that stands for a value. */
class Captured {
  #bytes;

  /** @param {Buffer} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
  }

  /** @param {unknown} value Unlike `instanceof`, this runs none of its code. */
  static bytesOf(value) {
    return typeof value === "object" && value !== null && #bytes in value ? value.#bytes : undefined;
  }
}

class Tape {
  bytes = Buffer.allocUnsafeSlow(16 * 1024);
  view = new DataView(this.bytes.buffer);
  length = 0;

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
   * Begins an array or object, and returns its place for `close`.
   * @returns {number}
   */
  open() {
    this.reserve(5);
    return (this.length += 5) - 5;
  }

  /**
   * @param {number} place
   * @param {number} tag
   * @param {number} count
   */
  close(place, tag, count) {
    this.bytes[place] = tag;
    this.view.setUint32(place + 1, count, true);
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

  /** @param {Buffer} bytes */
  splice(bytes) {
    this.reserve(bytes.length);
    this.length += bytes.copy(this.bytes, this.length);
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

exports.Captured = Captured;
exports.Tag = Tag;
exports.Tape = Tape;

"use strict";
// Tells binary values apart, for the diff. What is made here is compared in the engine and never logged.
const { isAnyArrayBuffer } = require("node:util").types;

/** The most bytes that are hashed for one object. More would stall the caller. */
const MAX_HASHED = 128 * 1024 * 1024;
/** What starting a hash costs, in bytes hashed. */
const OVERHEAD = 4096;
const DIGEST = 32;

/**
 * A Blob cannot be read during the call. It cannot change either, so the same one has the same bytes.
 * @type {WeakMap<object, string>}
 */
const blobs = new WeakMap();

/** The binary values of one call. */
class Binaries {
  /** @type {Map<object, string>} */
  #seen = new Map();
  #left = MAX_HASHED;

  nextObject() {
    this.#left = MAX_HASHED;
  }

  /**
   * @param {ArrayBufferView | ArrayBufferLike | Blob} value
   * @returns {string} Equal for two values only if their bytes are. What is not read equals only itself.
   */
  contentOf(value) {
    if (!ArrayBuffer.isView(value) && !isAnyArrayBuffer(value)) {
      return value.size === 0 ? "" : remember(blobs, value, unique);
    }
    if (value.byteLength === 0) return "";
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
    if (bytes.length < DIGEST) return bytes.toString("base64");
    return remember(this.#seen, value, () => {
      if (bytes.length + OVERHEAD > this.#left) return unique();
      this.#left -= bytes.length + OVERHEAD;
      return require("node:crypto").createHash("sha256").update(bytes).digest("base64");
    });
  }
}

/**
 * @param {unknown} value
 * @returns {value is ArrayBufferView | ArrayBufferLike | Blob}
 */
function isBinary(value) {
  return ArrayBuffer.isView(value) || isAnyArrayBuffer(value) || value instanceof Blob;
}

/**
 * @param {WeakMap<object, string>} known
 * @param {object} value
 * @param {() => string} make
 */
function remember(known, value, make) {
  const content = known.get(value) ?? make();
  known.set(value, content);
  return content;
}

function unique() {
  return require("node:crypto").randomUUID();
}

exports.Binaries = Binaries;
exports.isBinary = isBinary;

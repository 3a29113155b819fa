"use strict";
// The promises of one thread's calls that are still under way.
const { auditError } = require("../errors.js");
const { Watched } = require("./internals.js");

/** @typedef {import("../../index.js").AuditReceipt} Receipt */
/**
 * @typedef {object} Call
 * @property {number} id
 * @property {(receipt: Receipt) => void} resolve
 * @property {(error: Error) => void} reject
 * @property {boolean} awaited
 * @property {boolean} settled
 */

class Calls {
  /** How many are not settled. */
  pending = 0;
  /**
   * In order of id. A Map's discarded tables would keep every settled call alive until a full collection.
   * @type {Call[]}
   */
  #calls = [];
  /** @type {{ last: number, resolve(): void }[]} */
  #flushes = [];

  /**
   * @param {number} id Higher than any before it.
   * @returns {Promise<Receipt>}
   */
  add(id) {
    /** @type {Call} */
    const call = { id, resolve: ignore, reject: ignore, awaited: false, settled: false };
    this.#calls.push(call);
    this.pending++;
    return new Watched((resolve, reject) => {
      call.resolve = resolve;
      call.reject = reject;
    }, call);
  }

  /** @param {string} outcomes As src/output/ticket.rs writes them. */
  settle(outcomes) {
    for (let at = 0, end; (end = outcomes.indexOf("\n", at)) !== -1; at = end + 1) {
      if (isFailure(outcomes, at)) {
        const [id, code, message] = JSON.parse(outcomes.slice(at, end));
        this.#take(id)?.reject(auditError(code, message));
      } else {
        this.#take(numberAt(outcomes, outcomes.indexOf(" ", at + SEQ) + 1))?.resolve(receiptAt(outcomes, at));
      }
    }
    if (this.#calls.length > 2 * this.pending) this.#calls = this.#calls.filter(isPending);
    if (this.#flushes.length === 0) return;
    const oldest = this.#calls.find(isPending)?.id ?? Infinity;
    const waiting = this.#flushes.findIndex((flush) => flush.last >= oldest);
    for (const flush of this.#flushes.splice(0, waiting === -1 ? Infinity : waiting)) flush.resolve();
  }

  /**
   * @param {number} last
   * @returns {Promise<void>} Resolves when the calls up to `last` have settled.
   */
  flush(last) {
    if (this.pending === 0) return Promise.resolve();
    return new Promise((resolve) => this.#flushes.push({ last, resolve }));
  }

  isAwaited() {
    return this.#flushes.length > 0 || this.#calls.some((call) => call.awaited && !call.settled);
  }

  /** @param {number} id */
  #take(id) {
    const calls = this.#calls;
    let low = 0;
    for (let high = calls.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (calls[middle].id < id) low = middle + 1;
      else high = middle;
    }
    const call = calls[low];
    if (call?.id !== id || call.settled) return undefined;
    call.settled = true;
    this.pending--;
    return call;
  }
}

/** @param {Call} call */
function isPending(call) {
  return !call.settled;
}

/** Where a success has its `seq`: after two UUIDs and a hash. */
const SEQ = 136;

/**
 * @param {string} outcomes
 * @param {number} at
 */
function isFailure(outcomes, at) {
  return outcomes[at] === "[";
}

/**
 * @param {string} outcomes
 * @param {number} at
 * @returns {Receipt}
 */
function receiptAt(outcomes, at) {
  return {
    entryId: outcomes.slice(at, at + 36),
    chainId: outcomes.slice(at + 36, at + 72),
    seq: numberAt(outcomes, at + SEQ),
    integrityHash: outcomes.slice(at + 72, at + SEQ),
  };
}

/**
 * @param {string} text
 * @param {number} at The digits end in a space or a newline.
 */
function numberAt(text, at) {
  let number = 0;
  for (let code; (code = text.charCodeAt(at)) >= 48; at++) number = number * 10 + code - 48;
  return number;
}

function ignore() {}

exports.Calls = Calls;
exports.isFailure = isFailure;
exports.receiptAt = receiptAt;

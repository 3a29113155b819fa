"use strict";
// How the limits on a value are divided when it does not fit in them.

/** The smallest share of a budget that a child gets. Less would keep nothing useful of it. */
const LEAST = { bytes: 256, values: 16 };
/**
 * The budget that a lone oversized child keeps undivided, and the most that is divided once time is short. It
 * is small enough that copying this much on every level of nesting is still quick.
 */
const SMALL = { bytes: 256 * 1024, values: 4096 };

class Budget {
  /**
   * @param {number} bytes
   * @param {number} values
   */
  constructor(bytes, values) {
    this.bytes = Math.floor(bytes);
    this.values = Math.floor(values);
  }

  mostChildren() {
    return Math.floor(Math.min(this.bytes / LEAST.bytes, this.values / LEAST.values));
  }

  /** @param {number} count */
  divide(count) {
    return new Budget(this.bytes / count, this.values / count);
  }

  /**
   * What each of the children that are too large gets. Handing down a fraction keeps the work on all
   * levels together linear; a lone child keeps a small budget, so that its own small children survive.
   * @param {number} large
   * @param {boolean} isLate
   */
  forOneOf(large, isLate) {
    /** @param {"bytes" | "values"} measure */
    const part = (measure) => {
      const small = Math.min(this[measure], SMALL[measure]);
      const fraction = (isLate ? small : this[measure]) / 4 / large;
      return large === 1 ? Math.max(fraction, small) : fraction;
    };
    return new Budget(part("bytes"), part("values"));
  }

  /** @param {Budget} other */
  exceeds(other) {
    return this.bytes > other.bytes || this.values > other.values;
  }
}

exports.Budget = Budget;

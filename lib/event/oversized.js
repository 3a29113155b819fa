"use strict";
// Copies as much of an array or an object as the limits allow.
const { now } = require("../clock.js");
const { Budget } = require("./budget.js");
const { Marks } = require("./items.js");
const { Members, Unordered, read } = require("./simplify.js");

/**
 * What this needs of a `Snapshot`, which documents it.
 * @typedef {object} Copier
 * @property {number} length
 * @property {number} bytes
 * @property {number} values
 * @property {boolean} sharing
 * @property {number} sharingUntil
 * @property {(value: unknown, key: string | number, budget: Budget) => boolean} fits
 * @property {(value: unknown, key: string | number, budget: Budget) => void} cut
 * @property {(key: string | number, copyValue: () => void) => void} member
 * @property {(mark: import("./items.js").Mark, payload: number) => number} mark
 * @property {(start: number) => void} close
 */

const { ARRAY, LEFT_OUT, LOOSE_OBJECT, SET } = Marks;
const END_MARK = "[truncated]";

/**
 * Gives each child an equal share of the limits, so that padding one cannot push out another.
 * @param {Copier} copy
 * @param {any} container
 */
function copyOversized(copy, container) {
  const isLate = () => now() > copy.sharingUntil;
  const isArray = Array.isArray(container);
  const keys = isArray ? undefined : container instanceof Members ? container.keys : Object.keys(container);
  const total = keys?.length ?? container.length;
  const left = new Budget(copy.bytes, copy.values);
  const count = Math.min(total, left.mostChildren());
  const equal = left.divide(count);
  copy.sharing = false;

  const before = copy.length;
  const children = [];
  let large = 0;
  for (let index = 0; index < count; index++) {
    const key = keys?.[index] ?? index;
    if (typeof key === "string" && key.length > equal.bytes) continue;
    const value = container instanceof Members ? container.values[index] : read(container, key);
    const fits = (typeof value !== "object" || index < 64 || !isLate()) && copy.fits(value, key, equal);
    if (fits) left.values -= equal.values - copy.values;
    else large++;
    left.bytes -= (fits ? equal.bytes - copy.bytes : 0) + String(key).length;
    copy.length = before;
    children.push({ key, value, fits });
  }

  const start = copy.mark(container instanceof Unordered ? SET : isArray ? ARRAY : LOOSE_OBJECT, 0);
  for (const { key, value, fits } of children) {
    copy.member(key, () => {
      const budget = fits ? equal : left.forOneOf(large, isLate());
      if (!((fits || budget.exceeds(equal)) && copy.fits(value, key, budget))) copy.cut(value, key, budget);
    });
  }
  if (children.length < total) copy.member(isArray ? 0 : END_MARK, () => copy.mark(LEFT_OUT, NaN));
  copy.close(start);
}

exports.copyOversized = copyOversized;

"use strict";
// English for keys, counts and lists.

const ACRONYM = /^(ai|api|csv|id|ip|jwt|pin|sso|url)$/;

/**
 * `apiKey` or `api_key` as "API key". What does not look like a programmer's name stays as it is.
 * @param {string} key
 */
function spaced(key) {
  if (key.length > 60 || !/^[a-z]+([A-Z_.:][A-Za-z_.:]*)?$/.test(key)) return key;
  return wordsOf(key)
    .map((word) => (ACRONYM.test(word) ? word.toUpperCase() : word))
    .join(" ");
}

/** @param {string} name Such as `isAIEnabled`, `survey.updated` or `USER_LOGIN`. */
function wordsOf(name) {
  const words = name.split(/[\s_.:/-]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/);
  return words.filter(Boolean).map((word) => word.toLowerCase());
}

/** @param {string} words */
function capitalised(words) {
  return words.replace(/^[a-z]/, (first) => first.toUpperCase());
}

/** @param {string} noun */
function article(noun) {
  return /^([aeio]|u(?!s[ea]|ni)|[AEFHILMNORSX][A-Z])/.test(noun) ? "an" : "a";
}

/** @param {number} count */
function grouped(count) {
  return Number.isInteger(count) ? String(count).replace(/\B(?=(\d{3})+$)/g, ",") : String(count);
}

/**
 * A key as it reads after "the".
 * @param {string} key
 */
function fieldName(key) {
  const isSwitch = /^(is|has|can|allow|enable|hide|show|use)[A-Z_]\w{0,20}$/.test(key);
  return isSwitch ? `“${spaced(key)}” setting` : term(key);
}

/**
 * A key or a type within a sentence. One that a user may have typed is quoted, or it could pass for our words.
 * @param {string} key
 */
function term(key) {
  if (/^[\w.-]+$/.test(key)) return spaced(key);
  return `“${key.slice(0, 36).replace(/[“”]/g, '"')}${key.length > 36 ? "…" : ""}”`;
}

/** @param {string} key */
function titled(key) {
  return spaced(key).replace(/^[a-z](?=[a-zA-Z ]*$)/, (first) => first.toUpperCase());
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} many
 */
function counted(count, one, many) {
  return `${grouped(count)} ${count === 1 ? one : many}`;
}

/** @param {number} index From 0, which is "1st". */
function ordinal(index) {
  const isTeen = Math.floor((index + 1) / 10) % 10 === 1;
  return `${index + 1}${(!isTeen && ["st", "nd", "rd"][index % 10]) || "th"}`;
}

module.exports = {
  article,
  capitalised,
  counted,
  fieldName,
  grouped,
  ordinal,
  spaced,
  term,
  titled,
  wordsOf,
};

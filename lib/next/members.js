"use strict";
// The organisation's members, as the app lists them, and the ids that stand for each in the log.
const { isDate } = require("node:util").types;
const { after } = require("../clock.js");
const { idText } = require("../event/id.js");
const { api } = require("../shared.js");

/**
 * @typedef {object} Member
 * @property {string} id
 * @property {string} name
 * @property {string | undefined} email
 * @property {string[]} ids The id, and all that the address may have been logged as.
 * @property {number | undefined} since Unix milliseconds. `NaN` if the app gave something that is no time.
 */

const PATIENCE_MS = 2000;
/** @type {Record<string, string | undefined>} What people type for letters that Unicode does not take apart. */
const PLAIN = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", ς: "σ", "’": "'" };

/**
 * @param {(signal: AbortSignal) => unknown} ask The app's function.
 * @returns {Promise<Member[] | undefined>} `undefined` if it failed or took too long.
 */
async function loadMembers(ask) {
  const patience = new AbortController();
  const { signal } = patience;
  const timer = after(PATIENCE_MS, () => patience.abort(new Error(`no answer in ${PATIENCE_MS} ms`)), true);
  const late = new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  try {
    const listed = await Promise.race([ask(signal), late]).finally(timer.cancel);
    if (!Array.isArray(listed)) throw new Error("it must give an array");
    // `unknown` stands for everyone who was not identified.
    const members = listed.map(read).filter(({ id }) => id !== "unknown");
    const addresses = members.map(({ id, email }) => [id, email ?? ""].filter((text) => text.includes("@")));
    const standIns = (await api.standIns(addresses.flat())).values();
    members.forEach(({ ids }, at) => addresses[at].forEach(() => ids.push(...(standIns.next().value ?? []))));
    return members;
  } catch (error) {
    timer.cancel();
    console.error("formbricks-audit-log: the audit page's members function failed:", error);
    return undefined;
  }
}

/**
 * @param {any} given
 * @returns {Member}
 */
function read({ id: givenId, name, email, since }) {
  const id = Buffer.from(idText(givenId) ?? "").toString();
  if (!id) throw new Error("a member has no id");
  const address = typeof email === "string" ? email : undefined;
  const called = typeof name === "string" && name.trim() !== "" ? name : (address ?? "");
  return { id, name: called, email: address, ids: [id], since: timeOf(since) };
}

/** @param {unknown} since */
function timeOf(since) {
  if (since === undefined || since === null) return undefined;
  if (isDate(since)) return since.getTime();
  // `Date.parse` would read a time with no offset on the server's clocks.
  if (typeof since === "string")
    return /^\d{4}-\d\d-\d\d/.test(since) ? Date.parse(since.trim().replace(/[T ][\d:.]+$/i, "$&Z")) : NaN;
  // Unix seconds would pass for 1970, and so show all that came before the member joined.
  return typeof since === "number" && (since === 0 || since >= 1e11) ? new Date(since).getTime() : NaN;
}

/**
 * The members that `who` stands for: the one with that id or address, or else all that have each of its words in
 * their name or address, whatever the case and accents.
 * @param {Member[]} members
 * @param {string} who
 */
function matching(members, who) {
  const address = who.toLowerCase();
  const exact = members.filter(({ id, email }) => id === who || email?.toLowerCase() === address);
  const words = plain(who)
    .split(/[\s,]+/)
    .filter(Boolean);
  if (exact.length > 0 || words.length === 0) return { chosen: exact, isExact: exact.length > 0 };
  const having = (/** @type {string[]} */ parts) =>
    members.filter(({ name, email = "" }) => {
      const text = plain(`${name}\n${email}`).replace(/[^\S\n]+/g, " ");
      return parts.every((part) => text.includes(part));
    });
  // "Ann Lee" should not also find Lee Hannah.
  const inOrder = having([words.join(" ")]);
  return { chosen: inOrder.length > 0 ? inOrder : having(words), isExact: false };
}

/** @param {string} text */
function plain(text) {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, "")
    .replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter);
}

module.exports = { loadMembers, matching };

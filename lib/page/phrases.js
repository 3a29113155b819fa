"use strict";
// A value, a field or a list's element as it reads within a sentence.
const { CUT, IDENTITY, INDEX, MASK, isRecord, keysOf, own } = require("./changes.js");
const { joined, markup, text } = require("./html.js");
const { HOLDS_ID, PSEUDONYM } = require("./ids.js");
const { mention, some, tagged } = require("./parties.js");
const { isTechnical, looksLikeId, wordsIn } = require("./prose.js");
const { clock, longDate } = require("./time.js");
const { ABOUT_PEOPLE, USUAL_NAMES } = require("./vocabulary.js");
const { fieldName, ordinal, term } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */
/** @typedef {import("./changes.js").Step} Step */
/** @typedef {import("./parties.js").View & { kind: import("./vocabulary.js").Kind }} Scope */

/** The log's stand-ins, and what they mean to a reader. */
const STAND_INS = new Map([
  [MASK, "hidden"],
  [CUT, "too large to record"],
  ["[binary]", "binary data"],
  ["[unreadable]", "could not be read"],
  ["[Circular]", "refers to itself"],
]);
const OWN_ID = /^(_?id|uuid)$/;
const DATE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;
const MAX_INLINE = 48;
const MAX_QUOTED = 90;

/**
 * @param {unknown} value
 * @param {string[]} keys The way to it.
 * @param {Scope} scope
 * @returns {Html | undefined} Nothing if it is hidden, long or technical.
 */
function phrase(value, keys, scope) {
  const field = scope.kind.field(keys);
  if (Array.isArray(value)) {
    const items = value.slice(0, 4).map((item) => phrase(item, keys, scope));
    if (items.length === 0 || items.includes(undefined)) return undefined;
    return listed(value.length > 4 ? [...items.slice(0, 3), `${value.length - 3} more`] : items);
  }
  if (field?.text) return quoted(value, scope);
  if (typeof value !== "boolean" && !isReadable(value)) return undefined;
  const written = String(value);
  const type = typeof value !== "boolean" && referredType(written, keys, scope.kind);
  if (type) return mention(written, type, scope, { isBrief: type === "user" });
  const plain = typeof value === "boolean" ? (value ? "yes" : "no") : wordsIn(written);
  const words = own(field?.values, written) ?? dateIn(written, scope.timeZone) ?? plain;
  const isFit = words !== "" && words.length <= MAX_INLINE && !isTechnical(words) && !words.includes(MASK);
  return isFit ? markup`<span class="value">${text(words)}</span>` : undefined;
}

/**
 * @param {unknown} value What a user wrote, perhaps in several languages.
 * @param {Scope} scope
 */
function quoted(value, scope) {
  const words = textIn(value, scope);
  return words && !isTechnical(words) ? markup`“${text(words, MAX_QUOTED)}”` : undefined;
}

/**
 * @param {unknown} value
 * @param {Scope} scope
 */
function textIn(value, { words }, isText = true) {
  const versions = isRecord(value) ? [own(value, "default"), ...Object.values(value)] : [value];
  const found = versions.find((it) => typeof it === "string" && isReadable(it));
  if (found === undefined) return undefined;
  return words.mentions.reduce((all, it) => all.replace(it.pattern, () => it.shown), wordsIn(found, isText));
}

/**
 * @param {string} value
 * @param {string[]} keys
 * @param {Scope["kind"]} kind
 * @returns {string | undefined} The type of thing that the value is the id of, if it is one.
 */
function referredType(value, keys, kind) {
  const key = keys.at(-1) ?? "";
  if (PSEUDONYM.test(value)) return "user";
  const given = kind.field(keys)?.refersTo;
  if (given || !HOLDS_ID.test(key)) return given;
  return /Bys?$/.test(key) ? "user" : key.replace(/(Id|_id)s?$/, "");
}

/**
 * @param {string} value
 * @param {string | undefined} timeZone
 */
function dateIn(value, timeZone, withSeconds = false) {
  if (!DATE.test(value) || Number.isNaN(Date.parse(value))) return undefined;
  // A parser takes 30 February for a day in March.
  if (!new Date(value.slice(0, 10)).toJSON()?.startsWith(value.slice(0, 10))) return undefined;
  if (!value.includes("T")) return longDate(value, "UTC");
  return `${longDate(value, timeZone ?? "UTC")}, ${clock(value, timeZone ?? "UTC", withSeconds)}`;
}

/**
 * What to call a list's element: the app's name for it, a name of its own, or failing those its place.
 * @param {unknown} element
 * @param {Step[]} path To the list.
 * @param {number | undefined} index
 * @param {Scope} scope
 * @param {boolean} isInTrail Whether what it is in has just been said.
 * @returns {Html}
 */
function elementName(element, path, index, scope, isInTrail = false) {
  const keys = keysOf(path);
  const noun = scope.kind.field(keys)?.item;
  const members = isRecord(element) ? Object.entries(element) : [];
  const ids = members.filter(([key, value]) => IDENTITY.test(key) && isReadable(value));
  const isAlone = members.filter(([key]) => IDENTITY.test(key)).length === 1;
  const [key, found] = ids.find(([key]) => OWN_ID.test(key)) ?? (isAlone ? ids[0] : undefined) ?? [];
  const id = String(found);
  const isMember = key && OWN_ID.test(key) && /(member|user)s$/i.test(keys.at(-1) ?? "");
  const type = key && (isMember ? "user" : referredType(id, [...keys, key], scope.kind));
  // A member is its `userId`, but a question is not its `surveyId`.
  if (type && (ABOUT_PEOPLE.test(type) || scope.kind.field([...keys, key])?.refersTo))
    return mention(id, type, scope, { isBrief: ABOUT_PEOPLE.test(type) });

  const ownName = USUAL_NAMES.map((name) => textIn(own(element, name), scope, noun !== undefined)).find(
    (name) => name && !(noun ? isTechnical(name) : looksLikeId(name)),
  );
  const name = (key && !type && scope.names.today(id, key)) || ownName;
  if (name && noun) return markup`the ${noun} “${text(name, MAX_QUOTED)}”`;
  if (name) return markup`<b>${text(name, 60)}</b>`;
  if (noun && !isRecord(element)) return markup`the ${noun} ${phrase(element, keys, scope)}`;
  if (type && !noun) return markup`an item for ${mention(id, type, scope, { isBrief: true })}`;
  if (index === undefined) return key && !noun ? tagged(some("item"), id) : some(noun ?? "item");
  // A place means little without the place of what it is in.
  const parent = noun && !isInTrail && parentOf(path, scope);
  return markup`the ${ordinal(index)} ${noun ?? "item"}${parent && markup` of ${parent}`}`;
}

/**
 * The innermost element on a path.
 * @param {Step[]} path
 * @param {Scope} scope
 */
function parentOf(path, scope) {
  const at = path.findLastIndex((step) => "index" in step);
  const step = path[at];
  return step && "index" in step
    ? elementName(step.identity, path.slice(0, at), step.index, scope)
    : undefined;
}

/**
 * The keys of a path from `start` on, as they read after "the".
 * @param {Step[]} path
 * @param {number} start
 * @param {Scope} scope
 */
function fieldLabel(path, start, scope, spell = fieldName) {
  const label = scope.kind.field(keysOf(path))?.label;
  if (label) return markup`${label}`;
  const labels = path.slice(start, start + 6).map((step, at) => {
    const keys = keysOf(path.slice(0, start + at + 1));
    if ("index" in step) return elementName(step.identity, path.slice(0, start + at), step.index, scope);
    if (INDEX.test(step.key)) return `[${step.key}]`;
    if (looksLikeId(step.key)) return tagged(markup`entry`, step.key);
    const words = scope.kind.field(keys)?.label ?? spell(step.key.replace(/(?<=.)(Id|_id)(s?)$/, "$2"));
    return text(words || term('""'), 40);
  });
  return joined(labels, " › ");
}

/** @param {import("./html.js").Piece[]} items */
function listed(items) {
  return markup`${items.length > 1 && markup`${joined(items.slice(0, -1), ", ")} and `}${items.at(-1)}`;
}

/**
 * Whether a value is text or a number that the entry really holds.
 * @param {unknown} value
 */
function isReadable(value) {
  return (
    typeof value === "number" || (typeof value === "string" && value.trim() !== "" && !STAND_INS.has(value))
  );
}

module.exports = {
  STAND_INS,
  dateIn,
  elementName,
  fieldLabel,
  listed,
  parentOf,
  phrase,
  referredType,
};

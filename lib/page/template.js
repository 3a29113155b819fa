"use strict";
// Fills the placeholders in a vocabulary's wording. Wording that the entry cannot fill is not used.
const { CUT, isRecord, keysOf, own } = require("./changes.js");
const { markup, text } = require("./html.js");
const { historyOf, knownValue, linked, mention, personOf, targetOf } = require("./parties.js");
const { elementName, parentOf, phrase } = require("./phrases.js");
const { counted, ordinal } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */
/**
 * All that a placeholder may draw on.
 * @typedef {import("./phrases.js").Scope & {
 *   reading: import("./reading.js").Reading,
 *   change?: import("./reading.js").Change | undefined,
 *   idParts?: Record<string, string> | undefined,
 *   isRepeat?: boolean,
 *   isCalling?: boolean,
 * }} Scope `isRepeat`: the sentence has already said what the target is. `isCalling`: this is the kind's `called`.
 */

/** @type {Record<string, (scope: Scope) => Html | false | undefined>} */
const PLACEHOLDERS = {
  target: (scope) => target(scope, false),
  name: (scope) => (isOwn(scope) ? markup`themselves` : target(scope, true)),
  whose: (scope) => (isOwn(scope) ? markup`their` : markup`${targetOf(scope.reading, scope, true)}’s`),
  newName(scope) {
    const { kind, changes, targetId } = scope.reading;
    const [name, today] = [
      kind.spell(kind.nameIn(changes)),
      targetId && scope.names.today(targetId, kind.type),
    ];
    const later = today && today !== name && markup` (now ${text(today)})`;
    return name !== undefined && markup`${linked(text(name), historyOf(scope.reading), scope)}${later}`;
  },
  old: ({ change, ...scope }) => change && phrase(change.before, keysOf(change.path), scope),
  new: ({ change, ...scope }) => change && phrase(change.after, keysOf(change.path), scope),
  item({ change, ...scope }) {
    if (!change || change.kind === "value") return change && parentOf(change.path, scope);
    return elementName(change.after, change.path, undefined, scope);
  },
  parent: ({ change, ...scope }) => change && parentOf(change.path, scope),
  from: ({ change }) => Number.isInteger(change?.after?.from) && markup`${ordinal(change?.after.from)}`,
  to: ({ change }) => change?.index !== undefined && markup`${ordinal(change.index)}`,
  language: ({ change }) => change?.language !== undefined && text(change.language, 12),
  key({ change, ...scope }) {
    const [key, type] = [keysOf(change?.path ?? []).at(-1), change?.field?.keyRefersTo];
    return key !== undefined && type !== undefined && mention(key, type, scope);
  },
};

/**
 * @param {import("./words-types.js").AuditTemplate | undefined} template
 * @param {Scope} scope
 * @returns {Html | undefined}
 */
function fill(template, scope) {
  for (const wording of typeof template === "string" ? [template] : (template ?? [])) {
    const pieces = [];
    for (const [at, part] of (scope.isRepeat ? shortened(wording, scope) : wording)
      .split(/(\[[^\]]*\]|\{[^{}]*\})/)
      .entries()) {
      if (at % 2 === 0) pieces.push(part);
      else if (part[0] === "[") pieces.push(fill(part.slice(1, -1), scope) ?? "");
      else pieces.push(placeholder(part.slice(1, -1), scope) || undefined);
      if (pieces.at(-1) === undefined) break;
    }
    if (pieces.at(-1) !== undefined) return markup`${pieces}`;
  }
  return undefined;
}

/**
 * Wording for a later clause, where "the PIN of it" is "its PIN", and a last "in it" goes without saying.
 * @param {string} wording
 * @param {Scope} scope
 */
function shortened(wording, { kind }) {
  const its = kind.isPerson ? "their" : "its";
  return wording
    .replace(/\bthe ([\w -]+) of \{target\}/, `${its} $1`)
    .replace("{whose}", its)
    .replace(/ in \{target\}$/, "");
}

/**
 * @param {string} name Such as `target`, `changes.role`, or `changes.rows|row|rows` for a count.
 * @param {Scope} scope
 */
function placeholder(name, scope) {
  if (Object.hasOwn(PLACEHOLDERS, name)) return PLACEHOLDERS[name](scope);
  const [path, one, many] = name.split("|");
  const [root, ...keys] = path.split(".");
  const value = valueAt(path, scope);
  if (one === undefined) {
    const base = root === "item" ? keysOf(scope.change?.path ?? []) : [];
    return phrase(value, [...base, ...keys.filter((key) => !/^\d+$/.test(key))], scope);
  }
  // A list that was cut is longer than it looks.
  const isWhole = Array.isArray(value) && !scope.reading.entry.truncated && !value.includes(CUT);
  const count = isWhole ? value.length : value;
  return typeof count === "number" && markup`${counted(count, one, many)}`;
}

/**
 * @param {string} path Into the entry. A key after a list is read from each of its elements.
 * @param {Scope} scope
 */
function valueAt(path, scope) {
  const { reading, change, idParts } = scope;
  const [root, ...keys] = path.split(".");
  if (root === "known") return own(idParts, keys[0]) ?? knownValue(reading, keys[0], scope);
  const { entry, changes, previous } = reading;
  const roots = { changes, previous, context: entry.actor.context, item: change?.after };
  /** @type {(value: any, key: string) => unknown} */
  const step = (value, key) => {
    if (!Array.isArray(value)) return own(value, key);
    return /^\d+$/.test(key) ? value[Number(key)] : value.map((item) => isRecord(item) && own(item, key));
  };
  return keys.reduce(step, root in roots ? own(roots, root) : own(entry, root));
}

/**
 * @param {Scope} scope
 * @param {boolean} isBrief
 * @returns {Html}
 */
function target(scope, isBrief) {
  const { reading, kind, isRepeat, isCalling } = scope;
  if (isRepeat) return markup`${kind.isPerson && isBrief ? "them" : "it"}`;
  const isKnown = reading.targetId !== undefined || reading.changes !== undefined;
  const called = !isBrief && !isCalling && isKnown && fill(kind.words.called, { ...scope, isCalling: true });
  return called || targetOf(reading, scope, isBrief);
}

/**
 * Whether the target is the actor's own account, or stands for the actor.
 * @param {Scope} scope
 */
function isOwn(scope) {
  const { actor } = scope.reading.entry;
  return actor.type === "user" && personOf(scope.reading, scope) === actor.id;
}

module.exports = { fill, isOwn, target, valueAt };

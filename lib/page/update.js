"use strict";
// Says what an update changed, as far as the entry proves it.
const { isByPosition, keysOf, own, topKey } = require("./changes.js");
const { joined, markup, text } = require("./html.js");
const { nounOf } = require("./parties.js");
const { elementName, fieldLabel, listed, parentOf, phrase } = require("./phrases.js");
const { fill, isOwn, target } = require("./template.js");
const { counted, ordinal, term } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */
/** @typedef {import("./reading.js").Change} Change */
/** @typedef {import("./template.js").Scope} Scope */

/** The most changes that get a clause of their own. Nobody reads a longer sentence to its end. */
const MAX_CLAUSES = 4;

/**
 * @param {Scope} scope
 * @returns {Html | undefined} What follows the actor, if there is more to say than "updated".
 */
function updated(scope) {
  const { diff, previous } = scope.reading;
  if (diff.isSame)
    return fill(`saved {target} with ${diff.isReformatted ? "its wording unchanged" : "no changes"}`, scope);

  const { clauses, rest } = chosen(scope);
  if (clauses.length === 0) {
    const words = diff.isComplete && rest.length > 0 && plainly(rest, scope);
    if (!words) return undefined;
    clauses.push(words);
  } else if (!diff.isComplete) {
    clauses.push(markup`may have changed more`);
  } else if (rest.length > 0) {
    // "Added three questions, and changed its questions" would sound like the same thing twice.
    const told = new Set(diff.changes.filter((change) => !rest.includes(change)).map(topKey));
    const elsewhere = rest.filter((change) => !told.has(topKey(change)));
    const fields = elsewhere.length > 0 && fieldList(elsewhere, scope);
    if (fields) clauses.push(markup`changed ${scope.kind.isPerson ? "their" : "its"} ${fields}`);
    const more = rest.length - (fields ? elsewhere.length : 0);
    if (more > 0) clauses.push(markup`made ${counted(more, "other change", "other changes")}`);
  }
  // With no old values at all, the fields beside a list may have changed too.
  if (previous === undefined && diff.values.length > 0) clauses.push(markup`saved other values`);
  return clauses.length > 1
    ? markup`${joined(clauses.slice(0, -1), ", ")}, and ${clauses.at(-1)}`
    : clauses[0];
}

/**
 * The changes that get a clause each, and the rest. Each kind of change to a field has its turn before any has a second,
 * so that a few edits to one list cannot crowd out another change.
 * @param {Scope} scope
 */
function chosen(scope) {
  const rank = (/** @type {Change} */ change) =>
    change.field?.rank ?? Number.MAX_SAFE_INTEGER - Number(isRenaming(change, scope));
  const changes = paired(scope.reading.diff.changes, scope).toSorted((a, b) => rank(a) - rank(b));
  const firsts = changes.filter(
    (change) => change === changes.find(({ field, kind }) => field === change.field && kind === change.kind),
  );
  /** @type {Map<string, Change>} */
  const told = new Map();
  const covered = new Set();
  for (const change of new Set([...firsts, ...changes])) {
    const words = told.size < MAX_CLAUSES && worded({ ...scope, change })?.source;
    if (!words) continue;
    // One reordering is several moves, but two questions that were added are two changes even if they read alike.
    if (!told.has(words)) told.set(words, change);
    else if (change.kind !== "moved") continue;
    covered.add(change);
  }
  const clauses = changes
    .filter((change) => [...told.values()].includes(change))
    .flatMap((change, at) => worded({ ...scope, change, isRepeat: at > 0 }) ?? []);
  return { clauses, rest: changes.filter((change) => !covered.has(change)) };
}

/**
 * @param {Change} change
 * @param {Scope} scope
 */
function isRenaming(change, { kind }) {
  return change.path.length === 1 && topKey(change) === kind.words.name?.[0];
}

/**
 * An element that was both removed and added was moved to another list, if it has an id. If it has none, that is how
 * a diff shows that it was edited.
 * @param {Change[]} changes
 * @param {Scope} scope
 * @returns {Change[]}
 */
function paired(changes, scope) {
  const items = changes.filter(({ kind, field }) => field?.added && /added|removed/.test(kind));
  const identities = new Map(
    items.map((change) => [
      change,
      own(change.after, "id") ?? fill(change.field?.added, { ...scope, change })?.source,
    ]),
  );
  return changes.flatMap((change) => {
    const { kind, field, path, after } = change;
    const identity = identities.get(change);
    const isOther = (/** @type {Change} */ it) =>
      it.field === field && it.kind !== kind && identities.get(it) === identity;
    if (identity === undefined || !items.some(isOther)) return change;
    if (kind === "removed") return [];
    return own(after, "id")
      ? { ...change, kind: "moved" }
      : { kind: "value", path, field, after, isInside: true };
  });
}

/**
 * A change in the vocabulary's own words for its field, if it has any.
 * @param {Scope & { change: Change }} scope
 */
function worded(scope) {
  const { change, kind, isRepeat } = scope;
  const { field, before, after, path } = change;
  if (change.kind === "moved" && field?.swapped && isSwap(change, scope.reading.diff.changes)) {
    const [from, index] = [after.from, change.index].toSorted((a, b) => a - b);
    return fill(field.swapped, { ...scope, change: { ...change, index, after: { from } } });
  }
  if (change.kind !== "value") return fill(field?.[change.kind], scope);
  if (change.isInside) return fill(field?.changed, scope);
  if (before === undefined) return undefined;
  if (isRenaming(change, scope) && !field?.changed) {
    const old = kind.spell(before);
    const what = isRepeat ? "it from" : markup`the ${nounOf(kind.type, scope)}`;
    const name = old && fill("{newName}", scope);
    if (name) return markup`renamed ${what} <b>${text(old)}</b> to ${name}`;
  }
  if (!field) return undefined;
  if (field.switch && (after === true || before === true)) {
    const where = parentOf(path, scope);
    const place = markup`${where && markup`${where} in `}${target(scope, false)}`;
    return markup`switched ${after === true ? "on" : "off"} ${field.switch} for ${place}`;
  }
  const isBlank = (/** @type {unknown} */ value) => value === null || value === "";
  const [from, to] = [before, after].map((value) => (Object(value) === value ? "" : String(value)));
  // Two values that were cut or masked may read the same, and "from A to A" would puzzle.
  const [old, now] = [before, after].map((value) => phrase(value, keysOf(path), scope)?.source);
  const shown = old === now ? { ...scope, change: { ...change, before: undefined } } : scope;
  const general = isBlank(after) ? field.cleared : isBlank(before) ? field.set : field.changed;
  return (
    fill(own(own(field.from, from), to), shown) ?? fill(own(field.to, to), shown) ?? fill(general, shown)
  );
}

/**
 * @param {Change} move
 * @param {Change[]} changes
 */
function isSwap({ path, index = 0, after }, changes) {
  // Edits to one list share their path.
  return (
    [index - 1, index + 1].includes(after?.from) && changes.filter((it) => it.path === path).length === 1
  );
}

/**
 * Changes to fields that have no wording of their own.
 * @param {Change[]} changes
 * @param {Scope} scope
 */
function plainly(changes, scope) {
  const [first, second] = changes;
  const exact = changes.length <= 2 && !isByPosition(first.path) && oneChange(first, scope);
  if (exact && !second) return exact;
  // Edits to one list share their path.
  if (exact && first.kind === "removed" && second.kind === "added" && first.path === second.path)
    return markup`${exact}, and added ${elementName(second.after, second.path, undefined, scope)}`;
  const fields = fieldList(changes, scope);
  return fields && markup`changed ${ownedBy(fields, undefined, scope)}`;
}

/**
 * @param {Change[]} changes
 * @param {Scope} scope
 */
function fieldList(changes, scope) {
  const keys = [...new Set(changes.map((change) => topKey(change) ?? ""))];
  if (keys.some((key) => /^\d*$/.test(key))) return undefined;
  const named = keys.slice(0, keys.length > 4 ? 3 : 4).map((key) => fieldLabel([{ key }], 0, scope));
  return listed(keys.length > 4 ? [...named, `${keys.length - 3} other details`] : named);
}

/**
 * @param {Change} change
 * @param {Scope} scope
 */
function oneChange({ kind, path, index, before, after, isInside }, scope) {
  // The keys after the innermost list element are the field, and that element is its owner.
  const start = path.findLastIndex((step) => "index" in step) + 1;
  if (start === path.length) return undefined;
  const field = ownedBy(fieldLabel(path, start, scope), parentOf(path, scope), scope);
  if (isInside) return markup`changed ${field}`;

  if (kind !== "value") {
    const element = elementName(after, path, undefined, scope);
    if (kind === "added") return markup`added ${element} to ${field}`;
    if (kind === "removed") return markup`removed ${element} from ${field}`;
    const from = Number.isInteger(after?.from) && ` from ${ordinal(after.from)}`;
    return markup`moved ${element}${from} to ${ordinal(index ?? 0)} in ${field}`;
  }
  const [from, to] = [before, after].map((value) =>
    Array.isArray(value) && !scope.kind.isDescribed ? undefined : phrase(value, keysOf(path), scope),
  );
  // `null` is also how an absent key is written, so it takes a value before it to prove that one was cleared.
  if (after === null && before !== undefined) return markup`cleared ${field}`;
  if (before === null) return markup`set ${field}${to && markup` to ${to}`}`;
  if (!to || from?.source === to.source) return markup`changed ${field}`;
  return markup`changed ${field}${from && markup` from ${from}`} to ${to}`;
}

/**
 * @param {Html} field
 * @param {Html | undefined} element That has the field, if the target itself does not.
 * @param {Scope} scope
 */
function ownedBy(field, element, scope) {
  const { isDescribed, isPerson, words } = scope.kind;
  if (isDescribed && !element && !words.called && isOwn(scope)) return markup`their ${field}`;
  const owner = target(scope, !words.called && (!isDescribed || isPerson));
  return markup`the ${field} of ${element && markup`${element} in `}${owner}`;
}

/**
 * The few values of an update that may be a diff or a whole object, given without saying that they changed.
 * @param {Scope} scope
 */
function gist(scope) {
  const { values, isDiff } = scope.reading.diff;
  if (isDiff || values.length === 0 || values.length > 3) return undefined;
  const parts = values.map(({ path, after }) => {
    const isPlain = path.length > 0 && !isByPosition(path) && Object(after) !== after;
    const value = isPlain && phrase(after, keysOf(path), scope);
    return value && markup`${fieldLabel(path, 0, scope, term)}: ${value}`;
  });
  return parts.every(Boolean) ? markup` <span class="gist">(${joined(parts, ", ")})</span>` : undefined;
}

module.exports = { gist, updated };

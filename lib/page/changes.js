"use strict";
// Reads an entry's `changes` and `previous` into a flat list of edits.
//
// `changes` may be a diff, a whole new object, a whole old one, or whatever the app gave, and the entry does not
// say which. Only `previous`, or a list's groups (removed, added, moved, changed), shows that it is a diff.

/**
 * One step of the way to a value: a key, or an element of a list with its identity, if it has one.
 * @typedef {{ key: string } | { index: number, identity: Record<string, unknown> }} Step
 */

/**
 * @typedef {object} Edit
 * @property {"value" | "removed" | "added" | "moved"} kind
 * @property {Step[]} path To the value, or to the list.
 * @property {any} after The value, or the element.
 * @property {any} [before] `undefined` if the entry does not have it.
 * @property {number} [index] The element's place: the old one if it was removed, and else the new.
 */

const MASK = "********";
const CUT = "[truncated]";
const GROUPS = /** @type {const} */ (["removed", "added", "moved", "changed"]);
const IDENTITY = /^(id|uuid)$|Id$|_id$/;
const INDEX = /^(0|[1-9]\d{0,8})$/;
/** The most edits that are read from one entry. More would slow the page. */
const MAX_EDITS = 500;

/**
 * A key at the top is `unproven` if nothing shows that it changed: under `partial`, one that only the new object has
 * is in `changes` and not in `previous`.
 * @param {any} changes
 * @param {any} previous
 * @returns {{ proven: Edit[], unproven: Edit[], hasMore: boolean }}
 */
function readChanges(changes, previous) {
  /** @type {Edit[]} */
  const edits = [];
  if (changes !== undefined) {
    for (const edit of walk([], changes, previous)) if (edits.push(edit) > MAX_EDITS) break;
  }
  const hasMore = edits.splice(MAX_EDITS).length > 0;
  const inGroups = edits.filter(({ kind, path }) => kind !== "value" || path.some((step) => "index" in step));
  const lists = new Set(inGroups.map(topKey));
  /** @param {Edit} edit */
  const isProven = (edit) => {
    const key = topKey(edit);
    return previous === undefined ? lists.has(key) : key === undefined || own(previous, key) !== undefined;
  };
  return { proven: edits.filter(isProven), unproven: edits.filter((edit) => !isProven(edit)), hasMore };
}

/** @param {Pick<Edit, "path">} edit */
function topKey({ path: [step] }) {
  return step && "key" in step ? step.key : undefined;
}

/** @param {Step[]} path */
function keysOf(path) {
  return path.flatMap((step) => ("key" in step ? step.key : []));
}

/**
 * @param {Step[]} path
 * @param {any} after
 * @param {any} before
 * @returns {Generator<Edit>}
 */
function* walk(path, after, before) {
  const keys = isRecord(after) && (before === undefined || isRecord(before)) ? Object.keys(after) : [];
  if (keys.length === 0) return yield { kind: "value", path, after, before };
  if (isList(after, before)) return yield* walkList(path, after, before);
  for (const key of keys) yield* walk([...path, { key }], after[key], own(before, key));
}

/**
 * @param {Step[]} path
 * @param {any} list
 * @param {any} reverse The same list in `previous`.
 * @returns {Generator<Edit>}
 */
function* walkList(path, list, reverse) {
  if (CUT in list) yield { kind: "value", path, after: CUT };
  for (const kind of GROUPS) {
    for (const [key, element] of Object.entries(list[kind] === CUT ? { [CUT]: CUT } : (list[kind] ?? {}))) {
      const index = Number(key);
      if (!INDEX.test(key)) yield { kind: "value", path, after: CUT };
      else if (kind !== "changed") yield { kind, path, index, after: element };
      else yield* walkElement(path, index, element, own(reverse?.changed, String(oldIndex(list, index))));
    }
  }
}

/**
 * @param {Step[]} path
 * @param {number} index
 * @param {any} after
 * @param {any} before
 */
function walkElement(path, index, after, before) {
  const [first, ...rest] = isRecord(after) ? Object.entries(after) : [];
  // JavaScript puts keys that are numbers first, whatever their order on the line.
  const [key, id] = [first, ...rest].find((member) => member && !INDEX.test(member[0])) ?? [];
  const isNamed = key !== undefined && rest.length > 0 && IDENTITY.test(key);
  if (!isNamed || (before !== undefined && own(before, key) !== id)) {
    return walk([...path, { index, identity: {} }], after, before);
  }
  const { [key]: _, ...diff } = after;
  return walk([...path, { index, identity: { [key]: id } }], diff, before);
}

/**
 * Where an element was before, which is its key in `previous`. Its identity cannot tell, as that may be masked.
 * Elements that were not removed, added or moved keep their order.
 * @param {any} list
 * @param {number} index
 * @returns {number | undefined}
 */
function oldIndex(list, index) {
  const { removed = {}, added = {}, moved = {} } = list;
  if (CUT in list || [removed, added, moved].includes(CUT)) return undefined;
  const left = [...Object.keys(removed).map(Number), ...Object.values(moved).map((element) => element?.from)];
  const came = [...Object.keys(added), ...Object.keys(moved)].map(Number);
  if (![...left, ...came].every(Number.isInteger)) return undefined;
  if (moved[index]) return moved[index].from;
  const rank = index - came.filter((at) => at < index).length;
  return left.toSorted((a, b) => a - b).reduce((old, at) => (at <= old ? old + 1 : old), rank);
}

/**
 * An app's own object may have a member called `added`, so the whole shape must fit, and `previous` with it.
 * @param {any} after
 * @param {any} before
 */
function isList(after, before) {
  /** @param {any} group */
  const isGroup = (group) => {
    const keys = isRecord(group) ? Object.keys(group) : [];
    return keys.length > 0 && keys.every((key) => INDEX.test(key) || key.startsWith(CUT));
  };
  /** @param {any} value */
  const hasShape = (value) =>
    GROUPS.some((name) => isGroup(value[name])) &&
    Object.entries(value).every(
      ([name, group]) =>
        name === CUT || (GROUPS.some((it) => it === name) && (group === CUT || isGroup(group))),
    );
  if (!hasShape(after)) return false;
  if (before === undefined || CUT in after || CUT in before) return true;
  /** @type {(name: string, opposite: string) => boolean} */
  const mirrors = (name, opposite) => name in after === opposite in before;
  return hasShape(before) && mirrors("added", "removed") && mirrors("removed", "added");
}

/**
 * Whether a path goes through a list that is given by position. Older entries did that even when the elements had
 * shifted, so such an edit may compare two different elements.
 * @param {Step[]} path
 */
function isByPosition(path) {
  return path.some((step) => "key" in step && INDEX.test(step.key));
}

/**
 * @param {any} value
 * @param {string} key
 */
function own(value, key) {
  return isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

/**
 * @param {unknown} value
 * @returns {value is Record<string, any>}
 */
function isRecord(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

module.exports = { CUT, IDENTITY, INDEX, MASK, isByPosition, isRecord, keysOf, own, readChanges, topKey };

"use strict";
// Reads an entry by a vocabulary: which action and target it means, and which of its differences are changes.
const { CUT, isRecord, keysOf, own, readChanges, topKey } = require("./changes.js");
const { looksLikeId, wordsIn } = require("./prose.js");

/** @typedef {import("../../index.js").AuditEntry} Entry */
/** @typedef {import("./vocabulary.js").Kind} Kind */
/**
 * An edit as a sentence tells it. `isInside` means that it stands for changes somewhere within the field.
 * @typedef {import("./changes.js").Edit & { field?: import("./vocabulary.js").Field, isInside?: boolean, language?: string }} Change
 */

/** These move with every save, and are not what the save was about. */
const BOOKKEEPING = /^(updated|modified)_?(at|on)$/i;
/** These never change, so a difference shows that the two objects were different views. */
const FIXED = /^(id|created_?at)$/i;

class Reading {
  /**
   * @param {Entry} entry
   * @param {import("./vocabulary.js").Vocabulary} words
   */
  constructor(entry, words) {
    this.entry = entry;
    this.kind = words.kind(entry.target.type);
    this.action = words.action(entry.action, entry.target.type);
    this.hasFailed = entry.status !== "success" || this.action?.hasFailed === true;
    const { wrapper, idInUrl, id } = this.kind.words;
    const inside = (/** @type {unknown} */ value) =>
      wrapper && isRecord(own(value, wrapper)) ? own(value, wrapper) : value;
    this.changes = inside(entry.changes);
    this.previous = inside(entry.previous);
    const given = entry.target.id === "unknown" ? undefined : entry.target.id;
    this.targetId = given ?? (idInUrl && segmentAfter(idInUrl, entry.apiUrl));
    this.idParts = id ? this.partsOfId(id) : {};
    /** Whether `changes` is the thing itself. */
    this.isWhole = this.previous === undefined && /^(created|deleted)$/.test(this.action?.key ?? "");
  }

  /** @type {ReturnType<typeof weigh> | undefined} */
  #diff;

  get diff() {
    return (this.#diff ??= weigh(this));
  }

  /** Whether the entry proves that a save changed nothing. */
  get isEmptySave() {
    return this.action?.key === "updated" && !this.hasFailed && this.diff.isSame && !this.diff.isReformatted;
  }

  /** The name that the entry gives its target. */
  get ownName() {
    const { kind, changes, previous, action } = this;
    if (kind.isPerson) return undefined;
    // After another action, such as adding a member, the object may be something other than the target.
    const isItself =
      !this.hasFailed && /^(created|deleted|updated|archived|restored)$/.test(action?.key ?? "");
    const inObjects = isItself ? (kind.nameIn(changes) ?? kind.nameIn(previous)) : undefined;
    return kind.spell(this.entry.target.name) ?? kind.spell(inObjects);
  }

  /**
   * @param {string} pattern Such as `{userId}-{organizationId}`.
   * @returns {Record<string, string>}
   */
  partsOfId(pattern) {
    const fields = Array.from(pattern.matchAll(/\{(\w+)\}/g), ([, field]) => field);
    const separator = pattern.split(/[{}]/)[2];
    const id = this.targetId ?? "";
    // The parts may have the separator in them too, as UUIDs do.
    const ending = separator + this.entry.organizationId;
    if (fields.length === 2 && fields[1] === "organizationId" && id.endsWith(ending))
      return { [fields[0]]: id.slice(0, -ending.length) };
    const pieces = id.split(separator);
    const size = pieces.length / fields.length;
    if (!Number.isInteger(size)) return {};
    return Object.fromEntries(
      fields.map((field, at) => [field, pieces.slice(at * size, (at + 1) * size).join(separator)]),
    );
  }
}

/**
 * Sorts an entry's differences. `edits` are true changes, for Details, and `others` were only recorded. `changes`
 * are those that a sentence should tell.
 * @param {Reading} reading
 */
function weigh({ entry, kind, action, changes, previous, isWhole }) {
  const { proven, unproven, hasMore } = readChanges(isWhole ? undefined : changes, previous);
  /** @param {Change} edit */
  const isIgnored = ({ path, kind: what }) =>
    (what === "moved" && kind.field(keysOf(path))?.unordered) ||
    keysOf(path).some((_, at, keys) => kind.field(keys.slice(0, at + 1))?.ignore);
  /** @param {Change} edit */
  const isArtefact = (edit) => isIgnored(edit) || action?.changes?.includes(topKey(edit) ?? "") === false;
  // An absent key is written as `null` too, so one that came or went with no value is `null` on both sides.
  const differing = proven.filter(({ before, after }) => before !== null || after !== null);
  const edits = differing.filter((edit) => !isArtefact(edit));
  const others = [...differing.filter(isArtefact), ...unproven];

  const real = edits.filter((edit) => !isBookkeeping(edit)).flatMap((edit) => opened(edit, kind));
  const isOtherView = (/** @type {Change} */ { path, before, after }) =>
    path.length === 1 && FIXED.test(keysOf(path)[0]) && (before === null || after === null);
  const worded = real.filter((edit) => !isOtherView(edit) && !isReformatting(edit));
  const major = worded.filter((edit) => !isBlankToBlank(edit, kind));
  // What was cut or could not be read counts as changed, though it may not have.
  const isUnread = (/** @type {Change} */ { before, after }) =>
    [before, after].some((value) => value === CUT || value === "[unreadable]");
  const told = major.length > 0 || kind.isDescribed ? major : worded;
  const isComplete = !hasMore && !entry.truncated && !told.some(isUnread);
  const isAllKnown = isComplete && unproven.every(isIgnored) && !real.some(isOtherView);
  const all = gathered(
    told.filter((edit) => !isUnread(edit)),
    kind,
  );
  return {
    edits: edits.toSorted((a, b) => Number(isBookkeeping(a)) - Number(isBookkeeping(b))),
    others,
    hasMore,
    isComplete,
    isDiff: proven.length > 0,
    /** Values with nothing to compare them with. */
    values: unproven.filter((edit) => !isBookkeeping(edit) && !isIgnored(edit)),
    changes: all.every(isMinor) ? all : all.filter((change) => !isMinor(change)),
    isSame: proven.length > 0 && told.length === 0 && isAllKnown,
    isReformatted: real.some(isReformatting),
  };
}

/**
 * Splits a value that came or went whole into its fields, where those have words of their own.
 * @param {Change} edit
 * @param {Kind} kind
 * @returns {Change[]}
 */
function opened(edit, kind) {
  const { path, before, after } = edit;
  const keys = keysOf(path);
  const whole = before === null ? after : after === null ? before : undefined;
  if (edit.kind !== "value" || !isRecord(whole) || !kind.hasFieldsInside(keys)) return [edit];
  return Object.keys(whole).flatMap((key) => {
    const [old, now] = [own(before, key) ?? null, own(after, key) ?? null];
    return opened({ kind: "value", path: [...path, { key }], before: old, after: now }, kind);
  });
}

/**
 * Makes one change of all the edits inside a field that is told whole.
 * @param {Change[]} edits
 * @param {Kind} kind
 */
function gathered(edits, kind) {
  /** @type {Map<unknown, Change>} */
  const changes = new Map();
  for (const edit of edits) {
    const { length, field } = fieldOf(edit.path, kind);
    const path = edit.path.slice(0, length);
    if (length === edit.path.length && (edit.kind === "value" || !field?.whole)) {
      for (const change of itemsOf({ ...edit, field })) changes.set(change, change);
      continue;
    }
    // A text in several languages is told in the first of them that changed.
    const language = keysOf(edit.path.slice(length)).find((key) => key !== "default");
    const inside = field?.text ? { ...edit, language } : { kind: "value", after: undefined, isInside: true };
    const place = JSON.stringify(path);
    if (!changes.has(place)) changes.set(place, /** @type {Change} */ ({ ...inside, path, field }));
  }
  return [...changes.values()];
}

/**
 * How far along a path a sentence goes, and the words for the field there.
 * @param {Change["path"]} path
 * @param {Kind} kind
 */
function fieldOf(path, kind) {
  /** @type {{ length: number, field: Change["field"] } | undefined} */
  let stop;
  let field;
  const keys = [];
  for (const [at, step] of path.entries()) {
    if (!("key" in step)) continue;
    keys.push(step.key);
    const next = kind.field(keys);
    if (!next && at > 0 && looksLikeId(step.key)) return stop ?? { length: at, field };
    field = next;
    if (field && !field.isAnywhere) stop = undefined;
    if (field?.whole || field?.text) stop ??= { length: at + 1, field };
  }
  return stop ?? { length: path.length, field };
}

/**
 * A list of plain values is logged whole, so its additions and removals are found here.
 * @param {Change} change
 * @returns {Change[]}
 */
function itemsOf(change) {
  const { path, field, before, after } = change;
  if (!field?.added || !field.removed || change.kind !== "value" || before === undefined) return [change];
  const [old, now] = [before ?? [], after ?? []];
  if (!Array.isArray(old) || !Array.isArray(now)) return [change];
  /** @type {(kind: "added" | "removed", list: unknown[], other: Set<unknown>) => Change[]} */
  const only = (kind, list, other) =>
    list.flatMap((item, index) => (other.has(item) ? [] : { kind, path, field, index, after: item }));
  const items = [...only("removed", old, new Set(now)), ...only("added", now, new Set(old))];
  return items.length > 0 ? items : [change];
}

/** @param {Change} change */
function isMinor({ field, before, after }) {
  const minor = field?.minor ?? false;
  if (typeof minor === "boolean") return minor;
  return [before, after].every((value) => typeof value === "string" && new RegExp(minor).test(value));
}

/** @param {Change} edit */
function isBookkeeping({ path }) {
  return keysOf(path).some((key) => BOOKKEEPING.test(key));
}

/**
 * An editor may rewrite plain text as HTML when it is only opened. Masked words may hide a real change.
 * @param {Change} edit
 */
function isReformatting({ before, after }) {
  if (typeof before !== "string" || typeof after !== "string" || before === after) return false;
  const [old, now] = [wordsIn(before), wordsIn(after)];
  const isSame = old.replace(/\s+/g, " ").trim() === now.replace(/\s+/g, " ").trim();
  return isSame && (old !== before || now !== after) && !now.includes("********");
}

/**
 * @param {Change} edit
 * @param {Kind} kind
 */
function isBlankToBlank(edit, kind) {
  /** @type {(value: unknown) => boolean} */
  const isBlank = (value) =>
    typeof value === "object" ? Object.values(value ?? {}).every(isBlank) : value === "";
  const isOff = (/** @type {unknown} */ value) =>
    isBlank(value) || (value === false && kind.field(keysOf(edit.path))?.switch !== undefined);
  return edit.kind === "value" && isOff(edit.before) && isOff(edit.after);
}

/**
 * @param {string} name
 * @param {string | undefined} url
 */
function segmentAfter(name, url = "") {
  const segments = url.split(/[?#]/)[0].split("/");
  const next = segments.includes(name) ? segments[segments.indexOf(name) + 1] : undefined;
  // `/surveys/templates` names no survey.
  return next && (/\d/.test(next) || looksLikeId(next)) ? next : undefined;
}

exports.Reading = Reading;

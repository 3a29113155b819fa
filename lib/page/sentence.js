"use strict";
// Says an entry in one sentence, which never claims more than the entry proves.
const { CUT, isByPosition } = require("./changes.js");
const { joined, markup, text } = require("./html.js");
const {
  PERSON,
  PSEUDONYM,
  elementName,
  isReadable,
  noun,
  ownName,
  scalar,
  shortId,
  trail,
} = require("./values.js");
const { PROVES_IDENTITY, VERBS, fieldName, ordinal, spaced, term } = require("./words.js");

/** @typedef {import("../../index.js").AuditEntry} Entry */
/** @typedef {import("./changes.js").Edit} Edit */
/** @typedef {import("./html.js").Html} Html */
/** @typedef {{ nameOf: import("./names.js").NameOf, links: import("./links.js").Links }} View */

/** These change with every edit, and are not what the edit was about. */
const BOOKKEEPING = /^(updated|modified)_?(at|on)$/i;
const MAX_INLINE = 48;

/**
 * @param {Entry} entry
 * @param {ReturnType<typeof import("./changes.js").readChanges>} changes
 * @param {View} view
 */
function sentence(entry, changes, view) {
  const { actor, action, target } = entry;
  const hasFailed = entry.status !== "success";
  const unlisted = ["performed", "perform"].map((verb) => `${verb} {action} on {}`);
  const pattern = (VERBS.get(action) ?? unlisted)[Number(hasFailed)];
  const isOwnAccount = target.id === actor.id || target.id === "unknown";

  if (hasFailed && PROVES_IDENTITY.test(action) && !actor.impersonatorId) {
    const isClaim = actor.id === "unknown" || PSEUDONYM.test(actor.id);
    const isUser = target.type === "user" && target.id !== "unknown";
    const claimed = isClaim && isUser ? targetName(entry, view, true) : actorName(actor, view);
    if (isClaim || isOwnAccount) {
      const isNobody = actor.id === "unknown" && !isUser;
      return markup`Someone tried to ${pattern}${!isNobody && markup` as ${claimed}`}, and failed`;
    }
  }

  const what = targetName(entry, view, false);
  const fill = { "{}": what, "{action}": markup`“${text(spaced(action), 60)}”` };
  const words = pattern.split(/(\{\w*\})/).map((part) => fill[/** @type {"{}"} */ (part)] ?? part);
  if (!pattern.includes("{}") && !isOwnAccount) words.push(markup` for ${what}`);
  const who = subject(actor, view);
  if (hasFailed) return markup`${who} tried to ${words}, and failed`;
  if (action !== "updated") return markup`${who} ${words}`;
  const edits = changes.edits.filter(
    ({ path }) => !path.some((step) => "key" in step && BOOKKEEPING.test(step.key)),
  );
  if (!changes.isDiff) return markup`${who} ${words}${gist(edits, view)}`;
  return markup`${who} ${(!changes.hasMore && edited(entry, edits, view)) || words}`;
}

/**
 * @param {Entry["actor"]} actor
 * @param {View} view
 */
function subject(actor, view) {
  if (!actor.impersonatorId) return actor.id === "unknown" ? unknownActor(actor) : actorName(actor, view);
  const name = view.nameOf(actor.impersonatorId, "user");
  const href = view.links.only({ impersonatorId: actor.impersonatorId });
  const real = link(href, name ? text(name, 60) : shortId(actor.impersonatorId));
  return markup`${real}, acting as ${actor.id === "unknown" ? "someone unidentified" : actorName(actor, view)},`;
}

/** @param {Entry["actor"]} actor */
function unknownActor({ type }) {
  return type === "system"
    ? "The system"
    : type === "api"
      ? "An unidentified API client"
      : "Someone unidentified";
}

/**
 * @param {Entry["actor"]} actor
 * @param {View} view
 */
function actorName({ id, type }, { nameOf, links }) {
  if (id === "unknown") return undefined;
  const name = nameOf(id, type);
  const kind = type !== "user" && markup` <span class="tag">${type === "api" ? "API" : noun(type)}</span>`;
  return markup`${link(links.only({ actorId: id }), name ? text(name, 60) : shortId(id))}${kind}`;
}

/**
 * @param {Entry} entry
 * @param {View} view
 * @param {boolean} isBrief Leaves out "the survey" where there is a name.
 */
function targetName({ action, target: { id, type }, changes, status }, { nameOf, links }, isBrief) {
  if (id === "unknown") return markup`an unidentified ${noun(type)}`;
  // What was deleted has no name today, but the entry may have the one that it had. A person whom the app has
  // erased must stay nameless.
  const isWhole = (action === "created" || action === "deleted") && status === "success";
  const name = nameOf(id, type) ?? (isWhole && !PERSON.test(type) ? ownName(changes) : undefined);
  const named = link(links.only({ targetType: type, targetId: id }), name ? text(name, 60) : shortId(id));
  return isBrief && name ? named : markup`the ${noun(type)} ${named}`;
}

/**
 * The few values of an update that may be a diff or a whole object, given without saying that they changed.
 * @param {Edit[]} edits
 * @param {View} view
 */
function gist(edits, { nameOf }) {
  const parts = edits.slice(0, 4).map(({ path, after }) => {
    const step = path.at(-1);
    if (!step || !("key" in step) || isByPosition(path) || Object(after) === after) return undefined;
    return markup`${trail(path, nameOf, term)}: ${scalar(after, step.key, nameOf, MAX_INLINE)}`;
  });
  const isShort = parts.length > 0 && parts.length <= 3 && !parts.includes(undefined);
  return isShort && markup` <span class="gist">(${joined(parts, ", ")})</span>`;
}

/**
 * What an update changed, if the entry proves that.
 * @param {Entry} entry
 * @param {Edit[]} edits Of a diff.
 * @param {View} view
 */
function edited(entry, edits, view) {
  // What was cut or could not be read counts as changed, though it may not have.
  const isSure = !entry.truncated && !edits.some(({ after }) => after === CUT || after === "[unreadable]");
  if (!isSure || edits.length === 0) return undefined;
  const target = targetName(entry, view, true);
  const [first, second] = edits;
  const exact = edits.length <= 2 && !isByPosition(first.path) && oneEdit(first, target, view);
  if (exact && !second) return exact;
  // Edits to one list share their path.
  if (exact && first.kind === "removed" && second.kind === "added" && first.path === second.path) {
    return markup`${exact}, and added ${elementName(second.after, undefined, view.nameOf)}`;
  }

  const keys = [...new Set(edits.map(({ path: [step] }) => (step && "key" in step ? step.key : "")))];
  if (keys.some((key) => /^\d*$/.test(key))) return undefined;
  const named = keys.slice(0, keys.length > 4 ? 3 : 4).map((key) => text(fieldName(key), 40));
  const last = keys.length > 4 ? `${keys.length - 3} other details` : named.pop();
  return markup`changed the ${named.length > 0 && markup`${joined(named, ", ")} and `}${last} of ${target}`;
}

/**
 * @param {Edit} edit
 * @param {Html} target
 * @param {View} view
 */
function oneEdit({ kind, path, index, before, after }, target, { nameOf }) {
  // The keys after the innermost list element are the field, and that element is its owner.
  const at = path.findLastIndex((step) => "index" in step);
  const [step, keys] = [path[at], path.slice(at + 1)];
  if (keys.length === 0) return undefined;
  const owner =
    step && "index" in step ? markup`${elementName(step.identity, step.index, nameOf)} in ${target}` : target;
  const field = markup`the ${trail(keys, nameOf, fieldName)} of ${owner}`;

  if (kind === "added") return markup`added ${elementName(after, undefined, nameOf)} to ${field}`;
  if (kind === "removed") return markup`removed ${elementName(after, undefined, nameOf)} from ${field}`;
  if (kind === "moved") {
    const from = Number.isInteger(after?.from) && ` from ${ordinal(after.from)}`;
    return markup`moved ${elementName(after, undefined, nameOf)}${from} to ${ordinal(index ?? 0)} in ${field}`;
  }
  const { key } = /** @type {{ key: string }} */ (keys.at(-1));
  /** @param {unknown} value */
  const inline = (value) =>
    (typeof value === "boolean" || (isReadable(value) && String(value).length <= MAX_INLINE)) &&
    markup`<span class="value">${scalar(value, key, nameOf, MAX_INLINE)}</span>`;
  const [from, to] = [inline(before), inline(after)];
  // `null` is also how an absent key is written, so it takes a value before it to prove that one was cleared.
  if (after === null && before !== undefined && before !== null) return markup`cleared ${field}`;
  if (before === null && after !== null) return markup`set ${field}${to && markup` to ${to}`}`;
  // Two values that were masked in part may read the same.
  if (!to || String(before) === String(after)) return markup`changed ${field}`;
  return markup`changed ${field}${from && markup` from ${from}`} to ${to}`;
}

/**
 * @param {string} href
 * @param {Html} content
 */
function link(href, content) {
  return markup`<a href="${href}">${content}</a>`;
}

exports.sentence = sentence;

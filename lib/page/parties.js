"use strict";
// How a sentence refers to a person or a thing: by its name, or else by its kind and a tag. Never by its id.
const { own } = require("./changes.js");
const { legible, markup, text } = require("./html.js");
const { PSEUDONYM, tagOf } = require("./ids.js");
const { article } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */
/** @typedef {import("./reading.js").Reading} Reading */
/**
 * @typedef {object} View
 * @property {import("./names.js").Names} names
 * @property {import("./vocabulary.js").Vocabulary} words
 * @property {Pick<import("./links.js").Links, "only"> | undefined} [links] A download has none.
 * @property {string | undefined} [timeZone]
 */

const MAX_NAME = 80;
const NAMELESS_USER = { left: "a former member", outside: "someone outside the organisation" };

/**
 * @param {import("../../index.js").AuditEntry["actor"]} actor
 * @param {View} view
 */
function subject(actor, view) {
  const { impersonatorId } = actor;
  if (!impersonatorId) return actorOf(actor, view);
  // Support staff are no members, so one with no name has not left.
  const name = view.names.any(impersonatorId, "user");
  const real = linked(
    name ? text(name, MAX_NAME) : tagged(markup`someone`, impersonatorId),
    { impersonatorId },
    view,
  );
  return markup`${real}, acting as ${actorOf(actor, view)},`;
}

/**
 * @param {import("../../index.js").AuditEntry["actor"]} actor
 * @param {View} view
 */
function actorOf({ id, type }, view) {
  const isKnown = id !== "unknown";
  const filter = { actorId: id, actorType: type };
  if (type === "user") return isKnown ? mention(id, type, view, { isBrief: true, filter }) : markup`someone`;
  const kind = view.words.kindOfActor(type);
  if (kind !== type) return isKnown ? mention(id, type, view, { filter }) : some(view.words.kind(kind).noun);
  const name = isKnown && id !== "system" && view.names.today(id, type);
  const badge = type === "api" ? "API" : legible(type, 40);
  if (name) return markup`${linked(text(name, MAX_NAME), filter, view)} <span class="tag">${badge}</span>`;
  const what = type === "system" ? markup`the system` : some(type === "api" ? "API client" : badge);
  if (!isKnown) return what;
  return linked(id === "system" ? what : tagged(what, id), filter, view);
}

/**
 * @param {string} id
 * @param {string} type
 * @param {View} view
 * @param {{ isBrief?: boolean, filter?: Record<string, string> | undefined, name?: string | undefined }} [how]
 *   `isBrief` leaves out "the survey" before a name. `filter` is what it links to.
 */
function mention(id, type, view, { isBrief = false, filter, name = view.names.any(id, type) } = {}) {
  if (!name) {
    const what = nameless(id, type, view);
    return filter ? linked(what, filter, view) : what;
  }
  const named = linked(text(name, MAX_NAME), filter, view);
  return isBrief ? named : markup`the ${nounOf(type, view)} ${named}`;
}

/**
 * @param {string} id
 * @param {string} type
 * @param {View} view
 */
function nameless(id, type, view) {
  const standing = type === "user" && view.names.standing(id);
  if (standing) return tagged(markup`${NAMELESS_USER[standing]}`, id);
  return tagged(type === "user" && PSEUDONYM.test(id) ? markup`someone` : some(nounOf(type, view)), id);
}

/**
 * @param {Reading} reading
 * @param {View} view
 * @param {boolean} isBrief
 * @returns {Html}
 */
function targetOf(reading, view, isBrief) {
  const { targetId, kind } = reading;
  const [name, filter] = [targetName(reading, view), historyOf(reading)];
  const person = personOf(reading, view);
  if (kind.words.standsFor && isBrief && !name) {
    if (person && !PSEUDONYM.test(person)) return mention(person, "user", view, { isBrief, filter });
    return targetId ? linked(tagged(markup`someone`, targetId), filter, view) : markup`someone`;
  }
  if (!name && !targetId) return some(nounOf(kind.type, view));
  return mention(targetId ?? "", kind.type, view, { isBrief, filter, name: name ?? "" });
}

/**
 * Its name today, else in this entry, else in another.
 * @param {Reading} reading
 * @param {View} view
 */
function targetName(reading, view) {
  const { targetId: id, kind } = reading;
  const name = (id && view.names.today(id, kind.type)) || reading.ownName;
  if (name) return name;
  if (!kind.words.standsFor) return id ? view.names.any(id, kind.type) : undefined;
  const person = personOf(reading, view);
  return person && view.names.any(person, "user");
}

/**
 * The id or pseudonym of the person whom the target is, or stands for.
 * @param {Reading} reading
 * @param {View} view
 * @returns {string | undefined}
 */
function personOf(reading, view) {
  const { standsFor } = reading.kind.words;
  if (standsFor) return knownValue(reading, standsFor, view);
  return /^(user|account)s?$/i.test(reading.kind.type) ? reading.targetId : undefined;
}

/**
 * A field of the target: from this entry, from its id, or from another entry about it.
 * @param {Reading} reading
 * @param {string} field
 * @param {View} view
 */
function knownValue({ changes, previous, idParts, targetId, kind }, field, view) {
  const here = [own(changes, field), own(previous, field), own(idParts, field)];
  const value = here.find((it) => typeof it === "string" && it !== "********");
  return value ?? (targetId && view.names.fact(targetId, kind.type, field));
}

/**
 * The filter for all that happened to the target.
 * @param {Reading} reading
 */
function historyOf({ targetId, kind }) {
  return targetId ? { targetType: kind.type, targetId } : undefined;
}

/**
 * @param {Html} content
 * @param {Record<string, string> | undefined} filter
 * @param {View} view
 */
function linked(content, filter, { links }) {
  return filter && links ? markup`<a href="${links.only(filter)}">${content}</a>` : markup`<b>${content}</b>`;
}

/**
 * @param {Html} what
 * @param {string} id
 */
function tagged(what, id) {
  return markup`${what} <span class="id">${tagOf(id)}</span>`;
}

/** @param {string} noun */
function some(noun) {
  return markup`${article(noun)} ${noun}`;
}

/**
 * @param {string} type
 * @param {View} view
 */
function nounOf(type, { words }) {
  return legible(words.kind(words.kindOfActor(type)).noun, 40);
}

module.exports = {
  actorOf,
  historyOf,
  knownValue,
  linked,
  mention,
  nounOf,
  personOf,
  some,
  subject,
  tagged,
  targetName,
  targetOf,
};

"use strict";
// Shows the values, ids and list elements of an entry.
const { CUT, IDENTITY, INDEX, MASK, isRecord, own } = require("./changes.js");
const { joined, markup, text } = require("./html.js");
const { ordinal, term, titled } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */
/** @typedef {import("./names.js").NameOf} NameOf */

/** The log's stand-ins, and what they mean to a reader. */
const STAND_INS = new Map([
  [MASK, "hidden"],
  [CUT, "too large to record"],
  ["[binary]", "binary data"],
  ["[unreadable]", "could not be read"],
  ["[Circular]", "refers to itself"],
]);
const PSEUDONYM = /^(?:anon|email)_([0-9a-f]{6})[0-9a-f]{26}$/;
const OWN_ID = /^(_?id|uuid)$/;
/** A key that holds the id of something else. */
const HOLDS_ID = /.(Id|_id|By)s?$/;
const PERSON = /user|contact|person|member|invite|respon|account|customer/i;
const MAX_TEXT = 1000;
/** The characters of HTML that one entry's values may take. Each also counts for the tags around it. */
const ROOM = 16_000;
const VALUE_COST = 50;

/** Shows one entry's values, until its room is used up. */
class Values {
  room = ROOM;
  wasCut = false;

  /** @param {NameOf} nameOf */
  constructor(nameOf) {
    this.nameOf = nameOf;
  }

  /** @param {Html} piece */
  spend(piece) {
    this.room -= VALUE_COST + piece.source.length;
    return piece;
  }

  /**
   * @param {unknown} value
   * @param {string} key That it is under.
   * @returns {Html}
   */
  show(value, key = "", depth = 0) {
    if (typeof value !== "object" || value === null) {
      this.wasCut ||= String(value).length > MAX_TEXT;
      return this.spend(scalar(value, key, this.nameOf, MAX_TEXT));
    }
    const members = Object.entries(value);
    if (members.length === 0) return this.spend(remark("empty"));
    const shown = [];
    for (const [name, member] of members) {
      if (this.room <= 0 || depth > 5) break;
      const content = this.show(member, isRecord(value) ? name : key, depth + 1);
      shown.push(
        isRecord(value)
          ? markup`<dt>${this.spend(text(titled(name)))}</dt><dd>${content}</dd>`
          : markup`<li>${content}</li>`,
      );
    }
    const left = members.length - shown.length;
    this.wasCut ||= left > 0;
    const list = isRecord(value)
      ? markup`<dl class="members">${shown}</dl>`
      : markup`<ul class="items">${shown}</ul>`;
    return markup`${shown.length > 0 && list}${left > 0 && this.spend(remark(`${left} not shown`))}`;
  }
}

/**
 * @param {unknown} value
 * @param {string} key
 * @param {NameOf} nameOf
 * @param {number} max
 */
function scalar(value, key, nameOf, max) {
  if (value === null) return remark("none");
  if (typeof value === "boolean") return markup`${value ? "yes" : "no"}`;
  const written = String(value);
  const meaning = STAND_INS.get(written) ?? (written.trim() === "" && (written ? "blank" : "empty"));
  if (meaning) return remark(meaning);
  const name = (HOLDS_ID.test(key) || PSEUDONYM.test(written)) && nameOf(written, typeOf(key));
  // The id stays beside the name, as two things may share a name.
  if (name) return markup`${text(name)} <span class="id">${shortId(written)}</span>`;
  return PSEUDONYM.test(written) ? shortId(written) : text(written, max);
}

/**
 * What to call a list's element: the app's name for it, a name of its own, its id, or failing those its place.
 * @param {unknown} element
 * @param {number | undefined} index
 * @param {NameOf} nameOf
 */
function elementName(element, index, nameOf) {
  const members = isRecord(element) ? Object.entries(element) : [];
  const ids = members.filter(([key, value]) => IDENTITY.test(key) && isReadable(value));
  const isAlone = members.filter(([key]) => IDENTITY.test(key)).length === 1;
  const [key, id] = ids.find(([key]) => OWN_ID.test(key)) ?? (isAlone ? ids[0] : undefined) ?? [];
  // A member is its `userId`, but a question is not its `surveyId`.
  const isItself = key !== undefined && (OWN_ID.test(key) || PERSON.test(key));
  const known = key && nameOf(String(id), typeOf(key));
  const name = (isItself && known) || ownName(element);
  if (name) return markup`<b>${text(name, 60)}</b>`;
  if (key)
    return markup`${!isItself && "an item for "}<b>${known ? text(known, 60) : shortId(String(id))}</b>`;
  return markup`${index === undefined ? "an item" : `the ${ordinal(index)} item`}`;
}

/**
 * @param {unknown} object
 * @returns {string | undefined}
 */
function ownName(object) {
  const names = ["name", "title", "label", "headline"].map((key) => own(object, key));
  // Formbricks keeps a text in several languages as an object.
  return names
    .map((name) => own(name, "default") ?? name)
    .find((name) => typeof name === "string" && isReadable(name));
}

/**
 * @param {import("./changes.js").Step[]} path
 * @param {NameOf} nameOf
 * @param {(key: string) => string} spell
 */
function trail(path, nameOf, spell) {
  /** @param {import("./changes.js").Step} step */
  const label = (step) => {
    if ("index" in step) return elementName(step.identity, step.index, nameOf);
    return INDEX.test(step.key) ? `[${step.key}]` : text(spell(step.key) || '""', 40);
  };
  const steps =
    path.length > 7 ? [...path.slice(0, 3).map(label), "…", ...path.slice(-3).map(label)] : path.map(label);
  return joined(steps, " › ");
}

/** @param {string} id */
function shortId(id) {
  const digits = PSEUDONYM.exec(id)?.[1];
  return digits ? markup`pseudonym ${digits}` : text(id, 40);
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

/** @param {string} key Such as `userId`, which holds the id of a `user`. */
function typeOf(key) {
  return /Bys?$/.test(key) ? "user" : key.replace(/(Id|_id)s?$/, "");
}

/** @param {string} words Ours, which must not look like a value. */
function remark(words) {
  return markup`<i class="remark">${words}</i>`;
}

/** @param {string} type */
function noun(type) {
  return text(term(type), 40);
}

module.exports = {
  PERSON,
  PSEUDONYM,
  Values,
  elementName,
  isReadable,
  noun,
  ownName,
  remark,
  scalar,
  shortId,
  trail,
};

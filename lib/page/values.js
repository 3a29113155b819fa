"use strict";
// Shows the values of an entry in Details: rich text as its words, dates as dates, and ids with their names.
const { INDEX, isRecord, keysOf, own } = require("./changes.js");
const { joined, legible, markup, text } = require("./html.js");
const { STAND_INS, dateIn, elementName, referredType } = require("./phrases.js");
const { difference, wordsIn } = require("./prose.js");
const { capitalised, titled } = require("./words.js");

/** @typedef {import("./html.js").Html} Html */

const MAX_TEXT = 1000;
/** Past this many characters, the part that changed is highlighted, or a reader would have to hunt for it. */
const LONG = 80;
/** The characters of HTML that one entry's values may take. Each also counts for the tags around it. */
const ROOM = 16_000;
const VALUE_COST = 50;

/** Shows one entry's values, until its room is used up. */
class Values {
  room = ROOM;
  wasCut = false;

  /** @param {import("./phrases.js").Scope} scope */
  constructor(scope) {
    this.scope = scope;
  }

  /** @param {Html} piece */
  spend(piece) {
    this.room -= VALUE_COST + piece.source.length;
    return piece;
  }

  /**
   * @param {unknown} value
   * @param {string[]} keys The way to it.
   * @returns {Html}
   */
  show(value, keys = [], depth = 0) {
    if (typeof value !== "object" || value === null) return this.spend(this.#scalar(value, keys));
    const members = Object.entries(value);
    if (members.length === 0) return this.spend(remark("empty"));
    const shown = [];
    for (const [name, member] of members) {
      if (this.room <= 0 || depth > 5) break;
      const inner = isRecord(value) ? [...keys, name] : keys;
      const content = this.show(member, inner, depth + 1);
      shown.push(
        isRecord(value)
          ? markup`<dt>${this.spend(this.#title(inner))}</dt><dd>${content}</dd>`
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

  /**
   * An old value and a new one, so that their difference can be seen.
   * @param {unknown} before
   * @param {unknown} after
   * @param {string[]} keys
   */
  pair(before, after, keys) {
    const { room } = this;
    const shown = [before, after].map((value) => this.show(value, keys));
    if (typeof before !== "string" || typeof after !== "string" || before === after) return shown;
    const words = [wordsIn(before), wordsIn(after)];
    const isAlike = shown[0].source === shown[1].source;
    if (!isAlike && Math.min(words[0].length, words[1].length) <= LONG) return shown;
    if (words[0] === words[1]) return [shown[0], markup`${shown[1]} ${remark("(formatted differently)")}`];
    const parts = difference(words[0], words[1]);
    this.room = room;
    return [parts.before, parts.after].map((part) => {
      this.wasCut ||= part.length > MAX_TEXT;
      const marked = part && markup`<mark>${legible(part, MAX_TEXT)}</mark>`;
      return this.spend(markup`<bdi>${legible(parts.lead, LONG)}${marked}${legible(parts.rest, LONG)}</bdi>`);
    });
  }

  /** @param {import("./changes.js").Step[]} path */
  trail(path) {
    /** @type {(step: import("./changes.js").Step, at: number) => import("./html.js").Piece} */
    const label = (step, at) => {
      if (path.length > 7 && at >= 3 && at < path.length - 3) return at === 3 && "…";
      if ("index" in step) return elementName(step.identity, path.slice(0, at), step.index, this.scope, true);
      const { kind } = this.scope;
      const keys = keysOf(path.slice(0, at + 1));
      // "The 1st question" says what its list is, and a text's default language goes without saying.
      if (at + 1 < path.length && kind.field(keys)?.item) return false;
      if (step.key === "default" && kind.field(keys.slice(0, -1))?.text) return false;
      return INDEX.test(step.key) ? `[${step.key}]` : this.#title(keys);
    };
    return joined(path.map(label).filter(Boolean), " › ");
  }

  /** @param {string[]} keys */
  #title(keys) {
    const { kind, names } = this.scope;
    const [key = "", field] = [keys.at(-1), kind.field(keys)];
    const name = field?.keyRefersTo && names.seen(key, field.keyRefersTo);
    return text(name || (field?.label ? capitalised(field.label) : titled(key)) || '""');
  }

  /**
   * @param {unknown} value
   * @param {string[]} keys
   */
  #scalar(value, keys) {
    if (value === null) return remark("none");
    if (typeof value === "boolean") return markup`${value ? "yes" : "no"}`;
    const { kind, names, timeZone } = this.scope;
    const written = String(value);
    const words = wordsIn(written);
    const meaning = STAND_INS.get(written) ?? (words.trim() === "" && (words ? "blank" : "empty"));
    if (meaning) return remark(meaning);
    const type = referredType(written, keys, kind);
    const name = type && names.seen(written, type);
    // The id stays beside the name, as two things may share a name.
    if (name) return markup`${text(name)} <span class="id">${text(written)}</span>`;
    this.wasCut ||= words.length > MAX_TEXT;
    return text(own(kind.field(keys)?.values, written) ?? dateIn(written, timeZone, true) ?? words, MAX_TEXT);
  }
}

/** @param {string} words Ours, which must not look like a value. */
function remark(words) {
  return markup`<i class="remark">${words}</i>`;
}

module.exports = { Values, remark };

"use strict";
// Puts entries into words, a batch at a time, for the page and for its download.
const { nextTurn, now } = require("../clock.js");
const { details } = require("./details.js");
const { PSEUDONYM, tagOf } = require("./ids.js");
const { Names } = require("./names.js");
const { nounOf, targetName } = require("./parties.js");
const { Reading } = require("./reading.js");
const { sentence } = require("./sentence.js");
const { article } = require("./words.js");

/**
 * @typedef {object} Told
 * @property {import("../../index.js").AuditEntry} entry
 * @property {Reading} reading
 * @property {import("./html.js").Html} sentence
 * @property {string} description The sentence as plain text.
 * @property {string} actorName Empty if it has none, as is `targetName`.
 * @property {string} targetName
 */

/** Large entries take a while to draw, so the app gets its event loop back this often. */
const SLICE_MS = 4;
/**
 * The most times that an entry is drawn. One name can call for another: a search finds a response's survey,
 * whose name is then needed.
 */
const MAX_ROUNDS = 6;

class Narrator {
  /** @param {import("./names.js").Sources & Pick<import("./parties.js").View, "links" | "timeZone">} options */
  constructor({ links, timeZone, ...sources }) {
    /** @type {import("./parties.js").View} */
    this.view = { names: new Names(sources), words: sources.words, links, timeZone };
  }

  /** Whether the app's `names` failed. */
  get lacksNames() {
    return this.view.names.hasFailed;
  }

  /**
   * @param {import("../../index.js").AuditEntry[]} entries
   * @returns {Promise<Told[]>}
   */
  async tell(entries) {
    const { view } = this;
    const { names } = view;
    const readings = entries.map((entry) => new Reading(entry, view.words));
    names.begin(readings);
    /** @type {Told[]} */
    const told = [];
    let open = [...readings.keys()];
    for (let round = 0; open.length > 0 && round < MAX_ROUNDS; round++) {
      if (round > 0) await names.resolve();
      /** @type {number[]} */
      const unsettled = [];
      await inSlices(open, (at) => {
        const { wants } = names;
        told[at] = tellOne(readings[at], view);
        // So that the app is asked for the names in Details along with the others.
        if (round === 0 && view.links && names.canAsk) details(readings[at], view);
        if (names.wants > wants) unsettled.push(at);
      });
      open = unsettled;
    }
    return told;
  }

  /**
   * What to call an id in a menu. Only members and the ids of told entries have names, so a URL cannot ask for one.
   * @param {string} id
   * @param {string} type
   */
  label(id, type) {
    const { names } = this.view;
    const name = names.known(id, type);
    if (name) return name;
    const noun = PSEUDONYM.test(id) ? "e-mail address" : nounOf(type, this.view);
    const hasLeft = type === "user" && names.standing(id) === "left";
    return `${hasLeft ? "a former member" : `${article(noun)} ${noun}`} ${tagOf(id)}`;
  }
}

/**
 * @param {Reading} reading
 * @param {import("./parties.js").View} view
 * @returns {Told}
 */
function tellOne(reading, view) {
  const { entry } = reading;
  const { id, type } = entry.actor;
  const said = sentence(reading, view);
  return {
    entry,
    reading,
    sentence: said,
    // `markup` wrote this, so every `<` begins a tag, and every `&` an escape.
    description: said.source.replace(/<[^>]*>|&#(\d+);/g, (_, code) =>
      code ? String.fromCharCode(code) : "",
    ),
    actorName: (id !== "unknown" && view.names.seen(id, type)) || "",
    targetName: targetName(reading, view) ?? "",
  };
}

/**
 * @template T
 * @param {T[]} items
 * @param {(item: T) => void} work
 */
async function inSlices(items, work) {
  let began = now();
  for (const item of items) {
    if (now() - began > SLICE_MS) {
      await nextTurn();
      began = now();
    }
    work(item);
  }
}

module.exports = { Narrator, inSlices };

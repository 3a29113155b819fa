"use strict";
// Finds out what things and people are called: from the app, from its members, and from other entries.
//
// Drawing an entry says which names it needs. `resolve` then fetches those, and the entry is drawn again.
const { after, now } = require("../clock.js");
const { isRecord, own } = require("./changes.js");
const { HOLDS_ID, PSEUDONYM } = require("./ids.js");
const { Reading } = require("./reading.js");

/**
 * @typedef {object} Sources
 * @property {string} organizationId
 * @property {import("./vocabulary.js").Vocabulary} words
 * @property {((ids: string[], about: import("./words-types.js").AuditNamesAbout) => unknown) | undefined} [names]
 * @property {readonly { id: string, name: string, email?: string | null | undefined }[] | undefined} [members]
 * @property {((filter: import("../../index.js").AuditQuery) => Promise<import("../../index.js").AuditPage>) | undefined} [query]
 * @property {((address: string) => string[]) | undefined} [standIns] The ids that an address may be logged as.
 */

/**
 * @typedef {object} Thing
 * @property {string} id
 * @property {import("./vocabulary.js").Kind} kind
 * @property {string[]} types That the app may know it by.
 * @property {string | undefined} [today] Its name, from the app.
 * @property {string | undefined} [logged] Its name in the newest entry that has one.
 * @property {Record<string, string>} [facts] The ids that its entries tie it to, by field.
 * @property {boolean} [isProven] Whether a successful entry of the organisation is by it or about it.
 * @property {boolean} [wasAsked]
 * @property {boolean} [wasSearched]
 */

const MAX_IDS = 1000;
const PATIENCE_MS = 2000;
/** The most things that are remembered between batches, so that a long download keeps its memory flat. */
const MAX_THINGS = 20_000;
/** After this many fruitless queries in a row, a kind is taken to have no names in the log. */
const MAX_MISSES = 24;
/** The newest entries about a thing nearly always name it. Failing those, its first may. */
const SEARCHES = [{ limit: 5 }, { limit: 100 }, { limit: 1, action: "created" }];

class Names {
  /** Whether the app failed to give names. */
  hasFailed = false;
  /** Counts the times that a drawing needed what is not yet known. */
  wants = 0;
  /** @type {Map<string, Thing>} */
  #things = new Map();
  /** @type {Set<Thing>} */
  #toAsk = new Set();
  /** @type {Set<Thing>} */
  #toSearch = new Set();
  /** @type {Map<string, number>} */
  #misses = new Map();
  /** @type {Map<string, string> | undefined} */
  #behindPseudonyms;
  #searchUntil = 0;
  #members;
  #sources;

  /** @param {Sources} sources */
  constructor(sources) {
    this.#sources = sources;
    this.#members = new Map(sources.members?.map(({ id, name }) => [id, name]));
  }

  get canAsk() {
    return this.#sources.names !== undefined && !this.hasFailed;
  }

  /** @param {Reading[]} readings A new batch. */
  begin(readings) {
    if (this.#things.size > MAX_THINGS) this.#things.clear();
    this.#searchUntil = 0;
    for (const reading of readings) this.#learn(reading);
  }

  /**
   * @param {string} id
   * @param {string} type
   * @returns {string | undefined} The name that the app gives it today.
   */
  today(id, type) {
    const member = type === "user" && (this.#members.get(id) ?? this.#behind(id));
    if (member) return member;
    const thing = this.#thing(id, type);
    if (!thing.wasAsked && this.canAsk) this.#want(this.#toAsk, thing);
    return thing.today;
  }

  /**
   * @param {string} id
   * @param {string} type
   * @returns {string | undefined} Today's name, or else one from the log, which is searched if need be.
   */
  any(id, type) {
    const name = this.seen(id, type);
    const thing = this.#thing(id, type);
    // A person's name is never taken from the log, but finding them there lets the app give it.
    const isWorthIt = thing.kind.isPerson
      ? type === "user" && !thing.isProven && !PSEUDONYM.test(id) && (this.canAsk || this.#members.size > 0)
      : thing.kind.words.name?.length !== 0;
    if (!name && isWorthIt) this.#wantSearch(thing);
    return name;
  }

  /**
   * As `any`, without a search.
   * @param {string} id
   * @param {string} type
   */
  seen(id, type) {
    return this.today(id, type) ?? this.#thing(id, type).logged;
  }

  /**
   * @param {string} id
   * @param {string} type
   * @param {string} field
   * @returns {string | undefined} The id that another entry about the thing has in that field.
   */
  fact(id, type, field) {
    const thing = this.#thing(id, type);
    const value = own(thing.facts, field);
    if (value === undefined) this.#wantSearch(thing);
    return value;
  }

  /**
   * @param {string} id Of a user with no name.
   * @returns {"left" | "outside" | undefined} Nothing if the app has not said who belongs.
   */
  standing(id) {
    const isListed = this.#members.size > 0;
    if (this.#members.has(id) || !(isListed || (!this.#sources.members && this.canAsk))) return undefined;
    if (PSEUDONYM.test(id)) return undefined;
    if (this.#thing(id, "user").isProven) return "left";
    return isListed ? "outside" : undefined;
  }

  /** @returns {string | undefined} A name that is already known. The app is not asked. */
  known(/** @type {string} */ id, /** @type {string} */ type) {
    const thing = this.#things.get(this.#keyOf(id, type));
    return (
      (type === "user" && (this.#members.get(id) ?? this.#behind(id))) || (thing?.today ?? thing?.logged)
    );
  }

  /** Fetches what was wanted. The app comes first, as it usually makes a search needless. */
  async resolve() {
    const [toAsk, toSearch] = [[...this.#toAsk], [...this.#toSearch]];
    this.#toAsk.clear();
    this.#toSearch.clear();
    for (let at = 0; at < toAsk.length && !this.hasFailed; at += MAX_IDS)
      await this.#ask(toAsk.slice(at, at + MAX_IDS));
    if (toAsk.length > 0) return;
    this.#searchUntil ||= now() + PATIENCE_MS;
    const work = async () => {
      for (let thing; (thing = toSearch.shift());) await this.#search(thing);
    };
    await Promise.all([work(), work()]);
  }

  /** @param {Thing[]} things */
  async #ask(things) {
    const patience = new AbortController();
    const { signal } = patience;
    /** @param {Thing[]} some */
    const typesOf = (some) => {
      const byId = new Map();
      for (const { id, types } of some) byId.set(id, [...(byId.get(id) ?? []), ...types]);
      return byId;
    };
    const about = { types: typesOf(things), proven: typesOf(things.filter((it) => it.isProven)), signal };
    const timer = after(PATIENCE_MS, () => patience.abort(new Error(`no answer in ${PATIENCE_MS} ms`)), true);
    const late = new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    try {
      const answer = await Promise.race([this.#sources.names?.([...about.types.keys()], about), late]);
      for (const thing of things) {
        const found = answer instanceof Map ? answer.get(thing.id) : own(answer, thing.id);
        const names = isRecord(found) ? thing.types.map((type) => own(found, type)) : [found];
        thing.today = names.map((name) => thing.kind.spell(name)).find(Boolean);
        thing.wasAsked = true;
      }
    } catch (error) {
      console.error("formbricks-audit-log: the audit page's names function failed:", error);
      this.hasFailed = true;
    } finally {
      timer.cancel();
    }
  }

  /** @param {Thing} thing */
  async #search(thing) {
    const { organizationId, query, words } = this.#sources;
    const { id, kind } = thing;
    const about = { targetType: kind.type, targetId: id };
    const isUser = kind.type === "user";
    const filters = isUser
      ? [{ actorId: id, actorType: /** @type {const} */ ("user") }, about]
      : SEARCHES.map((it) => ({ ...about, ...it }));
    thing.wasSearched = true;
    for (const filter of filters) {
      const misses = this.#misses.get(kind.type) ?? 0;
      if (misses >= MAX_MISSES || now() > this.#searchUntil) return;
      // The page is worth showing without this name.
      const page = await query?.({ organizationId, status: "success", limit: 1, ...filter }).catch(() => {});
      for (const entry of page?.entries ?? []) this.#learn(new Reading(entry, words));
      const isFound = isUser ? thing.isProven : thing.logged || (kind.nameFields.length === 0 && thing.facts);
      this.#misses.set(kind.type, isFound ? 0 : (this.#misses.get(kind.type) ?? 0) + 1);
      if (isFound || (!isUser && !page?.nextCursor)) return;
    }
  }

  /**
   * Anyone can get an id or a name into a failed entry, or into `changes`, so neither proves that it belongs here.
   * @param {Reading} reading
   */
  #learn(reading) {
    const { entry, kind, changes, idParts } = reading;
    if (reading.hasFailed || entry.organizationId !== this.#sources.organizationId) return;
    const { actor, target } = entry;
    this.#prove(actor.id, actor.type);
    this.#prove(actor.impersonatorId, "user");
    if (kind.words.standsFor) this.#prove(idParts[kind.words.standsFor], "user");
    const thing = this.#prove(target.id, target.type);
    if (!thing) return;
    thing.logged ??= reading.ownName;
    if (!kind.words.called && !kind.words.standsFor) return;
    for (const [field, value] of isRecord(changes) ? Object.entries(changes) : []) {
      const isId = typeof value === "string" && (HOLDS_ID.test(field) || PSEUDONYM.test(value));
      if (isId && value !== "********") (thing.facts ??= {})[field] ??= value;
    }
  }

  /**
   * @param {string | undefined} id
   * @param {string} type
   */
  #prove(id, type) {
    if (id === undefined || id === "unknown") return undefined;
    const thing = this.#thing(id, type);
    // The app may name it now that it is known to have belonged.
    if (!thing.isProven && !thing.today) thing.wasAsked = false;
    thing.isProven = true;
    return thing;
  }

  /** @param {Thing} thing */
  #wantSearch(thing) {
    const hasHope = (this.#misses.get(thing.kind.type) ?? 0) < MAX_MISSES;
    if (!thing.wasSearched && this.#sources.query && hasHope) this.#want(this.#toSearch, thing);
  }

  /**
   * @param {Set<Thing>} list
   * @param {Thing} thing
   */
  #want(list, thing) {
    list.add(thing);
    this.wants++;
  }

  /** @param {string} id */
  #behind(id) {
    if (!PSEUDONYM.test(id)) return undefined;
    const { members = [], standIns } = this.#sources;
    this.#behindPseudonyms ??= new Map(
      members.flatMap(({ name, email }) =>
        email && standIns ? standIns(email).map((it) => [it, name]) : [],
      ),
    );
    return this.#behindPseudonyms.get(id);
  }

  /**
   * @param {string} id
   * @param {string} type
   */
  #thing(id, type) {
    const key = this.#keyOf(id, type);
    const { words } = this.#sources;
    let thing = this.#things.get(key);
    if (!thing) {
      const kind = words.kind(words.kindOfActor(type));
      this.#things.set(key, (thing = { id, kind, types: [kind.type] }));
    }
    if (!thing.types.includes(type)) thing.types.push(type);
    return thing;
  }

  /**
   * @param {string} id
   * @param {string} type
   */
  #keyOf(id, type) {
    return `${this.#sources.words.kindOfActor(type)}\0${id}`;
  }
}

exports.Names = Names;

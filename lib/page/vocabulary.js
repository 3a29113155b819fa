"use strict";
// Answers what an action, a kind of thing or a field is called, from the app's `words` and the general ones.
const { own } = require("./changes.js");
const { GENERAL_WORDS } = require("./general-words.js");
const { looksLikeId } = require("./prose.js");
const { checkWords, invalidWords } = require("./words-check.js");
const { capitalised, spaced, term, titled, wordsOf } = require("./words.js");

/** @typedef {import("./words-types.js").AuditWords} Words */
/** @typedef {import("./words-types.js").AuditKindWords} KindWords */
/** @typedef {import("./words-types.js").AuditFieldWords & { rank: number, isAnywhere: boolean }} Field */
/**
 * `key` is the same for every spelling of the action. `isAccount` means that its words do not mention the target.
 * @typedef {import("./words-types.js").AuditActionWords & { key: string, isAccount: boolean, hasFailed?: boolean }} Action
 */

/** Types that are people, unless the app's words say otherwise. */
const PERSON = /(^|[^a-z])(user|contact|person|member|invite|invitee|respondent|customer)s?$/;
/** Types whose objects may hold a person's name, though the type may be a thing. */
const ABOUT_PEOPLE = /user|contact|person|member|invite|respon|account|customer/i;
const USUAL_NAMES = ["name", "title", "label", "headline"];
/** The most items in a cache. Its keys come from the log, so they have no bound of their own. */
const MAX_CACHED = 2000;

class Vocabulary {
  /** @type {Map<string, Action>} */
  #actions = new Map();
  /** @type {Map<string, Action | undefined>} */
  #spellings = new Map();
  /** @type {Map<string, Kind>} */
  #kinds = new Map();
  #words;

  /** @param {Words} words */
  constructor(words) {
    this.#words = words;
    this.mentions = Object.entries(words.mentions ?? {}).map(([source, shown]) => ({
      pattern: new RegExp(source, "g"),
      shown,
    }));
    for (const { actions = {} } of [GENERAL_WORDS, words]) {
      for (const [name, action] of Object.entries(actions)) {
        if (typeof action === "string") continue;
        const isAccount = !/\{(target|name)\}/.test([action.did, action.tried].join());
        this.#actions.set(keyOf(name), { ...action, key: keyOf(name), isAccount });
      }
      for (const [name, other] of Object.entries(actions)) {
        if (typeof other !== "string") continue;
        const action = this.#actions.get(keyOf(other));
        if (!action)
          throw invalidWords(`words.actions.${name}`, `is "${other}", which is not a known action`);
        this.#actions.set(keyOf(name), action);
      }
    }
  }

  /**
   * @param {string} action In any spelling: `updated`, `survey.updated`, `UPDATE_SURVEY`, `auth.login.failed`.
   * @param {string} type The target's.
   */
  action(action, type) {
    return cached(this.#spellings, `${type}\n${action}`, () => {
      const words = wordsOf(action);
      const found = this.#find(words, type);
      if (found || !/^fail(ed|ure)$/.test(words.at(-1) ?? "")) return found;
      const attempt = this.#find(words.slice(0, -1), type);
      return attempt && { ...attempt, hasFailed: true };
    });
  }

  /**
   * Only the target's own type is passed over, since `response.deleted` on a survey did not delete the survey.
   * @param {string[]} words
   * @param {string} type
   */
  #find(words, type) {
    const exact = this.#actions.get(words.join(""));
    if (exact) return exact;
    const isType = (/** @type {string[]} */ part) =>
      part.join("").replace(/s$/, "") === keyOf(type).replace(/s$/, "");
    for (let at = 1; at < words.length && at < 5; at++) {
      const [head, tail] = [words.slice(0, at), words.slice(at)];
      const [first, last] = [head, tail].map((part) => this.#actions.get(part.join("")));
      if (last && isType(head)) return last;
      if (last?.isAccount && /^(auth|user|account|session)/.test(words[0]) && at === 1) return last;
      if (first && (isType(tail) || /^succe(ss|eded)$/.test(tail.join("")))) return first;
    }
    return undefined;
  }

  /** @param {string} type */
  kind(type) {
    return cached(this.#kinds, type, () => {
      const given = own(this.#words.kinds, type) ?? own(GENERAL_WORDS.kinds, type);
      return new Kind(type, typeof given === "string" ? { noun: given } : given, this.#words.fields);
    });
  }

  /**
   * @param {string} actorType
   * @returns {string} The kind of thing that such an actor is.
   */
  kindOfActor(actorType) {
    return own(this.#words.actors, actorType) ?? actorType;
  }

  /** @param {string} action */
  actionLabel(action) {
    return this.#actions.get(keyOf(action))?.label ?? titled(action);
  }

  /** @param {string} type */
  kindLabel(type) {
    const { label, noun } = this.kind(type).words;
    return label ?? (noun ? capitalised(noun) : titled(type));
  }

  /** @param {string} type */
  actorTypeLabel(type) {
    const kind = this.kindOfActor(type);
    if (kind !== type) return this.kindLabel(kind);
    return own({ user: "Person", api: "API client" }, type) ?? titled(type);
  }
}

class Kind {
  /** @type {Map<string, Field | undefined>} */
  #found = new Map();
  #fields;

  /**
   * @param {string} type
   * @param {KindWords | undefined} words
   * @param {Words["fields"]} shared
   */
  constructor(type, words, shared) {
    this.type = type;
    this.words = words ?? {};
    this.isDescribed = words?.fields !== undefined || words?.name !== undefined;
    this.noun = words?.noun ?? term(type);
    this.isPerson = words?.person ?? PERSON.test(spaced(type).toLowerCase());
    const isSafe = !this.isPerson && (words?.person === false || !ABOUT_PEOPLE.test(type));
    this.nameFields = this.isPerson ? [] : (words?.name ?? (isSafe ? USUAL_NAMES : []));
    this.#fields = [words?.fields, shared]
      .flatMap((fields) => Object.entries(fields ?? {}))
      .map(([path, field], rank) => ({
        path,
        pattern: patternOf(path),
        field: {
          ...(typeof field === "string"
            ? { label: field }
            : { label: field.switch?.replace(/^the /, ""), ...field }),
          rank,
          isAnywhere: path.startsWith("**."),
        },
      }));
  }

  /**
   * @param {string[]} keys The way to it, without list indexes.
   * @returns {Field | undefined}
   */
  field(keys) {
    if (this.#fields.length === 0) return undefined;
    const path = keys.map((key) => key.replaceAll(".", "\0")).join(".");
    return cached(this.#found, path, () => this.#fields.find(({ pattern }) => pattern.test(path))?.field);
  }

  /** @param {string[]} keys */
  hasFieldsInside(keys) {
    const prefix = `${keys.join(".")}.`;
    return this.#fields.some(({ path }) => path.startsWith(prefix));
  }

  /**
   * @param {unknown} object
   * @returns {string | undefined} The name that it holds, as it was logged.
   */
  nameIn(object) {
    return this.nameFields.map((key) => own(object, key)).find((name) => this.spell(name));
  }

  /**
   * A name as it is shown, if it is one.
   * @param {unknown} name
   * @returns {string | undefined}
   */
  spell(name) {
    if (typeof name !== "string" || /^(\s*|\*{8}|\[truncated\]|\[unreadable\])$/.test(name)) return undefined;
    if (looksLikeId(name)) return undefined;
    const isUrl = this.nameFields.includes("url") && /^https?:/i.test(name) && URL.canParse(name);
    if (isUrl) return new URL(name).host;
    return this.nameFields.map((key) => own(this.field([key])?.values, name)).find(Boolean) ?? name;
  }
}

/** @param {Words | undefined} words */
function createVocabulary(words) {
  if (words !== undefined) checkWords(words);
  return new Vocabulary(words ?? {});
}

/** @param {string} name */
function keyOf(name) {
  return wordsOf(name).join("");
}

/** @param {string} path */
function patternOf(path) {
  const literal = (/** @type {string} */ key) => key.replace(/\W/g, "\\$&");
  const keys = path.replace(/^\*\*\./, "").split(".");
  const source = keys.map((key) => (key === "*" ? "[^.]+" : literal(key))).join("\\.");
  return new RegExp(`${path.startsWith("**.") ? "(^|\\.)" : "^"}${source}$`);
}

/**
 * @template T
 * @param {Map<string, T>} cache
 * @param {string} key
 * @param {() => T} make
 */
function cached(cache, key, make) {
  if (cache.has(key)) return /** @type {T} */ (cache.get(key));
  if (cache.size >= MAX_CACHED) cache.clear();
  const value = make();
  cache.set(key, value);
  return value;
}

module.exports = { ABOUT_PEOPLE, Kind, USUAL_NAMES, Vocabulary, createVocabulary };

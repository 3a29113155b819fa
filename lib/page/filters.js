"use strict";
// The tabs, the filter form, and the line that says which filters are on.
const { legible, markup, text } = require("./html.js");
const { listOf, pairsOf } = require("./links.js");
const { longDate } = require("./time.js");
const { counted } = require("./words.js");

/** @typedef {import("./body.js").Setting} Setting */
/** @typedef {import("./body.js").Log} Log */
/** @typedef {import("./html.js").Content} Content */
/** @typedef {import("./links.js").Filter} Filter */
/** @typedef {import("./narrator.js").Narrator} Narrator */

const DATE = /^\d{4}-\d\d-\d\d$/;
const MAX_SUGGESTIONS = 1000;
/** @type {Record<string, string | undefined>} */
const OUTCOMES = { __proto__: /** @type {any} */ (null), success: "Succeeded", failure: "Failed" };

/** @param {Setting} setting */
function tabs({ links, members }) {
  if (!members) return undefined;
  // These mean the same in both tabs.
  const { view: current, who, status, ipAddress, since, until } = links.filter;
  /** @type {(view: string | undefined, label: string) => Content} */
  const tab = (view, label) =>
    markup`<a href="${links.only({ view, who, status, ipAddress, since, until })}"${view === current && markup` aria-current="page"`}>${label}</a>`;
  return markup`<nav class="tabs" aria-label="Views">${tab(undefined, "Activity")}${tab("accounts", "Members’ accounts")}</nav>`;
}

/**
 * @param {Setting} setting
 * @param {Log} [log] Whose menus and entries suggest values.
 * @param {Narrator} [narrator]
 */
function filterForm(setting, log, narrator) {
  const { links, words, timeZone } = setting;
  const { filter } = links;
  const entries = log?.page.entries ?? [];
  const actions = [...(log?.menus?.action ?? []), ...entries.map((entry) => entry.action)];
  const kinds = [...(log?.menus?.targetType ?? []), ...entries.map((entry) => entry.target.type)];
  const actorTypes = [...(log?.menus?.actorType ?? []), ...entries.map((entry) => entry.actor.type)];
  const actionLabel = (/** @type {string} */ action) => words.actionLabel(action);

  /** @type {(label: string, name: keyof Filter, values: string[], labelOf: (value: string) => string) => Content} */
  const menu = (label, name, values, labelOf) => {
    const on = listOf(filter[name]);
    // A menu shows one value. Several stay in hidden fields, and the menu adds to them.
    const adds = on.length > 1 || name === "excludeAction";
    const offered = adds ? values.filter((value) => !on.includes(value)) : [...values, ...on];
    const options = [...new Set(offered)].map((value) => [value, legible(labelOf(value), 40)]);
    if (name !== "status") options.sort(([, a], [, b]) => (a < b ? -1 : Number(a > b)));
    const none = adds && on.length > 0 ? "One more…" : adds ? "Nothing" : "Any";
    return markup`<div>${adds && hidden(pairsOf({ [name]: on }))}<label for="${name}">${label}</label>
<select id="${name}" name="${name}"><option value="">${none}</option>${options.map(
      ([value, words]) =>
        markup`<option value="${value}"${on.includes(value) && markup` selected`}>${words}</option>`,
    )}</select></div>`;
  };
  /** @type {(label: string, name: "since" | "until") => Content} */
  const date = (label, name) =>
    // A date field would drop an age or a time that came in the URL.
    field(
      label,
      name,
      filter[name],
      markup` type="${!filter[name] || DATE.test(filter[name]) ? "date" : "text"}"`,
    );

  const { targetId, impersonatorId, limit } = filter;
  const view = setting.members && filter.view === "accounts" ? filter.view : undefined;
  const isOpen =
    filter.excludeAction ||
    filter.ipAddress ||
    (filter.actorType && !filter.actorId) ||
    (!log && filter.timeZone);
  return markup`<form role="search" aria-label="Filters">
${hidden([...links.carried, ...pairsOf({ view, targetId, impersonatorId, limit })])}
<div class="filters">${whoField(setting, entries, narrator)}
${menu("Action", "action", actions, actionLabel)}
${menu("Kind of item", "targetType", kinds, (type) => words.kindLabel(type))}
${menu("Outcome", "status", Object.keys(OUTCOMES), (status) => OUTCOMES[status] ?? status)}
${date("From", "since")}${date("To", "until")}
<button>Filter</button></div>
<details class="more"${isOpen && markup` open`}><summary>More filters</summary><div class="filters">
${menu("Leave out", "excludeAction", actions, actionLabel)}
${menu("Kind of actor", "actorType", actorTypes, (type) => words.actorTypeLabel(type))}
${field("IP address", "ipAddress", filter.ipAddress, markup` placeholder="Any"`)}
${field("Time zone", "timeZone", filter.timeZone, markup` placeholder="${timeZone}"`)}
<button>Apply</button></div></details></form>`;
}

/**
 * With members it takes a name, and otherwise an id or an address.
 * @param {Setting} setting
 * @param {import("../../index.js").AuditEntry[]} entries
 * @param {Narrator | undefined} narrator
 */
function whoField({ links: { filter }, members }, entries, narrator) {
  const ids = listOf(filter.actorId);
  if (ids.length > (members ? 0 : 1)) {
    const names = ids.slice(0, 3).map((id) => actorLabel(id, filter, entries, narrator));
    return markup`${hidden(pairsOf({ actorId: ids }))}${field("Who", "actors", legible(names.join(", "), 60), markup` disabled`)}`;
  }
  const known = entries.filter(({ actor }) => actor.id !== "unknown");
  const options = members
    ? [...new Set(members.slice(0, MAX_SUGGESTIONS).map(({ name }) => name))].map(
        (name) => markup`<option value="${name}"></option>`,
      )
    : [...new Map(known.map(({ actor }) => [actor.id, narrator?.label(actor.id, actor.type)]))].map(
        ([id, label]) => markup`<option value="${id}">${legible(label, 60)}</option>`,
      );
  const more = markup` list="people" placeholder="${members ? "Any name" : "Anyone"}" autocomplete="off"`;
  return markup`${field("Who", members ? "who" : "actorId", members ? filter.who : ids[0], more)}<datalist id="people">${options}</datalist>`;
}

/** @type {(label: string, name: string, value: string | undefined, attributes: Content) => Content} */
const field = (label, name, value, attributes) =>
  markup`<div><label for="${name}">${label}</label><input id="${name}" name="${name}"${attributes} value="${value}"></div>`;

/** @param {[string, string][]} pairs */
function hidden(pairs) {
  return markup`${pairs.map(([name, value]) => value && markup`<input type="hidden" name="${name}" value="${value}">`)}`;
}

/**
 * @param {string} id
 * @param {Filter} filter
 * @param {import("../../index.js").AuditEntry[]} entries
 * @param {Narrator | undefined} narrator
 */
function actorLabel(id, filter, entries, narrator) {
  const types = new Set(entries.filter(({ actor }) => actor.id === id).map(({ actor }) => actor.type));
  // An id that no entry here has is shown as it was typed, so that a slip can be seen.
  return (
    [...types].map((type) => narrator?.label(id, type)).join(" or ") ||
    (filter.actorType && !id.includes("@") && narrator?.label(id, filter.actorType)) ||
    id
  );
}

/**
 * @param {Setting} setting
 * @param {Log} log
 * @param {Narrator} narrator
 */
function activeFilters({ links, words }, { page: { entries }, chosen }, narrator) {
  const { filter } = links;
  const time = (/** @type {string} */ value) =>
    DATE.test(value) && Date.parse(value) ? longDate(value) : value;
  /** @type {(id: string, found: { type: string } | undefined) => string} */
  const named = (id, found) => (found ? narrator.label(id, found.type) : id);
  /** @type {{ [name in keyof Filter]: (value: string) => string }} */
  const labels = {
    who: (who) =>
      `By ${chosen.length > 3 ? `${counted(chosen.length, "member", "members")} with “${who}”` : chosen.map(({ name }) => name).join(" or ") || named(who, entries.find(({ actor }) => actor.id === who)?.actor)}`,
    actorId: (id) => `By ${actorLabel(id, filter, entries, narrator)}`,
    actorType: (type) => `By: ${words.actorTypeLabel(type)}`,
    impersonatorId: (id) =>
      `${named(id, entries.some(({ actor }) => actor.impersonatorId === id) ? { type: "user" } : undefined)} acting as others`,
    targetId: (id) => `History of ${named(id, entries.find(({ target }) => target.id === id)?.target)}`,
    targetType: (type) => `Kind: ${words.kindLabel(type)}`,
    action: (action) => `Action: ${words.actionLabel(action)}`,
    excludeAction: (action) => `Without: ${words.actionLabel(action)}`,
    status: (status) => OUTCOMES[status] ?? status,
    ipAddress: (address) => `From the address ${address}`,
    since: (value) => `From ${time(value)}`,
    until: (value) => `To ${time(value)}`,
  };
  // A person is an id and a type together, and so has one chip.
  const isPerson = typeof filter.actorId === "string";
  if (isPerson) delete labels.actorType;
  const chips = Object.entries(labels).flatMap(([name, label]) => {
    const values = listOf(filter[/** @type {keyof Filter} */ (name)]);
    return values.map((value) => {
      const without = { [name]: values.filter((other) => other !== value) };
      const href = links.with(
        name === "actorId" && isPerson ? { ...without, actorType: undefined } : without,
      );
      return markup`<li><a class="chip" href="${href}"><span class="unseen">Remove the filter: </span>${text(label?.(value), 100)}</a></li>`;
    });
  });
  if (chips.length === 0) return undefined;
  return markup`<ul class="chips" aria-label="Filters that are on">${chips}<li><a href="${links.only({})}">Show everything</a></li></ul>`;
}

module.exports = { activeFilters, filterForm, tabs };

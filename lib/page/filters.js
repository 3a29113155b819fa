"use strict";
// The filter form, and the line that says which filters are on.
const { legible, markup, text } = require("./html.js");
const { noun, shortId } = require("./values.js");
const { TARGET_TYPES, VERBS, longDate, spaced, titled } = require("./words.js");

/** @typedef {import("../../index.js").AuditEntry} Entry */
/** @typedef {import("./sentence.js").View} View */

const DATE = /^\d{4}-\d\d-\d\d$/;

/**
 * @param {Entry[]} entries Those on the page, which suggest values.
 * @param {View} view
 */
function filterForm(entries, { links: { filter, carried }, nameOf }) {
  /** @type {(name: string, value: string, label: string) => import("./html.js").Html} */
  const option = (name, value, label) =>
    markup`<option value="${value}"${value === filter[name] && markup` selected`}>${legible(label, 40)}</option>`;
  /** @type {(name: string, seen: string[], usual: Iterable<string>) => import("./html.js").Content} */
  const choices = (name, seen, usual) => {
    const near = new Set([filter[name] ?? [], seen].flat().toSorted());
    const others = [...usual].filter((value) => !near.has(value)).toSorted();
    /** @param {Iterable<string>} values */
    const options = (values) => [...values].map((value) => option(name, value, titled(value)));
    return markup`${options(near)}<optgroup label="Others">${options(others)}</optgroup>`;
  };
  /** @type {(label: string, name: string, options: import("./html.js").Content) => import("./html.js").Html} */
  const select = (label, name, options) => markup`<div><label for="${name}">${label}</label>
<select id="${name}" name="${name}"><option value="">Any</option>${options}</select></div>`;
  /** @type {(label: string, name: string) => import("./html.js").Html} */
  const date = (label, name) => {
    // A date field would drop an age or a time that came in the URL.
    const type = !filter[name] || DATE.test(filter[name]) ? "date" : "text";
    return markup`<div><label for="${name}">${label}</label><input id="${name}" name="${name}" type="${type}" value="${filter[name]}"></div>`;
  };

  const actors = new Map(
    entries.map(({ actor }) => [actor.id, actor.id !== "unknown" && nameOf(actor.id, actor.type)]),
  );
  const actions = entries.map((entry) => entry.action);
  const types = entries.map((entry) => entry.target.type);
  const kept = [...carried, ...["targetId", "impersonatorId", "limit"].map((name) => [name, filter[name]])];
  return markup`<form class="filters" role="search" aria-label="Filters">
${kept.map(([name, value]) => value && markup`<input type="hidden" name="${name}" value="${value}">`)}
<div><label for="actorId">Who</label>
<input id="actorId" name="actorId" list="actors" value="${filter.actorId}" placeholder="Anyone" autocomplete="off">
<datalist id="actors">${[...actors].map(([id, name]) => name && markup`<option value="${id}">${legible(name, 60)}</option>`)}</datalist></div>
${select("Action", "action", choices("action", actions, VERBS.keys()))}
${select("Kind of item", "targetType", choices("targetType", types, TARGET_TYPES))}
${select("Outcome", "status", [option("status", "success", "Succeeded"), option("status", "failure", "Failed")])}
${date("From", "since")}${date("To", "until")}
<button>Filter</button></form>`;
}

/**
 * @param {Entry[]} entries
 * @param {View} view
 */
function activeFilters(entries, { links, nameOf }) {
  const { filter } = links;
  // The app is asked only about ids in this organisation's entries. Else the URL could ask for anyone's name.
  /** @type {(id: string, role: (entry: Entry) => { id?: string, type: string }) => import("./html.js").Html} */
  const party = (id, role) => {
    const found = entries.map(role).find((party) => party.id === id);
    const name = found && id !== "unknown" && nameOf(id, found.type);
    return name ? text(name, 60) : shortId(id);
  };
  const impersonator = (/** @type {Entry} */ { actor }) => ({ id: actor.impersonatorId, type: "user" });
  const time = (/** @type {string} */ value) =>
    DATE.test(value) && Date.parse(value) ? longDate(value) : text(value, 40);
  /** @type {Record<string, (value: string) => import("./html.js").Content>} */
  const labels = {
    actorId: (id) => markup`By ${party(id, (entry) => entry.actor)}`,
    impersonatorId: (id) => markup`${party(id, impersonator)} acting as others`,
    targetId: (id) => markup`History of ${party(id, (entry) => entry.target)}`,
    targetType: (type) => markup`Kind: ${noun(type)}`,
    action: (action) => markup`Action: ${text(spaced(action), 40)}`,
    status: (status) =>
      status === "failure" ? "Failed" : status === "success" ? "Succeeded" : text(status, 40),
    since: (value) => markup`From ${time(value)}`,
    until: (value) => markup`To ${time(value)}`,
  };
  const chips = Object.entries(labels).flatMap(([name, label]) => {
    const value = filter[name];
    if (!value) return [];
    return markup`<li><a class="chip" href="${links.with({ [name]: undefined })}"><span class="unseen">Remove the filter: </span>${label(value)}</a></li>`;
  });
  if (chips.length === 0) return undefined;
  return markup`<ul class="chips" aria-label="Filters that are on">${chips}<li><a href="${links.only({})}">Show everything</a></li></ul>`;
}

exports.activeFilters = activeFilters;
exports.filterForm = filterForm;

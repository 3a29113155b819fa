"use strict";
// What the page shows: the log, or why it cannot.
const { chart } = require("./chart.js");
const { entryList } = require("./entries.js");
const { activeFilters, filterForm } = require("./filters.js");
const { markup, text } = require("./html.js");
const { clock, counted, longDate } = require("./words.js");

/** @typedef {import("./html.js").Content} Content */
/** @typedef {import("./sentence.js").View} View */
/** @typedef {{ lead?: Content, tools?: Content, main: Content }} Body */

/**
 * @typedef {object} Log
 * @property {import("../../index.js").AuditPage} page
 * @property {import("./chart.js").Day[] | undefined} days `undefined` if they could not be counted.
 * @property {boolean} isWindow Whether the store drops its oldest entries by itself.
 * @property {boolean} isFirstPage
 * @property {boolean} lacksNames Whether the app failed to give them.
 */

/**
 * @param {Log} log
 * @param {View} view
 * @returns {Promise<Body>}
 */
async function logBody({ page, days, isWindow, isFirstPage, lacksNames }, view) {
  const { entries, nextCursor, retainedSince, failedChecks } = page;
  const { links } = view;
  const chips = activeFilters(entries, view);
  const reach = retainedSince && `Reaches back to ${longDate(retainedSince)}, ${clock(retainedSince)}. `;
  const download = (/** @type {string} */ format) => links.with({ format, limit: undefined });
  const newest = !isFirstPage && markup`<a class="button" href="${links.with({})}">← Newest entries</a>`;
  const older =
    nextCursor &&
    markup`<a class="button older" rel="next" href="${links.with({ cursor: nextCursor })}">Older entries →</a>`;
  return {
    lead: `${reach || ""}${isWindow ? "Only recent entries are kept here. " : ""}Times are in UTC.`,
    tools:
      entries.length > 0 &&
      markup`<a class="button" href="${download("csv")}">Download for Excel</a>
<a class="button" href="${download("jsonl")}">Download signed copy</a>`,
    main: markup`${failedChecks > 0 && tampered(failedChecks)}
${lacksNames && markup`<p class="notice">Names could not be loaded just now, so ids are shown in their place.</p>`}
${days ? retainedSince && chart(days, retainedSince, links) : markup`<p class="notice">The chart could not be drawn just now.</p>`}
${filterForm(entries, view)}${chips}
<section id="entries" tabindex="-1" aria-labelledby="list"><h2 id="list" class="unseen">Entries, newest first</h2>
${entries.length > 0 ? await entryList(entries, view) : nothing(failedChecks > 0, !isFirstPage, chips !== undefined)}</section>
${(newest || older) && markup`<nav class="paging" aria-label="Pages">${newest}${older}</nav>`}
${!nextCursor && entries.length > 0 && markup`<p class="end">No older entries${chips && " that match"} are kept.</p>`}`,
  };
}

/** @param {number} count */
function tampered(count) {
  const [their, are] = count === 1 ? ["its", "is"] : ["their", "are"];
  return problem(
    `${counted(count, "entry", "entries")} failed ${their} check, and ${are} not shown`,
    "What is stored does not match its seal. It may have been altered, or sealed with a key that this server lacks. Tell whoever runs this service.",
  );
}

/**
 * @param {boolean} hasFailures
 * @param {boolean} isLaterPage
 * @param {boolean} isFiltered
 */
function nothing(hasFailures, isLaterPage, isFiltered) {
  let words = ["No entries yet", "What people do in your organisation will appear here."];
  if (isFiltered) words = ["No entries match", "Remove a filter to see more."];
  if (isLaterPage) words = ["No older entries", "Go back to the newest ones."];
  if (hasFailures) words = ["No entries can be shown", "Those that were found failed their check."];
  return markup`<div class="card empty"><h3>${words[0]}</h3><p>${words[1]}</p></div>`;
}

/**
 * @param {string} why
 * @param {View} view
 * @returns {Body}
 */
function badFilterBody(why, view) {
  const advice = markup`${text(why, 300)}. <a href="${view.links.only({})}">Start again</a>`;
  return { main: markup`${problem("That filter cannot be used", advice)}${filterForm([], view)}` };
}

/**
 * @param {import("./links.js").Links} links
 * @returns {Body}
 */
function unavailableBody(links) {
  const advice = markup`This does not mean that there are no entries. <a href="${links.with({})}">Try again</a> in a
moment, and if it goes on, tell whoever runs this service.`;
  return { main: problem("The audit log cannot be read just now", advice) };
}

/** @returns {Body} */
function forbiddenBody() {
  return { main: problem("You do not have access to this audit log", "Sign in with an account that has.") };
}

/**
 * @param {string} title
 * @param {Content} advice
 */
function problem(title, advice) {
  return markup`<div class="problem" role="alert"><h2>${title}</h2><p>${advice}</p></div>`;
}

module.exports = { badFilterBody, forbiddenBody, logBody, unavailableBody };

"use strict";
// What the page shows: the log, or why it cannot.
const { chart } = require("./chart.js");
const { nothing } = require("./empty.js");
const { entryList } = require("./entries.js");
const { activeFilters, filterForm, tabs } = require("./filters.js");
const { joined, markup, text } = require("./html.js");
const { Links } = require("./links.js");
const { clock, longDate } = require("./time.js");
const { counted } = require("./words.js");

/** @typedef {import("./html.js").Content} Content */
/** @typedef {{ lead?: Content, tools?: Content, main: Content }} Body */

/**
 * What is known before the log is read.
 * @typedef {object} Setting
 * @property {Links} links
 * @property {import("./vocabulary.js").Vocabulary} words
 * @property {string} timeZone
 * @property {{ id: string, name: string }[] | undefined} members `undefined` if the app does not list them.
 */

/**
 * @typedef {object} Log
 * @property {import("../../index.js").AuditPage} page
 * @property {import("./narrator.js").Told[]} told The page's entries, in words.
 * @property {import("./chart.js").Day[] | undefined} days `undefined` if they could not be counted.
 * @property {Awaited<ReturnType<typeof import("../read/query.js").menus>> | undefined} menus
 * @property {{ name: string }[]} chosen The members that `who` stands for.
 * @property {string[]} ignored The parameters that are no filter.
 * @property {boolean} isWindow Whether the store drops its oldest entries by itself.
 * @property {boolean} isFirstPage
 * @property {boolean} lacksNames Whether the app failed to give them.
 * @property {boolean} lacksZone Whether the app gave a time zone that does not exist.
 * @property {boolean} [lacksAddresses] Whether an address was asked for, and the latest entries have none.
 * @property {boolean} [lacksId] Whether an id was asked for that no entry of the tab has.
 * @property {boolean} [isTooOld] Whether the period ends before the oldest entry.
 */

/**
 * @param {Log} log
 * @param {Setting} setting
 * @param {import("./narrator.js").Narrator} narrator That told the entries.
 * @returns {Promise<Body>}
 */
async function logBody(log, setting, narrator) {
  const { days, isWindow, isFirstPage } = log;
  const { entries, nextCursor, retainedSince, failedChecks } = log.page;
  const { links, timeZone } = setting;
  const chips = activeFilters(setting, log, narrator);
  const reach =
    retainedSince &&
    `Reaches back to ${longDate(retainedSince, timeZone)}, ${clock(retainedSince, timeZone)}. `;
  const download = (/** @type {string} */ format) => links.with({ format, limit: undefined });
  const newest = !isFirstPage && markup`<a class="button" href="${links.with({})}">← Newest entries</a>`;
  const older =
    nextCursor &&
    markup`<a class="button older" rel="next" href="${links.with({ cursor: nextCursor })}">Older entries →</a>`;
  return {
    lead: `${reach || ""}${isWindow ? "Only recent entries are kept here. " : ""}Times are in ${timeZone}.`,
    tools:
      entries.length > 0 &&
      markup`<a class="button" href="${download("csv")}">Download for Excel</a>
<a class="button" href="${download("jsonl")}">Download signed copy</a>`,
    main: markup`${tabs(setting)}${failedChecks > 0 && tampered(failedChecks)}
${notices(log, links).map((words) => words && markup`<p class="notice">${words}</p>`)}
${links.filter.view && markup`<p class="about">Sign-ins, failed sign-ins, and what today’s members did to their own accounts.</p>`}
${days && days.length > 0 && retainedSince && chart(days, retainedSince, setting)}
${filterForm(setting, log, narrator)}${chips}
<section id="entries" tabindex="-1" aria-labelledby="list"><h2 id="list" class="unseen">Entries, newest first</h2>
${entries.length > 0 ? await entryList(log.told, narrator) : nothing(log, setting, chips !== undefined)}</section>
${(newest || older) && markup`<nav class="paging" aria-label="Pages">${newest}${older}</nav>`}
${!nextCursor && entries.length > 0 && markup`<p class="end">No older entries${chips && " that match"} ${links.filter.view ? "can be shown" : "are kept"}.</p>`}`,
  };
}

/**
 * @param {Log} log
 * @param {Links} links
 */
function notices({ ignored, lacksNames, lacksZone, days, menus }, { filter, carried }) {
  const names = joined(
    ignored.slice(0, 5).map((name) => markup`“${text(name, 40)}”`),
    ", ",
  );
  const without = new Links(
    filter,
    carried.filter(([name]) => !ignored.includes(name)),
  ).with({});
  const [are, they] = ignored.length > 1 ? ["are not filters", "they were"] : ["is not a filter", "it was"];
  return [
    ignored.length > 0 && markup`${names} ${are}, so ${they} ignored. <a href="${without}">Go on without</a>`,
    lacksNames && "Names could not be loaded just now, so some are missing.",
    lacksZone && "Your time zone is not one that this page knows, so times are in UTC.",
    !days && "The chart could not be drawn just now.",
    (!menus || menus.needsMigration) && "The menus offer only what recent entries hold.",
  ];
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
 * @param {string} why
 * @param {Setting} setting
 * @returns {Body}
 */
function badFilterBody(why, setting) {
  const start = setting.links.only({ view: undefined, timeZone: undefined });
  const advice = markup`${text(why, 300)}. <a href="${start}">Start again</a>`;
  return { main: markup`${problem("That filter cannot be used", advice)}${filterForm(setting)}` };
}

/**
 * @param {Links} links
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

"use strict";
// Says why a page has no entries. "No entries match" would pass for "nobody did that", where the log cannot tell.
const { markup, text } = require("./html.js");
const { listOf } = require("./links.js");
const { longDate } = require("./time.js");

/** @typedef {import("./html.js").Content} Content */

/**
 * @param {import("./body.js").Log} log
 * @param {import("./body.js").Setting} setting
 * @param {boolean} isFiltered
 */
function nothing(log, setting, isFiltered) {
  const [title, advice] = reason(log, setting, isFiltered);
  return markup`<div class="card empty"><h3>${title}</h3><p>${advice}</p></div>`;
}

/**
 * @param {import("./body.js").Log} log
 * @param {import("./body.js").Setting} setting
 * @param {boolean} isFiltered
 * @returns {[title: Content, advice: Content]}
 */
function reason(
  { page, menus, isFirstPage, lacksAddresses, lacksId, isTooOld },
  { links, words, members, timeZone },
  isFiltered,
) {
  const { filter } = links;
  if (page.failedChecks > 0) return ["No entries can be shown", "Those that were found failed their check."];
  if (page.nextCursor) return ["Nothing found so far", "Go on to older entries to look further back."];
  if (!isFirstPage) return ["No older entries", "Go back to the newest ones."];
  if (!isFiltered) {
    const what = filter.view
      ? "Members’ sign-ins and changes to their own accounts"
      : "What people do in your organisation";
    return ["No entries yet", `${what} will appear here.`];
  }

  const other = markup`<a href="${links.with({ view: filter.view ? undefined : "accounts" })}">look under ${filter.view ? "Activity" : "Members’ accounts"}</a>`;
  const outside = "Sign-ins and changes to a person’s own account may belong to no organisation";
  let elsewhere = markup`${outside}, and this page cannot show those.`;
  if (members)
    elsewhere = markup`${filter.view ? "This tab is only about members’ own accounts" : outside}, so ${other}.`;

  if (lacksAddresses) {
    return [
      "IP addresses are not being recorded",
      "The latest entries have none, so this filter cannot find them. Ask whoever runs this service.",
    ];
  }
  if (page.retainedSince && isTooOld) {
    return [
      "The log does not reach back that far",
      `Its oldest entry is from ${longDate(page.retainedSince, timeZone)}.`,
    ];
  }
  // The accounts tab's menus, and those of a table that was not migrated, may lack what is old.
  const held = menus?.needsMigration || filter.view ? undefined : menus;
  /** @type {["action" | "targetType", string, (value: string) => string][]} */
  const lists = [
    ["action", "the action", (action) => words.actionLabel(action)],
    ["targetType", "the kind", (type) => words.kindLabel(type)],
  ];
  for (const [name, noun, label] of lists) {
    const values = listOf(filter[name]);
    if (held && values.length > 0 && !values.some((value) => held[name].includes(value)))
      return [
        markup`This organisation’s log has no entry with ${noun} “${text(values.map(label).join("” or “"))}”`,
        elsewhere,
      ];
  }
  if (lacksId) {
    return [
      "Nothing was found for that id",
      markup`It must be a whole id or e-mail address, and not a name. ${elsewhere}`,
    ];
  }
  return ["No entries match", markup`Remove a filter to see more. ${elsewhere}`];
}

exports.nothing = nothing;

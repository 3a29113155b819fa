"use strict";
// The chart of entries and failures by day. It shows the days around those that the filter selects.
// Here a day is the Unix milliseconds at which its date begins in UTC, whatever the reader's time zone.
const { markup } = require("./html.js");
const { DAY, dateOf, instantOf, longDate, shortDate } = require("./time.js");
const { counted } = require("./words.js");

/** @typedef {{ start: number, entries: number, failures: number, capped?: boolean }} Day */

const USUAL_DAYS = 30;
const MAX_DAYS = 92;

/**
 * The days to draw: the last thirty, moved or widened to take in the filter's dates.
 * @param {import("./links.js").Filter} filter
 * @param {number} now
 * @param {string} timeZone
 */
function chartRange(filter, now, timeZone) {
  const today = dateOf(now, timeZone);
  const [since, until] = [dayOf(filter.since), dayOf(filter.until)];
  const isRecent = (since ?? until ?? today) > today - USUAL_DAYS * DAY;
  const last = isRecent ? today : Math.min(until ?? today, today);
  const wanted = since === undefined ? 0 : (last - since) / DAY + 1;
  const days = Math.min(Math.max(wanted, USUAL_DAYS), MAX_DAYS);
  return {
    from: last - (days - 1) * DAY,
    days,
    startOf: (/** @type {number} */ day) => instantOf(day, timeZone),
  };
}

/**
 * @param {Day[]} counts
 * @param {string} retainedSince
 * @param {{ links: import("./links.js").Links, timeZone: string }} setting
 */
function chart(counts, retainedSince, { links, timeZone }) {
  const days = counts.map((day) => ({ ...day, start: dateOf(day.start, timeZone) }));
  const [first, last] = [days[0].start, days[days.length - 1].start];
  const [since = -Infinity, until = Infinity] = [dayOf(links.filter.since), dayOf(links.filter.until)];
  const firstKept = dateOf(retainedSince, timeZone);
  const chosen = days.filter(({ start }) => start >= since && start <= until);
  const peak = Math.max(...days.map((day) => day.entries));
  // One failure among thousands of entries must still show.
  const height = (/** @type {number} */ count) =>
    count === 0 ? 0 : Math.max((100 * count) / peak, 4).toFixed(1);

  const bars = days.map(({ start, entries, failures, capped }) => {
    if (entries === 0) return markup`<span class="day${start < firstKept && " unkept"}"></span>`;
    const date = new Date(start).toISOString().slice(0, 10);
    const label = `${longDate(start)}: ${amount(entries, capped)}${failures > 0 ? `, ${failures} failed` : ""}`;
    return markup`<a class="day${(start < since || start > until) && " outside"}" title="${label}" aria-label="${label}"
href="${links.with({ since: date, until: date })}"><svg aria-hidden="true"><rect width="100%" height="${height(entries)}%"/>
<rect class="failures" width="100%" height="${height(failures)}%"/></svg></a>`;
  });
  const total = (/** @type {"entries" | "failures"} */ what) =>
    chosen.reduce((sum, day) => sum + day[what], 0);
  const isCapped = chosen.some((day) => day.capped);
  return markup`<section class="card chart" aria-labelledby="chart"><div class="heading">
<h2 id="chart">${days.length} days to ${longDate(last)}</h2>
<p>${chosen.length < days.length && "On the days chosen: "}<span class="key">${amount(total("entries"), isCapped)}</span>
<span class="key failures">${isCapped && "at least "}${counted(total("failures"), "failed", "failed")}</span></p></div>
<div class="days">${bars}</div>
<p class="axis" aria-hidden="true">${[first, days[days.length >> 1].start, last].map((day) => markup`<span>${shortDate(day)}</span>`)}</p>
</section>`;
}

/**
 * @param {number} entries
 * @param {boolean | undefined} isCapped
 */
function amount(entries, isCapped) {
  return `${isCapped ? "at least " : ""}${counted(entries, "entry", "entries")}`;
}

/** @param {string | undefined} time The start of its day, if it begins with a date. */
function dayOf(time) {
  const start = Date.parse(/^\d{4}-\d\d-\d\d/.exec(time ?? "")?.[0] ?? "");
  return Number.isNaN(start) ? undefined : start;
}

exports.chart = chart;
exports.chartRange = chartRange;

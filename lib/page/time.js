"use strict";
// Days and times as they are in an IANA time zone. They are spelled by hand, and UTC does without `Intl`,
// because its first use holds the event loop for tens of milliseconds.

const DAY = 86_400_000;
const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
/** A date, or a time with no offset. */
const WALL_TIME = /^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?))?$/;
/** A URL can name a zone in any mix of cases, so the cache has a limit. */
const MAX_FORMATS = 50;

/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/** @param {string} timeZone Throws a `RangeError` if there is no such zone. */
function formatFor(timeZone) {
  const known = formats.get(timeZone);
  if (known) return known;
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  if (formats.size >= MAX_FORMATS) formats.clear();
  formats.set(timeZone, format);
  return format;
}

/**
 * @param {unknown} name
 * @returns {name is string}
 */
function isTimeZone(name) {
  try {
    return name === "UTC" || (typeof name === "string" && Boolean(formatFor(name)));
  } catch {
    return false;
  }
}

/**
 * How far the zone's clocks are ahead of UTC at `time`, in milliseconds.
 * @param {number} time
 * @param {string} timeZone
 */
function offset(time, timeZone) {
  if (timeZone === "UTC" || Number.isNaN(time)) return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(formatFor(timeZone).format(time)) ?? [];
  return (sign === "+" ? 1000 : -1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
}

/**
 * A date whose UTC fields are what the zone's clocks show at `time`.
 * @param {string | number} time
 * @param {string} timeZone
 */
function local(time, timeZone) {
  const instant = new Date(time).getTime();
  return new Date(instant + offset(instant, timeZone));
}

/**
 * The instant at which the zone's clocks show `wall`. Of two it is the first, unless `isLatest`. A time that the
 * clocks skipped is read by the offset before the change.
 * @param {number} wall Read as if it were UTC.
 * @param {string} timeZone
 */
function instantOf(wall, timeZone, isLatest = false) {
  const candidates = [wall - DAY, wall + DAY].map((near) => wall - offset(near, timeZone));
  const real = candidates.filter((time) => time + offset(time, timeZone) === wall);
  return real.at(isLatest ? -1 : 0) ?? candidates[0];
}

/**
 * The day of `time`, as the Unix milliseconds at which that date begins in UTC.
 * @param {string | number} time
 * @param {string} timeZone
 */
function dateOf(time, timeZone) {
  return Math.floor(local(time, timeZone).getTime() / DAY) * DAY;
}

/**
 * Reads a date, or a time with no offset, in the zone. Anything else stays as it is, for the engine to judge.
 * @param {string | undefined} text
 * @param {"since" | "until"} end
 * @param {string} timeZone
 */
function inZone(text, end, timeZone) {
  const [, date, time] = WALL_TIME.exec(text?.trim() ?? "") ?? [];
  const wall = Date.parse(`${date}T${time?.replace(",", ".") ?? "00:00"}Z`);
  // `Date.parse` takes 30 February for 2 March.
  if (timeZone === "UTC" || !new Date(wall).toJSON()?.startsWith(date)) return text;
  const isWholeDay = end === "until" && !time;
  const instant = isWholeDay
    ? instantOf(wall + DAY, timeZone) - 1
    : instantOf(wall, timeZone, end === "until");
  const iso = new Date(instant).toJSON();
  // The engine reads only years of four digits.
  return /^\d/.test(iso) ? iso : text;
}

/** @param {string | number} time */
function shortDate(time, timeZone = "UTC") {
  const date = local(time, timeZone);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]?.slice(0, 3)}`;
}

/** @param {string | number} time */
function longDate(time, timeZone = "UTC") {
  const date = local(time, timeZone);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

/** @param {string | number} time */
function weekday(time, timeZone = "UTC") {
  return WEEKDAYS[local(time, timeZone).getUTCDay()];
}

/** @param {string | number} time */
function clock(time, timeZone = "UTC", withSeconds = false) {
  return local(time, timeZone)
    .toJSON()
    ?.slice(11, withSeconds ? 19 : 16);
}

module.exports = { DAY, clock, dateOf, inZone, instantOf, isTimeZone, longDate, shortDate, weekday };

"use strict";
// The page's links to itself. They are only a query, so they hold behind any proxy or base path.

/**
 * The page's parameters, as the URL has them.
 * @typedef {{ [name in "actorId" | "action" | "excludeAction" | "targetType"]?: string | string[] | undefined }
 *   & { [name in "actorType" | "impersonatorId" | "targetId" | "status" | "ipAddress" | "since" | "until" | "who"
 *   | "view" | "timeZone" | "limit" | "cursor" | "format"]?: string | undefined }} Filter
 */

class Links {
  /**
   * @param {Filter} filter Without a cursor.
   * @param {[string, string][]} carried The parameters that are not ours, which `authorize` may need.
   */
  constructor(filter, carried) {
    this.filter = filter;
    this.carried = carried;
  }

  /** @param {Filter} changes To the current filter. */
  with(changes) {
    return this.only({ ...this.filter, ...changes });
  }

  /** @param {Filter} filter In place of the current one. The tab and the time zone stay, unless it has them. */
  only(filter) {
    const { view, timeZone } = this.filter;
    return `?${new URLSearchParams([...this.carried, ...pairsOf({ view, timeZone, ...filter })])}`;
  }
}

/** @param {string | string[] | undefined} value */
function listOf(value) {
  return value ? [value].flat() : [];
}

/**
 * @param {Filter} filter
 * @returns {[string, string][]}
 */
function pairsOf(filter) {
  return Object.entries(filter).flatMap(([name, values]) =>
    listOf(values).map((value) => /** @type {[string, string]} */ ([name, value])),
  );
}

module.exports = { Links, listOf, pairsOf };

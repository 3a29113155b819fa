"use strict";
// The page's links to itself. They are only a query, so they hold behind any proxy or base path.

/** @typedef {Record<string, string | undefined>} Filter */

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

  /** @param {Filter} filter In place of the current one. */
  only(filter) {
    const parameters = new URLSearchParams(this.carried);
    for (const [name, value] of Object.entries(filter)) if (value) parameters.set(name, value);
    return `?${parameters}`;
  }
}

exports.Links = Links;

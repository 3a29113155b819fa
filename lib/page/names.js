"use strict";
// Asks the app for the names of the ids on a page.
const { isRecord, own } = require("./changes.js");

/** @typedef {(id: string, type?: string) => string | undefined} NameOf */

const MAX_IDS = 1000;
const PATIENCE_MS = 2000;

/**
 * @param {(name: NameOf) => unknown} draft Draws the page, which is how we learn the ids that it shows.
 * @param {(ids: string[], signal: AbortSignal) => unknown} ask The app's function.
 * @returns {Promise<NameOf | undefined>} `undefined` if the app failed or took too long.
 */
async function lookUp(draft, ask) {
  /** @type {Set<string>} */
  const wanted = new Set();
  await draft((id) => void wanted.add(id));
  const ids = [...wanted].slice(0, MAX_IDS);
  if (ids.length === 0) return () => undefined;

  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(new Error(`no answer in ${PATIENCE_MS} ms`)), PATIENCE_MS);
  const late = new Promise((_, reject) => (patience.signal.onabort = () => reject(patience.signal.reason)));
  try {
    const answer = await Promise.race([ask([...ids], patience.signal), late]);
    const known = new Map(
      ids.map((id) => [id, copy(answer instanceof Map ? answer.get(id) : own(answer, id))]),
    );
    return (id, type) => {
      const found = known.get(id);
      const name = typeof found === "string" ? found : own(found, type ?? "");
      return typeof name === "string" && name.trim() !== "" ? name : undefined;
    };
  } catch (error) {
    console.error("formbricks-audit-log: the audit page's names function failed:", error);
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Runs the app's getters now, while their errors are still caught.
 * @param {unknown} value
 */
function copy(value) {
  return isRecord(value) ? { ...value } : value;
}

exports.lookUp = lookUp;

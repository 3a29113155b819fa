// Logs events in a child process, and reads them back from the audit page and its CSV.
import { run } from "./process.mjs";

const decoded = (source) => source.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

/** Some HTML as a reader sees it, with each tag such as `#k3f9` as `#`. */
export const textOf = (source) => decoded(source.replace(/<[^>]*>/g, "")).replace(/#\w{4}\b/g, "#");

/** The sentences of a page, oldest first, without those that stand for a folded run. */
export const sentencesOf = (html) =>
  Array.from(html.matchAll(/<p class="sentence">(.*?)<\/p>/gs), ([, source]) => textOf(source)).toReversed();

/** The first entry's Details, up to who and where, with a space for each tag. */
export const detailsOf = (html) =>
  decoded(/<div class="details">(.*?)<div class="columns">/s.exec(html)[1].replace(/<[^>]*>/g, " "))
    .replace(/\s+/g, " ")
    .trim();

/** The rows of a CSV as objects, oldest first. */
export function rowsOf(csv) {
  const rows = [[]];
  for (const [, cell, end] of csv.replace(/^\ufeff/, "").matchAll(/("(?:[^"]|"")*"|[^,\r\n"]*)(,|\r\n)/g)) {
    rows.at(-1).push(cell.startsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell);
    if (end !== ",") rows.push([]);
  }
  const [head, ...body] = rows.slice(0, -1);
  return body.map((row) => Object.fromEntries(head.map((name, at) => [name, row[at]]))).toReversed();
}

/**
 * Runs `script`, which has `input` and `get(page, query)`, and gives the `result` that it returns and the `entries`
 * that it logged.
 */
export async function withPage(script, input = null, options = {}) {
  const outcome = await run(
    `import { json } from "node:stream/consumers";
    import { createFormbricksHandler, createFormbricksPage } from "formbricks-audit-log/formbricks";
    import { createAuditPage } from "formbricks-audit-log/next";
    const input = await json(process.stdin);
    const get = async (page, query = "") => (await page(new Request("http://localhost/?" + query))).text();
    console.log(JSON.stringify(await (async () => { ${script} })()));`,
    { input: JSON.stringify(input), ...options },
  );
  return { ...outcome, result: JSON.parse(outcome.stdout.split("\n").at(-2)) };
}

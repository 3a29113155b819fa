"use strict";
// Gives the engine's export as a web stream. A piece is read only when the stream's reader asks for one.
const { after } = require("../clock.js");
const { auditError } = require("../errors.js");
const { load } = require("../addon/native.js");
const { sources } = require("../addon/settings.js");
const { check, inTurn } = require("./query.js");

/** A reader that asks for nothing in this time no longer holds a connection to the store. */
const IDLE_MS = 1000;

/**
 * Gives each entry's `actorName`, `targetName` and `description`.
 * @typedef {(entries: import("../../index.js").AuditEntry[]) => Promise<string[][]>} Describe
 */

/** @type {typeof import("../../index.js").exportAuditLog} */
function exportAuditLog(filter, options) {
  return exportWithWords(filter, options, undefined);
}

/**
 * @param {import("../../index.js").AuditExportFilter} filter
 * @param {import("../../index.js").AuditExportOptions | undefined} options
 * @param {Describe | undefined} describe For three more columns in a CSV.
 * @returns {ReadableStream<Uint8Array>}
 */
function exportWithWords(filter, options, describe) {
  const format =
    typeof options === "object" ? (options?.format ?? "jsonl") : options === undefined && "jsonl";
  if (format !== "jsonl" && format !== "csv") throw invalid('format must be "jsonl" or "csv"');
  const { limit: _, ...request } = check(filter ?? {});
  for (const name of ["limit", "cursor"]) {
    if (Reflect.get(filter, name))
      throw invalid(`${name} does not apply to an export, which has every match`);
  }
  if (format !== "csv") describe = undefined;
  const exporter = new (load().Exporter)(format === "csv", describe !== undefined);
  return new ReadableStream(source(exporter, JSON.stringify(request), describe), { highWaterMark: 0 });
}

/**
 * @param {import("../addon/binding.js").Exporter} exporter
 * @param {string} request
 * @param {Describe | undefined} describe
 * @returns {import("node:stream/web").UnderlyingSource<Uint8Array>}
 */
function source(exporter, request, describe) {
  let [isOpen, hasBegun, isCancelled] = [false, false, false];
  /** @type {{ error: unknown } | undefined} */
  let failure;
  /** @type {import("../clock.js").Timer | undefined} */
  let idle;
  /** The exporter takes one call at a time. */
  let queue = Promise.resolve("");
  const call = (/** @type {() => Promise<string>} */ work) => (queue = queue.then(() => inTurn(work)));
  const rest = () => call(() => exporter.rest()).then(ignore, ignore);

  const read = async () => {
    if (!isOpen) await call(() => exporter.open(request, sources()));
    isOpen = true;
    // A piece is empty if all of its lines failed their check.
    while (!isCancelled) {
      const words = describe ? await wordsFor(await call(() => exporter.peek()), describe) : [];
      if (isCancelled) break;
      const piece = await call(() => exporter.read(JSON.stringify(words)));
      if (piece !== "" || exporter.hasEnded()) return piece;
    }
    return "";
  };

  return {
    async pull(controller) {
      if (failure) throw failure.error;
      idle?.cancel();
      const piece = await read().catch((error) => {
        // An error empties the stream's queue, so a file's last words go out first, and the error next time.
        failure = { error };
        return (hasBegun && exporter.lastWords()) || Promise.reject(error);
      });
      if (isCancelled) return void rest();
      hasBegun = true;
      if (piece !== "") controller.enqueue(new TextEncoder().encode(piece));
      if (exporter.hasEnded()) controller.close();
      else idle = after(IDLE_MS, rest);
    },
    cancel() {
      isCancelled = true;
      idle?.cancel();
      rest();
    },
  };
}

/**
 * @param {string} lines
 * @param {Describe} describe
 */
async function wordsFor(lines, describe) {
  const words = await describe(JSON.parse(`[${lines.trimEnd().replaceAll("\n", ",")}]`));
  // A name from the app may hold half of a surrogate pair, which the engine's JSON reader would refuse.
  return words.map((cells) => cells.map((cell) => cell.replace(/\p{Cs}/gu, "\ufffd")));
}

function ignore() {}

/** @param {string} message */
function invalid(message) {
  return auditError("AUDIT_INVALID_CONFIG", message);
}

exports.exportAuditLog = exportAuditLog;
exports.exportWithWords = exportWithWords;

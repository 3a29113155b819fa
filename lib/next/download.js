"use strict";
// Serves an export as a file.
const { api } = require("../shared.js");
const { PRIVATE, explain } = require("./request.js");

const TYPES = { csv: "text/csv; charset=utf-8", jsonl: "application/x-ndjson" };

/**
 * Rejects if the export cannot begin, while there is still time to say so with a status.
 * @param {Request} request
 * @param {import("../../index.js").AuditExportFilter} filter
 * @param {any} format Checked by `exportAuditLog`.
 * @param {import("../read/export.js").Describe} [describe]
 */
async function download(request, filter, format, describe) {
  const reader = api.exportWithWords(filter, { format }, describe).getReader();
  const stop = () => reader.cancel().catch(() => {});
  /** @type {Awaited<ReturnType<typeof reader.read>> | undefined} */
  let first = await reader.read();
  const headers = {
    ...PRIVATE,
    "content-type": TYPES[/** @type {keyof typeof TYPES} */ (format)],
    "content-disposition": `attachment; filename="audit-log-${new Date().toISOString().slice(0, 10)}.${format}"`,
  };
  if (request.method === "HEAD") return stop().then(() => new Response(null, { headers }));
  // Not every server cancels the body of a response whose client has gone.
  if (request.signal.aborted) stop();
  request.signal.addEventListener("abort", stop, { once: true });

  /** @param {ReadableStreamDefaultController<Uint8Array>} controller */
  const pull = async (controller) => {
    const { done, value } = first ?? (await reader.read().catch(report));
    first = undefined;
    // A stream that we stopped ends as one that is complete does.
    request.signal.throwIfAborted();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  return new Response(new ReadableStream({ pull, cancel: stop }, { highWaterMark: 0 }), { headers });
}

/**
 * The body fails, so the server breaks the connection and the browser shows a failed download.
 * @param {unknown} error
 * @returns {never}
 */
function report(error) {
  explain(error);
  throw error;
}

exports.download = download;

"use strict";
// The audit page's handler: reads the log, and has lib/page draw it.
const { auditError } = require("../errors.js");
const { badFilterBody, forbiddenBody, logBody, unavailableBody } = require("../page/body.js");
const { chartRange } = require("../page/chart.js");
const { createFrame } = require("../page/frame.js");
const { Links } = require("../page/links.js");
const { lookUp } = require("../page/names.js");
const { api } = require("../shared.js");
const { download } = require("./download.js");
const { createGate, explain, readParameters, toFilter } = require("./request.js");

/** A `limit` in the URL can make a page shorter, but not longer. */
const MAX_ENTRIES = 50;
const nameless = () => undefined;

/** @type {typeof import("../../next.js").createAuditPage} */
function createAuditPage(options) {
  const gate = createGate(options, "createAuditPage");
  const frame = createFrame(options);
  const { names } = options;
  if (names !== undefined && typeof names !== "function") {
    throw auditError("AUDIT_INVALID_CONFIG", "createAuditPage: names must be a function");
  }

  return async (request, context) => {
    const organizationId = await gate(request, context);
    if (typeof organizationId !== "string") return organizationId ?? frame(403, forbiddenBody());
    const { given, others, repeated } = readParameters(request);
    const { format, cursor, ...filter } = given;
    const links = new Links(filter, others);
    const refuse = (/** @type {string} */ why) => frame(400, badFilterBody(why, { links, nameOf: nameless }));
    if (repeated) return refuse(`${repeated} is given twice`);

    let log;
    try {
      const query = toFilter({ ...filter, cursor }, organizationId);
      if (format) return await download(request, query, format);
      log = await read(query, filter);
    } catch (error) {
      const { status, message } = explain(error);
      return status === 400 ? refuse(message) : frame(status, unavailableBody(links));
    }
    /** @param {import("../page/names.js").NameOf | undefined} nameOf */
    const draw = (nameOf) => logBody({ ...log, lacksNames: !nameOf }, { links, nameOf: nameOf ?? nameless });
    const about = { organizationId, request, context };
    const nameOf = names ? await lookUp(draw, (ids, signal) => names(ids, { ...about, signal })) : nameless;
    return frame(200, await draw(nameOf));
  };
}

/**
 * @param {import("../../index.js").AuditQuery} query
 * @param {import("../page/links.js").Filter} filter
 */
async function read(query, filter) {
  const { limit, cursor, since: _since, until: _until, ...anyTime } = query;
  const page = await api.queryAuditLog({
    ...query,
    limit: typeof limit === "number" ? Math.min(limit, MAX_ENTRIES) : (limit ?? MAX_ENTRIES),
  });
  // The entries are worth showing without their chart.
  const counts = await api
    .countByDay(anyTime, chartRange(filter, Date.now()))
    .catch((error) => void explain(error));
  return { page, days: counts?.days, isWindow: api.storeName() !== "database", isFirstPage: !cursor };
}

exports.createAuditPage = createAuditPage;

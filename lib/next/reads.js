"use strict";
// Logs who reads the log. The entry comes before the answer, and a read that cannot be logged is refused.
const { after } = require("../clock.js");
const { auditError } = require("../errors.js");
const { idText } = require("../event/id.js");
const { sayOnce } = require("../notice.js");
const { api } = require("../shared.js");

/** A viewer's visit is logged at most this often, so that paging through the log does not fill it. */
const VIEW_EVERY_MS = 10 * 60_000;
/** How long a request waits for its read to be logged. `auditLog` has no timeout if its output is blocked. */
const PATIENCE_MS = 10_000;

/** @type {any} */
const slots = globalThis;
/**
 * Each viewer's last entry, the oldest first. The page and the route may be bundled apart, and still share this.
 * @type {Map<string, { time: number, logged: Promise<void> }>}
 */
const views = (slots[Symbol.for("formbricks-audit-log views")] ??= new Map());

/** @param {import("./request.js").Grant} grant */
async function logView(grant) {
  const { viewer, organizationId } = grant;
  if (!viewer) return;
  const now = Date.now();
  for (const [key, { time }] of views) {
    if (Math.abs(now - time) < VIEW_EVERY_MS) break;
    views.delete(key);
  }
  const key = JSON.stringify([organizationId, viewer.type, idText(viewer.id), idText(viewer.impersonatorId)]);
  let view = views.get(key);
  if (!view) {
    view = { time: now, logged: log(grant, "viewed") };
    views.set(key, view);
    view.logged.catch(() => views.delete(key));
  }
  await inTime(view.logged);
}

/**
 * @param {import("./request.js").Grant} grant
 * @param {import("../page/links.js").Filter} given The parameters of the request.
 * @param {Response} download Not yet sent. It has no body if the request was for the headers alone.
 */
async function logDownload(grant, { format, ...filter }, download) {
  if (!grant.viewer || !download.body) return download;
  try {
    await inTime(log(grant, "exported", { format, filter }));
    return download;
  } catch (error) {
    download.body.cancel().catch(() => {});
    throw error;
  }
}

/**
 * @param {import("./request.js").Grant} grant
 * @param {string} action
 * @param {object} [changes]
 */
async function log({ viewer, organizationId }, action, changes) {
  const { id, type, impersonatorId, ipAddress } = /** @type {import("../../next.js").AuditViewer} */ (viewer);
  const target = { id: organizationId, type: "auditLog" };
  const event = { actor: { id, type }, impersonatorId, ipAddress, action, target, organizationId, changes };
  const receipt = await api.auditLog(event);
  if (!receipt)
    sayOnce("the audit log was read, and that was not logged, because logging is off in this process");
}

/**
 * @param {Promise<void>} logged
 * @returns {Promise<void>}
 */
function inTime(logged) {
  return new Promise((resolve, reject) => {
    const refuse = (/** @type {import("../../index.js").AuditError} */ { code, message }) =>
      reject(auditError(code, `the read was refused, because it could not be logged: ${message}`));
    const timer = after(PATIENCE_MS, () =>
      refuse(auditError("AUDIT_WRITE_FAILED", "the output takes nothing")),
    );
    logged.then(resolve, refuse).finally(timer.cancel);
  });
}

exports.logDownload = logDownload;
exports.logView = logView;

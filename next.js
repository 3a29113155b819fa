"use strict";
const { clientIp } = require("./lib/next/client-ip.js");
const { createAuditPage } = require("./lib/next/page.js");
const { createAuditRoute } = require("./lib/next/route.js");
const { withAudit } = require("./lib/next/with-audit.js");

exports.clientIp = clientIp;
exports.createAuditPage = createAuditPage;
exports.createAuditRoute = createAuditRoute;
exports.withAudit = withAudit;

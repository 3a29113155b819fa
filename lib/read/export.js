"use strict";

exports.exportAuditLog = undefined;

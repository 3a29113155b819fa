"use strict";
// A bundler or a hot reload may evaluate the package again, or another copy of it. There is still one writer.
const { OpenActions } = require("./output/open-actions.js");

/** @type {{ [key: symbol]: typeof import("./api.js") | undefined }} */
const slots = /** @type {any} */ (globalThis);

const api = (slots[Symbol.for("formbricks-audit-log")] ??= require("./api.js"));
// The copy that came first may be version 0.1, which lacks these. Our helpers must still log through it.
api.actions ??= new OpenActions();
api.logTranslated ??= async (source, translate) => api.auditLog(translate(source));

exports.api = api;

/** Never called. Naming the command makes a file tracer, such as Next.js's, ship it with the app. */
exports.commandPath = () => require.resolve("../bin/formbricks-audit.js");

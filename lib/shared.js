"use strict";
// A bundler or a hot reload may evaluate the package again, or another copy of it. There is still one writer.

/** @type {{ [key: symbol]: typeof import("./api.js") | undefined }} */
const slots = /** @type {any} */ (globalThis);

exports.api = slots[Symbol.for("formbricks-audit-log")] ??= require("./api.js");

/** Never called. Naming the command makes a file tracer, such as Next.js's, ship it with the app. */
exports.commandPath = () => require.resolve("../bin/formbricks-audit.js");

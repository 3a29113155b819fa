"use strict";
const { createFormbricksHandler } = require("./lib/formbricks/handler.js");
const { formbricksOptions } = require("./lib/formbricks/options.js");

exports.createFormbricksHandler = createFormbricksHandler;
exports.formbricksOptions = formbricksOptions;

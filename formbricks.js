"use strict";
const { createFormbricksHandler } = require("./lib/formbricks/handler.js");
const { formbricksOptions } = require("./lib/formbricks/options.js");
const { createFormbricksPage } = require("./lib/formbricks/page.js");
const { formbricksWords } = require("./lib/formbricks/words.js");

exports.createFormbricksHandler = createFormbricksHandler;
exports.createFormbricksPage = createFormbricksPage;
exports.formbricksOptions = formbricksOptions;
exports.formbricksWords = formbricksWords;

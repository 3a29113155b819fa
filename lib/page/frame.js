"use strict";
// The document around a page's body, and the headers that go with it.
const { createHash } = require("node:crypto");
const { auditError } = require("../errors.js");
const { Html, legible, markup, text } = require("./html.js");
const { STYLE } = require("./style.js");

/** Stands for the app's own origin while a relative URL is read. */
const OWN = "https://own.invalid";

/**
 * @param {Pick<import("../../next.js").AuditPageOptions, "title" | "back" | "stylesheet">} options
 * @returns {(status: number, body: import("./body.js").Body) => Response}
 */
function createFrame({ title = "Audit log", back, stylesheet }) {
  if (typeof title !== "string" || title.trim() === "") throw invalid("title must be a non-empty string");
  const { href, label = "Back" } = typeof back === "object" && back !== null ? back : { href: back };
  if (back !== undefined) sourceOf(href, "back");
  const theirs = stylesheet === undefined ? "" : sourceOf(stylesheet, "stylesheet");
  const policy = [
    "default-src 'none'",
    `style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}' ${theirs}`.trim(),
    ...(theirs ? [`font-src ${theirs}`, `img-src ${theirs}`] : []),
    "form-action 'self'",
    "base-uri 'none'",
  ].join("; ");
  // An app's own headers may replace ours, so the document says the same. Only a header can forbid framing.
  const rules = new Html(`<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="referrer" content="no-referrer">`);
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": `${policy}; frame-ancestors 'none'`,
    "cache-control": "private, no-store",
    // The URL may hold an address that someone searched for.
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "x-robots-tag": "noindex",
  };

  return (status, { lead, tools, main }) => {
    const page = markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">${rules}
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${legible(title, 200)}</title><style>${new Html(STYLE)}</style>
${stylesheet && markup`<link rel="stylesheet" href="${stylesheet}">`}</head>
<body><header>${status === 200 && markup`<a class="skip" href="#entries">Skip to the entries</a>`}
<div>${href && markup`<a class="back" href="${href}">${text(label)}</a>`}<h1>${text(title, 200)}</h1>
${lead && markup`<p class="lead">${lead}</p>`}</div>${tools && markup`<p class="tools">${tools}</p>`}</header>
<main>${main}</main></body></html>`;
    return new Response(page.source, { status, headers });
  };
}

/**
 * How a Content-Security-Policy names the origin of a URL.
 * @param {unknown} url
 * @param {string} option
 */
function sourceOf(url, option) {
  const origin =
    typeof url === "string" && url !== "" && URL.canParse(url, OWN) ? new URL(url, OWN).origin : "";
  // Braces mean that this is CSS, and not where to find it.
  if (!/^https?:\/\/[\w.:[\]-]+$/.test(origin) || /[{}]/.test(String(url)))
    throw invalid(`${option} must be a path or an http(s) URL`);
  return origin === OWN ? "'self'" : origin;
}

/** @param {string} why */
function invalid(why) {
  return auditError("AUDIT_INVALID_CONFIG", `createAuditPage: ${why}`);
}

exports.createFrame = createFrame;

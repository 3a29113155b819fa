"use strict";

/**
 * The text of an id: a string, a number, a BigInt, or an object with a `toString` of its own, such as an
 * ObjectId. It never throws.
 * @param {unknown} id
 * @returns {string | undefined} `""` if there is no id, and `undefined` if this is no kind of id.
 */
function idText(id) {
  if (typeof id === "string") return id;
  // NaN is what `Number(text)` makes of what an end user typed, so it is no mistake in the program.
  if (id === undefined || id === null || Number.isNaN(id)) return "";
  if (typeof id === "number" || typeof id === "bigint") return String(id);
  if (typeof id !== "object") return undefined;
  try {
    if (Array.isArray(id)) return undefined;
    // The bytes of a binary id, such as a UUID from MySQL, are seldom valid text.
    if (ArrayBuffer.isView(id)) return Buffer.from(id.buffer, id.byteOffset, id.byteLength).toString("hex");
    const text = id.toString();
    // Comparing the functions would miss an object from another `vm` context.
    return typeof text === "string" && text !== Object.prototype.toString.call(id) ? text : undefined;
  } catch {
    return undefined;
  }
}

exports.idText = idText;

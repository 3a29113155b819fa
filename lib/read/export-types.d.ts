import type { AuditQuery } from "./query-types.js";

/**
 * All of one organisation's entries that match, newest first, as the bytes of a file. It reads the store that
 * `queryAuditLog` reads, only as fast as the stream is read, and stops when that is cancelled.
 *
 * A filter of the wrong shape throws `AUDIT_INVALID_CONFIG`. A bad time, and any failure of the store, fails
 * the stream with an `AuditError`.
 */
export function exportAuditLog(
  filter: AuditExportFilter,
  options?: AuditExportOptions,
): ReadableStream<Uint8Array>;

export type AuditExportFilter = Omit<AuditQuery, "limit" | "cursor">;

export interface AuditExportOptions {
  /** `"jsonl"`, the default, ends in a signed statement. `"csv"` is for spreadsheets, and is not signed. */
  format?: "jsonl" | "csv" | undefined;
}

/**
 * Checks that no entry in some logs was altered, planted or removed, as `formbricks-audit verify` does.
 * The work is done off the JavaScript thread.
 *
 * Tampering does not reject: read `ok`. It rejects with `AUDIT_INVALID_CONFIG` if there is no key, a file
 * cannot be read or a checkpoint is refused, and with `AUDIT_REDIS_UNAVAILABLE` if `redis` cannot be reached.
 *
 * @param files Log files, folders and archives (gzip, zstd, tar, zip), in any order. With `database`, the array may be empty.
 */
export function verifyAuditLog(
  files: string | URL | readonly (string | URL)[],
  options?: VerifyOptions,
): Promise<VerifyReport>;

export interface VerifyOptions {
  /** Warnings make `ok` false too. */
  strict?: boolean;
  /** Accepts entries with no hash, from before the switch to this package. */
  allowUnsealed?: boolean;
  /** What is absent before this time is a warning. A number is Unix milliseconds. */
  since?: Date | number | string;
  /** What is absent after this time is a warning. */
  until?: Date | number | string;
  /** An age such as `"3h"`. A longer stretch with no authentic entry, up to `until` or now, is the finding `silent`. */
  maxSilence?: string;
  /** The log must reach each of these: the text from `createCheckpoint()`, or a file that holds it. */
  checkpoint?: string | URL | readonly (string | URL)[];
  /** The log must reach the head in Redis: the configured server, or the one at this URL. */
  redis?: boolean | string;
  /**
   * Checks the copy in PostgreSQL: the configured one, or the one at this URL. With files too, an entry that only
   * one side has is a finding. With `since`, older rows are not read. Rejects with `AUDIT_DATABASE_UNAVAILABLE`
   * if the database cannot be read.
   */
  database?: boolean | string;
  /** Instead of `ENCRYPTION_KEY`. */
  encryptionKey?: string;
  /** Instead of `AUDIT_LOG_PREVIOUS_KEYS`. */
  previousKeys?: readonly string[];
  /** Instead of `AUDIT_LOG_AUDITOR_KEY`. */
  auditorKey?: string;
}

export interface VerifyReport {
  /** There are entries and no findings; with `strict`, no warnings either. */
  ok: boolean;
  /** Distinct authentic entries. */
  entries: number;
  chains: ChainSummary[];
  findings: VerifyNote<FindingKind>[];
  warnings: VerifyNote<WarningKind>[];
  /** How many findings or warnings of a kind were left out, past the first 1,000. */
  omitted: Partial<Record<FindingKind | WarningKind, number>>;
  /** Exact repeats of authentic entries, as overlapping exports have. */
  repeats: number;
  /** How many entries the checkpoints cover, if any were given. */
  covered?: number;
  /** If the log is intact, the time up to which it is proven to lack nothing. */
  wholeUntil?: string;
  /** What this check cannot vouch for, in sentences. */
  unvouched: string[];
  /** What would explain many findings at once, such as a wrong key or a collector's limit, in sentences. */
  causes: string[];
  /** Authentic entries that had to be joined or unescaped, repeats included. */
  restored: number;
  /** Texts that look like sealed entries and fail, in fields that do not hold the log. They are no findings. */
  lookalikes: number;
  /** What was checked, how and when. */
  checked: {
    version: string;
    checkedAt: string;
    /** `entries` counts authentic ones, repeats included. */
    inputs: { name: string; bytes: number; entries: number }[];
    /** Of the keys that sealed the authentic entries. */
    keyIds: string[];
    strict: boolean;
    allowUnsealed: boolean;
    since?: string;
    until?: string;
    maxSilence?: string;
    /** The time of the entry that each checkpoint names. */
    checkpoints: string[];
    redis: boolean;
  };
  /** Why there is no verdict: the input held no entries, or a file in a folder or an archive was not read. */
  error?: string;
}

export interface ChainSummary {
  /** `"legacy"` for Formbricks' old entries, which have no `seq`. */
  id: string;
  entries: number;
  firstSeq: number | null;
  lastSeq: number | null;
  firstTime: string;
  lastTime: string;
  /** Whether an entry of another chain names one of this chain's. */
  anchored: boolean;
  /** The `integrityHash` at `lastSeq`. */
  lastHash: string | null;
}

/** For an absent entry, `chainId` and `seq` are its own, and `file` and `line` those of the entry that names it. */
export interface VerifyNote<Kind> {
  kind: Kind;
  chainId?: string;
  seq?: number;
  file?: string;
  line?: number;
  /** What is wrong, and what to do next. */
  message: string;
  /** What an entry that failed says of itself. It may be false. */
  unproven?: { timestamp?: string; actor?: string; action?: string; target?: string; keyId?: string };
  /** A run of absent entries that ends at `seq`, and the times of the authentic ones around it. */
  gap?: { entries: number; firstSeq: number; after: string; before: string };
}

export type FindingKind =
  "modified" | "unknownKey" | "keySpelling" | "unsealed" | "malformed" | "missing" | "truncated" | "silent";

export type WarningKind =
  | "expired"
  | "outsideWindow"
  | "fork"
  | "unanchored"
  | "uncovered"
  | "guessableKey"
  | "level"
  | "time"
  | "extraFields"
  | "parsedCopy"
  | "embedded"
  | "skipped"
  | "leftOut";

import type { AuditEntryOptions, AuditEvent } from "./lib/event/types.js";
import type { AuditDatabaseHealth } from "./lib/read/query-types.js";
import type { Unsettable } from "./lib/unsettable.js";

/**
 * Records one event as a line on stdout.
 *
 * The event is read during the call and never changed. One thread's entries keep the order of their calls.
 *
 * When the promise resolves, the line is sealed into a chain and is with the operating system (or has been
 * passed on by `destination`). That does not mean that it is on a disk, or that a collector has it.
 * It resolves to `null` when logging is off, and rejects with an {@link AuditError}.
 */
export function auditLog(event: AuditEvent): Promise<AuditReceipt | null>;

/**
 * Overrides the environment, for the whole process. Options add to those given before, and `null` unsets
 * one. Throws `AUDIT_INVALID_CONFIG`, and changes nothing, if one is bad.
 */
export function configure(options?: AuditOptions): void;

/**
 * Resolves when all of this thread's earlier calls have settled, whether or not they succeeded.
 *
 * With `database: true` it also waits until their entries are stored in PostgreSQL, if a database is set. It
 * rejects with `AUDIT_DATABASE_UNAVAILABLE` if they are not within ten seconds. They are in the log all the same.
 */
export function flush(options?: { database?: boolean | undefined }): Promise<void>;

/** The state of the writer, for probes and metrics. It does no I/O and never throws. */
export function health(): AuditHealth;

/** The keyed stand-in that the log uses for an e-mail address or other identifier: `anon_` and 32 hex digits. */
export function pseudonymize(value: string): string;

/**
 * The head of the chain as a signed note, once this thread's earlier calls have settled. Keep it where the
 * log's keepers cannot change it: `verify --checkpoint` then notices a log that was cut short.
 */
export function createCheckpoint(): Promise<string>;

export * from "./lib/read/verify.js";
export * from "./lib/read/export-types.js";
export * from "./lib/read/query-types.js";
export * from "./lib/event/types.js";

export interface AuditReceipt {
  entryId: string;
  chainId: string;
  seq: number;
  integrityHash: string;
}

export type AuditOptions = Unsettable<
  AuditEntryOptions & {
    /** `AUDIT_LOG_ENABLED` */
    enabled: boolean;
    /** `ENCRYPTION_KEY` */
    encryptionKey: string;
    /** `AUDIT_LOG_PREVIOUS_KEYS` */
    previousKeys: readonly string[];
    /** `REDIS_URL`. An empty string means no Redis, whatever the environment says. */
    redisUrl: string;
    /** `AUDIT_LOG_DATABASE_URL`. An empty string means no database, whatever the environment says. */
    databaseUrl: string;
    /** `AUDIT_LOG_HEARTBEAT`: an age such as `"1h"`. An empty string means none, whatever the environment says. */
    heartbeat: string;
    /** `AUDIT_LOG_CHAIN` */
    chain: string;
    /** `AUDIT_LOG_ON_REDIS_DOWN` */
    onRedisDown: "local" | "reject";
    /** `AUDIT_LOG_REDIS_TIMEOUT_MS` */
    redisTimeoutMs: number;
    /** `AUDIT_LOG_RETAIN_MB` */
    retainMb: number;
    /**
     * A stream or a pino logger to write to instead of stdout. It applies to the calling thread.
     * A pino transport gets the level as the number 90.
     */
    destination: { write(line: string): unknown } | { level: string; child(bindings: {}): unknown };
  }
>;

export interface AuditHealth {
  enabled: boolean;
  /** `"local"` without Redis, and while it is down. */
  mode: "redis" | "local";
  /** The calls not yet settled, in all threads, and the bytes that they hold. */
  queued: number;
  queuedBytes: number;
  /** Since the process started. */
  counters: {
    /** Calls that resolved. */
    written: number;
    /** Calls that rejected, other than for an invalid event. */
    rejected: number;
    /** Events refused as invalid, those of `withAudit` and the Formbricks handler included. */
    invalid: number;
    /** Entries put on a local chain. */
    local: number;
    anchors: number;
    /** Entries written for a process that died. */
    recovered: number;
    truncated: number;
    outages: number;
  };
  /** Only with `AUDIT_LOG_DATABASE_URL`. */
  database?: AuditDatabaseHealth;
  lastError: { code: AuditErrorCode; message: string; timestamp: string } | null;
}

export type AuditErrorCode =
  | "AUDIT_INVALID_EVENT"
  | "AUDIT_INVALID_CONFIG"
  | "AUDIT_REDIS_UNAVAILABLE"
  | "AUDIT_DATABASE_UNAVAILABLE"
  | "AUDIT_QUEUE_FULL"
  | "AUDIT_WRITE_FAILED";

/** Thrown by the import itself when there is no binary for the platform. */
export interface AuditLoadError extends Error {
  code: "AUDIT_LOAD_FAILED";
}

/** Its message names the field or setting at fault, and never holds a secret. */
export interface AuditError extends Error {
  code: AuditErrorCode;
}

export {};

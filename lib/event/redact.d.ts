/**
 * A place in `changes`: `"billing.plan"`, `"items[*].note"`, `"*.note"`, `"**.note"`, `'headers["x.y"]'`.
 * With `targetType`, it applies only to events on those targets.
 */
export type RedactPath = string | { path: string; targetType?: string | readonly string[] };

/** Adds to the built-in masking rules. A bad rule makes `configure` throw `AUDIT_INVALID_CONFIG`. */
export interface RedactOptions {
  /** Masked at any depth, whatever the value. A string matches in any case and with any separators. */
  keys?: readonly (string | RegExp)[];
  /** Masked whatever the value. */
  paths?: readonly RedactPath[];
  /**
   * Each match is masked, in every string. A string is a pattern's source. Lookahead, lookbehind and
   * backreferences are not supported.
   */
  patterns?: readonly (string | RegExp)[];
  /** Not masked for its key or its path. Secrets inside it are still masked, by their keys and by value. */
  keep?: readonly RedactPath[];
  /** Replaced by its pseudonym, which `pseudonymize` gives too. */
  pseudonymize?: readonly RedactPath[];
}

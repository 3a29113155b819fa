/**
 * A place in `changes`: `"billing.plan"`, `"items[*].note"`, `"*.note"`, `"**.note"`, `'headers["x.y"]'`.
 * With `targetType`, it applies only to events on those targets.
 */
export type RedactPath = string | { path: string; targetType?: string | readonly string[] };

/** With `builtInOnly`, it lifts the built-in rules and gives way to `keys` and `paths`. */
export type KeepPath = RedactPath | (Exclude<RedactPath, string> & { builtInOnly?: boolean });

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
  keep?: readonly KeepPath[];
  /** Replaced by its pseudonym, which `pseudonymize` gives too. */
  pseudonymize?: readonly KeepPath[];
  /** A `null` is never masked, so that removing a secret differs from setting one. */
  keepNull?: boolean;
}

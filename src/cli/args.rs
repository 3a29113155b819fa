//! The command line's grammar. The doc comments are its help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::database_args::DatabaseCommand;

const ABOUT_KEYS: &str = "Keys come from ENCRYPTION_KEY, AUDIT_LOG_PREVIOUS_KEYS and AUDIT_LOG_AUDITOR_KEY, \
    in the environment or in an --env-file.";

const EXAMPLES: &str = "Examples:
  formbricks-audit verify --env-file .env /var/log/formbricks/
  formbricks-audit search logs/ --target SURVEY_ID --since 7d";
const VERIFY_EXAMPLES: &str = "Examples:
  formbricks-audit verify --env-file .env /var/log/formbricks/
  docker logs formbricks | formbricks-audit verify
  formbricks-audit verify --strict --checkpoint checkpoints.txt logs/ > report.txt";
const SEARCH_EXAMPLES: &str = "Examples:
  formbricks-audit search logs/ --target SURVEY_ID --since 7d
  formbricks-audit search logs/ --actor ann@example.com --status failure --csv > failures.csv";

/// Verifies and searches tamper-evident audit logs
#[derive(Parser)]
#[command(name = "formbricks-audit", version, after_help = format!("{EXAMPLES}\n\n{ABOUT_KEYS}"))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Read settings from this file, in preference to the environment
    #[arg(long, global = true, value_name = "FILE", display_order = 100)]
    pub env_file: Vec<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check that no entry was altered, planted or removed
    #[command(after_help = format!("{VERIFY_EXAMPLES}\n\n{ABOUT_KEYS}\n\nExit status: 0 intact, 1 findings, 2 could not check."))]
    Verify(Verify),
    /// List the entries that match: who changed this?
    #[command(after_help = format!("{SEARCH_EXAMPLES}\n\nRepeat a filter to allow several values.\n\n\
        Exit status: 0 done, 1 a match is not authentic, 2 could not search."))]
    Search(Search),
    /// Print the head of the chain in Redis as a signed note, to keep somewhere else
    Checkpoint,
    /// Print a key with which an outsider can verify, and learn no other secret
    AuditorKey,
    /// Print the public key that checks exports, and can forge nothing
    PublicKey,
    #[command(flatten)]
    Database(DatabaseCommand),
    /// Check the settings, the key, Redis and the database, without adding to the chain
    #[command(after_help = "Exit status: 0 ready, 1 something must be fixed.")]
    Doctor,
}

#[derive(Args)]
#[expect(clippy::struct_excessive_bools, reason = "they are flags")]
pub struct Verify {
    /// Log files, folders and .gz files, in any order; standard input if there are none, or for -
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
    /// Fail on warnings too
    #[arg(long)]
    pub strict: bool,
    /// Accept entries with no hash, from before the switch to this package
    #[arg(long)]
    pub allow_unsealed: bool,
    /// Require the log to reach this checkpoint; may be repeated
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Vec<PathBuf>,
    /// Require the log to reach the head in Redis, at REDIS_URL unless a URL is given
    #[arg(long, value_name = "URL", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    pub redis: Option<String>,
    /// Verify the copy in PostgreSQL, at AUDIT_LOG_DATABASE_URL; with files, hold each against the other
    #[arg(long)]
    pub database: bool,
    /// Check a signed export, with the key in AUDIT_LOG_PUBLIC_KEY
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["files", "database", "redis", "checkpoint", "since", "until", "max_silence", "allow_unsealed"])]
    pub export: Option<PathBuf>,
    /// Let entries be absent before this time: 2026-03-01T12:00Z, 2026-03-01 or 24h; UTC by default
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// Let entries be absent after this time
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
    /// Fail on any longer stretch with no entry, up to --until or now: 3h or 2d; see AUDIT_LOG_HEARTBEAT
    #[arg(long, value_name = "AGE")]
    pub max_silence: Option<String>,
}

#[derive(Args)]
pub struct Search {
    /// Log files, folders and .gz files; standard input if there are none, or for -
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Search the copy in PostgreSQL, at AUDIT_LOG_DATABASE_URL
    #[arg(long)]
    pub database: bool,
    /// The actor's id; an e-mail address finds its pseudonym
    #[arg(long, value_name = "ID", alias = "actor-id")]
    pub actor: Vec<String>,
    /// The kind of actor
    #[arg(long, value_name = "TYPE", value_parser = ["user", "api", "system"])]
    pub actor_type: Vec<String>,
    /// The id of whoever acted in the actor's name
    #[arg(long, value_name = "ID", alias = "impersonator-id")]
    pub impersonator: Vec<String>,
    /// The target's id
    #[arg(long, value_name = "ID", alias = "target-id")]
    pub target: Vec<String>,
    /// Such as survey or webhook
    #[arg(long, value_name = "TYPE")]
    pub target_type: Vec<String>,
    /// Such as created or deleted
    #[arg(long)]
    pub action: Vec<String>,
    /// Leave out the entries with this action
    #[arg(long, value_name = "ACTION")]
    pub exclude_action: Vec<String>,
    /// The address that the request came from
    #[arg(long, value_name = "ADDRESS", alias = "ip")]
    pub ip_address: Vec<String>,
    /// The outcome
    #[arg(long, value_parser = ["success", "failure"])]
    pub status: Vec<String>,
    /// The organization's id
    #[arg(long, value_name = "ID", aliases = ["org", "organisation", "organization-id"])]
    pub organization: Vec<String>,
    /// From this time on: 2026-03-01T12:00Z, 2026-03-01 or 24h; UTC by default
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// Up to this time
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
    /// A table is sorted by time; the others keep the order of the input
    #[arg(long, value_enum, default_value = "table")]
    #[arg(default_value_ifs = [("json", "true", "jsonl"), ("csv", "true", "csv")])]
    pub format: Format,
    /// Short for --format jsonl
    #[arg(long, conflicts_with_all = ["format", "csv"])]
    json: bool,
    /// Short for --format csv
    #[arg(long, conflicts_with = "format")]
    csv: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    #[value(alias = "json")]
    Jsonl,
    Csv,
}

impl Arguments {
    pub fn read(given: Vec<String>) -> Result<Self, clap::Error> {
        let mut words = vec!["formbricks-audit".to_owned()];
        for word in given {
            // What follows `--redis` is a file, unless it is a URL.
            match words.last_mut() {
                Some(last) if last == "--redis" && word.contains("://") => *last = format!("--redis={word}"),
                _ => words.push(word),
            }
        }
        Self::try_parse_from(words)
    }
}

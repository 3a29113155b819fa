//! The grammar of the commands that change the database. The doc comments are their help.

use std::path::PathBuf;

use clap::{Args, Subcommand};

const ABOUT_URL: &str = "The database is the one at AUDIT_LOG_DATABASE_URL.";

#[derive(Subcommand)]
pub enum DatabaseCommand {
    /// Create the database's table, or bring it up to date
    #[command(after_help = ABOUT_URL)]
    Migrate,
    /// Load the authentic entries of logs into the database; repeating it changes nothing
    #[command(after_help = format!("{ABOUT_URL}\n\nExit status: 0 done, 1 some entries were left out, 2 could not import."))]
    Import {
        /// Log files, folders and archives, in any order; standard input if there are none, or for -
        #[arg(value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Drop old entries from the database, and store and print an entry that says so
    #[command(after_help = format!("{ABOUT_URL}\n\nExit status: 0 done, 1 a row was tampered with or old rows had to stay, 2 could not prune."))]
    Prune(Prune),
}

#[derive(Args)]
pub struct Prune {
    /// Drop what is older than this: 2026-03-01, 2026-03-01T12:00Z, 90d, 6mo or 1y; UTC by default
    #[arg(long, value_name = "TIME")]
    pub before: String,
    /// Only say how many entries would go, and from when to when
    #[arg(long)]
    pub dry_run: bool,
    /// Also drop entries that were stored under another chain name, if the keys can check them
    #[arg(long)]
    pub all_deployments: bool,
}

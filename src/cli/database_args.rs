//! The grammar of the commands that change the database. The doc comments are their help.

use clap::Subcommand;

#[derive(Subcommand)]
pub enum DatabaseCommand {
    /// Create or upgrade the schema
    Migrate,
}

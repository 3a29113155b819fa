//! The `formbricks-audit` command. It runs inside the addon, so that one binary ships.

#![forbid(unsafe_code)]

#[expect(clippy::doc_markdown, reason = "the comments are printed as help")]
mod args;
mod conclude;
mod database;
mod database_args;
mod doctor;
pub mod env_file;
mod exit;
mod export;
mod search;
mod terminal;
mod verify;

use self::args::{Arguments, Command};
use self::env_file::{Settings, without_cut_keys};
use self::exit::Exit;
use self::terminal::{complain, print};
use crate::engine::checkpoint::sign_shared;
use crate::error::{Code, Error, Result, contain};
use crate::settings::{Secrets, Sources};
use crate::verify::keyring;

pub fn run(arguments: Vec<String>, sources: Sources) -> Exit {
    let Arguments { command, env_file } = match Arguments::read(arguments) {
        Ok(arguments) => arguments,
        Err(usage) => {
            // There is nowhere left to say that help could not be printed.
            usage.print().ok();
            return if usage.use_stderr() { Exit::CouldNotCheck } else { Exit::Fine };
        }
    };
    let settings = Settings::load(sources, &env_file);
    let outcome = contain(|| match command {
        Command::Verify(options) if options.export.is_some() => export::verify(&options, settings),
        Command::Verify(options) if options.database => database::verify(options, settings),
        Command::Verify(options) => verify::run(&options, settings),
        Command::Search(options) if options.database => database::search(options, &settings?.sources),
        Command::Database(command) => database::run(command, &settings?),
        Command::PublicKey => export::public_key(&without_cut_keys(&settings?.sources)?),
        Command::Search(options) => search::run(options, &settings?.sources),
        Command::Checkpoint => print(&sign_head(&settings?)?).map(|()| Exit::Fine),
        Command::AuditorKey => {
            let secrets = without_cut_keys(&settings?.sources)?.secrets()?;
            let key = keyring::auditor_key(std::iter::once(&secrets.current).chain(&secrets.previous));
            print(&format!("{key}\n")).map(|()| Exit::Fine)
        }
        Command::Doctor => doctor::run(&settings?),
    });
    outcome.unwrap_or_else(|error| {
        complain(&error.message);
        Exit::CouldNotCheck
    })
}

fn sign_head(settings: &Settings) -> Result<String> {
    let secrets = settings.sources.secrets()?;
    let redis = settings.sources.redis()?;
    let redis =
        redis.ok_or_else(|| Error::config("REDIS_URL is not set, so there is no shared head to sign"))?;
    // Of an env file's spellings of the key, the head shows which one the writers were given.
    for spelling in &settings.other_spellings {
        match sign_shared(&redis, &Secrets { current: spelling.clone(), previous: Vec::new() }) {
            Err(error) if error.code == Code::InvalidConfig => {}
            outcome => return outcome,
        }
    }
    sign_shared(&redis, &secrets)
}

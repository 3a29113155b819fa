//! `import`.

use std::path::PathBuf;

use crate::cli::env_file::without_cut_keys;
use crate::cli::exit::Exit;
use crate::cli::terminal::{complain, print, with_progress};
use crate::cli::verify::inputs;
use crate::error::{Error, Result};
use crate::history::postgres::import::{import, key_clash};
use crate::report::words::entries;
use crate::settings::Sources;
use crate::verify::notes::Kind;

pub fn run(files: Vec<PathBuf>, sources: &Sources) -> Result<Exit> {
    let inputs = inputs(files)?;
    // Rows cannot be taken back, so which spelling of the key is right must be settled before any is stored.
    let sources = &if inputs.iter().all(|input| input.size.is_some()) {
        if let Some(why) = with_progress(&inputs, true, |progress| key_clash(&inputs, sources, progress))? {
            complain(&format!("nothing was imported. {why}"));
            return Ok(Exit::Findings);
        }
        sources.clone()
    } else {
        without_cut_keys(sources)?
    };
    let (tally, report) = with_progress(&inputs, true, |progress| import(&inputs, sources, progress))?;
    let unreadable = tally.unreadable;
    if let Some(why) = report.error {
        let done =
            if tally.added > 0 { format!("imported {}, but: ", entries(tally.added)) } else { String::new() };
        return Err(Error::config(done + &why));
    }
    let present = report.entries.saturating_sub(tally.added + tally.refused + unreadable);
    print(&format!("Imported {}; {present} already in the database.\n", entries(tally.added)))?;

    let is_left_out = |kind| {
        matches!(
            kind,
            Kind::Modified | Kind::KeySpelling | Kind::UnknownKey | Kind::Unsealed | Kind::Malformed
        )
    };
    let omitted = report.omitted.iter().filter(|(kind, _)| is_left_out(**kind)).map(|(_, count)| count);
    let flawed =
        report.findings.iter().filter(|note| is_left_out(note.kind)).count() as u64 + omitted.sum::<u64>();
    if flawed > 0 {
        complain(&format!(
            "left out as not authentic: {}; `formbricks-audit verify` says why",
            entries(flawed)
        ));
    }
    if unreadable > 0 {
        complain(&format!("left out as not valid Unicode text: {}", entries(unreadable)));
    }
    if let Some(why) = &tally.refusal {
        complain(&format!("left out {}, as {why}", entries(tally.refused)));
    }
    Ok(if flawed + unreadable + tally.refused > 0 { Exit::Findings } else { Exit::Fine })
}

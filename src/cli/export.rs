//! The commands that check exports.

use std::io::BufReader;
use std::path::Path;

use console::style;
use serde_json::{Value, json};

use super::args::Verify;
use super::env_file::Settings;
use super::exit::Exit;
use super::terminal::{columns, print, with_progress};
use crate::error::{Error, Result};
use crate::format::text::printable;
use crate::history::export::check::{Checked, Flaw, check};
use crate::history::export::key::{PublicKey, SigningKey};
use crate::history::export::statement::{Refusal, Statement};
use crate::read::input::{self, decode};
use crate::read::verify::report::entries;
use crate::settings::{Sources, clean};

const PUBLIC_KEY: &str = "AUDIT_LOG_PUBLIC_KEY";
const LIMITS: &str = "This proves that the file is what the server signed.\n\
    It does not prove that the server left nothing out.";

/// The file's statement, or why it is not what the server signed.
type Verdict = std::result::Result<Checked, String>;

/// Prints the current key first, and then the former ones, which check the exports of their time.
pub fn public_key(sources: &Sources) -> Result<Exit> {
    let keys: Vec<_> = own_keys(sources)?.iter().map(PublicKey::format).collect();
    print(&format!("{}\n", keys.join(","))).map(|()| Exit::Fine)
}

pub fn verify(options: &Verify, settings: Result<Settings>) -> Result<Exit> {
    let path = options.export.as_deref().ok_or_else(Error::internal)?;
    let outcome = settings.and_then(|settings| judge(path, &keys(&settings.sources)?));
    let checked = outcome.as_ref().ok().and_then(|verdict| verdict.as_ref().ok());
    let warnings = checked.map(warnings).unwrap_or_default();
    let is_ok = checked.is_some() && (warnings.is_empty() || !options.strict);
    if options.json {
        let report = json!({
            "ok": is_ok,
            "statement": checked.map(|checked| &checked.statement),
            "finding": outcome.as_ref().ok().and_then(|verdict| verdict.as_ref().err()),
            "warnings": warnings,
            "error": outcome.as_ref().err().map(|error| &error.message),
        });
        print(&format!("{}\n", printable(&report.to_string())))?;
    }
    let verdict = outcome.map_err(|error| Error::config(format!("could not check: {error}")))?;
    if !options.json {
        print(&match verdict {
            Ok(checked) => render(&checked.statement, &warnings, is_ok),
            Err(why) => format!("{} {}.\n", style("NOT INTACT:").red().bold(), printable(&why)),
        })?;
    }
    Ok(if is_ok { Exit::Fine } else { Exit::Findings })
}

/// A given key is used alone, so that an operator sees what the customer who holds it will.
fn keys(sources: &Sources) -> Result<Vec<PublicKey>> {
    let given = sources.env.get(PUBLIC_KEY).map_or("", |text| clean(text));
    if given.is_empty() {
        let advice = "to what the server's operator got from `formbricks-audit public-key`";
        return own_keys(sources).map_err(|_| Error::config(format!("no key: set {PUBLIC_KEY} {advice}")));
    }
    let texts = given.split(|c: char| c == ',' || c.is_whitespace()).filter(|text| !text.is_empty());
    texts.map(PublicKey::parse).collect::<Option<_>>().ok_or_else(|| {
        Error::config(format!(
            "{PUBLIC_KEY} is not what `formbricks-audit public-key` printed; copy it again"
        ))
    })
}

fn own_keys(sources: &Sources) -> Result<Vec<PublicKey>> {
    Ok(sources.secrets()?.all().iter().map(|secret| SigningKey::new(secret).public()).collect())
}

fn judge(path: &Path, keys: &[PublicKey]) -> Result<Verdict> {
    if path.is_dir() {
        return Err(Error::config("--export takes one file, and that is a folder"));
    }
    let inputs = input::list(&[path.to_owned()])?;
    let file = inputs.first().ok_or_else(Error::internal)?;
    let read = |progress: &_| check(BufReader::with_capacity(1 << 16, file.open(progress)?), keys);
    match with_progress(&inputs, true, read) {
        Ok(Ok(checked)) => Ok(Ok(checked)),
        Ok(Err(flaw)) => explain(flaw).map(Err),
        Err(error) if decode::is_damage(&error) => {
            Ok(Err(format!("the file is damaged or cut short ({error})")))
        }
        Err(error) => Err(input::unreadable(path, &error)),
    }
}

/// Fails where the flaw is no sign of tampering, and only keeps us from checking.
fn explain(flaw: Flaw) -> Result<String> {
    const ADVICE: &str = "check the file as it was downloaded";
    Ok(match flaw {
        Flaw::Csv => return Err(Error::config("a CSV export is not signed; ask for the one in JSON Lines")),
        Flaw::Statement(Refusal::LaterVersion) => {
            return Err(Error::config("the export is of a later version; update formbricks-audit-log"));
        }
        Flaw::Empty => "the file is empty".to_owned(),
        Flaw::NoStatement => {
            "there is no signed statement at the end: the file was cut short or rewritten, or is not an export".to_owned()
        }
        Flaw::Continues(line) => format!("something follows the statement on line {line}; {ADVICE}"),
        Flaw::NoLastNewline => format!("the last line lacks its line ending, so the file was cut or saved again; {ADVICE}"),
        Flaw::Statement(Refusal::Altered) => "the statement does not match its signature".to_owned(),
        Flaw::Statement(Refusal::UnknownKey(id)) => format!(
            "it names the key {id:.8}, which is not in {PUBLIC_KEY}. It is forged, or from another server, \
             or the server's key has changed and you need its public key again"
        ),
        Flaw::BlankLine(line) => format!("line {line} is blank, and an export has no blank line; {ADVICE}"),
        Flaw::Count { signed, found } => format!("the server signed for {}, and the file has {found}", entries(signed)),
        Flaw::Content => "a line was altered, replaced or moved".to_owned(),
    })
}

fn warnings(Checked { statement, had_windows_endings }: &Checked) -> Vec<String> {
    let left_out = (statement.failed_checks > 0).then(|| {
        format!("the server left out {} that failed its own check", entries(statement.failed_checks))
    });
    let resaved =
        had_windows_endings.then(|| "the file was saved again, with Windows line endings".to_owned());
    left_out.into_iter().chain(resaved).collect()
}

fn render(statement: &Statement, warnings: &[String], is_ok: bool) -> String {
    let row = |title: &str, text: &str| vec![title.to_owned(), printable(text).into_owned()];
    let filter = statement.filter.iter().map(|(name, value): (_, &Value)| format!("{name} {value}"));
    let mut rows = vec![
        row("Filter", &filter.collect::<Vec<_>>().join(", ")),
        row("Exported", &statement.timestamp),
        row("Kept since", statement.retained_since.as_deref().unwrap_or("the store was empty")),
        row("Key", &statement.key),
    ];
    rows.extend(warnings.iter().map(|warning| row("Warning", warning)));
    let verdict = if is_ok { style("Intact:").green() } else { style("Failed under --strict:").red() };
    format!(
        "{} {}, as signed.\n{}\n{LIMITS}\n",
        verdict.bold(),
        entries(statement.count),
        columns(&rows, "  ")
    )
}

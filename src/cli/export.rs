//! The commands that check exports.

use std::io::BufReader;

use console::style;
use serde_json::{Value, json};

use super::args::Verify;
use super::conclude;
use super::env_file::{Settings, without_cut_keys};
use super::exit::Exit;
use super::terminal::{columns, print, with_progress};
use crate::error::{Error, Result};
use crate::history::export::check::{Checked, Flaw, check};
use crate::history::export::key::{PublicKey, SigningKey};
use crate::history::export::statement::{Refusal, Statement};
use crate::report::printable::printable;
use crate::report::summary::Report;
use crate::report::words::entries;
use crate::salvage::input::{self, Input, decode};
use crate::settings::{Sources, clean};
use crate::verify::keyring::{AUDITOR_KEY, Keyring};

const PUBLIC_KEY: &str = "AUDIT_LOG_PUBLIC_KEY";
const EMPTY: &str = "the file is empty";
const NO_STATEMENT: &str =
    "there is no signed statement at the end: the file was cut short or rewritten, or is not an export";
const LIMITS: &str = "This proves that the file is what the server signed.\n\
    It does not prove that the server left nothing out.";

/// The file's statement, or why it is not what the server signed.
type ExportCheck = std::result::Result<Checked, String>;

/// Prints the current key first, and then the former ones, which check the exports of their time.
pub fn public_key(sources: &Sources) -> Result<Exit> {
    let keys: Vec<_> = own_keys(sources)?.iter().map(PublicKey::format).collect();
    print(&format!("{}\n", keys.join(","))).map(|()| Exit::Fine)
}

pub fn verify(options: &Verify, settings: Result<Settings>) -> Result<Exit> {
    let path = options.export.as_deref().ok_or_else(Error::internal)?;
    let outcome = settings.and_then(|settings| {
        let keys = keys(&settings.sources)?;
        if path.is_dir() {
            return Err(Error::config("--export takes one file, and that is a folder"));
        }
        judge(&input::list(&[path.to_owned()])?, &keys)
    });
    conclude(options, outcome)
}

/// Checks the one input as an export, if it is one. `log` is what came of reading it as a log.
pub fn recognise(
    options: &Verify,
    inputs: &[Input],
    sources: &Sources,
    log: &Result<Report>,
) -> Option<Result<Exit>> {
    let [input] = inputs else { return None };
    let is_held_to_more = options.redis.is_some()
        || !options.checkpoint.is_empty()
        || options.since.is_some()
        || options.until.is_some()
        || options.max_silence.is_some();
    let (is_export, files) = {
        let seen = input.seen.lock();
        (seen.has_export, seen.members.len())
    };
    // A customer has only the public key, so reading the input as a log has already failed.
    let is_customer = sources.env.contains_key(PUBLIC_KEY) && Keyring::new(sources).is_err();
    if is_customer && !is_held_to_more {
        let verdict = keys(sources).and_then(|keys| judge(inputs, &keys));
        return match verdict {
            Ok(Err(why)) if why == NO_STATEMENT || why == EMPTY => {
                let why = format!("{why}. To check a log, set ENCRYPTION_KEY or {AUDITOR_KEY}");
                Some(conclude::conclude(Err(Error::config(why)), options.json))
            }
            outcome => Some(conclude(options, outcome)),
        };
    }
    if !is_export || files > 1 {
        return None;
    }
    let passed = log.as_ref().is_ok_and(|report| report.ok);
    match keys(sources) {
        Ok(keys) if input.size.is_some() && !is_held_to_more => Some(conclude(options, judge(inputs, &keys))),
        _ if passed => None,
        _ => {
            let name = input.name();
            let why = format!(
                "{name} is a signed export, not a whole log; check it with --export FILE and {PUBLIC_KEY}"
            );
            Some(conclude::conclude(Err(Error::config(why)), options.json))
        }
    }
}

fn conclude(options: &Verify, outcome: Result<ExportCheck>) -> Result<Exit> {
    let checked = outcome.as_ref().ok().and_then(|verdict| verdict.as_ref().ok());
    let finding = outcome.as_ref().ok().and_then(|verdict| verdict.as_ref().err());
    let mut warnings = checked.map(warnings).unwrap_or_default();
    let was_asked_for = options.export.is_some();
    if !was_asked_for {
        // A warning, since a job that checks the whole log should not be content with a part of it.
        warnings
            .push("this is a signed export and not a whole log, so it was checked as by --export".to_owned());
    }
    let is_ok = checked.is_some() && (warnings.is_empty() || !options.strict);
    if options.json {
        let mut report = if was_asked_for {
            json!({ "ok": is_ok, "statement": null, "finding": null, "warnings": warnings })
        } else {
            // Without `--export`, the caller expects JSON in the shape of a log's report.
            let entries = checked.map_or(0, |checked| checked.statement.count);
            let mut report = json!(Report { ok: is_ok, entries, ..Report::default() });
            report["findings"] =
                finding.iter().map(|why| json!({ "kind": "modified", "message": why })).collect();
            report["warnings"] =
                warnings.iter().map(|why| json!({ "kind": "export", "message": why })).collect();
            report
        };
        report["statement"] = json!(checked.map(|checked| &checked.statement));
        report["finding"] = json!(finding);
        report["error"] = json!(outcome.as_ref().err().map(|error| &error.message));
        print(&format!("{}\n", printable(&report.to_string())))?;
    }
    let verdict = outcome.map_err(|error| Error::config(format!("could not check: {error}")))?;
    if !options.json {
        let how = if was_asked_for { "" } else { " It is a signed export, and was checked as by --export." };
        print(&match verdict {
            Ok(checked) => render(&checked.statement, &warnings, is_ok),
            Err(why) => format!("{} {}.{how}\n", style("NOT INTACT:").red().bold(), printable(&why)),
        })?;
    }
    Ok(if is_ok { Exit::Fine } else { Exit::Findings })
}

/// A given key is used alone, so that an operator sees what the customer who holds it will.
fn keys(sources: &Sources) -> Result<Vec<PublicKey>> {
    let given = sources.env.get(PUBLIC_KEY).map_or("", |text| clean(text));
    if given.is_empty() {
        let advice = "to what the server's operator got from `formbricks-audit public-key`";
        return own_keys(&without_cut_keys(sources)?)
            .map_err(|_| Error::config(format!("no key: set {PUBLIC_KEY} {advice}")));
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

fn judge(inputs: &[Input], keys: &[PublicKey]) -> Result<ExportCheck> {
    let file = inputs.first().ok_or_else(Error::internal)?;
    let read =
        |progress: &_| file.only_text(progress, |text| check(BufReader::with_capacity(1 << 16, text), keys));
    match with_progress(inputs, true, read) {
        Ok(Ok(checked)) => Ok(Ok(checked)),
        Ok(Err(flaw)) => explain(flaw).map(Err),
        Err(error) if decode::is_damage(&error) => {
            Ok(Err(format!("the file is damaged or cut short ({error})")))
        }
        Err(error) => Err(input::unreadable(&file.path, &error)),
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
        Flaw::Empty => EMPTY.to_owned(),
        Flaw::NoStatement => NO_STATEMENT.to_owned(),
        Flaw::Continues(line) => format!("something follows the statement on line {line}; {ADVICE}"),
        Flaw::Cut => "the file is cut short inside its statement".to_owned(),
        Flaw::Statement(Refusal::Altered) => "the statement does not match its signature".to_owned(),
        Flaw::Statement(Refusal::UnknownKey(id)) => format!(
            "it names the key {id:.8}, which is not in {PUBLIC_KEY}. It is forged, or from another server, \
             or the server's key has changed and you need its public key again"
        ),
        Flaw::BlankLine(line) => format!("line {line} is blank, and an export has no blank line; {ADVICE}"),
        Flaw::Count { signed, found } => {
            format!("the server signed for {}, and the file has {found}", entries(signed))
        }
        Flaw::Content => "a line was altered, replaced or moved".to_owned(),
    })
}

fn warnings(Checked { statement, had_windows_endings, had_odd_end }: &Checked) -> Vec<String> {
    let mut warnings = Vec::new();
    if statement.failed_checks > 0 {
        warnings.push(format!(
            "the server left out {} that failed its own check",
            entries(statement.failed_checks)
        ));
    }
    if *had_windows_endings {
        warnings.push("the file was saved again, with Windows line endings".to_owned());
    }
    if *had_odd_end {
        warnings.push("the file was saved again, with a final newline more or less".to_owned());
    }
    warnings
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

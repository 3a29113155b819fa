//! Prints the results of `search` as a table, JSON Lines or CSV.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;

use console::style;

use super::args::{Format, Search};
use super::exit::Exit;
use super::terminal::{Stdout, columns, complain, printable, with_progress, written};
use crate::error::Result;
use crate::format::json::{self, Style};
use crate::format::keys::Keys;
use crate::format::value::{Member, Value};
use crate::history::filter::{Filter, Request, Values};
use crate::history::search::{Hit, Searched, search};
use crate::report::csv::Dialect;
use crate::report::words::{counted, entries};
use crate::salvage::input::Input;
use crate::settings::Sources;
use crate::verify::judge::{party, text};
use crate::verify::keyring::Keyring;
use crate::verify::notes::Kind;

const TABLE_HEAD: [&str; 8] =
    ["TIME", "ACTOR", "ACTION", "TARGET", "STATUS", "ORGANIZATION", "CHANGED", "WHERE"];
const CSV_HEAD: [&str; 16] = [
    "timestamp",
    "actorId",
    "actorType",
    "action",
    "targetId",
    "targetType",
    "status",
    "organizationId",
    "ipAddress",
    "apiUrl",
    "changes",
    "entryId",
    "integrity",
    "file",
    "line",
    "impersonatorId",
];
/// The member that JSON Lines output adds to each entry.
const MARK: &str = "integrity";
const LIST_GROUPS: [&str; 4] = ["removed", "added", "moved", "changed"];
const MAX_CELL: usize = 48;

pub fn run(mut options: Search, sources: &Sources) -> Result<Exit> {
    let inputs = super::verify::inputs(std::mem::take(&mut options.files))?;
    let keys = Keyring::new(sources)?;
    run_on(&inputs, &filter(&options, &keys)?, options.format, &keys)
}

pub fn filter(options: &Search, keys: &Keyring) -> Result<Filter> {
    let values = |given: &[String]| Values(given.to_vec());
    let request = Request {
        organization_id: values(&options.organization),
        actor_id: values(&options.actor),
        actor_type: values(&options.actor_type),
        impersonator_id: values(&options.impersonator),
        action: values(&options.action),
        exclude_action: values(&options.exclude_action),
        target_type: values(&options.target_type),
        target_id: values(&options.target),
        status: values(&options.status),
        ip_address: values(&options.ip_address),
        since: options.since.clone(),
        until: options.until.clone(),
        ..Request::default()
    };
    Filter::new(&request, &keys.secrets.iter().map(|secret| Keys::new(secret)).collect::<Vec<_>>())
}

pub fn run_on(inputs: &[Input], filter: &Filter, format: Format, keys: &Keyring) -> Result<Exit> {
    let mut output = Output::new(format);
    let (mut outcome, mut matches, mut flawed) = (Ok(()), 0_u64, 0);
    let show = |hit: Hit<'_>| {
        matches += 1;
        flawed += u64::from(hit.fault.is_some());
        outcome = output.add(hit, inputs);
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    // A bar would tangle with rows that stream to the same terminal.
    let bar = format == Format::Table || !io::stdout().is_terminal();
    let searched = with_progress(inputs, bar, |progress| search(inputs, keys, filter, progress, show))?;
    let outcome = outcome.and_then(|()| output.finish());
    // A reader that has had enough stopped the search, so the counts would mislead.
    let complete = outcome.is_ok();
    written(outcome)?;

    for why in &searched.unread {
        complain(&format!("not all was read of {why}"));
    }
    if complete {
        complain(&summary(&searched, matches, inputs));
    }
    if flawed > 0 {
        complain(&format!(
            "not authentic: {} of those shown; `formbricks-audit verify` says why",
            entries(flawed)
        ));
    }
    searched.key_clash.iter().for_each(|why| complain(why));
    Ok(if flawed > 0 || searched.key_clash.is_some() { Exit::Findings } else { Exit::Fine })
}

fn summary(searched: &Searched, matches: u64, inputs: &[Input]) -> String {
    let source = if let [input] = inputs { input.name() } else { format!("{} files", inputs.len()) };
    let matching =
        if matches == 0 { "no entry matches".to_owned() } else { counted(matches, "matches", "match") };
    let damaged = match searched.damaged {
        0 => String::new(),
        count => format!("; {} could not be searched", counted(count, "damaged line", "damaged lines")),
    };
    format!("read {} from {source}; {matching}{damaged}", entries(searched.entries))
}

enum Output {
    Table(Vec<Vec<String>>),
    Jsonl(BufWriter<Stdout>),
    /// The flag says whether the header row is still to be written.
    Csv(BufWriter<Stdout>, bool),
}

impl Output {
    fn new(format: Format) -> Self {
        match format {
            Format::Table => Self::Table(Vec::new()),
            Format::Jsonl => Self::Jsonl(BufWriter::with_capacity(1 << 16, Stdout)),
            Format::Csv => Self::Csv(BufWriter::with_capacity(1 << 16, Stdout), true),
        }
    }

    fn add(&mut self, hit: Hit<'_>, inputs: &[Input]) -> io::Result<()> {
        let integrity = hit.fault.map_or("authentic", |fault| Kind::of(fault).name());
        match self {
            Self::Table(rows) => rows.push(table_row(&hit, integrity, inputs)),
            Self::Jsonl(out) => {
                let Value::Object(mut members) = hit.entry else { return Ok(()) };
                // A forged entry may have its own `integrity` member, which must not pass for ours.
                members.retain(|(key, _)| key != MARK);
                members.push((MARK.into(), Value::text(integrity)));
                writeln!(out, "{}", printable(&to_json(&Value::Object(members))))?;
            }
            Self::Csv(out, headless) => {
                if std::mem::take(headless) {
                    write_row(out, &CSV_HEAD)?;
                }
                write_row(out, &csv_row(&hit, integrity, inputs))?;
            }
        }
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Table(rows) if rows.is_empty() => Ok(()),
            Self::Table(mut rows) => {
                rows.sort_by(|a, b| a[0].cmp(&b[0]));
                rows.insert(0, TABLE_HEAD.map(|title| style(title).bold().to_string()).into());
                Stdout.write_all(columns(&rows, "").as_bytes()).and_then(|()| Stdout.flush())
            }
            Self::Jsonl(mut out) => out.flush(),
            Self::Csv(mut out, headless) => {
                if headless {
                    write_row(&mut out, &CSV_HEAD)?;
                }
                out.flush()
            }
        }
    }
}

fn table_row(Hit { entry, fault, place }: &Hit<'_>, integrity: &str, inputs: &[Input]) -> Vec<String> {
    let who = |who| format!("{} {}", party(entry, who, "type"), party(entry, who, "id"));
    let changed = match entry.get("changes") {
        Some(Value::Object(members)) => {
            members.iter().map(|(key, value)| change(key, value)).collect::<Vec<_>>().join(", ")
        }
        other => other.map(to_json).unwrap_or_default(),
    };
    let cell = |text: &str| console::truncate_str(&printable(text), MAX_CELL, "…").into_owned();
    let field = |key| cell(text(entry, key));
    let actor = match party(entry, "actor", "impersonatorId") {
        "" => cell(&who("actor")),
        // In a cell of its own length, so that a long id cannot push it out of sight.
        impersonator => format!("{} (impersonated by {})", cell(&who("actor")), cell(impersonator)),
    };
    let mut row = vec![
        field("timestamp"),
        actor,
        field("action"),
        cell(&who("target")),
        field("status"),
        field("organizationId"),
        cell(&changed),
        printable(&place.describe(inputs)).into_owned(),
    ];
    if fault.is_some() {
        // In the first column, which no authentic entry's text can reach.
        row[0] = format!("{} {}", row[0], style(integrity.to_uppercase()).red().bold());
    }
    row
}

/// A changed key. For a list, also how many elements were removed, added, moved or changed.
fn change(key: &str, value: &Value<'_>) -> String {
    let Value::Object(groups) = value else { return key.to_owned() };
    let count = |(name, group): &Member<'_>| {
        let Value::Object(elements) = group else { return None };
        let by_index = elements.iter().all(|(index, _)| index.parse::<u64>().is_ok());
        (by_index && LIST_GROUPS.contains(&&**name)).then(|| format!("{} {name}", elements.len()))
    };
    match groups.iter().map(count).collect::<Option<Vec<_>>>() {
        Some(counts) if !counts.is_empty() => format!("{key} ({})", counts.join(", ")),
        _ => key.to_owned(),
    }
}

fn csv_row(
    Hit { entry, place, .. }: &Hit<'_>,
    integrity: &str,
    inputs: &[Input],
) -> [String; CSV_HEAD.len()] {
    [
        text(entry, "timestamp"),
        party(entry, "actor", "id"),
        party(entry, "actor", "type"),
        text(entry, "action"),
        party(entry, "target", "id"),
        party(entry, "target", "type"),
        text(entry, "status"),
        text(entry, "organizationId"),
        text(entry, "ipAddress"),
        text(entry, "apiUrl"),
        &entry.get("changes").map(to_json).unwrap_or_default(),
        text(entry, "entryId"),
        integrity,
        &place.file_name(inputs),
        &place.line.to_string(),
        party(entry, "actor", "impersonatorId"),
    ]
    .map(str::to_owned)
}

fn write_row(out: &mut impl Write, cells: &[impl AsRef<str>]) -> io::Result<()> {
    let mut row = String::new();
    Dialect::Plain.write_row(&mut row, cells);
    out.write_all(row.as_bytes())
}

fn to_json(value: &Value<'_>) -> String {
    let mut out = Vec::new();
    json::write(&mut out, value, Style::Line);
    String::from_utf8_lossy(&out).into_owned()
}

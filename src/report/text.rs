//! The verifier's report for a person who may never have seen one, and may have to file it.

use console::{Style, Term, style};

use super::findings::Finding;
use super::printable::printable;
use super::scope::Scope;
use super::summary::{ChainSummary, Report};
use super::words::{counted, entries, size};
use crate::verify::notes::Kind;

/// The most chains, files, or notes of one kind that are printed. `--json` has the rest.
const MAX_ROWS: usize = 20;
/// Each is explained if the report uses it.
const TERMS: [(&str, &str); 7] = [
    ("authentic", "Its hash proves that it is as it was when written by someone who held the key."),
    (
        "chain",
        "A series of entries in which each names the hash of the one before, so that a removal leaves a gap.",
    ),
    ("seq", "An entry's number in its chain, counted from 1."),
    ("anchored", "The chain's last entry is named by an entry of another chain, so it cannot vanish unseen."),
    ("tail", "The newest entries. Nothing follows them yet, so removing them leaves no gap."),
    ("checkpoint", "A signed note of the newest entry at some moment, kept away from the log."),
    ("unproven", "Copied from a line that failed the check, so it may be false."),
];

pub fn render(report: &Report) -> String {
    let section =
        |title: &str, body: String| (!body.is_empty()).then(|| format!("{}\n{body}", style(title).bold()));
    let list =
        |sentences: &[String]| sentences.iter().map(|sentence| wrap(&printable(sentence), "  - ")).collect();
    let sections = [
        Some(verdict(report)),
        section("Likely cause", list(&report.causes)),
        report.checked.as_ref().and_then(|scope| section("What was checked", checked(scope, report))),
        section("Chains", chains(&report.chains)),
        section("Findings", notes(&report.findings, report, &Style::new().red().bold())),
        section("Warnings", notes(&report.warnings, report, &Style::new().yellow())),
        section("Not vouched for", list(&report.unvouched)),
    ];
    let text = sections.into_iter().flatten().collect::<Vec<_>>().join("\n");
    let used = TERMS.iter().filter(|(term, _)| text.contains(term));
    let terms = used.map(|(term, meaning)| wrap(meaning, &format!("  {term:<12}"))).collect();
    format!("{text}\n{}", section("Terms", terms).unwrap_or_default())
}

fn verdict(report: &Report) -> String {
    let total = |notes: &[Finding], findings: bool| {
        let omitted = report.omitted.iter().filter(|(kind, _)| kind.is_finding() == findings);
        notes.len() as u64 + omitted.map(|(_, count)| count).sum::<u64>()
    };
    let (findings, warnings) = (total(&report.findings, true), total(&report.warnings, false));
    if report.entries == 0 && findings > 0 && report.findings.iter().all(|note| note.kind == Kind::UnknownKey)
    {
        let word = style("NOT VERIFIED:").red().bold();
        return format!("{word} {} sealed with a key that was not given.\n", entries(findings));
    }
    let (word, meaning) = match (report.ok, findings) {
        (true, _) => (
            style("Intact:").green(),
            "No entry was found to be altered, forged or removed, within the limits under \"Not vouched for\".",
        ),
        (false, 0) => (
            style("Failed under --strict:").red(),
            "No entry was found to be altered, forged or removed, but there are warnings.",
        ),
        (false, _) if report.findings.iter().all(|note| note.kind == Kind::Silent) => (
            style("NOT INTACT:").red(),
            "The log is silent for longer than is allowed, so entries were removed or were never written.",
        ),
        (false, _) => (
            style("NOT INTACT:").red(),
            "The log is not as it was written. Each finding says where, and what may have happened.",
        ),
    };
    let authentic = counted(report.entries, "authentic entry", "authentic entries");
    let facts = [
        (findings > 0).then(|| counted(findings, "finding", "findings")),
        Some(format!("{authentic} in {}", counted(report.chains.len() as u64, "chain", "chains"))),
        report.covered.map(|covered| format!("{covered} covered by a checkpoint")),
        (report.repeats > 0).then(|| counted(report.repeats, "exact repeat", "exact repeats")),
        (warnings > 0).then(|| counted(warnings, "warning", "warnings")),
    ];
    let whole = report.whole_until.as_ref().map(|time| format!(" The log is proven whole up to {time}."));
    format!(
        "{} {}.\n{}",
        word.bold(),
        facts.into_iter().flatten().collect::<Vec<_>>().join(", "),
        wrap(&(meaning.to_owned() + &whole.unwrap_or_default()), "")
    )
}

fn checked(scope: &Scope, report: &Report) -> String {
    let mut text = String::new();
    let mut row = |label: &str, value: Option<String>| {
        text.extend(value.map(|value| wrap(&printable(&value), &format!("  {label:<10}"))));
    };
    for (at, input) in scope.inputs.iter().take(MAX_ROWS).enumerate() {
        let authentic = counted(input.entries, "authentic entry", "authentic entries");
        row(
            if at == 0 { "Read" } else { "" },
            Some(format!("{} ({}, {authentic})", input.name, size(input.bytes))),
        );
    }
    row(
        "",
        (scope.inputs.len() > MAX_ROWS)
            .then(|| format!("and {} more files, which --json lists", scope.inputs.len() - MAX_ROWS)),
    );
    row(
        "Restored",
        (report.restored > 0).then(|| {
            format!(
                "{} that a collector had cut, escaped or respelled; the hashes confirm the result",
                entries(report.restored)
            )
        }),
    );
    let first = report.chains.iter().map(|chain| &chain.first_time).min();
    let last = report.chains.iter().map(|chain| &chain.last_time).max();
    row("Period", first.zip(last).map(|(first, last)| format!("{} (times are UTC)", range(first, last))));
    row("Key id", (!scope.key_ids.is_empty()).then(|| scope.key_ids.join(", ")));
    let options = [
        scope.checkpoints.iter().max().map(|newest| {
            format!(
                "{}, reaching to {newest}",
                counted(scope.checkpoints.len() as u64, "checkpoint", "checkpoints")
            )
        }),
        scope.redis.then(|| "the newest entry that Redis knows".to_owned()),
        scope.since.as_ref().map(|time| format!("--since {time}")),
        scope.until.as_ref().map(|time| format!("--until {time}")),
        scope.max_silence.as_ref().map(|age| format!("--max-silence {age}")),
        scope.strict.then(|| "--strict".to_owned()),
        scope.allow_unsealed.then(|| "--allow-unsealed".to_owned()),
    ];
    row(
        "With",
        Some(options.into_iter().flatten().collect::<Vec<_>>().join("; "))
            .filter(|options| !options.is_empty()),
    );
    row("Checked", Some(format!("{} by formbricks-audit {}", scope.checked_at, scope.version)));
    text
}

fn chains(chains: &[ChainSummary]) -> String {
    let row = |chain: &ChainSummary| {
        let (name, seqs) = match chain.first_seq.zip(chain.last_seq) {
            Some((first, last)) => (chain.id.clone(), format!("seq {}", range(first, last))),
            None => ("Formbricks' old chain".to_owned(), String::new()),
        };
        let anchored = if chain.anchored { "anchored" } else { "" };
        vec![name, seqs, entries(chain.entries), anchored.to_owned()]
    };
    let shown = &chains[..chains.len().min(MAX_ROWS)];
    let table = columns(&shown.iter().map(row).collect::<Vec<_>>(), "  ");
    let details = |chain: &ChainSummary| {
        let hash = chain.last_hash.as_ref().map(|hash| format!("\n    last hash {hash}")).unwrap_or_default();
        style(range(&chain.first_time, &chain.last_time) + &hash).dim()
    };
    let rows = table.lines().zip(shown).map(|(row, chain)| format!("{row}\n    {}\n", details(chain)));
    rows.chain(more(chains.len() as u64 - shown.len() as u64, "chains")).collect()
}

/// Each note has lines of its own, and those with the same explanation share it.
fn notes(notes: &[Finding], report: &Report, colour: &Style) -> String {
    let mut text = String::new();
    for of_kind in notes.chunk_by(|a, b| a.kind == b.kind) {
        let kind = of_kind[0].kind;
        // A key that was not given is one problem, however many entries it sealed.
        let limit = if kind == Kind::UnknownKey && of_kind.len() > MAX_ROWS { 3 } else { MAX_ROWS };
        let shown = &of_kind[..of_kind.len().min(limit)];
        for run in shown.chunk_by(|a, b| explanation(a) == explanation(b)) {
            for note in run {
                text.extend([format!("  {}  {}\n", colour.apply_to(kind.name()), whereabouts(note))]);
                text.extend(particulars(note).map(|line| wrap(&printable(&line), "    ")));
            }
            let each = if run.len() > 1 { format!("Each of these {}: ", run.len()) } else { String::new() };
            text += &wrap(&(each + &printable(explanation(&run[0]))), "    ");
        }
        let left = (of_kind.len() - shown.len()) as u64 + report.omitted.get(&kind).unwrap_or(&0);
        text.extend(more(left, kind.name()));
    }
    text
}

fn explanation(note: &Finding) -> &str {
    note.gap.as_ref().map_or(&note.message, |gap| gap.advice)
}

fn particulars(note: &Finding) -> Option<String> {
    if let Some(gap) = &note.gap {
        return Some(format!(
            "{} absent before this line, from between {} and {}{}",
            entries(gap.entries),
            gap.after,
            gap.before,
            if gap.remedy.is_empty() { String::new() } else { format!(".{}", gap.remedy) }
        ));
    }
    let event = note.unproven.as_ref()?;
    let key = event.key_id.as_ref().filter(|_| note.kind == Kind::UnknownKey);
    let parts = [
        ("time", event.timestamp.as_ref()),
        ("actor", event.actor.as_ref()),
        ("action", event.action.as_ref()),
        ("target", event.target.as_ref()),
        ("key id", key),
    ];
    // In quotes, so that a forged value cannot pass for the report's own words.
    let parts: Vec<_> = parts
        .into_iter()
        .filter_map(|(name, value)| Some(format!("{name} {}", serde_json::Value::from(value?.as_str()))))
        .collect();
    (!parts.is_empty()).then(|| format!("unproven: {}", parts.join(", ")))
}

fn whereabouts(note: &Finding) -> String {
    let first_seq = note.gap.as_ref().map(|gap| gap.first_seq).or(note.seq);
    let parts = [
        note.file.as_ref().zip(note.line).map(|(file, line)| format!("{}:{line}", printable(file))),
        // The end of an id is its random part, and the list of chains has the rest.
        note.chain_id.as_ref().and_then(|id| id.rsplit('-').next()).map(|end| format!("chain …{end}")),
        first_seq.zip(note.seq).map(|(first, last)| format!("seq {}", range(first, last))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}

fn range<T: std::fmt::Display + PartialEq + Copy>(first: T, last: T) -> String {
    if first == last { first.to_string() } else { format!("{first} to {last}") }
}

fn more(count: u64, what: &str) -> Option<String> {
    (count > 0).then(|| format!("  and {count} more {what}; --json lists more\n"))
}

/// Lines up rows in columns. Cells may hold colour.
pub fn columns(rows: &[Vec<String>], indent: &str) -> String {
    let mut widths = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = console::measure_text_width(cell).max(*width);
        }
    }
    let pad = |(cell, width): (&String, &usize)| {
        console::pad_str(cell, *width, console::Alignment::Left, None).into_owned()
    };
    let line = |row: &Vec<String>| row.iter().zip(&widths).map(pad).collect::<Vec<_>>().join("  ");
    rows.iter().fold(String::new(), |text, row| text + indent + line(row).trim_end() + "\n")
}

/// Breaks at the terminal's width. A pipe gets whole lines, which suit `grep`.
pub fn wrap(text: &str, lead: &str) -> String {
    let terminal = Term::stdout();
    let width = terminal.size_checked().filter(|_| terminal.is_term());
    let width = width.map_or(usize::MAX, |(_, columns)| usize::from(columns).min(100));
    let indent = console::measure_text_width(lead);
    let (mut wrapped, mut column) = (lead.to_owned(), indent);
    for word in text.split(' ') {
        let length = console::measure_text_width(word);
        if column > indent && column + 1 + length > width {
            wrapped.extend(["\n", &" ".repeat(indent)]);
            column = indent;
        } else if column > indent {
            wrapped.push(' ');
            column += 1;
        }
        wrapped += word;
        column += length;
    }
    wrapped + "\n"
}

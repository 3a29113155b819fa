//! `prune`. Like any entry, its record goes to stdout. What is said to a person goes to stderr.

use std::time::Duration;

use crate::cli::database_args::Prune;
use crate::cli::env_file::{Settings, without_cut_keys};
use crate::cli::exit::Exit;
use crate::cli::terminal::{complain, print};
use crate::error::{Error, Result};
use crate::format::moment::Period;
use crate::format::seal::{Id, Tip};
use crate::format::time;
use crate::history::postgres::connect::open;
use crate::history::postgres::prune::{Plan, keys_in_use};
use crate::history::postgres::row::Rank;
use crate::history::postgres::schema::IfAbsent;
use crate::report::words::{counted, entries};

/// The statement timeout. It is long because one transaction drops all the rows, which may be a year's.
const PATIENCE: Duration = Duration::from_secs(6 * 3600);

pub fn run(options: &Prune, settings: &Settings) -> Result<Exit> {
    let before = parse_before(options.before.trim())?;
    let sources = &without_cut_keys(&settings.sources)?;
    let (secrets, name) = (sources.secrets()?, sources.entry()?.name);
    let mut session = open(sources, IfAbsent::Fail, PATIENCE)?;
    let keys = session.run(async |db| keys_in_use(db, &secrets, &settings.other_spellings).await)?;
    let ours = (!options.all_deployments).then(|| session.settings.deployment.clone());
    let plan = session.run(async |db| Plan::make(db, before, &keys, ours.as_deref()).await)?;
    if let Some(row) = plan.left.tampered.example {
        let more = match plan.left.tampered.count - 1 {
            0 => String::new(),
            count => format!(", like {}", counted(count, "other", "others")),
        };
        complain(&format!(
            "nothing was dropped: {} has been tampered with{more}; run `formbricks-audit verify --database`",
            describe_row(row)
        ));
        return Ok(Exit::Findings);
    }
    if !options.dry_run {
        let record = plan.carry_out(&mut session, &keys.chain[0], &name)?;
        record.iter().try_for_each(|row| print(&format!("{}\n", row.line)))?;
    }
    Ok(explain(&plan, if options.dry_run { ["would drop", "would keep"] } else { ["dropped", "kept"] }))
}

/// Accepts fewer forms than `--since` does, because a mistake here cannot be undone.
fn parse_before(text: &str) -> Result<i64> {
    let refuse = |why: String| Err(Error::config(format!("nothing was dropped: --before {why}")));
    let Ok(Period { since: before, .. }) = Period::parse(Some(text), None) else {
        let forms = "2026-03-01T12:00:00Z, a date such as 2026-03-01, or an age such as 90d, 6mo or 1y";
        return refuse(format!("must be a time such as {forms}"));
    };
    if let Some(count) = text.strip_suffix('m') {
        return refuse(format!("takes no minutes; for months, write {count}mo"));
    }
    if text.ends_with('s') {
        return refuse("takes no seconds; give an age such as 90d, 6mo or 1y".to_owned());
    }
    if before > crate::os::now() {
        return refuse(format!("{} is in the future", time::format(before)));
    }
    Ok(before.max(0))
}

fn explain(plan: &Plan, [dropped, kept]: [&str; 2]) -> Exit {
    let span = plan.span.map_or_else(String::new, |Period { since, until }| {
        format!(", dated {} to {}", time::format(since), time::format(until))
    });
    complain(&format!("{dropped} {} from before {}{span}", entries(plan.entries), time::format(plan.before)));
    if plan.held_back > 0 {
        complain(&format!(
            "{kept} {} as old, which a newer one comes before in its chain",
            entries(plan.held_back)
        ));
    }
    for tip in &plan.obstacles {
        complain(&format!(
            "{} keeps the rest of its chain from being dropped until then",
            describe_entry(tip)
        ));
    }
    if let Some(first) = plan.spared.first() {
        let count = entries(plan.spared.len() as u64);
        complain(&format!(
            "{kept} {count} dated far ahead of older ones in the chain, such as {}",
            describe_entry(first)
        ));
    }
    if plan.left.of_others > 0 {
        complain(&format!(
            "{kept} {} as old, which may belong to the deployment with AUDIT_LOG_CHAIN {}; see --all-deployments",
            entries(plan.left.of_others),
            plan.others.join(" or ")
        ));
    }
    let unchecked = &plan.left.under_unknown_keys;
    if let Some(row) = unchecked.example {
        complain(&format!(
            "{kept} {} that no key given can check, such as {}; if they are yours, add their key to \
             AUDIT_LOG_PREVIOUS_KEYS",
            entries(unchecked.count),
            describe_row(row)
        ));
    }
    if unchecked.count > 0 || !plan.obstacles.is_empty() { Exit::Findings } else { Exit::Fine }
}

fn describe_row((chain, Rank { time, seq, id }): (Option<Id>, Rank)) -> String {
    match chain {
        Some(chain) => format!("the row at seq {seq} of chain {chain} (time {time}, id {id})"),
        None => format!("the row with time {time} and id {id}"),
    }
}

fn describe_entry(Tip { chain, seq, time, .. }: &Tip) -> String {
    format!("the entry at seq {seq} of chain {chain}, dated {}", time::format(*time))
}

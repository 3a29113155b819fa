//! `prune`.

use std::time::Duration;

use super::connect::open;
use crate::cli::exit::Exit;
use crate::cli::terminal::{complain, print};
use crate::error::{Error, Result};
use crate::format::keys::Keys;
use crate::format::moment::Period;
use crate::format::time;
use crate::history::postgres::prune::Plan;
use crate::history::postgres::schema::IfAbsent;
use crate::os;
use crate::read::keyring::Keyring;
use crate::read::verify::report::{counted, entries};
use crate::settings::Sources;

/// One transaction drops all the rows, which may be a year's.
const PRUNE_PATIENCE: Duration = Duration::from_secs(6 * 3600);

/// Like any entry, the record goes to stdout. What is said to a person goes to stderr.
pub fn prune(before: &str, sources: &Sources) -> Result<Exit> {
    let period = Period::parse(Some(before), None);
    let before = period.map_err(|error| Error::config(error.message.replacen("since", "--before", 1)))?.since;
    let before = before.clamp(0, os::now());
    let (secrets, name) = (sources.secrets()?, sources.entry()?.name);
    let keys = Keyring::from_secrets(secrets.all());
    let mut session = open(sources, IfAbsent::Fail, PRUNE_PATIENCE)?;
    let plan = session.run(async |db| Plan::make(db, before, &keys).await)?;
    if let Some((chain, seq)) = plan.suspect {
        complain(&format!(
            "nothing was dropped: the row at seq {seq} of chain {chain} has been tampered with; \
             run `formbricks-audit verify --database`"
        ));
        return Ok(Exit::Findings);
    }
    if !plan.knows_key {
        return Err(Error::config(
            "nothing was dropped: the newest entries were not sealed with this ENCRYPTION_KEY",
        ));
    }
    let record =
        plan.record(&Keys::new(&secrets.current).chain, &name, os::now()).ok_or_else(Error::internal)?;
    session.run(async |db| plan.carry_out(db, &record).await)?;
    record.iter().try_for_each(|row| print(&format!("{}\n", row.line)))?;

    complain(&format!("dropped {} from before {}", entries(plan.entries), time::format(before)));
    if plan.kept > 0 {
        complain(&format!("kept {} as old, which a newer one comes before in its chain", entries(plan.kept)));
    }
    if plan.unchecked > 0 {
        let chains = counted(plan.unchecked, "chain", "chains");
        complain(&format!(
            "in {chains}, the age of what was dropped could not be checked, as its key was not given"
        ));
    }
    Ok(Exit::Fine)
}

//! Warns when another deployment seems to use the same table. `docs/history.md` says what then cannot work.

use super::checks::{Checks, Grade};
use crate::history::postgres::connection::{Connection, Outcome};
use crate::history::postgres::deployments::{self, Deployments};
use crate::settings::Sources;
use crate::verify::keyring::Keyring;

/// How many of the newest chains are looked at. The limit keeps `doctor` quick.
const CHAINS: i64 = 2000;

impl Checks {
    pub async fn sharing(&mut self, db: &Connection, ours: &str, keys: Option<&Keyring>) -> Outcome<()> {
        let others = Deployments::read(db, ours, CHAINS).await?.others();
        if !others.is_empty() {
            let message = format!(
                "The table has entries that were stored with another AUDIT_LOG_CHAIN: {}. Queries return those \
                 too, and `verify --database` needs their logs. Give each deployment its own database.",
                others.join(", ")
            );
            self.add(Grade::Warning, message);
        }
        if let Some(keys) = keys
            && deployments::has_unknown_key(db, keys, CHAINS).await?
        {
            let message = "The table has entries that were sealed with another key. `verify --database` fails on \
                           them, and `prune` leaves them. If they are of another deployment, give each its own \
                           database. If the key was rotated, add the old one to AUDIT_LOG_PREVIOUS_KEYS.";
            self.add(Grade::Warning, message);
        }
        Ok(())
    }

    /// People set Prisma's `schema` to keep deployments apart in one database.
    pub fn schema_parameter(&mut self, sources: &Sources) {
        let url = sources.env.get("AUDIT_LOG_DATABASE_URL").map_or("", |url| crate::settings::clean(url));
        let mut parameters = url.rsplit_once('?').into_iter().flat_map(|(_, query)| query.split('&'));
        if let Some(parameter) = parameters.find(|one| one.starts_with("schema=") && *one != "schema=public")
        {
            let message = format!(
                "The URL's {parameter} does not apply to the audit log. Every deployment that uses this database \
                 shares one table, so give each its own database."
            );
            self.add(Grade::Warning, message);
        }
    }
}

//! What `doctor` checks of the database. It changes nothing there.

use super::checks::{Checks, Grade};
use crate::error::Error;
use crate::format::time;
use crate::history::filter::Filter;
use crate::history::postgres::additions::ADDITIONS;
use crate::history::postgres::connection::{Connection, Outcome};
use crate::history::postgres::schema::{self, IfAbsent, TABLE};
use crate::history::postgres::select::{self, Order};
use crate::history::postgres::session::Reactor;
use crate::history::postgres::{gaps, stored};
use crate::settings::{DatabaseSettings, Sources};
use crate::verify::keyring::Keyring;

const OLDEST_VERSION: u32 = 13;
const DAY: i64 = 86_400_000;
/// Gaps younger than this many milliseconds are ignored: their rows may still be on their way.
const LAG: i64 = 30_000;

impl Checks {
    pub fn database(&mut self, settings: &DatabaseSettings, sources: &Sources) {
        let keys = sources.secrets().ok().map(|secrets| Keyring::from_secrets(secrets.all()));
        self.schema_parameter(sources);
        let Some(reactor) = self.valid(Reactor::new()) else { return };
        let outcome = reactor.block_on(async {
            let db = Connection::open(settings).await?;
            if self.server(&db).await? && self.table(&db).await? {
                self.contents(&db, keys.as_ref()).await?;
                self.sharing(&db, &settings.deployment, keys.as_ref()).await?;
            }
            db.close().await;
            Outcome::Ok(())
        });
        self.valid(outcome.map_err(Error::from));
    }

    /// Returns whether it is one that we can use.
    async fn server(&mut self, db: &Connection) -> Outcome<bool> {
        let sql =
            "SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding')";
        let Some(row) = db.ask(sql).await?.pop() else { return Ok(false) };
        let (version, encoding) = (row.get(0).unwrap_or(0), row.text(1).unwrap_or_default());
        self.add(Grade::Fine, format!("The database is reachable at {} (PostgreSQL {version}).", db.address));
        if version < OLDEST_VERSION {
            self.add(Grade::Problem, format!("The database must be PostgreSQL {OLDEST_VERSION} or later."));
        }
        if !matches!(encoding, "UTF8" | "SQL_ASCII") {
            self.add(
                Grade::Problem,
                format!("The database's encoding is {encoding}, which cannot hold every entry. Use UTF8."),
            );
        }
        if !db.is_writable().await? {
            self.add(Grade::Problem, "The database is read-only, as a standby is.");
        }
        Ok(version >= OLDEST_VERSION)
    }

    /// Returns whether it is there, and this role can use it.
    async fn table(&mut self, db: &Connection) -> Outcome<bool> {
        let holds = async |test: &str| {
            Ok(db.ask(&format!("SELECT {test}")).await?.iter().any(|row| row.text(0) == Some("t")))
        };
        if schema::read(db).await?.is_none() {
            let may_create = "coalesce((SELECT has_schema_privilege(oid, 'CREATE') FROM pg_namespace \
                WHERE nspname = 'formbricks_audit'), has_database_privilege(current_database(), 'CREATE'))";
            if holds(may_create).await? {
                self.add(Grade::Fine, format!("The table {TABLE} will be made on first use."));
            } else {
                let advice = "Run `formbricks-audit migrate` with one that may.";
                self.add(
                    Grade::Problem,
                    format!("The table {TABLE} is absent, and this role may not create it. {advice}"),
                );
            }
            return Ok(false);
        }
        schema::prepare(db, IfAbsent::Fail).await?;
        let may = |what: &str| format!("has_table_privilege('{TABLE}', '{what}')");
        if !holds("has_schema_privilege('formbricks_audit', 'USAGE')").await?
            || !holds(&format!("{} AND {}", may("INSERT"), may("SELECT"))).await?
        {
            let message = format!(
                "This role needs USAGE on the schema formbricks_audit, and INSERT and SELECT on {TABLE}."
            );
            self.add(Grade::Problem, message);
            return Ok(false);
        }
        if holds(&may("UPDATE, DELETE, TRUNCATE")).await? {
            self.add(
                Grade::Warning,
                "This role can also change and delete entries. The app needs only INSERT and SELECT.",
            );
        } else {
            self.add(Grade::Fine, "This role can add and read entries, and cannot change them.");
        }
        for addition in ADDITIONS {
            if !addition.is_there(db).await? {
                let advice = "Run `formbricks-audit migrate` as its owner.";
                self.add(
                    Grade::Warning,
                    format!("The table lacks what {} needs. {advice}", addition.purpose),
                );
            }
        }
        Ok(true)
    }

    async fn contents(&mut self, db: &Connection, keys: Option<&Keyring>) -> Outcome<()> {
        let Some(newest) = select::rows(db, &Filter::ALL, Order::NewestFirst, None, 1).await?.rows.pop()
        else {
            self.add(Grade::Fine, "The database has no entry yet.");
            return Ok(());
        };
        if keys.is_some_and(|keys| stored::check(newest.line(), keys).is_none()) {
            let message = "The newest entry in the database is not authentic under these keys. If the key was rotated, \
                           add the old one to AUDIT_LOG_PREVIOUS_KEYS.";
            self.add(Grade::Warning, message);
        } else {
            let oldest = gaps::beginning(db).await?.unwrap_or(newest.rank.time);
            let [oldest, newest] = [oldest, newest.rank.time].map(time::format);
            self.add(Grade::Fine, format!("The database has entries from {oldest} to {newest}."));
        }
        let now = crate::os::now();
        let young = gaps::since(db, now - LAG).await?;
        let mut lacking = 0;
        for stretch in gaps::since(db, now - DAY).await? {
            let found = gaps::within(db, stretch).await?;
            lacking += found
                .iter()
                .filter(|gap| !young.iter().any(|young| young.overlaps(gap)))
                .map(gaps::Stretch::count)
                .sum::<u64>();
        }
        if lacking > 0 {
            let advice = "`formbricks-audit import` loads them from the logs.";
            self.add(
                Grade::Warning,
                format!("The database lacks {lacking} of the last day's entries. {advice}"),
            );
        }
        Ok(())
    }
}

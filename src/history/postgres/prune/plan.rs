//! Decides where each chain is cut, and drops what lies before.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::record::{self, Pruned};
use super::scan::{Left, OldRows, Proof};
use crate::error::{Error, Result};
use crate::format::keys::ChainKey;
use crate::format::moment::Period;
use crate::format::seal::{Id, Tip};
use crate::history::filter::Filter;
use crate::history::postgres::connection::{Connection, Fault, Outcome};
use crate::history::postgres::deployments::Deployments;
use crate::history::postgres::gaps::Stretch;
use crate::history::postgres::insert::commit_with;
use crate::history::postgres::row::{Rank, Row};
use crate::history::postgres::schema::TABLE;
use crate::history::postgres::select::{self, Fetched, Order};
use crate::history::postgres::session::Session;
use crate::history::postgres::stored;
use crate::settings::Secrets;
use crate::verify::keyring::Keyring;

/// The most entries that a prune may spare: as many as its record can list in one line.
const MAX_SPARED: usize = 500;
/// An entry that is too new by less than this many milliseconds is not worth sparing: a later prune will pass it.
const SOON: i64 = 3_600_000;

/// What a prune would do.
#[derive(Default)]
pub struct Plan {
    pub before: i64,
    /// How many entries would go, and the times of the first and the last.
    pub entries: u64,
    pub span: Option<Period>,
    pub left: Left,
    /// The other deployments that have rows in the table.
    pub others: Vec<String>,
    /// Entries that are old enough, but come after a newer one in their chain.
    pub held_back: u64,
    /// The entries that hold others back, and will not be old any time soon.
    pub obstacles: Vec<Tip>,
    pub spared: Vec<Tip>,
    stretches: Vec<Stretch>,
    unchained: Vec<(Rank, Rank)>,
    /// Earlier records that are sealed again, so that their key can be retired.
    replaced: BTreeMap<Id, Vec<Json>>,
}

impl Plan {
    /// `ours` is the deployment whose rows may go. With `None`, anyone's may.
    pub async fn make(db: &Connection, before: i64, keys: &Keyring, ours: Option<&str>) -> Outcome<Self> {
        let deployments = match ours {
            Some(name) => Deployments::read(db, name, i64::MAX).await?,
            None => Deployments::default(),
        };
        let others = deployments.others();
        if !others.is_empty() && !deployments.includes_ours() {
            return Err(refusal(&format!(
                "the entries were stored with AUDIT_LOG_CHAIN set to {}; set it likewise, or use --all-deployments",
                others.join(" or ")
            )));
        }

        let mut pruned = Pruned::read(db, keys).await?;
        let is_ours = |chain| deployments.is_ours(chain);
        let OldRows { stretches, unchained, left } =
            OldRows::read(db, before, keys, &pruned.records, is_ours).await?;
        let mut replaced = std::mem::take(&mut pruned.under_former_keys);
        replaced.retain(|&chain, _| is_ours(Some(chain)));
        // They are listed again, or deleting one together with the earlier record would not show.
        let spared = pruned.spared().filter(|tip| tip.time >= before && is_ours(Some(tip.chain))).collect();
        let mut plan = Self { before, left, others, spared, unchained, replaced, ..Self::default() };

        let chains: Vec<_> = stretches.chunk_by(|a, b| a.chain == b.chain).collect();
        let mut newer = newer_rows(db, &chains, before).await?;
        for old in chains {
            plan.cut_chain(old, &newer.remove(&old[0].chain).unwrap_or_default(), keys);
        }
        let times =
            plan.doomed().map(|rows| format!("SELECT time FROM {TABLE} e, {rows}")).join(" UNION ALL ");
        let sql = format!("SELECT count(*), min(time), max(time) FROM ({times}) doomed");
        if let Some(row) = db.ask(&sql).await?.first() {
            plan.entries = row.get(0).unwrap_or(0);
            plan.span = row.get(1).zip(row.get(2)).map(|(since, until)| Period { since, until });
        }
        Ok(plan)
    }

    /// Drops the rows and adds the record, or does neither. Gives the record. `name` is the logger's.
    pub fn carry_out(&self, session: &mut Session, key: &ChainKey, name: &str) -> Result<Vec<Row>> {
        let cuts = self.stretches.iter().map(|stretch| (stretch.chain, stretch.to)).collect();
        let (now, mut record) = (crate::os::now(), Vec::new());
        let parts = record::describe(self.before, self.entries, &cuts, &self.spared);
        for parts in std::iter::once(&parts).chain(self.replaced.values()) {
            record.extend(record::seal_all(parts, key, name, now).ok_or_else(Error::internal)?);
        }
        let deletions = self.doomed().map(|rows| format!("DELETE FROM {TABLE} e USING {rows};")).concat();
        let replaced = array(self.replaced.keys());
        let sql = format!("{deletions} DELETE FROM {TABLE} WHERE chain = ANY ({replaced}::uuid[])");
        session.run(async |db| commit_with(db, &record.iter().collect::<Vec<_>>(), &sql).await)?;
        Ok(record)
    }

    /// `old` are the authentic old entries of one chain, and `newer` the other rows that lie among them.
    fn cut_chain(&mut self, old: &[Stretch], newer: &[Fetched], keys: &Keyring) {
        let mut tips = Vec::new();
        for row in newer {
            match Proof::of(row, keys) {
                Proof::Sound(tip) => tips.push(tip),
                Proof::UnknownKey => tips.push(None),
                Proof::Tampered => return self.left.tampered.add(row),
            }
        }
        let is_far_ahead = |tip: &Tip| tip.time - self.before > SOON;
        let mut sparable: Vec<_> = tips.iter().map_while(|tip| tip.filter(is_far_ahead)).collect();
        let listed = sparable.iter().filter(|tip| self.spared.contains(tip)).count();
        sparable.truncate((MAX_SPARED + listed).saturating_sub(self.spared.len()));

        // What could go if the first `count` of the newer rows were spared.
        let droppable = |count: usize| {
            let end = newer.get(count).map_or(u64::MAX, |row| row.rank.seq.try_into().unwrap_or(0));
            let below = old.iter().take_while(move |stretch| stretch.from < end);
            below.map(move |&stretch| Stretch { to: stretch.to.min(end - 1), ..stretch })
        };
        let gain = |count: usize| droppable(count).map(|stretch| stretch.count()).sum::<u64>();
        // Where the newer rows outnumber the old ones behind them, it is those old ones that are misdated.
        let count =
            (0..=sparable.len()).max_by_key(|&count| gain(count) + (MAX_SPARED - count) as u64).unwrap_or(0);

        let held_back = gain(newer.len()) - gain(count);
        let is_obstacle =
            |tip: &Tip| is_far_ahead(tip) && (tip.time > crate::os::now() || held_back > MAX_SPARED as u64);
        match tips.get(count) {
            Some(Some(tip)) if is_obstacle(tip) => self.obstacles.push(*tip),
            Some(None) => self.left.under_unknown_keys.add(&newer[count]),
            _ => {}
        }
        self.held_back += held_back;
        self.stretches.extend(droppable(count));
        for tip in &sparable[..count] {
            if !self.spared.contains(tip) {
                self.spared.push(*tip);
            }
        }
    }

    /// The rows of the table `e` to drop, with a chain and without: what to join it to, and on what condition.
    fn doomed(&self) -> [String; 2] {
        let Self { before, stretches, unchained, .. } = self;
        let chained = format!(
            "unnest({}::uuid[], {}::bigint[], {}::bigint[]) run (chain, low, high)
             WHERE time < {before} AND e.chain = run.chain AND e.seq BETWEEN low AND high",
            array(stretches.iter().map(|stretch| stretch.chain)),
            array(stretches.iter().map(|stretch| stretch.from)),
            array(stretches.iter().map(|stretch| stretch.to)),
        );
        let unchained = format!(
            "unnest({}::bigint[], {}::bigint[], {}::bigint[], {}::bigint[]) run (time1, id1, time2, id2)
             WHERE time < {before} AND chain IS NULL AND (time, id) >= (time1, id1) AND (time, id) <= (time2, id2)",
            array(unchained.iter().map(|(first, _)| first.time)),
            array(unchained.iter().map(|(first, _)| first.id)),
            array(unchained.iter().map(|(_, last)| last.time)),
            array(unchained.iter().map(|(_, last)| last.id)),
        );
        [chained, unchained]
    }
}

/// The keys to prune with. The first seals the record, which under a wrong key would vouch for nothing. An env
/// file may leave `other_spellings` of the current key, and the newest rows show which one the writers were given.
pub async fn keys_in_use(db: &Connection, secrets: &Secrets, other_spellings: &[String]) -> Outcome<Keyring> {
    let newest = select::rows(db, &Filter::ALL, Order::NewestFirst, None, 100).await?.rows;
    let seals_any = |keys: &Keyring| newest.iter().any(|row| stored::check(row.line(), keys).is_some());
    let (others, former): (Vec<_>, Vec<_>) =
        secrets.previous.iter().cloned().partition(|key| other_spellings.contains(key));
    let mut spellings = std::iter::once(&secrets.current).chain(&others);
    let current = spellings.find(|&key| seals_any(&Keyring::from_secrets(vec![key.clone()])));
    let keys = Keyring::from_secrets([vec![current.unwrap_or(&secrets.current).clone()], former].concat());
    if newest.is_empty() || seals_any(&keys) {
        Ok(keys)
    } else {
        Err(refusal("the newest entries were not sealed with this ENCRYPTION_KEY"))
    }
}

fn refusal(why: &str) -> Fault {
    Fault::Unfit(format!("nothing was dropped: {why}"))
}

/// For each chain, the first rows that claim not to be old although an old one comes after them.
async fn newer_rows(
    db: &Connection,
    chains: &[&[Stretch]],
    before: i64,
) -> Outcome<BTreeMap<Id, Vec<Fetched>>> {
    let ends = || chains.iter().filter_map(|old| old.last());
    let from = format!(
        "unnest({}::uuid[], {}::bigint[]) ends (old_chain, old_seq), LATERAL (
           SELECT * FROM {TABLE} WHERE chain = old_chain AND seq <= old_seq AND time >= {before}
           ORDER BY seq LIMIT {MAX_SPARED} + 1
         ) newer ORDER BY seq",
        array(ends().map(|end| end.chain)),
        array(ends().map(|end| end.to)),
    );
    let mut newer = BTreeMap::<_, Vec<_>>::new();
    for row in select::found_by(db, &from).await? {
        if let Some(chain) = row.chain() {
            newer.entry(chain.into()).or_default().push(row);
        }
    }
    Ok(newer)
}

/// An SQL array of numbers or ids.
fn array(items: impl Iterator<Item = impl ToString>) -> String {
    format!("'{{{}}}'", items.map(|item| item.to_string()).collect::<Vec<_>>().join(","))
}

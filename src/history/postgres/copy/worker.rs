//! The copy's thread. It stores the backlog first, and between batches does the gap scans and the anchoring.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::backlog::Chunk;
use super::catch_up::Redis;
use super::continuity::Continuity;
use super::gap_scan::GapScan;
use super::orphans::Orphans;
use super::shared::{IMPORT, Shared};
use crate::error::{Code, Error, Result, contain};
use crate::format::parse::parse;
use crate::format::seal::{Id, Tip};
use crate::history::filter::Field;
use crate::history::postgres::gaps::Stretch;
use crate::history::postgres::insert::insert;
use crate::history::postgres::row::Row;
use crate::history::postgres::schema::{self, IfAbsent};
use crate::history::postgres::session::Session;
use crate::report::words::entries;
use crate::settings::ChainSettings;
use crate::verify::keyring::Keyring;

/// How long lines gather, so that a busy process makes ten transactions a second and not thousands.
const GATHER: Duration = Duration::from_millis(100);
/// After this long with no line, the thread stops polling and sleeps until it is woken.
const ATTENTION: Duration = Duration::from_secs(2);
/// After this long with nothing to do, it closes its connections.
const IDLE: Duration = Duration::from_secs(30);
const MAX_PAUSE: Duration = Duration::from_secs(2);

struct Worker<'a> {
    shared: &'a Shared,
    settings: Arc<ChainSettings>,
    keys: Keyring,
    /// `None` while idle.
    session: Option<Session>,
    redis: Redis,
    gaps: GapScan,
    continuity: Continuity,
    orphans: Orphans,
    has_stored: bool,
    last_line: Instant,
    last_round: Instant,
    /// How long to wait after a failure. Zero while all is well.
    pause: Duration,
    /// The deadline of the exit that the last gap scan was made for.
    scanned_for: Option<Instant>,
    /// How many entries the last notice said were lacking.
    said_lacking: u64,
}

pub fn run(shared: &Shared) {
    let current = || shared.state.lock().settings.clone();
    let Some(mut worker) = current().map(|settings| Worker::new(shared, settings)) else { return };
    loop {
        worker.wait();
        if let Some(settings) = current().filter(|settings| *settings != worker.settings) {
            worker.change(settings);
        }
        let exit = shared.state.lock().exit().map(|exit| exit.deadline);
        let outcome = contain(|| worker.round(exit));
        worker.conclude(&outcome, exit.is_some());
    }
}

impl<'a> Worker<'a> {
    fn new(shared: &'a Shared, settings: Arc<ChainSettings>) -> Self {
        Self {
            shared,
            keys: Keyring::from_secrets(settings.secrets.all()),
            session: None,
            redis: Redis::new(settings.redis.clone()),
            gaps: GapScan::default(),
            continuity: Continuity::default(),
            orphans: Orphans::default(),
            has_stored: false,
            last_line: Instant::now(),
            last_round: Instant::now().checked_sub(GATHER).unwrap_or_else(Instant::now),
            pause: Duration::ZERO,
            scanned_for: None,
            said_lacking: 0,
            settings,
        }
    }

    /// What is known of the table holds as long as it is the same table.
    fn change(&mut self, settings: Arc<ChainSettings>) {
        let old = std::mem::replace(self, Self::new(self.shared, settings));
        self.orphans = old.orphans;
        if old.settings.database == self.settings.database {
            (self.gaps, self.continuity) = (old.gaps, old.continuity);
        }
    }

    /// Returns when there is something to do.
    fn wait(&mut self) {
        let mut state = self.shared.state.lock();
        loop {
            if std::mem::take(&mut state.wants_scan) {
                self.gaps.request();
            }
            let has_lines = !state.backlog.is_empty();
            let exit_waits = state.exit().is_some_and(|exit| has_lines || !exit.chores_done);
            let now = Instant::now();
            let due = if exit_waits {
                Some(self.last_round + self.pause.min(GATHER))
            } else if has_lines && state.is_urgent {
                Some(now)
            } else if !self.pause.is_zero() {
                Some(self.last_round + self.pause)
            } else if state.backlog.has_full_batch() || self.redis.is_catching_up() || self.orphans.has_more()
            {
                Some(now)
            } else {
                let gathered = has_lines.then(|| self.last_round + GATHER);
                [gathered, self.gaps.due(), self.continuity.due(self.session.is_some())]
                    .into_iter()
                    .flatten()
                    .min()
            };
            if due.is_some_and(|due| due <= now) {
                (state.is_urgent, state.is_asleep) = (false, false);
                return;
            }
            state.is_asleep = !has_lines && now > self.last_line + ATTENTION;
            let look = (!state.is_asleep && !has_lines).then(|| now + GATHER);
            let last_work = self.gaps.last().map_or(self.last_line, |scan| scan.max(self.last_line));
            let hang_up = self.session.is_some().then(|| last_work + IDLE);
            match [due, look, hang_up].into_iter().flatten().min() {
                Some(until) if until <= now => parking_lot::MutexGuard::unlocked(&mut state, || {
                    self.session = None;
                    self.redis.hang_up();
                }),
                Some(until) => _ = self.shared.work.wait_until(&mut state, until),
                None => self.shared.work.wait(&mut state),
            }
        }
    }

    /// `exit` is the deadline of the exit that waits, if one does.
    fn round(&mut self, exit: Option<Instant>) -> Result<()> {
        let database = self.settings.database.as_ref().ok_or_else(Error::internal)?;
        let mut session = self.session.take().map_or_else(|| Session::new(database, IfAbsent::Create), Ok)?;
        let chunks = self.shared.state.lock().backlog.take();
        let stored = contain(|| self.store(&mut session, &chunks));
        let mut state = self.shared.state.lock();
        state.backlog.settle(if stored.is_ok() { Vec::new() } else { chunks });
        let is_behind = state.backlog.has_full_batch();
        drop(state);
        stored?;
        self.shared.progress.notify_all();
        if !is_behind {
            self.chores(&mut session, exit)?;
        }
        self.session = Some(session);
        Ok(())
    }

    fn store(&mut self, session: &mut Session, chunks: &[Chunk]) -> Result<()> {
        let lines = chunks.iter().flat_map(|chunk| chunk.lines.split(|&byte| byte == b'\n'));
        let rows: Vec<Row> = lines.filter_map(Row::of).collect();
        if rows.is_empty() {
            return Ok(());
        }
        self.last_line = Instant::now();
        let refused = self.insert(session, &rows)?;
        if !refused.is_empty() {
            self.shared.state.lock().backlog.note_refused(chunks, &refused);
        }
        let place = |row: &Row| Stretch::of_line(row.line.as_bytes());
        for run in rows.chunk_by(|a, b| a.columns.chain == b.columns.chain) {
            if let (Some(first), Some(last)) = (run.first().and_then(place), run.last().and_then(place)) {
                self.gaps.note_own(first);
                self.gaps.watch(last);
                self.orphans.note_own(last.chain);
            }
        }
        Ok(())
    }

    /// Gives the places of the rows that the server refused, in order.
    fn insert(&mut self, session: &mut Session, rows: &[Row]) -> Result<Vec<Stretch>> {
        let inserted = session.run(async |db| insert(db, rows).await)?;
        self.shared.state.lock().stored += inserted.added;
        if let Some(row) = rows.last().filter(|_| inserted.refused.is_empty()) {
            self.continuity.note_stored(row.columns.rank);
        }
        // The process that an anchored chain belongs to may have died with lines unstored, and cannot say so.
        for tip in rows.iter().filter_map(anchored_place) {
            self.gaps.watch(tip);
        }
        let mut refused: Vec<_> =
            inserted.refused.iter().filter_map(|(row, _)| Stretch::of_line(row.line.as_bytes())).collect();
        refused.sort_unstable();
        if let Some((_, fault)) = inserted.refused.first() {
            let error = Error::from(fault.clone());
            self.shared.health.say(
                "database refused",
                &format!("left out {}, as {error}", entries(inserted.refused.len() as u64)),
            );
            self.shared.state.lock().last_error = Some((error, crate::os::now()));
            self.gaps.doubt(refused.clone(), inserted.refused.len() as u64);
        } else if let Some(time) = rows.iter().map(|row| row.columns.rank.time).min()
            && !std::mem::replace(&mut self.has_stored, true)
        {
            // The mark only makes `verify` stricter, so failing to set it must not hold up the rows.
            drop(session.run(async |db| match schema::read(db).await? {
                Some(schema) if schema.whole_since.is_none() => schema::mark_whole_since(db, time).await,
                _ => Ok(()),
            }));
        }
        Ok(refused)
    }

    /// One step of each thing that is due.
    fn chores(&mut self, session: &mut Session, exit: Option<Instant>) -> Result<()> {
        self.redis.is_down = self.shared.health.redis_down.load(Relaxed);
        let is_last_scan = exit.is_some() && std::mem::replace(&mut self.scanned_for, exit) != exit;
        let is_due = |due: Option<Instant>| due.is_some_and(|due| due <= Instant::now());
        let wants_scan =
            |worker: &Self| is_last_scan || (!worker.redis.is_catching_up() && is_due(worker.gaps.due()));
        if (wants_scan(self) || is_due(self.continuity.due(true))) && !self.continuity.holds(session)? {
            self.gaps.start_over();
        }
        if wants_scan(self) {
            let mut state = self.shared.state.lock();
            let (dropped, count) = state.backlog.take_dropped();
            state.lacking += count;
            state.has_unstored |= count > 0;
            drop(state);
            self.gaps.note_dropped(dropped, count);
            self.gaps.run(session, &mut self.redis, &self.keys, is_last_scan)?;
        }
        if is_last_scan || self.orphans.is_due(self.last_line) {
            if let Ok(head) = self.redis.head(&self.keys) {
                let tips = self.orphans.sweep(session, &self.keys, head.map(|head| head.tip))?;
                self.anchor(&tips);
            } else {
                // With Redis out of reach, the shared chain cannot be told from an abandoned one.
                self.orphans.postpone();
            }
        }
        if self.redis.is_catching_up() {
            let (rows, is_done) = self.redis.next_rows(&self.keys);
            if !rows.is_empty() {
                self.insert(session, &rows)?;
            }
            if is_done {
                self.gaps.recount(session, &self.keys)?;
            }
        }
        if exit.is_some() && !self.redis.is_catching_up() {
            self.shared.state.lock().lacking = self.gaps.lacking();
            if let Some(exit) = self.shared.state.lock().exit() {
                exit.chores_done = true;
            }
        }
        Ok(())
    }

    fn anchor(&self, tips: &[Tip]) {
        for &tip in tips {
            self.shared.anchorer.anchor(tip);
        }
        // In this order: an exit that begins later asks the writer to finish by itself.
        if !tips.is_empty()
            && let Some(exit) = self.shared.state.lock().exit()
        {
            let token = Arc::new(());
            exit.anchoring = Arc::downgrade(&token);
            self.shared.anchorer.finish(token);
        }
    }

    fn conclude(&mut self, outcome: &Result<()>, was_for_exit: bool) {
        let health = &self.shared.health;
        self.last_round = Instant::now();
        let lacking = self.gaps.lacking();
        let mut state = self.shared.state.lock();
        (state.lacking, state.has_unstored) = (lacking, self.gaps.has_unstored());
        let was_failing = std::mem::replace(&mut state.is_failing, outcome.is_err());
        if let Err(error) = outcome {
            state.last_error =
                Some((Error::new(Code::DatabaseUnavailable, &error.message), crate::os::now()));
            let is_futile = state.flaw().is_some() || (state.backlog.is_empty() && !state.has_unstored);
            if let Some(exit) = state.exit().filter(|_| was_for_exit) {
                exit.gave_up = is_futile;
            }
            if !was_failing {
                // Printed under the lock, or the process might exit before the notice is out.
                health.say("database down", &format!("{error}; entries wait for it, and logging goes on"));
            }
        }
        drop(state);
        self.shared.progress.notify_all();
        if outcome.is_err() {
            self.pause = (2 * self.pause).clamp(GATHER, MAX_PAUSE);
            // It may come back from a backup, or as a replica that was behind.
            self.gaps.start_over();
            self.scanned_for = None;
            self.redis.hang_up();
            return;
        }
        self.pause = Duration::ZERO;
        if was_failing {
            health.say("database up", "the database is available again");
        }
        if !self.redis.is_catching_up()
            && !was_for_exit
            && lacking > std::mem::replace(&mut self.said_lacking, lacking)
        {
            let message = format!("the database lacks {}; {IMPORT}", entries(lacking));
            health.say("database lacks", &message);
        }
    }
}

fn anchored_place(row: &Row) -> Option<Stretch> {
    let anchor = row.columns.anchors.and_then(|_| parse(&row.line))?;
    let seq = anchor.get("changes")?.get("seq")?.as_u64()?;
    Some(Stretch { chain: Id::parse(Field::Target.of(&anchor)?)?, from: seq, to: seq })
}

//! The lines that wait for one output, in order, and the calls that wait for them. No I/O.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::ticket::Ticket;
use crate::batch::Batch;
use crate::error::{Code, Error};
use crate::health::Health;

/// Is shown each batch's lines once they are all written, on the thread that wrote them. It must not wait.
pub type Observer = Arc<dyn Fn(&[u8]) + Send + Sync>;

pub struct Outbox {
    queue: VecDeque<Queued>,
    /// Set by a failed write, and cleared by the next that succeeds.
    failure: Option<Error>,
    /// When the output last took something, or the outbox stopped being empty.
    moved: Option<Instant>,
    /// Whether the output ends in part of a line, so that a newline must come first.
    pub(super) torn: bool,
    /// Whether JavaScript has the front lines, and has not yet said how writing them went.
    pub(super) lent: bool,
    health: Arc<Health>,
    observer: Observer,
}

struct Queued {
    batch: Batch,
    written: usize,
    /// For the batch's last lines, one each. Anchors come first and have none.
    tickets: VecDeque<Ticket>,
}

impl Outbox {
    pub fn new(health: Arc<Health>, observer: Observer) -> Self {
        Self {
            queue: VecDeque::new(),
            failure: None,
            moved: None,
            torn: false,
            lent: false,
            health,
            observer,
        }
    }

    /// `tickets` are for the batch's last lines.
    pub fn push(&mut self, batch: Batch, tickets: Vec<Ticket>) {
        self.enqueue(Queued { batch, written: 0, tickets: tickets.into() });
    }

    /// Takes over another outbox's lines.
    pub fn absorb(&mut self, other: Self) {
        other.queue.into_iter().for_each(|queued| self.enqueue(queued));
    }

    /// The next whole lines, or the rest of one.
    pub fn front(&self) -> Option<&[u8]> {
        self.queue.front().map(Queued::rest)
    }

    /// The output took that many bytes of [`Outbox::front`]. Resolves the calls whose lines are now whole.
    pub fn advance(&mut self, bytes: usize) {
        let Some(Queued { batch, written, tickets }) = self.queue.front_mut() else { return };
        // Lines are shown before their calls resolve, so that a caller can go on to wait for their copy.
        let whole_bytes = |end| memchr::memrchr(b'\n', &batch.bytes()[..end]).map_or(0, |at| at + 1);
        let finished = &batch.bytes()[whole_bytes(*written)..whole_bytes(*written + bytes)];
        if !finished.is_empty() {
            (self.observer)(finished);
        }
        *written += bytes;
        let awaited = &batch.lines()[batch.lines().len() - tickets.len()..];
        let whole = awaited.partition_point(|line| line.end <= *written);
        tickets.drain(..whole).zip(awaited).for_each(|(ticket, line)| ticket.resolve(line));
        if *written == batch.bytes().len() {
            self.queue.pop_front();
        }
        self.moved = (!self.queue.is_empty()).then(Instant::now);
        if self.failure.take().is_some() {
            self.health.say("output mended", "the output works again");
        }
    }

    /// Rejects the calls. Their lines stay: they are in the chain, and dropping them would leave a gap.
    pub fn fail(&mut self, cause: &str) {
        let error = Error::new(Code::WriteFailed, format!("the audit log cannot be written: {cause}"));
        if self.failure.is_none() {
            self.health.say("output broken", &error.message);
            self.health.record(&error);
            self.queue.iter_mut().for_each(|queued| queued.reject(&error));
        }
        if self.is_mid_line() {
            self.start_afresh();
        }
        self.failure = Some(error);
    }

    /// The next line starts from its beginning, after a newline.
    pub fn start_afresh(&mut self) {
        self.torn = true;
        if let Some(Queued { batch, written, .. }) = self.queue.front_mut() {
            *written = memchr::memrchr(b'\n', &batch.bytes()[..*written]).map_or(0, |at| at + 1);
        }
    }

    /// Hands the front lines to JavaScript. Nobody else writes them until [`Outbox::confirm`].
    /// A line that was begun on the descriptor has to be finished there.
    pub fn lend(&mut self) -> Option<&[u8]> {
        self.lent = !self.queue.is_empty() && !self.is_mid_line();
        self.front().filter(|_| self.lent)
    }

    /// How writing the lines from [`Outbox::lend`] went.
    pub fn confirm(&mut self, failure: Option<&str>) {
        if std::mem::take(&mut self.lent) {
            match failure {
                None => self.advance(self.front().map_or(0, <[u8]>::len)),
                Some(cause) => self.fail(cause),
            }
        }
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    pub fn is_mid_line(&self) -> bool {
        let last_byte = |queued: &Queued| queued.batch.bytes()[..queued.written].last().copied();
        self.queue.front().and_then(last_byte).is_some_and(|byte| byte != b'\n')
    }

    /// How long the output has taken nothing, if there are lines that it may yet take.
    pub fn stalled_for(&self) -> Option<Duration> {
        self.moved.filter(|_| self.failure.is_none()).map(|moved| moved.elapsed())
    }

    /// The unwritten lines that no call waits for.
    pub fn lines_without_calls(&self) -> usize {
        let count =
            |queued: &Queued| memchr::memchr_iter(b'\n', queued.rest()).count() - queued.tickets.len();
        self.queue.iter().map(count).sum()
    }

    fn enqueue(&mut self, mut queued: Queued) {
        if let Some(error) = &self.failure {
            queued.reject(error);
        }
        self.moved.get_or_insert_with(Instant::now);
        self.queue.push_back(queued);
    }
}

impl Queued {
    fn rest(&self) -> &[u8] {
        &self.batch.bytes()[self.written..]
    }

    fn reject(&mut self, error: &Error) {
        self.tickets.drain(..).for_each(|ticket| ticket.reject(error));
    }
}

#[cfg(test)]
mod tests {
    use super::super::mailbox::Mailbox;
    use super::super::ticket::Quota;
    use super::*;
    use crate::format::hash::Hash;
    use crate::format::keys::Keys;
    use crate::format::seal::{Draft, Position, uuid_at};

    struct Rig {
        outbox: Outbox,
        quota: Arc<Quota>,
        mailbox: Arc<Mailbox>,
    }

    fn outbox() -> Outbox {
        Outbox::new(Arc::default(), Arc::new(|_| ()))
    }

    impl Rig {
        fn new() -> Self {
            let quota = Arc::new(Quota::new(Arc::default()));
            Self { outbox: outbox(), quota, mailbox: Arc::new(Mailbox::new(|| ())) }
        }

        /// Queues `lines` lines, the last of them for `calls`, and gives where each ends.
        fn push(&mut self, lines: usize, calls: &[i64]) -> Vec<usize> {
            let (content, entry_id) = (Hash::of(b""), uuid_at(1));
            let draft = Draft { body: b"{".to_vec(), content, entry_id, time: 1, truncated: false };
            let at = Position::start(&draft, None);
            let batch = Batch::seal(std::iter::repeat_n(&draft, lines), at, &Keys::new("k").chain);
            let ends = batch.lines().iter().map(|line| line.end).collect();
            let tickets = calls.iter().map(|&call| self.quota.issue(&self.mailbox, call, 1).unwrap());
            self.outbox.push(batch, tickets.collect());
            ends
        }

        /// `seq call` for a call that resolved, and the start of the JSON for one that rejected.
        fn outcomes(&self) -> Vec<String> {
            let outcomes = String::from_utf8(self.mailbox.end_pump()).unwrap();
            let brief =
                |line: &str| if line.starts_with('[') { &line[..23] } else { &line[136..] }.to_owned();
            outcomes.lines().map(brief).collect()
        }
    }

    #[test]
    fn a_call_resolves_with_its_own_line_once_that_is_whole() {
        let mut rig = Rig::new();
        let ends = rig.push(3, &[7, 8]);
        let progress = rig.outbox.queue[0].batch.progress();
        assert_eq!(rig.outbox.lines_without_calls(), 1);
        rig.outbox.advance(ends[1] - 1);
        assert!(rig.outcomes().is_empty() && rig.outbox.is_mid_line());
        rig.outbox.advance(1);
        assert_eq!(rig.outcomes(), ["2 7"]);
        assert!(!progress.is_written());
        rig.outbox.advance(ends[2] - ends[1]);
        assert_eq!(rig.outcomes(), ["3 8"]);
        assert!(progress.is_written() && rig.outbox.stalled_for().is_none());
        assert_eq!(rig.quota.used(), (0, 0));
    }

    #[test]
    fn a_failure_rejects_the_calls_and_keeps_their_lines_whole() {
        let mut rig = Rig::new();
        let ends = rig.push(2, &[1, 2]);
        rig.outbox.advance(ends[0] + 5);
        rig.outbox.fail("no room");
        rig.push(1, &[3]);
        assert_eq!(rig.outcomes(), ["1 1", r#"[2,"AUDIT_WRITE_FAILED""#, r#"[3,"AUDIT_WRITE_FAILED""#]);
        assert!(rig.outbox.torn);
        assert_eq!(rig.outbox.front().unwrap().len(), ends[1] - ends[0]);
        assert_eq!(rig.outbox.lines_without_calls(), 2);
        rig.outbox.advance(1);
        assert!(rig.outbox.failure().is_none());
    }

    #[test]
    fn only_whole_lines_are_lent_and_only_lent_ones_are_confirmed() {
        let mut rig = Rig::new();
        let ends = rig.push(2, &[1, 2]);
        rig.outbox.advance(5);
        assert!(rig.outbox.lend().is_none());
        rig.outbox.confirm(None);
        assert!(rig.outcomes().is_empty());
        rig.outbox.advance(ends[0] - 5);
        assert_eq!(rig.outbox.lend().unwrap().len(), ends[1] - ends[0]);
        rig.outbox.confirm(None);
        assert_eq!(rig.outcomes(), ["1 1", "2 2"]);
    }

    #[test]
    fn lines_and_calls_survive_a_change_of_output() {
        let mut rig = Rig::new();
        let ends = rig.push(1, &[1]);
        let mut next = outbox();
        next.absorb(std::mem::replace(&mut rig.outbox, outbox()));
        next.advance(ends[0]);
        assert_eq!(rig.outcomes(), ["1 1"]);
    }
}

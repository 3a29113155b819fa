//! Whether the process that wrote an entry is still running.

use crate::format::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix is asked about other processes"))]
pub enum Author {
    /// Its host and process id are ours. It may be an earlier life of the same container.
    SameAsUs,
    Running,
    Gone,
    /// It is on another host.
    Unknown,
}

impl Author {
    /// `time` is the entry's.
    pub fn of(entry: &Value<'_>, time: i64) -> Self {
        let is_here = entry.get("hostname").and_then(Value::as_str) == gethostname::gethostname().to_str();
        match entry.get("pid").and_then(Value::as_u64).filter(|_| is_here) {
            None => Self::Unknown,
            Some(pid) if pid == u64::from(std::process::id()) => Self::SameAsUs,
            Some(pid) => look_up(pid, time),
        }
    }
}

#[cfg(unix)]
fn look_up(pid: u64, time: i64) -> Author {
    use rustix::process::{Pid, test_kill_process};

    let Some(process) = i32::try_from(pid).ok().and_then(Pid::from_raw) else { return Author::Unknown };
    // This sends no signal: it only asks whether the id is in use.
    let is_free = test_kill_process(process) == Err(rustix::io::Errno::SRCH);
    if is_free || is_another(pid, time) == Some(true) { Author::Gone } else { Author::Running }
}

#[cfg(not(unix))]
fn look_up(_: u64, _: i64) -> Author {
    Author::Unknown
}

/// Whether the id is held by a process that has ended, or that began after `time`. Only Linux says.
#[cfg(unix)]
fn is_another(pid: u64, time: i64) -> Option<bool> {
    /// Milliseconds of tolerance, for coarse clocks and small corrections to the time of day.
    const SLACK: i64 = 2000;
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    let is_zombie = fields.next()? == "Z";
    // Both are in hundredths of a second since the machine started.
    let began: i64 = fields.nth(18)?.parse().ok()?;
    let uptime = std::fs::read_to_string("/proc/uptime").ok()?;
    let now: i64 = uptime.split(' ').next()?.replace('.', "").parse().ok()?;
    Some(is_zombie || crate::os::now() - (now - began) * 10 > time + SLACK)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_process_id_in_use_again_is_not_the_author() {
        let mut child = std::process::Command::new("sleep").arg("60").spawn().unwrap();
        let (pid, now) = (u64::from(child.id()), crate::os::now());
        assert_eq!([look_up(pid, now), look_up(pid, now - 3_600_000)], [Author::Running, Author::Gone]);
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(look_up(pid, now), Author::Gone);
    }
}

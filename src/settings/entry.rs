//! The settings that decide what an entry holds, and when the writer adds one of its own.

use serde_json::Value;

use super::period;
use super::sources::{Name, Sources};
use crate::error::Result;

const LOG_IP: Name = Name("AUDIT_LOG_GET_USER_IP", "getUserIp");
const NAME: Name = Name("", "name");
const INCLUDE_PREVIOUS: Name = Name("", "includePrevious");
const REDACT: Name = Name("", "redact");
const INCLUDE_IDS: Name = Name("", "includeIds");
const IGNORE: Name = Name("", "ignore");
const MAX_LINE: Name = Name("AUDIT_LOG_MAX_LINE_KB", "maxLineKb");
const HEARTBEAT: Name = Name("AUDIT_LOG_HEARTBEAT", "heartbeat");
pub(super) const NAMES: &[Name] =
    &[LOG_IP, NAME, INCLUDE_PREVIOUS, INCLUDE_IDS, IGNORE, REDACT, MAX_LINE, HEARTBEAT];

/// The range of `AUDIT_LOG_MAX_LINE_KB`. At 4 KiB a pipe takes a line in one piece. The code that reads logs
/// relies on no line being over 256 KiB.
const LINE_KB: std::ops::RangeInclusive<usize> = 4..=256;

pub struct EntrySettings {
    pub name: String,
    pub log_ip: bool,
    pub include_previous: bool,
    pub include_ids: bool,
    /// In bytes, with the newline.
    pub max_line: usize,
    /// In milliseconds.
    pub heartbeat: Option<i64>,
    /// These two are as given. `mask::redact` parses them.
    pub redact: Value,
    pub ignore: Value,
}

impl Sources {
    pub fn entry(&self) -> Result<EntrySettings> {
        Ok(EntrySettings {
            log_ip: self.log_ip()?,
            include_previous: self.switch(INCLUDE_PREVIOUS)?,
            include_ids: self.switch(INCLUDE_IDS)?,
            max_line: self.max_line_kb()? * 1024,
            heartbeat: self.heartbeat()?,
            name: self.name()?,
            ignore: self.option(IGNORE).cloned().unwrap_or_default(),
            redact: self.option(REDACT).cloned().unwrap_or_default(),
        })
    }

    pub fn log_ip(&self) -> Result<bool> {
        self.switch(LOG_IP)
    }

    fn max_line_kb(&self) -> Result<usize> {
        let (least, most) = LINE_KB.into_inner();
        let Some(text) = self.text(MAX_LINE)? else { return Ok(most) };
        let size = text.parse().ok().filter(|size| LINE_KB.contains(size));
        size.ok_or_else(|| self.invalid(MAX_LINE, &format!("must be a whole number from {least} to {most}")))
    }

    fn heartbeat(&self) -> Result<Option<i64>> {
        match self.text(HEARTBEAT)?.map(|text| text.to_ascii_lowercase()).as_deref() {
            None | Some("0" | "false" | "no" | "off") => Ok(None),
            Some(age) => period::length(age)
                .map(Some)
                .ok_or_else(|| self.invalid(HEARTBEAT, "must be an age such as 1h or 15m, from 1s, or off")),
        }
    }

    fn name(&self) -> Result<String> {
        match self.option(NAME) {
            None => Ok("formbricks".to_owned()),
            Some(Value::String(name)) if (1..=256).contains(&name.len()) => Ok(name.clone()),
            Some(_) => Err(self.invalid(NAME, "must be a string of 1 to 256 bytes")),
        }
    }
}

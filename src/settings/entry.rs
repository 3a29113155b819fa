//! The settings that decide what an entry holds.

use serde_json::Value;

use super::{Name, Sources};
use crate::error::Result;

const LOG_IP: Name = Name("AUDIT_LOG_GET_USER_IP", "getUserIp");
const NAME: Name = Name("", "name");
const INCLUDE_PREVIOUS: Name = Name("", "includePrevious");
const REDACT: Name = Name("", "redact");
pub(super) const NAMES: &[Name] = &[LOG_IP, NAME, INCLUDE_PREVIOUS, REDACT];

pub struct EntrySettings {
    pub name: String,
    pub log_ip: bool,
    pub include_previous: bool,
    /// As given. The masker parses it.
    pub redact: Value,
}

impl Sources {
    pub fn entry(&self) -> Result<EntrySettings> {
        Ok(EntrySettings {
            log_ip: self.log_ip()?,
            include_previous: self.switch(INCLUDE_PREVIOUS)?,
            name: self.name()?,
            redact: self.option(REDACT).cloned().unwrap_or_default(),
        })
    }

    pub fn log_ip(&self) -> Result<bool> {
        self.switch(LOG_IP)
    }

    fn name(&self) -> Result<String> {
        match self.option(NAME) {
            None => Ok("formbricks".to_owned()),
            Some(Value::String(name)) if (1..=256).contains(&name.len()) => Ok(name.clone()),
            Some(_) => Err(self.invalid(NAME, "must be a string of 1 to 256 bytes")),
        }
    }
}

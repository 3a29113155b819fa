//! What a query asks for.

use memchr::memmem::Finder;
use serde::Deserialize;

use crate::error::Result;
use crate::format::keys::Keys;
use crate::format::moment::Period;
use crate::format::time;
use crate::format::value::Value;
use crate::history::postgres::lookup::{Field, Selection};

/// As `lib/read/query.js` sends it, with the types checked. Each error here begins with the field's name.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    organization_id: String,
    actor_id: Option<String>,
    impersonator_id: Option<String>,
    action: Option<String>,
    target_type: Option<String>,
    target_id: Option<String>,
    status: Option<String>,
    since: Option<String>,
    until: Option<String>,
    #[serde(default)]
    pub limit: usize,
    pub cursor: Option<String>,
}

pub struct Filter {
    pub selection: Selection,
    /// A line that matches holds one clue of each list, which rules most lines out unparsed.
    clues: Vec<Vec<Finder<'static>>>,
}

impl Filter {
    pub fn new(request: &Request, keyring: &[Keys]) -> Result<Self> {
        let fields = [
            (Field::Target, r#""target":{"id":"#, request.target_id.as_ref()),
            (Field::Impersonator, r#""impersonatorId":"#, request.impersonator_id.as_ref()),
            (Field::Actor, r#""actor":{"id":"#, request.actor_id.as_ref()),
            (Field::Organization, r#""organizationId":"#, Some(&request.organization_id)),
            (Field::Action, r#""action":"#, request.action.as_ref()),
            (Field::Status, r#""status":"#, request.status.as_ref()),
            (Field::TargetType, r#""type":"#, request.target_type.as_ref()),
        ];
        let condition = |(field, label, value): (Field, &str, Option<&String>)| {
            let value = value?;
            let mut values = vec![value.clone()];
            if field.is_id() && value.contains('@') {
                values.extend(keyring.iter().flat_map(|keys| keys.stand_ins(value)));
            }
            let clues = values.iter().map(|value| clue(label, value)).collect();
            Some(((field, values), clues))
        };
        let (conditions, clues) = fields.into_iter().filter_map(condition).unzip();
        let period = Period::parse(request.since.as_deref(), request.until.as_deref())?;
        Ok(Self { selection: Selection { conditions, period }, clues })
    }

    /// False if no line in `text` can match.
    pub fn may_match(&self, text: &[u8]) -> bool {
        self.clues.iter().all(|clues| clues.iter().any(|clue| clue.find(text).is_some()))
    }

    pub fn may_match_line(&self, line: &[u8]) -> bool {
        let millis = || {
            let digits = line.strip_prefix(br#"{"level":"audit","time":"#)?.get(..14)?.strip_suffix(b",")?;
            std::str::from_utf8(digits).ok()?.parse().ok()
        };
        millis().is_none_or(|millis| self.selection.period.contains(millis)) && self.may_match(line)
    }

    pub fn matches(&self, entry: &Value<'_>) -> bool {
        let time = entry.get("timestamp").and_then(Value::as_str).and_then(time::parse);
        self.selection.matches(entry) && time.is_none_or(|time| self.selection.period.contains(time))
    }
}

fn clue(label: &str, value: &str) -> Finder<'static> {
    // Other characters have more than one spelling on a line.
    let plain: String =
        value.chars().take_while(|c| matches!(c, ' '..='~') && !matches!(c, '"' | '\\')).collect();
    let close = if plain.len() == value.len() { "\"" } else { "" };
    Finder::new(&format!("{label}\"{plain}{close}")).into_owned()
}

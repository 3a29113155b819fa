//! Rules most lines of the window out without parsing them.

use memchr::memmem::Finder;

use crate::format::moment::Period;
use crate::history::filter::{Field, Filter};

/// The most values of one field that become clues. Searching a line for more costs more than parsing it.
const MAX_VALUES: usize = 16;

/// A line that matches holds one clue of each list.
pub struct Clues {
    lists: Vec<Vec<Finder<'static>>>,
    period: Period,
}

impl Clues {
    pub fn new(filter: &Filter) -> Self {
        let few = filter.conditions.iter().filter(|(_, values)| values.len() <= MAX_VALUES);
        let lists = few.map(|(&field, values)| values.iter().map(|value| clue(field, value)).collect());
        Self { lists: lists.collect(), period: filter.period }
    }

    /// False if no line in `text` can match.
    pub fn may_match(&self, text: &[u8]) -> bool {
        self.lists.iter().all(|clues| clues.iter().any(|clue| clue.find(text).is_some()))
    }

    pub fn may_match_line(&self, line: &[u8]) -> bool {
        let millis = || {
            let digits = line.strip_prefix(br#"{"level":"audit","time":"#)?.get(..14)?.strip_suffix(b",")?;
            std::str::from_utf8(digits).ok()?.parse().ok()
        };
        millis().is_none_or(|millis| self.period.contains(millis)) && self.may_match(line)
    }
}

fn clue(field: Field, value: &str) -> Finder<'static> {
    let label = match field {
        Field::Target => r#""target":{"id":"#,
        Field::Impersonator => r#""impersonatorId":"#,
        Field::Actor => r#""actor":{"id":"#,
        Field::Organization => r#""organizationId":"#,
        Field::Action => r#""action":"#,
        Field::Status => r#""status":"#,
        Field::TargetType | Field::ActorType => r#""type":"#,
        Field::IpAddress => r#""ipAddress":"#,
    };
    // Other characters have more than one spelling on a line.
    let plain: String =
        value.chars().take_while(|c| matches!(c, ' '..='~') && !matches!(c, '"' | '\\')).collect();
    let close = if plain.len() == value.len() { "\"" } else { "" };
    Finder::new(&format!("{label}\"{plain}{close}")).into_owned()
}

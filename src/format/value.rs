//! A JSON value that borrows its text and keeps its keys in order, repeats included.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// Stands for what a limit left out: as a value, and as the key that ends an incomplete object.
pub const OMITTED: &str = "[truncated]";

pub type Text<'a> = Cow<'a, str>;
pub type Member<'a> = (Text<'a>, Value<'a>);

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value<'a> {
    #[default]
    Null,
    Bool(bool),
    /// Always finite.
    Number(f64),
    String(Text<'a>),
    Array(Vec<Value<'a>>),
    Object(Vec<Member<'a>>),
    /// Left out by a limit, so nothing is known of it. Written as [`OMITTED`].
    Omitted,
}

impl<'a> Value<'a> {
    pub fn text(text: impl Into<Text<'a>>) -> Self {
        Self::String(text.into())
    }

    /// The first member of that name, if this is an object.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.members().iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    /// Empty unless this is an object.
    pub fn members(&self) -> &[Member<'a>] {
        if let Self::Object(members) = self { members } else { &[] }
    }

    /// Empty unless this is an array.
    pub fn elements(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { &[] }
    }

    /// Whether there is a string or a number at any depth. Keys do not count.
    pub fn has_text_or_number(&self) -> bool {
        matches!(self, Self::String(_) | Self::Number(_))
            || self.elements().iter().any(Self::has_text_or_number)
            || self.members().iter().any(|(_, value)| value.has_text_or_number())
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    /// A whole number from 0 to 2^53, however it was spelled.
    #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "the range is checked")]
    pub fn as_u64(&self) -> Option<u64> {
        match *self {
            Self::Number(n) if (0.0..=MAX_EXACT).contains(&n) && n.fract() == 0.0 => Some(n as u64),
            _ => None,
        }
    }

    pub fn is_container(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Object(_))
    }
}

/// 2^53: up to here a double holds every integer.
pub const MAX_EXACT: f64 = 9_007_199_254_740_992.0;

/// Gives the later of two equal keys a suffix (`_2`, `_3`…), because an entry never repeats a key.
pub fn make_keys_unique<T>(members: &mut [(Text<'_>, T)]) {
    let mut taken: HashSet<String> = members.iter().map(|(key, _)| key.to_string()).collect();
    if taken.len() == members.len() {
        return;
    }
    let mut counts: HashMap<String, usize> = HashMap::new();
    for (key, _) in members {
        let count = counts.entry(key.to_string()).or_default();
        *count += 1;
        while *count > 1 {
            let candidate = format!("{key}_{count}");
            if taken.insert(candidate.clone()) {
                *key = candidate.into();
                break;
            }
            *count += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suffix_never_lands_on_another_key() {
        let mut members = ["a", "a", "a_2", "a"].map(|key| (Text::from(key), Value::Null));
        make_keys_unique(&mut members);
        assert_eq!(members.map(|(key, _)| key), ["a", "a_3", "a_2", "a_4"]);
    }
}

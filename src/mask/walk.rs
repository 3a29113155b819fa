//! Goes through a value and decides, member by member, what is masked whole and what is searched.

use super::path::Position;
use super::rules::has;
use super::rules::keys::{
    ANSWERED_TARGET, ANSWERS, DESCRIBING_MEMBERS, HOLDING_MEMBERS, NAMING_MEMBERS, PRIVATE_JWK_MEMBERS,
};
use super::verdict::Verdict;
use super::words::Kind;
use super::{MASK, Masker, looks, scan};
use crate::format::keys::Keys;
use crate::format::value::{Member, Value, make_keys_unique};

pub struct Walk<'m> {
    masker: &'m Masker,
    keys: &'m Keys,
    has_answers: bool,
}

/// What a container passes on to its children.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Nothing,
    /// Something masked, entered only to look for a kept path.
    Masked,
    Answers,
    /// The verdict on a list's key, which holds for its elements. A diff gives a list as an object.
    List(Kind),
}

/// How a value was reached.
#[derive(Clone, Copy)]
struct Place {
    verdict: Verdict,
    within: Within,
    holds_answers: bool,
    is_element: bool,
}

impl<'m> Walk<'m> {
    pub fn run(masker: &'m Masker, value: &mut Value<'_>, target_type: &str, keys: &'m Keys) {
        let walk = Self { masker, keys, has_answers: target_type.eq_ignore_ascii_case(ANSWERED_TARGET) };
        let root = Place {
            verdict: Verdict::PLAIN,
            within: Within::Nothing,
            holds_answers: false,
            is_element: false,
        };
        walk.visit(value, root, &masker.paths.start(target_type));
    }

    /// Masks the value of each `{ name, value }` whose name is in `whole` but, being unchanged, not in `diff`.
    pub fn pairs(masker: &'m Masker, diff: &mut Value<'_>, whole: &Value<'_>, keys: &'m Keys) {
        let Value::Object(changed) = diff else { return };
        let members = if let Value::Object(members) = whole { members.as_slice() } else { &[] };
        // A diff keeps the order of the keys.
        let mut rest = members.iter();
        for (key, value) in changed {
            let walk = Self { masker, keys, has_answers: false };
            if has(HOLDING_MEMBERS, key) && condemns(walk.named(members, Within::Nothing, false), value) {
                *value = Value::text(MASK);
            } else if let Some(whole) = match whole {
                Value::Array(items) => key.parse().ok().and_then(|index: usize| items.get(index)),
                _ => rest.find(|(name, _)| name == key).map(|(_, value)| value),
            } {
                Self::pairs(masker, value, whole, keys);
            }
        }
    }

    /// Returns whether a path kept something here.
    fn visit(&self, value: &mut Value<'_>, place: Place, at: &Position<'_>) -> bool {
        if at.is_kept() {
            self.enter(value, Within::Nothing, place.is_element, at);
            return true;
        }
        let by_place = match place.within {
            Within::Masked => true,
            // A null in a diff says that an answer was removed, and nothing of what it was.
            Within::Answers => !matches!(value, Value::Null | Value::Omitted),
            _ if place.holds_answers => !value.is_container() && *value != Value::Null,
            _ => condemns(place.verdict, value),
        };
        if by_place || place.verdict.listed || at.is_masked() {
            let kept = value.is_container() && at.may_keep() && self.enter(value, Within::Masked, false, at);
            if !kept {
                *value = Value::text(MASK);
            }
            return kept;
        }
        let within = if place.holds_answers { Within::Answers } else { Within::List(place.verdict.kind) };
        self.enter(value, within, place.is_element, at)
    }

    fn enter(&self, value: &mut Value<'_>, within: Within, is_element: bool, at: &Position<'_>) -> bool {
        match value {
            Value::String(text) => self.masker.text(text),
            Value::Number(number) if scan::is_card_number(*number) => *value = Value::text(MASK),
            Value::Array(items) => return self.array(items, within, is_element, at),
            Value::Object(members) => return self.object(members, within, is_element, at),
            _ => {}
        }
        false
    }

    fn array(&self, items: &mut [Value<'_>], within: Within, is_element: bool, at: &Position<'_>) -> bool {
        let are_headers = within == Within::List(Kind::Headers);
        let holds_pairs = are_headers || items.len() == 2;
        let mut named = None;
        let mut kept = false;
        for index in 0..items.len() {
            let verdict = named.take().unwrap_or(inherited(within));
            if let [Value::String(name), Value::String(text), ..] = &items[index..] {
                let is_option = name.starts_with("--") && !name.contains('=') && !text.starts_with('-');
                if is_option || (holds_pairs && index % 2 == 0) {
                    named = self.pair(name, text, is_option || is_element || are_headers);
                }
            }
            let place = Place { verdict, within, holds_answers: false, is_element: true };
            kept |= self.visit(&mut items[index], place, &at.index(index));
        }
        kept
    }

    fn object(
        &self,
        members: &mut [Member<'_>],
        within: Within,
        is_element: bool,
        at: &Position<'_>,
    ) -> bool {
        let holds = |key: &str| has(HOLDING_MEMBERS, key);
        let is_jwk = members.iter().any(|(key, _)| key == "kty");
        let named =
            members.iter().any(|(key, _)| holds(key)).then(|| self.named(members, within, is_element));
        let (mut kept, mut renamed) = (false, false);
        for (key, value) in members.iter_mut() {
            let next = at.key(key);
            let is_element = looks::like_a_number(key);
            let holds_answers = self.has_answers && ANSWERS.contains(&key.as_ref());
            let (verdict, changed) = self.masker.key(key, self.keys);
            let verdict = match named {
                _ if verdict.listed => verdict,
                Some(named) if holds(key) && verdict.kind == Kind::Plain => named,
                _ if is_element => inherited(within),
                _ if is_jwk && has(PRIVATE_JWK_MEMBERS, key) => Verdict::of(Kind::Secret),
                // A header called `X-Acme-Auth` or `X-Acme-Key` is no label.
                _ if within == Within::List(Kind::Headers)
                    && matches!(verdict.kind, Kind::Suspect | Kind::Doubtful) =>
                {
                    Verdict::of(Kind::Secret)
                }
                _ => verdict,
            };
            kept |= self.visit(value, Place { verdict, within, holds_answers, is_element }, &next);
            renamed |= changed;
        }
        if renamed {
            make_keys_unique(members);
        }
        kept
    }

    /// The verdict on the value in `{ name, value }`.
    fn named(&self, members: &[Member<'_>], within: Within, is_element: bool) -> Verdict {
        let names = members.iter().filter(|(key, _)| has(NAMING_MEMBERS, key));
        let mut verdicts =
            names.filter_map(|(_, name)| Some(self.masker.scanner.judge.verdict(name.as_str()?))).peekable();
        if verdicts.peek().is_some() {
            let verdict = verdicts.find(|verdict| verdict.kind != Kind::Plain).unwrap_or(Verdict::PLAIN);
            return Verdict { listed: false, ..verdict };
        }
        // A caller's own diff may leave out a name that did not change, so the value could be anything.
        match within {
            Within::List(Kind::Headers) if is_element => Verdict::of(Kind::Secret),
            Within::List(Kind::Plain) if is_element && members.len() == 1 => Verdict::of(Kind::Doubtful),
            _ => inherited(within),
        }
    }

    /// The verdict on the value in `[name, value]`, unless these are just two names: `["email", "phone"]`.
    fn pair(&self, name: &str, text: &str, is_likely: bool) -> Option<Verdict> {
        let judge = &self.masker.scanner.judge;
        let is_pair = match judge.verdict(name).kind {
            Kind::Secret if is_likely => !looks::like_words(text) || judge.verdict(text) == Verdict::PLAIN,
            Kind::Personal | Kind::Ip if is_likely => text.contains(|c: char| c.is_ascii_digit()),
            Kind::Secret | Kind::Suspect => looks::like_a_secret(text),
            _ => false,
        };
        is_pair.then_some(Verdict::of(Kind::Secret))
    }
}

fn inherited(within: Within) -> Verdict {
    match within {
        Within::List(kind @ (Kind::Suspect | Kind::Doubtful | Kind::Headers)) => Verdict::of(kind),
        _ => Verdict::PLAIN,
    }
}

/// Whether the words of its key mask this value whole.
#[inline]
fn condemns(verdict: Verdict, value: &Value<'_>) -> bool {
    match (verdict.kind, value) {
        (Kind::Suspect, Value::String(text)) => looks::like_a_secret(text),
        (Kind::Doubtful, Value::String(text)) => looks::random(text),
        (_, Value::String(text)) => verdict.is_certain() && !looks::like_a_flag(text),
        _ => verdict.is_certain() && !only_describes(value, count_limit(verdict)),
    }
}

/// Below this, a number under the key is a count or a share, and no PIN or phone number.
fn count_limit(verdict: Verdict) -> f64 {
    match verdict.kind {
        _ if verdict.plural => 1e8,
        Kind::Personal => 1e3,
        _ => 1.0,
    }
}

/// Whether there is nothing here but flags, counts and descriptions.
fn only_describes(value: &Value<'_>, limit: f64) -> bool {
    match value {
        Value::Null | Value::Bool(_) | Value::Omitted => true,
        Value::Number(number) => number.abs() < limit,
        Value::String(_) => false,
        // A list of numbers is of codes, not of counts.
        Value::Array(items) => items.iter().all(|item| only_describes(item, 0.0)),
        Value::Object(members) => {
            members.iter().all(|(key, value)| has(DESCRIBING_MEMBERS, key) || only_describes(value, limit))
        }
    }
}

//! Goes through a value and decides, member by member, what is masked whole and what is searched.

use super::condemn::{by_hint_in_text, condemns};
use super::masker::{MASK, Masker};
use super::path::Position;
use super::rules::has;
use super::rules::keys::{HOLDING_MEMBERS, Hint, NAMING_MEMBERS, SECRET_HOLDING_MEMBERS, URL_MEMBER};
use super::rules::records::Treatment;
use super::siblings::{self, Records};
use super::spot::{Inside, Spot, Within};
use super::verdict::KeyVerdict;
use super::words::Kind;
use super::{looks, scan};
use crate::format::json;
use crate::format::keys::Keys;
use crate::format::value::{Member, Text, Value, make_keys_unique};

/// How many levels of an object [`Walk::siblings`] looks at.
pub const SIBLING_DEPTH: usize = 2;

pub struct Walk<'m> {
    masker: &'m Masker,
    keys: &'m Keys,
    target_type: &'m str,
}

/// What an object's members say about each other.
pub struct Siblings {
    /// The verdict on a member such as `value`, from the names beside it and from the types.
    by_name: KeyVerdict,
    by_kind: KeyVerdict,
    records: Records,
    /// Whether the type says that the member `url` may be a credential.
    is_link: bool,
}

impl<'m> Walk<'m> {
    pub fn new(masker: &'m Masker, target_type: &'m str, keys: &'m Keys) -> Self {
        Self { masker, keys, target_type }
    }

    /// The spot of an event's object.
    pub fn root(&self) -> Spot<'m> {
        let is_link = self.masker.scanner.judge.verdict(self.target_type).hint == Hint::Link;
        Spot { is_link, ..self.top(self.masker.paths.start(self.target_type)) }
    }

    pub fn context_root(&self) -> Spot<'m> {
        self.top(self.masker.paths.start_beside(self.target_type))
    }

    pub fn has_allow_list(&self) -> bool {
        self.masker.has_allow_list
    }

    /// Masks a whole value. Returns whether a path kept something in it.
    pub fn visit(&self, value: &mut Value<'_>, spot: &Spot<'_>) -> bool {
        let inside = spot.enter(|| match spot.treatment {
            _ if spot.within == Within::Answers => !matches!(value, Value::Null | Value::Omitted),
            Some(Treatment::Answer) => *value != Value::Null,
            Some(Treatment::Answers) => !value.is_container() && *value != Value::Null,
            _ => condemns(spot.verdict, value),
        });
        let kept = match value {
            Value::Null if self.masker.keep_null => return inside.is_kept,
            _ if inside.is_closed() => false,
            Value::Array(items) => self.array(items, &inside),
            Value::Object(members) => self.object(members, &inside),
            _ if inside.is_masked() => false,
            Value::Omitted => false,
            _ if self.has_allow_list() && !spot.at.is_allowed() && !is_id(value, spot) => {
                *value = Value::text(MASK);
                false
            }
            _ => {
                self.plain(value, &inside);
                false
            }
        };
        if inside.is_masked() && !kept {
            *value = Value::text(MASK);
        }
        kept || inside.is_kept
    }

    pub fn siblings(&self, members: &[Member<'_>], inside: &Inside<'_, '_>) -> Siblings {
        let (mut records, mut has_holder) = (inside.spot.records, false);
        for member @ (key, _) in members.iter().filter(|(key, _)| siblings::may_matter(key)) {
            records = records.marked_by(member);
            has_holder |= has(HOLDING_MEMBERS, key) || has(SECRET_HOLDING_MEMBERS, key);
        }
        let judge = &self.masker.scanner.judge;
        let is_link = !inside.spot.is_link
            && members.iter().any(|(key, _)| key == URL_MEMBER)
            && siblings::is_link(judge, members);
        if !has_holder {
            return Siblings { by_name: KeyVerdict::PLAIN, by_kind: KeyVerdict::PLAIN, records, is_link };
        }
        Siblings {
            by_name: siblings::by_name(judge, members.iter())
                .unwrap_or_else(|| inside.unnamed(members.len())),
            by_kind: siblings::by_kind(judge, members).or(siblings::of_kind(judge, self.target_type)),
            records,
            is_link,
        }
    }

    /// Masks a member's key, and gives the spot of its value. Also returns whether the key changed.
    #[inline]
    pub fn member<'p>(
        &self,
        key: &mut Text<'_>,
        siblings: &Siblings,
        inside: &Inside<'_, 'p>,
    ) -> (Spot<'p>, bool) {
        let Inside { within, .. } = *inside;
        let (at, may_matter) = (inside.at.key(key), siblings::may_matter(key));
        let records = if may_matter { inside.spot.records.under(key) } else { inside.spot.records };
        let (is_element, treatment) = (looks::like_a_number(key), siblings.records.treatment(key));
        let is_identity = inside.spot.identity == Some(key);
        let (verdict, renamed) = self.masker.key(key, self.keys);
        let verdict = match verdict.kind {
            _ if verdict.listed => verdict,
            _ if may_matter && has(HOLDING_MEMBERS, key) => verdict.or(siblings.by_name).or(siblings.by_kind),
            _ if siblings.by_kind.kind == Kind::Secret && has(SECRET_HOLDING_MEMBERS, key) => {
                siblings.by_kind
            }
            _ if is_element => inside.inherited(),
            _ if treatment == Some(Treatment::Secret) => KeyVerdict::of(Kind::Secret),
            // A header called `X-Acme-Auth` or `X-Acme-Key` is no label.
            Kind::Suspect | Kind::Doubtful if within == Within::List(Kind::Headers) => {
                KeyVerdict::of(Kind::Secret)
            }
            _ => verdict,
        };
        let is_link = match verdict.hint {
            Hint::Link => true,
            Hint::OrdinaryUrl => false,
            _ => inside.spot.is_link || (siblings.is_link && key == URL_MEMBER),
        };
        (
            Spot {
                verdict,
                treatment,
                within,
                records,
                is_element,
                identity: None,
                is_identity,
                is_link,
                at,
            },
            renamed,
        )
    }

    pub fn masked_key<'a>(&self, key: &Text<'a>) -> Text<'a> {
        let mut key = key.clone();
        self.masker.key(&mut key, self.keys);
        key
    }

    /// The indexes of the elements that the one before shows to be secret, for [`Inside::element`].
    pub fn neighbours(&self, items: &[Value<'_>], inside: &Inside<'_, '_>) -> Vec<usize> {
        let are_headers = inside.within == Within::List(Kind::Headers);
        siblings::named_elements(&self.masker.scanner.judge, items, are_headers, inside.spot.is_element)
    }

    fn top(&self, at: Position<'m>) -> Spot<'m> {
        let records = Records::of_target(self.target_type);
        Spot {
            verdict: KeyVerdict::PLAIN,
            treatment: None,
            within: Within::Nothing,
            records,
            is_element: false,
            identity: None,
            is_identity: false,
            is_link: false,
            at,
        }
    }

    fn plain(&self, value: &mut Value<'_>, inside: &Inside<'_, '_>) {
        let pseudonym = |text: &str| Value::text(self.keys.pseudonym(text));
        match (&mut *value, inside.spot.treatment.filter(|_| !inside.is_kept)) {
            (Value::String(text), _) if inside.within == Within::Pseudonyms => *value = pseudonym(text),
            (Value::Number(number), _) if inside.within == Within::Pseudonyms => {
                let mut digits = Vec::new();
                json::write_number(&mut digits, *number);
                *value = pseudonym(&String::from_utf8_lossy(&digits));
            }
            (Value::String(text), Some(Treatment::Link)) => self.masker.link(text),
            (Value::String(text), Some(Treatment::Statement)) => self.masker.statement(text),
            (Value::String(text), _) => self.string(text, inside),
            (Value::Number(number), _) if scan::is_card_number(*number) => *value = Value::text(MASK),
            _ => {}
        }
    }

    #[inline]
    fn string(&self, text: &mut Text<'_>, inside: &Inside<'_, '_>) {
        let Spot { verdict, is_link, .. } = *inside.spot;
        if verdict.hint == Hint::Sid && by_hint_in_text(verdict, text) == Some(false) {
            self.masker.by_patterns(text);
        } else if inside.is_wanted() {
            self.masker.inside(text);
        } else {
            self.masker.text(text);
            if is_link && scan::may_have_path(text) {
                self.masker.link_tokens(text);
            }
        }
    }

    fn array(&self, items: &mut [Value<'_>], inside: &Inside<'_, '_>) -> bool {
        let named = self.neighbours(items, inside);
        let items = items.iter_mut().enumerate();
        items.fold(false, |kept, (index, item)| kept | self.visit(item, &inside.element(index, &named)))
    }

    fn object(&self, members: &mut [Member<'_>], inside: &Inside<'_, '_>) -> bool {
        let siblings = self.siblings(members, inside);
        let (mut kept, mut any_renamed) = (false, false);
        for (key, value) in members.iter_mut() {
            let (spot, renamed) = self.member(key, &siblings, inside);
            kept |= self.visit(value, &spot);
            any_renamed |= renamed;
        }
        if any_renamed {
            make_keys_unique(members);
        }
        kept
    }
}

/// Whether this names an element of a list. Tag inputs use the text that was typed as its id, and that is no name.
fn is_id(value: &Value<'_>, spot: &Spot<'_>) -> bool {
    spot.is_identity && !value.as_str().is_some_and(|text| text.contains(char::is_whitespace))
}

impl Siblings {
    /// A diff that we make is masked no less than the same one would be if the caller had given it.
    #[must_use]
    pub fn in_diff<T>(self, changed: &[(Text<'_>, T)], inside: &Inside<'_, '_>) -> Self {
        if changed.iter().any(|(key, _)| has(NAMING_MEMBERS, key)) {
            return self;
        }
        Self { by_name: self.by_name.or(inside.unnamed(changed.len())), ..self }
    }
}

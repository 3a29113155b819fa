//! What is known of a value from the way to it, and which rule wins there.
//!
//! A [`Spot`] is where a value is. An [`Inside`] is what an object or a list passes on to its children.
//! They are public so that a diff can be masked by the same steps as a whole object.

use std::borrow::Cow;

use super::condemn::condemns;
use super::path::Position;
use super::rules::records::Treatment;
use super::siblings::Records;
use super::verdict::KeyVerdict;
use super::words::Kind;
use crate::format::value::Value;

pub struct Spot<'m> {
    pub(super) verdict: KeyVerdict,
    pub(super) treatment: Option<Treatment>,
    /// What the parent passes on.
    pub(super) within: Within,
    pub(super) records: Records,
    pub(super) is_element: bool,
    /// For an element of a list in a diff: the member that tells it from the others.
    pub(super) identity: Option<&'m str>,
    /// Whether this is that member. An allow-list need not name it.
    pub(super) is_identity: bool,
    /// Whether a key on the way, or the target type, says that a URL here may be a credential.
    pub(super) is_link: bool,
    pub(super) at: Position<'m>,
}

pub struct Inside<'s, 'm> {
    pub(super) within: Within,
    pub(super) is_kept: bool,
    pub(super) spot: &'s Spot<'m>,
    pub(super) at: Cow<'s, Position<'m>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Nothing,
    /// Something masked, entered only to look for a kept path.
    Masked,
    Answers,
    Pseudonyms,
    /// The verdict on a list's key, which holds for its elements. The caller's diff may give a list as an object.
    List(Kind),
}

impl<'m> Spot<'m> {
    /// Enters an object or a list of which a diff shows a part. `whole` gives all of it, and is asked only
    /// if the key calls for that. It gives `None` if the part is just flags, which betray nothing.
    pub fn open<'a>(&self, whole: impl FnOnce() -> Option<Value<'a>>) -> Inside<'_, 'm> {
        self.enter(|| {
            let is_answer = self.within == Within::Answers || self.treatment == Some(Treatment::Answer);
            let is_judged_by_key = self.verdict.is_certain() && self.treatment != Some(Treatment::Answers);
            is_answer || (is_judged_by_key && whole().is_some_and(|whole| condemns(self.verdict, &whole)))
        })
    }

    /// For an element of a list in a diff, which has also been at `other`.
    #[must_use]
    pub fn also_at(&self, other: &Self, identity: Option<&'m str>) -> Self {
        Self { at: self.at.or(&other.at), identity, ..*self }
    }

    /// Weighs the host's rules against the built-in ones, which `is_condemned` applies to the value itself.
    #[inline]
    pub(super) fn enter(&self, is_condemned: impl FnOnce() -> bool) -> Inside<'_, 'm> {
        let mut at = Cow::Borrowed(&self.at);
        let by_host = self.verdict.by_host || at.is_masked();
        if by_host && at.may_keep() {
            at.to_mut().yield_to_host();
        }
        let is_within_pseudonyms =
            self.within == Within::Pseudonyms && !by_host && self.verdict.kind != Kind::Secret;
        let (within, is_kept) = match self.treatment {
            _ if at.is_pseudonymized() => (Within::Pseudonyms, true),
            _ if at.is_kept() => (Within::Nothing, true),
            _ if is_within_pseudonyms => (Within::Pseudonyms, true),
            _ if self.within == Within::Masked || self.verdict.listed || at.is_masked() || is_condemned() => {
                (Within::Masked, false)
            }
            Some(Treatment::Answers) => (Within::Answers, false),
            _ => (Within::List(self.verdict.kind), false),
        };
        Inside { within, is_kept, spot: self, at }
    }
}

impl<'m> Inside<'_, 'm> {
    /// Masked whole, unless a path keeps something in it.
    pub fn is_masked(&self) -> bool {
        self.within == Within::Masked
    }

    /// Masked whole, and no path could keep anything in it.
    pub fn is_closed(&self) -> bool {
        self.is_masked() && !self.at.may_keep()
    }

    pub fn is_kept(&self) -> bool {
        self.is_kept
    }

    /// Whether this value is kept, or is an element of a kept list.
    pub(super) fn is_wanted(&self) -> bool {
        self.is_kept || (self.spot.is_element && self.spot.within == Within::Nothing)
    }

    /// `named` is from `Walk::neighbours`.
    #[inline]
    pub fn element(&self, index: usize, named: &[usize]) -> Spot<'m> {
        let is_named = named.binary_search(&index).is_ok();
        Spot {
            verdict: if is_named { KeyVerdict::of(Kind::Secret) } else { self.inherited() },
            treatment: None,
            within: self.within,
            records: self.spot.records,
            is_element: true,
            identity: None,
            is_identity: false,
            is_link: self.spot.is_link,
            at: self.at.index(index),
        }
    }

    pub(super) fn inherited(&self) -> KeyVerdict {
        let hint = self.spot.verdict.hint;
        match self.within {
            Within::List(kind @ (Kind::Suspect | Kind::Doubtful | Kind::Headers)) => {
                KeyVerdict { hint, ..KeyVerdict::of(kind) }
            }
            Within::List(_) => KeyVerdict { hint, ..KeyVerdict::PLAIN },
            _ => KeyVerdict::PLAIN,
        }
    }

    /// The verdict on a `value` with no name beside it. A diff leaves out a name that did not change, so
    /// it could be anything.
    pub(super) fn unnamed(&self, members: usize) -> KeyVerdict {
        match self.within {
            Within::List(Kind::Headers) if self.spot.is_element => KeyVerdict::of(Kind::Secret),
            Within::List(Kind::Plain) if self.spot.is_element && members == 1 => {
                KeyVerdict::of(Kind::Doubtful)
            }
            _ => self.inherited(),
        }
    }
}

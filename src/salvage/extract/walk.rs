//! The state of a walk through one record, and the items that it makes. `lines` and `values` do the walking.

use super::bytes::is_garbled;
use crate::salvage::item::{Context, Item};
use crate::verify::found::{Claim, Flaw, Found, Leftover, Suspect, Trust};
use crate::verify::judge::Genuine;
use crate::verify::keyring::Keyring;
use crate::verify::marks::{self, Likeness};

/// About the memory that an item takes besides its text.
pub const ITEM_COST: usize = 256;

/// Picks, by its JSON, each entry whose text should be kept.
pub type Wanted<'a> = &'a (dyn Fn(&str) -> bool + Sync);

pub struct Walk<'a> {
    pub found: Vec<Item>,
    pub wanted: Option<Wanted<'a>>,
    pub keys: &'a Keyring,
    pub scratch: Vec<u8>,
    pub left: Allowance,
    /// The record may have marks. Most have none, and need a less careful look.
    pub marked: bool,
    /// Off for a line whose pieces were guessed: a wrong piece inside the key `timestamp` would pass for a renaming.
    pub restores_dates: bool,
    /// The record's length, if its marks are being counted.
    counted: usize,
}

/// The bytes that one record may still use. They keep time and memory in proportion to its length.
#[derive(Default)]
pub struct Allowance {
    pub unescaping: usize,
    pub pieces: usize,
    pub suspects: usize,
}

impl<'a> Walk<'a> {
    pub fn new(keys: &'a Keyring, wanted: Option<Wanted<'a>>) -> Self {
        let (found, scratch, left) = Default::default();
        Self { found, wanted, keys, scratch, left, marked: true, restores_dates: true, counted: 0 }
    }

    pub fn begin(&mut self, length: usize, marked: bool, counted: bool) {
        let ample = 4 * length + 16 * ITEM_COST;
        self.left = Allowance { unescaping: 4 * ample, pieces: ample, suspects: ample };
        (self.marked, self.counted) = (marked, if marked && counted { length } else { 0 });
    }

    /// `text` is what the item was read from.
    pub fn push(&mut self, found: Found, text: &str, context: Context) {
        let marks = match self.counted {
            0 => 0,
            // It is all of the record but the end of its line.
            length if text.len() + 2 >= length && !context.restored && context.spans_lines => u32::MAX,
            _ => u32::try_from(marks::count(text)).unwrap_or(u32::MAX),
        };
        if marks > 0 || !matches!(found, Found::Nothing) {
            self.found.push(Item { marks, ..Item::new(context.place, found) });
        }
    }

    /// `stored` is the entry as it stands in the record, and `json` as it is authentic.
    pub fn entry(&mut self, entry: Genuine, json: &str, stored: &str, context: Context) {
        let json = self.wanted.is_some_and(|wanted| wanted(json)).then(|| json.into());
        let Context { restored, margin, .. } = context;
        let field = context.trusting(if context.names_line { Trust::Open } else { Trust::Unknown }).field;
        self.push(Found::Entry { entry, json, restored, field, margin }, stored, context);
    }

    /// Hands over text that is no whole JSON value, if it is entry-like.
    pub fn leftover(&mut self, text: &str, unbroken: bool, in_cell: bool, context: Context) {
        if marks::likeness(text) == Likeness::None && !(self.marked && marks::has_event(text)) {
            return self.push(Found::Nothing, text, context);
        }
        let leftover = || Leftover { text: text.into(), respelled: Vec::new(), unbroken, in_cell };
        self.suspect(|| Flaw::Part(leftover()), text, context);
    }

    /// One of the size of a real entry is always kept, so that a flood of tiny ones cannot hide it.
    pub fn suspect(&mut self, flaw: impl FnOnce() -> Flaw, text: &str, context: Context) {
        let field = context.field_of_suspects();
        if text.len() < ITEM_COST && !spend(&mut self.left.suspects, 4 * ITEM_COST) {
            return self.push(Found::Unlisted(1, field), text, context);
        }
        let flaw = flaw();
        let json = matches!(flaw, Flaw::Whole(_)).then(|| text.into());
        let suspect =
            Suspect { claim: Claim::of(text), json, flaw, field, pieces: 0, garbled: is_garbled(text) };
        self.push(Found::Suspect(Box::new(suspect)), text, context);
    }
}

pub fn spend(left: &mut usize, cost: usize) -> bool {
    left.checked_sub(cost).map(|rest| *left = rest).is_some()
}

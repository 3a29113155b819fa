//! Every built-in rule, as data. To mask or spare something more, add a word or a row here.
//!
//! A string in a table is a list of words, separated by white space.

pub mod keys;
pub mod queries;
pub mod records;
pub mod values;

/// Whether a list holds a word, in any case.
#[inline]
pub fn has(list: &[&str], word: &str) -> bool {
    list.iter().any(|listed| listed.eq_ignore_ascii_case(word))
}

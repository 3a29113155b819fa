//! Joins the parts of a line, with the spaces that a collector may have trimmed from each.

use crate::salvage::extract::bytes;

/// The most spaces that are put back at one seam.
const MAX_SPACES: usize = 64;

/// A part, and whether it ends inside a string, the only place where a space matters.
pub type Stretch<'a> = (&'a str, bool);

pub fn join(parts: &[Stretch<'_>], spaces: &[usize]) -> String {
    let mut line = String::with_capacity(parts.iter().map(|(text, _)| text.len()).sum());
    for (at, (text, _)) in parts.iter().enumerate() {
        bytes::append(&mut line, text);
        line.extend(std::iter::repeat_n(' ', spaces.get(at).copied().unwrap_or(0)));
    }
    line
}

/// Guesses at how many spaces each part lost, the likeliest first.
pub fn lost_spaces(parts: &[Stretch<'_>]) -> impl Iterator<Item = Vec<usize>> {
    let cut = &parts[..parts.len() - 1];
    let lengths: Vec<usize> = cut.iter().map(|(text, _)| bytes::length(text)).collect();
    let longest = lengths.iter().copied().max().unwrap_or(0);
    // Collectors cut at one size, so a part that is a little short of it was trimmed.
    let padded = [longest, longest + 1, longest.next_multiple_of(1024)].map(|size| {
        lengths
            .iter()
            .map(|length| Some(size - length).filter(|&lost| lost <= MAX_SPACES).unwrap_or(0))
            .collect()
    });
    let seams: Vec<usize> = (0..cut.len()).filter(|&at| cut[at].1).take(8).collect();
    let mut sets: Vec<u32> = (1..1 << seams.len()).collect();
    sets.sort_by_key(|set| set.count_ones());
    let doubles: Vec<_> =
        (2..=4).flat_map(|spaces| (0..seams.len()).map(move |bit| (1 << bit, spaces))).collect();
    let count = cut.len();
    let chosen = sets.into_iter().map(|set| (set, 1)).chain(doubles).map(move |(set, spaces)| {
        let mut lost = vec![0; count];
        (0..seams.len()).filter(|bit| set >> bit & 1 == 1).for_each(|bit| lost[seams[bit]] = spaces);
        lost
    });
    padded.into_iter().chain(chosen).filter(|lost: &Vec<usize>| lost.iter().any(|&spaces| spaces > 0))
}

//! Pairs the elements of two lists so that as few as possible have moved, in n log n time.
//!
//! Those that *stay* are a longest run of pairs in the same order in both lists. The other pairs have *moved*.

use std::collections::VecDeque;

use super::identity::Labels;

/// Where a label repeats, its k-th element is tried against the other list's from k − `REACH` to k + `REACH`.
/// That finds the best pairing unless more than this many copies of one element came, went or moved.
const REACH: usize = 64;
/// The reach shrinks in a long list, so that it has no more than about twice this many pairs to try.
const MAX_TRIES: usize = 1 << 19;

/// Where an element of the new list comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Added,
    Stayed(usize),
    Moved(usize),
}

impl Origin {
    pub fn index(self) -> Option<usize> {
        match self {
            Self::Added => None,
            Self::Stayed(index) | Self::Moved(index) => Some(index),
        }
    }
}

/// The pairing by index, unless some element that is in both lists has to have another one.
pub fn in_place(labels: &Labels) -> Option<Vec<Origin>> {
    let Labels { old, new, count } = labels;
    let mut displaced = vec![false; *count];
    for (index, &label) in old.iter().enumerate() {
        displaced[label] |= new.get(index) != Some(&label);
    }
    let origin = |(index, label): (usize, &usize)| match old.get(index) {
        Some(before) if before == label => Some(Origin::Stayed(index)),
        _ => (!displaced[*label]).then_some(Origin::Added),
    };
    new.iter().enumerate().map(origin).collect()
}

pub fn shifted(labels: &Labels) -> Vec<Origin> {
    let Labels { old, new, count } = labels;
    // What the lists begin and end with can always stay.
    let head = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(|(a, b)| a == b).count();
    let (before, after) = (&old[head..old.len() - tail], &new[head..new.len() - tail]);

    let mut places = vec![VecDeque::new(); *count];
    before.iter().enumerate().for_each(|(index, &label)| places[label].push_back(index));
    let mut origins = vec![Origin::Added; after.len()];
    let mut is_taken = vec![false; before.len()];
    for (from, to) in longest_run(&places, before.len(), after) {
        (origins[to], is_taken[from]) = (Origin::Stayed(head + from), true);
    }
    for (origin, &label) in origins.iter_mut().zip(after).filter(|(origin, _)| **origin == Origin::Added) {
        if let Some(from) = std::iter::from_fn(|| places[label].pop_front()).find(|&from| !is_taken[from]) {
            *origin = Origin::Moved(head + from);
        }
    }
    let stayed = |range: std::ops::Range<usize>| range.map(Origin::Stayed);
    stayed(0..head).chain(origins).chain(stayed(old.len() - tail..old.len())).collect()
}

/// A run of pairs, known by its last. Of two that are as long, the one with more pairs at one index is
/// better: an element should not be said to have moved to where it was.
#[derive(Clone, Copy, Default)]
struct Run {
    length: u32,
    in_place: u32,
    last: Option<u32>,
}

impl Run {
    fn beats(self, other: Self) -> bool {
        (self.length, self.in_place) > (other.length, other.in_place)
    }
}

/// Pairs of an old and a new index, last first. `places` has each label's old indexes.
#[expect(clippy::cast_possible_truncation, reason = "a list has at most a million elements")]
fn longest_run(places: &[VecDeque<usize>], old_len: usize, new: &[usize]) -> Vec<(usize, usize)> {
    let reach = (MAX_TRIES / new.len().max(1)).clamp(1, REACH);
    // A Fenwick tree, which gives the best run that ends before an old index.
    let mut tree = vec![Run::default(); old_len + 1];
    let best_before = |tree: &[Run], mut end: usize| {
        let mut best = Run::default();
        while end > 0 {
            best = if tree[end].beats(best) { tree[end] } else { best };
            end &= end - 1;
        }
        best
    };
    // Each pair, with the one before it in its run.
    let mut pairs: Vec<(u32, u32, Option<u32>)> = Vec::new();
    let mut seen = vec![0_usize; places.len()];
    for (to, &label) in new.iter().enumerate() {
        let (places, nth) = (&places[label], seen[label]);
        seen[label] += 1;
        let end = places.len().min(nth + reach + 1);
        // Backwards, so that a run cannot have this element twice.
        for &from in places.range(nth.min(end).saturating_sub(reach)..end).rev() {
            let before = best_before(&tree, from);
            let in_place = before.in_place + u32::from(from == to);
            let run = Run { length: before.length + 1, in_place, last: Some(pairs.len() as u32) };
            pairs.push((from as u32, to as u32, before.last));
            let mut node = from + 1;
            while node <= old_len && run.beats(tree[node]) {
                tree[node] = run;
                node += node & node.wrapping_neg();
            }
        }
    }
    let pair = |at: Option<u32>| at.map(|at| pairs[at as usize]);
    std::iter::successors(pair(best_before(&tree, old_len).last), |last| pair(last.2))
        .map(|(from, to, _)| (from as usize, to as usize))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::Origin::{Added, Moved, Stayed};
    use super::*;

    fn labels(old: &str, new: &str) -> Labels {
        let of = |text: &str| text.bytes().map(|byte| usize::from(byte - b'a')).collect();
        Labels { old: of(old), new: of(new), count: 26 }
    }

    #[test]
    fn an_element_that_kept_its_index_is_the_one_to_stay() {
        assert_eq!(shifted(&labels("abc", "cba")), [Moved(2), Stayed(1), Moved(0)]);
    }

    #[test]
    fn an_edit_that_copies_a_neighbour_is_no_shift() {
        assert_eq!(in_place(&labels("ab", "bb")), Some(vec![Added, Stayed(1)]));
        assert_eq!(in_place(&labels("aab", "ab")), None);
    }

    #[test]
    fn a_long_list_of_repeats_with_an_edit_at_each_end_has_no_move() {
        let middle = "ab".repeat(20_000);
        let origins = shifted(&labels(&format!("{middle}c"), &format!("b{middle}")));
        assert!(!origins.iter().any(|origin| matches!(origin, Moved(_))));
    }
}

//! Reads a key by its words, against `rules::keys`.

use std::sync::LazyLock;

use super::looks;
use super::rules::has;
use super::rules::keys::{ASKS, HINTS, Hint, PHRASES, Sense};
use super::trie::Trie;

/// How many bytes at the end of a key are read. Lower-casing can make them half as many again, and each needs
/// a bit of a `u128`.
const MAX_KEY: usize = 80;

/// What a key says of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Plain,
    Secret,
    Personal,
    Ip,
    /// Likely to be a credential: masked unless the value reads as a word or a label.
    Suspect,
    /// Could be a credential: masked if the value looks random.
    Doubtful,
    Headers,
}

/// The phrases, spelled backwards.
static DICTIONARY: LazyLock<Trie<Sense>> = LazyLock::new(|| {
    let mut trie = Trie::new();
    for (sense, phrase) in phrases(PHRASES) {
        trie.insert(phrase.bytes().rev(), sense);
    }
    trie
});

/// The hints' words, spelled backwards.
static HINTING: LazyLock<Trie<Hint>> = LazyLock::new(|| {
    let mut trie = Trie::new();
    for (hint, phrase) in phrases(HINTS) {
        trie.insert(phrase.bytes().rev(), hint);
    }
    trie
});

/// The kind; whether its noun is plural, in which case a number is a count; and the hint.
pub fn read(key: &str) -> (Kind, bool, Hint) {
    // Digits would cut an id into words, and some of those would be `ip` or `pw`.
    if looks::like_an_id(key) {
        return (Kind::Plain, false, Hint::None);
    }
    let words = Words::of(key);
    let (kind, plural) = kind_of(&words);
    (kind, plural, words.hint())
}

fn kind_of(words: &Words) -> (Kind, bool) {
    let mut end = words.letters.len();
    // Whether only forms of the noun have come after it.
    let mut direct = true;
    let mut fallback = Kind::Plain;
    while end > 0 {
        let Some((start, sense, plural)) = words.phrase_before(end) else {
            direct = false;
            end = words.start_before(end);
            continue;
        };
        let kind = match sense {
            Sense::Form => {
                end = start;
                continue;
            }
            // `passwordKey` is more than a key, and `tokenHeader` than a header.
            Sense::Ambiguous | Sense::Doubtful | Sense::Headers if start > 0 => {
                if direct {
                    fallback = if sense == Sense::Headers { Kind::Headers } else { Kind::Doubtful };
                }
                direct = false;
                end = start;
                continue;
            }
            Sense::Secret if direct && !words.asks(start) => Kind::Secret,
            Sense::Secret => Kind::Suspect,
            Sense::Ambiguous if direct => Kind::Suspect,
            Sense::Ambiguous => Kind::Doubtful,
            Sense::Doubtful if direct => Kind::Doubtful,
            Sense::Headers if direct => Kind::Headers,
            Sense::Personal if direct && !words.asks(start) => Kind::Personal,
            Sense::Ip if direct && !words.asks(start) => Kind::Ip,
            _ => fallback,
        };
        return (kind, plural);
    }
    (fallback, false)
}

/// A key in lower case, without its separators.
pub fn fold(key: &str) -> String {
    key.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn phrases<T: Copy>(table: &[(T, &str, &str)]) -> impl Iterator<Item = (T, String)> {
    let spell = |list: &str| list.split_whitespace().map(|word| Words::of(word).letters).collect::<Vec<_>>();
    table.iter().flat_map(move |&(sense, firsts, seconds)| {
        let firsts = if firsts.is_empty() { vec![String::new()] } else { spell(firsts) };
        let seconds = spell(seconds);
        let pairs = firsts.iter().flat_map(|first| seconds.iter().map(move |second| first.clone() + second));
        pairs.map(|phrase| (sense, phrase)).collect::<Vec<_>>()
    })
}

/// A key's letters in lower case, and where its words start.
struct Words {
    letters: String,
    starts: u128,
}

impl Words {
    fn of(key: &str) -> Self {
        let tail = (key.len().saturating_sub(MAX_KEY)..key.len()).find_map(|from| key.get(from..));
        let mut chars = tail.unwrap_or_default().chars().peekable();
        let mut words = Self { letters: String::with_capacity(key.len().min(MAX_KEY)), starts: 1 };
        let mut before = ' ';
        while let Some(c) = chars.next() {
            if c.is_alphabetic() {
                // In `APIKey` the K starts a word, but in `userIPs` the P does not.
                let mut ends_acronym = || match chars.peek() {
                    Some('s') => chars.clone().nth(1).is_some_and(char::is_lowercase),
                    next => next.is_some_and(|next| next.is_lowercase()),
                };
                if !before.is_alphabetic() || (c.is_uppercase() && (!before.is_uppercase() || ends_acronym()))
                {
                    words.starts |= 1 << words.letters.len();
                }
                words.letters.extend(c.to_lowercase());
            }
            before = c;
        }
        words
    }

    fn start_before(&self, end: usize) -> usize {
        (self.starts & ((1 << end) - 1)).ilog2() as usize
    }

    /// The longest phrase that ends at `end`: its start, its sense and whether it is plural.
    fn phrase_before(&self, end: usize) -> Option<(usize, Sense, bool)> {
        let letters = &self.letters.as_bytes()[..end];
        let word = self.start_before(end);
        let stems = ["", "s", "es"].into_iter().filter_map(|ending| {
            // `pines` are not PINs.
            letters
                .strip_suffix(ending.as_bytes())
                .filter(|stem| ending != "es" || stem.ends_with(b"ss") || stem.ends_with(b"sh"))
        });
        let found = stems.filter(|stem| stem.len() > word).flat_map(|stem| {
            let phrases = DICTIONARY.prefixes(stem.iter().rev().copied());
            phrases.map(move |(length, sense)| (stem.len() - length, length, sense, stem.len() < end))
        });
        // Inside a word, only what is too long to be chance: `clientsecret`, but not `monkey`.
        let inside_counts = |length, sense| match sense {
            Sense::Form => length >= 4,
            Sense::Secret | Sense::Personal => length >= 5,
            _ => false,
        };
        found
            .filter(|&(start, length, sense, _)| {
                self.starts >> start & 1 == 1 || (start > word && inside_counts(length, sense))
            })
            .map(|(start, _, sense, plural)| (start, sense, plural))
            .min_by_key(|&(start, ..)| start)
    }

    fn hint(&self) -> Hint {
        let (mut end, mut found) = (self.letters.len(), Hint::None);
        while end > 0 {
            match self.hint_before(end) {
                Some(Hint::OrdinaryUrl) => found = Hint::OrdinaryUrl,
                Some(hint) if hint == Hint::Link || end == self.letters.len() => return hint,
                _ => {}
            }
            end = self.start_before(end);
        }
        found
    }

    /// The hint of the whole words that end at `end`, as in `webhook`, `webhooks` and `webhookurl`.
    fn hint_before(&self, end: usize) -> Option<Hint> {
        let letters = &self.letters.as_bytes()[..end];
        let mut stems =
            ["", "s", "url"].into_iter().filter_map(|ending| letters.strip_suffix(ending.as_bytes()));
        stems.find_map(|stem| {
            let mut hints = HINTING.prefixes(stem.iter().rev().copied());
            hints.find(|(length, _)| self.starts >> (stem.len() - length) & 1 == 1).map(|(_, hint)| hint)
        })
    }

    /// Only the word just before the noun counts: `sendGridApiKey` asks nothing.
    fn asks(&self, noun: usize) -> bool {
        self.letters.get(..noun).is_some_and(|before| has(ASKS, before))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_phrase_has_two_senses() {
        let mut trie = Trie::new();
        let twice: Vec<_> = phrases(PHRASES)
            .filter(|(sense, phrase)| trie.insert(phrase.bytes(), *sense).is_some_and(|old| old != *sense))
            .collect();
        assert_eq!(twice, []);
    }

    #[test]
    fn spelling_makes_no_difference() {
        for key in ["apiKey", "APIKey", "API_KEY", "x-api-key", "api.key", "API Key", "myapikey", "apiKey2"] {
            assert!(matches!(read(key), (Kind::Secret, false, _)), "{key}");
        }
        assert_eq!(read("userIPs"), (Kind::Ip, true, Hint::None));
        assert_eq!(read(&format!("{}Password", "İ".repeat(200))).0, Kind::Secret);
    }
}

//! Makes masked values fit on a line, and makes their numbers safe from collectors.

use crate::format::json::{self, Style, ascii_len, write_number};
use crate::format::value::{MAX_EXACT, Member, OMITTED, Text, Value, make_keys_unique};

const MAX_FIELD: usize = 2048;
/// The most characters that are kept of a target's name.
const MAX_NAME: usize = 200;
const MAX_CONTEXT: usize = 4096;
/// What is kept of a string that does not fit: enough to see what it was.
const EXCERPT: usize = 1024;
/// With less room than this for each child, it says more to keep some of them whole.
const MIN_SHARE: usize = 256;
/// Room for the member that marks an object as incomplete, with a suffix on its key.
const END_MARK: usize = 48;

/// Cuts an id or URL, which must be masked already. Returns whether it did.
pub fn cut_field(text: &mut Text<'_>) -> bool {
    let over = text.len() > MAX_FIELD;
    if over {
        *text = prefix(text, MAX_FIELD).to_owned().into();
    }
    over
}

/// Cuts a target's name, which must be masked already. Returns whether it did.
pub fn cut_name(name: &mut Text<'_>) -> bool {
    let Some((end, _)) = name.char_indices().nth(MAX_NAME) else { return false };
    *name = name[..end].to_owned().into();
    true
}

/// Cuts an event's context, which must be masked already. Returns whether it did.
pub fn cut_context(context: &mut Value<'_>) -> bool {
    let mut written = Vec::new();
    json::write(&mut written, context, Style::Line);
    let over = written.len() > MAX_CONTEXT;
    if over {
        fit(context, MAX_CONTEXT);
    }
    over
}

/// Shrinks a line's texts and values until it takes at most `room` bytes. `frame` is what it takes with the
/// texts and without the values.
pub fn fit_line(texts: Vec<&mut Text<'_>>, values: Vec<&mut Value<'_>>, mut frame: usize, room: usize) {
    let mut sizes: Vec<_> = texts.iter().map(|text| ascii_len(text)).collect();
    frame -= sizes.iter().sum::<usize>();
    sizes.extend(values.iter().map(|value| size(value, room)));
    let share = share(sizes, room.saturating_sub(frame));
    for text in texts {
        let mut total = 2;
        let over = text.char_indices().find(|&(at, c)| {
            total += ascii_len(&text[at..at + c.len_utf8()]) - 2;
            total > share
        });
        if let Some((end, _)) = over {
            text.to_mut().truncate(end);
        }
        frame += ascii_len(text);
    }
    fit_together(values, room.saturating_sub(frame));
}

/// Rounds numbers to 15 digits. Fluent Bit would round longer ones itself, which would break the hash.
pub fn make_numbers_portable(value: &mut Value<'_>) {
    match value {
        Value::Number(number) if number.abs() > MAX_EXACT => {
            *value = Value::text(ryu_js::Buffer::new().format(*number).to_owned());
        }
        Value::Number(number) if number.fract() != 0.0 => *number = round_to_15_digits(*number),
        Value::Array(items) => items.iter_mut().for_each(make_numbers_portable),
        Value::Object(members) => members.iter_mut().for_each(|(_, value)| make_numbers_portable(value)),
        _ => {}
    }
}

/// Shrinks the values until together they take at most `room` bytes. Every value is entitled to an
/// equal share, and only those over it lose anything, so padding one cannot push out another.
fn fit_together<'v, 'a: 'v>(values: impl IntoIterator<Item = &'v mut Value<'a>>, room: usize) {
    let values: Vec<_> = values.into_iter().collect();
    let share = share(values.iter().map(|value| size(value, room)).collect(), room);
    for value in values {
        fit(value, share);
    }
}

fn fit(value: &mut Value<'_>, room: usize) {
    if size(value, room) <= room {
        return;
    }
    match value {
        Value::String(text) if room >= MIN_SHARE => {
            // An escape is at most six bytes for one.
            *text = format!("{}{OMITTED}", prefix(text, EXCERPT.min((room - END_MARK) / 6))).into();
        }
        Value::Array(items) if room >= END_MARK => fit_array(items, room - END_MARK),
        Value::Object(members) if room >= END_MARK => fit_object(members, room - END_MARK),
        _ => *value = Value::Omitted,
    }
}

/// Too many elements lose their tail, so that the rest keep their indexes.
fn fit_array(items: &mut Vec<Value<'_>>, room: usize) {
    let kept = count_affordable(items.iter().map(|item| size(item, MIN_SHARE).min(MIN_SHARE) + 1), room);
    let incomplete = kept < items.len();
    items.truncate(kept);
    fit_together(items.iter_mut(), room - kept);
    if incomplete {
        items.push(Value::Omitted);
    }
}

/// Too many members lose their largest.
fn fit_object(members: &mut Vec<Member<'_>>, room: usize) {
    let key_cost = |key: &str| ascii_len(key) + 2;
    let least = |(key, value): &Member<'_>| key_cost(key) + size(value, MIN_SHARE).min(MIN_SHARE);
    let mut by_size: Vec<_> = members.iter().map(least).zip(0..).collect();
    by_size.sort_unstable();
    let kept = count_affordable(by_size.iter().map(|&(cost, _)| cost), room);
    let mut keep = vec![false; members.len()];
    by_size[..kept].iter().for_each(|&(_, index): &(_, usize)| keep[index] = true);
    let mut keep = keep.into_iter();
    members.retain(|_| keep.next() == Some(true));

    let keys: usize = members.iter().map(|(key, _)| key_cost(key)).sum();
    fit_together(members.iter_mut().map(|(_, value)| value), room - keys);
    if kept < by_size.len() {
        members.push((OMITTED.into(), Value::Omitted));
        make_keys_unique(members);
    }
}

fn count_affordable(costs: impl Iterator<Item = usize>, room: usize) -> usize {
    let mut total = 0;
    costs
        .take_while(|cost| {
            total += cost;
            total <= room
        })
        .count()
}

/// The largest allowance such that the sizes, each held to it, add up to at most `room`.
fn share(mut sizes: Vec<usize>, mut room: usize) -> usize {
    sizes.sort_unstable();
    for (index, &size) in sizes.iter().enumerate() {
        let equal = room / (sizes.len() - index);
        if size > equal {
            return equal;
        }
        room -= size;
    }
    usize::MAX
}

/// Bytes on an ASCII line. Stops counting once past `cap`, so that huge values cost little.
fn size(value: &Value<'_>, cap: usize) -> usize {
    let text_size = |text: &str| if text.len() > cap { text.len() } else { ascii_len(text) };
    let mut total = 2;
    match value {
        Value::Null | Value::Bool(true) => return 4,
        Value::Bool(false) => return 5,
        Value::Number(number) => {
            let mut digits = Vec::new();
            write_number(&mut digits, *number);
            return digits.len();
        }
        Value::String(text) => return text_size(text),
        Value::Omitted => return text_size(OMITTED),
        Value::Array(items) => {
            for item in items {
                let Some(left) = cap.checked_sub(total) else { break };
                total += size(item, left) + 1;
            }
        }
        Value::Object(members) => {
            for (key, value) in members {
                let Some(left) = cap.checked_sub(total) else { break };
                total += text_size(key) + size(value, left) + 2;
            }
        }
    }
    total
}

fn prefix(text: &str, max: usize) -> &str {
    (0..=max).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}

/// As `Number(x.toPrecision(15))`, which rounds a tie away from zero where Rust would round to even.
fn round_to_15_digits(number: f64) -> f64 {
    if ryu_js::Buffer::new().format(number).len() <= 16 {
        return number;
    }
    let exact = format!("{:.40e}", number.abs());
    let (mantissa, exponent) = exact.split_once('e').expect("scientific notation");
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).take(16);
    let rounded = (digits.fold(0, |n, digit| n * 10 + u64::from(digit - b'0')) + 5) / 10;
    let exponent = exponent.parse::<i32>().expect("scientific notation") - 14;
    format!("{rounded}e{exponent}").parse::<f64>().map_or(number, |rounded| rounded.copysign(number))
}

//! Unix milliseconds to and from the text of JavaScript's `Date.prototype.toISOString`.

const DAY: i64 = 86_400_000;
/// Days from 0000-03-01 to 1970-01-01. Counting years from March puts the leap day last.
const EPOCH_DAYS: i64 = 719_468;
const DAYS_IN_400_YEARS: i64 = 146_097;

pub fn format(millis: i64) -> String {
    let (year, month, day) = civil(millis.div_euclid(DAY));
    let rest = millis.rem_euclid(DAY);
    let mut text = *b"+000000-00-00T00:00:00.000Z";
    digits(&mut text[1..7], year.abs());
    digits(&mut text[8..10], month);
    digits(&mut text[11..13], day);
    digits(&mut text[14..16], rest / 3_600_000);
    digits(&mut text[17..19], rest / 60_000 % 60);
    digits(&mut text[20..22], rest / 1000 % 60);
    digits(&mut text[23..26], rest % 1000);
    if year < 0 {
        text[0] = b'-';
    }
    let start = if (0..=9999).contains(&year) { 3 } else { 0 };
    std::str::from_utf8(&text[start..]).unwrap_or_default().to_owned()
}

/// Reads `YYYY-MM-DDTHH:MM:SS.mmmZ` and nothing else.
pub fn parse(text: &str) -> Option<i64> {
    let text: &[u8; 24] = text.as_bytes().try_into().ok()?;
    let fits = |(&c, &shape): (&u8, &u8)| if shape == b'0' { c.is_ascii_digit() } else { c == shape };
    if !text.iter().zip(b"0000-00-00T00:00:00.000Z").all(fits) {
        return None;
    }
    let field =
        |at: usize, len: usize| text[at..at + len].iter().fold(0, |n, c| n * 10 + i64::from(c - b'0'));
    let date = (field(0, 4), field(5, 2), field(8, 2));
    let (hour, minute, second) = (field(11, 2), field(14, 2), field(17, 2));
    let days = days(date);
    (civil(days) == date && hour < 24 && minute < 60 && second < 60)
        .then(|| days * DAY + ((hour * 60 + minute) * 60 + second) * 1000 + field(20, 3))
}

#[inline]
fn digits(place: &mut [u8], number: i64) {
    let mut number = u32::try_from(number).unwrap_or(0);
    for digit in place.iter_mut().rev() {
        *digit += (number % 10) as u8;
        number /= 10;
    }
}

fn civil(days: i64) -> (i64, i64, i64) {
    let days = days + EPOCH_DAYS;
    let of_era = days.rem_euclid(DAYS_IN_400_YEARS);
    let year = (of_era - of_era / 1460 + of_era / 36_524 - of_era / 146_096) / 365;
    let of_year = of_era - (365 * year + year / 4 - year / 100);
    let from_march = (5 * of_year + 2) / 153;
    let month = (from_march + 2) % 12 + 1;
    let year = year + days.div_euclid(DAYS_IN_400_YEARS) * 400 + i64::from(month <= 2);
    (year, month, of_year - (153 * from_march + 2) / 5 + 1)
}

fn days((year, month, day): (i64, i64, i64)) -> i64 {
    let year = year - i64::from(month <= 2);
    let of_era = year.rem_euclid(400);
    let of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    year.div_euclid(400) * DAYS_IN_400_YEARS + of_era * 365 + of_era / 4 - of_era / 100 + of_year - EPOCH_DAYS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_as_javascript_does() {
        assert_eq!(format(1_797_800_001_500), "2026-12-20T20:53:21.500Z");
        assert_eq!(format(-1), "1969-12-31T23:59:59.999Z");
        assert_eq!(format(8_640_000_000_000_000), "+275760-09-13T00:00:00.000Z");
        assert_eq!(format(-8_640_000_000_000_000), "-271821-04-20T00:00:00.000Z");
    }

    #[test]
    fn parses_only_real_moments() {
        for millis in (0..4_000_000_000_000).step_by(86_399_999 * 7) {
            assert_eq!(parse(&format(millis)), Some(millis));
        }
        for text in ["2026-02-29T00:00:00.000Z", "2026-13-01T00:00:00.000Z", "2026-01-01T00:00:00Z"] {
            assert_eq!(parse(text), None);
        }
    }
}

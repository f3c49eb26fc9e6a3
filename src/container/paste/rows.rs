//! Tells rows that are a message each from one message on several lines.

use crate::codec::Notation;
use crate::container::detect::{Settings, Unwrapped, unwrap};
use crate::container::grade::Grade;
use crate::container::layer::Layer;
use crate::container::region::Region;
use crate::wire::Reader;

/// Lines that are looked at.
pub const SAMPLED_LINES: usize = 32;
/// No tool wraps at fewer columns.
const NARROWEST_WRAP: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    One,
    /// One, though each line would be a message too.
    LikelyOne,
    Many,
}

/// The field numbers at the top of a line's message, as far as it can be read.
struct Numbers {
    first: u32,
    last: u32,
}

impl Numbers {
    fn of(reading: &Unwrapped) -> Option<Self> {
        let mut numbers = Reader::new(&reading.data).map(|field| field.number);
        let first = numbers.next()?;
        Some(Self { first, last: numbers.last().unwrap_or(first) })
    }
}

/// `lines` are the first few, and `joined` is the reading of all as one, if there is one.
pub fn judge(lines: &[Region], joined: Option<&Unwrapped>, settings: &Settings) -> Verdict {
    let [first, .., last] = lines else { return Verdict::One };
    let joined_grade = joined.map_or(Grade::Noise, |joined| joined.grade);
    let joined_notation = joined.and_then(|joined| joined.layers.first());
    let is_stream = joined
        .and_then(|joined| joined.container.as_ref())
        .is_some_and(|kind| kind.about().holds_many);
    if is_stream && joined_grade.is_well_formed() {
        return Verdict::One;
    }
    let as_line = Settings { is_text: true, ..settings.clone() };
    let readings: Vec<Option<Unwrapped>> =
        lines.iter().map(|line| unwrap(line.clone(), &as_line).ok()).collect();
    let sound: Vec<&Unwrapped> =
        readings.iter().flatten().filter(|line| line.grade.is_well_formed()).collect();
    let numbers: Vec<Numbers> = readings.iter().flatten().filter_map(Numbers::of).collect();
    let all_start_alike =
        numbers.len() == lines.len() && numbers.iter().all(|line| line.first == numbers[0].first);
    let is_wrapped = first.len() >= NARROWEST_WRAP
        && last.len() <= first.len()
        && lines[..lines.len() - 1]
            .iter()
            .all(|line| line.len() == first.len() && !line.ends_with(b"="));
    let is_base64 = joined_notation == Some(&Layer::Notation(Notation::Base64));
    let is_self_contained = lines.iter().all(|line| is_one_literal(line))
        || is_base64 && !is_wrapped
        || sound.iter().any(|line| line.layers.len() > 1 || line.container.is_some());

    if sound.len() < lines.len() {
        // Rows, of which some are damaged, do not join into a message; or else by accident.
        let is_mostly_sound =
            sound.len() * 2 >= lines.len() && readings.iter().all(Option::is_some);
        let starts_again = numbers.windows(2).any(|pair| pair[1].first < pair[0].last);
        let looks_like_rows =
            is_self_contained && !is_wrapped || all_start_alike && (starts_again || !is_wrapped);
        let is_many = is_mostly_sound && looks_like_rows && joined_grade != Grade::Tidy;
        return if is_many { Verdict::Many } else { Verdict::One };
    }
    if is_self_contained || !joined_grade.is_well_formed() {
        return Verdict::Many;
    }
    let shape = Shape { all_start_alike, is_wrapped };
    if lines_are_fields(first, sound[0], &numbers, &shape) {
        Verdict::LikelyOne
    } else {
        Verdict::Many
    }
}

/// What the lines have in common.
struct Shape {
    all_start_alike: bool,
    is_wrapped: bool,
}

/// Whether lines that each parse are more likely the fields of one message.
fn lines_are_fields(
    first_line: &[u8],
    first_reading: &Unwrapped,
    numbers: &[Numbers],
    shape: &Shape,
) -> bool {
    let is_in_order = numbers.windows(2).all(|pair| pair[0].last <= pair[1].first);
    if is_in_order {
        let is_typed = first_line.contains(&b' ');
        return !shape.all_start_alike
            || is_typed
            || shape.is_wrapped && Reader::new(&first_reading.data).count() > 1;
    }
    let is_field_a_line = numbers.iter().all(|line| line.first == line.last);
    let comes_back = |at: usize| {
        let is_same = |other: &Numbers| other.first == numbers[at].first;
        numbers[..at].iter().rev().skip_while(|other| is_same(other)).any(is_same)
    };
    is_field_a_line && !(0..numbers.len()).any(comes_back)
}

/// Whether a line is a whole value by its own syntax, such as `0x0801` or `[8, 1]`.
fn is_one_literal(line: &[u8]) -> bool {
    match line {
        [b'0' | b'\\', b'x', digits @ ..] => {
            digits.len() > 2 && digits.iter().all(u8::is_ascii_hexdigit)
        }
        [b'[', .., b']'] | [b'b', b'\'', .., b'\''] | [b'b', b'"', .., b'"'] => true,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(text: &str) -> Verdict {
        let settings = Settings { is_text: true, ..Settings::default() };
        let lines: Vec<Region> = text.lines().map(|line| line.as_bytes().to_vec().into()).collect();
        judge(&lines, unwrap(text.as_bytes().to_vec().into(), &settings).ok().as_ref(), &settings)
    }

    #[test]
    fn fields_that_start_again_on_each_line_are_rows() {
        for text in
            ["08011001\n08021002", "0801\n0802", "0x0801\n0x1002", "CAE=\nEAI=", "08011001\n080212"]
        {
            assert_eq!(verdict(text), Verdict::Many, "{text}");
        }
    }

    #[test]
    fn a_field_a_line_and_wrapped_lines_are_one_message() {
        let wrapped = format!("{0}\n{0}\n0807", "0807".repeat(15));
        for text in ["08 01\n10 02", "1002\n0801", "08 01\n08 02", "0801\n1001\n1002", &wrapped] {
            assert_eq!(verdict(text), Verdict::LikelyOne, "{text}");
        }
        assert_eq!(verdict("08 01 12\n01 61"), Verdict::One);
    }
}

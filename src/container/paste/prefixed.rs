//! One message that a logger wrapped over several lines, each with the logger's prefix.

use crate::base::limits::{INPUT_IN_MEMORY, WRAPPED_LINES};
use crate::container::detect::{Settings, unwrap};
use crate::container::grade::Grade;
use crate::container::region::Region;

/// No logger wraps at fewer columns.
const NARROWEST_WRAP: usize = 23;

/// A line, split before the hex or base64 that it ends with.
#[derive(Clone, Copy)]
struct Line<'t> {
    prefix: &'t [u8],
    digits: &'t [u8],
}

impl<'t> Line<'t> {
    fn new(line: &'t [u8]) -> Self {
        let line = line.trim_ascii_end();
        let is_digit = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+/-_".contains(byte);
        let pads = line.iter().rev().take_while(|&&byte| byte == b'=').count();
        let word = line.iter().rev().skip(pads).take_while(is_digit).count();
        let mut start = line.len() - pads - word;
        let is_pair = |pair: &[u8]| pair.len() == 2 && pair.iter().all(u8::is_ascii_hexdigit);
        if is_pair(&line[start..]) {
            while let [.., b' ', high, low, b' '] = line[..start]
                && is_pair(&[high, low])
            {
                start -= 3;
            }
        }
        let (prefix, digits) = line.split_at(start);
        Self { prefix, digits }
    }

    /// Times and counters differ from line to line.
    fn has_prefix_of(&self, other: &Self) -> bool {
        let shape = |line: &Self| line.prefix.iter().filter(|byte| !byte.is_ascii_digit());
        shape(self).eq(shape(other))
    }
}

/// `text` with the digits of each such message moved up to its first line, if it has one.
/// The other lines stay, empty, so that places keep their line numbers.
pub fn rejoined(text: &[u8], settings: &Settings) -> Option<Region> {
    if text.len() > INPUT_IN_MEMORY {
        return None;
    }
    let mut lines = text.split(|&byte| byte == b'\n').peekable();
    let mut rewritten = Vec::new();
    let mut copied = 0;
    let mut at = 0;
    while let Some(whole) = lines.next() {
        let start = at;
        at += whole.len() + 1;
        let first = Line::new(whole);
        let may_wrap =
            first.digits.len() >= NARROWEST_WRAP && !first.prefix.trim_ascii().is_empty();
        let mut rows = vec![first.digits];
        while may_wrap
            && rows.len() < WRAPPED_LINES
            && rows
                .last()
                .is_some_and(|row| row.len() == first.digits.len() && !row.ends_with(b"="))
            && let Some(next) = lines.next_if(|next| Line::new(next).has_prefix_of(&first))
        {
            at += next.len() + 1;
            rows.push(Line::new(next).digits);
        }
        let Some(digits) = as_one_message(&rows, settings) else { continue };
        rewritten.extend([&text[copied..start], first.prefix, &digits].concat());
        rewritten.resize(rewritten.len() + rows.len(), b'\n');
        copied = at.min(text.len());
    }
    if copied == 0 {
        return None;
    }
    rewritten.extend(&text[copied..]);
    Some(rewritten.into())
}

/// Rows that are each a message stay apart, unless `--notation` was given to join them.
fn as_one_message(rows: &[&[u8]], settings: &Settings) -> Option<Vec<u8>> {
    let [first, _, ..] = rows else { return None };
    let as_text = Settings { is_text: true, ..settings.clone() };
    let grade_of = |digits: &[u8]| {
        let reading = unwrap(digits.to_vec().into(), &as_text).ok();
        reading
            .filter(|reading| reading.damage.is_none())
            .map_or(Grade::Noise, |reading| reading.grade)
    };
    let separator: &[u8] = if first.contains(&b' ') { b" " } else { b"" };
    let digits = rows.join(separator);
    let are_apart =
        || settings.notation.is_auto() && rows.iter().all(|row| grade_of(row).is_well_formed());
    (grade_of(&digits) == Grade::Tidy && !are_apart()).then_some(digits)
}

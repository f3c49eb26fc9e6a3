//! Numbers and bytes as text, without `fmt`.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE};

use super::out::Out;

pub static HEX_PAIRS: [[u8; 2]; 256] = {
    let digits = b"0123456789abcdef";
    let mut table = [[0; 2]; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = [digits[byte >> 4], digits[byte & 15]];
        byte += 1;
    }
    table
};

/// Each number below 10,000 as four digits.
static SMALL: [[u8; 4]; 10_000] = {
    let mut table = [[0; 4]; 10_000];
    let mut value = 0;
    while value < 10_000 {
        let digits = [value / 1000, value / 100 % 10, value / 10 % 10, value % 10];
        let mut place = 0;
        while place < 4 {
            table[value][place] = b'0' + digits[place] as u8;
            place += 1;
        }
        value += 1;
    }
    table
};

impl Out<'_> {
    #[inline(always)]
    pub fn unsigned(&mut self, value: u64) {
        // Most numbers in messages are small, and this path has no branch on their length.
        if value < 10_000 {
            let zeros =
                [10, 100, 1000].map(|limit| usize::from(value < limit)).iter().sum::<usize>();
            let digits = u32::from_le_bytes(SMALL[value as usize]) >> (8 * zeros);
            self.put_block(&digits.to_le_bytes(), 4 - zeros);
        } else {
            self.large(value);
        }
    }

    fn large(&mut self, value: u64) {
        if value < 100_000_000 {
            self.unsigned(value / 10_000);
            self.put(SMALL[(value % 10_000) as usize]);
        } else {
            self.put(itoa::Buffer::new().format(value));
        }
    }

    #[inline(always)]
    pub fn signed(&mut self, value: i64) {
        self.put_block(b"-", usize::from(value < 0));
        self.unsigned(value.unsigned_abs());
    }

    /// Exactly `digits` decimal digits.
    pub fn padded(&mut self, mut value: u32, digits: usize) {
        for place in self.room::<10>()[..digits].iter_mut().rev() {
            *place = b'0' + (value % 10) as u8;
            value /= 10;
        }
        self.advance(digits);
    }

    pub fn hex(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(64) {
            for (pair, &byte) in self.room::<128>().as_chunks_mut().0.iter_mut().zip(piece) {
                *pair = HEX_PAIRS[usize::from(byte)];
            }
            self.advance(piece.len() * 2);
        }
    }

    /// Needs sixteen bytes.
    pub fn uuid(&mut self, bytes: &[u8]) {
        for part in [0..4, 4..6, 6..8, 8..10, 10..16] {
            self.put_block(b"-", usize::from(part.start > 0));
            self.hex(&bytes[part]);
        }
    }

    pub fn base64(&mut self, bytes: &[u8], is_url_safe: bool) {
        let engine = if is_url_safe { &URL_SAFE } else { &STANDARD };
        for piece in bytes.chunks(192) {
            let written =
                engine.encode_slice(piece, self.room::<256>()).expect("192 bytes take 256 digits");
            self.advance(written);
        }
    }

    /// `value` as `0x` and `width` bytes of hex.
    pub fn hex_number(&mut self, value: u64, width: usize) {
        self.put("0x");
        self.hex(&value.to_be_bytes()[8 - width..]);
    }

    /// The fewest digits that read back as `value`, always with a point or an exponent.
    pub fn float(&mut self, value: impl zmij::Float) {
        self.put(zmij::Buffer::new().format(value));
    }
}

/// Bytes as the dump shows them: `08 96 01`.
pub fn spaced_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| hex::encode([*byte])).collect::<Vec<_>>().join(" ")
}

/// A finite number as its significant digits and the power of ten of the first.
pub struct Decimal {
    negative: bool,
    digits: [u8; 24],
    count: usize,
    exponent: i32,
}

impl Decimal {
    pub fn shortest(value: impl zmij::Float) -> Self {
        Self::parse(zmij::Buffer::new().format_finite(value))
    }

    /// The fewest digits that give `value` back when they are read as a double and then narrowed,
    /// as parsers of text and JSON do. Rounding twice spoils the very shortest of one float.
    pub fn of_float(value: f32) -> Self {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(value);
        let reads_back =
            || fast_float2::parse::<f64, _>(text).is_ok_and(|read| read as f32 == value);
        if text.len() < 8 || reads_back() {
            Self::parse(text)
        } else {
            Self::rounded(value.into(), 9)
        }
    }

    /// `value` rounded to `count` significant digits.
    pub fn rounded(value: f64, count: usize) -> Self {
        use std::io::Write;
        let mut text = std::io::Cursor::new([0; 32]);
        write!(text, "{value:.*e}", count - 1).expect("a double has at most 17 digits");
        let length = text.position() as usize;
        Self::parse(str::from_utf8(&text.get_ref()[..length]).unwrap_or_default())
    }

    fn parse(text: &str) -> Self {
        let (mantissa, power) = text.split_once('e').unwrap_or((text, "0"));
        let negative = text.starts_with('-');
        let mut decimal = Self { negative, digits: [b'0'; 24], count: 0, exponent: -1 };
        let mut in_fraction = false;
        for byte in mantissa.bytes().skip(usize::from(negative)) {
            match byte {
                b'.' => in_fraction = true,
                b'0' if decimal.count == 0 => decimal.exponent -= i32::from(in_fraction),
                digit => {
                    decimal.digits[decimal.count] = digit;
                    decimal.count += 1;
                    decimal.exponent += i32::from(!in_fraction);
                }
            }
        }
        match decimal.digits[..decimal.count].iter().rposition(|&digit| digit != b'0') {
            Some(last) => {
                decimal.count = last + 1;
                decimal.exponent += power.parse::<i32>().unwrap_or(0);
            }
            None => (decimal.count, decimal.exponent) = (1, 0),
        }
        decimal
    }

    pub fn digit_count(&self) -> usize {
        self.count
    }

    /// Lays the number out as C's `%.{precision}g` does.
    pub fn put_general(&self, out: &mut Out<'_>, precision: usize) {
        let digits = &self.digits[..self.count];
        out.put_block(b"-", usize::from(self.negative));
        let scientific = self.exponent < -4 || self.exponent >= precision as i32;
        if !scientific && self.exponent < 0 {
            out.put(&b"0.000"[..(1 - self.exponent) as usize]);
            return out.put(digits);
        }
        let whole = if scientific { 1 } else { self.exponent as usize + 1 };
        out.put(&self.digits[..whole]);
        if digits.len() > whole {
            out.byte(b'.');
            out.put(&digits[whole..]);
        }
        if scientific {
            out.put(if self.exponent < 0 { "e-" } else { "e+" });
            let size = self.exponent.unsigned_abs();
            out.padded(size, if size < 100 { 2 } else { 3 });
        }
    }
}

/// A decimal, octal or hex integer. One too large for any type comes out as `i128::MAX`.
pub fn c_integer(literal: &[u8]) -> Option<i128> {
    let (digits, radix) = match literal {
        [b'0', b'x' | b'X', digits @ ..] => (digits, 16),
        [b'0', ..] => (literal, 8),
        _ => (literal, 10),
    };
    let add = |value: i128, &digit: &u8| {
        Some(
            value
                .saturating_mul(radix.into())
                .saturating_add(char::from(digit).to_digit(radix)?.into()),
        )
    };
    digits.iter().try_fold(0, add).filter(|_| !digits.is_empty())
}

/// The value of the up to 19 digits at `at`, and where they end.
#[inline(always)]
pub fn leading_decimal(text: &[u8], at: usize) -> (u64, usize) {
    let (mut value, mut end) = (0, at);
    while let Some(digit @ b'0'..=b'9') = text.get(end).filter(|_| end - at < 19) {
        (value, end) = (value * 10 + u64::from(digit - b'0'), end + 1);
    }
    (value, end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_print_as_std_prints_them() {
        for value in (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]) {
            assert_eq!(Out::render(|out| out.unsigned(value)), value.to_string());
        }
        assert_eq!(Out::render(|out| out.signed(i64::MIN)), i64::MIN.to_string());
    }

    #[test]
    fn general_layout_is_that_of_printf() {
        let cases = [
            (0.0, "0"),
            (-0.0, "-0"),
            (100.0, "100"),
            (0.0001, "0.0001"),
            (0.00001, "1e-05"),
            (123456.0, "123456"),
            (1200000.0, "1.2e+06"),
            (-2.5e-300, "-2.5e-300"),
        ];
        for (value, text) in cases {
            assert_eq!(Out::render(|out| Decimal::shortest(value).put_general(out, 6)), text);
        }
    }
}

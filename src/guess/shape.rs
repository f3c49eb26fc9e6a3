//! The pooled verdict on every field of a kind of message, and on the fields inside those.

use super::numbers::choose_fixed;
use super::pile::{Pile, Piles, Sample};
use super::text::is_clean_text;
use super::weigh::weigh;
use super::{Guess, Reading};
use crate::base::charset::is_utf8;
use crate::base::limits::{DEFAULT_MAX_DEPTH, GUESS_PATHS, GUESS_WEIGHED};
use crate::wire::{Field, Reader, Scalar, WireType, check_packed, is_message};

#[derive(Debug)]
pub struct Shape {
    /// In order of number.
    pub columns: Vec<Column>,
    /// For each small number, the index of its column; past the end if there is none.
    by_number: Vec<u16>,
}

/// One field number of a [`Shape`].
#[derive(Debug)]
pub struct Column {
    pub number: u32,
    pub is_repeated: bool,
    /// The smallest and largest varint, as signed.
    pub varint_range: Option<(i64, i64)>,
    /// The reading of its LEN values; none if all were empty.
    pub payload: Option<Guess>,
    /// The readings that every weighed LEN value allows, likely or not.
    pub possible: Vec<Reading>,
    pub inner: Shape,
    counts: [u64; 6],
    /// The types of its I64 and I32 values, each with their mean gain.
    fixed: [(Scalar, f32); 2],
    varint: Scalar,
    pub(super) gain_per_byte: f32,
    pub(super) lead_over_text: f32,
}

impl Shape {
    pub const EMPTY: &'static Self = &Self::empty();

    const fn empty() -> Self {
        Self { columns: Vec::new(), by_number: Vec::new() }
    }

    /// The shape of some messages of one type, about which nothing else is known.
    pub fn of(messages: &[&[u8]]) -> Self {
        Self::learn(messages.iter().copied(), 0, &mut { GUESS_PATHS })
    }

    fn learn<'a>(
        messages: impl Iterator<Item = &'a [u8]>,
        depth: usize,
        paths_left: &mut usize,
    ) -> Self {
        let mut piles = Piles::default();
        for bytes in messages {
            piles.begin_message();
            Reader::new(bytes).for_each(|field| piles.add(&field, paths_left));
        }
        Self::from_piles(piles, depth, paths_left)
    }

    pub(super) fn from_piles(piles: Piles<'_>, depth: usize, paths_left: &mut usize) -> Self {
        const DENSE_NUMBERS: u32 = 256;
        let mut columns: Vec<_> = piles
            .piles
            .into_iter()
            .map(|pile| Column::from_pile(pile, depth, paths_left))
            .collect();
        columns.sort_by_key(|column| column.number);
        let mut by_number = Vec::new();
        for (index, column) in
            columns.iter().enumerate().take_while(|(_, column)| column.number < DENSE_NUMBERS)
        {
            by_number.resize(column.number as usize, u16::MAX);
            by_number.push(index as u16);
        }
        Self { columns, by_number }
    }

    /// The field's column, or one without evidence.
    #[inline(always)]
    pub fn column(&self, number: u32) -> &Column {
        static UNSEEN: Column = Column::unseen(0);
        let index = match self.by_number.get(number as usize) {
            Some(&index) => usize::from(index),
            None => self
                .columns
                .binary_search_by_key(&number, |column| column.number)
                .unwrap_or(usize::MAX),
        };
        self.columns.get(index).unwrap_or(&UNSEEN)
    }
}

impl Column {
    const fn unseen(number: u32) -> Self {
        Self {
            number,
            is_repeated: false,
            varint_range: None,
            payload: None,
            possible: Vec::new(),
            inner: Shape::empty(),
            counts: [0; 6],
            fixed: [(Scalar::Double, 0.0), (Scalar::Float, 0.0)],
            varint: Scalar::Int64,
            gain_per_byte: 0.0,
            lead_over_text: 0.0,
        }
    }

    fn from_pile(pile: Pile<'_>, depth: usize, paths_left: &mut usize) -> Self {
        let samples = &pile.payloads.samples;
        let mut messages: Vec<_> =
            samples.iter().filter(|sample| sample.parses_as_message()).collect();
        let all_parse = messages.len() == samples.len();
        // A few strings always parse by accident, and are not worth paths of their own.
        if messages.len() * 4 < samples.len() {
            messages.clear();
        }
        messages.extend(&pile.groups.samples);
        let inner = match depth < DEFAULT_MAX_DEPTH {
            true => Shape::learn(messages.iter().map(|sample| sample.bytes), depth + 1, paths_left),
            false => Shape::empty(),
        };

        let mut column = Self {
            is_repeated: pile.is_repeated,
            varint_range: pile.varint_range,
            counts: pile.counts,
            fixed: [
                choose_fixed(&pile.numbers[1], WireType::I64),
                choose_fixed(&pile.numbers[2], WireType::I32),
            ],
            inner,
            ..Self::unseen(pile.number)
        };
        // Real negative numbers are small. Huge ones are the upper half of some hash.
        if pile.varint_range.is_some_and(|(min, _)| min < -(1 << 56) && min != i64::MIN) {
            column.varint = Scalar::UInt64;
        }
        let step = samples.len().div_ceil(GUESS_WEIGHED).max(1);
        let weighed: Vec<Sample<'_>> = samples.iter().copied().step_by(step).collect();
        if !weighed.is_empty() {
            let verdict = weigh(&weighed, &column.inner);
            column.payload = Some(verdict.guess);
            (column.gain_per_byte, column.lead_over_text) =
                (verdict.gain_per_byte, verdict.lead_over_text);
        }
        column.possible.extend(all_parse.then_some(Reading::Message));
        column.possible.extend(
            weighed.iter().all(|sample| is_utf8(sample.text_window())).then_some(Reading::Text),
        );
        for scalar in [Scalar::Int64, Scalar::Double, Scalar::Float] {
            let fits = weighed.iter().all(|sample| sample.ends_as_packed(scalar.wire()));
            column.possible.extend(fits.then_some(Reading::Packed(scalar)));
        }
        column
    }

    pub fn count(&self, wire: WireType) -> u64 {
        self.counts[wire as usize]
    }

    /// The reading of its values of one wire type.
    pub fn reading(&self, wire: WireType) -> Reading {
        match wire {
            WireType::Varint => Reading::Scalar(self.varint),
            WireType::I64 => Reading::Scalar(self.fixed[0].0),
            WireType::I32 => Reading::Scalar(self.fixed[1].0),
            WireType::Len => self.payload.map_or(Reading::Text, |guess| guess.reading),
            WireType::StartGroup | WireType::EndGroup => Reading::Message,
        }
    }

    #[inline(always)]
    fn fixed(&self, field: &Field<'_>) -> (Scalar, f32) {
        match self.count(field.wire) {
            0 => choose_fixed(&[field.value], field.wire),
            _ => self.fixed[usize::from(field.wire == WireType::I32)],
        }
    }

    pub(super) fn fixed_gain(&self, field: &Field<'_>) -> f32 {
        self.fixed(field).1
    }

    /// The reading of one of its values: the field's, provided that this value allows it.
    #[inline(always)]
    pub fn guess(&self, field: &Field<'_>) -> Guess {
        match field.wire {
            WireType::Varint => Reading::Scalar(self.varint).into(),
            WireType::I64 | WireType::I32 => Reading::Scalar(self.fixed(field).0).into(),
            WireType::StartGroup | WireType::EndGroup => Reading::Message.into(),
            WireType::Len => match self.payload {
                Some(guess) if allows(field.payload, guess.reading) => guess,
                _ => self.guess_exception(Sample { bytes: field.payload, is_cut: field.is_cut() }),
            },
        }
    }

    /// For a value unlike the rest of its field, or of a field that was not sampled.
    fn guess_exception(&self, sample: Sample<'_>) -> Guess {
        let usual = self.payload.map(|guess| guess.reading);
        let is_possible = |reading: Reading| match reading {
            Reading::Text if sample.is_cut => {
                is_utf8(crate::base::charset::without_cut_char(sample.bytes))
            }
            Reading::Text => is_utf8(sample.bytes),
            Reading::Message => sample.parses_as_message(),
            // A field that is text or a message elsewhere is not numbers here.
            Reading::Packed(_) if usual.is_some_and(|usual| usual != reading) => false,
            _ => sample.is_cut || allows(sample.bytes, reading),
        };
        if let Some(usual) = usual.filter(|&usual| sample.is_cut && is_possible(usual)) {
            return usual.into();
        }
        if !sample.parses_as_message() && is_clean_text(sample.bytes) {
            return Reading::Text.into();
        }
        let guess = weigh(&[sample], &self.inner).guess;
        let mut readings = [Some(guess.reading), guess.runner_up]
            .into_iter()
            .flatten()
            .filter(|&r| is_possible(r));
        Guess { reading: readings.next().unwrap_or(Reading::Bytes), runner_up: readings.next() }
    }
}

#[inline(always)]
fn allows(payload: &[u8], reading: Reading) -> bool {
    match reading {
        Reading::Text => is_clean_text(payload),
        Reading::Message => is_message(payload),
        Reading::Packed(scalar) => check_packed(payload, scalar.wire()).is_ok(),
        Reading::Bytes | Reading::Scalar(_) => true,
    }
}

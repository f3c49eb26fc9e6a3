//! Decides which of the runs in a text are messages.

use foldhash::HashMap;

use super::candidate::{Candidate, Piece, Place, Slot};
use crate::codec::{Notation, notation};
use crate::container::grade::Grade;

/// Bits of evidence that a run needs, beyond those for the number of runs that were tried: if its
/// syntax says that it is bytes, and if it does not.
const MARKED_BITS: f32 = 3.0;
const UNMARKED_BITS: f32 = 14.0;
/// Dates, times and counts are hex too, and are likelier to parse than random bytes are.
const NUMBER_BITS: f32 = 8.0;
/// What a run needs on top if its neighbours are no messages, or if it is damaged.
const LONER_BITS: f32 = 6.0;

#[derive(Default)]
pub struct Choice {
    pub pieces: Vec<Piece>,
    /// Whether they were taken on their evidence, rather than for lack of any better.
    pub is_convincing: bool,
    /// Runs that would parse too, but are likely accidents.
    pub passed_over: Vec<Place>,
}

#[derive(Default)]
struct Tally {
    members: usize,
    sound: usize,
    bits: f32,
    lowest_bar: Option<f32>,
}

impl Candidate {
    fn is_sound(&self) -> bool {
        self.grade.is_well_formed() || self.is_cut && self.bits > 0.0
    }

    fn is_number(&self) -> bool {
        self.piece.notation == Notation::Hex && !self.piece.text.iter().any(u8::is_ascii_alphabetic)
    }

    /// Whether it is written as a program writes bytes. Padding says less: every token has it.
    fn is_literal(&self) -> bool {
        self.is_marked && self.piece.notation != Notation::Base64
    }

    /// Whether it could be the message of a text that has no better.
    fn is_possible(&self) -> bool {
        let length = self.piece.text.len();
        let is_name = notation::is_word_like(&self.piece.text)
            && self.piece.text.iter().any(u8::is_ascii_lowercase);
        let is_weak = self.grade == Grade::Tidy
            && self.is_value
            && !is_name
            && (!self.is_number() || length >= 6);
        let is_list = self.piece.notation == Notation::Decimal;
        let is_broken = self.is_literal() && self.fills_line
            || (self.is_marked || is_list || self.is_value && length >= 12) && self.bits >= 5.0;
        is_weak || is_broken
    }
}

/// `tried` counts all the runs of the text, including those too poor to be `candidates`.
pub fn choose(candidates: Vec<Candidate>, tried: usize, is_one_line: bool) -> Choice {
    let mut taken = take_by_evidence(&candidates, tried);
    let mut choice = Choice { is_convincing: taken.contains(&true), ..Choice::default() };
    if choice.is_convincing {
        // Beside a message, a literal that starts like one is a damaged one.
        for (is_taken, candidate) in taken.iter_mut().zip(&candidates) {
            *is_taken |= candidate.is_literal() && candidate.bits > MARKED_BITS;
        }
    } else {
        taken = take_for_lack_of_better(&candidates, tried, is_one_line);
    }
    for (candidate, is_taken) in candidates.into_iter().zip(taken) {
        if is_taken {
            choice.pieces.push(candidate.piece);
        } else if candidate.is_possible()
            && (candidate.grade == Grade::Tidy || candidate.bits >= UNMARKED_BITS)
        {
            choice.passed_over.push(candidate.piece.place);
        }
    }
    choice
}

/// For each candidate, whether it or its slot as a whole has enough evidence.
fn take_by_evidence(candidates: &[Candidate], tried: usize) -> Vec<bool> {
    let marked = candidates.iter().filter(|candidate| candidate.is_marked).count();
    let bar = |candidate: &Candidate| {
        if candidate.is_marked {
            MARKED_BITS + (marked as f32).log2()
        } else if candidate.is_number() {
            UNMARKED_BITS + NUMBER_BITS + (tried as f32).log2() / 2.0
        } else {
            UNMARKED_BITS + (tried as f32).log2()
        }
    };
    let mut slots: HashMap<&Slot, Tally> = HashMap::default();
    for candidate in candidates {
        let tally = slots.entry(&candidate.slot).or_default();
        tally.members += 1;
        if candidate.is_sound() {
            tally.sound += 1;
            // A number that parses says little, however many there are: times come in runs.
            let is_idle = candidate.is_number()
                && !candidate.is_marked
                && candidate.bits < UNMARKED_BITS
                && candidate.piece.text.len() < 6;
            if !is_idle {
                tally.bits += candidate.bits;
            }
            tally.lowest_bar = Some(tally.lowest_bar.unwrap_or(f32::MAX).min(bar(candidate)));
        }
    }
    let is_convincing = |candidate: &Candidate| {
        let tally = &slots[&candidate.slot];
        let is_of_messages = 2 * tally.sound >= tally.members
            && tally.lowest_bar.is_some_and(|bar| tally.bits >= bar);
        is_of_messages || candidate.bits >= bar(candidate).max(UNMARKED_BITS) + LONER_BITS
    };
    candidates.iter().map(is_convincing).collect()
}

/// For each candidate, whether it is in the one slot that could hold messages, if only one could.
fn take_for_lack_of_better(candidates: &[Candidate], tried: usize, is_one_line: bool) -> Vec<bool> {
    let is_likely = |candidate: &Candidate| {
        candidate.is_possible() && (is_one_line || candidate.is_value || candidate.is_marked)
    };
    let possible: Vec<&Candidate> =
        candidates.iter().filter(|candidate| is_likely(candidate)).collect();
    let has_marked = possible.iter().any(|candidate| candidate.is_marked);
    let best: Vec<&&Candidate> =
        possible.iter().filter(|candidate| candidate.is_marked == has_marked).collect();
    // In a long text, something weak is bound to turn up.
    let is_clear =
        best.windows(2).all(|pair| pair[0].slot == pair[1].slot) && best.len() * 32 >= tried;
    let slot = best.first().filter(|_| is_clear).map(|first| &first.slot);
    let is_taken = |candidate: &Candidate| {
        Some(&candidate.slot) == slot && (candidate.is_marked || is_likely(candidate))
    };
    candidates.iter().map(is_taken).collect()
}

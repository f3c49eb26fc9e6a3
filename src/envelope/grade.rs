//! How well bytes read as a message or as a stream of them. Detection compares these grades.

use super::compression::Compression;
use super::framing::{Contents, Damage, Frame, Framing};
use crate::wire::{Reader, WireType};

/// Fields and frames looked at; no accident survives that many.
const ENOUGH_FIELDS: usize = 100_000;
const ENOUGH_FRAMES: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    Noise,
    /// Starts well, and this many thousandths of it can be read.
    Damaged(u16),
    /// Broken bytes, but plainly spelt in a notation. The higher, the less the text could be another.
    Spelt(u8),
    /// Well-formed, but not as a serializer writes.
    Odd,
    Tidy,
}

impl Grade {
    pub fn is_well_formed(self) -> bool {
        self >= Self::Odd
    }

    fn damaged(readable: usize, total: usize) -> Self {
        Self::Damaged((readable as u64 * 1000 / total.max(1) as u64) as u16)
    }
}

pub fn of_message(bytes: &[u8]) -> Grade {
    /// Extensions go higher, but accidents go there far more often.
    const USUAL_NUMBERS: u32 = 1 << 14;
    let (mut reader, mut previous, mut is_odd) = (Reader::new(bytes), (0, WireType::Varint), false);
    for _ in 0..ENOUGH_FIELDS {
        if reader.is_done() {
            break;
        }
        match reader.field() {
            Ok(field) => {
                is_odd |= field.number < previous.0
                    || field.number == previous.0 && field.wire != previous.1;
                is_odd |= field.number >= USUAL_NUMBERS || field.is_padded() || field.overflows();
                previous = (field.number, field.wire);
            }
            Err(fault) => {
                let starts_well = reader.offset() > 0
                    || fault.kind.is_truncation() && reader.tag().is_ok_and(|tag| tag.number < 16);
                return if starts_well {
                    Grade::damaged(reader.offset(), bytes.len())
                } else {
                    Grade::Noise
                };
            }
        }
    }
    if is_odd { Grade::Odd } else { Grade::Tidy }
}

/// What the frames of some bytes came to.
#[derive(Default)]
pub struct Survey {
    /// Whole frames with well-formed contents that are not empty; and how many of those are tidy.
    pub good: usize,
    tidy: usize,
    /// Whole frames with malformed contents, and bytes that are no frame.
    pub bad: usize,
    good_bytes: usize,
    /// The grade of a last frame that is cut off.
    cut: Option<Grade>,
    missing: u64,
    frames: usize,
    has_junk: bool,
}

impl Survey {
    pub fn of(framing: Framing, bytes: &[u8]) -> Self {
        let (mut survey, mut end) = (Self::default(), 0);
        if !framing.can_start(bytes) {
            return survey;
        }
        for frame in framing.frames(bytes, 0).take(ENOUGH_FRAMES) {
            survey.add(&frame, &bytes[frame.payload.clone()]);
            end = frame.end;
            if survey.bad > survey.good + 2 {
                return survey;
            }
        }
        survey.good_bytes += bytes.len() - end;
        survey
    }

    fn add(&mut self, frame: &Frame, payload: &[u8]) {
        /// A first length above this is more likely four bytes of something else.
        const PLAUSIBLE_LENGTH: u64 = 1 << 24;
        let grade = match frame.contents {
            Contents::Message => of_message(payload),
            Contents::Compressed
                if Compression::by_magic(payload).is_some()
                    || Compression::may_be_snappy(payload) =>
            {
                Grade::Tidy
            }
            Contents::Trailers if payload.is_ascii() && payload.len() > 1 => Grade::Tidy,
            _ => Grade::Noise,
        };
        self.frames += 1;
        match frame.damage {
            Some(Damage::Truncated { missing }) => {
                self.missing = missing;
                self.cut = Some(if missing < PLAUSIBLE_LENGTH && !payload.is_empty() {
                    grade
                } else {
                    Grade::Noise
                });
            }
            Some(Damage::CutHeader) => self.cut = Some(Grade::Noise),
            None if payload.is_empty() && frame.contents == Contents::Message => {
                self.good_bytes += frame.end - frame.start
            }
            None if grade.is_well_formed() => {
                self.good += 1;
                self.tidy += usize::from(grade == Grade::Tidy);
                self.good_bytes += frame.end - frame.start;
            }
            damage => {
                self.bad += 1;
                self.has_junk |= damage == Some(Damage::BadHeader);
            }
        }
    }

    /// Whether there are tidy frames, and then one that starts well and is cut off.
    pub fn is_sound_until_cut(&self) -> bool {
        self.tidy > 0 && self.bad == 0 && self.cut > Some(Grade::Noise)
    }

    /// The weaker a framing's header, the more its contents must vouch for it.
    pub fn grade(&self, framing: Framing, length: usize) -> Grade {
        let fits_exactly = self.cut.is_none() && !self.has_junk && self.frames > 0;
        let lone_empty_message = self.frames == 1
            && matches!((framing, length), (Framing::Grpc, 5) | (Framing::Confluent, 6 | 7));
        let has_signature =
            matches!(framing, Framing::Kubernetes | Framing::TfRecord) && self.frames > 0;
        if fits_exactly && self.bad == 0 && (self.good > 0 || lone_empty_message || has_signature) {
            // Any run of zeros is a run of empty records, so a stream of mostly those proves little.
            if framing == Framing::Delimited && self.frames > 2 * self.good {
                return Grade::damaged(1, 2);
            }
            return if self.tidy * 2 >= self.good { Grade::Tidy } else { Grade::Odd };
        }
        let is_credible = match framing {
            Framing::Kubernetes | Framing::TfRecord => {
                has_signature && (self.good + self.bad > 0 || self.cut > Some(Grade::Noise))
            }
            Framing::Confluent => false,
            Framing::Delimited => {
                self.tidy >= 2 && self.good >= self.bad && self.good_bytes * 3 >= length
            }
            _ => {
                // Four bytes of length alone say little, unless two are zero or much follows.
                let is_telling = framing == Framing::Grpc || self.missing < 1 << 16 || length >= 64;
                self.good >= self.bad.max(1)
                    || fits_exactly && self.bad == 1
                    || self.frames == 1 && self.cut > Some(Grade::Noise) && is_telling
            }
        };
        match framing {
            _ if !is_credible => Grade::Noise,
            Framing::Delimited => Grade::damaged(self.good_bytes, length),
            _ => Grade::damaged(length, length),
        }
    }
}

//! Finds an input's wrappers and takes them off.
//!
//! A bare message is never misread: a wrapper comes off only if it fits and its contents read
//! better than the input does. Between equals the bare reading stands, and the other is named.

use super::grade::{self, Grade, Survey};
use super::notation::{self, Notation};
use super::{Compression, Error, Framing, Named};
use crate::base::charset;
use crate::base::limits::MAX_WRAPPERS;
use crate::base::spool::Bytes;
use crate::wire::Reader;

const LONG_INPUT: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice<T> {
    Auto,
    None,
    Given(T),
}

impl<T> Choice<T> {
    /// With `--raw`, what was left open is turned off.
    pub fn unless(self, is_raw: bool) -> Self {
        if is_raw && matches!(self, Self::Auto) { Self::None } else { self }
    }

    /// What was asked for, or `found` if that was left open.
    pub fn or(self, found: Option<T>) -> Option<T> {
        match self {
            Self::Auto => found,
            Self::None => None,
            Self::Given(given) => Some(given),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub notation: Choice<Notation>,
    pub compression: Choice<Compression>,
    pub framing: Choice<Framing>,
    pub skip: usize,
    pub max_size: u64,
    /// Whether the input is known to be text, as an argument or a line is.
    pub is_text: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Layer {
    Notation(Notation),
    Compression(Compression),
    Skipped(Vec<u8>),
}

pub struct Unwrapped {
    /// What is inside the layers; none if that is the input itself.
    pub data: Option<Bytes>,
    /// The outermost first.
    pub layers: Vec<Layer>,
    /// Where in the data the first frame or the message starts.
    pub start: usize,
    pub framing: Option<Framing>,
    /// Flags for another reading that is just as good.
    pub rival: Option<String>,
    /// What is wrong with a compressed stream whose start could still be unpacked.
    pub trouble: Option<String>,
    grade: Grade,
    /// Whether the wrappers are too much of a coincidence for an untidy bare message.
    is_convincing: bool,
}

impl Unwrapped {
    fn bare(bytes: &[u8]) -> Self {
        Self {
            data: None,
            layers: Vec::new(),
            start: 0,
            framing: None,
            rival: None,
            trouble: None,
            grade: grade::of_message(bytes),
            is_convincing: false,
        }
    }

    /// This reading of `contents`, as a reading of what they were taken out of.
    fn within(mut self, layer: Layer, contents: Option<Bytes>) -> Self {
        self.layers.insert(0, layer);
        self.data = self.data.or(contents);
        self
    }

    /// The flag that asks for this reading.
    pub fn flag(&self) -> String {
        match (self.layers.first(), self.framing) {
            (Some(Layer::Notation(notation)), _) => format!("--notation {}", notation.name()),
            (Some(Layer::Compression(compression)), _) => {
                format!("--compression {}", compression.name())
            }
            (_, Some(framing)) => format!("--framing {}", framing.name()),
            _ => "--raw".to_owned(),
        }
    }

    /// Keeps the better of two readings of the same bytes, and this one if neither is.
    fn or_better(mut self, mut other: Self) -> Self {
        let is_bare = self.layers.is_empty() && self.framing.is_none();
        let is_beaten = match self.grade {
            Grade::Odd if is_bare => other.is_convincing && other.grade.is_well_formed(),
            _ => other.grade > self.grade,
        };
        if is_beaten {
            std::mem::swap(&mut self, &mut other);
        }
        let is_close = other.grade.is_well_formed() && other.grade >= self.grade;
        if is_close
            && (self.data.as_deref() != other.data.as_deref() || self.framing != other.framing)
        {
            self.rival = self.rival.or(Some(other.flag()));
        }
        self
    }
}

pub fn unwrap(bytes: &[u8], settings: Settings) -> Result<Unwrapped, Error> {
    peel(bytes, settings, MAX_WRAPPERS)
}

fn peel(bytes: &[u8], settings: Settings, layers_left: usize) -> Result<Unwrapped, Error> {
    let is_certain = settings.is_text || matches!(settings.notation, Choice::Given(_));
    if settings.notation == Choice::None
        || layers_left == 0
        || !is_certain && !notation::may_be_text(bytes)
    {
        return peel_binary(bytes, settings, layers_left);
    }
    // A long string field looks like text, and no long text is a tidy message by accident.
    if !is_certain && bytes.len() > LONG_INPUT && grade::of_message(bytes) == Grade::Tidy {
        return peel_binary(bytes, settings, layers_left);
    }
    let text = charset::to_utf8(bytes)?;
    let mut best: Option<Unwrapped> = None;
    for spelling in notation::spellings(&text, settings.notation.or(None)) {
        let Some(contents) = spelling.decode(settings.max_size)? else { continue };
        // A quoted literal may hold base64, but base64 that holds hex is as far as it goes.
        let may_nest = layers_left == MAX_WRAPPERS && settings.notation == Choice::Auto;
        let inner = Settings {
            notation: if may_nest { Choice::Auto } else { Choice::None },
            is_text: false,
            ..settings
        };
        let mut reading = match peel(&contents, inner, layers_left - 1) {
            Err(Error::NotThat(_) | Error::SkipsAll { .. })
                if settings.notation == Choice::Auto =>
            {
                continue;
            }
            reading => reading?,
        };
        let is_plain = spelling.is_unmistakable() || is_certain && spelling.is_whole_text();
        if !reading.grade.is_well_formed()
            && !is_plain
            && (reading.framing.is_none() || !spelling.is_whole_text())
            || contents.is_empty() && !is_plain
        {
            continue;
        }
        reading.is_convincing |= text.len() >= 8;
        if is_plain && !reading.grade.is_well_formed() {
            reading.grade = reading.grade.max(spelling.least_grade());
        }
        let reading = reading.within(Layer::Notation(spelling.notation), Some(contents));
        best = Some(match best {
            Some(best) => best.or_better(reading),
            None => reading,
        });
    }
    match (best, settings.notation) {
        (Some(best), _) if is_certain => Ok(best),
        (None, Choice::Given(notation)) => Err(Error::NotThat(notation.description().to_owned())),
        (None, _) if is_certain && text.trim_ascii().is_empty() => peel_binary(&[], settings, 0)
            .map(|empty| Unwrapped { data: Some(Bytes::Heap(Vec::new())), ..empty }),
        (None, _) if is_certain => {
            Err(Error::NotThat(notation::what_it_could_be(&text).to_owned()))
        }
        (None, _) => peel_binary(bytes, settings, layers_left),
        (Some(best), _) => Ok(match peel_binary(bytes, settings, layers_left) {
            // Text that only happens to start like a message is still text.
            Ok(binary) if binary.grade.is_well_formed() => binary.or_better(best),
            _ => best,
        }),
    }
}

fn peel_binary(bytes: &[u8], settings: Settings, layers_left: usize) -> Result<Unwrapped, Error> {
    let announced = Compression::by_magic(bytes);
    // The bytes to skip are inside the compression if it shows from the start, and outside if not.
    if settings.skip > 0 && (announced.is_none() || settings.compression == Choice::None) {
        return skip(bytes, settings, layers_left);
    }
    let unpack = |compression: Compression| {
        let inflated = compression.decompress(bytes, settings.max_size)?;
        let inner = Settings { compression: Choice::Auto, is_text: false, ..settings };
        let mut reading = peel(&inflated.bytes, inner, layers_left.saturating_sub(1))?;
        reading.trouble = inflated.trouble.or(reading.trouble);
        reading.is_convincing = true;
        Ok::<_, Error>(reading.within(Layer::Compression(compression), Some(inflated.bytes)))
    };
    let plain = || {
        if settings.skip > 0 {
            skip(bytes, settings, layers_left)
        } else {
            Ok(unframe(bytes, settings.framing))
        }
    };
    match settings.compression {
        // gRPC compresses each frame, and says so in its header.
        Choice::Given(_)
            if announced.is_none()
                && plain().is_ok_and(|plain| {
                    plain.framing == Some(Framing::Grpc) && plain.grade > Grade::Noise
                }) =>
        {
            plain()
        }
        Choice::Given(compression) => unpack(compression),
        Choice::Auto if layers_left > 0 => {
            let (plain, weak) =
                (plain(), Compression::may_be_snappy(bytes).then_some(Compression::Snappy));
            let is_well_formed = plain.as_ref().is_ok_and(|plain| plain.grade.is_well_formed());
            for compression in announced.into_iter().chain(weak) {
                match (unpack(compression), compression) {
                    (Ok(reading), Compression::Snappy) => {
                        // That a block of any size unpacks exactly is no accident.
                        let is_proven = !is_well_formed && bytes.len() >= 32;
                        return if is_proven {
                            Ok(reading)
                        } else {
                            plain.map(|plain| plain.or_better(reading))
                        };
                    }
                    // Two bytes of magic are easily an accident, and an intact checksum never is.
                    (Ok(reading), _) if reading.trouble.is_none() => return Ok(reading),
                    (Ok(_), _) if is_well_formed => {}
                    (Ok(reading), Compression::Zlib)
                        if bytes[0] != 0x78
                            || reading.grade == Grade::Noise
                            || reading.data.as_deref() == Some(&[]) => {}
                    (Err(Error::NotThat(_) | Error::SkipsAll { .. }), _) => {}
                    (Err(Error::TooLarge(_)), Compression::Snappy) if is_well_formed => {}
                    (reading, _) => return reading,
                }
            }
            plain
        }
        _ => plain(),
    }
}

fn skip(bytes: &[u8], settings: Settings, layers_left: usize) -> Result<Unwrapped, Error> {
    let (skipped, rest) = bytes
        .split_at_checked(settings.skip)
        .ok_or(Error::SkipsAll { skip: settings.skip, length: bytes.len() })?;
    let mut reading = peel_binary(rest, Settings { skip: 0, ..settings }, layers_left)?;
    if reading.data.is_some() {
        return Ok(reading.within(Layer::Skipped(skipped.to_vec()), None));
    }
    reading.start = skipped.len();
    Ok(reading)
}

fn unframe(bytes: &[u8], framing: Choice<Framing>) -> Unwrapped {
    let framed = |framing: Framing| {
        let survey = Survey::of(framing, bytes);
        let is_convincing =
            survey.good > 1 || matches!(framing, Framing::Kubernetes | Framing::TfRecord);
        Unwrapped {
            framing: Some(framing),
            grade: survey.grade(framing, bytes.len()),
            is_convincing,
            ..Unwrapped::bare(&[])
        }
    };
    match framing {
        Choice::Given(framing) => framed(framing),
        Choice::None => Unwrapped::bare(bytes),
        Choice::Auto => Framing::NAMES
            .iter()
            .map(|(framing, _)| framed(*framing))
            .fold(Unwrapped::bare(bytes), Unwrapped::or_better),
    }
}

/// The framing of a stream of which only `head` has arrived, if that is already beyond doubt.
pub fn live_framing(head: &[u8], settings: Settings) -> Option<Framing> {
    let is_wrapped = matches!(settings.notation, Choice::Given(_))
        || matches!(settings.compression, Choice::Given(_));
    let head = head.get(settings.skip..).filter(|_| !is_wrapped)?;
    let could_be_bare =
        Reader::new(head).check().err().is_none_or(|fault| fault.kind.is_truncation());
    let is_sure = |framing: &Framing| {
        let survey = Survey::of(*framing, head);
        match settings.framing {
            Choice::Given(given) => {
                given == *framing
                    && (survey.good > 0
                        || !notation::may_be_text(head) && Compression::by_magic(head).is_none())
            }
            Choice::Auto => {
                survey.good > 8 * survey.bad
                    && survey.good > if could_be_bare { 3 } else { 0 }
                    && !notation::may_be_text(head)
            }
            Choice::None => false,
        }
    };
    let is_well_formed =
        settings.framing == Choice::Auto && grade::of_message(head).is_well_formed();
    Framing::NAMES
        .iter()
        .map(|(framing, _)| *framing)
        .filter(|framing| framing.is_stream() && !is_well_formed)
        .find(is_sure)
}

/// Whether the lines of `bytes` read better each as a message than `whole` does as one.
pub fn is_one_message_a_line(bytes: &[u8], whole: Option<&Unwrapped>, settings: Settings) -> bool {
    const SAMPLED_LINES: usize = 32;
    let (outermost, is_well_formed) = (
        whole.and_then(|whole| whole.layers.first()),
        whole.is_some_and(|whole| whole.grade.is_well_formed()),
    );
    if !notation::may_be_text(bytes)
        || settings.notation != Choice::Auto
        || outermost.is_none() && is_well_formed
    {
        return false;
    }
    let Ok(text) = charset::to_utf8(bytes) else { return false };
    let lines: Vec<&[u8]> = text
        .split(|&byte| byte == b'\n')
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty())
        .take(SAMPLED_LINES)
        .collect();
    let [first, middle @ .., last] = &lines[..] else { return false };
    // Joined base64 messages also read as one, merged; but wrapped base64 has even lines.
    let is_wrapped = !first.ends_with(b"=")
        && middle.iter().all(|line| line.len() == first.len())
        && last.len() <= first.len()
        && first.len() >= 32;
    let is_base64 = outermost == Some(&Layer::Notation(Notation::Base64));
    let is_stream = whole.and_then(|whole| whole.framing).is_some_and(Framing::is_stream);
    let is_doubtful = !is_well_formed || is_base64 && !is_wrapped && !is_stream;
    let is_listing = matches!(outermost, Some(Layer::Notation(Notation::Dump | Notation::Hexdump)));
    let is_message = |line: &&[u8]| {
        unwrap(line, Settings { is_text: true, ..settings })
            .is_ok_and(|line| line.grade.is_well_formed())
    };
    is_doubtful && !is_listing && lines.iter().all(is_message)
}

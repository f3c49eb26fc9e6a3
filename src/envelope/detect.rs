//! Finds an input's wrappers and takes them off.
//!
//! A bare message is never misread: a wrapper comes off only if it fits and its contents read
//! better than the input does. Between equals the bare reading stands, and the other is named.

use super::compression::Compression;
use super::framing::Framing;
use super::grade::{self, Grade, Survey};
use super::notation::{self, Notation};
use super::{Error, Named, Unpacked};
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
    // A long string field looks like text, and no long text is a tidy message by accident.
    let is_long_message = || bytes.len() > LONG_INPUT && grade::of_message(bytes) == Grade::Tidy;
    let may_be_spelt = is_certain || notation::may_be_text(bytes) && !is_long_message();
    if settings.notation == Choice::None || layers_left == 0 || !may_be_spelt {
        return peel_binary(bytes, settings, layers_left);
    }
    let text = charset::to_utf8(bytes)?;
    let spelt = best_spelling(&text, Settings { is_text: is_certain, ..settings }, layers_left);
    if is_certain {
        return match (spelt?, settings.notation) {
            (Some(spelt), _) => Ok(spelt),
            (None, _) if text.trim_ascii().is_empty() => {
                Ok(Unwrapped { data: Some(Bytes::Heap(Vec::new())), ..Unwrapped::bare(&[]) })
            }
            (None, Choice::Given(notation)) => {
                Err(Error::NotThat(notation.description().to_owned()))
            }
            (None, _) => Err(Error::NotThat(notation::what_it_could_be(&text).to_owned())),
        };
    }
    match (peel_binary(bytes, settings, layers_left), spelt) {
        (Ok(binary), Ok(Some(spelt))) if binary.grade.is_well_formed() => {
            Ok(binary.or_better(spelt))
        }
        (Ok(binary), _) if binary.grade.is_well_formed() => Ok(binary),
        // Text that only happens to start like a message is still text.
        (binary, spelt) => spelt?.map_or(binary, Ok),
    }
}

/// The best reading of `text` as any notation.
fn best_spelling(
    text: &[u8],
    settings: Settings,
    layers_left: usize,
) -> Result<Option<Unwrapped>, Error> {
    let is_open = settings.notation == Choice::Auto;
    // A quoted literal may hold base64, but that is as far as it goes.
    let notation = if is_open && layers_left == MAX_WRAPPERS { Choice::Auto } else { Choice::None };
    let mut best: Option<Unwrapped> = None;
    for spelling in notation::spellings(text, settings.notation.or(None)) {
        let Some(Unpacked { bytes, trouble }) = spelling.decode(settings.max_size)? else {
            continue;
        };
        let mut reading = match peel(
            &bytes,
            Settings { notation, is_text: false, ..settings },
            layers_left - 1,
        ) {
            Err(Error::NotThat(_) | Error::SkipsAll { .. }) if is_open => continue,
            reading => reading?,
        };
        let is_vouched_for =
            spelling.is_unmistakable() || settings.is_text && spelling.is_whole_text();
        let is_plain = is_vouched_for && !(is_open && spelling.is_broken_hex());
        let reads_well =
            reading.grade.is_well_formed() || reading.framing.is_some() && spelling.is_whole_text();
        if is_plain || reads_well && !bytes.is_empty() {
            reading.is_convincing |= text.len() >= 8;
            reading.trouble = trouble.or(reading.trouble);
            reading.grade =
                if is_plain { reading.grade.max(spelling.least_grade()) } else { reading.grade };
            let reading = reading.within(Layer::Notation(spelling.notation), Some(bytes));
            best = [best, Some(reading)].into_iter().flatten().reduce(Unwrapped::or_better);
        }
    }
    Ok(best)
}

fn peel_binary(bytes: &[u8], settings: Settings, layers_left: usize) -> Result<Unwrapped, Error> {
    let announced = Compression::by_magic(bytes);
    // The bytes to skip are inside the compression if it shows from the start, and outside if not.
    if settings.skip > 0 && (announced.is_none() || settings.compression == Choice::None) {
        return skip(bytes, settings, layers_left);
    }
    let plain = if settings.skip > 0 {
        skip(bytes, settings, layers_left)
    } else {
        Ok(unframe(bytes, settings.framing))
    };
    let is_grpc = plain
        .as_ref()
        .is_ok_and(|plain| plain.framing == Some(Framing::Grpc) && plain.grade > Grade::Noise);
    let is_well_formed = plain.as_ref().is_ok_and(|plain| plain.grade.is_well_formed());
    let unpacked = |compression: Compression| unpack(bytes, compression, settings, layers_left);
    match settings.compression {
        // gRPC compresses each frame, and says so in its header.
        Choice::Given(_) if is_grpc => return plain,
        Choice::Given(compression) => return unpacked(compression),
        Choice::Auto if layers_left > 0 => {}
        _ => return plain,
    }
    match announced.map(unpacked) {
        // Two bytes of magic are easily an accident, and an intact checksum never is.
        Some(Ok(reading))
            if reading.trouble.is_none()
                || !is_well_formed && is_damaged_stream(bytes, &reading) =>
        {
            return Ok(reading);
        }
        Some(Err(error @ (Error::TooLarge(_) | Error::Io(_)))) => return Err(error),
        _ => {}
    }
    match Compression::may_be_snappy(bytes).then(|| unpacked(Compression::Snappy)) {
        // That a block of some size unpacks exactly is no accident either.
        Some(Ok(reading)) if !is_well_formed && bytes.len() >= 32 => Ok(reading),
        Some(Ok(reading)) => plain.map(|plain| plain.or_better(reading)),
        Some(Err(error @ (Error::TooLarge(_) | Error::Io(_)))) if !is_well_formed => Err(error),
        _ => plain,
    }
}

/// Whether bytes that start like a compressed stream, and then fail, really are one.
fn is_damaged_stream(bytes: &[u8], reading: &Unwrapped) -> bool {
    const USUAL_ZLIB_START: u8 = 0x78;
    let has_gone_well = reading.grade > Grade::Noise && reading.data.as_deref() != Some(&[]);
    Compression::by_magic(bytes) != Some(Compression::Zlib)
        || bytes[0] == USUAL_ZLIB_START && has_gone_well
}

fn unpack(
    bytes: &[u8],
    compression: Compression,
    settings: Settings,
    layers_left: usize,
) -> Result<Unwrapped, Error> {
    let Unpacked { bytes, trouble } = compression.decompress(bytes, settings.max_size)?;
    let inner = Settings { compression: Choice::Auto, is_text: false, ..settings };
    let reading = peel(&bytes, inner, layers_left.saturating_sub(1))?;
    let reading =
        Unwrapped { trouble: trouble.or(reading.trouble), is_convincing: true, ..reading };
    Ok(reading.within(Layer::Compression(compression), Some(bytes)))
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

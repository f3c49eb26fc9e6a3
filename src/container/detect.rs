//! Finds an input's wrappers and takes them off.
//!
//! A bare message is never misread: a wrapper comes off only if it fits and its contents read
//! better than the input does. Between equals the bare reading stands, and the other is named.

use std::io;

use super::contract::SharedContainer;
use super::evidence;
use super::grade::{self, Grade};
use super::kinds::CONTAINERS;
use super::layer::{Layer, Wrapper};
use super::region::Region;
use super::survey::Proof;
use crate::base::charset;
use crate::base::limits::{DEFAULT_MAX_SIZE, MAX_WRAPPERS};
use crate::base::spool::Held;
use crate::codec::{Choice, CodecDamage, Compression, Doubt, Error, Notation, Refusal, notation};

const LONG_INPUT: usize = 64 << 10;

#[derive(Clone)]
pub struct Settings {
    pub notation: Choice<Notation>,
    pub compression: Choice<Compression>,
    pub container: Choice<SharedContainer>,
    pub skip: usize,
    pub max_size: u64,
    /// Whether the input is known to be text, as an argument or a line is.
    pub is_text: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            notation: Choice::Auto,
            compression: Choice::Auto,
            container: Choice::Auto,
            skip: 0,
            max_size: DEFAULT_MAX_SIZE,
            is_text: false,
        }
    }
}

impl Settings {
    /// Whether messages are to be looked for anywhere.
    pub fn is_search(&self) -> bool {
        self.container.given().is_some_and(|container| container.about().proof == Proof::None)
    }
}

/// One reading of an input.
pub struct Unwrapped {
    /// What is inside the layers: the container's bytes, or a bare message.
    pub data: Region,
    /// The outermost first.
    pub layers: Vec<Layer>,
    pub container: Option<SharedContainer>,
    /// The outermost wrapper of another reading that is just as good.
    pub rival: Option<Wrapper>,
    /// What is wrong with a layer whose start could still be read.
    pub damage: Option<CodecDamage>,
    pub doubt: Option<Doubt>,
    /// The text that the outermost notation was read from.
    pub(super) text: Option<Region>,
    pub(super) grade: Grade,
    /// Whether the wrappers are too much of a coincidence for an untidy bare message.
    is_convincing: bool,
}

impl Unwrapped {
    fn new(data: &Region, grade: Grade) -> Self {
        Self {
            data: data.clone(),
            layers: Vec::new(),
            container: None,
            rival: None,
            damage: None,
            doubt: None,
            text: None,
            grade,
            is_convincing: false,
        }
    }

    fn bare(data: &Region) -> Self {
        Self::new(data, grade::of_message(data))
    }

    fn framed(data: &Region, container: &SharedContainer) -> Self {
        let proof = container.about().proof;
        let survey = container.survey(data);
        Self {
            container: Some(container.clone()),
            is_convincing: survey.good > 1 || proof == Proof::Signature,
            ..Self::new(data, survey.grade(proof, data.len()))
        }
    }

    /// This reading of some contents, as a reading of what they were taken out of.
    fn within(mut self, layer: Layer) -> Self {
        self.layers.insert(0, layer);
        self
    }

    pub fn outermost(&self) -> Wrapper {
        match (self.layers.first(), &self.container) {
            (Some(Layer::Notation(notation)), _) => Wrapper::Notation(*notation),
            (Some(Layer::Compression(compression)), _) => Wrapper::Compression(*compression),
            (_, Some(container)) => Wrapper::of(container),
            _ => Wrapper::Bare,
        }
    }

    /// In bits, how unlikely it is that bytes would read so well by chance.
    pub(super) fn evidence(&self) -> f32 {
        let of_layer = |layer: &Layer| match layer {
            Layer::Compression(Compression::Snappy | Compression::RawDeflate) => 6.0,
            Layer::Compression(_) => 20.0,
            Layer::Notation(_) | Layer::Skipped(_) => 0.0,
        };
        let of_contents = match &self.container {
            Some(container) if !self.data.is_empty() => {
                let first = container.next_frame(&self.data);
                let of_header = 5.0 * first.header.min(5) as f32;
                of_header + evidence::of_message(first.payload_in(&self.data)).max(0.0)
            }
            _ => evidence::of_message(&self.data),
        };
        self.layers.iter().map(of_layer).sum::<f32>() + of_contents
    }

    /// Whether it is far too good to be an accident of a message that is all printable.
    fn outweighs_binary(&self, text: &[u8]) -> bool {
        const NEEDED_BITS: f32 = 16.0;
        let is_literal = self.layers.first() == Some(&Layer::Notation(Notation::Escaped));
        let is_listing = matches!(
            self.layers.first(),
            Some(Layer::Notation(Notation::Hexdump | Notation::Dump))
        );
        // A first byte that the notation takes for a blank line is a tag.
        let spells_all = text.first().is_some_and(|byte| !byte.is_ascii_whitespace());
        let is_evident = is_literal && text.contains(&b'\\') || self.evidence() >= NEEDED_BITS;
        is_listing && starts_like_offset(text)
            || spells_all && self.grade.is_well_formed() && is_evident
    }

    fn container_name(&self) -> Option<&'static str> {
        self.container.as_ref().map(|container| container.about().name)
    }

    /// Keeps the better of two readings of the same bytes, and this one if neither is.
    fn or_better(mut self, mut other: Self) -> Self {
        let is_bare = self.layers.is_empty() && self.container.is_none();
        let is_beaten = match self.grade {
            Grade::Odd if is_bare => other.is_convincing && other.grade.is_well_formed(),
            _ => other.grade > self.grade,
        };
        if is_beaten {
            std::mem::swap(&mut self, &mut other);
        }
        self.beside(&other)
    }

    /// Names `other` as its rival, if that reads as well and gives something else.
    pub(super) fn beside(mut self, other: &Self) -> Self {
        let is_close = other.grade.is_well_formed() && other.grade >= self.grade;
        let differs =
            || self.container_name() != other.container_name() || *self.data != *other.data;
        if is_close && self.rival.is_none() && differs() {
            self.rival = Some(other.outermost());
        }
        self
    }
}

pub fn unwrap(input: Region, settings: &Settings) -> Result<Unwrapped, Error> {
    peel(&input, settings, MAX_WRAPPERS)
}

fn peel(bytes: &Region, settings: &Settings, layers_left: usize) -> Result<Unwrapped, Error> {
    let is_certain = settings.is_text || settings.notation.given().is_some();
    // A long string field looks like text, and no long text is a tidy message by accident.
    let is_long_message = || bytes.len() > LONG_INPUT && grade::of_message(bytes) == Grade::Tidy;
    let may_be_spelt = is_certain || notation::may_be_text(bytes) && !is_long_message();
    if settings.notation.is_none() || layers_left == 0 || !may_be_spelt {
        return peel_binary(bytes, settings, layers_left);
    }
    let text = as_text(bytes)?;
    let spelt =
        best_spelling(&text, &Settings { is_text: is_certain, ..settings.clone() }, layers_left);
    if is_certain {
        return match (spelt?, settings.notation.given()) {
            (Some(spelt), _) => Ok(spelt),
            (None, _) if text.trim_ascii().is_empty() => Ok(Unwrapped::bare(&Vec::new().into())),
            (None, Some(notation)) => Err(Refusal::NotThat(notation.description()).into()),
            (None, None) => Err(Refusal::NotThat(notation::what_it_could_be(&text)).into()),
        };
    }
    match (peel_binary(bytes, settings, layers_left), spelt) {
        (Ok(binary), Ok(Some(spelt)))
            if binary.grade.is_well_formed() && spelt.outweighs_binary(&text) =>
        {
            Ok(Unwrapped { rival: spelt.rival.or(Some(binary.outermost())), ..spelt })
        }
        (Ok(binary), Ok(Some(spelt))) if binary.grade.is_well_formed() => {
            Ok(binary.or_better(spelt))
        }
        (_, Err(error @ Error::Refused(Refusal::BrokenListing(_))))
            if starts_like_offset(&text) =>
        {
            Err(error)
        }
        (Ok(binary), _) if binary.grade.is_well_formed() => Ok(binary),
        // Text that only happens to start like a message is still text.
        (binary, spelt) => match spelt? {
            Some(spelt) => Ok(spelt),
            None => binary,
        },
    }
}

/// Digits read as fields, so a listing may parse. A listing inside a string has a tag before it.
fn starts_like_offset(text: &[u8]) -> bool {
    text.starts_with(b"0000")
}

/// `bytes` as UTF-8 with ordinary line ends.
pub fn as_text(bytes: &Region) -> io::Result<Region> {
    Ok(match charset::to_utf8(bytes)? {
        Held::Owned(converted) => Region::of_input(converted, 0),
        Held::Borrowed(unmarked) => bytes.slice(bytes.len() - unmarked.len()..bytes.len()),
    })
}

/// The best reading of `text` as any notation.
fn best_spelling(
    text: &Region,
    settings: &Settings,
    layers_left: usize,
) -> Result<Option<Unwrapped>, Error> {
    let is_open = settings.notation.is_auto();
    // A quoted literal may hold base64, but that is as far as it goes.
    let notation = if is_open && layers_left == MAX_WRAPPERS { Choice::Auto } else { Choice::None };
    let inner = Settings { notation, is_text: false, ..settings.clone() };
    let mut best: Option<Unwrapped> = None;
    let mut is_settled = false;
    for spelling in notation::spellings(text, settings.notation.given().copied()) {
        let Some(unpacked) = spelling.decode(settings.max_size)? else { continue };
        let bytes = Region::of_input(unpacked.bytes, 0);
        let mut reading = match peel(&bytes, &inner, layers_left - 1) {
            Err(error) if is_open && error.is_mismatch() => continue,
            reading => reading?,
        };
        let is_vouched_for = spelling.is_unmistakable() || settings.is_text;
        let is_plain = is_vouched_for && !(is_open && spelling.is_broken_hex());
        let reads_well =
            !bytes.is_empty() && (reading.grade.is_well_formed() || reading.container.is_some());
        if !is_plain && !reads_well {
            continue;
        }
        let is_listing = matches!(spelling.notation, Notation::Hexdump | Notation::Dump);
        let settles = spelling.is_presumed() && reading.grade > Grade::Noise;
        reading.is_convincing |= text.len() >= 8;
        reading.damage = unpacked.damage.or(reading.damage);
        reading.doubt = unpacked.doubt.or(reading.doubt);
        reading.text = Some(text.clone());
        if is_plain && let Some(rank) = spelling.rank() {
            reading.grade = reading.grade.max(Grade::Spelt(rank));
        }
        let reading = reading.within(Layer::Notation(spelling.notation));
        if is_listing {
            return Ok(Some(reading));
        }
        best = Some(match best {
            Some(earlier) if is_settled => earlier.beside(&reading),
            Some(earlier) => earlier.or_better(reading),
            None => reading,
        });
        is_settled |= settles;
    }
    Ok(best)
}

fn peel_binary(
    bytes: &Region,
    settings: &Settings,
    layers_left: usize,
) -> Result<Unwrapped, Error> {
    let announced = Compression::by_magic(bytes);
    // The bytes to skip are inside the compression if it shows from the start, and outside if not.
    if settings.skip > 0 && (announced.is_none() || settings.compression.is_none()) {
        return skip(bytes, settings, layers_left);
    }
    let plain = match settings.skip {
        0 => Ok(unframe(bytes, &settings.container)),
        _ => skip(bytes, settings, layers_left),
    };
    let compresses_frames = plain
        .as_ref()
        .is_ok_and(|plain| plain.container_name() == Some("grpc") && plain.grade > Grade::Noise);
    match settings.compression {
        Choice::Given(_) if compresses_frames => plain,
        Choice::Given(compression) => unpack(bytes, compression, settings, layers_left),
        Choice::Auto if layers_left > 0 => guess_compression(bytes, plain, settings, layers_left),
        _ => plain,
    }
}

/// Tries each compression that `bytes` may be in, against their `plain` reading.
fn guess_compression(
    bytes: &Region,
    plain: Result<Unwrapped, Error>,
    settings: &Settings,
    layers_left: usize,
) -> Result<Unwrapped, Error> {
    let announced = Compression::by_magic(bytes);
    let is_well_formed = plain.as_ref().is_ok_and(|plain| plain.grade.is_well_formed());
    let unpacked = |compression: Compression| unpack(bytes, compression, settings, layers_left);
    match announced.map(unpacked) {
        // A search finds each stream by itself, and what follows it too.
        Some(Ok(reading)) if reading.damage.is_some() && settings.is_search() => return plain,
        // Two bytes of magic are easily an accident, and an intact checksum never is.
        Some(Ok(reading)) if reading.damage.is_none() => return Ok(reading),
        Some(Ok(reading)) if !is_well_formed && is_damaged_stream(bytes, &reading) => {
            return Ok(reading);
        }
        // zstd's magic parses as two fields, but four bytes and a sound header are no accident.
        Some(Ok(mut reading)) if announced == Some(Compression::Zstd) && is_cut(&reading) => {
            reading.rival = Some(Wrapper::Bare);
            return Ok(reading);
        }
        Some(Err(error)) if !error.is_mismatch() => return Err(error),
        _ => {}
    }
    let is_tidy = plain.as_ref().is_ok_and(|plain| plain.grade == Grade::Tidy);
    if !is_tidy && let Some(reading) = inflated(bytes, settings, layers_left)? {
        return Ok(reading);
    }
    // Trying costs as much as the first bytes claim, and nothing could beat a long tidy reading.
    let is_settled = bytes.len() > LONG_INPUT && is_tidy;
    if is_settled || !Compression::may_be_snappy(bytes) {
        return plain;
    }
    match unpacked(Compression::Snappy) {
        // That a block of some size unpacks exactly is no accident either.
        Ok(reading) if !is_well_formed && bytes.len() >= 32 => Ok(reading),
        Ok(reading) => plain.map(|plain| plain.or_better(reading)),
        Err(error) if !error.is_mismatch() && !is_well_formed => Err(error),
        Err(_) => plain,
    }
}

/// Deflate without a header shows only by ending with the input, and by what it holds.
fn inflated(
    bytes: &Region,
    settings: &Settings,
    layers_left: usize,
) -> Result<Option<Unwrapped>, Error> {
    /// A few bytes end well by chance, and so does what they unpack to.
    const NEEDED_BITS: f32 = 10.0;
    match unpack(bytes, Compression::RawDeflate, settings, layers_left) {
        Ok(reading) => {
            let is_sure = reading.damage.is_none()
                && reading.grade.is_well_formed()
                && reading.evidence() >= NEEDED_BITS;
            Ok(is_sure.then_some(reading))
        }
        Err(Error::Refused(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

fn is_cut(reading: &Unwrapped) -> bool {
    matches!(reading.damage, Some(CodecDamage::Truncated(_)))
}

/// Whether bytes that start like a compressed stream, and then fail, really are one.
fn is_damaged_stream(bytes: &[u8], reading: &Unwrapped) -> bool {
    const USUAL_ZLIB_START: u8 = 0x78;
    let has_gone_well = reading.grade > Grade::Noise && !reading.data.is_empty();
    Compression::by_magic(bytes) != Some(Compression::Zlib)
        || bytes[0] == USUAL_ZLIB_START && has_gone_well
}

fn unpack(
    bytes: &[u8],
    compression: Compression,
    settings: &Settings,
    layers_left: usize,
) -> Result<Unwrapped, Error> {
    let unpacked = compression.decompress(bytes, settings.max_size)?;
    let inner = Settings { compression: Choice::Auto, is_text: false, ..settings.clone() };
    let contents = Region::of_input(unpacked.bytes, 0);
    let mut reading = peel(&contents, &inner, layers_left.saturating_sub(1))?;
    reading.damage = unpacked.damage.or(reading.damage);
    reading.is_convincing = true;
    Ok(reading.within(Layer::Compression(compression)))
}

fn skip(bytes: &Region, settings: &Settings, layers_left: usize) -> Result<Unwrapped, Error> {
    let skip = settings.skip;
    let skipped = bytes.get(..skip).ok_or(Refusal::SkipsAll { skip, length: bytes.len() })?;
    let rest = bytes.slice(skip..bytes.len());
    let reading = peel_binary(&rest, &Settings { skip: 0, ..settings.clone() }, layers_left)?;
    Ok(reading.within(Layer::Skipped(skipped.to_vec())))
}

fn unframe(bytes: &Region, wanted: &Choice<SharedContainer>) -> Unwrapped {
    match wanted {
        Choice::Given(container) => Unwrapped::framed(bytes, container),
        Choice::None => Unwrapped::bare(bytes),
        Choice::Auto => CONTAINERS
            .iter()
            .filter(|container| container.about().proof != Proof::None)
            .map(|container| Unwrapped::framed(bytes, container))
            .fold(Unwrapped::bare(bytes), Unwrapped::or_better),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::Named;

    /// The names of the wrappers that come off, outermost first.
    fn found(bytes: &[u8]) -> Vec<&'static str> {
        let reading = unwrap(bytes.to_vec().into(), &Settings::default()).unwrap();
        let name = |layer: &Layer| match layer {
            Layer::Notation(notation) => notation.name(),
            Layer::Compression(compression) => compression.name(),
            Layer::Skipped(_) => "skipped",
        };
        reading.layers.iter().map(name).chain(reading.container_name()).collect()
    }

    #[test]
    fn wrappers_come_off_in_order() {
        let packed = Compression::Gzip.compress(b"\0\0\0\0\x02\x08\x01").unwrap();
        let cases: [(&[u8], &[&str]); 6] = [
            (b"\x08\x96\x01", &[]),
            (b"08 96 01", &["hex"]),
            (b"\x02\x08\x01\x02\x08\x02", &["delimited"]),
            (b"\0\0\0\0\x07\0\x08\x01", &["confluent"]),
            (&packed, &["gzip", "grpc"]),
            (&hex::encode(&packed).into_bytes(), &["hex", "gzip", "grpc"]),
        ];
        for (bytes, wrappers) in cases {
            assert_eq!(found(bytes), wrappers);
        }
    }

    #[test]
    fn between_equals_the_bare_reading_stands_and_the_other_is_named() {
        // Field 6 twice; and as text, the hex of field 1.
        let reading = unwrap(b"0801".to_vec().into(), &Settings::default()).unwrap();
        assert_eq!(reading.outermost(), Wrapper::Bare);
        assert_eq!(reading.rival, Some(Wrapper::Notation(Notation::Hex)));
    }

    #[test]
    fn offsets_count_skipped_bytes() {
        let settings = Settings { skip: 2, ..Settings::default() };
        let reading = unwrap(b"\xca\xfe\x08\x01".to_vec().into(), &settings).unwrap();
        assert_eq!(reading.layers, [Layer::Skipped(vec![0xca, 0xfe])]);
        assert_eq!((reading.data.offset, &*reading.data), (2, &[8, 1][..]));
    }
}

//! gzip, zlib, zstd and Snappy.

use std::io::{self, Read, Write};

use super::named::Named;
use super::outcome::{CodecDamage, Error, Refusal, Unpacked};
use super::zstd;
use crate::base::spool::{Bytes, Spool};
use crate::wire::varint;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zlib,
    Zstd,
    Snappy,
    SnappyFramed,
}

impl Named for Compression {
    const NAMES: &'static [(Self, &'static str)] = &[
        (Self::Gzip, "gzip"),
        (Self::Zlib, "zlib"),
        (Self::Zstd, "zstd"),
        (Self::Snappy, "snappy"),
        (Self::SnappyFramed, "snappy-framed"),
    ];
}

/// Takes all that a decoder gives.
type Drain<'d> = &'d mut dyn FnMut(&mut dyn Read) -> io::Result<()>;

/// A Snappy copy of three bytes stands for at most 64.
const SNAPPY_MAX_RATIO: u64 = 22;

impl Compression {
    /// The kind that `bytes` announce. A Snappy block announces nothing.
    pub fn by_magic(bytes: &[u8]) -> Option<Self> {
        match *bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            _ if zstd::starts_frame(bytes) => Some(Self::Zstd),
            [0xff, 6, 0, 0, b's', b'N', b'a', b'P', b'p', b'Y', ..] => Some(Self::SnappyFramed),
            [method, flags, _, ..]
                if method & 0x8f == 8
                    && flags & 0x20 == 0
                    && u16::from_be_bytes([method, flags]).is_multiple_of(31) =>
            {
                Some(Self::Zlib)
            }
            _ => None,
        }
    }

    /// Whether `bytes` start as a Snappy block must: with a plausible size, then a literal.
    pub fn may_be_snappy(bytes: &[u8]) -> bool {
        varint::read(bytes, 0).is_some_and(|(size, end)| {
            let rest = (bytes.len() - end) as u64;
            size > 0
                && size <= rest * SNAPPY_MAX_RATIO
                && rest <= size + size / 6 + 32
                && bytes[end] & 3 == 0
        })
    }

    /// Gives what could be unpacked, even from a damaged stream.
    pub fn decompress(self, packed: &[u8], max_size: u64) -> Result<Unpacked, Error> {
        let (mut spool, mut rest, mut room) = (Spool::for_input(), packed, max_size);
        let mut drain = |reader: &mut dyn Read| {
            let mut block = [0; 1 << 14];
            loop {
                let count = reader.read(&mut block)?;
                room = room.checked_sub(count as u64).ok_or(io::ErrorKind::FileTooLarge)?;
                spool.put(&block[..count])?;
                if count == 0 {
                    return io::Result::Ok(());
                }
            }
        };
        let outcome = match self {
            Self::Gzip => gzip_members(&mut rest, &mut drain),
            Self::Zlib => drain(&mut flate2::bufread::ZlibDecoder::new(&mut rest)),
            Self::SnappyFramed => drain(&mut snap::read::FrameDecoder::new(&mut rest)),
            Self::Zstd => zstd::unpack(&mut rest, max_size, &mut drain),
            Self::Snappy if Self::by_magic(packed) == Some(Self::SnappyFramed) => {
                return Self::SnappyFramed.decompress(packed, max_size);
            }
            Self::Snappy => return snappy_block(packed, max_size),
        };
        let stream = self.name();
        let damage = match outcome {
            Ok(()) if rest.is_empty() => None,
            Ok(()) => Some(CodecDamage::Followed { stream, stray: rest.len() }),
            Err(error) => Some(match error.kind() {
                io::ErrorKind::FileTooLarge => return Err(Refusal::TooLarge(max_size).into()),
                io::ErrorKind::StorageFull => return Err(error.into()),
                _ if room == max_size && Self::by_magic(packed) != Some(self) => {
                    return Err(Refusal::NotThat(stream).into());
                }
                io::ErrorKind::UnexpectedEof => CodecDamage::Truncated(stream),
                _ => CodecDamage::Corrupt { stream, why: error.to_string() },
            }),
        };
        Ok(Unpacked::new(spool.finish()?, damage))
    }

    pub fn compress(self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        let (mut packed, level) = (Vec::new(), flate2::Compression::default());
        match self {
            Self::Gzip => {
                flate2::bufread::GzEncoder::new(bytes, level).read_to_end(&mut packed)?;
            }
            Self::Zlib => {
                flate2::bufread::ZlibEncoder::new(bytes, level).read_to_end(&mut packed)?;
            }
            Self::Zstd => ruzstd::encoding::compress(
                bytes,
                &mut packed,
                ruzstd::encoding::CompressionLevel::Fastest,
            ),
            Self::Snappy => packed = snap::raw::Encoder::new().compress_vec(bytes)?,
            Self::SnappyFramed => {
                let mut encoder = snap::write::FrameEncoder::new(&mut packed);
                encoder.write_all(bytes)?;
                encoder.flush()?;
            }
        }
        Ok(packed)
    }
}

fn gzip_members(rest: &mut &[u8], drain: Drain<'_>) -> io::Result<()> {
    loop {
        drain(&mut flate2::bufread::GzDecoder::new(&mut *rest))?;
        if Compression::by_magic(rest) != Some(Compression::Gzip) {
            return Ok(());
        }
    }
}

fn snappy_block(packed: &[u8], max_size: u64) -> Result<Unpacked, Error> {
    let not_snappy = || Error::from(Refusal::NotThat("a Snappy block"));
    let size = snap::raw::decompress_len(packed)
        .ok()
        .filter(|_| packed == [0] || Compression::may_be_snappy(packed));
    let size = size.ok_or_else(not_snappy)?;
    if size as u64 > max_size {
        return Err(Refusal::TooLarge(max_size).into());
    }
    match Bytes::filled(size, |room| {
        Ok(snap::raw::Decoder::new().decompress(packed, room).map(drop)?)
    }) {
        Ok(bytes) => Ok(Unpacked::new(bytes, None)),
        Err(error) if error.kind() == io::ErrorKind::StorageFull => Err(error.into()),
        Err(_) => Err(not_snappy()),
    }
}

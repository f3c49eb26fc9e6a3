//! Headers around one message, or between many.

use std::fmt;
use std::ops::Range;

use super::Named;
use crate::base::words::count;
use crate::wire::{Writer, varint};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Kubernetes,
    TfRecord,
    Grpc,
    BigEndian32,
    LittleEndian32,
    Confluent,
    Delimited,
}

impl Named for Framing {
    /// Those whose headers say the most come first, and win a tie.
    const NAMES: &'static [(Self, &'static str)] = &[
        (Self::Kubernetes, "k8s"),
        (Self::TfRecord, "tfrecord"),
        (Self::Grpc, "grpc"),
        (Self::BigEndian32, "be32"),
        (Self::LittleEndian32, "le32"),
        (Self::Confluent, "confluent"),
        (Self::Delimited, "delimited"),
    ];
}

const KUBERNETES_MAGIC: &[u8] = b"k8s\0";
const GRPC_COMPRESSED: u8 = 1;
const GRPC_TRAILERS: u8 = 0x80;
/// The end-of-stream frame of Connect, which shares gRPC's framing.
const CONNECT_END: u8 = 2;
const TFRECORD_HEADER: usize = 12;
/// No schema nests its messages deeper than this in practice.
const MAX_CONFLUENT_INDEXES: i64 = 16;

#[derive(Clone, Debug)]
pub struct Frame {
    pub start: usize,
    pub payload: Range<usize>,
    pub end: usize,
    pub contents: Contents,
    pub damage: Option<Damage>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Message,
    Compressed,
    /// gRPC-Web's status and metadata, which are text.
    Trailers,
    /// Bytes where a header should have been.
    Junk,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    CutHeader,
    BadHeader,
    Truncated { missing: u64 },
    BadChecksum,
}

impl fmt::Display for Damage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CutHeader => {
                write!(formatter, "truncated: the input ends inside a frame's header")
            }
            Self::BadHeader => write!(formatter, "this is not a valid frame header"),
            Self::Truncated { missing } => {
                write!(formatter, "truncated: the frame is {} short", count(*missing, "byte"))
            }
            Self::BadChecksum => {
                write!(formatter, "the record's checksum does not match its bytes")
            }
        }
    }
}

impl Frame {
    /// The whole of an input that has no framing.
    pub fn bare(payload: Range<usize>) -> Self {
        Self {
            start: payload.start,
            end: payload.end,
            payload,
            contents: Contents::Message,
            damage: None,
        }
    }
}

/// TFRecord's CRC-32C, rotated and offset so that data holding checksums stays checkable.
fn masked_crc(bytes: &[u8]) -> [u8; 4] {
    crc32c::crc32c(bytes).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes()
}

fn is_tfrecord_header(header: &[u8]) -> bool {
    header[6..8] == [0, 0] && masked_crc(&header[..8]) == header[8..TFRECORD_HEADER]
}

impl Framing {
    pub fn description(self) -> &'static str {
        match self {
            Self::Kubernetes => "the Kubernetes prefix",
            Self::TfRecord => "TFRecord framing",
            Self::Grpc => "gRPC framing",
            Self::BigEndian32 => "32-bit big-endian lengths",
            Self::LittleEndian32 => "32-bit little-endian lengths",
            Self::Confluent => "a Confluent header",
            Self::Delimited => "varint-delimited framing",
        }
    }

    /// Whether frames have lengths, so that there can be several.
    pub fn is_stream(self) -> bool {
        !matches!(self, Self::Kubernetes | Self::Confluent)
    }

    /// Whether `data` starts with a whole header.
    pub fn can_start(self, data: &[u8]) -> bool {
        !data.is_empty() && self.header(data).is_ok()
    }

    /// The frames of `data` from `start` on, which between them cover it.
    pub fn frames(self, data: &[u8], mut start: usize) -> impl Iterator<Item = Frame> {
        std::iter::from_fn(move || {
            let frame = (start < data.len()).then(|| self.frame(data, start))?;
            start = frame.end;
            Some(frame)
        })
    }

    fn frame(self, data: &[u8], start: usize) -> Frame {
        let rest = &data[start..];
        let (header, length, contents) = match self.header(rest) {
            Ok(header) => header,
            Err(damage) => {
                // Only a header with a checksum can be found again with any certainty.
                let next = (self == Self::TfRecord)
                    .then(|| rest.windows(TFRECORD_HEADER).position(is_tfrecord_header));
                let end = next.flatten().map_or(data.len(), |skipped| start + skipped);
                return Frame {
                    contents: Contents::Junk,
                    damage: Some(damage),
                    ..Frame::bare(start..end)
                };
            }
        };
        let (from, trailer) = (start + header, if self == Self::TfRecord { 4 } else { 0 });
        let present = (data.len() - from) as u64;
        let payload = from..from + length.min(present) as usize;
        let end = (payload.end + trailer).min(data.len());
        let damage = match length.saturating_add(trailer as u64).saturating_sub(present) {
            0 if trailer > 0 && masked_crc(&data[payload.clone()]) != data[payload.end..end] => {
                Some(Damage::BadChecksum)
            }
            0 => None,
            missing => Some(Damage::Truncated { missing }),
        };
        Frame { start, payload, end, contents, damage }
    }

    /// The size of the header that `rest` starts with, and the length and kind of what follows.
    fn header(self, rest: &[u8]) -> Result<(usize, u64, Contents), Damage> {
        let word = |at: usize| {
            rest.get(at..).and_then(<[u8]>::first_chunk::<4>).copied().ok_or(Damage::CutHeader)
        };
        let to_the_end = |header: usize| (header, (rest.len() - header) as u64);
        let (header, length) = match self {
            Self::Grpc => {
                let contents = match rest[0] {
                    0 => Contents::Message,
                    GRPC_COMPRESSED => Contents::Compressed,
                    flags if matches!(flags & !GRPC_COMPRESSED, GRPC_TRAILERS | CONNECT_END) => {
                        Contents::Trailers
                    }
                    _ => return Err(Damage::BadHeader),
                };
                return Ok((5, u32::from_be_bytes(word(1)?).into(), contents));
            }
            Self::BigEndian32 => (4, u32::from_be_bytes(word(0)?).into()),
            Self::LittleEndian32 => (4, u32::from_le_bytes(word(0)?).into()),
            Self::Delimited => match varint::read(rest, 0) {
                Some((length, header)) if !varint::overflows(&rest[..header]) => (header, length),
                _ if rest.len() < varint::MAX_LEN => return Err(Damage::CutHeader),
                _ => return Err(Damage::BadHeader),
            },
            Self::TfRecord => match rest.first_chunk::<TFRECORD_HEADER>() {
                Some(header @ [length @ .., _, _, _, _]) if is_tfrecord_header(header) => {
                    (TFRECORD_HEADER, u64::from_le_bytes(*length))
                }
                Some(_) => return Err(Damage::BadHeader),
                None => return Err(Damage::CutHeader),
            },
            Self::Kubernetes if rest.starts_with(KUBERNETES_MAGIC) => {
                to_the_end(KUBERNETES_MAGIC.len())
            }
            Self::Kubernetes => return Err(Damage::BadHeader),
            Self::Confluent => {
                to_the_end(Self::confluent_indexes(rest).ok_or(Damage::BadHeader)?.1)
            }
        };
        Ok((header, length, Contents::Message))
    }

    /// The place of the message's type in its schema, from a Confluent header; and the header's size.
    pub fn confluent_indexes(header: &[u8]) -> Option<(Vec<usize>, usize)> {
        let mut at = 5;
        let mut next = |largest: i64| {
            let (bits, end) = varint::read(header, at)?;
            at = end;
            usize::try_from(varint::unzigzag(bits)).ok().filter(|&value| value as i64 <= largest)
        };
        let listed = next(MAX_CONFLUENT_INDEXES).filter(|_| header[0] == 0)?;
        let indexes = if listed == 0 {
            vec![0]
        } else {
            (0..listed).map(|_| next(u16::MAX.into())).collect::<Option<_>>()?
        };
        Some((indexes, at))
    }

    pub fn confluent_header(schema_id: u32, indexes: &[usize]) -> Vec<u8> {
        let mut header = Writer { bytes: [&[0][..], &schema_id.to_be_bytes()].concat() };
        // The commonest list, of the first message alone, is written as an empty one.
        let indexes = if indexes == [0] { &[] } else { indexes };
        [indexes.len()]
            .iter()
            .chain(indexes)
            .for_each(|&value| header.varint(varint::zigzag(value as i64)));
        header.bytes
    }

    /// The parts of a frame's header, each with its size and its meaning.
    pub fn explain_header(self, data: &[u8], frame: &Frame) -> Vec<(usize, String)> {
        let header = &data[frame.start..frame.payload.start];
        let length = format!(
            "length {}",
            self.header(&data[frame.start..]).map_or(0, |(_, length, _)| length)
        );
        match self {
            _ if header.is_empty() => Vec::new(),
            Self::Kubernetes => vec![(4, "Kubernetes prefix, \"k8s\\0\"".to_owned())],
            Self::TfRecord => vec![
                (8, format!("TFRecord {length}")),
                (4, "checksum of the length, ok".to_owned()),
            ],
            Self::Grpc => {
                let flag = match frame.contents {
                    Contents::Compressed => "compressed",
                    Contents::Trailers => "trailers",
                    _ => "not compressed",
                };
                vec![(1, format!("gRPC frame, {flag}")), (4, format!("frame {length}"))]
            }
            Self::BigEndian32 => vec![(4, format!("frame {length}, big-endian"))],
            Self::LittleEndian32 => vec![(4, format!("frame {length}, little-endian"))],
            Self::Delimited => vec![(header.len(), format!("frame {length}"))],
            Self::Confluent => vec![
                (1, "Confluent magic byte".to_owned()),
                (
                    4,
                    format!(
                        "schema id {}",
                        header[1..5].iter().fold(0u32, |id, &byte| id << 8 | u32::from(byte))
                    ),
                ),
                (
                    header.len() - 5,
                    format!(
                        "message indexes {:?}",
                        Self::confluent_indexes(header).unwrap_or_default().0
                    ),
                ),
            ],
        }
    }

    /// Whether [`Self::write`] needs a frame's header to write the same one again.
    pub fn needs_template(self, header: &[u8]) -> bool {
        self == Self::Confluent
            || self == Self::Delimited && header.len() > 1 && header.ends_with(&[0])
    }

    /// Appends a frame. `template` is an earlier header, or nothing: all that it says but the
    /// length is kept. Fails if the payload is too long for this framing.
    pub fn write(self, out: &mut Writer, template: &[u8], payload: &[u8]) -> Result<(), String> {
        let length = payload.len() as u64;
        let short_length = || {
            u32::try_from(length)
                .map_err(|_| format!("{} cannot hold {length} bytes", self.description()))
        };
        match self {
            Self::Kubernetes => out.raw(KUBERNETES_MAGIC),
            Self::Confluent if template.is_empty() => {
                return Err("a Confluent header needs --schema-id".to_owned());
            }
            Self::Confluent => out.raw(template),
            Self::Grpc => {
                out.raw(template.get(..1).unwrap_or(&[0]));
                out.raw(&short_length()?.to_be_bytes());
            }
            Self::BigEndian32 => out.raw(&short_length()?.to_be_bytes()),
            Self::LittleEndian32 => out.raw(&short_length()?.to_le_bytes()),
            Self::Delimited => {
                out.padded_varint(length, template.len().saturating_sub(varint::len(length)))
            }
            Self::TfRecord => {
                out.raw(&length.to_le_bytes());
                out.raw(&masked_crc(&length.to_le_bytes()));
            }
        }
        out.raw(payload);
        if self == Self::TfRecord {
            out.raw(&masked_crc(payload));
        }
        Ok(())
    }

    /// The template for a gRPC frame whose payload is compressed.
    pub const COMPRESSED_TEMPLATE: &'static [u8] = &[GRPC_COMPRESSED];
}

//! The `# pbtool:` comments by which Protoscope text remembers its wrappers. Other tools read past
//! them, and `docs/formats.md` lists them.

use std::ops::Range;

use memchr::memmem;

use crate::base::diagnostic::TextError;
use crate::base::out::Out;
use crate::envelope::{Choice, Compression, Framing, Layer, Named, Notation};
use crate::wire::Writer;

const PREFIX: &str = "# pbtool: ";

type Result<T> = std::result::Result<T, TextError>;

/// Starts another message, which came from `source`: a file or a line.
pub fn put_message(out: &mut Out<'_>, source: &str) {
    writeln!(out, "{PREFIX}message {}", crate::base::escape::printable(source));
}

/// Names the wrappers. A notation is put back only for a line, which cannot do without one.
pub fn put_wrappers(out: &mut Out<'_>, layers: &[Layer], framing: Option<Framing>, is_line: bool) {
    for layer in layers {
        match layer {
            Layer::Notation(notation) if is_line => {
                writeln!(out, "{PREFIX}notation {}", notation.name())
            }
            Layer::Notation(_) => {}
            Layer::Compression(compression) => {
                writeln!(out, "{PREFIX}compression {}", compression.name())
            }
            Layer::Skipped(bytes) => writeln!(out, "{PREFIX}skipped {}", hex::encode(bytes)),
        }
    }
    if let Some(framing) = framing {
        writeln!(out, "{PREFIX}framing {}", framing.name());
    }
}

/// Starts the record `number`, whose frame had `header`.
pub fn put_record(out: &mut Out<'_>, number: usize, framing: Framing, header: &[u8]) {
    out.put(PREFIX);
    out.put("record ");
    out.unsigned(number as u64);
    if framing.needs_template(header) {
        out.put(" header=");
        out.hex(header);
    }
    out.byte(b'\n');
}

/// Says that the record was compressed. No two compressors agree, so its original bytes are kept
/// for as long as its contents stay the same.
pub fn put_compressed(out: &mut Out<'_>, compression: Compression, original: &[u8]) {
    writeln!(out, "{PREFIX}compressed {}", compression.name());
    for line in original.chunks(40) {
        writeln!(out, "{PREFIX}original {}", hex::encode(line));
    }
}

/// Starts bytes that go into the stream as they are, such as a damaged frame.
pub fn put_unframed(out: &mut Out<'_>) {
    writeln!(out, "{PREFIX}unframed");
}

/// Whether the comments at the top of `text` include one of these.
pub fn has_wrappers(text: &[u8]) -> bool {
    let lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    lines
        .take_while(|line| line.is_empty() || line.starts_with(b"#"))
        .any(|line| line.starts_with(PREFIX.as_bytes()))
}

/// Appends a message, framed as the command line asks.
type Framer<'f> = &'f dyn Fn(&mut Writer, Framing, &[u8]) -> std::result::Result<(), String>;

/// What the command line asks for in place of what the comments say.
#[derive(Clone, Copy)]
pub struct Overrides<'o> {
    pub keeps_notation: bool,
    pub keeps_compression: bool,
    pub framing: Choice<Framing>,
    pub frame: Framer<'o>,
}

#[derive(Default)]
struct Record {
    header: Vec<u8>,
    compression: Option<Compression>,
    original: Vec<u8>,
}

/// One file's or line's worth of text.
#[derive(Default)]
struct Part {
    layers: Vec<Layer>,
    framing: Option<Framing>,
    stream: Writer,
    /// The record that the next text belongs to.
    record: Option<Record>,
    is_unframed: bool,
    messages: usize,
}

struct Assembler<'t> {
    text: &'t [u8],
    overrides: Overrides<'t>,
    max_depth: usize,
    output: Vec<u8>,
    part: Part,
    has_bare_part: bool,
}

/// Encodes text that has these comments, putting its wrappers back.
pub fn assemble(text: &[u8], overrides: Overrides<'_>, max_depth: usize) -> Result<Vec<u8>> {
    let mut assembler = Assembler {
        text,
        overrides,
        max_depth,
        output: Vec::new(),
        part: Part::default(),
        has_bare_part: false,
    };
    let (mut body_start, mut is_first) = (0, true);
    for start in memmem::find_iter(text, PREFIX).filter(|&at| at == 0 || text[at - 1] == b'\n') {
        let line = start
            ..memchr::memchr(b'\n', &text[start..]).map_or(text.len(), |length| start + length);
        let words = String::from_utf8_lossy(&text[start + PREFIX.len()..line.end]);
        let (verb, argument) = words.trim().split_once(' ').unwrap_or((words.trim(), ""));
        if matches!(verb, "message" | "record" | "unframed") {
            assembler.end_text(body_start..start, verb == "message" && !is_first)?;
            body_start = start;
        }
        if verb == "message" && !is_first {
            assembler.end_part(line.clone())?;
        }
        is_first = false;
        assembler.part.apply(verb, argument).ok_or_else(|| {
            TextError::new(line, "pbtool does not know this `# pbtool:` comment")
                .help("correct it, or delete it to leave that wrapper off")
        })?;
    }
    assembler.end_text(body_start..text.len(), true)?;
    assembler.end_part(body_start..body_start + 1)?;
    Ok(assembler.output)
}

impl Part {
    fn apply(&mut self, verb: &str, argument: &str) -> Option<()> {
        match verb {
            "message" => {}
            "notation" => self.layers.push(Layer::Notation(Notation::from_name(argument)?)),
            "compression" => {
                self.layers.push(Layer::Compression(Compression::from_name(argument)?))
            }
            "skipped" => self.layers.push(Layer::Skipped(hex::decode(argument).ok()?)),
            "framing" => self.framing = Some(Framing::from_name(argument)?),
            "unframed" => self.is_unframed = true,
            "record" => {
                let header = argument.split_once("header=").map_or("", |(_, header)| header);
                self.record =
                    Some(Record { header: hex::decode(header).ok()?, ..Record::default() });
            }
            "compressed" => {
                self.record.as_mut()?.compression = Some(Compression::from_name(argument)?)
            }
            "original" => self.record.as_mut()?.original.extend(hex::decode(argument).ok()?),
            _ => return None,
        }
        Some(())
    }
}

impl Record {
    fn write(
        &self,
        stream: &mut Writer,
        framing: Framing,
        message: &[u8],
    ) -> std::result::Result<(), String> {
        let Some(compression) = self.compression else {
            return framing.write(stream, &self.header, message);
        };
        let original = compression.decompress(&self.original, message.len() as u64);
        if original.is_ok_and(|original| *original.bytes == *message && original.trouble.is_none())
        {
            return framing.write(stream, Framing::COMPRESSED_TEMPLATE, &self.original);
        }
        framing.write(
            stream,
            Framing::COMPRESSED_TEMPLATE,
            &compression.compress(message).map_err(|error| error.to_string())?,
        )
    }
}

impl Assembler<'_> {
    /// Encodes the text of one record, of some unframed bytes, or of a message that has no records.
    fn end_text(&mut self, range: Range<usize>, ends_part: bool) -> Result<()> {
        let bytes = super::parse(&self.text[range.clone()], self.max_depth)
            .map_err(|error| error.shifted(range.start))?;
        let part = &mut self.part;
        let (record, is_unframed) = (part.record.take(), std::mem::take(&mut part.is_unframed));
        if bytes.is_empty() && record.is_none() && (!ends_part || part.framing.is_some()) {
            return Ok(());
        }
        let framing = self.overrides.framing.or(part.framing);
        part.messages += usize::from(!is_unframed);
        let written = match (framing, record) {
            _ if is_unframed && framing != part.framing => Ok(()),
            (Some(framing), Some(record)) if self.overrides.framing == Choice::Auto => {
                record.write(&mut part.stream, framing, &bytes)
            }
            (Some(framing), _) if !is_unframed => {
                (self.overrides.frame)(&mut part.stream, framing, &bytes)
            }
            _ => {
                if part.stream.bytes.is_empty() {
                    part.stream.bytes = bytes
                } else {
                    part.stream.raw(&bytes)
                }
                Ok(())
            }
        };
        written.map_err(|why| TextError::new(range.start..range.start + 1, why))
    }

    fn end_part(&mut self, place: Range<usize>) -> Result<()> {
        let part = std::mem::take(&mut self.part);
        let is_line = matches!(part.layers.first(), Some(Layer::Notation(_)))
            && self.overrides.keeps_notation
            && self.overrides.framing == Choice::Auto;
        let is_bare = !is_line
            && self.overrides.framing.or(part.framing).is_none_or(|framing| !framing.is_stream());
        let is_asked_for = self.overrides.framing == Choice::None;
        if is_bare
            && !is_asked_for
            && (std::mem::replace(&mut self.has_bare_part, true) || part.messages > 1)
        {
            return Err(TextError::new(
                place,
                "the text has several messages, and nothing to keep them apart",
            )
            .help("add --framing delimited or --framing grpc; --framing none merges them"));
        }
        let mut bytes = part.stream.bytes;
        for layer in part.layers.iter().rev() {
            match layer {
                Layer::Compression(compression) if self.overrides.keeps_compression => {
                    bytes = compression
                        .compress(&bytes)
                        .map_err(|error| TextError::new(place.clone(), error.to_string()))?;
                }
                Layer::Skipped(skipped) if self.overrides.framing == Choice::Auto => {
                    drop(bytes.splice(0..0, skipped.iter().copied()))
                }
                Layer::Notation(notation) if is_line => {
                    bytes = Out::render(|out| notation.write(out, &bytes)).into_bytes()
                }
                _ => {}
            }
        }
        if self.output.is_empty() {
            self.output = bytes
        } else {
            self.output.extend(bytes)
        }
        Ok(())
    }
}

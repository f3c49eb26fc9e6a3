//! Encodes Protoscope text that has `# pbtool:` comments, putting its wrappers back.

use std::ops::Range;

use super::framer::{Framer, Provenance};
use super::outcome::Error;
use crate::base::diagnostic::TextError;
use crate::base::out::Out;
use crate::codec::Compression;
use crate::container::{Header, Layer, SharedContainer};
use crate::format::protoscope::{self, Comment};
use crate::wire::Writer;

/// What the comments say of one record.
#[derive(Default)]
struct RecordComments {
    template: Vec<u8>,
    compression: Option<Compression>,
    original: Vec<u8>,
}

/// What the text up to the next such comment is.
#[derive(Default)]
enum Section {
    #[default]
    Unmarked,
    Record(RecordComments),
    Unframed,
}

/// One file's or line's worth of text.
#[derive(Default)]
struct Part {
    layers: Vec<Layer>,
    container: Option<SharedContainer>,
    stream: Writer,
    messages: usize,
}

struct Assembler<'t> {
    text: &'t [u8],
    framer: Framer<'t>,
    output: Vec<u8>,
    part: Part,
    section: Section,
    section_start: usize,
    has_bare_part: bool,
}

pub fn assemble(text: &[u8], framer: Framer<'_>) -> Result<Vec<u8>, TextError> {
    let mut assembler = Assembler {
        text,
        framer,
        output: Vec::new(),
        part: Part::default(),
        section: Section::Unmarked,
        section_start: 0,
        has_bare_part: false,
    };
    for (index, found) in protoscope::comments(text).enumerate() {
        let (comment, line) = found?;
        match comment {
            Comment::Message { .. } if index == 0 => assembler.end_section(line.start)?,
            Comment::Message { .. } => assembler.end_part(line)?,
            other => assembler.apply(other, line)?,
        }
    }
    assembler.end_part(text.len()..text.len())?;
    Ok(assembler.output)
}

fn name_of(container: Option<&SharedContainer>) -> Option<&str> {
    container.map(|container| container.layout().unwrap_or(container.about().name))
}

fn append(to: &mut Vec<u8>, bytes: Vec<u8>) {
    if to.is_empty() { *to = bytes } else { to.extend(bytes) }
}

impl RecordComments {
    fn write(
        &self,
        stream: &mut Writer,
        container: &SharedContainer,
        message: &[u8],
    ) -> Result<(), Error> {
        let header =
            Header { template: &self.template, compression: self.compression, ..Header::default() };
        let Some(compression) = self.compression else {
            return Ok(container.write(stream, message, &header)?);
        };
        let original = compression.decompress(&self.original, message.len() as u64);
        if original.is_ok_and(|original| *original.bytes == *message && original.damage.is_none()) {
            return Ok(container.write(stream, &self.original, &header)?);
        }
        Ok(container.write(stream, &compression.compress(message)?, &header)?)
    }
}

impl Assembler<'_> {
    fn apply(&mut self, comment: Comment, line: Range<usize>) -> Result<(), TextError> {
        match (comment, &mut self.section) {
            (Comment::Layer(layer), _) => self.part.layers.push(layer),
            (Comment::Container(container), _) => self.part.container = Some(container),
            (Comment::Record { template, .. }, _) => {
                self.end_section(line.start)?;
                self.section =
                    Section::Record(RecordComments { template, ..RecordComments::default() });
            }
            (Comment::Unframed, _) => {
                self.end_section(line.start)?;
                self.section = Section::Unframed;
            }
            (Comment::Compressed(kind), Section::Record(record)) => record.compression = Some(kind),
            (Comment::Original(bytes), Section::Record(record)) => record.original.extend(bytes),
            _ => return Err(Comment::unknown(line)),
        }
        Ok(())
    }

    fn parse_section(&self, end: usize) -> Result<Vec<u8>, TextError> {
        let text = &self.text[self.section_start..end];
        protoscope::parse(text, self.framer.options.parse.max_depth)
            .map_err(|error| error.shifted(self.section_start))
    }

    /// Encodes the text up to `end`. Text that is no record and has no bytes is only comments.
    fn end_section(&mut self, end: usize) -> Result<(), TextError> {
        let bytes = self.parse_section(end)?;
        let section = std::mem::take(&mut self.section);
        if !bytes.is_empty() || matches!(section, Section::Record(_)) {
            self.add(section, bytes)?;
        }
        self.section_start = end;
        Ok(())
    }

    fn add(&mut self, section: Section, bytes: Vec<u8>) -> Result<(), TextError> {
        let asked_for = &self.framer.options.container;
        let part = &mut self.part;
        let container = asked_for.or(part.container.as_ref());
        let is_same_kind = name_of(container) == name_of(part.container.as_ref());
        part.messages += usize::from(!matches!(section, Section::Unframed));
        let written = match (container, &section) {
            // These bytes mean nothing in another container.
            (_, Section::Unframed) if !is_same_kind => Ok(()),
            (None, _) | (_, Section::Unframed) => {
                append(&mut part.stream.bytes, bytes);
                Ok(())
            }
            (Some(container), Section::Record(record)) if asked_for.is_auto() => {
                record.write(&mut part.stream, container, &bytes)
            }
            (Some(container), Section::Record(record)) if is_same_kind => {
                let provenance = Provenance::Reframed { template: &record.template };
                self.framer.write(&mut part.stream, container, &bytes, provenance)
            }
            (Some(container), _) => {
                self.framer.write(&mut part.stream, container, &bytes, Provenance::Untyped)
            }
        };
        let start = self.section_start;
        written.map_err(|error| TextError::new(start..start + 1, error.to_string()))
    }

    /// `line` is where the next part starts.
    fn end_part(&mut self, line: Range<usize>) -> Result<(), TextError> {
        let place =
            if line.is_empty() { self.section_start..self.section_start + 1 } else { line.clone() };
        self.end_section(line.start)?;
        // Without a container, even no bytes are a message.
        if self.part.container.is_none() && self.part.messages == 0 {
            self.add(Section::Unmarked, Vec::new())?;
        }
        let options = self.framer.options;
        let part = std::mem::take(&mut self.part);
        let is_line = matches!(part.layers.first(), Some(Layer::Notation(_)))
            && options.notation.is_auto()
            && options.container.is_auto();
        let container = options.container.or(part.container.as_ref());
        let is_kept_apart =
            is_line || container.is_some_and(|container| container.about().holds_many);
        if !is_kept_apart && !options.container.is_none() {
            if self.has_bare_part || part.messages > 1 {
                let error = TextError::new(
                    place,
                    "the text has several messages, and nothing to keep them apart",
                );
                return Err(error.help(
                    "add --framing delimited or --framing grpc; --framing none merges them",
                ));
            }
            self.has_bare_part = true;
        }
        let mut bytes = part.stream.bytes;
        for layer in part.layers.iter().rev() {
            match layer {
                Layer::Compression(compression) if options.compression.is_auto() => {
                    let packed = compression.compress(&bytes);
                    bytes =
                        packed.map_err(|error| TextError::new(place.clone(), error.to_string()))?;
                }
                Layer::Skipped(skipped) if options.container.is_auto() => {
                    bytes = [skipped.as_slice(), &bytes].concat();
                }
                Layer::Notation(notation) if is_line => {
                    bytes = Out::render(|out| notation.write(out, &bytes)).into_bytes();
                }
                _ => {}
            }
        }
        append(&mut self.output, bytes);
        Ok(())
    }
}

//! Takes a text in any of the languages to framed bytes, for `encode`.

use std::ops::Range;

use anyhow::Result;

use super::language;
use crate::base::diagnostic::{Diagnostic, TextError};
use crate::cli::args::{Language, WrapArgs};
use crate::cli::job::Job;
use crate::cli::typing::Schema;
use crate::envelope::{Choice, Framing, notation};
use crate::format::binary::ParseOptions;
use crate::format::protoscope::{self, wrappers};
use crate::format::{Remarks, json, text};
use crate::schema::Message;
use crate::wire::{Writer, is_message};

/// The longest `--decode_raw` text that is also tried as Protoscope, only to say if both fit.
const COMPARED_SIZE: usize = 1 << 20;

pub struct Encoder<'e> {
    job: &'e Job<'e>,
    wrap: &'e WrapArgs,
    schema: &'e Schema,
    text: &'e [u8],
    options: ParseOptions,
    /// Settled when it is first needed.
    message: Option<&'e Message>,
    /// The output before compression and notation: in one piece, or in one for each line.
    pieces: Vec<Writer>,
    pub remarks: Remarks,
}

impl<'e> Encoder<'e> {
    pub fn new(
        job: &'e Job<'e>,
        wrap: &'e WrapArgs,
        schema: &'e Schema,
        text: &'e [u8],
        options: ParseOptions,
    ) -> Self {
        Self {
            job,
            wrap,
            schema,
            text,
            options,
            message: None,
            pieces: Vec::new(),
            remarks: Remarks::default(),
        }
    }

    /// A fault in the text is a [`TextError`].
    pub fn encode(&mut self, from: Option<Language>) -> Result<Vec<Vec<u8>>> {
        let (text, max_depth) = (self.text, self.options.max_depth);
        match from.or_else(|| language::detect(text, self.schema)) {
            Some(Language::Protoscope) | None if wrappers::has_wrappers(text) => {
                return Ok(vec![self.assemble()?]);
            }
            Some(Language::Protoscope) => self.add(protoscope::parse(text, max_depth)?, 0)?,
            Some(Language::Dump) => self.add(self.dump()?, 0)?,
            Some(Language::Json) => self.json()?,
            Some(Language::Textproto)
                if !self.schema.is_given && !text::field_names(text, max_depth).is_empty() =>
            {
                return Err(language::needs_schema("the text format").into());
            }
            language => {
                for range in text::records(text) {
                    let bytes = match language {
                        None => self.numbered(range.clone())?,
                        _ if self.schema.is_given => self.textproto(range.clone())?,
                        _ => text::parse_numbered(&text[range.clone()], max_depth)
                            .bytes
                            .map_err(|error| error.shifted(range.start))?,
                    };
                    self.add(bytes, range.start + 1)?;
                }
            }
        }
        Ok(self.pieces.drain(..).map(|piece| piece.bytes).collect())
    }

    /// Adds a message to the output. `at` is where its text starts.
    fn add(&mut self, message: Vec<u8>, at: usize) -> Result<()> {
        let framing = self.wrap.framing.or(None);
        let is_stream = framing.is_some_and(Framing::is_stream);
        if !self.pieces.is_empty() && !is_stream && self.wrap.notation.or(None).is_none() {
            let error = TextError::new(
                at..at + 1,
                "another message starts here, and nothing would keep them apart",
            );
            return Err(error
                .help("for many messages add --framing, or --notation to get one a line")
                .into());
        }
        let mut piece = self.pieces.pop_if(|_| is_stream).unwrap_or_default();
        match framing {
            Some(framing) => {
                self.frame(&mut piece, framing, &message).map_err(anyhow::Error::msg)?
            }
            None => piece.bytes = message,
        }
        self.pieces.push(piece);
        Ok(())
    }

    fn frame(&self, stream: &mut Writer, framing: Framing, message: &[u8]) -> Result<(), String> {
        match self.wrap.compression.or(None).filter(|_| self.wrap.compress_frames) {
            Some(compression) => framing.write(
                stream,
                Framing::COMPRESSED_TEMPLATE,
                &compression.compress(message).map_err(|error| error.to_string())?,
            ),
            None => {
                let header =
                    self.wrap.schema_id.filter(|_| framing == Framing::Confluent).map(|id| {
                        Framing::confluent_header(
                            id,
                            self.message.map_or(&[0], |message| &message.indexes),
                        )
                    });
                framing.write(stream, &header.unwrap_or_default(), message)
            }
        }
    }

    fn assemble(&self) -> Result<Vec<u8>> {
        let overrides = wrappers::Overrides {
            keeps_notation: self.wrap.notation.unless(self.wrap.raw) == Choice::Auto,
            keeps_compression: self.wrap.compression.unless(self.wrap.raw) == Choice::Auto,
            framing: self.wrap.framing.unless(self.wrap.raw),
            frame: &|stream, framing, message| self.frame(stream, framing, message),
        };
        Ok(wrappers::assemble(self.text, overrides, self.options.max_depth)?)
    }

    fn dump(&self) -> Result<Vec<u8>> {
        let bytes = notation::read_dump(self.text)?;
        let is_blank = |line: &[u8]| matches!(line.trim_ascii(), [] | [b'#', ..]);
        if bytes.is_empty() && !self.text.split(|&byte| byte == b'\n').all(is_blank) {
            return Err(
                TextError::new(0..1, "there is no row of a pbtool dump in this text").into()
            );
        }
        self.job.console.note("took the dump's byte columns and ignored its meanings; make edits in `-f protoscope` text");
        Ok(bytes.to_vec())
    }

    fn message(&mut self, is_json: bool) -> Result<&'e Message> {
        let settle = || {
            language::message_type(
                self.job.console,
                self.schema,
                self.text,
                is_json,
                self.options.max_depth,
            )
        };
        Ok(*self.message.insert(self.message.map_or_else(settle, Ok)?))
    }

    fn textproto(&mut self, range: Range<usize>) -> Result<Vec<u8>> {
        let encoded = text::parse(
            &self.schema.pool,
            self.message(false)?,
            &self.text[range.clone()],
            self.options,
        );
        let encoded = encoded.map_err(|error| error.shifted(range.start))?;
        self.remarks.absorb(encoded.remarks);
        Ok(encoded.bytes)
    }

    /// One message, or JSON Lines.
    fn json(&mut self) -> Result<()> {
        if !self.schema.is_given {
            return Err(language::needs_schema("JSON").into());
        }
        let (message, mut at) = (self.message(true)?, 0);
        while at == 0 || at < self.text.len() {
            let (encoded, next) =
                json::parse(&self.schema.pool, message, self.text, at, self.options)?;
            self.remarks.absorb(encoded.remarks);
            self.add(encoded.bytes, std::mem::replace(&mut at, next))?;
        }
        Ok(())
    }

    /// Text that starts with a field number. It is `--decode_raw` text if all of it is, and
    /// otherwise Protoscope; with a schema it may also be the text format with a number first.
    fn numbered(&mut self, range: Range<usize>) -> Result<Vec<u8>> {
        let (text, max_depth) = (&self.text[range.clone()], self.options.max_depth);
        let text::Numbered { bytes, first_divergence } = text::parse_numbered(text, max_depth);
        let as_raw = match bytes {
            Ok(bytes) => {
                let differs = || {
                    text.len() > COMPARED_SIZE
                        || protoscope::parse(text, max_depth).is_ok_and(|other| other != bytes)
                };
                if let Some(at) = first_divergence.filter(|_| self.pieces.is_empty() && differs()) {
                    let line = memchr::memchr_iter(b'\n', &text[..at]).count() + 1;
                    self.job.console.note(&format!("read as protoc --decode_raw text; line {line} means other bytes with --from protoscope"));
                }
                return Ok(bytes);
            }
            Err(error) => error,
        };
        let is_at_name = text
            .get(as_raw.offset())
            .is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'[');
        let has_brace_without_colon = first_divergence.is_some_and(|at| text[at] == b'{');
        let error = match protoscope::parse(text, max_depth) {
            Ok(bytes) if is_message(&bytes) => return Ok(bytes),
            Ok(_) if has_brace_without_colon => as_raw.help("--decode_raw text has integers, strings and fixed values in hex; for floats, edit `-f protoscope` text"),
            Ok(bytes) => {
                self.warn_unless_meant(text);
                return Ok(bytes);
            }
            Err(_) if is_at_name && self.schema.is_given => return self.textproto(range),
            Err(error) if as_raw.offset() > error.offset() && first_divergence.is_some() => as_raw,
            Err(error) => error,
        };
        Err(error.shifted(range.start).into())
    }

    /// Protoscope can spell any bytes, but those who mean to use hex literals or wire types.
    fn warn_unless_meant(&self, text: &[u8]) {
        let is_explicit =
            |pair: &[u8]| pair[0] == b'`' || pair[0] == b':' && pair[1].is_ascii_alphanumeric();
        if !text.windows(2).any(is_explicit) && !text.trim_ascii_start().starts_with(b"{") {
            let help = if text.contains(&b':') {
                "a string needs braces, as in 2: {\"text\"}"
            } else {
                "hex goes in backticks; to read it as a message, use `pbtool decode -d`"
            };
            self.job.console.warning(
                &Diagnostic::new("as Protoscope, this text is not a well-formed message")
                    .help(help),
            );
        }
    }
}

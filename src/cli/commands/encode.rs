//! `encode`: text to bytes.

use anyhow::{Context, Result, bail};

use super::language;
use crate::base::charset;
use crate::base::diagnostic::{Diagnostic, TextError};
use crate::base::spool::Bytes;
use crate::cli::args::{EncodeArgs, Language, WrapArgs};
use crate::cli::io::source::Source;
use crate::cli::job::{BadData, Job};
use crate::cli::typing::Schema;
use crate::envelope::{Choice, Framing, notation};
use crate::format::binary::ParseOptions;
use crate::format::protoscope::{self, wrappers};
use crate::format::{Remarks, json, text};
use crate::wire::{Writer, is_message};

/// The longest `--decode_raw` text that is also tried as Protoscope, only to say if both fit.
const COMPARED_SIZE: usize = 1 << 20;

pub fn run(args: &EncodeArgs, job: &Job<'_>) -> Result<()> {
    let (wrap, mut schema) = (&args.wrap, args.schema.load(job.console, &[])?);
    match (wrap.framing, wrap.schema_id) {
        (Choice::Given(Framing::Confluent), None) => {
            bail!("--framing confluent needs --schema-id, the schema's id in the registry")
        }
        (framing, _) if wrap.compress_frames && framing != Choice::Given(Framing::Grpc) => {
            bail!("--compress-frames needs --framing grpc")
        }
        _ => {}
    }
    let (bytes, name) = match &args.data {
        Some(data) => (Bytes::Heap(data.as_encoded_bytes().to_vec()), "<data>".to_owned()),
        None => {
            if args.file.is_none() && job.console.stdin_is_terminal {
                job.console.note("reading text from the terminal; end it with Ctrl-D");
            }
            let (source, name) =
                Source::open(job.console, args.file.as_deref().unwrap_or("-".as_ref()))?;
            (source.read_all().with_context(|| format!("cannot read {name}"))?, name)
        }
    };
    let text = charset::to_utf8(&bytes)?;
    let options = ParseOptions { max_depth: job.max_depth, ignore_unknown: args.ignore_unknown };
    let mut lacking = schema.types_lacking([&*text].into_iter());
    if !lacking.is_empty() {
        schema.add_types(job.console, &lacking)?;
    }
    let mut messages = loop {
        let mut encoder = Encoder {
            job,
            wrap,
            schema: &schema,
            text: &text,
            name: &name,
            options,
            indexes: vec![0],
            remarks: Remarks::default(),
        };
        let error = match encoder.encode(args.from) {
            Ok(messages) => {
                job.report(encoder.remarks, args.ignore_unknown);
                break messages;
            }
            Err(error) => error.downcast::<TextError>()?,
        };
        lacking = error.missing().map(str::to_owned).into_iter().collect();
        if lacking.is_empty() || !schema.add_types(job.console, &lacking)? {
            return Err(locate(error, &name, &text).into());
        }
    };

    let mut out = job.out();
    for message in &mut messages {
        if let Some(compression) = wrap.compression.or(None).filter(|_| !wrap.compress_frames) {
            *message = compression.compress(message)?;
        }
        match wrap.notation.or(None) {
            Some(notation) => notation.write(&mut out, message),
            None => job.destination.put_binary(&mut out, message),
        }
    }
    out.flush();
    Ok(())
}

fn locate(error: TextError, name: &str, text: &[u8]) -> BadData {
    if text.iter().take(4096).any(|&byte| byte < b'\t') && is_message(text) {
        return BadData(
            Diagnostic::new(format!("{name} is binary already, not text"))
                .help("to read it, use `pbtool decode`"),
        );
    }
    BadData(error.locate(name, text))
}

struct Encoder<'e> {
    job: &'e Job<'e>,
    wrap: &'e WrapArgs,
    schema: &'e Schema,
    text: &'e [u8],
    name: &'e str,
    options: ParseOptions,
    /// The place of the message's type in its file, for a Confluent header.
    indexes: Vec<usize>,
    remarks: Remarks,
}

impl Encoder<'_> {
    /// The output before compression and notation: in one piece, or in one for each line.
    fn encode(&mut self, from: Option<Language>) -> Result<Vec<Vec<u8>>> {
        let (text, max_depth) = (self.text, self.options.max_depth);
        let message = match from.or_else(|| language::detect(text, self.schema)) {
            Some(Language::Protoscope) | None if wrappers::has_wrappers(text) => {
                return self.assemble().map(|bytes| vec![bytes]);
            }
            Some(Language::Json) => return self.json(),
            Some(Language::Protoscope) => protoscope::parse(text, max_depth)?,
            Some(Language::Dump) => self.dump()?,
            Some(Language::Textproto) if self.schema.is_given => self.textproto()?,
            Some(Language::Textproto) if text::field_names(text, max_depth).is_empty() => {
                text::parse_numbered(text, max_depth).bytes?
            }
            Some(Language::Textproto) => {
                return Err(language::needs_schema("the text format").into());
            }
            None => self.numbered()?,
        };
        let Some(framing) = self.wrap.framing.or(None) else { return Ok(vec![message]) };
        let mut stream = Writer::default();
        self.frame(&mut stream, framing, &message).map_err(anyhow::Error::msg)?;
        Ok(vec![stream.bytes])
    }

    fn frame(&self, stream: &mut Writer, framing: Framing, message: &[u8]) -> Result<(), String> {
        match self.wrap.compression.or(None).filter(|_| self.wrap.compress_frames) {
            Some(compression) => framing.write(
                stream,
                Framing::COMPRESSED_TEMPLATE,
                &compression.compress(message).map_err(|error| error.to_string())?,
            ),
            None => {
                let header = self
                    .wrap
                    .schema_id
                    .filter(|_| framing == Framing::Confluent)
                    .map(|id| Framing::confluent_header(id, &self.indexes));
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
        if bytes.is_empty()
            && self
                .text
                .split(|&byte| byte == b'\n')
                .any(|line| !matches!(line.trim_ascii(), [] | [b'#', ..]))
        {
            return Err(BadData(Diagnostic::new(format!(
                "{} has no row of a pbtool dump",
                self.name
            )))
            .into());
        }
        self.job.console.note("took the dump's byte columns and ignored its meanings; make edits in `-f protoscope` text");
        Ok(bytes.to_vec())
    }

    fn textproto(&mut self) -> Result<Vec<u8>> {
        let message = language::message_type(
            self.job.console,
            self.schema,
            self.text,
            false,
            self.options.max_depth,
        )?;
        let encoded = text::parse(&self.schema.pool, message, self.text, self.options)?;
        (self.indexes, self.remarks) = (message.indexes.clone(), encoded.remarks);
        Ok(encoded.bytes)
    }

    /// One message, or JSON Lines.
    fn json(&mut self) -> Result<Vec<Vec<u8>>> {
        if !self.schema.is_given {
            return Err(language::needs_schema("JSON").into());
        }
        let message = language::message_type(
            self.job.console,
            self.schema,
            self.text,
            true,
            self.options.max_depth,
        )?;
        self.indexes.clone_from(&message.indexes);
        let (framing, is_text) =
            (self.wrap.framing.or(None), self.wrap.notation.or(None).is_some());
        let (mut pieces, mut stream, mut at) = (Vec::new(), Writer::default(), 0);
        loop {
            let (encoded, next) =
                json::parse(&self.schema.pool, message, self.text, at, self.options)?;
            self.remarks.absorb(encoded.remarks);
            match framing {
                Some(framing) => {
                    self.frame(&mut stream, framing, &encoded.bytes).map_err(anyhow::Error::msg)?
                }
                None => stream.bytes = encoded.bytes,
            }
            let is_last = next == self.text.len();
            if is_last || !framing.is_some_and(Framing::is_stream) {
                pieces.push(std::mem::take(&mut stream.bytes));
            }
            if is_last {
                return Ok(pieces);
            } else if !pieces.is_empty() && !is_text {
                let error = TextError::expected(self.text, next, "the end of the text");
                return Err(error
                    .help("for many messages add --framing, or --notation to get one a line")
                    .into());
            }
            at = next;
        }
    }

    /// Text that starts with a field number. It is `--decode_raw` text if all of it is, and
    /// otherwise Protoscope; with a schema it may also be the text format with a number first.
    fn numbered(&mut self) -> Result<Vec<u8>> {
        let (text, max_depth, console) = (self.text, self.options.max_depth, self.job.console);
        let text::Numbered { bytes, first_divergence } = text::parse_numbered(text, max_depth);
        let line =
            |offset: usize| memchr::memchr_iter(b'\n', &text[..offset.min(text.len())]).count() + 1;
        let as_raw = match bytes {
            Ok(bytes) => {
                let differs = || {
                    text.len() > COMPARED_SIZE
                        || protoscope::parse(text, max_depth).is_ok_and(|other| other != bytes)
                };
                if let Some(at) = first_divergence.filter(|_| differs()) {
                    console.note(&format!("read as protoc --decode_raw text; as Protoscope, line {} means other bytes: use --from protoscope for those", line(at)));
                }
                return Ok(bytes);
            }
            Err(error) => error,
        };
        let has_names = self.schema.is_given
            && text
                .get(as_raw.offset())
                .is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'[');
        match protoscope::parse(text, max_depth) {
            Ok(bytes) => {
                if let Some(at) = first_divergence.filter(|_| !is_message(&bytes)) {
                    let message = format!(
                        "read as Protoscope, because line {} is not --decode_raw text; the result is not a well-formed message",
                        line(as_raw.offset())
                    );
                    console.warning(&Diagnostic::new(message).help(format!("see line {}: in Protoscope, a string or message needs a colon and braces, as in 2: {{\"text\"}}", line(at))));
                }
                Ok(bytes)
            }
            Err(_) if has_names => self.textproto(),
            Err(error) => Err(if as_raw.offset() > error.offset() && first_divergence.is_some() {
                as_raw
            } else {
                error
            }
            .into()),
        }
    }
}

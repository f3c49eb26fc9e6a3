//! `encode`: text to bytes.

use anyhow::{Context, Result, bail};

use super::encoder::Encoder;
use crate::base::charset;
use crate::base::diagnostic::{Diagnostic, TextError};
use crate::base::spool::Bytes;
use crate::cli::args::EncodeArgs;
use crate::cli::io::source::Source;
use crate::cli::job::{BadData, Job};
use crate::envelope::{Choice, Framing, Notation};
use crate::format::binary::ParseOptions;
use crate::wire::is_message;

pub fn run(args: &EncodeArgs, job: &Job<'_>) -> Result<()> {
    let (wrap, mut schema) = (&args.wrap, args.schema.load(job.console, &[])?);
    match (wrap.framing, wrap.schema_id) {
        (Choice::Given(Framing::Confluent), None) => {
            bail!("--framing confluent needs --schema-id, the schema's id in the registry")
        }
        (framing, _) if wrap.compress_frames && framing != Choice::Given(Framing::Grpc) => {
            bail!("--compress-frames needs --framing grpc")
        }
        (framing, Some(_)) if framing != Choice::Given(Framing::Confluent) => {
            bail!("--schema-id needs --framing confluent")
        }
        _ if wrap.notation == Choice::Given(Notation::Dump) => {
            bail!("for a dump, pipe the bytes into `pbtool decode`")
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
        let mut encoder = Encoder::new(job, wrap, &schema, &text, options);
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

//! Turns a command's files into inputs: whole, line by line, or as a live stream arrives.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Context, Result};

use super::input::Input;
use super::pipe::{Pipe, State};
use super::source::Source;
use crate::base::charset;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::INPUT_IN_MEMORY;
use crate::base::spool::{Bytes, Held};
use crate::cli::args::InputArgs;
use crate::cli::job::{Exit, Job};
use crate::envelope::{self, Choice, Framing, Layer, Named, Notation, Settings, Unwrapped};

/// Bytes of a pipe that are taken at a time.
const STRETCH: usize = 1 << 20;

enum Pending {
    Path(PathBuf),
    Data(OsString),
}

/// A source of which more is to come.
enum Rest {
    Lines { text: Bytes, at: usize, pipe: Option<Pipe> },
    Frames { pipe: Pipe, framing: Framing },
}

pub struct Feed<'f> {
    job: &'f Job<'f>,
    settings: Settings,
    is_lines: bool,
    /// Whether a stream in a pipe is given out as it arrives.
    pub is_live: bool,
    pending: VecDeque<Pending>,
    rest: Option<Rest>,
    pub source_count: usize,
    name: Rc<str>,
    /// Lines, or frames and their bytes, that this source has given so far.
    given: usize,
    given_bytes: usize,
}

impl<'f> Feed<'f> {
    pub fn new(job: &'f Job<'f>, args: &InputArgs, files: &[PathBuf]) -> Result<Self> {
        let mut pending: VecDeque<_> = files
            .iter()
            .cloned()
            .map(Pending::Path)
            .chain(args.data.iter().cloned().map(Pending::Data))
            .collect();
        if pending.is_empty() && job.console.stdin_is_terminal {
            let help = "name a file, pipe bytes in, or paste them: pbtool decode -d '08 96 01'";
            return Err(Diagnostic::new(
                "there is no message to read: standard input is a terminal",
            )
            .help(help)
            .into());
        } else if pending.is_empty() {
            pending.push_back(Pending::Path("-".into()));
        }
        let settings = Settings {
            notation: args.notation.unless(args.raw),
            compression: args.compression.unless(args.raw),
            framing: args.framing.unless(args.raw),
            skip: args.skip,
            max_size: args.max_size,
            is_text: false,
        };
        let source_count = pending.len();
        Ok(Self {
            job,
            settings,
            is_lines: args.lines,
            is_live: false,
            pending,
            rest: None,
            source_count,
            name: "".into(),
            given: 0,
            given_bytes: 0,
        })
    }

    /// Whether the next input could be a long time coming.
    pub fn may_block(&self) -> bool {
        match &self.rest {
            Some(Rest::Lines { text, at, pipe }) => {
                pipe.is_some() && text[*at..].trim_ascii_start().is_empty()
            }
            Some(Rest::Frames { .. }) => true,
            None => false,
        }
    }

    pub fn next(&mut self) -> Result<Option<Input>> {
        loop {
            let outcome = match (self.rest.take(), self.pending.front()) {
                (Some(Rest::Lines { text, at, pipe }), _) => self.next_line(text, at, pipe),
                (Some(Rest::Frames { pipe, framing }), _) => self.next_frames(pipe, framing, None),
                (None, Some(_)) => self.next_source(),
                (None, None) => return Ok(None),
            };
            let outcome = outcome.map_err(|error| match error.downcast::<Diagnostic>() {
                Ok(diagnostic) => diagnostic,
                Err(error) => Diagnostic::new(format!("cannot read {}: {error:#}", self.name)),
            });
            match outcome {
                Ok(None) => {}
                Ok(input) => return Ok(input),
                // One missing file among many should not hide what is in the others.
                Err(diagnostic) if self.source_count > 1 => {
                    self.job.error(Exit::Call, || diagnostic)
                }
                Err(diagnostic) => return Err(diagnostic.into()),
            }
        }
    }

    /// The settings for text that has to be some notation, whatever `--raw` says.
    fn for_text(&self) -> Settings {
        let notation = self.settings.notation.or(None).map_or(Choice::Auto, Choice::Given);
        Settings { notation, is_text: true, ..self.settings }
    }

    fn next_source(&mut self) -> Result<Option<Input>> {
        (self.given, self.given_bytes) = (0, 0);
        let source = match self.pending.pop_front().context("no source is left")? {
            Pending::Data(text) => {
                self.name = "<data>".into();
                if std::path::Path::new(&text).is_file() {
                    self.note(
                        "-d takes the input itself; to read the file of that name, leave -d out",
                    );
                }
                return self.whole(Bytes::Heap(text.into_encoded_bytes()), self.for_text());
            }
            Pending::Path(path) => {
                let (source, name) = Source::open(self.job.console, &path)?;
                self.name = name.into();
                source
            }
        };
        let can_stream = self.is_lines || self.settings.framing != Choice::None;
        let mut pipe = match source {
            Source::Pipe(reader) if self.is_live && can_stream => Pipe::new(reader)?,
            source => return self.whole(source.read_all()?, self.settings),
        };
        while pipe.buffer.len() < INPUT_IN_MEMORY {
            let state = pipe.fill(STRETCH)?;
            if state == State::Ended {
                break;
            } else if self.is_lines && charset::utf16_encoding(&pipe.buffer).is_none() {
                return self.take_lines(pipe, state);
            } else if let Some(framing) =
                envelope::live_framing(&pipe.buffer, self.settings).filter(|_| !self.is_lines)
            {
                self.announce(&[], Some(framing), self.settings);
                return self.next_frames(pipe, framing, Some(state));
            }
        }
        self.whole(pipe.read_all()?, self.settings)
    }

    fn whole(&mut self, bytes: Bytes, settings: Settings) -> Result<Option<Input>> {
        if !self.is_lines {
            let unwrapped = envelope::unwrap(&bytes, settings);
            if !envelope::is_one_message_a_line(&bytes, unwrapped.as_ref().ok(), settings) {
                return self.input(bytes, unwrapped, settings).map(Some);
            }
            self.note("each line is a message, so reading with --lines; --notation KIND reads them as one");
        }
        let (at, text) = match charset::to_utf8(&bytes)? {
            Held::Owned(text) => (0, text),
            Held::Borrowed(text) => (bytes.len() - text.len(), bytes),
        };
        self.rest = Some(Rest::Lines { text, at, pipe: None });
        Ok(None)
    }

    /// Moves the whole lines that have arrived out of the pipe.
    fn take_lines(&mut self, mut pipe: Pipe, state: State) -> Result<Option<Input>> {
        let (text, pipe) = if state == State::Ended || pipe.buffer.len() > 2 * INPUT_IN_MEMORY {
            (pipe.read_all()?, None)
        } else {
            let whole = memchr::memrchr(b'\n', &pipe.buffer).map_or(0, |last| last + 1);
            (Bytes::Heap(pipe.buffer.drain(..whole).collect()), Some(pipe))
        };
        self.rest = Some(Rest::Lines { text, at: 0, pipe });
        Ok(None)
    }

    fn next_line(
        &mut self,
        text: Bytes,
        mut at: usize,
        pipe: Option<Pipe>,
    ) -> Result<Option<Input>> {
        while at < text.len() {
            let end =
                memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length + 1);
            let line = text[std::mem::replace(&mut at, end)..end].trim_ascii();
            self.given += 1;
            if !line.is_empty() {
                let input = self.input(
                    Bytes::Heap(Vec::new()),
                    envelope::unwrap(line, self.for_text()),
                    self.for_text(),
                )?;
                self.rest = Some(Rest::Lines { text, at, pipe });
                return Ok(Some(Input { line: Some(self.given), ..input }));
            }
        }
        let Some(mut pipe) = pipe else {
            if text.trim_ascii().is_empty() && self.given == 0 {
                self.note("there is no line with a message on it");
            }
            return Ok(None);
        };
        let state = pipe.fill(STRETCH)?;
        self.take_lines(pipe, state)
    }

    /// The whole frames that have arrived. `state` is that of a pipe which was just filled.
    fn next_frames(
        &mut self,
        mut pipe: Pipe,
        framing: Framing,
        state: Option<State>,
    ) -> Result<Option<Input>> {
        let state = state.map_or_else(|| pipe.fill(STRETCH), Ok)?;
        let start = if self.given_bytes == 0 { self.settings.skip } else { 0 };
        let (base, first_record) = (self.given_bytes, self.given);
        // A frame too large to hold, or bytes that are no frame, end the live reading.
        let data = if state == State::Ended || pipe.buffer.len() > 2 * INPUT_IN_MEMORY {
            pipe.read_all()?
        } else {
            let is_whole = |frame: &envelope::Frame| {
                frame.damage.is_none_or(|damage| {
                    frame.end < pipe.buffer.len() || damage == envelope::Damage::BadChecksum
                })
            };
            let (count, end) = framing
                .frames(&pipe.buffer, start)
                .take_while(is_whole)
                .fold((0, 0), |(count, _), frame| (count + 1, frame.end));
            (self.given, self.given_bytes) = (self.given + count, self.given_bytes + end);
            let data = Bytes::Heap(pipe.buffer.drain(..end).collect());
            self.rest = Some(Rest::Frames { pipe, framing });
            data
        };
        Ok((!data.is_empty()).then(|| Input {
            start,
            framing: Some(framing),
            base,
            first_record,
            ..self.bare(data)
        }))
    }

    fn bare(&self, data: Bytes) -> Input {
        Input {
            name: Rc::clone(&self.name),
            source: self.source_count - self.pending.len() - 1,
            line: None,
            data,
            layers: Vec::new(),
            start: 0,
            framing: None,
            trouble: None,
            base: 0,
            first_record: 0,
            max_size: self.settings.max_size,
        }
    }

    fn input(
        &self,
        bytes: Bytes,
        unwrapped: Result<Unwrapped, envelope::Error>,
        settings: Settings,
    ) -> Result<Input> {
        let found = match unwrapped {
            Ok(found) => found,
            Err(envelope::Error::Io(error)) => return Err(error.into()),
            Err(error) => {
                return Ok(Input {
                    trouble: Some(error.to_string()),
                    ..self.bare(Bytes::Heap(Vec::new()))
                });
            }
        };
        self.announce(&found.layers, found.framing, settings);
        if let Some(rival) = &found.rival {
            let taken = if found.layers.is_empty() && found.framing.is_none() {
                "as a bare message"
            } else {
                &format!("with {}", found.flag())
            };
            self.note(&format!("read {taken}, but it reads just as well with {rival}"));
        }
        let Unwrapped { data, layers, start, framing, trouble, .. } = found;
        Ok(Input { layers, start, framing, trouble, ..self.bare(data.unwrap_or(bytes)) })
    }

    /// Says which wrappers were found unasked, and how to keep each on.
    fn announce(&self, layers: &[Layer], framing: Option<Framing>, settings: Settings) {
        let found = layers.iter().enumerate().filter_map(|(index, layer)| match layer {
            // Nobody is surprised that an argument was read as hex.
            Layer::Notation(Notation::Hex) if settings.is_text && index == 0 => None,
            Layer::Notation(notation) if settings.notation == Choice::Auto => {
                Some((notation.description(), "notation"))
            }
            Layer::Compression(compression)
                if settings.compression != Choice::Given(*compression) =>
            {
                Some((compression.name(), "compression"))
            }
            _ => None,
        });
        let framing = framing
            .filter(|_| settings.framing == Choice::Auto)
            .map(|framing| (framing.description(), "framing"));
        let (names, flags): (Vec<_>, Vec<_>) = found.chain(framing).unzip();
        match flags[..] {
            [] => {}
            ["notation"] if settings.is_text => {
                self.note(&format!("read as {}; --notation picks another", names[0]))
            }
            [flag] => {
                self.note(&format!("removed {}; --{flag} none or --raw turns that off", names[0]))
            }
            _ => self.note(&format!(
                "removed {}; --raw turns that off, or --{} none just the last",
                names.join(", then "),
                flags[flags.len() - 1]
            )),
        }
    }

    fn note(&self, message: &str) {
        self.job.console.note(&if self.source_count > 1 {
            format!("{}: {message}", self.name)
        } else {
            message.to_owned()
        });
    }
}

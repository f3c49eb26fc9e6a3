//! One input with its wrappers off, and the records in it.

use std::rc::Rc;

use crate::base::diagnostic::Diagnostic;
use crate::base::spool::{Bytes, Held};
use crate::base::words::offset_in_words;
use crate::envelope::{Compression, Contents, Frame, Framing, Layer, damage};
use crate::schema::Message;
use crate::walk::{self, Context, Node};
use crate::wire::{Fault, Reader, WireType};

/// The field of Kubernetes' envelope that holds the object.
pub const KUBERNETES_OBJECT: u32 = 2;

/// A file, a line of one, or the next stretch of a live stream.
pub struct Input {
    pub name: Rc<str>,
    /// Which of the command's files it is from.
    pub source: usize,
    pub line: Option<usize>,
    pub data: Bytes,
    pub layers: Vec<Layer>,
    /// Where in `data` the first frame or the message starts.
    pub start: usize,
    pub framing: Option<Framing>,
    /// What is wrong with its wrappers.
    pub trouble: Option<String>,
    /// The bytes and frames of a live stream that came before it.
    pub base: usize,
    pub first_record: usize,
    pub max_size: u64,
}

pub struct Record<'i> {
    pub input: &'i Input,
    pub frame: Frame,
    /// Its place in the input, from 0.
    pub index: usize,
    /// None for a frame that holds something else, or cannot be unpacked.
    pub message: Option<Held<'i>>,
    /// The offset of the message in the input; 0 if it was compressed.
    pub base: usize,
    pub compression: Option<Compression>,
    pub trouble: Option<String>,
}

impl Input {
    pub fn label(&self) -> String {
        self.line.map_or(self.name.to_string(), |line| format!("{}: line {line}", self.name))
    }

    /// Whether a wrapper was so wrong that there is no message to read.
    pub fn is_unreadable(&self) -> bool {
        self.trouble.is_some() && self.data.is_empty()
    }

    pub fn frames(&self) -> impl Iterator<Item = Frame> {
        let bare = (self.framing.is_none() && !self.is_unreadable())
            .then(|| Frame::bare(self.start..self.data.len()));
        bare.into_iter().chain(
            self.framing.into_iter().flat_map(|framing| framing.frames(&self.data, self.start)),
        )
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.frames().enumerate().map(|(index, frame)| self.record(index, frame))
    }

    pub fn record(&self, index: usize, frame: Frame) -> Record<'_> {
        let payload = &self.data[frame.payload.clone()];
        let mut record = Record {
            input: self,
            index: self.first_record + index,
            message: (frame.contents == Contents::Message).then_some(Held::Borrowed(payload)),
            base: self.base + frame.payload.start,
            compression: None,
            trouble: frame.damage.map(|damage| damage.to_string()),
            frame,
        };
        if record.frame.contents == Contents::Compressed {
            let compression = Compression::by_magic(payload).unwrap_or(Compression::Snappy);
            match compression.decompress(payload, self.max_size) {
                Ok(inflated) => {
                    (record.message, record.base, record.compression) =
                        (Some(Held::Owned(inflated.bytes)), 0, Some(compression));
                    record.trouble = record.trouble.or(inflated.trouble);
                }
                Err(crate::envelope::Error::NotThat(_)) => {
                    record.trouble.get_or_insert("the frame is marked as compressed, but not with gzip, zlib, zstd or Snappy".to_owned());
                }
                Err(error) => record.trouble = Some(error.to_string()),
            }
        }
        record
    }
}

impl Record<'_> {
    /// Its number from 1, if the input can have more than one.
    pub fn number(&self) -> Option<usize> {
        self.input.line.or(self
            .input
            .framing
            .filter(|framing| framing.is_stream())
            .map(|_| self.index + 1))
    }

    pub fn label(&self) -> String {
        match self.input.framing.filter(|framing| framing.is_stream()) {
            Some(_) => format!("{}: record {}", self.input.label(), self.index + 1),
            None => self.input.label(),
        }
    }

    /// The bytes that decompression made for it.
    pub fn unpacked_size(&self) -> usize {
        self.compression.and(self.message.as_deref()).map_or(0, <[u8]>::len)
    }

    /// The message and its offset. With `opens_envelope`, the object in a Kubernetes envelope.
    pub fn bytes(&self, opens_envelope: bool) -> Option<(&[u8], usize)> {
        let message = self.message.as_deref()?;
        let is_object = |field: &crate::wire::Field<'_>| {
            field.number == KUBERNETES_OBJECT && field.wire == WireType::Len
        };
        let object = (opens_envelope && self.input.framing == Some(Framing::Kubernetes))
            .then(|| Reader::new(message).find(is_object));
        Some(object.flatten().map_or((message, self.base), |object| {
            (object.payload, self.base + object.payload_start)
        }))
    }

    pub fn describe_trouble(&self, trouble: &str) -> Diagnostic {
        let place = offset_in_words(self.input.base + self.frame.start);
        Diagnostic::new(format!("{}: {place}: {trouble}", self.label()))
    }

    /// Where `fault` is in the message `bytes`, which start at `base`; why; and what to try.
    pub fn describe_fault<'a>(
        &self,
        context: Context<'a>,
        message: &'a Message,
        (bytes, base): (&[u8], usize),
        fault: &Fault,
    ) -> Diagnostic {
        let path = walk::path_to(context, Node::root(context.pool, message, bytes), fault.anchor())
            .shortened();
        let field = if path.is_empty() { path } else { format!(", field {path}") };
        let error = Diagnostic::new(format!(
            "{}: {}{field}: {}",
            self.label(),
            offset_in_words(base + fault.offset),
            fault.kind
        ));
        match damage::diagnose(bytes, fault) {
            Some(advice) => error.cause(advice.cause).help(advice.remedy),
            None if !message.is_anonymous()
                && crate::wire::is_message(bytes)
                && !matches!(fault.kind, crate::wire::FaultKind::TooDeep(_)) =>
            {
                error.help(format!(
                    "is {} the right type? Without --schema, pbtool shows what the bytes look like",
                    message.full_name
                ))
            }
            None => error,
        }
    }
}

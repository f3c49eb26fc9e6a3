//! Looks through files of any kind, and keeps the best copy of each descriptor.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;

use memchr::memmem;

use super::carve::{Carved, Carver};
use super::{constants, literals, reason};
use crate::base::charset;
use crate::base::limits::{DEFAULT_MAX_SIZE, MAX_WRAPPERS, RECOVERED_BYTES};
use crate::codec::Compression;
use crate::codec::zip::{self, Member};
use crate::container::{self, CONTAINERS, Region, SplitOptions, Step, TrafficOptions};
use crate::schema::model::Pool;
use crate::schema::part::{Part, file, message};
use crate::schema::reflection::Reflection;

/// The start of gzip as Go writes it, and most others.
const GZIP: &[u8] = b"\x1f\x8b\x08";

/// A longer descriptor is in several strings, and only a class says which.
const JAVA_PIECE: usize = 16_000;

pub struct Finder<'p> {
    carver: Carver<'p>,
    traffic: TrafficOptions,
    /// By the name of its file.
    pub found: BTreeMap<String, Vec<u8>>,
    /// Files that were found damaged, and those of which there are copies that differ.
    pub damaged: BTreeSet<String>,
    pub differing: BTreeSet<String>,
    /// Why there may be nothing, with its rank.
    pub reason: Option<(usize, &'static str)>,
    /// Bytes that may still be unpacked or read in vain, and that may still be kept.
    room: u64,
    room_to_keep: usize,
}

/// How many things a file or a message declares.
fn weight(part: Part<'_>, lists: [u32; 4], messages: u32) -> usize {
    const OF_MESSAGE: [u32; 4] =
        [message::FIELDS, message::MESSAGES, message::ENUMS, message::EXTENSIONS];
    let own: usize = lists.into_iter().map(|list| part.all(list).count()).sum();
    own + part
        .all(messages)
        .map(|inner| weight(inner, OF_MESSAGE, message::MESSAGES))
        .sum::<usize>()
}

fn weight_of_file(bytes: &[u8]) -> usize {
    weight(
        Part(bytes),
        [file::MESSAGES, file::ENUMS, file::SERVICES, file::EXTENSIONS],
        file::MESSAGES,
    )
}

impl<'p> Finder<'p> {
    /// `pool` has descriptor.proto.
    pub fn new(pool: &'p Pool, traffic: TrafficOptions) -> Self {
        let file_type =
            pool.message_named("google.protobuf.FileDescriptorProto").unwrap_or(pool.blank());
        Self {
            carver: Carver { pool, file_type },
            traffic,
            found: BTreeMap::new(),
            damaged: BTreeSet::new(),
            differing: BTreeSet::new(),
            reason: None,
            room: 2 * DEFAULT_MAX_SIZE,
            room_to_keep: RECOVERED_BYTES,
        }
    }

    pub fn is_out_of_room(&self) -> bool {
        self.room == 0 || self.room_to_keep == 0
    }

    pub fn search(&mut self, bytes: &Region) -> io::Result<()> {
        self.file(bytes, 0)
    }

    fn file(&mut self, bytes: &Region, depth: usize) -> io::Result<()> {
        if let Some(capture) =
            CONTAINERS.iter().find(|kind| kind.is_capture() && kind.survey(bytes).good > 0)
        {
            return self.capture(capture, bytes.clone());
        }
        if let Some(strings) =
            bytes.starts_with(&constants::CLASS_MAGIC).then(|| constants::of_class(bytes)).flatten()
        {
            self.carve(&strings);
        } else if charset::utf16_encoding(bytes).is_some()
            || !bytes.iter().take(4096).any(|&byte| byte == 0) && !bytes.starts_with(GZIP)
        {
            self.carve(bytes);
            literals::for_each_run(&charset::to_utf8(bytes)?, |run| self.run(run));
        } else {
            self.binary(bytes.clone(), depth)?;
        }
        if self.found.is_empty() {
            self.reason = self.reason.into_iter().chain(reason::likely_reason(bytes)).min();
        }
        Ok(())
    }

    /// Some literals stand for text, which stands for the bytes in its turn.
    fn run(&mut self, run: &[u8]) {
        let is_spelt =
            |is_digit: fn(u8) -> bool| run.len() >= 16 && run[..16].iter().copied().all(is_digit);
        let decoded = match run {
            _ if is_spelt(|byte| byte.is_ascii_hexdigit()) => hex::decode(run).unwrap_or_default(),
            _ if is_spelt(constants::is_base64_digit) => constants::from_base64(run),
            _ => Vec::new(),
        };
        for bytes in [run, &decoded] {
            let unpacked = bytes
                .starts_with(GZIP)
                .then(|| self.unpack(Compression::Gzip, bytes).ok().flatten())
                .flatten();
            self.carve(unpacked.as_ref().map_or(bytes, |(contents, _)| contents));
        }
    }

    /// The contents of an intact stream, and its length.
    fn unpack(
        &mut self,
        compression: Compression,
        packed: &[u8],
    ) -> io::Result<Option<(Region, usize)>> {
        if self.room == 0 {
            return Ok(None);
        }
        let attempt = compression.attempt(packed, self.room)?;
        self.room = if attempt.is_too_large {
            0
        } else {
            self.room.saturating_sub(attempt.unpacked.max(attempt.consumed as u64))
        };
        Ok(attempt.contents.map(|contents| (Region::of_input(contents, 0), attempt.consumed)))
    }

    /// Goes into each member and stream, and through the bytes between them.
    fn binary(&mut self, bytes: Region, depth: usize) -> io::Result<()> {
        let mut starts: Vec<usize> = memmem::find_iter(&bytes, zip::SIGNATURE)
            .chain(memmem::find_iter(&bytes, GZIP))
            .collect();
        starts.sort_unstable();
        let mut done = 0;
        for start in starts.into_iter().filter(|_| depth < MAX_WRAPPERS) {
            let rest = bytes.slice(start..bytes.len());
            let (skip, inner) = match Member::read(&rest) {
                _ if start < done => continue,
                Some(Member { compression: Some(compression), data, .. }) => {
                    (data.start, self.unpack(compression, &rest[data.start..])?)
                }
                Some(Member { data, .. }) => {
                    (data.start, Some((rest.slice(data.clone()), data.len())))
                }
                None if rest.starts_with(GZIP) => (0, self.unpack(Compression::Gzip, &rest)?),
                None => continue,
            };
            let Some((contents, length)) = inner else { continue };
            self.raw(&bytes[done..start]);
            self.file(&contents, depth + 1)?;
            done = start + skip + length;
        }
        self.raw(&bytes[done..]);
        Ok(())
    }

    fn raw(&mut self, bytes: &[u8]) {
        self.carve(bytes);
        constants::of_assembly(bytes).iter().for_each(|decoded| self.carve(decoded));
    }

    fn carve(&mut self, bytes: &[u8]) {
        let mut tried = 0;
        for carved in self.carver.carve(bytes) {
            match carved {
                Carved::Whole(range) => self.keep(&bytes[range]),
                Carved::Damaged { start, name } => {
                    self.damaged.insert(String::from_utf8_lossy(&bytes[name]).into_owned());
                    // Android's programs hold Java's strings too.
                    let mut decoded = Vec::new();
                    constants::from_modified_utf8(
                        if start < tried { &[] } else { &bytes[start..] },
                        &mut decoded,
                    );
                    tried = tried.max(start + decoded.len());
                    if let Some(Carved::Whole(range)) =
                        self.carver.carve(&decoded).first().filter(|_| decoded.len() < JAVA_PIECE)
                    {
                        self.keep(&decoded[range.clone()]);
                    }
                }
            }
        }
    }

    /// Of two copies, the one that declares more is likely the later.
    fn keep(&mut self, descriptor: &[u8]) {
        let name = Part(descriptor).name();
        if let Some(earlier) = self.found.get(name) {
            let (earlier_weight, weight) = (weight_of_file(earlier), weight_of_file(descriptor));
            if earlier_weight != weight {
                self.differing.insert(name.to_owned());
            }
            // Some generators strip the imports.
            let imports = |bytes: &[u8]| Part(bytes).all(file::IMPORTS).count();
            if (earlier_weight, imports(earlier)) >= (weight, imports(descriptor)) {
                return;
            }
        }
        self.room_to_keep = self.room_to_keep.saturating_sub(descriptor.len());
        if self.room_to_keep > 0 {
            self.found.insert(name.to_owned(), descriptor.to_vec());
        }
    }

    fn capture(&mut self, kind: &container::SharedContainer, mut rest: Region) -> io::Result<()> {
        let options = SplitOptions {
            max_size: DEFAULT_MAX_SIZE,
            traffic: self.traffic.clone(),
            ..SplitOptions::default()
        };
        let mut splitter = container::splitter(kind, &options);
        let mut reflection = Reflection::default();
        let mut records = VecDeque::new();
        while let Step::Took(length) = splitter.split(&rest, true, &mut records)? {
            rest.advance(length);
            records.drain(..).for_each(|record| reflection.observe(&record));
        }
        reflection.take_news().iter().flatten().for_each(|descriptor| self.carve(descriptor));
        self.reason =
            Some((0, "it is a capture in which no client asks the server's reflection for a file"));
        Ok(())
    }
}

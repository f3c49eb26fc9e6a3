//! Collects the files that a server told a client of, through gRPC's reflection.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use crate::base::limits::REFLECTED_BYTES;
use crate::container::{Direction, Record};
use crate::wire::{Reader, WireType};

const METHOD: &str = ".ServerReflection/ServerReflectionInfo";
const FILE_DESCRIPTOR_RESPONSE: u32 = 4;

#[derive(Default)]
pub struct Reflection {
    is_in_use: bool,
    /// Set when there is something new, though perhaps only that reflection is in use.
    news: Option<Vec<Vec<u8>>>,
    seen: HashSet<u64>,
    size: usize,
}

impl Reflection {
    #[inline]
    pub fn observe(&mut self, record: &Record) {
        let Some(traffic) = record.traffic() else { return };
        if !traffic.method().is_some_and(|method| method.ends_with(METHOD)) {
            return;
        }
        if !self.is_in_use {
            self.is_in_use = true;
            self.news = Some(Vec::new());
        }
        if record.damage.is_some() || traffic.direction != Some(Direction::Response) {
            return;
        }
        let Some(message) = record.message() else { return };
        let responses =
            Reader::new(message).filter(|field| field.number == FILE_DESCRIPTOR_RESPONSE);
        for response in responses {
            for file in Reader::new(response.payload) {
                if file.wire == WireType::Len {
                    self.keep(file.payload);
                }
            }
        }
    }

    /// Keeps a descriptor, if it is new and there is room for it.
    fn keep(&mut self, descriptor: &[u8]) {
        if self.size + descriptor.len() > REFLECTED_BYTES {
            return;
        }
        let is_new = self.seen.insert(FixedState::default().hash_one(descriptor));
        if is_new {
            self.size += descriptor.len() + 64;
            self.news.get_or_insert_default().push(descriptor.to_vec());
        }
    }

    pub fn take_news(&mut self) -> Option<Vec<Vec<u8>>> {
        self.news.take()
    }
}

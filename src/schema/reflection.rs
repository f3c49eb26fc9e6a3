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
        let Some(traffic) = record
            .traffic()
            .filter(|traffic| traffic.method().is_some_and(|method| method.ends_with(METHOD)))
        else {
            return;
        };
        if !std::mem::replace(&mut self.is_in_use, true) {
            self.news = Some(Vec::new());
        }
        let Some(message) = record
            .message()
            .filter(|_| record.damage.is_none() && traffic.direction == Some(Direction::Response))
        else {
            return;
        };
        let responses =
            Reader::new(message).filter(|field| field.number == FILE_DESCRIPTOR_RESPONSE);
        for file in responses
            .flat_map(|response| Reader::new(response.payload))
            .filter(|file| file.wire == WireType::Len)
        {
            if self.size + file.payload.len() <= REFLECTED_BYTES
                && self.seen.insert(FixedState::default().hash_one(file.payload))
            {
                self.size += file.payload.len() + 64;
                self.news.get_or_insert_default().push(file.payload.to_vec());
            }
        }
    }

    pub fn take_news(&mut self) -> Option<Vec<Vec<u8>>> {
        self.news.take()
    }
}

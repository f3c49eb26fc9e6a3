//! Where a notation puts the bytes that it reads.

use std::io;

use crate::base::spool::Spool;
use crate::codec::outcome::{CodecDamage, Error, Refusal, Unpacked};

/// Collects decoded bytes. A failure of the disk is kept for later, so that a decoder need only
/// say whether the text was its kind.
pub struct Collector {
    spool: Spool,
    pub length: u64,
    max_size: u64,
    failure: Option<Error>,
    pub is_cut: bool,
}

impl Collector {
    pub fn new(max_size: u64) -> Self {
        Self { spool: Spool::for_input(), length: 0, max_size, failure: None, is_cut: false }
    }

    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Option<()> {
        self.length += bytes.len() as u64;
        self.spool.put(bytes).map_err(|error: io::Error| self.failure = Some(error.into())).ok()
    }

    /// Refuses text that asks to be expanded to `length` bytes.
    pub fn allow(&mut self, length: u64) -> Option<()> {
        self.failure = (length > self.max_size).then_some(Refusal::TooLarge(self.max_size).into());
        self.failure.is_none().then_some(())
    }

    pub fn finish(self, fits: Option<()>) -> Result<Option<Unpacked>, Error> {
        let damage = self.is_cut.then_some(CodecDamage::CutText);
        match (self.failure, fits) {
            (Some(failure), _) => Err(failure),
            (None, Some(())) => Ok(Some(Unpacked { bytes: self.spool.finish()?, damage })),
            (None, None) => Ok(None),
        }
    }
}

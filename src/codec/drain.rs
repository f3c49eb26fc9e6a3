//! Takes what decoders give, up to a limit.

use std::io::{self, Read};

use crate::base::spool::{Bytes, Spool};

pub struct Drain {
    spool: Spool,
    /// Bytes that may still come.
    pub room: u64,
}

impl Drain {
    pub fn new(max_size: u64) -> Self {
        Self { spool: Spool::for_input(), room: max_size }
    }

    /// Takes all that `reader` has to give for now.
    pub fn take(&mut self, reader: &mut dyn Read) -> io::Result<()> {
        let mut block = [0; 1 << 14];
        loop {
            let count = reader.read(&mut block)?;
            self.room = self.room.checked_sub(count as u64).ok_or(io::ErrorKind::FileTooLarge)?;
            self.spool.put(&block[..count])?;
            if count == 0 {
                return Ok(());
            }
        }
    }

    pub fn finish(self) -> io::Result<Bytes> {
        self.spool.finish()
    }
}

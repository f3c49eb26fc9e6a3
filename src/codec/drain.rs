//! Takes what decoders give, up to a limit.

use std::io::{self, Read, Write};

pub struct Drain<'w> {
    sink: &'w mut dyn Write,
    /// Bytes that may still come.
    pub room: u64,
}

impl<'w> Drain<'w> {
    pub fn new(sink: &'w mut dyn Write, max_size: u64) -> Self {
        Self { sink, room: max_size }
    }

    /// Takes all that `reader` has to give for now.
    pub fn take(&mut self, reader: &mut dyn Read) -> io::Result<()> {
        let mut block = [0; 1 << 14];
        loop {
            let count = reader.read(&mut block)?;
            if count == 0 {
                return Ok(());
            }
            self.room = self.room.checked_sub(count as u64).ok_or(io::ErrorKind::FileTooLarge)?;
            self.sink.write_all(&block[..count])?;
        }
    }
}

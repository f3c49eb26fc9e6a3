//! Reads a pipe on another thread, so that a pause in it can be noticed.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::base::spool::{Bytes, Spool};

const BLOCK: usize = 64 << 10;
/// Long enough that a file being copied in seldom pauses, short enough to feel live.
const PAUSE: Duration = Duration::from_millis(40);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Ended,
    Paused,
    Full,
}

pub struct Pipe {
    blocks: Receiver<io::Result<Vec<u8>>>,
    /// What has arrived and has not been taken.
    pub buffer: Vec<u8>,
}

impl Pipe {
    pub fn new(mut reader: Box<dyn Read + Send>) -> io::Result<Self> {
        let (sender, blocks) = mpsc::sync_channel(8);
        std::thread::Builder::new().stack_size(4 * BLOCK).spawn(move || {
            let mut block = vec![0; BLOCK];
            loop {
                let read = match reader.read(&mut block) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|count| block[..count].to_vec()),
                };
                if sender.send(read).is_err() {
                    return;
                }
            }
        })?;
        Ok(Self { blocks, buffer: Vec::new() })
    }

    /// Waits for more, and takes what comes until there is a pause or `enough` has come. A trickle
    /// with no pause in it also counts as paused after a while.
    pub fn fill(&mut self, enough: usize) -> io::Result<State> {
        let goal = self.buffer.len() + enough;
        let mut next = self.blocks.recv().map_err(|_| RecvTimeoutError::Disconnected);
        let start = std::time::Instant::now();
        loop {
            match next {
                Ok(block) => self.buffer.extend(block?),
                Err(RecvTimeoutError::Timeout) => return Ok(State::Paused),
                Err(RecvTimeoutError::Disconnected) => return Ok(State::Ended),
            }
            if self.buffer.len() >= goal {
                return Ok(State::Full);
            } else if start.elapsed() > 5 * PAUSE {
                return Ok(State::Paused);
            }
            next = self.blocks.recv_timeout(PAUSE);
        }
    }

    /// The buffer and all that is still to come.
    pub fn read_all(self) -> io::Result<Bytes> {
        let mut spool = Spool::for_input();
        std::iter::once(Ok(self.buffer))
            .chain(self.blocks)
            .try_for_each(|block| spool.put(&block?))?;
        spool.finish()
    }
}

//! The lines of a text, from a file or as they arrive.

use std::io;

use super::pipe::{Pipe, Poll};
use crate::base::limits::LIVE_BACKLOG;
use crate::base::spool::Bytes;
use crate::container::{Region, as_text};

pub struct Lines {
    rest: Region,
    pipe: Option<Pipe>,
    /// How many have gone by, blank ones included.
    pub count: usize,
}

impl Lines {
    pub fn of(text: &Region) -> io::Result<Self> {
        Ok(Self { rest: as_text(text)?, pipe: None, count: 0 })
    }

    /// The pipe's text must not be UTF-16.
    pub fn live(pipe: Pipe) -> io::Result<Self> {
        let mut lines = Self { rest: Vec::new().into(), pipe: None, count: 0 };
        lines.take_whole_lines(pipe)?;
        Ok(lines)
    }

    /// The next line that is not blank, without the space around it.
    pub fn next(&mut self) -> io::Result<Poll<Region>> {
        loop {
            if !self.rest.is_empty() {
                let end = memchr::memchr(b'\n', &self.rest).map_or(self.rest.len(), |at| at + 1);
                let trimmed_end = self.rest[..end].trim_ascii_end().len();
                let start = trimmed_end - self.rest[..trimmed_end].trim_ascii_start().len();
                let mut line = self.rest.slice(start..trimmed_end);
                line.offset = 0;
                self.rest.advance(end);
                self.count += 1;
                if line.is_empty() {
                    continue;
                }
                return Ok(Poll::Ready(line));
            }
            if self.pipe.as_mut().is_some_and(Pipe::take_pause) {
                return Ok(Poll::Paused);
            }
            let Some(mut pipe) = self.pipe.take() else { return Ok(Poll::Ended) };
            pipe.fill()?;
            self.take_whole_lines(pipe)?;
        }
    }

    fn take_whole_lines(&mut self, mut pipe: Pipe) -> io::Result<()> {
        let text = if pipe.has_ended() || pipe.buffer.len() > LIVE_BACKLOG {
            pipe.read_all()?
        } else {
            let whole = memchr::memrchr(b'\n', &pipe.buffer).map_or(0, |last| last + 1);
            let text = Bytes::Heap(pipe.buffer.drain(..whole).collect());
            self.pipe = Some(pipe);
            text
        };
        self.rest = Region::of_input(text, 0);
        Ok(())
    }
}

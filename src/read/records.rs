//! Splits inputs into records, numbers those, and marks the ones that are wanted.

use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use super::error::Error;
use super::input::{Input, SourceRecord};
use super::inputs::Opened;
use super::notice::{Notice, Notify};
use super::options::ReadOptions;
use super::pipe::{Pipe, Poll};
use super::unpacking::Shortfall;
use crate::base::limits::LIVE_BACKLOG;
use crate::base::spool::Bytes;
use crate::container::{self, Contents, Damage, Record, Region, Splitter, Step};

/// A place in one input.
struct Cursor {
    input: Rc<Input>,
    rest: Region,
    pipe: Option<Pipe>,
    /// It outlives the pipe.
    shortfall: Option<Arc<OnceLock<Shortfall>>>,
    /// None once the input has given all its records.
    splitter: Option<Box<dyn Splitter>>,
    ready: VecDeque<Record>,
    has_given: bool,
}

impl Cursor {
    fn new(opened: Opened, options: &ReadOptions, ready: VecDeque<Record>) -> Self {
        let Opened { input, data, pipe } = opened;
        let splitter = input
            .container
            .as_ref()
            .map(|kind| container::splitter(kind, &options.for_splitting()));
        let shortfall = pipe.as_ref().map(|pipe| Arc::clone(&pipe.shortfall));
        let mut cursor =
            Self { input, rest: data, pipe, shortfall, splitter, ready, has_given: false };
        if cursor.splitter.is_none() {
            if !cursor.input.is_unreadable() {
                cursor.ready.push_back(Record::new(Contents::Message(cursor.rest.clone())));
            }
            cursor.finish();
        }
        cursor
    }

    fn next(&mut self, notify: Notify<'_>) -> io::Result<Poll<Record>> {
        loop {
            if let Some(record) = self.ready.pop_front() {
                self.has_given = true;
                return Ok(Poll::Ready(record));
            }
            let Some(splitter) = &mut self.splitter else { return Ok(Poll::Ended) };
            let step = splitter.split(&self.rest, self.pipe.is_none(), &mut self.ready)?;
            if step == Step::NeedsMore {
                for finding in splitter.take_findings() {
                    notify(Notice::Finding { input: self.input.label(), finding });
                }
            }
            match step {
                Step::Took(count) => self.rest.advance(count),
                Step::NeedsMore if self.pipe.is_none() => self.finish(),
                Step::NeedsMore if !self.ready.is_empty() => {}
                Step::NeedsMore if self.pipe.as_mut().is_some_and(Pipe::take_pause) => {
                    return Ok(Poll::Paused);
                }
                Step::NeedsMore => self.refill()?,
            }
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let Some(mut pipe) = self.pipe.take() else { return Ok(()) };
        pipe.buffer = self.rest.to_vec();
        pipe.fill()?;
        // A frame too large to hold, or bytes that are no frame, end the live reading.
        let bytes = if pipe.has_ended() || pipe.buffer.len() > LIVE_BACKLOG {
            pipe.read_all()?
        } else {
            let bytes = Bytes::Heap(std::mem::take(&mut pipe.buffer));
            self.pipe = Some(pipe);
            bytes
        };
        self.rest = Region::of_input(bytes, self.rest.offset);
        Ok(())
    }

    /// Adds a record for what there is to say of the input as a whole.
    fn finish(&mut self) {
        self.splitter = None;
        let late_damage =
            self.shortfall.take().and_then(|shortfall| match shortfall.get()?.clone() {
                Shortfall::Damaged(damage) => Some(Damage::from(damage)),
                Shortfall::Refused(refusal) => Some(Damage::from(refusal)),
            });
        let end =
            if late_damage.is_some() { self.rest.offset + self.rest.len() } else { self.input.end };
        if let Some(damage) = late_damage.or_else(|| self.input.damage.clone()) {
            let gap = Contents::Gap { offset: Some(end), size: None };
            self.ready.push_back(Record::new(gap).with_damage(damage));
        } else if !self.has_given && self.ready.is_empty() {
            self.ready.push_back(Record::new(Contents::Nothing));
        }
    }
}

/// Where the next input comes from.
pub type Supply<'s> = &'s mut dyn FnMut() -> Result<Poll<Opened>, Error>;

pub struct Records<'r> {
    options: &'r ReadOptions,
    notify: Notify<'r>,
    cursor: Option<Cursor>,
    source: usize,
    number: usize,
    messages_in_source: usize,
    messages_in_run: usize,
    /// The highest number that any source has reached.
    most: usize,
    has_picked: bool,
}

impl<'r> Records<'r> {
    pub fn new(options: &'r ReadOptions, notify: Notify<'r>) -> Self {
        Self {
            options,
            notify,
            cursor: None,
            source: 0,
            number: 0,
            messages_in_source: 0,
            messages_in_run: 0,
            most: 0,
            has_picked: false,
        }
    }

    pub fn next(&mut self, supply: Supply<'_>) -> Result<Poll<SourceRecord>, Error> {
        loop {
            if let Some(cursor) = &mut self.cursor {
                match cursor.next(self.notify) {
                    Ok(Poll::Ready(record)) => {
                        let input = Rc::clone(&cursor.input);
                        return Ok(Poll::Ready(self.numbered(input, record)));
                    }
                    Ok(Poll::Paused) => return Ok(Poll::Paused),
                    Ok(Poll::Ended) => {}
                    Err(error) => {
                        return Err(Error::Unreadable {
                            name: cursor.input.name.to_string(),
                            error,
                        });
                    }
                }
            }
            let opened = match supply()? {
                Poll::Ready(opened) => opened,
                Poll::Paused => return Ok(Poll::Paused),
                Poll::Ended => return Ok(Poll::Ended),
            };
            // The queue is reused, since there may be an input for each of millions of lines.
            let queue = self.cursor.take().map(|cursor| cursor.ready).unwrap_or_default();
            self.cursor = Some(Cursor::new(opened, self.options, queue));
        }
    }

    fn numbered(&mut self, input: Rc<Input>, record: Record) -> SourceRecord {
        if input.source != self.source {
            self.source = input.source;
            self.number = 0;
            self.messages_in_source = 0;
        }
        self.number += usize::from(record.is_counted);
        self.most = self.most.max(self.number);
        let is_message = record.message().is_some();
        let numbered = SourceRecord {
            is_picked: self.picks(&input, &record),
            input,
            record,
            number: self.number,
            index_in_source: self.messages_in_source,
            index_in_run: self.messages_in_run,
        };
        self.has_picked |=
            numbered.is_picked && !matches!(numbered.record.contents, Contents::Gap { .. });
        self.messages_in_source += usize::from(is_message);
        self.messages_in_run += usize::from(is_message);
        numbered
    }

    fn picks(&self, input: &Input, record: &Record) -> bool {
        let is_loss = matches!(record.contents, Contents::Gap { .. });
        if !self.options.filter.passes(record.traffic(), is_loss) {
            return false;
        }
        let ranges = &self.options.records;
        if ranges.is_empty() {
            return true;
        }
        match record.is_counted {
            true => ranges.iter().any(|range| range.contains(self.number)),
            // Damage to a whole file bears on every record of it.
            false => {
                let is_unpacked_live = input.end == 0 && !input.layers.is_empty();
                let is_of_input = record.damage == input.damage || is_unpacked_live;
                record.damage.is_some() && is_of_input && input.line.is_none()
            }
        }
    }

    /// Whether the current source has no further record that is wanted.
    pub fn is_past_picks(&self) -> bool {
        let last = self.options.records.iter().map(|range| range.last).max();
        last.is_some_and(|last| self.number >= last)
    }

    /// Leaves the rest of the current input unread.
    pub fn skip_input(&mut self) {
        if let Some(cursor) = &mut self.cursor {
            cursor.ready.clear();
            cursor.finish();
        }
    }

    /// Says which of the records that were asked for are in no source.
    pub fn report_missing(&self) {
        if self.options.filter.is_set() && !self.has_picked && self.most > 0 {
            (self.notify)(Notice::NothingPicked);
        }
        for &wanted in self.options.records.iter().filter(|range| range.first > self.most) {
            (self.notify)(Notice::NoSuchRecord { wanted, most: self.most });
        }
    }
}

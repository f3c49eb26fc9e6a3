//! Walks through every field in order, open or not, a piece at a time, in search of one.

use std::rc::Rc;

use memchr::memmem;

use super::level::{Buffer, Cursor, Level};
use crate::guess::Reading;
use crate::read::Shelf;
use crate::schema::Step;
use crate::walk::{self, Basis, Context, Item};
use crate::wire::{Field, Scalar};

/// A byte of some buffer, or a record as a whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spot {
    pub buffer: Buffer,
    pub at: Option<usize>,
}

impl Spot {
    /// Sorts as the fields come.
    fn order(&self) -> Vec<usize> {
        [self.buffer.record]
            .into_iter()
            .chain(self.buffer.wrappers.iter().copied())
            .chain(self.at)
            .collect()
    }
}

pub enum Goal {
    /// In a name, a value or, if it could be hex, the bytes.
    Text {
        text: String,
        bytes: Option<Vec<u8>>,
    },
    Fault,
    Path(Vec<Step>),
}

impl Goal {
    pub fn text(query: &str) -> Self {
        let digits: String = query.trim_start_matches("0x").split_whitespace().collect();
        // A number is more likely meant as a value.
        let is_number = query.bytes().all(|byte| byte.is_ascii_digit()) && !query.starts_with('0');
        Self::Text {
            text: query.to_owned(),
            bytes: hex::decode(digits).ok().filter(|bytes| !bytes.is_empty() && !is_number),
        }
    }
}

pub enum Progress {
    Found(Spot),
    NotFound,
    Going,
}

struct Frame<'a> {
    level: Rc<Level<'a>>,
    cursor: Cursor,
    /// The steps of a path that lead to it.
    steps: usize,
    is_guess: bool,
}

pub struct Seeker<'a> {
    goal: Goal,
    stack: Vec<Frame<'a>>,
    next_record: usize,
    /// A path is looked for in one record. All else goes round from `start` to it again.
    start: Vec<usize>,
    is_backwards: bool,
    has_turned: bool,
    /// Going backwards is going forwards, and keeping the last.
    last: Option<Spot>,
}

/// Small letters match capitals too.
fn contains(text: &[u8], wanted: &str) -> bool {
    let wanted = wanted.as_bytes();
    match wanted.first() {
        Some(&first) if !wanted.iter().any(u8::is_ascii_uppercase) => {
            memchr::memchr2_iter(first, first.to_ascii_uppercase(), text).any(|at| {
                text.get(at..at + wanted.len())
                    .is_some_and(|part| part.eq_ignore_ascii_case(wanted))
            })
        }
        _ => memmem::find(text, wanted).is_some(),
    }
}

impl<'a> Seeker<'a> {
    pub fn new(goal: Goal, from: &Spot, is_backwards: bool) -> Self {
        let next_record = if is_backwards { 0 } else { from.buffer.record };
        let start = if let Goal::Path(_) = goal { Vec::new() } else { from.order() };
        Self {
            goal,
            stack: Vec::new(),
            next_record,
            start,
            is_backwards,
            has_turned: false,
            last: None,
        }
    }

    /// How far through its record, or through the records, it is.
    pub fn percent(&self, shelf: &Shelf<'_>) -> usize {
        match self
            .stack
            .last()
            .filter(|frame| shelf.len() == 1 && frame.level.buffer.wrappers.is_empty())
        {
            Some(frame) => frame.cursor.at / frame.level.region.len().div_ceil(100).max(1),
            None => self.next_record.saturating_sub(1) * 100 / shelf.len().max(1),
        }
    }

    pub fn advance(
        &mut self,
        shelf: &'a Shelf<'a>,
        context: Context<'a>,
        budget: usize,
    ) -> Progress {
        for _ in 0..budget {
            if self.has_come_round() {
                return Progress::NotFound;
            }
            let found = match self.stack.pop() {
                Some(frame) => self.field(frame, context),
                None if matches!(self.goal, Goal::Path(_)) && self.has_turned => {
                    return Progress::NotFound;
                }
                None if self.next_record < shelf.len() => self.record(shelf, context),
                None if self.is_backwards || self.has_turned => {
                    return self.last.take().map_or(Progress::NotFound, Progress::Found);
                }
                None => {
                    self.next_record = 0;
                    self.has_turned = true;
                    None
                }
            };
            let Some(spot) = found else { continue };
            if !self.is_backwards && (self.has_turned || spot.order() > self.start) {
                return Progress::Found(spot);
            }
            if self.is_backwards
                && spot.order() >= self.start
                && let Some(last) = self.last.take_if(|last| last.order() < self.start)
            {
                return Progress::Found(last);
            }
            self.last = Some(spot).filter(|_| self.is_backwards);
        }
        Progress::Going
    }

    /// Whether a search that went on from the top has passed the place where it began.
    fn has_come_round(&self) -> bool {
        let Some(&first_record) = self.start.first().filter(|_| self.has_turned) else {
            return false;
        };
        let Some(frame) = self.stack.last() else { return self.next_record > first_record };
        let buffer = &frame.level.buffer;
        let is_past = self.start.get(1).is_none_or(|&start| frame.cursor.at > start);
        buffer.record == first_record && buffer.wrappers.is_empty() && is_past
    }

    fn record(&mut self, shelf: &'a Shelf<'a>, context: Context<'a>) -> Option<Spot> {
        let index = self.next_record;
        self.next_record += 1;
        let record = shelf.get(index);
        let level = record.message.map(|typed| Rc::new(Level::of_record(context, index, typed)));
        self.stack.extend(level.map(|level| Frame {
            level,
            cursor: Cursor::default(),
            steps: 0,
            is_guess: false,
        }));
        let is_found = match &self.goal {
            Goal::Text { text, .. } => {
                let method = record
                    .record
                    .traffic()
                    .and_then(|traffic| traffic.method())
                    .unwrap_or_default();
                contains(method.as_bytes(), text)
                    || record
                        .record
                        .status()
                        .is_some_and(|status| contains(status.summary().as_bytes(), text))
            }
            Goal::Fault => record.damage().is_some(),
            Goal::Path(steps) => {
                self.has_turned = true;
                steps.is_empty()
            }
        };
        is_found.then(|| Spot { buffer: Buffer { record: index, ..Buffer::default() }, at: None })
    }

    fn field(&mut self, mut frame: Frame<'a>, context: Context<'a>) -> Option<Spot> {
        let level = Rc::clone(&frame.level);
        let start = Some(frame.cursor.at).filter(|&at| at < level.range.end)?;
        let spot = || Spot { buffer: level.buffer.clone(), at: Some(start) };
        let (field, fault) = level.read(start);
        let is_faulty = matches!(self.goal, Goal::Fault) && fault.is_some() && !frame.is_guess;
        let Some(field) = field else { return is_faulty.then(spot) };
        let occurrence = frame.cursor.pass(&field);
        let mut steps = frame.steps;
        let is_guess = frame.is_guess;
        self.stack.push(frame);
        if !self.may_matter(&level, &field) {
            return None;
        }
        let item = level.item(context, field, occurrence);
        let (is_found, goes_in) = match &self.goal {
            Goal::Text { text, bytes } => (
                has_text(context, &level, &field, &item, text)
                    || has_bytes(&level, &field, &item, bytes.as_deref()),
                true,
            ),
            Goal::Fault => (
                is_faulty
                    || !is_guess && walk::value_fault(&Item { field, ..item }, false).is_some(),
                item.reading == Reading::Message,
            ),
            // A map's step stands for its entry and the value in that.
            Goal::Path(_) if level.node(context).is_map_entry() && level.depth > 0 => {
                (false, field.number == 2)
            }
            Goal::Path(path) => {
                let step = &path[steps];
                let own = level.node(context).step_to(&field, occurrence, || true).subscript;
                let is_on_path = step.matches(field.number, item.declared)
                    && (step.subscript.takes_key(&own) || !own.picks_one());
                steps += 1;
                (is_on_path && steps == path.len(), is_on_path && steps < path.len())
            }
        };
        if goes_in
            && level.may_open(context, &field, &item)
            && let Some(inner) = level.inside(context, &field, &item, occurrence)
        {
            let is_guess = is_guess || item.basis != Basis::Declared;
            self.stack.push(Frame {
                cursor: Cursor::at(inner.range.start),
                level: Rc::new(inner),
                steps,
                is_guess,
            });
        }
        is_found.then(spot)
    }

    /// What lies wholly before the start of a search forwards can be stepped over.
    #[inline]
    fn may_matter(&self, level: &Level<'_>, field: &Field<'_>) -> bool {
        let is_before = |&start: &usize| {
            self.start[0] == level.buffer.record
                && level.buffer.wrappers.is_empty()
                && field.end <= start
        };
        self.is_backwards || self.has_turned || !self.start.get(1).is_some_and(is_before)
    }
}

fn has_text(
    context: Context<'_>,
    level: &Level<'_>,
    field: &Field<'_>,
    item: &Item<'_, '_>,
    text: &str,
) -> bool {
    let is_named =
        level.packed.is_none() && item.name().is_some_and(|name| contains(name.as_bytes(), text));
    is_named
        || match item.reading {
            Reading::Scalar(scalar) => match item
                .typed()
                .and_then(|declared| context.pool.enum_name(declared, field.value))
            {
                Some(name) => contains(name.as_bytes(), text),
                None => {
                    text.starts_with(|c: char| {
                        c.is_ascii_digit() || c == '-' || scalar == Scalar::Bool
                    }) && scalar.value(field.value).to_string().contains(text)
                }
            },
            Reading::Text | Reading::Bytes => contains(field.payload, text),
            Reading::Message | Reading::Packed(_) => false,
        }
}

/// Whether they start among a field's own bytes, which are not those of the fields inside it.
fn has_bytes(
    level: &Level<'_>,
    field: &Field<'_>,
    item: &Item<'_, '_>,
    bytes: Option<&[u8]>,
) -> bool {
    let end = if matches!(item.reading, Reading::Message | Reading::Packed(_)) {
        field.payload_start
    } else {
        field.end
    };
    bytes.is_some_and(|bytes| {
        memmem::find(
            &level.region[field.start..level.region.len().min(end + bytes.len() - 1)],
            bytes,
        )
        .is_some()
    })
}

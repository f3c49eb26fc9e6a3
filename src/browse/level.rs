//! The fields of one message, or the elements of one packed field, and an index of them that is
//! built a piece at a time.

use std::ops::Range;
use std::rc::Rc;

use crate::codec::Codec;
use crate::container::{Region, field};
use crate::guess::Reading;
use crate::read::Typed;
use crate::schema::Kind;
use crate::walk::{Context, Item, Node, Scope, wrapped};
use crate::wire::{Fault, FaultKind, Field, Reader, WireType};

/// A value is read by this much of it, so that no key waits on a long one.
const GLANCE: usize = 64 << 10;
/// Runs of one field that are told apart. The fields after them are one mixed run.
const RUNS: usize = 200;
/// Field numbers whose occurrences are counted.
const NUMBERS: usize = 256;

/// Some bytes that offsets count: those of a record, or of what a field in it unpacks to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Buffer {
    pub record: usize,
    /// The start of each wrapped field on the way.
    pub wrappers: Rc<[usize]>,
}

#[derive(Clone)]
pub struct Level<'a> {
    pub buffer: Buffer,
    pub region: Region,
    pub range: Range<usize>,
    pub scope: Scope<'a>,
    pub depth: usize,
    /// For elements: their field's number and occurrence, and their own wire type.
    pub packed: Option<(u32, usize, WireType)>,
    /// The wrappers that were found around it unasked.
    pub found_codecs: Vec<Codec>,
    /// What wrappers further in may unpack to.
    room: u64,
}

impl<'a> Level<'a> {
    pub fn of_record(context: Context<'a>, record: usize, typed: Typed<'a>) -> Self {
        Self {
            buffer: Buffer { record, wrappers: Rc::default() },
            region: typed.region.clone(),
            range: 0..typed.region.len(),
            scope: Scope::of(
                context.pool,
                typed.message,
                &typed.region[..typed.region.len().min(GLANCE)],
            ),
            depth: 0,
            packed: None,
            found_codecs: Vec::new(),
            room: context.max_size,
        }
    }

    /// What starts at `at`: a field, which may be cut off; a fault; or both.
    #[inline]
    pub fn read(&self, at: usize) -> (Option<Field<'_>>, Option<Fault>) {
        let mut reader = Reader::within(&self.region, at..self.range.end);
        let Some((number, _, wire)) = self.packed else {
            return match reader.clone().field() {
                Ok(field) => (Some(field), None),
                Err(fault) => (reader.next(), Some(fault)),
            };
        };
        let rest = Field {
            number,
            wire: WireType::Len,
            start: at,
            tag_end: at,
            payload_start: at,
            end: self.range.end,
            value: 0,
            payload: &self.region[at..self.range.end],
        };
        let element = rest.elements(wire).next();
        let cut = FaultKind::TruncatedFixed {
            width: wire.width().unwrap_or(rest.payload.len() + 1),
            present: rest.payload.len(),
        };
        (element, element.is_none().then(|| cut.at(at)))
    }

    pub fn node(&self, context: Context<'a>) -> Node<'a, '_> {
        Node::new(context.pool, self.scope, &self.region)
    }

    /// The reading of one of its fields. A long payload is cut short.
    pub fn item<'d>(
        &self,
        context: Context<'a>,
        field: Field<'d>,
        occurrence: usize,
    ) -> Item<'a, 'd> {
        let field = Field { payload: &field.payload[..field.payload.len().min(GLANCE)], ..field };
        let Some((_, occurrence, _)) = self.packed else {
            return context.interpret(self.scope, field, occurrence, self.depth, false);
        };
        let whole = Field {
            wire: WireType::Len,
            payload: &self.region[self.range.start..self.range.end.min(self.range.start + GLANCE)],
            value: self.range.len() as u64,
            ..field
        };
        let list = context.interpret(self.scope, whole, occurrence, self.depth, false);
        let reading = if let Reading::Packed(scalar) = list.reading {
            Reading::Scalar(scalar)
        } else {
            Reading::Bytes
        };
        Item {
            field,
            declared: list.declared,
            basis: list.basis,
            reading,
            runner_up: None,
            repeats: true,
            inner: list.inner,
            depth: self.depth,
        }
    }

    /// Whether a field has anything to open, by a quick look.
    pub fn may_open(&self, context: Context<'a>, field: &Field<'_>, item: &Item<'a, '_>) -> bool {
        match item.reading {
            _ if field.payload.is_empty() || self.depth >= context.max_depth => false,
            Reading::Scalar(_) => false,
            Reading::Message | Reading::Packed(_) => true,
            _ if wrapped::kind_inside(item.typed()).is_some() => true,
            _ => {
                field::suspected_codec(field.payload).is_some()
                    && (field.payload.len() > GLANCE
                        || self.inside(context, field, item, 0).is_some())
            }
        }
    }

    /// What is inside one of its fields.
    pub fn inside(
        &self,
        context: Context<'a>,
        field: &Field<'_>,
        item: &Item<'a, '_>,
        occurrence: usize,
    ) -> Option<Self> {
        let mut inner = Self {
            range: field.payload_start..field.payload_end(),
            depth: self.depth + 1,
            found_codecs: Vec::new(),
            ..self.clone()
        };
        match item.reading {
            _ if self.depth >= context.max_depth => return None,
            Reading::Scalar(_) => return None,
            Reading::Message => inner.scope = item.inner,
            Reading::Packed(scalar) => {
                inner.packed = Some((field.number, occurrence, scalar.wire()))
            }
            Reading::Text | Reading::Bytes => {
                let contents = wrapped::unwrap(item.typed(), field, &mut inner.room)?;
                let kind = wrapped::kind_inside(item.typed());
                let message = kind
                    .and_then(Kind::message)
                    .map_or(context.pool.blank(), |id| &context.pool[id]);
                inner.found_codecs = if kind.is_some() { Vec::new() } else { contents.codecs };
                inner.buffer.wrappers =
                    self.buffer.wrappers.iter().copied().chain([field.start]).collect();
                inner.scope = Scope::of(context.pool, message, &contents.region);
                inner.range = 0..contents.region.len();
                inner.region = contents.region;
            }
        }
        Some(inner)
    }
}

/// A place among a level's fields, with how many of each number came before it.
#[derive(Clone, Default)]
pub struct Cursor {
    pub at: usize,
    counts: Vec<(u32, usize)>,
}

impl Cursor {
    pub fn at(at: usize) -> Self {
        Self { at, counts: Vec::new() }
    }

    pub fn count(&self, number: u32) -> usize {
        self.counts.iter().find(|(own, _)| *own == number).map_or(0, |(_, count)| *count)
    }

    /// Moves past a field, and returns which occurrence it is.
    #[inline]
    pub fn pass(&mut self, field: &Field<'_>) -> usize {
        self.at = field.end;
        if let Some((_, count)) = self.counts.iter_mut().rev().find(|(own, _)| *own == field.number)
        {
            *count += 1;
            return *count - 1;
        }
        if self.counts.len() < NUMBERS {
            self.counts.push((field.number, 1));
        }
        0
    }
}

/// Fields that follow each other and have one number; or, with none, any.
#[derive(Clone)]
pub struct Run {
    pub number: Option<u32>,
    pub fields: Range<usize>,
}

pub struct Index {
    pub runs: Vec<Run>,
    /// How far it has got.
    pub end: Cursor,
    pub is_complete: bool,
    /// What stands after the last field.
    pub fault: Option<Fault>,
    /// One for each `stride` fields.
    checkpoints: Vec<Cursor>,
    stride: usize,
}

impl Index {
    pub fn new(level: &Level<'_>) -> Self {
        let stride = (level.range.len() >> 14).max(100);
        Self {
            runs: Vec::new(),
            end: Cursor::at(level.range.start),
            is_complete: false,
            fault: None,
            checkpoints: Vec::new(),
            stride,
        }
    }

    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.fields.end)
    }

    /// Takes in up to `budget` more fields.
    pub fn advance(&mut self, level: &Level<'_>, budget: usize) {
        for count in self.len()..self.len() + budget {
            if self.end.at == level.range.end || self.is_complete {
                break;
            }
            let (field, fault) = level.read(self.end.at);
            let Some(field) = field else {
                self.fault = fault;
                self.is_complete = true;
                return;
            };
            if count == self.checkpoints.len() * self.stride {
                self.checkpoints.push(self.end.clone());
            }
            self.end.pass(&field);
            let has_room = self.runs.len() < RUNS;
            match self
                .runs
                .last_mut()
                .filter(|run| run.number.is_none_or(|number| number == field.number))
            {
                Some(run) => run.fields.end += 1,
                None => self.runs.push(Run {
                    number: has_room.then_some(field.number),
                    fields: count..count + 1,
                }),
            }
        }
        self.is_complete |= self.end.at == level.range.end;
    }

    /// The place of the field `wanted`, or the end.
    pub fn cursor(&self, level: &Level<'_>, wanted: usize) -> Cursor {
        let Some(mut cursor) =
            self.checkpoints.get(wanted / self.stride).filter(|_| wanted < self.len()).cloned()
        else {
            return self.end.clone();
        };
        for _ in 0..wanted % self.stride {
            level.read(cursor.at).0.into_iter().for_each(|field| _ = cursor.pass(&field));
        }
        cursor
    }
}

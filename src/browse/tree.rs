//! The rows that are on show, worked out from what is open.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use super::level::{Buffer, Index, Level};
use super::state::{Key, Shape, State};
use crate::base::limits::BROWSED_ROWS;
use crate::guess::Reading;
use crate::read::Shelf;
use crate::walk::Context;
use crate::wire::Fault;

/// The most rows of a list, or ranges of it, that stand side by side.
const FOLD: usize = 100;
/// Fields of a level that are indexed before it is first shown.
const FIRST_FIELDS: usize = 20_000;

pub enum What {
    Record,
    Records(Range<usize>),
    Field {
        occurrence: usize,
        is_listed: bool,
    },
    /// Occurrences of one field, or else any fields by their places.
    Fields {
        number: Option<u32>,
        places: Range<usize>,
    },
    Unread(Fault),
    /// The fields that are still being counted.
    Uncounted,
}

pub struct Row<'a> {
    pub key: Key,
    pub what: What,
    /// The level that it is in; for a record, its own.
    pub level: Option<Rc<Level<'a>>>,
    pub bytes: Range<usize>,
    pub parent: Option<usize>,
    pub indent: usize,
    /// None if there is nothing to open.
    pub is_open: Option<bool>,
}

pub struct Tree<'t, 'a> {
    shelf: &'a Shelf<'a>,
    context: Context<'a>,
    state: &'t mut State,
    /// What wrapped fields have unpacked to, by their keys.
    unwrapped: &'t mut HashMap<Key, Option<Rc<Level<'a>>>>,
    rows: Vec<Row<'a>>,
}

/// Cuts a list into at most [`FOLD`] ranges. Returns what each can hold.
fn span_for(length: usize) -> usize {
    std::iter::successors(Some(FOLD), |span| span.checked_mul(FOLD))
        .find(|span| length.div_ceil(*span) <= FOLD)
        .unwrap_or(length)
}

fn ranges(all: Range<usize>, span: usize) -> impl Iterator<Item = Range<usize>> {
    all.clone().step_by(span).map(move |start| start..all.end.min(start + span))
}

pub fn index_key(level: &Level<'_>) -> (Buffer, usize, bool) {
    (level.buffer.clone(), level.range.start, level.packed.is_some())
}

impl<'t, 'a> Tree<'t, 'a> {
    pub fn rows(
        shelf: &'a Shelf<'a>,
        context: Context<'a>,
        state: &'t mut State,
        unwrapped: &'t mut HashMap<Key, Option<Rc<Level<'a>>>>,
    ) -> Vec<Row<'a>> {
        let mut tree = Self { shelf, context, state, unwrapped, rows: Vec::new() };
        tree.records(0..shelf.len(), None);
        tree.rows
    }

    /// Adds a row. Returns its place if it is open. `by_default` is none if it cannot be.
    fn add(
        &mut self,
        key: Key,
        what: What,
        level: Option<&Rc<Level<'a>>>,
        bytes: Range<usize>,
        parent: Option<usize>,
        by_default: Option<bool>,
    ) -> Option<usize> {
        let by_default = by_default.map(|is_open| is_open && self.rows.len() < BROWSED_ROWS);
        let is_open =
            by_default.map(|is_open| self.state.toggled.get(&key).copied().unwrap_or(is_open));
        let indent = parent.map_or(0, |parent| self.rows[parent].indent + 1);
        self.rows.push(Row { key, what, level: level.cloned(), bytes, parent, indent, is_open });
        is_open?.then_some(self.rows.len() - 1)
    }

    fn records(&mut self, all: Range<usize>, parent: Option<usize>) {
        let key = |record: usize, shape: Shape| Key {
            buffer: Buffer { record, ..Buffer::default() },
            at: 0,
            shape,
        };
        if all.len() > FOLD {
            let span = span_for(all.len());
            for range in ranges(all, span) {
                if let Some(row) = self.add(
                    key(range.start, Shape::Records(span)),
                    What::Records(range.clone()),
                    None,
                    0..0,
                    parent,
                    Some(range.start == 0),
                ) {
                    self.records(range, Some(row));
                }
            }
            return;
        }
        for index in all {
            let level = self
                .shelf
                .get(index)
                .message
                .map(|typed| Rc::new(Level::of_record(self.context, index, typed)));
            let bytes = level.as_ref().map_or(0..0, |level| level.range.clone());
            let by_default = (!bytes.is_empty()).then_some(self.state.depth > 0);
            if let Some((row, level)) = self
                .add(
                    key(index, Shape::Record),
                    What::Record,
                    level.as_ref(),
                    bytes,
                    parent,
                    by_default,
                )
                .zip(level)
            {
                self.level(&level, row);
            }
        }
    }

    fn level(&mut self, level: &Rc<Level<'a>>, parent: usize) {
        let index = self.state.indexes.remove(&index_key(level)).unwrap_or_else(|| {
            let mut index = Index::new(level);
            index.advance(level, FIRST_FIELDS);
            index
        });
        for run in &index.runs {
            self.fields(level, &index, run.number, run.fields.clone(), run.fields.start, parent);
        }
        let rest =
            index.fault.map(What::Unread).or((!index.is_complete).then_some(What::Uncounted));
        if let Some(what) = rest {
            let key = Key { buffer: level.buffer.clone(), at: index.end.at, shape: Shape::Rest };
            self.add(key, what, Some(level), index.end.at..level.range.end, Some(parent), None);
        }
        // A short level is quicker to index again than worth keeping.
        if index.len() > FOLD {
            self.state.indexes.insert(index_key(level), index);
        }
    }

    /// `all` are some fields of a run, which starts at `run_start`.
    fn fields(
        &mut self,
        level: &Rc<Level<'a>>,
        index: &Index,
        number: Option<u32>,
        all: Range<usize>,
        run_start: usize,
        parent: usize,
    ) {
        let key = |at: usize, shape: Shape| Key { buffer: level.buffer.clone(), at, shape };
        let mut cursor = index.cursor(level, all.start);
        if all.len() > FOLD {
            let span = span_for(all.len());
            for range in ranges(all, span) {
                let next = index.cursor(level, range.end);
                if range.len() == 1 {
                    return self.fields(level, index, number, range, run_start, parent);
                }
                let first = number.map_or(range.start, |number| cursor.count(number));
                let what = What::Fields { number, places: first..first + range.len() };
                if let Some(row) = self.add(
                    key(cursor.at, Shape::Fields(span)),
                    what,
                    Some(level),
                    cursor.at..next.at,
                    Some(parent),
                    Some(range.start == run_start),
                ) {
                    self.fields(level, index, number, range, run_start, row);
                }
                cursor = next;
            }
            return;
        }
        for _ in all {
            let Some(field) = level.read(cursor.at).0 else { break };
            let occurrence = cursor.pass(&field);
            let item = level.item(self.context, field, occurrence);
            let is_message = item.reading == Reading::Message;
            let by_default = level
                .may_open(self.context, &field, &item)
                .then_some(is_message && level.depth + 1 < self.state.depth);
            let what = What::Field { occurrence, is_listed: index.end.count(field.number) > 1 };
            let key = key(field.start, Shape::Field);
            let Some(row) = self.add(
                key.clone(),
                what,
                Some(level),
                field.start..field.end,
                Some(parent),
                by_default,
            ) else {
                continue;
            };
            let open = || level.inside(self.context, &field, &item, occurrence).map(Rc::new);
            let inner = if matches!(item.reading, Reading::Text | Reading::Bytes) {
                self.unwrapped.entry(key).or_insert_with(open).clone()
            } else {
                open()
            };
            inner.into_iter().for_each(|inner| self.level(&inner, row));
        }
    }
}

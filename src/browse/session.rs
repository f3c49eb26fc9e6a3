//! The state with its rows and its unfinished work, for as long as the types stay the same.

use std::rc::Rc;

use foldhash::HashMap;

use super::level::Level;
use super::seek::{Goal, Progress, Seeker, Spot};
use super::state::{Key, Pane, Shape, State};
use super::tree::{Row, Tree, What, index_key};
use crate::guess::Reading;
use crate::read::Shelf;
use crate::walk::Context;

/// Fields that are searched, and that are counted, between two looks at the keyboard.
const SEARCHED_AT_ONCE: usize = 50_000;
const COUNTED_AT_ONCE: usize = 1_000_000;

/// Work that goes on between keys, and that any key stops.
pub enum Task<'a> {
    /// With what to say if it finds nothing.
    Seek(Seeker<'a>, String),
    Reveal(Spot),
    GoToEnd,
}

pub struct Session<'s, 'a> {
    pub shelf: &'a Shelf<'a>,
    pub context: Context<'a>,
    pub state: &'s mut State,
    pub rows: Vec<Row<'a>>,
    pub selected: usize,
    pub task: Option<Task<'a>>,
    unwrapped: HashMap<Key, Option<Rc<Level<'a>>>>,
}

impl<'s, 'a> Session<'s, 'a> {
    /// `shelf` must have a record.
    pub fn new(shelf: &'a Shelf<'a>, context: Context<'a>, state: &'s mut State) -> Self {
        let mut session = Self {
            shelf,
            context,
            state,
            rows: Vec::new(),
            selected: 0,
            task: None,
            unwrapped: HashMap::default(),
        };
        session.rebuild();
        session
    }

    pub fn row(&self) -> &Row<'a> {
        &self.rows[self.selected]
    }

    /// The selected row and those that it is in, the innermost first.
    pub fn ancestry(&self) -> impl Iterator<Item = &Row<'a>> {
        std::iter::successors(Some(self.row()), |row| row.parent.map(|parent| &self.rows[parent]))
    }

    pub fn spot(&self) -> Spot {
        let key = &self.state.selected;
        Spot {
            buffer: key.buffer.clone(),
            at: (!matches!(key.shape, Shape::Record | Shape::Records(_))).then_some(key.at),
        }
    }

    /// Keeps the selection, or else moves it to the row that now hides it.
    pub fn rebuild(&mut self) {
        self.unwrapped.retain(|key, _| self.state.toggled.get(key) == Some(&true));
        self.rows = Tree::rows(self.shelf, self.context, self.state, &mut self.unwrapped);
        match self.rows.iter().position(|row| row.key == self.state.selected) {
            Some(place) => self.selected = place,
            None => self.select(self.holder(&self.spot())),
        }
    }

    pub fn select(&mut self, place: usize) {
        self.selected = place.min(self.rows.len() - 1);
        self.state.selected = self.row().key.clone();
        self.state.detail_top = 0;
        if self.state.pane != Pane::Hex {
            self.state.byte = self.row().bytes.start;
        }
    }

    pub fn set_open(&mut self, is_open: bool) {
        if self.row().is_open.is_some() {
            self.state.toggled.insert(self.row().key.clone(), is_open);
            self.rebuild();
        }
    }

    /// The innermost row on show that `spot` lies in.
    fn holder(&self, spot: &Spot) -> usize {
        let holds = |row: &Row<'_>| match &row.what {
            What::Records(range) => range.contains(&spot.buffer.record),
            _ if row.key.buffer.record != spot.buffer.record => false,
            What::Record => true,
            _ => {
                let further = spot.buffer.wrappers.strip_prefix(&*row.key.buffer.wrappers);
                further
                    .and_then(|further| further.first().copied().or(spot.at))
                    .is_some_and(|at| row.bytes.contains(&at))
            }
        };
        self.rows.iter().rposition(holds).unwrap_or(0)
    }

    /// Opens what hides `spot`, as far as its fields have been counted. Returns whether it is there.
    fn reveal(&mut self, spot: &Spot) -> bool {
        loop {
            self.select(self.holder(spot));
            let row = self.row();
            let field = row
                .level
                .as_ref()
                .filter(|_| row.key.shape == Shape::Field)
                .and_then(|level| level.read(row.key.at).0);
            let is_further_in = match (&row.what, field) {
                (What::Uncounted, _) => return false,
                (What::Record, _) => spot.at.is_some(),
                (_, Some(field)) => {
                    row.key.buffer != spot.buffer
                        || spot.at >= Some(field.payload_start) && self.opens_in_place(row)
                }
                _ => true,
            };
            if !is_further_in || row.is_open != Some(false) {
                self.state.byte =
                    spot.at.filter(|_| row.key.buffer == spot.buffer).unwrap_or(row.bytes.start);
                return true;
            }
            self.set_open(true);
        }
    }

    /// Whether what is inside a field's row is its own bytes, rather than what they unpack to.
    fn opens_in_place(&self, row: &Row<'a>) -> bool {
        let item = row
            .level
            .as_ref()
            .and_then(|level| Some(level.item(self.context, level.read(row.key.at).0?, 0)));
        item.is_some_and(|item| matches!(item.reading, Reading::Message | Reading::Packed(_)))
    }

    pub fn seek(&mut self, goal: Goal, from: &Spot, is_backwards: bool, failure: String) {
        self.task = Some(Task::Seek(Seeker::new(goal, from, is_backwards), failure));
    }

    fn uncounted(&self) -> Option<&Row<'a>> {
        let is_uncounted = |row: &&Row<'a>| matches!(row.what, What::Uncounted);
        Some(self.row()).filter(is_uncounted).or_else(|| self.rows.iter().find(is_uncounted))
    }

    pub fn is_busy(&self) -> bool {
        self.task.is_some() || self.uncounted().is_some()
    }

    /// How far the work in hand has got.
    pub fn percent(&self) -> Option<usize> {
        match &self.task {
            Some(Task::Seek(seeker, _)) => Some(seeker.percent(self.shelf)),
            _ => self.uncounted().map(|row| row.bytes.start / row.bytes.end.div_ceil(100)),
        }
    }

    /// Does a few milliseconds of work.
    pub fn work(&mut self) {
        match self.task.take() {
            Some(Task::Seek(mut seeker, failure)) => {
                match seeker.advance(self.shelf, self.context, SEARCHED_AT_ONCE) {
                    Progress::Found(spot) => self.task = Some(Task::Reveal(spot)),
                    Progress::NotFound => self.state.remark = Some(failure),
                    Progress::Going => self.task = Some(Task::Seek(seeker, failure)),
                }
            }
            Some(Task::Reveal(spot)) if self.reveal(&spot) => {}
            Some(Task::GoToEnd) if self.uncounted().is_none() => self.select(usize::MAX),
            task => {
                self.task = task;
                self.count_more();
            }
        }
    }

    fn count_more(&mut self) {
        let Some(level) = self.uncounted().and_then(|row| row.level.clone()) else { return };
        if let Some(index) = self.state.indexes.get_mut(&index_key(&level)) {
            index.advance(&level, COUNTED_AT_ONCE);
        }
        // As a list grows, its ranges get ranges around them, which must not hide the selection.
        let selected = self.state.selected.clone();
        let spot = self.spot();
        self.rebuild();
        if self.state.selected != selected && selected.shape == Shape::Field {
            self.reveal(&spot);
        }
    }
}

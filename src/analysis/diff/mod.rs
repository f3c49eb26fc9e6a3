//! What differs between two messages: their values first, and apart from that their encoding.

mod encoding;

use std::io;
use std::ops::Range;

use similar::{Algorithm, DiffTag};

use super::lists::{Datum, List, lists, side_by_side};
use crate::base::escape::preview;
use crate::base::limits::GUESS_FIELDS;
use crate::base::out::Out;
use crate::schema::qualified;
use crate::walk::{self, Context, Entry, Scope};

pub use encoding::{Difference, Differences};

/// A value that was added, removed or changed.
pub struct Change {
    pub path: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

pub struct Differ<'a, 'f> {
    context: Context<'a>,
    report: &'f mut dyn FnMut(Change) -> io::Result<()>,
    pub changes: u64,
    pub encoding: Differences,
}

/// Where in the two messages a comparison is.
#[derive(Clone, Default)]
struct Place {
    path: String,
    /// The path without its indexes and keys.
    field: String,
    depth: usize,
}

impl Place {
    fn at(&self, subscript: &str) -> Self {
        Self { path: [&self.path, subscript].concat(), ..self.clone() }
    }
}

impl<'a, 'f> Differ<'a, 'f> {
    pub fn new(context: Context<'a>, report: &'f mut dyn FnMut(Change) -> io::Result<()>) -> Self {
        Self { context, report, changes: 0, encoding: Differences::default() }
    }

    /// Compares two messages, or two streams of them.
    pub fn compare(
        &mut self,
        scope: Scope<'a>,
        old: Vec<&[u8]>,
        new: Vec<&[u8]>,
    ) -> io::Result<()> {
        let is_stream = old.len() != 1 || new.len() != 1;
        self.lists(
            &Place::default(),
            Some(&List::of_messages(scope, old)),
            Some(&List::of_messages(scope, new)),
            is_stream,
        )
    }

    fn messages<'d>(
        &mut self,
        place: &Place,
        (old_scope, old): (Scope<'a>, &'d [u8]),
        (new_scope, new): (Scope<'a>, &'d [u8]),
    ) -> io::Result<()> {
        let found_before = self.changes + self.encoding.total;
        let (old_lists, new_lists) =
            (lists(self.context, old_scope, old)?, lists(self.context, new_scope, new)?);
        let (old_bytes, new_bytes, mut changed) = (old, new, Vec::new());
        for (old, new) in side_by_side(old_lists, new_lists, |(key, _)| *key) {
            let Some((key, either)) = old.as_ref().or(new.as_ref()) else { continue };
            let (name, [old, new]) =
                (either.name(key), [&old, &new].map(|side| side.as_ref().map(|(_, list)| list)));
            let inner = Place {
                path: qualified(&place.path, &name),
                field: qualified(&place.field, &name),
                depth: place.depth + 1,
            };
            let is_list = either.declared.is_some_and(|declared| declared.is_repeated)
                || [old, new].iter().flatten().any(|list| list.len() > 1);
            let changes_before = self.changes;
            if either.declared.is_some_and(|declared| declared.is_map) {
                self.maps(&inner, old, new)?;
            } else {
                self.lists(&inner, old, new, is_list)?;
            }
            changed.extend(
                (self.changes > changes_before && changed.len() < GUESS_FIELDS).then_some(key.1),
            );
        }
        encoding::compare(
            &mut self.encoding,
            self.context.pool,
            &place.field,
            old_scope,
            [old_bytes, new_bytes],
            &changed,
        );
        if self.changes + self.encoding.total == found_before {
            self.encoding.add(Difference::Other, &place.field);
        }
        Ok(())
    }

    fn maps<'d>(
        &mut self,
        place: &Place,
        old: Option<&List<'a, 'd>>,
        new: Option<&List<'a, 'd>>,
    ) -> io::Result<()> {
        let context = self.context;
        let old_keys = old.and_then(|map| map.map_keys(context)).into_iter().flatten().enumerate();
        let new_keys = new.and_then(|map| map.map_keys(context)).into_iter().flatten().enumerate();
        for (old_key, new_key) in side_by_side(old_keys, new_keys, |(_, key)| key.sort_key()) {
            let old_value = old
                .zip(old_key)
                .map(|(map, (index, _))| map.map_value(context, index))
                .transpose()?;
            let new_value = new
                .zip(new_key)
                .map(|(map, (index, _))| map.map_value(context, index))
                .transpose()?;
            if old_value
                .as_ref()
                .zip(new_value.as_ref())
                .is_none_or(|(old, new)| !old.is_identical(context, 0, new, 0))
            {
                let subscript = |key: &Entry<'_, '_>| Out::render(|out| walk::put_key(out, key));
                let key = old_key
                    .map(|(_, key)| subscript(&key))
                    .or(new_key.map(|(_, key)| subscript(&key)));
                self.lists(
                    &place.at(&key.unwrap_or_default()),
                    old_value.as_ref(),
                    new_value.as_ref(),
                    false,
                )?;
            }
        }
        Ok(())
    }

    /// Aligns two lists by what their values mean, so that one insertion is one change.
    fn lists(
        &mut self,
        place: &Place,
        old: Option<&List<'a, '_>>,
        new: Option<&List<'a, '_>>,
        is_list: bool,
    ) -> io::Result<()> {
        let context = self.context;
        let at =
            |index: usize| if is_list { place.at(&format!("[{index}]")) } else { place.clone() };
        let (Some(old), Some(new)) = (old, new) else {
            let length = old.map_or(0, List::len) + new.map_or(0, List::len);
            return (0..length).try_for_each(|index| {
                self.change(&at(index), old.map(|old| (old, index)), new.map(|new| (new, index)))
            });
        };
        let is_identical =
            |(left, right): &(usize, usize)| old.is_identical(context, *left, new, *right);
        let head = (0..old.len()).zip(0..new.len()).take_while(is_identical).count();
        let tail =
            (head..old.len()).rev().zip((head..new.len()).rev()).take_while(is_identical).count();
        let (old_end, new_end) = (old.len() - tail, new.len() - tail);

        let mut operations = Vec::new();
        if old_end != head + 1 || new_end != head + 1 {
            let fingerprints = |list: &List<'a, '_>, end: usize| {
                (head..end)
                    .map(|index| list.fingerprint(context, index, place.depth))
                    .collect::<io::Result<Vec<u64>>>()
            };
            operations = similar::capture_diff_slices(
                Algorithm::Myers,
                &fingerprints(old, old_end)?,
                &fingerprints(new, new_end)?,
            );
        }
        let shifted = |range: Range<usize>| head + range.start..head + range.end;
        let hunks = operations
            .iter()
            .filter(|operation| operation.tag() != DiffTag::Equal)
            .map(|hunk| (shifted(hunk.old_range()), shifted(hunk.new_range())));
        let (mut left, mut right) = (head, head);
        for (removed, added) in hunks.chain([(old_end..old_end, new_end..new_end)]) {
            // Before a hunk only the encoding can differ; within it, values pair off as far as they go.
            while left < removed.end && right < added.end {
                if !is_identical(&(left, right)) {
                    self.values(&at(right), (old, left), (new, right))?;
                }
                (left, right) = (left + 1, right + 1);
            }
            (left..removed.end)
                .try_for_each(|index| self.change(&at(index), Some((old, index)), None))?;
            (right..added.end)
                .try_for_each(|index| self.change(&at(index), None, Some((new, index))))?;
            (left, right) = (removed.end, added.end);
        }
        Ok(())
    }

    /// Compares two values whose bytes differ.
    fn values(
        &mut self,
        place: &Place,
        old: (&List<'a, '_>, usize),
        new: (&List<'a, '_>, usize),
    ) -> io::Result<()> {
        let is_same_form = old.0.wire(old.1) == new.0.wire(new.1);
        match (old.0.get(self.context, old.1), new.0.get(self.context, new.1)) {
            (Datum::Message(old_scope, old), Datum::Message(new_scope, new))
                if is_same_form
                    && place.depth <= self.context.max_depth
                    && old_scope.message().map(|m| m.id) == new_scope.message().map(|m| m.id) =>
            {
                self.messages(place, (old_scope, old), (new_scope, new))
            }
            _ => self.change(place, Some(old), Some(new)),
        }
    }

    fn change(
        &mut self,
        place: &Place,
        old: Option<(&List<'a, '_>, usize)>,
        new: Option<(&List<'a, '_>, usize)>,
    ) -> io::Result<()> {
        let context = self.context;
        let mut change = Change {
            path: place.path.clone(),
            old: old.map(|(list, index)| list.show(context, index)),
            new: new.map(|(list, index)| list.show(context, index)),
        };
        if let Some((old, new)) = old.zip(new).filter(|_| change.old == change.new) {
            (change.old, change.new) =
                (Some(told_apart(context, old, new)), Some(told_apart(context, new, old)));
        }
        self.changes += 1;
        (self.report)(change)
    }
}

/// Shows a value so that it differs from `other`, which it otherwise looks like.
fn told_apart<'a>(
    context: Context<'a>,
    (list, index): (&List<'a, '_>, usize),
    other: (&List<'a, '_>, usize),
) -> String {
    let (shown, wire) = (list.show(context, index), list.wire(index));
    match (list.get(context, index), other.0.get(context, other.1).payload()) {
        _ if wire != other.0.wire(other.1) => format!("{shown} ({})", wire.name()),
        (Datum::Number(_, bits), _) => format!("{shown} ({bits:#x})"),
        (own, theirs) => {
            let (own, theirs) = (own.payload().unwrap_or_default(), theirs.unwrap_or_default());
            let from = own
                .iter()
                .zip(theirs)
                .take_while(|(left, right)| left == right)
                .count()
                .saturating_sub(8);
            format!("from byte {from}: {}", preview(&own[from..], 40))
        }
    }
}

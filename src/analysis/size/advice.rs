//! Changes that would save bytes. One walk estimates every candidate; a second measures the best
//! exactly, with the lengths around them that shrink too.

use foldhash::HashMap;

use super::paths::Paths;
use crate::guess::Reading;
use crate::schema::{FieldPath, Kind, Message, MessageId};
use crate::walk::{Context, Item, Scope, Visitor, Walker};
use crate::wire::{Elements, Field, Scalar, WireType, varint};

const MOST_ADVICE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Retype {
        from: Scalar,
        to: Scalar,
    },
    Pack,
    /// To a number below 16, whose tag takes one byte.
    Renumber {
        from: u32,
    },
}

impl Change {
    pub fn is_compatible(self) -> bool {
        self == Self::Pack
    }
}

pub struct Advice {
    pub field: String,
    pub change: Change,
    pub saving: i64,
    candidate: usize,
}

/// A declared field is one candidate wherever its message is used.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Declared(MessageId, u32),
    Path(usize),
}

#[derive(Default)]
pub struct Candidates {
    by_identity: HashMap<Identity, usize>,
    by_path: Vec<usize>,
    /// Each field's name, and its possible changes with their estimated savings.
    fields: Vec<(String, Vec<(Change, i64)>)>,
}

/// The other types that hold every value of `scalar`'s width and sign.
fn alternatives(scalar: Scalar) -> impl Iterator<Item = Scalar> {
    Scalar::ALL.into_iter().filter(move |&other| {
        other != scalar
            && !other.is_float()
            && !scalar.is_float()
            && other.range() == scalar.range()
    })
}

/// What `change` saves on one field by itself. For packing, that is its tag.
fn saving(item: &Item<'_, '_>, change: Change) -> i64 {
    let field = &item.field;
    match (change, item.reading) {
        (Change::Pack, Reading::Scalar(_)) => (field.tag_end - field.start) as i64,
        (Change::Renumber { .. }, _) => {
            (field.tag_end - field.start - 1 + (field.end - field.payload_end()).saturating_sub(1))
                as i64
        }
        (Change::Retype { from, to }, Reading::Scalar(read) | Reading::Packed(read))
            if read == from =>
        {
            // Padding is no fault of the type, so it is left out of both sizes.
            let saved_on = |(bits, _): (u64, &[u8])| {
                let retyped = from.value(bits).integer().and_then(|value| to.integer_bits(value));
                retyped.map_or(0, |retyped| from.size(bits) as i64 - to.size(retyped) as i64)
            };
            let saved: i64 = Elements::new(field.payload, from.wire()).map(saved_on).sum();
            saved + if field.wire == WireType::Len { shorter_length(field, saved) } else { 0 }
        }
        _ => 0,
    }
}

/// What a field's length prefix saves when its payload saves `saved`.
fn shorter_length(field: &Field<'_>, saved: i64) -> i64 {
    let length = field.payload.len() as i64;
    varint::len(length as u64) as i64 - varint::len((length - saved).max(0) as u64) as i64
}

impl Candidates {
    pub fn note(
        &mut self,
        item: &Item<'_, '_>,
        owner: Option<&Message>,
        path: usize,
        path_name: &FieldPath,
    ) {
        if path == self.by_path.len() {
            let (number, declared) = (
                item.field.number,
                item.typed().filter(|declared| !declared.is_nameless).zip(owner),
            );
            let identity = declared
                .map_or(Identity::Path(path), |(_, owner)| Identity::Declared(owner.id, number));
            let next = self.fields.len();
            self.by_path.push(*self.by_identity.entry(identity).or_insert(next));
            if self.by_path[path] == next {
                let name = declared.map_or(path_name.to_string(), |(declared, owner)| {
                    format!("{}.{}", owner.name(), declared.name)
                });
                let is_ours =
                    owner.is_none_or(|owner| !owner.full_name.starts_with("google.protobuf."));
                self.fields.push((
                    name,
                    changes(item).filter(|_| is_ours).map(|change| (change, 0)).collect(),
                ));
            }
        }
        for (change, estimate) in &mut self.fields[self.by_path[path]].1 {
            *estimate += saving(item, *change);
        }
    }
}

fn changes(item: &Item<'_, '_>) -> impl Iterator<Item = Change> + use<> {
    let scalar = match item.reading {
        Reading::Scalar(scalar) | Reading::Packed(scalar) => Some(scalar),
        _ => None,
    };
    let can_retype = item.typed().is_none_or(|declared| matches!(declared.kind, Kind::Scalar(_)));
    let retypes = scalar
        .filter(|_| can_retype)
        .into_iter()
        .flat_map(|from| alternatives(from).map(move |to| Change::Retype { from, to }));
    let can_pack =
        scalar.is_some() && item.typed().map_or(item.repeats, |declared| declared.is_repeated);
    let can_renumber =
        item.field.number >= 16 && item.declared.is_none_or(|declared| !declared.is_extension);
    retypes
        .chain(can_pack.then_some(Change::Pack))
        .chain(can_renumber.then_some(Change::Renumber { from: item.field.number }))
}

fn keep_best(advice: &mut Vec<Advice>) {
    advice.retain(|advice| advice.saving > 0);
    advice.sort_by_key(|advice| -advice.saving);
    advice.truncate(MOST_ADVICE);
}

/// What each piece of advice saves within one message.
#[derive(Default)]
struct Savings {
    saved: [i64; MOST_ADVICE],
    /// For packing: the size of the one tag that stays, and of the elements.
    packed: [(usize, usize); MOST_ADVICE],
}

pub struct Meter<'m> {
    advice: Vec<Advice>,
    paths: &'m mut Paths,
    by_path: &'m [usize],
    open: Vec<Savings>,
}

impl<'m> Meter<'m> {
    pub(super) fn new(candidates: &'m Candidates, paths: &'m mut Paths) -> Self {
        let mut advice = Vec::new();
        for (candidate, (field, changes)) in candidates.fields.iter().enumerate() {
            let is_retype = |(change, _): &&(Change, i64)| matches!(change, Change::Retype { .. });
            let best_retype =
                changes.iter().filter(is_retype).rev().max_by_key(|(_, estimate)| *estimate);
            let chosen =
                best_retype.into_iter().chain(changes.iter().filter(|change| !is_retype(change)));
            advice.extend(chosen.map(|&(change, saving)| Advice {
                field: field.clone(),
                change,
                saving,
                candidate,
            }));
        }
        keep_best(&mut advice);
        advice.iter_mut().for_each(|advice| advice.saving = 0);
        Self { advice, paths, by_path: &candidates.by_path, open: Vec::new() }
    }

    pub fn add<'a>(&mut self, context: Context<'a>, message: &'a Message, bytes: &[u8]) {
        if !self.advice.is_empty() {
            self.paths.begin_message(message.id);
            self.open.push(Savings::default());
            Walker::new(context, bytes, &mut *self).walk(
                0..bytes.len(),
                Scope::of(context.pool, message, bytes),
                0,
            );
            let saved = self.close_message();
            self.advice.iter_mut().zip(saved).for_each(|(advice, saved)| advice.saving += saved);
        }
    }

    /// The changes that save anything, the most rewarding first.
    pub fn finish(mut self) -> Vec<Advice> {
        keep_best(&mut self.advice);
        self.advice
    }

    fn close_message(&mut self) -> [i64; MOST_ADVICE] {
        let Savings { saved, packed } = self.open.pop().unwrap_or_default();
        std::array::from_fn(|index| match packed[index] {
            (0, _) => saved[index],
            (tag, elements) => saved[index] - (tag + varint::len(elements as u64)) as i64,
        })
    }
}

impl<'a> Visitor<'a> for &mut Meter<'_> {
    fn field(&mut self, item: &Item<'a, '_>) {
        let candidate = self.paths.enter(item).map(|path| self.by_path[path]);
        if let Some(savings) = self.open.last_mut() {
            for (index, advice) in self
                .advice
                .iter()
                .enumerate()
                .filter(|(_, advice)| Some(advice.candidate) == candidate)
            {
                let saved = saving(item, advice.change);
                savings.saved[index] += saved;
                if advice.change == Change::Pack && saved > 0 {
                    savings.packed[index] =
                        (saved as usize, savings.packed[index].1 + item.field.payload.len());
                }
            }
        }
        if item.reading == Reading::Message {
            self.open.push(Savings::default());
        }
    }

    fn close(&mut self, item: &Item<'a, '_>, _: Option<&Field<'_>>) {
        self.paths.leave();
        let inside = self.close_message();
        for (total, saved) in
            self.open.last_mut().into_iter().flat_map(|outer| &mut outer.saved).zip(inside)
        {
            *total += saved
                + if item.field.wire == WireType::Len {
                    shorter_length(&item.field, saved)
                } else {
                    0
                };
        }
    }
}

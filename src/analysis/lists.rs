//! One level of a message as lists of values by field, declared or not, for comparing two.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::io;

use foldhash::quality::FixedState;

use crate::base::escape::preview;
use crate::base::out::Out;
use crate::base::spool::Held;
use crate::guess::{Reading, is_clean_text};
use crate::schema::{FieldDef, Kind, Special, Step};
use crate::walk::{self, Context, Duplicates, Entry, Merger, Scope};
use crate::wire::{Elements, Reader, Scalar, WireType, is_message};

/// Columns that a value may take in a report.
const SHOWN_WIDTH: usize = 56;

#[derive(Clone, Copy)]
pub enum Datum<'a, 'd> {
    Number(Scalar, u64),
    Text(&'d [u8]),
    Bytes(&'d [u8]),
    Message(Scope<'a>, &'d [u8]),
}

enum Values<'a, 'd> {
    Numbers(Scalar, Vec<u64>),
    /// With the reading that they all have, and the scope inside them.
    Payloads(Reading, Scope<'a>, Vec<&'d [u8]>),
    Merged(Scope<'a>, Held<'d>),
    /// The offsets of fields that are each read by their own guess.
    Guessed(Vec<usize>),
}

/// All the values of one field.
pub struct List<'a, 'd> {
    pub declared: Option<&'a FieldDef>,
    values: Values<'a, 'd>,
    /// The message that it is in.
    scope: Scope<'a>,
    data: &'d [u8],
}

/// Which field a list is of. Lists come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub is_unknown: bool,
    pub number: u32,
}

impl Key {
    pub fn declared(number: u32) -> Self {
        Self { is_unknown: false, number }
    }

    fn unknown(number: u32) -> Self {
        Self { is_unknown: true, number }
    }
}

/// Lists are made one at a time, since a message may have millions of unknown field numbers.
pub fn lists<'a, 'd>(
    context: Context<'a>,
    scope: Scope<'a>,
    data: &'d [u8],
) -> io::Result<impl Iterator<Item = (Key, List<'a, 'd>)>> {
    let (mut known, mut unknown) = (BTreeMap::new(), Vec::new());
    let list = move |declared, values| List { declared, values, scope, data };
    match scope.message().map(|message| Merger::new(context.pool).level(message, data)) {
        None => unknown.extend(Reader::new(data).map(|field| (field.number, field.start))),
        Some(level) => {
            for entry in level.entries() {
                let declared = entry.declared;
                let own_fields = Reader::new(data).filter(|field| {
                    field.number == declared.number && declared.accepts(field.wire)
                });
                let values = match declared.kind {
                    Kind::Unresolved => guessed_values(
                        context,
                        scope,
                        data,
                        own_fields.map(|field| field.start).collect(),
                    ),
                    _ => declared_values(context, scope, &entry)?,
                };
                known.insert(Key::declared(declared.number), list(Some(declared), values));
            }
            level.unknown_fields(|field| {
                // The values that a closed enum lacks may be packed, with no tags to be found by.
                if field.wire != WireType::Varint
                    || !level.message.field(field.number).is_some_and(|declared| declared.is_closed)
                {
                    return unknown.push((field.number, field.start));
                }
                let empty = || list(None, Values::Numbers(Scalar::Int64, Vec::new()));
                if let Values::Numbers(_, numbers) =
                    &mut known.entry(Key::unknown(field.number)).or_insert_with(empty).values
                {
                    numbers.push(field.value);
                }
            });
        }
    }
    unknown.sort_unstable();
    let (mut known, mut unknown) = (known.into_iter().peekable(), unknown.into_iter().peekable());
    Ok(std::iter::from_fn(move || {
        let next_unknown = unknown.peek().map(|(number, _)| Key::unknown(*number));
        known.next_if(|(key, _)| next_unknown.is_none_or(|next| *key <= next)).or_else(|| {
            let key = next_unknown?;
            let offsets =
                std::iter::from_fn(|| unknown.next_if(|(number, _)| *number == key.number))
                    .map(|(_, offset)| offset);
            Some((key, list(None, guessed_values(context, scope, data, offsets.collect()))))
        })
    }))
}

/// Numbers of one type make one list, packed or not. Anything else is kept field by field.
fn guessed_values<'a, 'd>(
    context: Context<'a>,
    scope: Scope<'a>,
    data: &'d [u8],
    offsets: Vec<usize>,
) -> Values<'a, 'd> {
    let (mut common, mut numbers) = (None, Vec::new());
    for field in offsets.iter().filter_map(|&offset| walk::field_at(data, offset)) {
        match context.interpret(scope, field, 0, 0, false).reading {
            Reading::Scalar(scalar) | Reading::Packed(scalar)
                if *common.get_or_insert(scalar) == scalar && !field.payload.is_empty() =>
            {
                numbers.extend(Elements::new(field.payload, scalar.wire()).map(|(bits, _)| bits));
            }
            _ => return Values::Guessed(offsets),
        }
    }
    Values::Numbers(common.unwrap_or(Scalar::Int64), numbers)
}

fn declared_values<'a, 'd>(
    context: Context<'a>,
    scope: Scope<'a>,
    entry: &Entry<'a, 'd>,
) -> io::Result<Values<'a, 'd>> {
    let (declared, mut payloads) = (entry.declared, Vec::new());
    if let Some(scalar) = declared.kind.scalar() {
        let mut numbers = Vec::new();
        entry.numbers(|bits| numbers.push(scalar.canonical(bits)));
        return Ok(Values::Numbers(scalar, numbers));
    }
    let inner = scope
        .inside(context.pool, declared)
        .message()
        .filter(|_| declared.kind != Kind::Bytes || is_message(entry.payload));
    if declared.is_map {
        entry.map_entries(Duplicates::LastWins, |field| {
            payloads.push(field.payload);
            Ok(())
        })?;
    } else if declared.is_repeated {
        payloads.extend(entry.fields().map(|field| field.payload));
    } else if let Some(inner) = inner {
        return Ok(Values::Merged(Scope::Typed(inner), entry.merged()?));
    } else {
        payloads.push(entry.payload);
    }
    let reading = if inner.is_some() {
        Reading::Message
    } else if declared.kind == Kind::String {
        Reading::Text
    } else {
        Reading::Bytes
    };
    Ok(Values::Payloads(reading, inner.map_or(scope, Scope::Typed), payloads))
}

impl<'a, 'd> List<'a, 'd> {
    /// One whole message, as if it were the only value of a field.
    pub fn of_message(scope: Scope<'a>, bytes: &'d [u8]) -> Self {
        let values = Values::Merged(scope, Held::Borrowed(bytes));
        Self { declared: None, values, scope, data: &[] }
    }

    pub fn len(&self) -> usize {
        match &self.values {
            Values::Numbers(_, numbers) => numbers.len(),
            Values::Payloads(_, _, payloads) => payloads.len(),
            Values::Merged(..) => 1,
            Values::Guessed(offsets) => offsets.len(),
        }
    }

    pub fn get(&self, context: Context<'a>, index: usize) -> Datum<'a, '_> {
        let (reading, inner, payload) = match &self.values {
            Values::Numbers(scalar, numbers) => return Datum::Number(*scalar, numbers[index]),
            Values::Payloads(reading, inner, payloads) => (*reading, *inner, payloads[index]),
            Values::Merged(inner, bytes) => (Reading::Message, *inner, &**bytes),
            Values::Guessed(offsets) => {
                let Some(field) = walk::field_at(self.data, offsets[index]) else {
                    return Datum::Bytes(&[]);
                };
                let item = context.interpret(self.scope, field, 0, 0, false);
                if let Reading::Scalar(scalar) = item.reading {
                    return Datum::Number(scalar, field.value);
                }
                (item.reading, item.inner, field.payload)
            }
        };
        match (reading, inner.message()) {
            (Reading::Message, Some(message)) => {
                Datum::Message(Scope::of(context.pool, message, payload), payload)
            }
            (Reading::Message, None) => Datum::Message(inner, payload),
            (Reading::Text, _) => Datum::Text(payload),
            _ => Datum::Bytes(payload),
        }
    }

    /// The key of each entry in order, if this is a map.
    pub fn map_keys(
        &self,
        context: Context<'a>,
    ) -> Option<impl Iterator<Item = Entry<'a, 'd>> + use<'a, 'd, '_>> {
        match &self.values {
            Values::Payloads(_, Scope::Typed(entry), payloads)
                if self.declared.is_some_and(|declared| declared.is_map) =>
            {
                Some(payloads.iter().map(move |payload| walk::pair(context.pool, entry, payload).0))
            }
            _ => None,
        }
    }

    /// The value of a map's entry, with its default if it is missing.
    pub fn map_value(&self, context: Context<'a>, index: usize) -> io::Result<List<'a, 'd>> {
        let Values::Payloads(_, scope @ Scope::Typed(entry), payloads) = &self.values else {
            return Ok(List { values: Values::Guessed(Vec::new()), ..*self });
        };
        let value = walk::pair(context.pool, entry, payloads[index]).1;
        let values = match value.declared.kind {
            Kind::Unresolved if value.fields().any(|field| field.wire == WireType::Varint) => {
                Values::Numbers(Scalar::Int64, vec![value.bits])
            }
            _ => declared_values(context, *scope, &value)?,
        };
        Ok(List { declared: Some(value.declared), values, scope: *scope, data: payloads[index] })
    }

    /// The value at `index` on one line, cut short if it is long.
    pub fn show(&self, context: Context<'a>, index: usize) -> String {
        let mut text = String::new();
        self.show_into(context, index, &mut text);
        match text.char_indices().nth(SHOWN_WIDTH + 8) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }

    fn show_into(&self, context: Context<'a>, index: usize, text: &mut String) {
        match self.get(context, index) {
            Datum::Number(scalar, bits) => {
                match self.declared.and_then(|declared| context.pool.enum_name(declared, bits)) {
                    Some(name) => text.push_str(name),
                    None => text.push_str(&scalar.value(bits).to_string()),
                }
            }
            Datum::Text(bytes) => text.push_str(&preview(bytes, SHOWN_WIDTH)),
            Datum::Bytes(bytes) if is_clean_text(bytes) => {
                text.push_str(&preview(bytes, SHOWN_WIDTH))
            }
            Datum::Bytes(bytes) => {
                text.extend(["`", &hex::encode(&bytes[..bytes.len().min(SHOWN_WIDTH)]), "`"])
            }
            Datum::Message(Scope::Typed(message), bytes)
                if message.special == Special::Timestamp && walk::time_of(bytes).is_timestamp() =>
            {
                text.push_str(&Out::render(|out| walk::time_of(bytes).put_timestamp(out)));
            }
            Datum::Message(scope, bytes) => {
                text.push('{');
                let start = text.len();
                'fields: for (key, list) in lists(context, scope, bytes).into_iter().flatten() {
                    for index in 0..list.len() {
                        if text.len() > 4 * SHOWN_WIDTH {
                            break 'fields;
                        }
                        text.extend([
                            if text.len() > start { ", " } else { "" },
                            &list.step(key).field.to_string(),
                            ": ",
                        ]);
                        list.show_into(context, index, text);
                    }
                }
                text.push('}');
            }
        }
    }

    /// The wire type of the value at `index`. Those of a declared field all count as its own.
    pub fn wire(&self, index: usize) -> WireType {
        match &self.values {
            Values::Numbers(scalar, _) => scalar.wire(),
            Values::Guessed(offsets) => {
                walk::field_at(self.data, offsets[index]).map_or(WireType::Len, |field| field.wire)
            }
            Values::Payloads(..) | Values::Merged(..) => WireType::Len,
        }
    }

    /// Whether the value at `index` has the very same bits or bytes as one of `other`'s.
    pub fn is_identical(
        &self,
        context: Context<'a>,
        index: usize,
        other: &List<'a, '_>,
        other_index: usize,
    ) -> bool {
        self.wire(index) == other.wire(other_index)
            && match (self.get(context, index), other.get(context, other_index)) {
                (Datum::Number(_, own), Datum::Number(_, theirs)) => own == theirs,
                (own, theirs) => own.payload() == theirs.payload(),
            }
    }

    /// The step of a path that leads to it.
    pub fn step(&self, key: Key) -> Step {
        Step::to(key.number, self.declared)
    }

    /// The same for two values that mean the same, however they are encoded.
    pub fn fingerprint(&self, context: Context<'a>, index: usize, depth: usize) -> io::Result<u64> {
        let mut hasher = FixedState::default().build_hasher();
        self.wire(index).hash(&mut hasher);
        match self.get(context, index) {
            Datum::Number(_, bits) => bits.hash(&mut hasher),
            Datum::Message(scope, bytes) if depth < context.max_depth => {
                for (key, list) in lists(context, scope, bytes)? {
                    for index in 0..list.len() {
                        (key, list.fingerprint(context, index, depth + 1)?).hash(&mut hasher);
                    }
                }
            }
            Datum::Text(bytes) | Datum::Bytes(bytes) | Datum::Message(_, bytes) => {
                bytes.hash(&mut hasher)
            }
        }
        Ok(hasher.finish())
    }
}

impl<'d> Datum<'_, 'd> {
    pub fn payload(&self) -> Option<&'d [u8]> {
        match self {
            Self::Number(..) => None,
            Self::Text(bytes) | Self::Bytes(bytes) | Self::Message(_, bytes) => Some(bytes),
        }
    }
}

/// Pairs off the items of two sequences that are in order of `key`.
pub fn side_by_side<T, K: Ord>(
    old: impl Iterator<Item = T>,
    new: impl Iterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> impl Iterator<Item = (Option<T>, Option<T>)> {
    let (mut old, mut new) = (old.peekable(), new.peekable());
    std::iter::from_fn(move || {
        let order = match (old.peek(), new.peek()) {
            (Some(old), Some(new)) => key(old).cmp(&key(new)),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => return None,
        };
        Some((old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge())))
    })
}

//! One level of a message as lists of values by field, declared or not, for comparing two.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::io;

use foldhash::quality::FixedState;

use crate::base::escape::preview;
use crate::base::out::Out;
use crate::base::spool::Held;
use crate::guess::{Reading, is_clean_text};
use crate::schema::{FieldDef, Kind, Special};
use crate::walk::{self, Context, Duplicates, Entry, Merger, Scope};
use crate::wire::{Elements, Field, Reader, Scalar, WireType, is_message};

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

/// A field's number, and whether the list is of its unknown occurrences.
pub type Key = (u32, bool);
pub type Lists<'a, 'd> = BTreeMap<Key, List<'a, 'd>>;

pub fn lists<'a, 'd>(
    context: Context<'a>,
    scope: Scope<'a>,
    data: &'d [u8],
) -> io::Result<Lists<'a, 'd>> {
    let mut lists = Lists::new();
    let add_guessed = |lists: &mut Lists<'a, 'd>,
                       field: Field<'d>,
                       declared: Option<&'a FieldDef>| {
        let empty =
            || List { declared, values: Values::Numbers(Scalar::Int64, Vec::new()), scope, data };
        lists
            .entry((field.number, declared.is_none()))
            .or_insert_with(empty)
            .add_guessed(context, field);
    };
    let Some(message) = scope.message() else {
        Reader::new(data).for_each(|field| add_guessed(&mut lists, field, None));
        return Ok(lists);
    };
    let level = Merger::new(context.pool).level(message, data);
    for entry in level.entries() {
        let declared = entry.declared;
        if declared.kind == Kind::Unresolved {
            let fields = Reader::new(data)
                .filter(|field| field.number == declared.number && declared.accepts(field.wire));
            fields.for_each(|field| add_guessed(&mut lists, field, Some(declared)));
        } else {
            let values = declared_values(context, scope, &entry)?;
            lists.insert(
                (declared.number, false),
                List { declared: Some(declared), values, scope, data },
            );
        }
    }
    level.unknown_fields(|field| add_guessed(&mut lists, field, None));
    Ok(lists)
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
        .type_inside(context.pool, declared)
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
    /// The records of a stream, as if they were a repeated field.
    pub fn of_messages(scope: Scope<'a>, messages: Vec<&'d [u8]>) -> Self {
        Self {
            declared: None,
            values: Values::Payloads(Reading::Message, scope, messages),
            scope,
            data: &[],
        }
    }

    /// Numbers of one type make one list, packed or not. Anything else is kept field by field.
    fn add_guessed(&mut self, context: Context<'a>, field: Field<'d>) {
        let reading = context.interpret(self.scope, field, 0, 0, false).reading;
        let column = context.column(self.scope, field.number);
        let is_uniform = |scalar: Scalar| {
            column.wires().iter().all(|&wire| matches!(column.reading(wire), Reading::Scalar(own) | Reading::Packed(own) if own == scalar))
        };
        match (&mut self.values, reading) {
            (Values::Numbers(own, numbers), Reading::Scalar(scalar) | Reading::Packed(scalar))
                if if numbers.is_empty() { is_uniform(scalar) } else { *own == scalar } =>
            {
                *own = scalar;
                numbers.extend(Elements::new(field.payload, scalar.wire()).map(|(bits, _)| bits));
            }
            (Values::Guessed(offsets), _) => offsets.push(field.start),
            _ => {
                let earlier = Reader::new(self.data)
                    .take_while(|other| other.start < field.start)
                    .filter(|other| other.number == field.number);
                let earlier: Vec<usize> = if self.len() == 0 {
                    Vec::new()
                } else {
                    earlier.map(|other| other.start).collect()
                };
                self.values = Values::Guessed([earlier, vec![field.start]].concat());
            }
        }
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
                let Some(field) = Reader::within(self.data, offsets[index]..self.data.len()).next()
                else {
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
    pub fn map_keys(&self, context: Context<'a>) -> Option<impl Iterator<Item = Entry<'a, 'd>>> {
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
            return Ok(List::of_messages(self.scope, Vec::new()));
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
                let inner = lists(context, scope, bytes).unwrap_or_default();
                let values = inner
                    .iter()
                    .flat_map(|(key, list)| (0..list.len()).map(move |index| (key, list, index)));
                for (place, (key, list, index)) in values.enumerate() {
                    if text.len() > 4 * SHOWN_WIDTH {
                        break;
                    }
                    text.extend([if place > 0 { ", " } else { "" }, &list.name(key), ": "]);
                    list.show_into(context, index, text);
                }
                text.push('}');
            }
        }
    }

    pub fn name(&self, key: &Key) -> String {
        self.declared.map_or(key.0.to_string(), |declared| declared.name.clone())
    }

    /// The same for two values that mean the same, however they are encoded.
    pub fn fingerprint(&self, context: Context<'a>, index: usize, depth: usize) -> io::Result<u64> {
        let mut hasher = FixedState::default().build_hasher();
        match self.get(context, index) {
            Datum::Number(scalar, bits) => (scalar.wire(), bits).hash(&mut hasher),
            Datum::Message(scope, bytes) if depth < context.max_depth && !bytes.is_empty() => {
                let inner = lists(context, scope, bytes)?;
                if inner.is_empty() {
                    [0u8; 0].hash(&mut hasher);
                }
                for (key, list) in &inner {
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

    /// Whether the two have the very same bits or bytes.
    pub fn is_identical(&self, other: &Datum<'_, '_>) -> bool {
        match (self, other) {
            (Self::Number(left, left_bits), Datum::Number(right, right_bits)) => {
                (left.wire(), left_bits) == (right.wire(), right_bits)
            }
            _ => self.payload() == other.payload(),
        }
    }
}

/// `parent.name`, or `name` alone at the top.
pub fn child_path(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { [parent, name].join(".") }
}

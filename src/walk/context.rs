//! Decides how each field is read: by its declaration, by a guess, or by protoc's rule.

use crate::base::out::Out;
use crate::guess::{Column, Guess, Guesses, Reading, Shape};
use crate::schema::{FieldDef, Kind, Message, Pool, Special, When, last_component};
use crate::wire::{Field, Reader, Scalar, WireType};

/// Levels of unknown fields that protoc tries as messages.
const PROTOC_DEPTH: usize = 10;

/// All that a walk needs besides the bytes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub pool: &'a Pool,
    pub guesses: &'a Guesses<'a>,
    pub max_depth: usize,
}

/// What is known of the message being walked.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    Typed(&'a Message),
    /// An `Any`, and the type that its URL names.
    Any(&'a Message, Option<&'a Message>),
    Guessed(&'a Shape),
    /// Whatever parses is a message, for this many more levels.
    Protoc(usize),
}

impl<'a> Scope<'a> {
    pub const PROTOC: Self = Self::Protoc(PROTOC_DEPTH);

    /// The scope for the fields of `bytes`, a message of type `message`.
    #[inline(always)]
    pub fn of(pool: &'a Pool, message: &'a Message, bytes: &[u8]) -> Self {
        match message.special {
            Special::Any => Self::Any(message, pool.packed_in_any(bytes)),
            _ => Self::Typed(message),
        }
    }

    #[inline(always)]
    pub fn message(self) -> Option<&'a Message> {
        match self {
            Self::Typed(message) | Self::Any(message, _) => Some(message),
            Self::Guessed(_) | Self::Protoc(_) => None,
        }
    }

    /// The declaration for a field, which is the `occurrence`th with its number.
    #[inline(always)]
    pub fn declaration(self, field: &Field<'_>, occurrence: usize) -> Option<&'a FieldDef> {
        let message = self.message()?;
        if message.variants.is_empty() {
            message.field(field.number)
        } else {
            variant(message, *field, occurrence)
        }
    }

    /// The type inside a declared field, where there is one.
    #[inline(always)]
    pub fn type_inside(self, pool: &'a Pool, declared: &FieldDef) -> Option<&'a Message> {
        match (self, declared.kind) {
            (_, Kind::Message(id)) => Some(&pool[id]),
            (Self::Any(_, packed), Kind::Bytes) => packed,
            _ => None,
        }
    }
}

#[cold]
fn variant<'a>(message: &'a Message, field: Field<'_>, occurrence: usize) -> Option<&'a FieldDef> {
    let type_id =
        super::merged::set_item(&field).filter(|_| message.is_message_set).map(|item| item.number);
    let applies = |when: When| match when {
        When::Occurrence(index) => index == occurrence,
        When::TypeId(id) => type_id == Some(id),
        When::Always => true,
    };
    let found = message
        .variants
        .iter()
        .find(|(when, variant)| variant.number == field.number && applies(*when));
    found.map(|(_, variant)| variant).or_else(|| message.field(field.number))
}

/// Why a field is read as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Declared,
    /// There is no schema for this place.
    Guessed,
    /// Guessed, because the type has no such field.
    Unknown,
    /// Guessed, because the declaration does not allow this wire type.
    Mismatch,
}

/// A field with its reading.
#[derive(Clone, Copy)]
pub struct Item<'a, 'd> {
    pub field: Field<'d>,
    pub declared: Option<&'a FieldDef>,
    pub basis: Basis,
    pub reading: Reading,
    pub runner_up: Option<Reading>,
    /// Whether a guessed field was seen more than once in any one message.
    pub repeats: bool,
    /// The scope of its own fields, if it is read as a message.
    pub inner: Scope<'a>,
    pub depth: usize,
}

impl<'a> Item<'a, '_> {
    /// The declaration, if the reading comes from it.
    #[inline(always)]
    pub fn typed(&self) -> Option<&'a FieldDef> {
        self.declared.filter(|_| self.basis == Basis::Declared)
    }

    #[inline(always)]
    pub fn name(&self) -> Option<&'a str> {
        self.declared
            .filter(|declared| !declared.is_nameless)
            .map(|declared| declared.name.as_str())
    }

    /// Writes what a small message comes to: a map entry's key, a time or a duration. Returns
    /// whether it was one of those.
    #[inline(always)]
    pub fn put_summary(&self, out: &mut Out<'_>, pool: &Pool) -> bool {
        let Some(message) = self.inner.message() else { return false };
        let time = || super::time_of(self.field.payload);
        match message.special {
            _ if message.is_map_entry => {
                super::put_key(out, &super::pair(pool, message, self.field.payload).0)
            }
            Special::Timestamp if time().is_timestamp() => time().put_timestamp(out),
            Special::Duration if time().is_duration() => time().put_duration(out),
            _ => return false,
        }
        true
    }

    /// [`Self::type_name`] without a package or an outer type.
    pub fn short_type_name(&self) -> &'a str {
        if self.typed().is_some_and(|declared| declared.is_map) {
            "map entry"
        } else {
            last_component(self.type_name())
        }
    }

    /// The name of its type, or of its elements' type.
    #[inline(always)]
    pub fn type_name(&self) -> &'a str {
        match (self.typed(), self.inner) {
            (Some(declared), Scope::Typed(packed) | Scope::Any(packed, _))
                if declared.kind == Kind::Bytes =>
            {
                &packed.full_name
            }
            (Some(declared), _) => declared.type_name.as_str(),
            (None, _) => self.reading.type_name(),
        }
    }
}

impl<'a> Context<'a> {
    /// The evidence on a field that no declaration explains.
    #[inline(always)]
    fn column(&self, scope: Scope<'a>, number: u32) -> &'a Column {
        let shape = match scope {
            Scope::Guessed(shape) => shape,
            Scope::Typed(message) | Scope::Any(message, _) => self.guesses.unexplained(message),
            Scope::Protoc(_) => Shape::EMPTY,
        };
        shape.column(number)
    }

    /// Reads `field` of a message in `scope`. With `as_parser`, nothing is guessed and no `Any`
    /// is opened.
    #[inline(always)]
    pub fn interpret<'d>(
        &self,
        scope: Scope<'a>,
        field: Field<'d>,
        occurrence: usize,
        depth: usize,
        as_parser: bool,
    ) -> Item<'a, 'd> {
        let declared = scope.declaration(&field, occurrence);
        let mut item = Item {
            field,
            declared,
            basis: Basis::Guessed,
            reading: Reading::Bytes,
            runner_up: None,
            repeats: false,
            inner: Scope::Guessed(Shape::EMPTY),
            depth,
        };
        match declared {
            Some(declared) if declared.accepts(field.wire) => {
                let reading = match (declared.kind, scope) {
                    (Kind::Unresolved, _) => None,
                    (Kind::String, _) => Some(Reading::Text),
                    (Kind::Bytes, Scope::Any(_, None)) => None,
                    (Kind::Bytes, Scope::Any(_, Some(packed))) => {
                        item.inner = Scope::of(self.pool, packed, field.payload);
                        Some(Reading::Message)
                    }
                    (Kind::Bytes, _) => Some(Reading::Bytes),
                    (Kind::Message(id), _) => {
                        let message = &self.pool[id];
                        item.inner = if as_parser {
                            Scope::Typed(message)
                        } else {
                            Scope::of(self.pool, message, field.payload)
                        };
                        Some(Reading::Message)
                    }
                    (kind, _) if field.wire == WireType::Len => kind.scalar().map(Reading::Packed),
                    (kind, _) => kind.scalar().map(Reading::Scalar),
                };
                if let Some(reading) = reading {
                    (item.basis, item.reading) = (Basis::Declared, reading);
                    return item;
                }
            }
            Some(_) => item.basis = Basis::Mismatch,
            None if scope.message().is_some_and(|message| !message.is_anonymous()) => {
                item.basis = Basis::Unknown
            }
            None => {}
        }
        let column = match scope {
            _ if as_parser => {
                item.reading = protoc_reading(field, 0);
                return item;
            }
            Scope::Protoc(levels) => {
                (item.reading, item.inner) =
                    (protoc_reading(field, levels), Scope::Protoc(levels.saturating_sub(1)));
                return item;
            }
            _ => self.column(scope, field.number),
        };
        let Guess { reading, runner_up } = column.guess(&field);
        (item.reading, item.runner_up, item.inner) =
            (reading, runner_up, Scope::Guessed(&column.inner));
        item.repeats = column.is_repeated;
        item
    }
}

#[inline(always)]
fn protoc_reading(field: Field<'_>, levels: usize) -> Reading {
    match field.wire {
        WireType::Varint => Reading::Scalar(Scalar::UInt64),
        WireType::I64 => Reading::Scalar(Scalar::Fixed64),
        WireType::I32 => Reading::Scalar(Scalar::Fixed32),
        WireType::Len
            if levels == 0 || field.payload.is_empty() || !protoc_parses(field.payload, levels) =>
        {
            Reading::Bytes
        }
        _ => Reading::Message,
    }
}

/// Groups in the bytes use up the same levels as messages do.
fn protoc_parses(bytes: &[u8], levels: usize) -> bool {
    let mut reader = Reader::new(bytes).lax(true);
    while !reader.is_done() {
        match reader.field() {
            Ok(field) if field.wire != WireType::StartGroup => {}
            Ok(group) if levels > 0 && protoc_parses(group.payload, levels - 1) => {}
            _ => return false,
        }
    }
    true
}

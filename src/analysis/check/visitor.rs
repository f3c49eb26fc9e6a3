//! The rules that can be checked field by field, in wire order.

use std::hash::BuildHasher;
use std::io;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::findings::{Findings, Rule};
use super::required;
use super::subject::Subject;
use crate::base::words::count;
use crate::guess::Reading;
use crate::schema::{FieldDef, Kind, Message};
use crate::walk::{self, Basis, Item, Visitor, Walker};
use crate::wire::{Fault, Field, IMPLEMENTATION_NUMBERS, Scalar, WireType};

/// Adds to `findings`, and returns the first fault in the bytes.
pub fn check(subject: Subject<'_, '_>, findings: &mut Findings) -> io::Result<Option<Fault>> {
    let mut walker = Walker::new(subject.context, subject.bytes, Checker::new(subject, findings));
    walker.walk(0..subject.bytes.len(), subject.node().scope, 0);
    let fault = walker.report.first_fault;
    // In a broken message, what is missing is most likely in the part that could not be read.
    if fault.is_none() {
        required::check(subject, findings)?;
    }
    Ok(fault)
}

/// What has been seen of a message that is still open.
#[derive(Default)]
struct Open<'a> {
    message: Option<&'a Message>,
    /// The number of the field that holds it.
    holder: u32,
    last_number: u32,
    /// Where its singular fields start in [`Checker::singular`].
    singular_start: usize,
    /// A hash of each map field's number with each of its keys.
    map_keys: HashSet<u64>,
}

struct Checker<'a, 'd, 'f> {
    subject: Subject<'a, 'd>,
    findings: &'f mut Findings,
    open: Open<'a>,
    outer: Vec<Open<'a>>,
    singular: Vec<&'a FieldDef>,
}

impl<'a, 'd, 'f> Checker<'a, 'd, 'f> {
    fn new(subject: Subject<'a, 'd>, findings: &'f mut Findings) -> Self {
        let open = Open { message: Some(subject.message), ..Open::default() };
        Self { subject, findings, open, outer: Vec::new(), singular: Vec::new() }
    }

    fn report(
        &mut self,
        rule: Rule,
        field: &Field<'_>,
        offset: usize,
        message: impl FnOnce() -> String,
    ) {
        let subject = &self.subject;
        self.findings.add(rule, (self.open.holder, field.number), || {
            subject.instance(offset, subject.path_to(offset), message())
        });
    }

    fn padding(&mut self, field: &Field<'_>) {
        let value = if field.wire == WireType::Len { "length" } else { "value" };
        for (part, extra, offset) in [
            ("tag", field.tag_padding(), field.start),
            (value, field.value_padding(), field.tag_end),
        ] {
            if extra > 0 {
                self.report(Rule::PADDED_VARINT, field, offset, || {
                    format!(
                        "the {part} is padded: it takes {} more than it needs",
                        count(extra, "byte")
                    )
                });
            }
        }
    }

    fn number(&mut self, item: &Item<'a, '_>) {
        let (field, number) = (&item.field, item.field.number);
        let owner = self.open.message.filter(|_| item.basis == Basis::Unknown);
        if IMPLEMENTATION_NUMBERS.contains(&number) {
            self.report(Rule::RESERVED_NUMBER, field, field.start, || {
                format!(
                    "{number} is among 19000 to 19999, which are reserved for the implementation"
                )
            });
        } else if let Some(owner) = owner.filter(|owner| owner.reserved.has_number(number)) {
            self.report(Rule::RESERVED_NUMBER, field, field.start, || {
                format!("field number {number} is reserved in {}", owner.full_name)
            });
        } else if let Some(owner) = owner {
            self.report(Rule::UNKNOWN_FIELD, field, field.start, || {
                format!("{} has no field {number}", owner.full_name)
            });
        }
        // Serializers write unknown fields last, whatever their numbers.
        if owner.is_none() {
            let last = std::mem::replace(&mut self.open.last_number, number);
            if number < last {
                self.report(Rule::OUT_OF_ORDER, field, field.start, || {
                    format!("field {number} comes after field {last}")
                });
            }
        }
    }

    fn repetition(&mut self, item: &Item<'a, '_>, declared: &'a FieldDef) {
        let (field, name) = (&item.field, &declared.name);
        if let Some(entry) = item.inner.message().filter(|_| declared.is_map) {
            let key = walk::pair(self.subject.context.pool, entry, field.payload).0.sort_key();
            if !self.open.map_keys.insert(FixedState::default().hash_one((field.number, key))) {
                self.report(Rule::DUPLICATE_KEY, field, field.start, || {
                    "this key was given before; the last entry wins".to_owned()
                });
            }
        }
        if declared.is_repeated || declared.is_nameless {
            return;
        }
        let earlier = &self.singular[self.open.singular_start..];
        let rival = declared.oneof.and_then(|_| {
            earlier
                .iter()
                .copied()
                .find(|other| other.oneof == declared.oneof && other.index != declared.index)
        });
        if earlier.iter().any(|other| other.index == declared.index) {
            let outcome = if declared.kind.message().is_some() {
                "the parts are merged"
            } else {
                "the last value wins"
            };
            self.report(Rule::DUPLICATE_FIELD, field, field.start, || {
                format!("`{name}` is singular but is given again; {outcome}")
            });
        } else {
            self.singular.push(declared);
        }
        if let Some(rival) = rival {
            self.report(Rule::ONEOF_CONFLICT, field, field.start, || {
                format!("`{name}` and `{}` are in one oneof; the last wins", rival.name)
            });
        }
    }

    fn value(&mut self, declared: &FieldDef, scalar: Scalar, value: &Field<'_>) {
        let (bits, offset, type_name) =
            (value.value, value.payload_start, declared.type_name.as_str());
        let read = scalar.value(bits);
        if scalar == Scalar::Int32 && bits >> 31 == 1 {
            self.report(Rule::SHORT_NEGATIVE, value, offset, || {
                format!(
                    "{read} is written in five bytes, not ten; as an int64 it would read {bits}"
                )
            });
        } else if scalar.canonical(bits) != bits {
            self.report(Rule::TOO_WIDE, value, offset, || {
                format!("{bits} is too wide for {type_name}, and is read as {read}")
            });
        }
        if matches!(declared.kind, Kind::Enum(_))
            && self.subject.context.pool.enum_name(declared, bits).is_none()
        {
            self.report(Rule::UNKNOWN_ENUM, value, offset, || {
                format!("the enum {type_name} has no value {read}")
            });
        }
    }

    fn declared(&mut self, item: &Item<'a, '_>, declared: &'a FieldDef) {
        let field = &item.field;
        self.repetition(item, declared);
        let (Reading::Scalar(scalar) | Reading::Packed(scalar)) = item.reading else { return };
        let is_packed = field.wire == WireType::Len;
        if is_packed != declared.is_packed && !declared.is_nameless {
            let (found, wanted) =
                if is_packed { ("packed", "unpacked") } else { ("unpacked", "packed") };
            self.report(Rule::PACKING, field, field.start, || {
                format!(
                    "`{}` is {found} but is declared {wanted}; parsers take both",
                    declared.name
                )
            });
        }
        if !is_packed {
            return self.value(declared, scalar, field);
        }
        for element in field.elements(scalar.wire()) {
            self.padding(&element);
            self.value(declared, scalar, &element);
        }
    }
}

impl<'a> Visitor<'a> for Checker<'a, '_, '_> {
    fn field(&mut self, item: &Item<'a, '_>) {
        let field = &item.field;
        self.padding(field);
        self.number(item);
        match (item.basis, item.declared) {
            (Basis::Declared, Some(declared)) => self.declared(item, declared),
            (Basis::Mismatch, Some(declared)) => self.report(Rule::WIRE_TYPE, field, field.start, || {
                let (name, type_name) = (&declared.name, declared.type_name.as_str());
                format!("`{name}` is {type_name} ({}) but has wire type {}; parsers keep it as unknown", declared.wire.name(), field.wire.name())
            }),
            _ => {}
        }
        if item.reading == Reading::Message {
            let inner = Open {
                message: item.inner.message(),
                holder: field.number,
                singular_start: self.singular.len(),
                ..Open::default()
            };
            self.outer.push(std::mem::replace(&mut self.open, inner));
        }
    }

    fn close(&mut self, _: &Item<'a, '_>, end_tag: Option<&Field<'_>>) {
        self.singular.truncate(self.open.singular_start);
        self.open = self.outer.pop().unwrap_or_default();
        if let Some(tag) = end_tag {
            self.padding(tag);
        }
    }

    fn fault(&mut self, fault: &Fault, _: usize) {
        let subject = &self.subject;
        let describe = || {
            subject.instance(fault.offset, subject.path_to(fault.anchor()), fault.kind.to_string())
        };
        self.findings.add(Rule::of_fault(fault.kind), (self.open.holder, 0), describe);
    }
}

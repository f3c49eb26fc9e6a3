//! A row in words: its line in the tree, its path and its details.

use super::level::Level;
use super::session::Session;
use super::tree::{Row, What};
use crate::base::color::Role;
use crate::base::escape::{preview, printable};
use crate::base::number::spaced_hex;
use crate::base::out::Out;
use crate::base::words::count;
use crate::format::about;
use crate::format::explain::explain_field;
use crate::format::json::detail_as_json;
use crate::format::records::preview::of_message;
use crate::guess::{Reading, hints};
use crate::read::TypedRecord;
use crate::schema::{FieldPath, Step, Subscript, last_component};
use crate::walk::{self, Basis, Item, Node, Scope};
use crate::wire::{Elements, Fault, Field, Reader, Scalar, WireType};

/// Fields of a closed message that are counted.
const COUNTED: usize = 1000;
/// Bytes of a message that its preview is made from.
const PREVIEWED: usize = 4096;
const PREVIEW_WIDTH: usize = 120;

#[derive(Default)]
pub struct Label {
    pub name: String,
    pub value: String,
    /// Something wrong or suspect, which goes before the value.
    pub trouble: Option<(String, Role)>,
    pub type_name: String,
    pub size: String,
    /// Whether the value only sums up what opening it shows.
    pub is_summary: bool,
}

/// The field that a row stands for.
pub struct Subject<'r, 'a> {
    pub level: &'r Level<'a>,
    pub field: Field<'r>,
    /// Its payload may be cut short.
    pub item: Item<'a, 'r>,
    pub fault: Option<Fault>,
    occurrence: usize,
    is_listed: bool,
}

fn size_in_words(size: usize) -> String {
    match size {
        ..10_000 => format!("{size} B"),
        10_000..10_000_000 => format!("{} kB", size / 1000),
        _ => format!("{} MB", size / 1_000_000),
    }
}

/// How many fields a message has, as far as that takes no time, and whether those are all.
fn count_briefly(bytes: &[u8]) -> (usize, bool) {
    let mut reader = Reader::new(bytes);
    let mut fields = 0;
    while !reader.is_done() {
        // A group has to be read through to find its end.
        let is_group = reader.tag().is_ok_and(|tag| tag.wire == WireType::StartGroup);
        if fields == COUNTED || is_group && bytes.len() > PREVIEWED {
            return (fields + usize::from(is_group), false);
        }
        fields += usize::from(reader.next().is_some());
    }
    (fields, true)
}

impl<'a> Session<'_, 'a> {
    pub fn subject<'r>(&self, row: &'r Row<'a>) -> Option<Subject<'r, 'a>> {
        let What::Field { occurrence, is_listed } = row.what else { return None };
        let level = row.level.as_deref()?;
        let (field, fault) = level.read(row.key.at);
        let item = level.item(self.context, field?, occurrence);
        Some(Subject {
            level,
            field: field?,
            item,
            fault: fault.or_else(|| walk::value_fault(&item, false)),
            occurrence,
            is_listed,
        })
    }

    fn step(&self, subject: &Subject<'_, 'a>) -> Step {
        subject
            .level
            .node(self.context)
            .step_to(&subject.item.field, subject.occurrence, || subject.is_listed)
    }

    fn subjects(&self) -> Vec<Subject<'_, 'a>> {
        let mut subjects: Vec<_> = self.ancestry().filter_map(|row| self.subject(row)).collect();
        subjects.reverse();
        subjects
    }

    /// Of the selected row, as `--select` takes it.
    pub fn path(&self) -> FieldPath {
        let mut path = FieldPath::default();
        for subject in self.subjects() {
            match subject.level.packed {
                Some(_) => path.set_subscript(Subscript::Index(subject.occurrence)),
                None if subject.level.node(self.context).is_map_entry()
                    && subject.level.depth > 0 => {}
                None => path.steps.push(self.step(&subject)),
            }
        }
        path
    }

    /// The `--as` values that give every field at the selected one's path a type.
    pub fn overrides(&self, type_name: &str) -> Vec<String> {
        let mut path = FieldPath::default();
        let mut overrides = Vec::new();
        for subject in self.subjects().iter().filter(|subject| subject.level.packed.is_none()) {
            overrides.extend(
                subject.level.found_codecs.iter().map(|codec| format!("{path}={}", codec.name())),
            );
            path.steps.push(Step::to(subject.field.number, subject.item.declared));
        }
        overrides.extend((!path.is_empty()).then(|| format!("{path}={type_name}")));
        overrides
    }

    pub fn label(&self, row: &Row<'a>) -> Label {
        let size = if row.level.is_some() { size_in_words(row.bytes.len()) } else { String::new() };
        let plain = |name: String| Label { name, ..Label::default() };
        let label = match &row.what {
            What::Record => self.of_record(&self.shelf.get(row.key.buffer.record), row),
            What::Records(range) => plain(format!(
                "records {}..{}",
                self.shelf.get(range.start).number,
                self.shelf.get(range.end - 1).number
            )),
            What::Fields { number, places } => {
                let declared = row
                    .level
                    .as_ref()
                    .zip(*number)
                    .and_then(|(level, number)| level.scope.message()?.field(number));
                let name = number.map_or("fields ".to_owned(), |number| {
                    FieldPath::default().then(Step::to(number, declared)).to_string()
                });
                Label {
                    type_name: count(places.len(), "item"),
                    ..plain(format!("{name}[{}..{}]", places.start, places.end - 1))
                }
            }
            What::Unread(fault) => Label {
                trouble: Some((fault.kind.to_string(), Role::Fault)),
                ..plain("unread".to_owned())
            },
            What::Uncounted => Label {
                value: "counting..".to_owned(),
                is_summary: true,
                ..plain("more".to_owned())
            },
            What::Field { .. } => {
                self.subject(row).map(|subject| self.of_field(&subject, row)).unwrap_or_default()
            }
        };
        Label { size, name: printable(&label.name), value: printable(&label.value), ..label }
    }

    fn of_record(&self, record: &TypedRecord<'a>, row: &Row<'a>) -> Label {
        let traffic = record.record.traffic();
        let arrow = traffic
            .and_then(|traffic| traffic.direction)
            .map_or("", |direction| [" >", " <"][direction as usize]);
        let method = traffic
            .and_then(|traffic| traffic.method()?.rsplit('/').next())
            .map_or(String::new(), |name| format!(" {name}"));
        let number = match record.number_among_many() {
            Some(number) => format!("#{number}"),
            None if traffic.is_some() || record.message.is_none() => "-".to_owned(),
            None => record.input.name.rsplit('/').next().unwrap_or_default().to_owned(),
        };
        let mut label = Label {
            name: format!("{number}{arrow}{method}"),
            is_summary: true,
            ..Label::default()
        };
        label.trouble = record.damage().map(|damage| (printable(&damage.to_string()), Role::Fault));
        if let Some(status) = record.record.status() {
            let outcome = printable(&about::outcome(traffic, status));
            if status.is_failure() {
                label.trouble = Some((outcome, Role::Warning))
            } else {
                label.value = outcome
            }
        }
        if let Some((typed, level)) = record.message.zip(row.level.as_ref()) {
            label.type_name = typed.type_name().map_or("message?", last_component).to_owned();
            label.value = self.summary(level.scope, typed.region, 0, row);
        }
        label
    }

    /// The count of a message's fields, and while it is closed its first values.
    fn summary(&self, scope: Scope<'a>, bytes: &[u8], offset: usize, row: &Row<'a>) -> String {
        let index = self.state.indexes.get(&(row.key.buffer.clone(), offset, false));
        let (fields, is_all) = match index {
            Some(index) => (index.len(), index.is_complete),
            None => count_briefly(bytes),
        };
        let fields = format!("{{{fields}{}}}", if is_all { "" } else { "+" });
        if row.is_open == Some(true) {
            return fields;
        }
        let start = Node::new(self.context.pool, scope, &bytes[..bytes.len().min(PREVIEWED)]);
        format!("{fields} {}", of_message(self.context, start, PREVIEW_WIDTH))
    }

    fn of_field(&self, subject: &Subject<'_, 'a>, row: &Row<'a>) -> Label {
        let item = &subject.item;
        let name = match subject.level.packed {
            Some(_) => format!("[{}]", subject.occurrence),
            None => FieldPath::default().then(self.step(subject)).shortened(),
        };
        let trouble = match item.basis {
            _ if let Some(fault) = subject.fault => Some((fault.kind.to_string(), Role::Fault)),
            Basis::Unknown if subject.level.packed.is_none() => {
                Some(("unknown field".to_owned(), Role::Warning))
            }
            Basis::Mismatch => Some(("wire type mismatch".to_owned(), Role::Warning)),
            _ => None,
        };
        let type_name = format!(
            "{}{}{}",
            item.reading.prefix(),
            item.short_type_name(),
            if item.basis == Basis::Declared { "" } else { "?" }
        );
        let start = &item.field.payload[..item.field.payload.len().min(PREVIEWED)];
        let time = Out::render(|out| _ = item.put_summary(out, self.context.pool));
        let value = match item.reading {
            Reading::Message
                if !time.is_empty() && !item.typed().is_some_and(|declared| declared.is_map) =>
            {
                time
            }
            Reading::Message => {
                self.summary(item.inner, subject.field.payload, subject.field.payload_start, row)
            }
            _ => self.value(item, start, PREVIEW_WIDTH),
        };
        Label {
            name,
            value,
            trouble,
            type_name,
            is_summary: item.reading == Reading::Message,
            ..Label::default()
        }
    }

    /// `payload` is as much of the item's as is wanted.
    pub fn value(&self, item: &Item<'a, '_>, payload: &[u8], width: usize) -> String {
        let number = |scalar: Scalar, bits: u64| {
            let name =
                item.typed().and_then(|declared| self.context.pool.enum_name(declared, bits));
            name.map_or_else(|| scalar.value(bits).to_string(), str::to_owned)
        };
        match item.reading {
            Reading::Scalar(scalar) => number(scalar, item.field.value),
            Reading::Packed(scalar) => format!(
                "[{}]",
                Elements::new(payload, scalar.wire())
                    .take(width)
                    .map(|(bits, _)| number(scalar, bits))
                    .collect::<Vec<_>>()
                    .join(" ")
            ),
            Reading::Text => preview(payload, width),
            _ if let Some((kind, text)) = hints::identifier(payload) => format!("{kind}? {text}"),
            _ => spaced_hex(&payload[..payload.len().min(width)]),
        }
    }

    /// The lines of the detail pane.
    pub fn details(&self) -> Vec<String> {
        let row = self.row();
        let mut lines: Vec<String> =
            self.label(row).trouble.map(|(text, _)| text).into_iter().collect();
        if let Some(subject) = self.subject(row) {
            let region = &subject.level.region;
            let walkthrough =
                explain_field(self.context.pool, &subject.item, region, region.offset);
            // The status line has its path and its place.
            lines.extend(
                walkthrough
                    .lines()
                    .filter(|line| line.starts_with(' '))
                    .map(|line| line.strip_prefix("  ").unwrap_or(line).to_owned()),
            );
            if subject.item.field.payload.len() < subject.field.payload.len() {
                lines.push(format!(
                    "(That is of the first {} only.)",
                    size_in_words(subject.item.field.payload.len())
                ));
            }
        } else if let What::Record = row.what {
            let record = self.shelf.get(row.key.buffer.record);
            lines.push(record.label());
            lines.extend(
                record
                    .message
                    .and_then(|typed| typed.type_name())
                    .map(|name| format!("type {name}")),
            );
            lines.extend(about::about(&record.record));
            lines.extend(
                record
                    .record
                    .status()
                    .iter()
                    .flat_map(|status| &status.details)
                    .map(|detail| detail_as_json(self.context, detail)),
            );
        }
        lines.iter().map(|line| printable(line)).collect()
    }
}

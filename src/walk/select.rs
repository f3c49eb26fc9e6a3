//! Finds the fields that a path names, stepping over everything else unread.

use std::io;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::context::Scope;
use super::locate::put_key;
use super::maps::{Duplicates, pair};
use super::merged::{Entry, Merger};
use crate::base::limits::SCRATCH_IN_MEMORY;
use crate::base::out::Out;
use crate::base::spool::Spool;
use crate::schema::path::{FieldName, Step};
use crate::schema::{FieldDef, Pool};
use crate::wire::{Fault, Field, Reader, WireType, Writer, is_message};

/// One selected field, or one element of a packed field.
#[derive(Clone, Copy)]
pub struct Hit<'a, 'd> {
    pub path: &'d str,
    /// The path of the message that it is in, by numbers and by names, with a dot after each.
    pub parent: [&'d str; 2],
    /// The message that it is in.
    pub scope: Scope<'a>,
    /// What the field's offsets point into: the input, unless parts had to be merged.
    pub data: &'d [u8],
    pub field: Field<'d>,
    pub occurrence: usize,
    /// Whether all the occurrences in `data` are meant, of which `field` is the first.
    pub is_list: bool,
}

impl<'a, 'd> Hit<'a, 'd> {
    /// A hit whose paths are still to be filled in.
    fn new(scope: Scope<'a>, data: &'d [u8], field: Field<'d>, occurrence: usize) -> Self {
        Self { path: "", parent: ["", ""], scope, data, field, occurrence, is_list: false }
    }

    /// Its declaration, if that allows its wire type.
    pub fn declared(&self) -> Option<&'a FieldDef> {
        self.scope
            .declaration(&self.field, self.occurrence)
            .filter(|declared| declared.accepts(self.field.wire))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Every occurrence, at its true offset.
    Wire,
    /// What a parser would hold.
    Merged,
    /// The same, and a list or a map without brackets is one value, as it is in JSON.
    Values,
}

/// How much of one field has gone by in a message.
#[derive(Default)]
struct Seen {
    occurrences: usize,
    elements: usize,
}

type Found<'f, 'a> = &'f mut dyn FnMut(Hit<'a, '_>) -> ControlFlow<()>;

pub struct Selector<'a, 'f> {
    pool: &'a Pool,
    /// The scope of messages that have no schema.
    blank: Scope<'a>,
    mode: Mode,
    found: Found<'f, 'a>,
    path: String,
    parent: [String; 2],
    is_done: bool,
    /// The first fault that stood in the way. Its offset is true only in [`Mode::Wire`].
    pub fault: Option<Fault>,
}

impl<'a, 'f> Selector<'a, 'f> {
    pub fn new(pool: &'a Pool, blank: Scope<'a>, mode: Mode, found: Found<'f, 'a>) -> Self {
        Self {
            pool,
            blank,
            mode,
            found,
            path: String::new(),
            parent: Default::default(),
            is_done: false,
            fault: None,
        }
    }

    pub fn select(&mut self, data: &[u8], scope: Scope<'a>, steps: &[Step]) -> io::Result<()> {
        self.level(data, Reader::new(data), scope, steps)
    }

    fn level(
        &mut self,
        data: &[u8],
        whole: Reader<'_>,
        scope: Scope<'a>,
        steps: &[Step],
    ) -> io::Result<()> {
        let (step, mut reader) = (&steps[0], whole);
        let mut seen: HashMap<u32, Seen> = HashMap::default();
        while !reader.is_done() && !self.is_done {
            let field = match reader.field() {
                Ok(field) => field,
                Err(fault) => {
                    self.fault = self.fault.or(Some(fault));
                    let Some(cut) = reader.next() else { break };
                    cut
                }
            };
            if !step.matches(
                field.number,
                scope.message().and_then(|message| message.field(field.number)),
            ) {
                continue;
            }
            let seen = seen.entry(field.number).or_default();
            let hit = Hit::new(scope, data, field, seen.occurrences);
            seen.occurrences += 1;
            match hit.declared() {
                Some(declared) if self.takes_whole(declared, steps) => {
                    if std::mem::replace(&mut seen.elements, 1) == 0 {
                        self.merged(&data[whole.offset()..whole.end()], scope, declared, steps)?;
                    }
                }
                Some(declared) if declared.is_map => {
                    self.map_entry(data, field, scope, declared, steps)?
                }
                _ => {
                    self.elements(hit, &mut seen.elements, steps)?;
                    if step.index().is_some_and(|index| index < seen.elements)
                        && step.field != FieldName::Any
                    {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether all of a field's occurrences have to be taken together.
    fn takes_whole(&self, declared: &FieldDef, steps: &[Step]) -> bool {
        let is_one_value = declared.is_map || !declared.is_repeated;
        !declared.is_nameless
            && (self.mode != Mode::Wire && is_one_value || self.takes_list(declared, steps))
    }

    fn takes_list(&self, declared: &FieldDef, steps: &[Step]) -> bool {
        self.mode == Mode::Values
            && declared.is_repeated
            && matches!(steps, [last] if !last.has_brackets)
    }

    /// Takes one occurrence, or with brackets its packed elements. `count` is of those so far.
    fn elements(&mut self, hit: Hit<'a, '_>, count: &mut usize, steps: &[Step]) -> io::Result<()> {
        let (step, declared) = (&steps[0], hit.declared());
        let packed = declared
            .filter(|declared| declared.kind.scalar().is_some() && hit.field.wire == WireType::Len);
        let name = label(declared, hit.field.number);
        let mut take = |field: Field<'_>| {
            let index = std::mem::replace(count, *count + 1);
            if step.subscript.is_some() && step.index() != Some(index) || self.is_done {
                return Ok(());
            }
            let is_listed = index > 0 || declared.is_some_and(|declared| declared.is_repeated);
            let label = if step.has_brackets || is_listed && packed.is_none() {
                format!("{name}[{index}]")
            } else {
                name.clone()
            };
            self.take(&label, Hit { field, ..hit }, &steps[1..])
        };
        match packed.filter(|_| step.has_brackets) {
            Some(declared) => hit.field.elements(declared.wire).try_for_each(take),
            None => take(hit.field),
        }
    }

    /// Takes a field as a parser would hold it.
    fn merged(
        &mut self,
        bytes: &[u8],
        scope: Scope<'a>,
        declared: &'a FieldDef,
        steps: &[Step],
    ) -> io::Result<()> {
        let Some(message) = scope.message() else { return Ok(()) };
        let entry = Merger::new(self.pool).level(message, bytes).entry(declared);
        if self.takes_list(declared, steps) {
            let list = |first| Hit { is_list: true, ..Hit::new(scope, entry.span, first, 0) };
            entry.fields().take(1).try_for_each(|first| self.take(&declared.name, list(first), &[]))
        } else if declared.is_map {
            entry.map_entries(Duplicates::LastWins, |field| {
                self.map_entry(entry.span, field, scope, declared, steps)
            })
        } else if steps[0].index().is_none_or(|index| index == 0) {
            self.singular(&declared.name, &entry, scope, &steps[1..])
        } else {
            Ok(())
        }
    }

    fn singular(
        &mut self,
        label: &str,
        entry: &Entry<'a, '_>,
        scope: Scope<'a>,
        rest: &[Step],
    ) -> io::Result<()> {
        let Some(last) = entry.fields().last() else { return Ok(()) };
        if entry.count == 1 || entry.declared.kind.message().is_none() {
            return self.take(label, Hit::new(scope, entry.span, last, 0), rest);
        }
        let (contents, mut joined) = (entry.merged()?, Spool::new(SCRATCH_IN_MEMORY));
        let (mut before, mut after) = (Writer::default(), Writer::default());
        before.tag(last.number, last.wire);
        if last.wire == WireType::Len {
            before.varint(contents.len() as u64)
        } else {
            after.tag(last.number, WireType::EndGroup)
        }
        [&before.bytes[..], &contents, &after.bytes]
            .into_iter()
            .try_for_each(|part| joined.put(part))?;
        let data = joined.finish()?;
        Reader::new(&data)
            .try_for_each(|field| self.take(label, Hit::new(scope, &data, field, 0), rest))
    }

    fn map_entry(
        &mut self,
        data: &[u8],
        field: Field<'_>,
        scope: Scope<'a>,
        declared: &'a FieldDef,
        steps: &[Step],
    ) -> io::Result<()> {
        let Some(entry_type) = self.pool.message_of(declared) else { return Ok(()) };
        let (key, value) = pair(self.pool, entry_type, field.payload);
        let is_wanted =
            steps[0].subscript.as_deref().is_none_or(|wanted| match key.declared.kind.scalar() {
                Some(scalar) => scalar.value(key.bits).to_string().as_bytes() == wanted,
                None => key.payload == wanted,
            });
        if !is_wanted {
            return Ok(());
        }
        let (label, inner) = (
            declared.name.clone() + &Out::render(|out| put_key(out, &key)),
            Scope::Typed(entry_type),
        );
        if !steps[0].has_brackets {
            self.take(&label, Hit::new(scope, data, field, 0), &steps[1..])
        } else if self.mode != Mode::Wire {
            self.singular(&label, &value, inner, &steps[1..])
        } else {
            let mut values = Reader::new(data)
                .inside(&field)
                .filter(|part| part.number == value.declared.number);
            values.try_for_each(|field| {
                self.take(&label, Hit::new(inner, data, field, 0), &steps[1..])
            })
        }
    }

    /// Reports a field that matches, or goes into it if the path goes on.
    fn take(&mut self, label: &str, hit: Hit<'a, '_>, rest: &[Step]) -> io::Result<()> {
        let parent_length = self.path.len();
        self.path.extend([if parent_length > 0 { "." } else { "" }, label]);
        let field = hit.field;
        if rest.is_empty() {
            self.is_done = self.is_done
                || (self.found)(Hit {
                    path: &self.path,
                    parent: [&self.parent[0], &self.parent[1]],
                    ..hit
                })
                .is_break();
        } else if field.is_container() {
            let declared = hit.declared();
            let inner =
                match declared.and_then(|declared| hit.scope.type_inside(self.pool, declared)) {
                    Some(message) => Some(Scope::of(self.pool, message, field.payload)),
                    None => (field.is_cut() || is_message(field.payload)).then_some(self.blank),
                };
            if let Some(inner) = inner {
                let lengths = self.parent.each_ref().map(String::len);
                self.parent[0].extend([&field.number.to_string(), "."]);
                self.parent[1].extend([&self::label(declared, field.number), "."]);
                self.level(hit.data, Reader::new(hit.data).inside(&field), inner, rest)?;
                self.parent
                    .iter_mut()
                    .zip(lengths)
                    .for_each(|(path, length)| path.truncate(length));
            }
        }
        self.path.truncate(parent_length);
        Ok(())
    }
}

fn label(declared: Option<&FieldDef>, number: u32) -> String {
    declared.map_or(number.to_string(), |declared| declared.name.clone())
}

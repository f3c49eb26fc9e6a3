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
use crate::wire::{self, Fault, Field, Reader, WireType, is_message, varint};

/// One selected field, or one element of a packed field.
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
}

impl<'a, 'd> Hit<'a, 'd> {
    /// A hit whose paths are still to be filled in.
    fn new(scope: Scope<'a>, data: &'d [u8], field: Field<'d>, occurrence: usize) -> Self {
        Self { path: "", parent: ["", ""], scope, data, field, occurrence }
    }
}

type Found<'f, 'a> = &'f mut dyn FnMut(Hit<'a, '_>) -> ControlFlow<()>;

pub struct Selector<'a, 'f> {
    pool: &'a Pool,
    /// The scope of messages that have no schema.
    blank: Scope<'a>,
    /// Select from what a parser would hold, rather than from every occurrence.
    merges: bool,
    found: Found<'f, 'a>,
    path: String,
    parent: [String; 2],
    is_done: bool,
    /// The first fault that stood in the way.
    pub fault: Option<Fault>,
}

impl<'a, 'f> Selector<'a, 'f> {
    pub fn new(pool: &'a Pool, blank: Scope<'a>, merges: bool, found: Found<'f, 'a>) -> Self {
        Self {
            pool,
            blank,
            merges,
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
        let mut seen: HashMap<u32, (usize, usize)> = HashMap::default();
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
            let (occurrences, elements) = seen.entry(field.number).or_default();
            let occurrence = std::mem::replace(occurrences, *occurrences + 1);
            let declared = scope
                .declaration(&field, occurrence)
                .filter(|declared| declared.accepts(field.wire));
            match declared {
                Some(declared)
                    if self.merges
                        && !declared.is_nameless
                        && (declared.is_map || !declared.is_repeated) =>
                {
                    if std::mem::replace(elements, 1) == 0 {
                        self.merged(&data[whole.offset()..whole.end()], scope, declared, steps)?;
                    }
                }
                Some(declared) if declared.is_map => {
                    self.map_entry(data, field, scope, declared, steps)?
                }
                _ => {
                    let packed = declared.filter(|d| {
                        d.kind.scalar().is_some()
                            && field.wire == WireType::Len
                            && step.index().is_some()
                    });
                    let (index, picked) = match packed {
                        Some(declared) => {
                            let first = std::mem::replace(
                                elements,
                                *elements + field.elements(declared.wire).count(),
                            );
                            let wanted = step.index().unwrap_or(0);
                            (
                                wanted,
                                wanted
                                    .checked_sub(first)
                                    .and_then(|nth| field.elements(declared.wire).nth(nth)),
                            )
                        }
                        None => {
                            let index = std::mem::replace(elements, *elements + 1);
                            (
                                index,
                                Some(field).filter(|_| {
                                    step.subscript.is_none() || step.index() == Some(index)
                                }),
                            )
                        }
                    };
                    let Some(picked) = picked else { continue };
                    let is_whole_list = declared.is_some_and(|d| d.kind.scalar().is_some())
                        && picked.wire == WireType::Len;
                    let is_indexed =
                        (index > 0 || step.has_brackets || declared.is_some_and(|d| d.is_repeated))
                            && !is_whole_list;
                    let subscript = if is_indexed { format!("[{index}]") } else { String::new() };
                    let label = label(declared, field.number) + &subscript;
                    self.take(&label, Hit::new(scope, data, picked, occurrence), &steps[1..])?;
                    if step.index().is_some() && step.field != FieldName::Any {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes a singular field or a map as a parser would hold it.
    fn merged(
        &mut self,
        bytes: &[u8],
        scope: Scope<'a>,
        declared: &'a FieldDef,
        steps: &[Step],
    ) -> io::Result<()> {
        let Some(message) = scope.message() else { return Ok(()) };
        let entry = Merger::new(self.pool).level(message, bytes).entry(declared);
        if declared.is_map {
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
        if entry.count == 1 || entry.declared.kind.message().is_none() || last.wire != WireType::Len
        {
            return self.take(label, Hit::new(scope, entry.span, last, 0), rest);
        }
        let (contents, mut joined) = (entry.merged()?, Spool::new(SCRATCH_IN_MEMORY));
        for prefix in [wire::tag(last.number, WireType::Len), contents.len() as u64] {
            let (bytes, length) = varint::encode(prefix);
            joined.put(&bytes[..length])?;
        }
        joined.put(&contents)?;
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
        } else if self.merges {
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
            let declared = hit
                .scope
                .declaration(&field, hit.occurrence)
                .filter(|declared| declared.accepts(field.wire));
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

//! Shows one message, or the parts of it that `--select` names.

use std::io;
use std::ops::{ControlFlow, Range};

use anyhow::Result;

use super::{View, Viewer};
use crate::base::out::Out;
use crate::base::parallel;
use crate::cli::io::input::Record;
use crate::cli::session::Batch;
use crate::format::dump::{DumpPrinter, FieldsPrinter, Layout, Rows};
use crate::format::explain::Explainer;
use crate::format::json::JsonPrinter;
use crate::format::protoscope::ProtoscopePrinter;
use crate::format::spans::SpansPrinter;
use crate::format::text::{TextPrinter, TextStyle};
use crate::guess::Reading;
use crate::schema::{FieldPath, Message};
use crate::walk::{self, Context, Hit, Mode, Report, Scope, Visitor, Walker};
use crate::wire::{self, Fault, Field, Reader};

/// What to walk of a message's bytes.
#[derive(Clone)]
enum Part<'d> {
    Fields(Range<usize>),
    /// A field, and which of those with its number it is.
    One(Field<'d>, usize),
}

/// What to print of the merged view.
enum Merged<'a, 'd> {
    Message(&'a Message, Range<usize>),
    Untyped(Scope<'a>, Range<usize>),
    /// One field of a message; or all of those like it.
    Field(&'a Message, Field<'d>),
    List(&'a Message, Field<'d>),
}

/// All that a wire-order view needs, in a form that threads can share.
#[derive(Clone, Copy)]
struct Ordered<'a, 'd> {
    view: View,
    context: Context<'a>,
    data: &'d [u8],
    layout: Layout,
    record: usize,
    /// The path of the message that is walked, if it was selected.
    parent: &'d FieldPath,
}

impl<'a, 'd> Ordered<'a, 'd> {
    fn print(&self, out: &mut Out<'_>, part: Part<'d>, scope: Scope<'a>) -> Report {
        let Self { context: Context { pool, .. }, data, layout, .. } = *self;
        match self.view {
            View::Dump => {
                self.walk(DumpPrinter::new(Rows::new(out, layout), pool, data), part, scope)
            }
            View::Fields => {
                self.walk(FieldsPrinter::new(Rows::new(out, layout), pool, data), part, scope)
            }
            View::Spans => self.walk(
                SpansPrinter::new(out, pool, layout.base, self.record, self.parent),
                part,
                scope,
            ),
            View::Explain => self.walk(
                Explainer::new(out, layout.color, pool, data, layout.base, self.parent),
                part,
                scope,
            ),
            _ => self.walk(ProtoscopePrinter::new(out, pool, data, layout.base), part, scope),
        }
    }

    fn walk(&self, visitor: impl Visitor<'a>, part: Part<'d>, scope: Scope<'a>) -> Report {
        let mut walker = Walker::new(self.context, self.data, visitor);
        match part {
            Part::Fields(range) => walker.walk(range, scope, 0),
            Part::One(field, occurrence) => walker.walk_field(field, scope, occurrence, 0),
        }
        walker.report
    }

    fn print_all(&self, out: &mut Out<'_>, scope: Scope<'a>) -> Report {
        let counts_fields = self.view == View::Explain
            || scope.message().is_some_and(|message| !message.variants.is_empty());
        if counts_fields || !parallel::is_worthwhile(self.data.len(), self.context.max_depth) {
            return self.print(out, Part::Fields(0..self.data.len()), scope);
        }
        let chunks = wire::chunks(Reader::new(self.data), parallel::CHUNK);
        let reports = parallel::print(out, &chunks, |chunk, out| {
            self.print(out, Part::Fields(chunk.clone()), scope)
        });
        reports.into_iter().fold(Report::default(), Report::then)
    }
}

impl Viewer<'_> {
    /// Returns the first fault.
    pub(super) fn message<'a>(
        &mut self,
        batch: &Batch<'a>,
        record: &Record<'_>,
        message: &'a Message,
        (data, base): (&[u8], usize),
    ) -> Result<Option<Fault>> {
        let (context, is_unpacked) = (batch.context, record.compression.is_some());
        let layout = if is_unpacked {
            Layout::new(self.layout.color, data.len()).as_comment()
        } else {
            self.layout.at(base)
        };
        let ordered = Ordered {
            view: self.view,
            context,
            data,
            layout,
            record: self.messages,
            parent: &FieldPath::default(),
        };
        if let Some(path) = self.select {
            return self.selection(batch, ordered, message, path);
        }
        match self.view {
            // The frame's own bytes have been printed, and these would be encoded beside them.
            View::Protoscope if is_unpacked && record.trouble.is_some() => Ok(None),
            View::Text(_) | View::Json(_) => {
                Ok(self.merged(context, data, Merged::Message(message, 0..data.len()))?)
            }
            View::Binary => {
                batch.job.destination.put_binary(&mut self.out, data);
                Ok(Reader::new(data).check().err())
            }
            _ => {
                let report =
                    ordered.print_all(&mut self.out, Scope::of(context.pool, message, data));
                batch.note_depth(&report);
                Ok(report.first_fault)
            }
        }
    }

    /// Prints `part` of `data` as a parser would hold it. Returns why a parser would refuse it.
    fn merged<'a>(
        &mut self,
        context: Context<'a>,
        data: &[u8],
        part: Merged<'a, '_>,
    ) -> io::Result<Option<Fault>> {
        let validate = |message: &Message, range: Range<usize>| {
            walk::validate(context, message, data, range, 0).err()
        };
        let fault = match &part {
            Merged::Message(message, range) => validate(message, range.clone()),
            Merged::Field(owner, field) if field.tag_end > field.start => {
                validate(owner, field.start..field.end)
            }
            Merged::List(owner, _) => validate(owner, 0..data.len()),
            Merged::Field(..) | Merged::Untyped(..) => None,
        };
        let remarks = match self.view {
            View::Json(options) => {
                let mut printer = JsonPrinter::new(&mut self.out, context, options);
                match part {
                    Merged::Message(message, range) => printer.message(message, &data[range], 0)?,
                    Merged::Untyped(scope, range) => printer.untyped(scope, &data[range], 0)?,
                    Merged::Field(owner, field) => printer.field(owner, data, field)?,
                    Merged::List(owner, field) => printer.list(owner, data, field.number)?,
                }
                let remarks = printer.remarks;
                self.out.byte(b'\n');
                remarks
            }
            // protoc prints nothing of a message that it refuses.
            View::Text(style) if style == TextStyle::Readable || fault.is_none() => {
                let mut printer =
                    TextPrinter::new(&mut self.out, context, style, self.drops_unknown);
                match part {
                    Merged::Message(message, range) => printer.message(message, &data[range], 0)?,
                    Merged::Untyped(scope, range) => printer.untyped(scope, &data[range], 0)?,
                    Merged::Field(owner, field) | Merged::List(owner, field) => {
                        printer.field(owner, data, field)?
                    }
                }
                printer.remarks
            }
            _ => return Ok(fault),
        };
        // Of a broken message, it is no news that something is missing.
        if fault.is_none() {
            self.remarks.absorb(remarks);
        }
        Ok(fault)
    }

    fn selection<'a>(
        &mut self,
        batch: &Batch<'a>,
        whole: Ordered<'a, '_>,
        message: &'a Message,
        path: &FieldPath,
    ) -> Result<Option<Fault>> {
        let mode = match self.view {
            View::Json(_) => Mode::Values,
            View::Text(_) | View::Binary => Mode::Merged,
            _ => Mode::Wire,
        };
        let (mut first_fault, mut outcome) = (None, Ok(()));
        let mut found = |hit: Hit<'a, '_>| {
            // A merged selection may lie in a copy, from which no offset leads back to the input.
            let start =
                hit.member.owner.data.first().and_then(|first| whole.data.element_offset(first));
            outcome = self
                .hit(batch, whole, &hit)
                .map(|fault| first_fault = first_fault.or(fault.map(|fault| (fault, start))));
            if outcome.is_ok() && !self.out.is_closed() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let fault_on_the_way = batch.typed.select(message, whole.data, path, mode, &mut found)?;
        outcome?;
        let is_in_copy = matches!(first_fault, Some((_, None)));
        let first_fault = first_fault
            .map(|(fault, start)| fault.kind.at(start.map_or(0, |start| start + fault.offset)));
        if mode == Mode::Wire {
            return Ok(first_fault.or(fault_on_the_way));
        }
        // Only a pass in wire order gives true offsets.
        let mut in_input = None;
        let mut locate = |hit: Hit<'a, '_>| {
            if is_in_copy
                && in_input.is_none()
                && let Some(owner) = hit.member.owner.scope.message()
            {
                let range = hit.member.field.start..hit.member.field.end;
                in_input =
                    walk::validate(batch.context, owner, hit.member.owner.data, range, 0).err();
            }
            ControlFlow::Continue(())
        };
        let fault_on_the_way =
            batch.typed.select(message, whole.data, path, Mode::Wire, &mut locate)?;
        Ok(in_input.or(first_fault).or(fault_on_the_way))
    }

    /// A selected message is shown by its contents, except where bytes stand beside their tags.
    fn hit<'a>(
        &mut self,
        batch: &Batch<'a>,
        whole: Ordered<'a, '_>,
        hit: &Hit<'a, '_>,
    ) -> io::Result<Option<Fault>> {
        let (context, field) = (batch.context, hit.member.field);
        self.hits += 1;
        if self.view == View::Binary {
            batch.job.destination.put_binary(&mut self.out, field.payload);
            return Ok(None);
        }
        let item =
            context.interpret(hit.member.owner.scope, field, hit.member.occurrence, 0, false);
        let contents = field.payload_start..field.payload_end();
        let is_message = item.reading == Reading::Message
            && !item.typed().is_some_and(|declared| declared.is_map);
        if self.view.is_merged() {
            if is_message
                && self.select.is_some_and(|path| path.to_string() != hit.path.to_string())
            {
                self.comment(&format!("at {}", hit.path));
            }
            let owner = hit.member.owner.scope.message().unwrap_or(batch.typed.blank());
            let part = match item.inner.message() {
                _ if hit.member.is_list => Merged::List(owner, field),
                Some(inner) if is_message => Merged::Message(inner, contents),
                None if is_message => Merged::Untyped(item.inner, contents),
                _ => Merged::Field(owner, field),
            };
            return self.merged(context, hit.member.owner.data, part);
        }
        if self.view != View::Protoscope
            || self.select.is_some_and(|path| path.to_string() != hit.path.to_string())
        {
            self.comment(&format!("at {}", hit.path));
        }
        let ordered = Ordered { data: hit.member.owner.data, parent: hit.parent, ..whole };
        let report = match self.view {
            View::Protoscope if is_message => {
                ordered.print(&mut self.out, Part::Fields(contents), item.inner)
            }
            _ => ordered.print(
                &mut self.out,
                Part::One(field, hit.member.occurrence),
                hit.member.owner.scope,
            ),
        };
        batch.note_depth(&report);
        Ok(report.first_fault)
    }
}

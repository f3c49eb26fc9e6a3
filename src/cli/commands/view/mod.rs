//! Drives a view over every record of every input, for `decode` and `explain`.

mod frames;
mod message;

use anyhow::Result;

use crate::base::diagnostic::Diagnostic;
use crate::base::out::{Out, Sink};
use crate::cli::io::input::Input;
use crate::cli::job::Exit;
use crate::cli::session::{Batch, Session};
use crate::format::Remarks;
use crate::format::dump::Layout;
use crate::format::json::{JsonOptions, Pretty};
use crate::format::text::TextStyle;
use crate::schema::FieldPath;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Dump,
    Fields,
    Protoscope,
    Spans,
    Explain,
    Text(TextStyle),
    Json(JsonOptions),
    Binary,
}

impl View {
    /// Whether it shows what a parser would hold, rather than every byte.
    pub fn is_merged(self) -> bool {
        matches!(self, Self::Text(_) | Self::Json(_))
    }
}

struct Viewer<'v> {
    view: View,
    out: Out<'v>,
    select: Option<&'v FieldPath>,
    drops_unknown: bool,
    has_many_sources: bool,
    layout: Layout,
    remarks: Remarks,
    /// Messages shown so far, and parts of them selected.
    messages: usize,
    hits: usize,
}

pub fn show<'v>(
    mut session: Session<'v>,
    view: View,
    select: Option<&'v FieldPath>,
    drops_unknown: bool,
) -> Result<()> {
    let (job, has_many_sources) = (session.job, session.feed.source_count > 1);
    (session.select, session.feed.is_live) = (select, true);
    let pretty = Pretty::new(job.destination);
    let sink: &dyn Sink = if matches!(view, View::Json(_)) && job.destination.is_terminal {
        &pretty
    } else {
        job.destination
    };
    let mut viewer = Viewer {
        view,
        out: Out::new(sink, 64 << 10),
        select,
        drops_unknown,
        has_many_sources,
        layout: Layout::new(false, 0),
        remarks: Remarks::default(),
        messages: 0,
        hits: 0,
    };
    let mut has_guessed = false;
    session.in_batches(|batch| {
        batch.inputs.iter().try_for_each(|input| viewer.input(batch, input))?;
        has_guessed |= batch.context.guesses.were_needed() && batch.typed.root().is_anonymous();
        viewer.out.flush();
        Ok(viewer.out.check_open()?)
    })?;

    if has_guessed
        && matches!(view, View::Protoscope | View::Text(TextStyle::Readable) | View::Json(_))
        && !job.has_errors()
    {
        job.console.note("without a schema the types are guesses; --as PATH=TYPE overrides one");
    }
    let parts = if select.is_some() { viewer.hits } else { viewer.messages };
    if view == View::Binary && parts > 1 {
        job.console
            .note(&format!("{parts} parts are written back to back; a parser would merge them"));
    }
    job.report(viewer.remarks, drops_unknown);
    if let Some(path) = select.filter(|_| viewer.hits == 0 && !job.has_errors()) {
        job.error(Exit::Data, || {
            Diagnostic::new(format!("there is nothing at `{}`", path))
                .help("-f fields shows what there is; indexes count from 0")
        });
    }
    Ok(())
}

impl Viewer<'_> {
    fn input(&mut self, batch: &Batch<'_>, input: &Input) -> Result<()> {
        self.layout = Layout::new(batch.job.color(), input.base + input.data.len());
        if input.base == 0 && !input.is_unreadable() {
            self.begin_input(batch, input);
        }
        for record in input.records() {
            self.begin_record(&record);
            let shows_envelope = self.select.is_none() && !self.view.is_merged();
            let (message, bytes) = match shows_envelope {
                true => (batch.typed.outermost(&record), record.bytes(false)),
                false => (batch.typed.root(), batch.typed.bytes(&record)),
            };
            let fault = bytes
                .map(|bytes| self.message(batch, &record, message, bytes))
                .transpose()?
                .flatten();
            self.end_record(&record);
            if fault.is_some() || record.trouble.is_some() {
                // An error should come after what it is about.
                self.out.flush();
            }
            self.out.check_open()?;
            batch.report(&record, message, bytes.unwrap_or_default(), fault);
            self.messages += usize::from(bytes.is_some());
        }
        if input.trouble.is_some() {
            self.out.flush();
            batch.report_input(input);
        }
        Ok(())
    }
}

//! What every command works with, and how it ends.

use std::cell::Cell;

use super::io::console::Console;
use super::io::destination::Destination;
use crate::base::diagnostic::Diagnostic;
use crate::base::out::Out;
use crate::base::words::count;
use crate::format::Remarks;

const BUFFER: usize = 64 << 10;
/// Errors shown for one run, which may cover a million damaged records.
const LISTED_ERRORS: u64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Fine = 0,
    /// The data is at fault.
    Data = 1,
    /// The call is: its flags, its files or its schema.
    Call = 2,
}

/// An error that is the data's fault. Any other is the call's.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadData(pub Diagnostic);

pub struct Job<'j> {
    pub console: &'j Console<'j>,
    pub destination: &'j Destination<'j>,
    pub max_depth: usize,
    exit: Cell<Exit>,
    errors: Cell<u64>,
}

impl<'j> Job<'j> {
    pub fn new(
        console: &'j Console<'j>,
        destination: &'j Destination<'j>,
        max_depth: usize,
    ) -> Self {
        Self { console, destination, max_depth, exit: Cell::new(Exit::Fine), errors: Cell::new(0) }
    }

    /// A buffer for results. It has to be flushed.
    pub fn out(&self) -> Out<'j> {
        Out::new(self.destination, BUFFER)
    }

    /// Whether results are coloured.
    pub fn color(&self) -> bool {
        self.destination.color
    }

    /// Sets the exit code for a result that is complete, such as a report with findings.
    pub fn conclude(&self, exit: Exit) {
        self.exit.set(self.exit.get().max(exit));
    }

    /// Reports an error after which the work goes on.
    pub fn error(&self, exit: Exit, describe: impl FnOnce() -> Diagnostic) {
        self.conclude(exit);
        if self.errors.replace(self.errors.get() + 1) < LISTED_ERRORS {
            self.console.error(&describe());
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors.get() > 0
    }

    pub fn exit(&self) -> Exit {
        if let Some(more @ 1..) = self.errors.get().checked_sub(LISTED_ERRORS) {
            self.console
                .error(&Diagnostic::new(format!("and {} like these", count(more, "more error"))));
        }
        self.exit.get()
    }

    pub fn report(&self, remarks: Remarks, ignores_unknown: bool) {
        let warn = |message: String, help: &str| {
            self.console.warning(&Diagnostic::new(message).help(help))
        };
        if remarks.unknown_fields > 0 && !ignores_unknown {
            let left_out = format!(
                "left out {}, which JSON cannot hold",
                count(remarks.unknown_fields, "unknown field")
            );
            warn(
                left_out,
                "-f textproto shows unknown fields; --ignore-unknown drops them quietly",
            );
        }
        if let Some(url) = remarks.unknown_any {
            warn(
                format!("the Any type {url} is not in the schema, so its value is base64"),
                "add the file that declares it with another --schema, or its folder with -I",
            );
        }
        if let Some(field) = remarks.missing_required {
            warn(
                format!("the required field {field} is missing"),
                "most parsers will refuse this message",
            );
        }
        if let Some(field) = remarks.lossy_string {
            warn(
                format!("`{field}` is not valid UTF-8, so JSON has U+FFFD in its place"),
                "-f textproto shows the bytes",
            );
        }
        if let Some(why) = remarks.inexpressible {
            self.error(Exit::Data, || {
                Diagnostic::new(format!("not valid ProtoJSON: {why}"))
                    .help("it is shown as an ordinary message")
            });
        }
    }
}

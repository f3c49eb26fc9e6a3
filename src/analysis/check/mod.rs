//! What is malformed, suspect or against the schema.

mod findings;
mod required;
mod visitor;

pub use findings::{Finding, Findings, Instance, Rule, Severity};

use crate::schema::Message;
use crate::walk::{self, Context, Scope, Walker};
use crate::wire::Fault;

/// One message, and where it is in its input.
#[derive(Clone, Copy)]
pub struct Subject<'a, 'd> {
    pub context: Context<'a>,
    pub message: &'a Message,
    pub bytes: &'d [u8],
    /// Added to every offset.
    pub base: usize,
    /// Its number, if the input has several.
    pub record: Option<usize>,
}

impl<'a> Subject<'a, '_> {
    fn scope(&self) -> Scope<'a> {
        Scope::of(self.context.pool, self.message, self.bytes)
    }

    fn path_to(&self, offset: usize) -> String {
        walk::path_to(self.context, self.scope(), self.bytes, offset)
    }

    fn instance(&self, offset: usize, path: String, message: String) -> Instance {
        Instance { record: self.record, offset: self.base + offset, path, message }
    }
}

/// Adds to `findings`, and returns the first fault in the bytes.
pub fn check(subject: Subject<'_, '_>, findings: &mut Findings) -> std::io::Result<Option<Fault>> {
    let mut walker =
        Walker::new(subject.context, subject.bytes, visitor::Checker::new(subject, findings));
    walker.walk(0..subject.bytes.len(), subject.scope(), 0);
    let fault = walker.report.first_fault;
    // In a broken message, what is missing is most likely in the part that could not be read.
    if fault.is_none() {
        required::check(subject, findings)?;
    }
    Ok(fault)
}

//! What printers and parsers have to say besides their result.

use crate::schema::{FieldDef, Message};

/// What a printer or parser of merged messages has to tell the user besides its result.
#[derive(Default)]
pub struct Remarks {
    /// Unknown fields that JSON had no place for.
    pub unknown_fields: u64,
    /// The first `Any` whose type is not in the schema.
    pub unknown_any: Option<String>,
    /// The first required field that is missing.
    pub missing_required: Option<String>,
    /// The first string field whose invalid UTF-8 had to be replaced.
    pub lossy_string: Option<String>,
    /// The first value that the format cannot express, which makes the result wrong.
    pub inexpressible: Option<String>,
}

impl Remarks {
    /// Adds the remarks on a later part of the same input.
    pub fn absorb(&mut self, later: Self) {
        self.unknown_fields += later.unknown_fields;
        self.unknown_any = self.unknown_any.take().or(later.unknown_any);
        self.missing_required = self.missing_required.take().or(later.missing_required);
        self.lossy_string = self.lossy_string.take().or(later.lossy_string);
        self.inexpressible = self.inexpressible.take().or(later.inexpressible);
    }

    #[cold]
    pub(super) fn note_missing(&mut self, message: &Message, field: &FieldDef) {
        self.missing_required
            .get_or_insert_with(|| format!("{}.{}", message.full_name, field.name));
    }
}

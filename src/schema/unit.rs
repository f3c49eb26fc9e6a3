//! One file of a schema, between loading and linking.

use std::path::PathBuf;

use super::ast::File;
use super::model::Origin;
use crate::base::diagnostic::{Diagnostic, TextError};

/// One file of a schema.
pub struct Unit {
    /// What messages call it: its path, or its name in a descriptor set.
    pub label: String,
    pub file: File,
    pub origin: Origin,
    /// The unit that each of the file's imports turned out to be.
    pub imports: Vec<Option<usize>>,
    pub source: Option<Source>,
}

pub struct Source {
    pub canonical: PathBuf,
    pub text: Vec<u8>,
}

impl Unit {
    pub fn locate(&self, error: TextError) -> Diagnostic {
        match &self.source {
            Some(source) => error.locate(&self.label, &source.text),
            None => error.without_place(&self.label),
        }
    }
}

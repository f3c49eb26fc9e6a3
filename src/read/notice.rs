//! What reading has to tell the user, as data.

use std::path::PathBuf;
use std::rc::Rc;

use super::choose::{NoType, TypeNotice};
use super::error::Error;
use super::options::RecordRange;
use crate::base::diagnostic::Diagnostic;
use crate::codec::{Doubt, Notation};
use crate::container::{Finding, Place, Wrapper};
use crate::schema::FieldPath;
use crate::wire::WireType;

pub type Notify<'n> = &'n dyn Fn(Notice);

/// `source` is named only if there are several.
#[derive(Debug)]
pub enum Notice {
    /// These were found unasked, the outermost first.
    Unwrapped {
        source: Option<Rc<str>>,
        wrappers: Vec<Wrapper>,
        is_text: bool,
    },
    Ambiguous {
        source: Option<Rc<str>>,
        taken: Wrapper,
        rival: Wrapper,
    },
    ReadAsLines {
        source: Option<Rc<str>>,
    },
    /// Read as one message, though each line would be one too.
    CouldBeLines {
        source: Option<Rc<str>>,
    },
    /// Messages were taken from among other text.
    FoundInText {
        source: Option<Rc<str>>,
        notation: Notation,
        first: Place,
        count: usize,
    },
    /// The same, on some line of a text that is read by lines.
    FoundInLines {
        source: Option<Rc<str>>,
        notation: Notation,
        name: Option<String>,
    },
    /// Other runs of that text would parse too.
    PassedOver {
        source: Option<Rc<str>>,
        places: Vec<Place>,
    },
    Doubt {
        source: Option<Rc<str>>,
        doubt: Doubt,
    },
    Finding {
        input: String,
        finding: Finding,
    },
    NoLines {
        source: Option<Rc<str>>,
    },
    /// One of several sources failed, and the others are still read.
    SourceFailed(Error),
    NoSuchRecord {
        wanted: RecordRange,
        most: usize,
    },
    /// No record passes the filter on traffic.
    NothingPicked,
    /// The schema is from server reflection.
    Reflected,
    SchemaWarning(Diagnostic),
    LoadedForAny(PathBuf),
    Type(TypeNotice),
    /// Some records are read without a schema, and others with it.
    Untyped {
        label: Option<String>,
        why: NoType,
    },
    TooManyTypes,
    /// `wire` is that of the field at the path, if there is one.
    UnusedOverride {
        path: FieldPath,
        wire: Option<WireType>,
    },
}

//! The rules by name, and their findings counted.

use serde::Serialize;

use crate::base::limits::LISTED_FINDINGS;
use crate::container::{Damage, Origin};
use crate::schema::FieldPath;
use crate::wire::FaultKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn name(self) -> &'static str {
        if self == Self::Error { "error" } else { "warning" }
    }
}

/// A kind of finding. Scripts rely on the names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Rule {
    pub name: &'static str,
    pub severity: Severity,
}

const fn error(name: &'static str) -> Rule {
    Rule { name, severity: Severity::Error }
}

const fn warning(name: &'static str) -> Rule {
    Rule { name, severity: Severity::Warning }
}

impl Rule {
    pub const DAMAGED_WRAPPER: Self = error("damaged-wrapper");
    pub const MISSING_REQUIRED: Self = error("missing-required");
    pub const PADDED_VARINT: Self = warning("padded-varint");
    pub const OUT_OF_ORDER: Self = warning("out-of-order");
    pub const DUPLICATE_FIELD: Self = warning("duplicate-field");
    pub const DUPLICATE_KEY: Self = warning("duplicate-map-key");
    pub const ONEOF_CONFLICT: Self = warning("oneof-conflict");
    pub const UNKNOWN_FIELD: Self = warning("unknown-field");
    pub const RESERVED_NUMBER: Self = warning("reserved-number");
    pub const WIRE_TYPE: Self = warning("wire-type-mismatch");
    pub const PACKING: Self = warning("packing-mismatch");
    pub const TOO_WIDE: Self = warning("value-too-wide");
    pub const SHORT_NEGATIVE: Self = warning("five-byte-negative");
    pub const UNKNOWN_ENUM: Self = warning("unknown-enum-value");

    pub fn of_fault(kind: FaultKind) -> Self {
        error(kind.name())
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        let own = [
            Self::DAMAGED_WRAPPER,
            Self::MISSING_REQUIRED,
            Self::PADDED_VARINT,
            Self::OUT_OF_ORDER,
            Self::DUPLICATE_FIELD,
            Self::DUPLICATE_KEY,
            Self::ONEOF_CONFLICT,
            Self::UNKNOWN_FIELD,
            Self::RESERVED_NUMBER,
            Self::WIRE_TYPE,
            Self::PACKING,
            Self::TOO_WIDE,
            Self::SHORT_NEGATIVE,
            Self::UNKNOWN_ENUM,
        ];
        FaultKind::NAMES.into_iter().chain(own.map(|rule| rule.name))
    }
}

/// Where a rule was broken, and how.
#[derive(Serialize)]
pub struct Instance {
    /// The number of the frame or line, if the input can have several.
    pub record: Option<usize>,
    pub offset: usize,
    #[serde(skip_serializing_if = "Origin::is_input")]
    pub within: Origin,
    pub path: FieldPath,
    pub message: String,
}

/// All the times that a rule was broken for one field.
#[derive(Serialize)]
pub struct Finding {
    #[serde(flatten)]
    pub rule: Rule,
    #[serde(flatten)]
    pub first: Instance,
    pub count: u64,
    /// How often the rule was broken for fields that are not listed. Only its last finding has any.
    pub elsewhere: u64,
    #[serde(skip)]
    field: FieldKey,
}

/// Tells fields apart cheaply: the number of the field that holds it, and its own.
pub type FieldKey = (u32, u32);

pub struct Findings {
    pub list: Vec<Finding>,
    allowed: Vec<String>,
}

impl Findings {
    pub fn new(allowed: Vec<String>) -> Self {
        Self { list: Vec::new(), allowed }
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.list
            .iter()
            .filter(|finding| finding.rule.severity == severity)
            .map(|finding| finding.count + finding.elsewhere)
            .sum()
    }

    pub fn allows(&self, rule: Rule) -> bool {
        self.allowed.iter().any(|name| name == rule.name)
    }

    pub fn add_damaged_wrapper(&mut self, record: Option<usize>, offset: usize, damage: &Damage) {
        const NO_FIELD: FieldKey = (0, 0);
        self.add(Rule::DAMAGED_WRAPPER, NO_FIELD, || Instance {
            record,
            offset,
            within: Origin::Input,
            path: FieldPath::default(),
            message: damage.to_string(),
        });
    }

    /// Counts a finding. It is described only if it is to be listed.
    pub(super) fn add(&mut self, rule: Rule, field: FieldKey, describe: impl FnOnce() -> Instance) {
        if self.allows(rule) {
            return;
        }
        let (mut listed, mut last) = (0, None);
        for finding in self.list.iter_mut().filter(|finding| finding.rule == rule) {
            if finding.field == field {
                finding.count += 1;
                return;
            }
            (listed, last) = (listed + 1, Some(finding));
        }
        match last {
            Some(last) if listed >= LISTED_FINDINGS => last.elsewhere += 1,
            _ => self.list.push(Finding { rule, first: describe(), count: 1, elsewhere: 0, field }),
        }
    }
}

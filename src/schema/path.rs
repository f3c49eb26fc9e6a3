//! Field paths as users type them: `3.1`, `buyer.id`, `items[2].name`, `stock["a"]`, `*.id`.

use std::str::FromStr;

use super::model::{FieldDef, Kind, Message, Pool};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::MAX_PATH_STEPS;
use crate::base::{unescape, words};
use crate::wire::MAX_FIELD_NUMBER;

#[derive(Clone, Debug)]
pub struct Path {
    pub text: String,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub field: FieldName,
    /// An index or a map key; none stands for all, as `[*]` does.
    pub subscript: Option<Vec<u8>>,
    /// After brackets, a path goes on in a map's values rather than in its entries.
    pub has_brackets: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FieldName {
    Number(u32),
    Name(String),
    Any,
}

impl Step {
    /// Whether this step leads to the field `number`, which may be declared.
    pub fn matches(&self, number: u32, declared: Option<&FieldDef>) -> bool {
        match &self.field {
            FieldName::Number(wanted) => *wanted == number,
            FieldName::Name(name) => declared.is_some_and(|field| {
                [field.name.as_str(), field.text_name.as_str(), &field.json_name]
                    .contains(&name.as_str())
            }),
            FieldName::Any => true,
        }
    }

    pub fn index(&self) -> Option<usize> {
        str::from_utf8(self.subscript.as_deref()?).ok()?.parse().ok()
    }

    /// The field that this step names in `message`. A number need not be declared; a name must.
    pub fn resolve<'m>(&self, message: &'m Message) -> Result<Option<&'m FieldDef>, Diagnostic> {
        let found = message.fields.iter().find(|field| self.matches(field.number, Some(field)));
        match &self.field {
            FieldName::Any => Ok(None),
            FieldName::Name(name) if message.is_anonymous() => Err(Diagnostic::new(format!(
                "the field name `{name}` means nothing without a schema"
            ))
            .help("use field numbers, such as 3.1, or add --schema")),
            FieldName::Name(name) if found.is_none() => {
                let names = || message.fields.iter().map(|field| field.name.as_str());
                Err(Diagnostic::new(format!("{} has no field `{name}`", message.full_name)).help(
                    match words::nearest(name, names()) {
                        Some(near) => format!("did you mean `{near}`?"),
                        None => format!("it has {}", words::list(names(), 12)),
                    },
                ))
            }
            _ => Ok(found),
        }
    }
}

impl Path {
    /// Refuses a name or subscript that no message of type `root` could have.
    pub fn check(&self, pool: &Pool, root: &Message) -> Result<(), Diagnostic> {
        let mut message = root;
        for step in &self.steps {
            let field = step.resolve(message)?;
            if step.subscript.is_some()
                && step.index().is_none()
                && step.field != FieldName::Any
                && !field.is_some_and(|f| f.is_map)
            {
                return Err(Diagnostic::new(format!(
                    "in `{}`, only a map can take a key",
                    self.text
                ))
                .help("an index is a number from 0, or *"));
            }
            let mut inner = field.and_then(|field| pool.message_of(field));
            if let Some(entry) = inner.filter(|inner| inner.is_map_entry && step.has_brackets) {
                inner = pool.message_of(entry.entry_fields().1);
            }
            match (inner, field) {
                (Some(inner), _) => message = inner,
                (None, Some(field))
                    if !std::ptr::eq(step, &self.steps[self.steps.len() - 1])
                        && !field.is_map
                        && !matches!(field.kind, Kind::Bytes | Kind::Unresolved) =>
                {
                    let why = format!(
                        "`{}` is of type {}, so it has no fields",
                        field.name,
                        field.type_name.as_str()
                    );
                    return Err(Diagnostic::new(why));
                }
                _ => break,
            }
        }
        Ok(())
    }
}

impl FromStr for Path {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bad = |why: &str| format!("{why}; a path looks like 3.1, buyer.id or items[2].name");
        let (mut rest, mut steps) = (text.strip_prefix('.').unwrap_or(text), Vec::new());
        loop {
            // An extension's name is in brackets, and has dots of its own.
            let length = match rest.starts_with('[') {
                true => rest.find(']').map_or(rest.len(), |close| close + 1),
                false => rest.find(['.', '[']).unwrap_or(rest.len()),
            };
            let field = match &rest[..length] {
                "" => return Err(bad("a field is missing")),
                "*" => FieldName::Any,
                digits if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                    let number = digits
                        .parse()
                        .ok()
                        .filter(|number| (1..=MAX_FIELD_NUMBER).contains(number));
                    FieldName::Number(
                        number.ok_or_else(|| bad("field numbers run from 1 to 536870911"))?,
                    )
                }
                name => FieldName::Name(name.to_owned()),
            };
            rest = &rest[length..];
            let (mut subscript, has_brackets) = (None, rest.starts_with('['));
            if let Some(inside) = rest.strip_prefix('[') {
                let mut key = Vec::new();
                let end = if inside.starts_with(['"', '\'']) {
                    unescape::literal(inside.as_bytes(), 0, &mut key)
                        .map_err(|_| bad("a quote is not closed"))?
                } else {
                    key.extend(inside.bytes().take_while(|&byte| byte != b']'));
                    key.len()
                };
                rest = inside[end..].strip_prefix(']').ok_or_else(|| bad("a `]` is missing"))?;
                subscript = Some(key).filter(|_| !matches!(&inside[..end], "" | "*"));
            }
            steps.push(Step { field, subscript, has_brackets });
            if steps.len() > MAX_PATH_STEPS {
                return Err(format!("a path may have at most {MAX_PATH_STEPS} steps"));
            } else if rest.is_empty() {
                return Ok(Self { text: text.to_owned(), steps });
            }
            rest = rest.strip_prefix('.').ok_or_else(|| bad("a `.` is missing"))?;
        }
    }
}

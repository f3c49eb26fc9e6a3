//! Writes JSON values.

use crate::base::escape::json_string;
use crate::base::number::Decimal;
use crate::base::out::Out;
use crate::wire::Value;

/// A double holds every integer up to this one exactly.
const MAX_SAFE_INTEGER: u128 = (1 << 53) - 1;

/// Writes a number so that every reader gets it exactly: a large integer goes in quotes.
#[inline(always)]
pub fn put_number(out: &mut Out<'_>, value: Value) {
    match value.integer() {
        None => put_float(out, value),
        Some(integer) if integer.unsigned_abs() > MAX_SAFE_INTEGER => put_quoted(out, value),
        Some(_) => value.put(out),
    }
}

#[inline(always)]
pub fn put_quoted(out: &mut Out<'_>, value: Value) {
    out.byte(b'"');
    value.put(out);
    out.byte(b'"');
}

fn put_float(out: &mut Out<'_>, value: Value) {
    match (value, value.float().unwrap_or_default()) {
        (_, float) if float.is_nan() => out.put("\"NaN\""),
        (_, f64::INFINITY) => out.put("\"Infinity\""),
        (_, f64::NEG_INFINITY) => out.put("\"-Infinity\""),
        (Value::Float(single), _) => Decimal::of_float(single).put_general(out, 17),
        (_, double) => Decimal::shortest(double).put_general(out, 17),
    }
}

pub fn put_base64(out: &mut Out<'_>, bytes: &[u8]) {
    out.byte(b'"');
    out.base64(bytes, false);
    out.byte(b'"');
}

/// An object of a report, built member by member.
#[derive(Default)]
pub struct Object(Vec<String>);

impl Object {
    /// A member whose value prints as JSON: a number, a bool or another object.
    pub fn raw(mut self, key: &str, value: impl std::fmt::Display) -> Self {
        self.0.push(format!("\"{key}\":{value}"));
        self
    }

    /// The members without their braces, to end an object that was begun elsewhere.
    pub fn members(&self) -> String {
        self.0.join(",")
    }

    pub fn text(self, key: &str, value: &str) -> Self {
        self.raw(key, json_string(value))
    }

    pub fn optional_text(self, key: &str, value: Option<&str>) -> Self {
        self.raw(key, value.map_or("null".to_owned(), json_string))
    }

    pub fn list(self, key: &str, objects: impl IntoIterator<Item = Self>) -> Self {
        let objects: Vec<String> = objects.into_iter().map(|object| object.to_string()).collect();
        self.raw(key, format_args!("[{}]", objects.join(",")))
    }
}

impl std::fmt::Display for Object {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{{{}}}", self.members())
    }
}

//! Reads a sample with both schemas, and finds the values that come out differently.

use std::collections::BTreeMap;
use std::io;

use crate::analysis::lists::{Datum, Key, List, lists};
use crate::base::charset::is_utf8;
use crate::schema::{Kind, qualified};
use crate::walk::{Context, Scope};
use crate::wire::is_message;

/// One value as each schema reads it, each with its type in front.
pub struct ValueChange {
    pub path: String,
    pub old: String,
    pub new: String,
}

/// A schema, and a message of the sample in that schema's eyes.
pub type Side<'a, 'd> = (Context<'a>, Scope<'a>, &'d [u8]);

pub fn changed_values(
    old: Side<'_, '_>,
    new: Side<'_, '_>,
    path: &str,
    depth: usize,
    report: &mut dyn FnMut(ValueChange),
) -> io::Result<()> {
    let is_declared = |(key, _): &(Key, List<'_, '_>)| !key.0;
    let new_lists: BTreeMap<_, _> = lists(new.0, new.1, new.2)?.take_while(is_declared).collect();
    for (key, before) in lists(old.0, old.1, old.2)?.take_while(is_declared) {
        let (Some(was), Some(message)) = (before.declared, new.1.message()) else { continue };
        // Code reads a field by its name. One that the new schema drops is kept as unknown, and
        // so its value does not change.
        let is =
            message.fields.iter().find(|field| field.name == was.name).or(message.field(key.1));
        let Some(is) = is.filter(|is| is.kind != Kind::Unresolved) else { continue };
        let after = new_lists.get(&(false, is.number));
        // Then all that can have happened is that the bits now read as the default.
        let reads_as_default = after.is_none()
            && !is.has_presence
            && !is.is_repeated
            && (is.number, is.wire) == (was.number, was.wire)
            && before.len() == 1;
        // A singular field keeps the last of many values.
        let dropped = before.len().saturating_sub(after.map_or(0, List::len));
        let is_renumbered = |value: &Datum<'_, '_>| match (value, is.kind) {
            (Datum::Number(_, bits), Kind::Enum(id)) => {
                let number_now = old
                    .0
                    .pool
                    .enum_name(was, *bits)
                    .and_then(|name| new.0.pool[id].number(name.as_bytes()));
                number_now.is_some_and(|number| number != *bits as i32)
            }
            _ => false,
        };
        for index in 0..before.len() {
            let subscript = if was.is_repeated { format!("[{index}]") } else { String::new() };
            let path = qualified(path, &was.name) + &subscript;
            let (value, counterpart) =
                (before.get(old.0, index), after.zip(index.checked_sub(dropped)));
            let is_default = matches!(value, Datum::Number(_, 0))
                || value.payload().is_some_and(<[u8]>::is_empty);
            let outcome = match (value, counterpart.map(|(after, index)| after.get(new.0, index))) {
                (_, None) if reads_as_default && is_default => continue,
                (Datum::Number(scalar, bits), None) if reads_as_default => {
                    is.kind.scalar().unwrap_or(scalar).value(bits).to_string()
                }
                (_, None) => "(not read)".to_owned(),
                (_, Some(Datum::Message(_, bytes))) if !is_message(bytes) => {
                    "(fails to parse)".to_owned()
                }
                (_, Some(Datum::Text(bytes))) if is.verifies_utf8 && !is_utf8(bytes) => {
                    "(invalid UTF-8; fails to parse)".to_owned()
                }
                (
                    Datum::Message(old_scope, old_bytes),
                    Some(Datum::Message(new_scope, new_bytes)),
                ) if depth < old.0.max_depth => {
                    changed_values(
                        (old.0, old_scope, old_bytes),
                        (new.0, new_scope, new_bytes),
                        &path,
                        depth + 1,
                        report,
                    )?;
                    continue;
                }
                (value, Some(other))
                    if means_the_same(&value, &other) && !is_renumbered(&value) =>
                {
                    continue;
                }
                _ => counterpart.map_or(String::new(), |(after, index)| after.show(new.0, index)),
            };
            let old = format!("{} {}", was.type_name.as_str(), before.show(old.0, index));
            report(ValueChange { path, old, new: format!("{} {outcome}", is.type_name.as_str()) });
        }
    }
    Ok(())
}

fn means_the_same(old: &Datum<'_, '_>, new: &Datum<'_, '_>) -> bool {
    match (old, new) {
        (Datum::Number(was, old), Datum::Number(is, new)) if was.is_float() || is.is_float() => {
            (was, old) == (is, new)
        }
        (Datum::Number(was, old), Datum::Number(is, new)) => {
            was.value(*old).integer() == is.value(*new).integer()
        }
        _ => old.payload() == new.payload(),
    }
}

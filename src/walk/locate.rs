//! Turns an offset into a field path. Doing so afterwards keeps paths out of the walks' loops.

use super::context::{Context, Scope};
use super::merged::Entry;
use crate::base::escape;
use crate::base::out::Out;
use crate::guess::Reading;
use crate::wire::{Reader, WireType};

/// Steps shown at each end of a very long path.
const SHOWN_STEPS: usize = 6;

/// An offset in decimal, and in hex too where that differs, since the dump's column is in hex.
pub fn offset_in_words(offset: usize) -> String {
    if offset < 10 { format!("offset {offset}") } else { format!("offset {offset} ({offset:#x})") }
}

/// Writes a map's key as a path has it: `["name"]` or `[7]`.
pub fn put_key(out: &mut Out<'_>, key: &Entry<'_, '_>) {
    out.byte(b'[');
    match key.declared.kind.scalar() {
        Some(scalar) => scalar.value(key.bits).put(out),
        None => out.put(escape::preview(key.payload, 32)),
    }
    out.byte(b']');
}

/// The path of the innermost field of `data` that holds `offset`; empty if none does.
pub fn path_to<'a>(
    context: Context<'a>,
    mut scope: Scope<'a>,
    data: &[u8],
    offset: usize,
) -> String {
    let (mut steps, mut reader) = (Vec::new(), Reader::new(data));
    let mut is_in_group = false;
    while steps.len() <= context.max_depth {
        let level = reader;
        // What cannot be read may still begin with a tag that can.
        let unread = || {
            let mut rest = level;
            while !rest.is_done() && rest.field().is_ok() {}
            rest.tag()
                .ok()
                .filter(|tag| {
                    tag.start <= offset && (tag.wire != WireType::EndGroup || !is_in_group)
                })
                .map(|tag| (tag, false))
        };
        let holder = reader.find(|field| offset < field.end || field.is_cut());
        let Some((field, is_whole)) =
            holder.filter(|field| field.start <= offset).map(|field| (field, true)).or_else(unread)
        else {
            break;
        };
        let same_number = || level.filter(|other| other.number == field.number);
        let index = same_number().take_while(|other| other.start < field.start).count();
        let item = context.interpret(scope, field, index, steps.len(), false);
        steps.push(Out::render(|out| {
            out.put(item.name().map_or(field.number.to_string(), str::to_owned));
            match (item.typed(), item.inner.message()) {
                (Some(declared), Some(entry)) if declared.is_map && is_whole => {
                    put_key(out, &super::pair(context.pool, entry, field.payload).0)
                }
                (Some(declared), _)
                    if !declared.is_repeated || matches!(item.reading, Reading::Packed(_)) => {}
                (None, _) if index == 0 && same_number().nth(1).is_none() => {}
                _ => write!(out, "[{index}]"),
            }
        }));
        if item.reading != Reading::Message || offset < field.payload_start || !is_whole {
            break;
        }
        (scope, reader, is_in_group) =
            (item.inner, level.inside(&field), field.wire == WireType::StartGroup);
    }
    if steps.len() > 2 * SHOWN_STEPS + 1 {
        let hidden = steps.len() - 2 * SHOWN_STEPS;
        steps.splice(SHOWN_STEPS..SHOWN_STEPS + hidden, [format!("({hidden} more)")]);
    }
    steps.join(".")
}

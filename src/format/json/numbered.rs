//! JSON for data without a schema, keyed by field number. `docs/formats.md` has the shape.

use std::io;

use super::value::{put_base64, put_number};
use crate::base::charset::is_utf8;
use crate::base::escape::{self, Style};
use crate::base::out::Out;
use crate::guess::Reading;
use crate::walk::{self, Context, Item, Scope};
use crate::wire::Elements;

pub fn message<'a>(
    out: &mut Out<'_>,
    context: Context<'a>,
    scope: Scope<'a>,
    bytes: &[u8],
    depth: usize,
) -> io::Result<()> {
    let (mut separator, mut in_list, mut has_values) = (b'{', false, false);
    walk::by_number(bytes, |field, has_more| {
        let item = context.interpret(scope, field, 0, depth, false);
        if !in_list {
            out.put([std::mem::replace(&mut separator, b','), b'"']);
            out.unsigned(field.number.into());
            out.put("\":");
            // A field that repeats anywhere is a list everywhere, so that its shape is steady.
            in_list = has_more || matches!(item.reading, Reading::Packed(_)) || item.repeats;
            has_values = false;
            out.put_block(b"[", usize::from(in_list));
        }
        values(out, context, &item, &mut has_values)?;
        if in_list && !has_more {
            in_list = false;
            out.byte(b']');
        }
        out.check_open()
    })?;
    out.put(if separator == b'{' { "{}" } else { "}" });
    Ok(())
}

/// Writes a field's value, or its elements if it is packed, after a comma if `has_values`.
pub fn values<'a>(
    out: &mut Out<'_>,
    context: Context<'a>,
    item: &Item<'a, '_>,
    has_values: &mut bool,
) -> io::Result<()> {
    let payload = item.field.payload;
    let mut separate =
        |out: &mut Out<'_>| out.put_block(b",", usize::from(std::mem::replace(has_values, true)));
    if let Reading::Packed(scalar) = item.reading {
        for (bits, _) in Elements::new(payload, scalar.wire()) {
            separate(out);
            put_number(out, scalar.value(bits));
        }
        return Ok(());
    }
    separate(out);
    match item.reading {
        Reading::Scalar(scalar) => put_number(out, scalar.value(item.field.value)),
        Reading::Message if item.depth < context.max_depth => {
            message(out, context, item.inner, payload, item.depth + 1)?
        }
        Reading::Text if is_utf8(payload) => escape::quoted(out, payload, Style::Json),
        _ => {
            out.put("{\"base64\":");
            put_base64(out, payload);
            out.byte(b'}');
        }
    }
    Ok(())
}

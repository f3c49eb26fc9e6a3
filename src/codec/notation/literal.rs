//! Finds the bytes inside a program's or a database's way of printing them, such as
//! `new byte[] {8, 1}`, `Uint8Array(2) [8, 1]`, `<Buffer 08 01>` or `UNHEX('0801')`.

use crate::base::charset::word_len;

/// Text around a literal may be this long; more is a document that merely has one in it.
const LONGEST_FRAME: usize = 160;

/// Whether what stands before a literal makes it a field of the text format or of JSON.
pub fn is_field_value(before: &[u8]) -> bool {
    let is_node_buffer = memchr::memmem::find(before, b"\"Buffer\"").is_some();
    let before = before.trim_ascii();
    let name = word_len(before);
    let is_text_field =
        name > 0 && before[name..].trim_ascii_start().starts_with(b":") && !before.contains(&b'=');
    let is_json_field = matches!(before, [b'{' | b'[', ..])
        && before.contains(&b':')
        && before.contains(&b'"')
        && !is_node_buffer;
    before.len() > LONGEST_FRAME || is_text_field || is_json_field
}

/// What the longest pair of each kind of bracket or quote holds, and whether it is a quote.
pub fn bodies(text: &[u8]) -> Vec<(&[u8], bool)> {
    let mut bodies = Vec::new();
    for [open, close] in [*b"{}", *b"[]", *b"()", *b"<>", *b"''", *b"\"\""] {
        let (mut longest, mut start) = (0..0, None);
        for at in memchr::memchr2_iter(open, close, text) {
            match start.take() {
                Some(start) if text[at] == close && at - start > longest.len() => {
                    longest = start..at
                }
                Some(_) if text[at] == close => {}
                _ => start = (text[at] == open).then_some(at + 1),
            }
        }
        // Casts have brackets of their own, so a call's arguments run to its last bracket.
        if let (b'(', Some(first), Some(last)) =
            (open, memchr::memchr(open, text), memchr::memrchr(close, text))
        {
            longest = (first + 1).min(last)..last;
        }
        if !longest.is_empty()
            && text.len() - longest.end <= LONGEST_FRAME
            && !is_field_value(&text[..longest.start])
        {
            let body = &text[longest];
            // Node and Foundation put a label inside the brackets.
            let labelled = body
                .strip_prefix(b"Buffer ")
                .or_else(|| memchr::memmem::find(body, b"bytes = ").map(|at| &body[at + 8..]));
            bodies.push((labelled.unwrap_or(body), open == close));
        }
    }
    let longest = bodies.iter().map(|(body, _)| body.len()).max().unwrap_or(0);
    // The 3 of `byte[3] {...}` is not the data.
    bodies.retain(|(body, _)| body.len() * 3 >= longest || body.len() >= 8 || body.contains(&b','));
    bodies
}

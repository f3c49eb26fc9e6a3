//! Tells which language a text is in, and which type it is of.

use anyhow::Result;

use crate::base::charset::word_len;
use crate::base::diagnostic::Diagnostic;
use crate::base::words;
use crate::cli::args::Language;
use crate::cli::io::console::Console;
use crate::cli::typing::Schema;
use crate::envelope::notation;
use crate::format::{json, text};
use crate::schema::{Direction, Message, Pool, Special};

/// `text` after its leading space and comments.
fn first_token(mut text: &[u8]) -> &[u8] {
    while let [b'#', comment @ ..] = text.trim_ascii_start() {
        text = &comment[memchr::memchr(b'\n', comment).unwrap_or(comment.len())..];
    }
    text.trim_ascii_start()
}

/// None for text that starts with a number: Protoscope and `--decode_raw` text both do, and only
/// the whole of it can tell them apart.
pub fn detect(text: &[u8], schema: &Schema) -> Option<Language> {
    let start = first_token(text);
    let name = word_len(start);
    let has_own_json = schema.named.is_some_and(|id| schema.pool[id].special != Special::None);
    // `{"a"}` is Protoscope too, but a colon after the string is not.
    let has_key = |rest: &[u8]| {
        memchr::memchr(b'"', rest)
            .is_some_and(|end| rest[end + 1..].trim_ascii_start().starts_with(b":"))
    };
    match start {
        _ if notation::is_dump(text) => Some(Language::Dump),
        [b'{', rest @ ..] => match rest.trim_ascii_start() {
            [b'"', rest @ ..] if has_key(rest) => Some(Language::Json),
            [b'0'..=b'9' | b'`', ..] => None,
            _ => schema.is_given.then_some(Language::Json),
        },
        [b'[', rest @ ..]
            if rest.trim_ascii_start().first().is_some_and(u8::is_ascii_alphabetic)
                && (!has_own_json || text.contains(&b'/')) =>
        {
            Some(Language::Textproto)
        }
        [b'[', ..] => Some(Language::Json),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..]
            if matches!(start[name..].trim_ascii_start(), [b':' | b'{' | b'<' | b'[', ..]) =>
        {
            Some(Language::Textproto)
        }
        _ if has_own_json
            && !start.is_empty()
            && !start[name..].trim_ascii_start().starts_with(b":") =>
        {
            Some(Language::Json)
        }
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..]
            if schema.is_given && !start.starts_with(b"long-form") =>
        {
            Some(Language::Textproto)
        }
        [] if schema.named.is_some() => Some(Language::Textproto),
        _ => None,
    }
}

/// The type that was named, or else the one that the text itself points to.
pub fn message_type<'p>(
    console: &Console<'_>,
    schema: &'p Schema,
    text: &[u8],
    is_json: bool,
    max_depth: usize,
) -> Result<&'p Message> {
    let pool = &schema.pool;
    let header = text::type_header(text).filter(|_| schema.named.is_none());
    let from_header = header.map(|name| pool.find_type(name, Direction::Request)).transpose()?;
    if let Some(id) = schema.named.or(from_header).or_else(|| pool.sole_message()) {
        return Ok(&pool[id]);
    }
    let names = if is_json {
        json::field_names(text, max_depth)
    } else {
        text::field_names(text, max_depth)
    };
    let lacks = |message: &Message, name: &[u8]| {
        if is_json { message.json_field(name) } else { message.field_named(name) }.is_none()
    };
    // A name that is nearly one of the type's counts as half missing.
    let missing = |message: &Message| -> usize {
        let is_slip = |name: &[u8]| {
            words::nearest(
                &String::from_utf8_lossy(name),
                message.fields.iter().map(|field| field.name.as_str()),
            )
            .is_some()
        };
        names
            .iter()
            .filter(|name| lacks(message, name))
            .take(8)
            .map(|name| if is_slip(name) { 1 } else { 2 })
            .sum()
    };
    let mut types: Vec<_> =
        pool.own_types().into_iter().map(|message| (missing(message), message)).collect();
    types.sort_by_key(|(missing, _)| *missing);
    let fewest = types.first().map_or(0, |(missing, _)| *missing);
    let best: Vec<&Message> = types
        .iter()
        .filter(|(missing, _)| *missing == fewest)
        .map(|(_, message)| *message)
        .collect();
    match best[..] {
        // With one name misspelt, the error in the text says more than a list of types would.
        [only] if fewest <= names.len() => {
            let which = if fewest == 0 {
                "the only type with those field names"
            } else {
                "the type whose field names are nearest"
            };
            console.note(&format!("encoding it as {}, {which}", only.full_name));
            Ok(only)
        }
        _ if fewest == 0 => {
            Err(Pool::ask_for_type("several types have the text's field names", best).into())
        }
        _ => Err(Pool::ask_for_type("no type has all of the text's field names", best).into()),
    }
}

pub fn needs_schema(language: &str) -> Diagnostic {
    Diagnostic::new(format!("this is {language}, which can only be encoded with a schema")).help(
        "add --schema FILE.proto, or write Protoscope, which needs none: 1: 150 2: {\"text\"}",
    )
}

//! Tells which language a text is in, and which type it is of.

use super::outcome::{Notice, Notify};
use crate::base::charset::word_len;
use crate::base::diagnostic::Diagnostic;
use crate::base::words;
use crate::codec::notation;
use crate::read::Schema;
use crate::schema::{Message, Pool, Special};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Protoscope,
    Textproto,
    Json,
    Dump,
}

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

/// The type that has these field `names` at its top level, as `language` spells them.
pub fn type_with_fields<'p>(
    pool: &'p Pool,
    names: &[Vec<u8>],
    language: Language,
    notify: Notify<'_>,
) -> Result<&'p Message, Diagnostic> {
    let mut types: Vec<(usize, &Message)> = Vec::new();
    for message in pool.own_types() {
        types.push((distance(message, names, language), message));
    }
    let least = types.iter().map(|(distance, _)| *distance).min().unwrap_or(0);
    let best: Vec<&Message> = types
        .iter()
        .filter(|(distance, _)| *distance == least)
        .map(|(_, message)| *message)
        .collect();
    match best[..] {
        // With one name misspelt, the error in the text says more than a list of types would.
        [only] if least <= names.len() => {
            notify(Notice::TypeByNames { name: only.full_name.clone(), is_exact: least == 0 });
            Ok(only)
        }
        _ if least == 0 => {
            Err(Pool::ask_for_type("several types have the text's field names", best))
        }
        _ => Err(Pool::ask_for_type("no type has all of the text's field names", best)),
    }
}

/// Two for each name that the type lacks, or one if it has nearly that name.
fn distance(message: &Message, names: &[Vec<u8>], language: Language) -> usize {
    const COMPARED_NAMES: usize = 8;
    let lacks = |name: &&Vec<u8>| match language {
        Language::Json => message.json_field(name).is_none(),
        _ => message.field_named(name).is_none(),
    };
    let is_slip = |name: &[u8]| {
        let own_names = message.fields.iter().map(|field| field.name.as_str());
        words::nearest(&String::from_utf8_lossy(name), own_names).is_some()
    };
    names
        .iter()
        .filter(lacks)
        .take(COMPARED_NAMES)
        .map(|name| if is_slip(name) { 1 } else { 2 })
        .sum()
}

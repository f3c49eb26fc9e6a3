//! In words, what is known of a record besides its bytes.

use crate::container::Record;

pub fn header_in_words((name, value): &(&str, serde_json::Value)) -> String {
    let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    if *name == "evidence" { value } else { format!("{} {value}", name.replace('_', " ")) }
}

/// The lines for a record that has no frame to explain it.
pub fn about(record: &Record) -> Vec<String> {
    let values: Vec<String> = record.header_values().iter().map(header_in_words).collect();
    if values.is_empty() { Vec::new() } else { vec![values.join("; ")] }
}

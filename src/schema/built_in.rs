//! The `.proto` files that every schema can import without having them.

/// Each file's name and text.
pub static FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/well_known.rs"));

/// Whether a file declares only options and features, which no data holds.
pub fn is_options_only(name: &str) -> bool {
    name.starts_with("google/protobuf/")
        && (name.ends_with("_features.proto") || name.ends_with("_options.proto"))
}

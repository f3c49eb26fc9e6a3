//! Any text as a `.proto` file.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    use_as_schema(data);
});

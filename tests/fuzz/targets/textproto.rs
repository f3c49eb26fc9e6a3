//! Any text as the text format.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    assert_text_round_trip(&schema(&mut data), "textproto", data);
});

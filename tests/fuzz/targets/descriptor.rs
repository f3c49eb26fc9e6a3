//! Any bytes as a descriptor set. Only its seeds set it apart from `proto`.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    use_as_schema(data);
});

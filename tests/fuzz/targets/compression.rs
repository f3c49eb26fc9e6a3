//! Any bytes as a compressed stream; what unpacks must pack and unpack to the same.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    let compression = pick(&mut data, &["auto", "gzip", "zlib", "zstd", "snappy", "snappy-framed", "snappy-xerial", "deflate-raw", "lz4", "brotli"]);
    let flags = format!("--notation none --framing none --max-size 256K --compression {compression}");
    let text = run(&format!("decode -f protoscope {flags}"), data);
    if text.exit == 0 && compression != "brotli" {
        let unpack = |bytes: &[u8]| run(&format!("decode -f binary {flags}"), bytes).stdout;
        assert_eq!(unpack(&run("encode", &text.stdout).stdout), unpack(data), "{}", as_text(&text.stdout));
    }
});

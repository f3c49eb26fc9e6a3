//! Any text as Protoscope, `--decode_raw` text or a dump.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    let encoded = run(pick(&mut data, &["encode --from protoscope", "encode"]), data);
    if encoded.exit == 0 {
        assert_lossless("--raw", &encoded.stdout);
    } else {
        assert!(encoded.stdout.is_empty() && encoded.stderr.contains("error: "));
    }
});

//! Any text as a notation, detected or named; and any bytes through each notation and back.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    let notation = pick(&mut data, &["auto", "auto --lines", "hex", "base64", "decimal", "escaped", "bits", "hexdump", "dump"]);
    as_text(&run(&format!("decode -f fields --max-size 1M --notation {notation}"), data).stdout);
    if !notation.starts_with("auto") && notation != "dump" && !data.is_empty() && data.len() < 64 {
        let literal: String = data.iter().map(|byte| format!("{byte:02x}")).collect();
        let text = run(&format!("encode -d `{literal}` --notation {notation}"), b"").stdout;
        assert_eq!(run(&format!("decode --raw -f binary --notation {notation}"), &text).stdout, data);
    }
});

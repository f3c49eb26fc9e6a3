//! Any line as a layout, and any bytes through it and back.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(end) = data.iter().position(|&byte| byte == b'\n') else { return };
    let (Ok(layout), bytes) = (str::from_utf8(&data[..end]), &data[end + 1..]) else { return };
    let text = run_args(&["decode", "--raw", "-f", "protoscope", &format!("--layout={layout}")], bytes);
    if text.exit < 2 && !bytes.is_empty() {
        assert_eq!(run("encode", &text.stdout).stdout, bytes, "{}", as_text(&text.stdout));
    }
});

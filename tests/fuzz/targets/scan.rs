//! Any bytes through a scan, and as a message with wrapped fields.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    let flags = pick(&mut data, &["--framing scan", "--framing scan -f records", "", "--select 2.1", "-f json --as 2=gzip --as 2.1=base64"]);
    as_text(&run(&format!("decode --raw --max-size 256K {flags}"), data).stdout);
});

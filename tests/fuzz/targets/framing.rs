//! Any bytes as a stream of frames, which come back byte for byte however damaged.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    let framing = pick(&mut data, &["auto", "grpc", "delimited", "be32", "le32", "confluent", "tfrecord", "k8s", "auto --skip 1"]);
    let flags = format!("--notation none --compression none --max-size 256K --framing {framing}");
    if !data.is_empty() {
        assert_lossless(&flags, data);
        let dump = run(&format!("decode {flags}"), data).stdout;
        assert_eq!(run("encode", &dump).stdout, data, "{}", as_text(&dump));
    }
});

//! Any bytes as a stream of frames, which come back byte for byte however damaged.
#![no_main]

use pbtool_fuzz::*;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data;
    let framing = pick(&mut data, &["auto", "grpc", "delimited", "be32", "le32", "confluent", "tfrecord", "k8s", "auto --skip 1", "be16", "le16", "le64", "kinesis", "glue", "leveldb"]);
    let flags = format!("--notation none --compression none --max-size 256K --framing {framing}");
    // OpenStreetMap's headers are written back in their usual form, whatever they were.
    as_text(&run("decode --raw --max-size 256K --framing osm", data).stdout);
    if !data.is_empty() && !data.windows(3).any(|word| word == b"OSM") {
        assert_lossless(&flags, data);
        let dump = run(&format!("decode {flags}"), data).stdout;
        assert_eq!(run("encode", &dump).stdout, data, "{}", as_text(&dump));
    }
});

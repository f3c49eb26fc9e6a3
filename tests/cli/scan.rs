//! `--framing scan`, and wrappers inside fields.

use serde_json::json;

use crate::generate::Random;
use crate::support::*;

fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut random = Random(seed);
    (0..length).map(|_| random.next() as u8).collect()
}

fn packed(kind: &str, bytes: &[u8]) -> Vec<u8> {
    run(&format!("encode --compression {kind}"), format!("`{}`", hex::encode(bytes))).bytes()
}

/// The bytes of each find.
fn finds(input: &[u8]) -> Vec<Vec<u8>> {
    let lines = run("decode --framing scan -f records", input).members(&["base64"]);
    let bytes = |line: &serde_json::Value| {
        run("decode --raw --notation base64 -f binary", line[0].as_str().unwrap()).stdout
    };
    lines.as_array().unwrap().iter().map(bytes).collect()
}

#[test]
fn a_message_is_found_whole_after_any_length_or_none_and_inside_streams() {
    let order = fixture("order.binpb");
    let size = order.len();
    let forms = [
        order.clone(),
        [&(size as u16).to_be_bytes()[..], &order].concat(),
        [&(size as u32).to_le_bytes()[..], &order].concat(),
        [&(size as u64).to_be_bytes()[..], &[0; 4], &order].concat(),
        packed("gzip", &order),
        packed("zlib", &order),
        packed("zstd", &order),
        packed("gzip", &[b"header\0".to_vec(), packed("zlib", &order)].concat()),
    ];
    let around =
        |(seed, form): (u64, &Vec<u8>)| [&noise(seed, 500)[..], &[0xff], form, &[0xff]].concat();
    let input: Vec<u8> = (0..).zip(&forms).flat_map(around).collect();
    assert_eq!(finds(&input), vec![order; forms.len()]);
}

/// `testdata/containers/regenerate` makes the files.
#[test]
fn the_members_of_a_zip_and_the_blobs_of_a_database_are_searched() {
    let members = run("list -f json --framing scan", fixture("containers/two.zip"))
        .members(&["member", "size"]);
    let size = fixture("order.binpb").len();
    assert_eq!(members, json!([["stored.bin", size], ["in/packed.bin", size]]));
    let long = scope(&format!("1: 7 2: {{\"{}\"}}", "long ".repeat(400)));
    assert_eq!(finds(&fixture("containers/blobs.sqlite")), [fixture("order.binpb"), long]);
}

#[test]
fn each_find_gets_the_type_that_fits() {
    let customer = scope("1: {\"Ada Lovelace\"} 2: {\"ada@example.com\"}");
    let input = [&[0xff][..], &packed("gzip", &fixture("order.binpb")), &packed("gzip", &customer)]
        .concat();
    let listed = run("list -f json --framing scan -s testdata/shop.proto", &input).exits(0);
    assert_eq!(listed.members(&["type"])[0], json!(["shop.Order"]));
    run("infer --framing scan", &input).exits(0).shows("message Message2");
}

#[test]
fn noise_prose_and_tables_hold_nothing() {
    let table: Vec<u8> = (0..20_000u32).flat_map(|index| (index * 8).to_le_bytes()).collect();
    for input in [
        noise(1, 1 << 19),
        std::fs::read("docs/architecture.md").unwrap(),
        table,
        [8, 1].repeat(50_000),
    ] {
        let scanned = run("list -f json --framing scan", [&[0xff][..], &input].concat())
            .exits(1)
            .says("found no message");
        assert_eq!(scanned.text(), "");
    }
}

#[test]
fn a_file_that_does_not_read_points_to_the_scan() {
    let input =
        [b"\xff\xffHDR", &noise(2, 90)[..], &[0xff], &fixture("order.binpb"), &[0xff; 9]].concat();
    run("decode", input).exits(1).says("at offset 96").says("--framing scan");
}

#[test]
fn small_frames_vouch_for_each_other_and_their_layout_is_suggested() {
    let frame =
        |index: u8| [&[0xaa, 0x55, 7, 0, 8, index, 0x12, 3][..], b"Ada", &[index + 100]].concat();
    let input = [b"\xfflog".to_vec(), (1..9).flat_map(frame).collect()].concat();
    let scanned =
        run("list -f json --framing scan", &input).says("--skip 4 --layout '0xaa55 le16 DATA _1'");
    assert_eq!(scanned.text().lines().count(), 8);
}

#[test]
fn max_size_bounds_all_that_a_scan_unpacks() {
    let stream = [&[0xff][..], &packed("gzip", &[0; 6000])].concat();
    run("list --framing scan --max-size 10K", stream.repeat(2)).exits(1).says("raise --max-size");
}

/// Field 2 has `1: 150 2: {"Ada"}` in gzip, and field 3 has that in base64.
fn wrapping() -> Vec<u8> {
    let inner = hex::encode(packed("gzip", &scope("1: 150 2: {\"Ada\"}")));
    scope(&format!("1: 1 2: {{`{inner}`}} 3: {{\"CJYBEgNBZGE=\"}}"))
}

#[test]
fn the_dump_opens_a_wrapped_field_in_comments_and_paths_go_through() {
    let dump = run("decode", wrapping())
        .shows("# which is gzip, and unpacks to 8 bytes:")
        .shows("# which is base64");
    assert_eq!(byte_columns(dump.text()), wrapping());
    for path in ["2.2", "3.2"] {
        assert_eq!(run(&format!("decode -f json --select {path}"), wrapping()).flat(), "\"Ada\"");
        run(&format!("decode --select {path}"), wrapping()).shows("# 0003 12 field 2, LEN");
    }
}

#[test]
fn as_opens_a_field_for_other_views_and_a_further_as_types_it() {
    let flags = "--as 2=gzip --as 2.1=sint32 --as 3=base64";
    let json = run(&format!("decode -f json {flags}"), wrapping());
    assert_eq!(json.flat(), r#"{"1":1,"2":{"1":75,"2":"Ada"},"3":{"1":150,"2":"Ada"}}"#);
    run(&format!("decode {flags}"), wrapping()).shows("75 (sint32)");
    let text = run(&format!("decode -f protoscope {flags}"), wrapping());
    assert_eq!(run("encode", text.stdout).bytes(), wrapping());
    run("decode -f json --as 3=gzip", wrapping())
        .exits(1)
        .says("field 3 cannot be opened: it is not gzip");
}

#[test]
fn limits_count_across_the_levels_of_wrapped_fields() {
    let wrap = |inner: Vec<u8>| {
        scope(&format!(
            "1: {{`{}`}} 2: {{\"{}\"}}",
            hex::encode(packed("gzip", &inner)),
            "x".repeat(600)
        ))
    };
    let input = wrap(wrap(wrap(scope("1: 150 2: {\"Ada\"}"))));
    let levels = |flags: &str| {
        run(&format!("decode {flags}"), &input).text().matches("which is gzip").count()
    };
    assert_eq!([levels(""), levels("--max-size 1K"), levels("--max-depth 2")], [3, 1, 2]);
    run("decode -f json --max-size 1K --as 1=gzip --as 1.1=gzip", &input)
        .exits(1)
        .says("--max-size");
}

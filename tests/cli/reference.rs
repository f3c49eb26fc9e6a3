//! Against what protoc and buf wrote into `testdata/kinds`.

use crate::support::*;

const KINDS: [(&str, &str); 3] = [("two", "Two"), ("three", "Three"), ("edition", "Modern")];

/// Each message, with the flags for its source and for the descriptor set.
fn each_kind(test: impl Fn(&dyn Fn(&str) -> Vec<u8>, &str)) {
    for (name, message) in KINDS {
        for schema in [&format!("{name}.proto"), "all.desc"] {
            test(
                &|extension| fixture(&format!("kinds/{name}.{extension}")),
                &format!("-s testdata/kinds/{schema} -t {message}"),
            );
        }
    }
}

#[test]
fn the_text_format_encodes_as_with_protoc() {
    each_kind(|file, schema| {
        assert_eq!(run(&format!("encode {schema}"), file("txtpb")).bytes(), file("binpb"));
        assert_eq!(run(&format!("encode {schema}"), file("decoded")).bytes(), file("binpb"));
    });
}

#[test]
fn the_protoc_view_is_protocs_byte_for_byte() {
    each_kind(|file, schema| {
        assert_eq!(
            run(&format!("decode -f protoc {schema}"), file("binpb")).text(),
            str::from_utf8(&file("decoded")).unwrap()
        );
        assert_eq!(
            run("decode -f protoc", file("binpb")).text(),
            str::from_utf8(&file("raw")).unwrap()
        );
    });
}

#[test]
fn the_readable_text_encodes_back_with_or_without_a_schema() {
    each_kind(|file, schema| {
        for schema in [schema, ""] {
            let text = run(&format!("decode -f textproto {schema}"), file("binpb")).bytes();
            assert_eq!(run(&format!("encode {schema}"), text).bytes(), file("binpb"));
        }
    });
}

#[test]
fn json_is_bufs_in_both_directions() {
    let (bytes, json) = (fixture("kinds/three.binpb"), fixture("kinds/three.json"));
    assert_eq!(
        run(&format!("decode -f json {THREE}"), &bytes).json(),
        serde_json::from_slice::<serde_json::Value>(&json).unwrap()
    );
    assert_eq!(run(&format!("encode {THREE}"), json).bytes(), bytes);
    assert_eq!(
        run(&format!("encode {ORDER}"), fixture("order.json")).bytes(),
        fixture("order.binpb")
    );
}

#[test]
fn a_source_and_its_descriptor_set_mean_the_same() {
    for (name, _) in KINDS {
        run(&format!("compat testdata/kinds/{name}.proto testdata/kinds/all.desc"), "")
            .exits(0)
            .shows("nothing that bears on data has changed");
    }
}

#[test]
fn protocs_ways_with_unknown_fields() {
    // Each as protoc 36.2 printed it.
    let cases = [
        ("0a07 888080808000 01", "1 { 1: 1 }"),
        ("0a07 0a818080801041", "1 { 1: \"A\" }"),
        ("0a03 080100", "1: \"\\010\\001\\000\""),
        ("0a02 0b0c", "1 { 1 { } }"),
        ("08 ffffffffffffffffff7f", "1: 18446744073709551615"),
    ];
    for (hex, text) in cases {
        assert_eq!(run("decode --raw -f protoc", bin(hex)).exits(0).flat(), text);
    }
    let deep = scope(&format!("{}1: 1{}", "1: {".repeat(11), "}".repeat(11)));
    assert_eq!(
        run("decode -f protoc", deep).flat(),
        format!("{}1: \"\\010\\001\"{}", "1 { ".repeat(10), " }".repeat(10))
    );
    assert_eq!(run("decode --raw -f protoc", bin("0801 00")).exits(1).text(), "");
}

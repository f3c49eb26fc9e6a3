//! What a parser makes of a message, by the encoding guide's "last one wins" rules.

use crate::support::*;

#[test]
fn the_merged_view_and_the_normal_form_follow_the_specification() {
    let cases = [
        (TWO, "1: 1 1: 2", "i32: 2", "1: 2"),
        (
            TWO,
            "20: {1: 1 18: 1} 2: 5 20: {1: 2 18: 2}",
            "i64: 5 child { i32: 2 loose: 1 loose: 2 }",
            "2: 5 20: {1: 2 18: 1 18: 2}",
        ),
        (
            TWO,
            "18: {1 2} 19: 1.0 18: 3 19: {2.0} 18: {}",
            "loose: 1 loose: 2 loose: 3 tight: 1 tight: 2",
            "18: 1 18: 2 18: 3 19: {1.0 2.0}",
        ),
        (
            TWO,
            "26: {1: 1} 25: 7 26: {2: 2} 26: {3: 3}",
            "nested { i64: 2 u32: 3 }",
            "26: {2: 2 3: 3}",
        ),
        (
            TWO,
            "23: {1: 2 2: 1} 23: {1: -1} 23: {2: 2 1: 2}",
            "palette { key: -1 value: BLANK } palette { key: 2 value: GREEN }",
            "23: {1: -1 2: 0} 23: {1: 2 2: 2}",
        ),
        (
            TWO,
            "1: 4294967297 3: -1 5: 4294967297 13: 2",
            "i32: 1 u32: 4294967295 s32: -1 flag: true",
            "1: 1 3: 4294967295 5: 1 13: 1",
        ),
        (TWO, "1: 4294967295", "i32: -1", "1: -1"),
        (
            TWO,
            "16: 1 16: 9 17: {9 2} 23: {1: 1 2: 9}",
            "colour: RED colours: GREEN 16: 9 17: 9 23 { 1: 1 2: 9 }",
            "16: 1 17: {2} 16: 9 17: 9 23: {1: 1 2: 9}",
        ),
        (
            TWO,
            "60: long-form:1 1 1: 0 1: 1i32 50: 2",
            "i32: 0 60: 1 1: 0x00000001 50: 2",
            "1: 0 60: 1 1: 1i32 50: 2",
        ),
        (
            TWO,
            "27: {1: !{3: {1: {\"a\"}} 2: 1000}}",
            "set { [kinds.Member] { note: \"a\" } }",
            "27: {1: !{2: 1000 3: {1: {\"a\"}}}}",
        ),
        (
            THREE,
            "1: 5 1: 0 2: 0 3: {} 6: -0.0i32 7: 9",
            "present: 0 single: -0 level: 9",
            "2: 0 6: -0.0i32 7: 9",
        ),
        (
            MODERN,
            "1: 0 2: 0 3: !{1: 1} 4: 1 5: {1} 7: 2",
            "explicit: 0 Inner { x: 1 } packed: 1 expanded: 1 7: 2",
            "2: 0 3: !{1: 1} 4: {1} 5: 1 7: 2",
        ),
    ];
    for (schema, wire, text, normal) in cases {
        assert_eq!(
            run(&format!("decode -f textproto {schema}"), scope(wire)).exits(0).flat(),
            text,
            "{wire}"
        );
        assert_eq!(
            run(&format!("normalize {schema}"), scope(wire)).bytes(),
            scope(normal),
            "{wire}"
        );
    }
}

#[test]
fn utf8_is_required_where_the_syntax_or_a_feature_says() {
    run(&format!("normalize {THREE}"), scope("3: {`ff`} 3: {\"overwritten\"}"))
        .exits(1)
        .says("offset 2, field text: invalid UTF-8");
    run(&format!("normalize {MODERN}"), scope("6: {`ff`}")).exits(0);
    run(&format!("decode -f json {TWO}"), scope("14: {`ff`}")).exits(0).says("U+FFFD");
}

#[test]
fn files_merge_and_streams_do_not() {
    let files = Files::new(&[("a", scope("2: 1 1: 1")), ("b", scope("1: 2"))]);
    assert_eq!(files.run(&format!("normalize @a @b {TWO}"), "").bytes(), scope("1: 2 2: 1"));
    assert_eq!(
        run(&format!("normalize --framing delimited {TWO}"), scope("{2: 1 1: 1} {1: 2}")).bytes(),
        scope("{1: 1 2: 1} {1: 2}")
    );
}

#[test]
fn without_a_schema_only_varints_outside_payloads_are_touched() {
    let bytes =
        scope("2: long-form:1 1 1: long-form:1 {1: long-form:1 1} 2: 1 3: !{long-form:1 1: 1}");
    assert_eq!(
        run("normalize", bytes).bytes(),
        scope("2: 1 1: {1: long-form:1 1} 2: 1 3: !{1: 1}")
    );
}

#[test]
fn a_map_too_large_for_memory_is_sorted_all_the_same() {
    let entry =
        |key: u64| format!("24: {{1: {{\"a long shared prefix {key:05} and a tail\"}} 2: {{}}}} ");
    let shuffled: String = (0..24_000).map(|n| entry(n * 7919 % 12_000)).collect();
    assert!(
        run(&format!("normalize {TWO}"), scope(&shuffled)).bytes()
            == scope(&(0..12_000).map(entry).collect::<String>())
    );
}

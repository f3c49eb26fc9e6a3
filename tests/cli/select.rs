use crate::support::*;

#[test]
fn paths_take_names_numbers_indexes_keys_and_wildcards() {
    let cases = [
        ("buyer", r#"{"name":"Ada"}"#),
        ("2.1", r#""Ada""#),
        ("items[1].sku", r#""tea""#),
        ("items[*].price", "12 4.5"),
        ("items.sku", r#""cup" "tea""#),
        ("items[1].sizes[1]", "270"),
        ("labels[\"gift\"]", r#""yes""#),
        ("labels[gift]", r#""yes""#),
        ("*.name", r#""Ada""#),
        ("placed", r#""2023-11-14T22:13:20Z""#),
    ];
    for (path, wanted) in cases {
        assert_eq!(
            run(&format!("decode -f json {ORDER} --select {path}"), fixture("order2.binpb"))
                .exits(0)
                .flat(),
            wanted,
            "{path}"
        );
    }
    run(&format!("decode -f json {TWO} --select [kinds.bonus]"), fixture("kinds/two.binpb"))
        .shows("-3");
    run(&format!("decode -f json {TWO} --select palette[-1]"), fixture("kinds/two.binpb"))
        .shows("BLANK");
    run(&format!("decode -f json {THREE} --select any.value.level"), fixture("kinds/three.binpb"))
        .shows("HIGH");
}

#[test]
fn every_view_can_select() {
    let select = |command: &str| {
        run(&format!("{command} --select 3.1"), bin("0801 1a03 089601 2001")).exits(0)
    };
    select("decode").shows("# at 3.1 0004 08 field 1");
    select("decode -f fields").shows("0004 08 96 01 1: 150");
    select("decode -f spans").shows(r#""path":"3.1","name":"3.1","wire_type":"VARINT","start":4"#);
    select("explain").shows("field 3.1 at offset 4");
    for view in ["protoscope", "textproto", "protoc"] {
        assert_eq!(select(&format!("decode -f {view}")).flat(), "1: 150");
    }
    assert_eq!(select("decode -f binary").stdout, bin("9601"));
}

#[test]
fn merged_views_select_what_a_parser_would_hold() {
    let select = |flags: &str| {
        run(&format!("decode {TWO} {flags}"), scope("20: {1: 1} 25: 1 20: {1: 2 2: 3} 26: {}"))
    };
    assert_eq!(select("-f protoc --select child").flat(), "i32: 2 i64: 3");
    assert_eq!(select("-f json --select child.i32").flat(), "2");
    select("-f json --select number").exits(1).says("nothing at");
    select("-f protoscope --select child.i32").shows("1: 1 # i32 # at child[1].i32 1: 2 # i32");
}

#[test]
fn what_is_not_selected_is_not_read() {
    assert_eq!(
        run(&format!("decode -f json {TWO} --select i32"), scope("20: {`ffff`} 1: 5"))
            .exits(0)
            .flat(),
        "5"
    );
    assert_eq!(run("decode -f json --raw --select 1[0]", scope("1: 5 `ff`")).exits(0).flat(), "5");
    run(&format!("decode {TWO} --select child"), scope("1: 5 20: {`0f`}"))
        .exits(1)
        .says("offset 5, field child");
}

#[test]
fn a_path_that_cannot_match_is_a_usage_error() {
    run(&format!("decode {ORDER} --select buyer.nmae"), "").exits(2).says("did you mean `name`");
    run(&format!("decode {ORDER} --select id.x"), "").exits(2).says("has no fields");
    run("decode --select buyer", "").exits(2).says("--schema");
    run("decode --select 1[", "").exits(2).says("`]` is missing");
}

#[test]
fn json_gives_a_whole_list_unless_its_elements_are_asked_for() {
    let select = |path: &str| {
        run(&format!("decode -f json {TWO} --select {path}"), scope("18: 1 18: 2")).exits(0).flat()
    };
    assert_eq!(select("loose"), "[1,2]");
    assert_eq!(select("loose[*]"), "1 2");
}

#[test]
fn a_fault_in_a_merged_selection_keeps_its_place_in_the_input() {
    run(&format!("decode -f json {TWO} --select child"), scope("20: {1: 1} 20: {`0f`}"))
        .exits(1)
        .says("offset 8");
}

#[test]
fn a_path_has_a_greatest_length() {
    run(&format!("decode --select 1{}", ".1".repeat(100)), "").exits(2).says("100");
}

#[test]
fn a_default_is_selected_where_json_would_print_it() {
    let select = |path: &str| {
        run(&format!("decode {ORDER} -f json --emit-defaults --select {path}"), scope("2: {}"))
    };
    let cases = [
        ("id", "\"0\""),
        ("buyer.name", "\"\""),
        ("items", "[]"),
        ("labels", "{}"),
        ("status", "\"STATUS_UNSPECIFIED\""),
    ];
    for (path, wanted) in cases {
        assert_eq!(select(path).exits(0).flat(), wanted);
    }
    for absent in ["placed", "placed.seconds", "items[0]"] {
        assert_eq!(select(absent).text(), "");
    }
}

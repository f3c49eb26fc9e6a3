use serde_json::json;

use crate::support::*;

fn findings(flags: &str, wire: &str) -> Vec<serde_json::Value> {
    let report = run(&format!("check -f json {flags}"), scope(wire)).json();
    report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|found| json!([found["name"], found["offset"], found["path"], found["count"]]))
        .collect()
}

#[test]
fn each_rule_finds_its_case_and_no_other() {
    let cases = [
        (TWO, "28: {1: 1}", "missing-required", 3, "needy.second"),
        (THREE, "3: {`61ff`}", "invalid-utf8", 3, "text"),
        ("", "1: long-form:1 1", "padded-varint", 1, "1"),
        (TWO, "17: {1 long-form:1 1}", "padded-varint", 4, "colours"),
        ("", "2: 1 1: 1", "out-of-order", 2, "1"),
        (TWO, "1: 1 1: 2", "duplicate-field", 2, "i32"),
        (TWO, "23: {1: 5} 23: {1: 5}", "duplicate-map-key", 5, "palette[5]"),
        (TWO, "25: 1 26: {}", "oneof-conflict", 3, "nested"),
        (TWO, "20: {60: 1 1: 1}", "unknown-field", 3, "child.60"),
        (TWO, "40: 1", "reserved-number", 0, "40"),
        ("", "19000: 1", "reserved-number", 0, "19000"),
        (TWO, "1: 1i32", "wire-type-mismatch", 0, "i32"),
        (TWO, "18: {1}", "packing-mismatch", 0, "loose"),
        (TWO, "3: 4294967296", "value-too-wide", 1, "u32"),
        (TWO, "1: 4294967295", "five-byte-negative", 1, "i32"),
        (THREE, "7: 9", "unknown-enum-value", 1, "level"),
    ];
    for (schema, wire, name, offset, path) in cases {
        assert_eq!(findings(schema, wire), [json!([name, offset, path, 1])]);
        let is_error = matches!(name, "missing-required" | "invalid-utf8");
        run(&format!("check {schema}"), scope(wire)).exits(is_error.into()).shows(name);
        run(&format!("check --strict {schema}"), scope(wire)).exits(1);
        run(&format!("check --strict --allow {name} {schema}"), scope(wire)).exits(0).shows("ok");
    }
}

#[test]
fn what_protoc_wrote_is_clean() {
    for (name, schema) in [("kinds/two", TWO), ("kinds/edition", MODERN), ("order", ORDER)] {
        run(&format!("check --strict {schema} testdata/{name}.binpb"), "").exits(0);
    }
}

#[test]
fn required_fields_may_come_in_parts() {
    assert_eq!(
        findings(TWO, "28: {1: 1} 28: {2: {}}"),
        [json!(["duplicate-field", 5, "needy", 1])]
    );
}

#[test]
fn repeats_are_counted_not_listed() {
    assert_eq!(
        findings("", &"1: long-form:1 1 ".repeat(1000)),
        [json!(["padded-varint", 1, "1[0]", 1000])]
    );
    let many: String = (50..90).map(|number| format!("{number}: 1 ")).collect();
    run(&format!("check {TWO}"), scope(&many))
        .shows("and 35 more in other fields")
        .shows("40 warnings");
}

#[test]
fn every_file_is_checked_whatever_the_others_are() {
    let files = Files::new(&[("good", bin("0801")), ("bad", bin("08"))]);
    files.run("check @bad @good", "").exits(1).shows("bad: 1 error").shows("good: ok");
    files.run("check @absent @good", "").exits(2).says("absent").shows("good: ok");
}

#[test]
fn a_fault_at_the_end_of_a_nested_message_is_placed_inside_it() {
    assert_eq!(findings(TWO, "20: {`08`} 2: 1")[0][2], "child.i32");
}

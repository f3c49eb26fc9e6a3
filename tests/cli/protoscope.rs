//! Expected bytes follow Protoscope's `language.txt`.

use crate::support::*;

#[test]
fn every_kind_of_token() {
    let cases = [
        ("\"a\\\\\\\"\\x00\\1\\377\\n\" \"two\nlines\"", "61 5c 22 00 01 ff 0a 74776f0a6c696e6573"),
        ("`` `aB0f` # a comment", "ab0f"),
        (
            "300 0x12C -1 18446744073709551615",
            "ac02 ac02 ffffffffffffffffff01 ffffffffffffffffff01",
        ),
        ("-9223372036854775808 010", "80808080808080808001 0a"),
        ("-2z 3 true false", "03 03 01 00"),
        ("1i32 -1i32 4294967295i32 -2i64", "01000000 ffffffff ffffffff feffffffffffffff"),
        ("long-form:2 5 long-form:0 5", "858000 05"),
        ("1.5 1.5i32 -0.0i64 2.5e-1i32", "000000000000f83f 0000c03f 0000000000000080 0000803e"),
        ("0x1.8p1 -0xf.fi32 0x0.0000000000001p-1022", "0000000000000840 00007fc1 0100000000000000"),
        ("0x1.000001i32 0x1.000003i32 0x1.0000010001i32", "0000803f 0200803f 0100803f"),
        ("inf32 -inf64", "0000807f 000000000000f0ff"),
        ("1:VARINT 1:I64 1:LEN 1:SGROUP 1:EGROUP 1:I32 0x10:7 0:0", "08 09 0a 0b 0c 0d 8701 00"),
        (
            "1: 2 1: 2i32 1: 2.0 1: {} 1: long-form:1 {} 1: \"a\" 1:",
            "0802 0d02000000 090000000000000040 0a00 0a8000 0861 08",
        ),
        ("long-form:1 1: 1i32 -1:VARINT 1z:LEN", "8d00 01000000 f8ffffffffffffffff01 14"),
        ("1: !{2: !{} long-form:1} {{}}", "0b 13 14 8c00 0100"),
        ("1:{\"x\"}2:!{}", "0a0178 1314"),
    ];
    for (text, hex) in cases {
        assert_eq!(hex::encode(scope(text)), hex.replace(' ', ""), "{text}");
    }
}

#[test]
fn errors_have_their_place() {
    let cases = [
        ("1: {\n2: 3", ":1:4", "never closed"),
        ("1: 1 }", ":1:6", "closes nothing"),
        ("1:8", ":1:1", "wire type"),
        ("1i32: 1", ":1:1", "fixed-width"),
        ("4294967296i32", ":1:1", "32 bits"),
        ("18446744073709551616", ":1:1", "64 bits"),
        ("1.0e39i32", ":1:1", "too large"),
        ("`0g`", ":1:3", "hex digits"),
        ("`012`", ":1:1", "two digits"),
        ("\"\\400\"", ":1:2", "octal"),
        ("long-form:1 \"a\"", ":1:1", "must be followed"),
        ("long-form:99999999 1", ":1:1", "at most"),
        ("1:LEN !{}", ":1:7", "a group is"),
        ("1: ture", ":1:4", "did you mean `true`"),
    ];
    for (text, place, why) in cases {
        assert!(
            run("encode --from protoscope", text).exits(1).says(place).says(why).stdout.is_empty()
        );
    }
}

#[test]
fn what_no_type_can_hold_still_comes_back() {
    // A NaN payload, a signalling NaN, the largest and smallest floats, a wide sint32, a bool of 2.
    let bytes = bin(
        "5d0100c07f 61010000000000f07f 5dffff7f7f 610100000000000000 28ffffffffff01 6802 688100",
    );
    for schema in ["", TWO] {
        assert_eq!(
            run("encode", run(&format!("decode -f protoscope {schema}"), &bytes).stdout).bytes(),
            bytes
        );
    }
}

#[test]
fn an_edit_recomputes_the_lengths_around_it() {
    let text = run("decode -f protoscope", bin("088100 1205 0a03416461"))
        .text()
        .replace("Ada", &"x".repeat(200));
    assert_eq!(
        run("encode", text).bytes(),
        [bin("088100 12cb01 0ac801"), vec![b'x'; 200]].concat()
    );
}

#[test]
fn decode_raw_text_is_told_apart_by_the_whole_document() {
    assert_eq!(
        run("encode", "1: \"abc\" 5: 0x0000006b").says("--from protoscope").bytes(),
        bin("0a03616263 2d6b000000")
    );
    assert_eq!(run("encode", "5: 0x0000006b 6: {\"a\"}").bytes(), bin("286b 320161"));
    assert_eq!(run("encode --from protoscope", "5: 0x0000006b").bytes(), bin("286b"));
    assert_eq!(run("encode", "1: 150 3: {1: 2}").stderr, "");
    run("encode", "1: \"abc\"\n2: 1.5").exits(0).says("not a well-formed message");
}

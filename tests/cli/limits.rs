use crate::support::*;

fn nested(open: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + &close.repeat(depth)
}

#[test]
fn nesting_is_followed_to_the_limit_and_refused_past_it() {
    for (depth, exit) in [(100, 0), (101, 1)] {
        let runs = [
            run(&format!("decode {TWO}"), scope(&nested("20: {", "}", depth))),
            run(&format!("decode -f json {TWO}"), scope(&nested("20: {", "}", depth))),
            run("decode -f protoc", scope(&nested("1: !{", "}", depth))),
            run(&format!("encode {TWO}"), nested("child {", "}", depth)),
            run(&format!("encode {TWO}"), "{\"child\":".repeat(depth) + "{}" + &"}".repeat(depth)),
        ];
        for done in runs {
            assert_eq!(done.exits(exit).stderr.contains("--max-depth"), exit == 1);
        }
    }
}

#[test]
fn a_guess_past_the_limit_stays_bytes_and_says_so() {
    let bytes = scope(&nested("1: {2: 1 ", "}", 150));
    let text = run("decode -f protoscope", &bytes).exits(0).says("--max-depth");
    assert_eq!(run("encode", text.stdout).bytes(), bytes);
}

#[test]
fn no_depth_overflows_the_stack() {
    let deep = scope(&nested("20: {", "}", 10_000));
    let other = scope(&("20: {".repeat(10_000) + "1: 1" + &"}".repeat(10_000)));
    let files = Files::new(&[("other", other)]);
    for command in [
        "decode",
        "decode -f json",
        "normalize",
        "check",
        "diff - @other",
        "decode --select child.child -f json",
    ] {
        let done = files
            .run(&format!("{command} {TWO} --max-depth 99999999"), &deep)
            .says("lowered to 10000");
        assert_eq!(done.exit, u8::from(command.starts_with("diff")), "{command}");
    }
    run("decode --raw --max-depth 1000", "\x0b".repeat(1001)).exits(1).says("deeper than 1000");
    run(&format!("encode {TWO} --max-depth 99999999"), "child {".repeat(20_000))
        .exits(1)
        .says("deeper than 10000");
    for text in [
        "{\"value\":".to_owned() + &"[".repeat(50_000),
        "{\"unknown\":".to_owned() + &"[".repeat(50_000),
    ] {
        run(&format!("encode {THREE} --ignore-unknown --max-depth 99999999"), text)
            .exits(1)
            .says("deeper than 10000");
    }
    for source in ["message M {".repeat(5000), "option a = ".to_owned() + &"{a ".repeat(5000)] {
        Files::new(&[("m.proto", source)])
            .run("decode -s @m.proto", "")
            .exits(2)
            .says("at most 100 levels");
    }
}

#[test]
fn decompression_stops_at_the_limit() {
    for compression in ["gzip", "zlib", "zstd", "snappy", "snappy-framed"] {
        let packed =
            run(&format!("encode --compression {compression}"), "1: 1 ".repeat(1024)).bytes();
        run(&format!("check --max-size 2K --compression {compression}"), &packed).exits(0);
        run(&format!("decode --max-size 2047 --compression {compression}"), &packed)
            .exits(1)
            .says("--max-size");
    }
}

#[test]
fn a_huge_length_is_only_a_number() {
    run("decode", bin("0a 808080808080808040")).exits(1).says("4611686018427387904");
}

/// Past a megabyte the work is shared among threads.
#[test]
fn a_large_input_prints_as_its_parts_do() {
    const COPIES: usize = 5000;
    let item = scope(&format!("21: {{14: {{\"{}\"}} 18: 5}}", "text ".repeat(50)));
    let large = item.repeat(COPIES);
    for flags in ["-f protoscope", "-f protoc", "-f textproto"] {
        let decode = |bytes: &[u8]| run(&format!("decode {flags} {TWO}"), bytes).bytes();
        let text = decode(&large);
        assert!(text == decode(&item).repeat(COPIES), "{flags}");
        assert!(run(&format!("encode {TWO}"), text).bytes() == large, "{flags}");
    }
    assert_eq!(
        run(&format!("decode -f json {TWO}"), &large).json()["children"].as_array().unwrap().len(),
        COPIES
    );
    assert!(byte_columns(run("decode", &large).text()) == large);
    let damaged = [&large[..], &scope("21: {`0f`}"), &large, &[0]].concat();
    run(&format!("decode -f protoc {TWO}"), damaged)
        .exits(1)
        .says(&format!("offset {} ", large.len() + 3))
        .says("children[5000]");
}

#[test]
fn a_cut_that_falls_inside_a_string_does_not_split_protoscope_text() {
    let lines = "\n}\n".repeat(400_000);
    assert!(scope(&format!("\"{lines}\"")) == lines.as_bytes());
}

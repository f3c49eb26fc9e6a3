use crate::support::*;

/// `08 96 01`, a spelling to a line.
#[test]
fn bytes_as_languages_debuggers_and_databases_print_them() {
    for text in str::from_utf8(&fixture("literals.txt")).unwrap().lines() {
        assert_eq!(
            run_args(&["decode", "-f", "binary", "-d", text], "").stdout,
            bin("089601"),
            "{text}"
        );
        assert_eq!(run("decode -f binary", format!("{text}\n")).stdout, bin("089601"), "{text}");
    }
}

/// Each file is the real tool's output for `notations.binpb`.
#[test]
fn the_output_of_xxd_hexdump_od_and_others_however_it_was_saved() {
    for file in std::fs::read_dir("testdata/notations").unwrap().map(|entry| entry.unwrap().path())
    {
        let text = std::fs::read_to_string(&file).unwrap();
        for saved in as_saved(&text).into_iter().chain([text.into()]) {
            assert_eq!(
                run("decode -f binary", saved).says("removed").bytes(),
                fixture("notations.binpb"),
                "{file:?}"
            );
        }
    }
}

#[test]
fn base64_in_all_its_forms() {
    for text in [
        "CgT7/7/+EAE=",
        "CgT7_7_-EAE",
        "CgT7\r\n/7/+\r\nEAE=\r\n",
        "CgT7%2F7%2F%2BEAE%3D",
        "CgT7/7/+EA==AQ==",
        "\"CgT7\\/7\\/+EAE\\u003d\"",
    ] {
        assert_eq!(run("decode -f binary", text).bytes(), bin("0a04fbffbffe 1001"), "{text}");
    }
}

#[test]
fn a_dump_copied_from_a_log() {
    let dump = run(&format!("decode --color always {ORDER}"), fixture("order.binpb"));
    for prefix in ["2026-01-02T03:04:05.0000000Z ", "[build 12] ", "web-1  | ", "    ", "#8 0.412 "]
    {
        let log: String = ["Run pbtool decode"]
            .into_iter()
            .chain(dump.text().lines())
            .map(|line| format!("{prefix}{line}\r\n"))
            .collect();
        assert_eq!(run("decode -f binary", &log).bytes(), fixture("order.binpb"), "{prefix}");
        assert_eq!(run("encode", &log).bytes(), fixture("order.binpb"), "{prefix}");
    }
}

#[test]
fn a_broken_message_in_a_notation_is_still_unwrapped() {
    for text in ["082a 1209 6162\n", "CCoSCWFi\n", "b'\\x08*\\x12\\tab'", "[8, 42, 18, 9, 97, 98]"]
    {
        run("decode", text).exits(1).shows("\"ab\"").says("truncated");
    }
}

#[test]
fn a_tie_names_both_readings() {
    assert_eq!(
        run("decode -f binary", "0801").says("bare message").says("--notation hex").bytes(),
        b"0801"
    );
    assert_eq!(
        run_args(&["decode", "-f", "binary", "-d", "8 42"], "").says("--notation decimal").bytes(),
        bin("0842")
    );
}

#[test]
fn text_in_no_notation_is_refused() {
    run("decode -d 08960", "").exits(1).says("one is odd");
    run("decode --notation base64", "not base64!").exits(1).says("is not base64");
    run("decode --max-size 1K", "00000000  08 01\n*\nfffffffffff0\n").exits(1).says("--max-size");
}

#[test]
fn a_literal_in_several_pieces_is_joined() {
    assert_eq!(run("decode -f binary", "(b'\\x08\\x96'\n b'\\x01')").bytes(), bin("089601"));
}

#[test]
fn text_that_a_log_cut_short_is_reported() {
    for text in ["CJYBCJYBCJYBCJYBCJYBC", "CJYBCJYBCJYBCJYBCJYB..."] {
        assert_eq!(run("decode -f binary", text).says("cut").stdout, bin(&"089601".repeat(5)));
    }
}

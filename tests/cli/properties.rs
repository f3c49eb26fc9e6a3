use proptest::prelude::*;
use proptest::sample::select;

use crate::generate::{any_bytes, message, runner};
use crate::support::*;

fn schemas() -> impl Strategy<Value = &'static str> {
    select(&["", "", TWO, THREE][..])
}

#[test]
fn any_bytes_come_back_through_protoscope() {
    let outcome = runner(600).run(&(any_bytes(), schemas()), |(bytes, schema)| {
        let text = run(&format!("decode --raw -f protoscope {schema}"), &bytes);
        prop_assert_eq!(run("encode", &text.stdout).bytes(), bytes, "{}", text.text());
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn the_dump_covers_any_bytes_exactly_within_100_columns() {
    let outcome = runner(600).run(&(any_bytes(), schemas()), |(bytes, schema)| {
        let dump = run(&format!("decode --raw {schema}"), &bytes);
        prop_assert_eq!(&byte_columns(dump.text()), &bytes);
        prop_assert!(
            dump.text().lines().all(|line| line.chars().count() <= 100),
            "{}",
            dump.text()
        );
        prop_assert_eq!(run("encode", &dump.stdout).bytes(), bytes);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn no_view_or_report_lets_a_control_character_through() {
    let commands = [
        "decode -f fields",
        "decode -f textproto",
        "decode -f json",
        "decode -f spans",
        "explain",
        "check",
        "size",
        "diff - -d 0801",
    ];
    let outcome = runner(600).run(
        &(any_bytes(), schemas(), select(commands.to_vec())),
        |(bytes, schema, command)| {
            let done = run(&format!("{command} {schema}"), &bytes);
            prop_assert!(done.exit <= 1, "{}", done.stderr);
            prop_assert!(
                ![done.text(), &done.stderr]
                    .concat()
                    .contains(|c: char| c.is_control() && c != '\n')
            );
            if command.ends_with("json") || command.ends_with("spans") {
                prop_assert!(
                    done.text()
                        .lines()
                        .all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()),
                    "{}",
                    done.text()
                );
            }
            Ok(())
        },
    );
    outcome.unwrap();
}

#[test]
fn a_well_formed_message_is_read_as_bare() {
    // Random tags and values too, which are untidier than anything a serializer writes.
    let value = prop_oneof![
        any::<u16>().prop_map(|n| n.to_string()),
        "[ -!#-\\[\\]-~]{0,40}".prop_map(|text| format!("{{\"{text}\"}}")),
        any::<u32>().prop_map(|n| format!("{n}i32"))
    ];
    let field = (prop_oneof![1..16u32, 1..5000u32], value)
        .prop_map(|(number, value)| format!("{number}: {value} "));
    let untidy = prop::collection::vec(field, 1..5).prop_map(|fields| scope(&fields.concat()));
    let outcome = runner(3000).run(&prop_oneof![message(), untidy], |bytes| {
        prop_assert_eq!(run("decode -f binary", &bytes).bytes(), bytes);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn stacked_wrappers_are_found_unaided() {
    let framing =
        select(&["none", "grpc", "delimited", "be32", "le32", "tfrecord", "k8s", "confluent"][..]);
    let compression = select(&["none", "gzip", "zlib", "zstd", "snappy", "snappy-framed"][..]);
    let notation = select(
        &["none", "hex", "base64", "base64url", "decimal", "escaped", "bits", "hexdump"][..],
    );
    const CASES: u32 = 500;
    let ties = std::cell::Cell::new(0);
    let outcome = runner(CASES).run(
        &(message(), framing, compression, notation),
        |(bytes, framing, compression, notation)| {
            let id = if framing == "confluent" { "--schema-id 70000" } else { "" };
            let flags = format!(
                "--framing {framing} {id} --compression {compression} --notation {notation}"
            );
            let wrapped =
                run(&format!("encode {flags}"), format!("`{}`", hex::encode(&bytes))).bytes();
            let found = run("decode -f binary", &wrapped);
            // Wrapped bytes that happen to be a well-formed message are one, and the note names both.
            let is_tie =
                found.stdout == wrapped && found.exit == 0 || found.stderr.contains("just as well");
            prop_assert!(found.stdout == bytes || is_tie, "{flags}: {}", found.stderr);
            ties.set(ties.get() + u32::from(found.stdout != bytes));
            Ok(())
        },
    );
    outcome.unwrap();
    assert!(ties.get() <= CASES / 20, "{} inputs were not unwrapped", ties.get());
}

#[test]
fn normalizing_keeps_the_meaning_and_settles_at_once() {
    let outcome = runner(300).run(&(any_bytes(), select(&[TWO, THREE][..])), |(bytes, schema)| {
        let once = run(&format!("normalize --raw {schema}"), &bytes);
        if once.exit == 0 {
            prop_assert_eq!(
                &run(&format!("normalize --raw {schema}"), &once.stdout).bytes(),
                &once.stdout
            );
            let json = |bytes: &[u8]| run(&format!("decode --raw -f json {schema}"), bytes).stdout;
            prop_assert_eq!(json(&once.stdout), json(&bytes));
        } else {
            prop_assert!(once.stdout.is_empty());
        }
        Ok(())
    });
    outcome.unwrap();
}

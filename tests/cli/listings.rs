//! A listing gives the bytes that it was made from, or is refused.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::generate::Random;
use crate::support::*;

/// Each file is what gdb printed for the `x/` command in its name.
#[test]
fn every_unit_and_radix_of_gdb() {
    let wanted = scope("1: 42 2: {\"Ada Lovelace\"} 3: 150 4: 4.5i32");
    for entry in std::fs::read_dir("testdata/gdb").unwrap() {
        let file = entry.unwrap().path();
        assert_eq!(
            run("decode -f binary", std::fs::read(&file).unwrap()).bytes(),
            wanted,
            "{file:?}"
        );
    }
}

#[test]
fn a_listing_that_lost_a_row_is_a_fault() {
    for name in ["xxd", "hexdump-canonical", "od-hex", "od"] {
        let text = String::from_utf8(fixture(&format!("notations/{name}.txt"))).unwrap();
        for lost in [0, 1] {
            let rows = text.lines().enumerate().filter(|(index, _)| *index != lost);
            let damaged: String = rows.map(|(_, row)| format!("{row}\n")).collect();
            let decoded = run("decode -f binary", damaged);
            // A row that a `*` goes on to repeat leaves no trace in the offsets.
            assert!(decoded.exit == 1 || text.lines().nth(lost + 1) == Some("*"), "{name} {lost}");
        }
    }
}

const COMMANDS: &[&str] = &[
    "xxd",
    "xxd -d",
    "xxd -u",
    "xxd -a",
    "xxd -g0",
    "xxd -g1",
    "xxd -g3",
    "xxd -g4",
    "xxd -g8",
    "xxd -e",
    "xxd -e -g2",
    "xxd -e -g8",
    "xxd -b",
    "xxd -c8",
    "xxd -c10 -d",
    "xxd -c32",
    "xxd -c4 -g1",
    "xxd -i",
    "od",
    "od -v",
    "od -b",
    "od -c",
    "od -d",
    "od -x",
    "od -i",
    "od -s",
    "od -tx1",
    "od -tx1z",
    "od -tx4",
    "od -tx8",
    "od -tu1",
    "od -td1",
    "od -tu4",
    "od -to4",
    "od -Ad -tx1",
    "od -Ad -tu1",
    "od -Ad",
    "od -Ad -c",
    "od -Ax",
    "od -Ax -tx1",
    "od -Ax -tx1z -v",
    "od -Ax -tu1",
    "od -Ax -c",
    "od -w8 -tx1",
    "od -w32 -Ad -tx1",
    "od -An -v -tx1",
    "hexdump",
    "hexdump -v",
    "hexdump -C",
    "hexdump -Cv",
    "hexdump -b",
    "hexdump -c",
    "hexdump -d",
    "hexdump -o",
    "hexdump -x",
];

fn listing(command: &str, bytes: &[u8]) -> Vec<u8> {
    let words: Vec<&str> = command.split(' ').collect();
    let mut child = Command::new(words[0])
        .args(&words[1..])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(bytes).unwrap();
    child.wait_with_output().unwrap().stdout
}

#[test]
#[ignore = "needs xxd, od and hexdump; .ci/run runs it"]
fn the_real_tools_give_the_right_bytes_or_a_refusal() {
    let mut random = Random(12);
    let (mut refused, mut all, mut wrong) = (0, 0, Vec::new());
    for round in 0..60 {
        let field = |random: &mut Random, number: u64| match random.next() % 5 {
            0 => format!(
                "{number}: {{\"{}\"}} ",
                &"cafe 12 34 beef  Ada"[..random.next() as usize % 20]
            ),
            1 => format!("{number}: {{`{}`}} ", "00".repeat(random.next() as usize % 60)),
            2 => format!("{number}: {}i32 ", random.next() as u32),
            _ => format!("{number}: {} ", random.next() % 300),
        };
        let bytes = scope(
            &(1..=1 + round % 9).map(|number| field(&mut random, number)).collect::<String>(),
        );
        for command in COMMANDS {
            let decoded = run("decode -f binary --framing none", listing(command, &bytes));
            all += 1;
            refused += usize::from(decoded.exit != 0);
            if decoded.exit == 0 && decoded.stdout != bytes {
                wrong.push(format!("{command}: {}", hex::encode(&bytes)));
            }
        }
    }
    println!("{refused} of {all} listings refused");
    assert_eq!(wrong, [""; 0]);
    assert!(refused * 20 < all, "{refused} of {all}");
}

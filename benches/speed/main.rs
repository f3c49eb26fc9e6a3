//! Times pbtool as a whole process, on generated input.
//!
//!     cargo bench -- peers [MB]              beside whichever of protoc, buf, prototext, protoscope and xxd are installed
//!     cargo bench -- shapes [SHAPE] [MB...]  every command on awkward shapes, to see that cost grows linearly
//!
//! Each figure is the wall time and, on Linux, the peak heap (resident anonymous memory).

mod generate;
mod measure;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use measure::{Cost, best_of};

const PBTOOL: &str = env!("CARGO_BIN_EXE_pbtool");

fn main() {
    let args: Vec<String> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let sizes: Vec<usize> = args.iter().filter_map(|arg| arg.parse().ok()).collect();
    let folder = tempfile::tempdir().expect("a temporary folder");
    env::set_current_dir(&folder).expect("a temporary folder");
    fs::write("bench.proto", generate::SCHEMA).expect("room for the schema");
    // `cargo test --all-targets` runs this too, without `--bench`, and wants it to be quick.
    if !env::args().any(|arg| arg == "--bench") {
        return;
    }
    match args.first().map(String::as_str) {
        Some("shapes") => shapes(&sizes),
        _ => peers(sizes.first().copied().unwrap_or(32)),
    }
}

/// A command line of words, in which `pbtool` is the one that was just built.
fn command(line: &str) -> Command {
    let pbtool = env::var("PBTOOL").unwrap_or(PBTOOL.to_owned());
    let mut words =
        line.split_whitespace().map(|word| if word == "pbtool" { &pbtool } else { word });
    let mut command = Command::new(words.next().expect("a program"));
    command.args(words);
    command
}

fn save(line: &str, input: &str, output: &str) {
    if let (Ok(input), Ok(output)) = (fs::File::open(input), fs::File::create(output)) {
        // A peer that is missing leaves an empty file, and is left out when its turn comes.
        let _ = command(line).stdin(input).stdout(output).status();
    }
}

fn peers(megabytes: usize) {
    const TYPED: &str = "-q -s bench.proto -t Log";
    let buf = |from: &str, to: &str| {
        format!("buf convert bench.proto --type Log --from=-#format={from} --to=-#format={to}")
    };
    fs::write("log", generate::log(megabytes * 1_000_000)).expect("room for the input");
    fs::write("small", generate::log(1)).expect("room for the input");
    save("pbtool decode -q -f protoscope", "log", "log.protoscope");
    save(&format!("pbtool decode -f protoc {TYPED}"), "log", "log.txtpb");
    save(&format!("pbtool decode -f json {TYPED}"), "log", "log.json");
    save("prototext decode --raw", "log", "log.prototext");

    let decode_raw = || {
        ["protoc --decode_raw < log", "prototext decode --raw < log", "protoscope < log"].join("; ")
    };
    let jobs = [
        ("dump", "decode < log".to_owned(), "xxd < log".to_owned()),
        ("raw", "decode -q -f protoscope < log".to_owned(), decode_raw()),
        (
            "text",
            format!("decode -f protoc {TYPED} < log"),
            "protoc --decode=Log bench.proto < log".to_owned(),
        ),
        ("json", format!("decode -f json {TYPED} < log"), buf("binpb", "json") + " < log"),
        (
            "encode-raw",
            "encode < log.protoscope".to_owned(),
            "prototext encode < log.prototext; protoscope -s < log.protoscope".to_owned(),
        ),
        (
            "encode-text",
            format!("encode {TYPED} < log.txtpb"),
            "protoc --encode=Log bench.proto < log.txtpb".to_owned(),
        ),
        ("encode-json", format!("encode {TYPED} < log.json"), buf("json", "binpb") + " < log.json"),
        ("small, raw", "decode < small".to_owned(), "protoc --decode_raw < small".to_owned()),
        (
            "small, typed",
            format!("decode {TYPED} < small"),
            "protoc --decode=Log bench.proto < small".to_owned(),
        ),
    ];
    for (job, ours, theirs) in jobs {
        let measure = |line: &str| {
            let (line, input) = line.split_once('<')?;
            best_of(
                if job.starts_with("small") { 50 } else { 3 },
                || command(line),
                Path::new(input.trim()),
            )
        };
        let ours = measure(&format!("pbtool {ours}")).expect("pbtool runs");
        print!("{job:13} pbtool {ours}");
        for (line, cost) in theirs.split("; ").filter_map(|line| Some((line, measure(line)?))) {
            print!(
                " | {} {cost} ({:.1}x)",
                line.split(' ').next().unwrap_or(line),
                cost.seconds / ours.seconds
            );
        }
        println!();
    }
}

fn shapes(chosen_sizes: &[usize]) {
    let typed = |line: &str| format!("{line} -s bench.proto -t Log");
    let commands = [
        "decode".to_owned(),
        "decode -f protoscope".to_owned(),
        "decode -f json".to_owned(),
        typed("decode -f protoc"),
        typed("decode -f json"),
        typed("decode -f spans"),
        typed("decode --select last"),
        typed("normalize"),
        typed("check"),
        typed("size"),
        "infer".to_owned(),
        typed("diff changed -"),
        typed("compat bench.proto bench.proto -").replace(" -s bench.proto", ""),
        "encode text.protoscope".to_owned(),
        typed("encode text.txtpb"),
        typed("encode text.json"),
    ];
    let only = env::args().skip(1).find(|arg| generate::SHAPES.iter().any(|(name, _)| name == arg));
    for (name, make) in
        generate::SHAPES.iter().filter(|(name, _)| only.as_ref().is_none_or(|only| only == name))
    {
        // As text, 320 MB of deep nesting would fill a disk.
        let sizes = match chosen_sizes {
            [] if *name == "ordinary" => &[32, 320],
            [] => &[3, 32],
            chosen => chosen,
        };
        let mut rows: Vec<String> = commands
            .iter()
            .map(|line| format!("  {:42}", line.replace(".proto -t Log", "")))
            .collect();
        for megabytes in sizes {
            let bytes = make(megabytes * 1_000_000);
            fs::write("changed", generate::changed(&bytes)).expect("room for the input");
            fs::write("input", bytes).expect("room for the input");
            for (row, line) in rows.iter_mut().zip(&commands) {
                if let Some((_, extension)) =
                    line.split(' ').nth(1).and_then(|file| file.split_once("text."))
                {
                    let view = if extension == "txtpb" { "protoc" } else { extension };
                    save(
                        &typed(&format!("pbtool decode -q -f {view}")),
                        "input",
                        &format!("text.{extension}"),
                    );
                }
                let cost: Option<Cost> =
                    best_of(1, || command(&format!("pbtool {line} -q")), Path::new("input"));
                row.push_str(&cost.map_or(format!("{:>22}", "failed"), |cost| {
                    format!("{:>22}", cost.to_string())
                }));
                ["protoscope", "txtpb", "json"]
                    .iter()
                    .for_each(|extension| drop(fs::remove_file(format!("text.{extension}"))));
            }
        }
        println!("{name}, at {sizes:?} MB\n{}", rows.join("\n"));
    }
}

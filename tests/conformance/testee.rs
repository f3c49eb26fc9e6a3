//! Answers Google's conformance runner, which sends requests on stdin. See `run` beside this file.

use std::io::{self, Cursor, Read, Write};

/// The fields of `ConformanceResponse`.
const PARSE_ERROR: u8 = 1;
const BINARY: u8 = 3;
const JSON: u8 = 4;
const SKIPPED: u8 = 5;
const SERIALIZE_ERROR: u8 = 6;
const TEXT: u8 = 8;

/// The output, or else the errors, of one command line.
fn pbtool(args: &[&str], stdin: &[u8]) -> Result<Vec<u8>, Vec<u8>> {
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let streams = pbtool::Streams::Given {
        stdin: Box::new(Cursor::new(stdin.to_vec())),
        stdout: &mut stdout,
        stderr: &mut stderr,
    };
    if pbtool::run(["pbtool"].iter().chain(args), streams) == 0 { Ok(stdout) } else { Err(stderr) }
}

/// The field of the response to set, and its contents.
fn answer(protos: &str, request: &[u8]) -> (u8, Vec<u8>) {
    let field = |number: &str| {
        pbtool(&["decode", "--raw", "-f", "binary", "--select", number], request).ok()
    };
    let name = String::from_utf8(field("4").unwrap_or_default()).unwrap_or_default();
    let file = match name.split('.').collect::<Vec<_>>()[..] {
        ["conformance", "FailureSet"] => return (BINARY, Vec::new()),
        [_, syntax @ ("proto2" | "proto3"), _] => syntax.to_owned(),
        [_, "editions", syntax, _] => format!("{syntax}_editions"),
        [_, "editions", _] => "edition2023".to_owned(),
        _ => return (SKIPPED, b"an unreleased edition".to_vec()),
    };
    let schema = format!("{protos}/google/protobuf/test_messages_{file}.proto");
    let typed = |args: &[&str], ignores_unknown: bool, stdin: &[u8]| {
        let lenient = ["--ignore-unknown"].into_iter().filter(|_| ignores_unknown);
        pbtool(
            &args
                .iter()
                .copied()
                .chain(["-I", protos, "-s", &schema, "-t", &name])
                .chain(lenient)
                .collect::<Vec<_>>(),
            stdin,
        )
    };
    let parsed = match (field("1"), field("2"), field("8")) {
        (Some(bytes), ..) => typed(&["normalize", "--raw"], false, &bytes),
        (_, Some(json), _) => {
            typed(&["encode", "--from", "json"], field("5") == Some(vec![3]), &json)
        }
        (.., Some(text)) => typed(&["encode", "--from", "textproto"], false, &text),
        _ => return (SKIPPED, b"JSPB".to_vec()),
    };
    let (result, format) = match field("3").as_deref() {
        Some([1]) => (BINARY, "binary"),
        Some([2]) => (JSON, "json"),
        Some([4]) => (TEXT, "textproto"),
        _ => return (SKIPPED, b"JSPB".to_vec()),
    };
    match parsed
        .map(|bytes| typed(&["decode", "--raw", "-f", format], field("9").is_none(), &bytes))
    {
        Ok(Ok(output)) => (result, output),
        Ok(Err(why)) => (SERIALIZE_ERROR, why),
        Err(why) => (PARSE_ERROR, why),
    }
}

fn main() -> io::Result<()> {
    let protos = std::env::var("CONFORMANCE_PROTOS").map_err(io::Error::other)?;
    let mut length = [0; 4];
    while io::stdin().read_exact(&mut length).is_ok() {
        let mut request = vec![0; u32::from_le_bytes(length) as usize];
        io::stdin().read_exact(&mut request)?;
        let (field, contents) = answer(&protos, &request);
        let text = format!("{field}: {{`{}`}}", hex::encode(contents));
        let framed = pbtool(&["encode", "--framing", "le32"], text.as_bytes())
            .map_err(|_| io::Error::other("cannot encode a response"))?;
        io::stdout().write_all(&framed)?;
        io::stdout().flush()?;
    }
    Ok(())
}

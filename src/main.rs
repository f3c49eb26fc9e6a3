use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(pbtool::run(std::env::args_os(), pbtool::Streams::Process))
}

//! Puts into words what a scan or a capture came to.

use super::exit::Exit;
use super::saying::Saying;
use crate::base::diagnostic::Diagnostic;
use crate::container::{Finding, container_named};

fn error(message: String, help: &str) -> Saying {
    Saying::Error(Exit::Data, Diagnostic::new(message).help(help))
}

pub fn of_finding(input: &str, finding: Finding) -> Saying {
    match finding {
        Finding::ScanFoundNothing => error(
            format!("{input}: the scan found no message"),
            "it passes over very small messages, and over compression with no signature",
        ),
        Finding::ScanOutOfRoom(size) => error(
            format!("{input}: the scan unpacked {size} bytes, and left the later streams packed"),
            "raise --max-size to search them",
        ),
        Finding::Pattern { layout, skip } => {
            let named = layout.strip_suffix(" DATA").and_then(container_named);
            let flag = named.map_or(format!("--layout '{layout}'"), |container| {
                format!("--framing {}", container.about().name)
            });
            let skip = if skip > 0 { format!("--skip {skip} ") } else { String::new() };
            Saying::Note(format!("the finds follow one pattern, which {skip}{flag} reads exactly"))
        }
    }
}

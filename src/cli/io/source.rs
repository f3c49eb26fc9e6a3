//! Opens what a user names: a file is mapped, and anything else is a pipe.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result};

use super::console::Console;
use crate::base::diagnostic::Diagnostic;
use crate::base::spool::{Bytes, Spool};

pub const STDIN_NAME: &str = "<stdin>";
/// A smaller file is quicker to read than to map.
const SMALLEST_MAPPED: u64 = 64 << 10;

pub enum Source {
    File(File),
    Pipe(Box<dyn Read + Send>),
}

impl Source {
    fn of(file: File) -> Self {
        if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            Self::File(file)
        } else {
            Self::Pipe(Box::new(file))
        }
    }

    /// Standard input as the file that it may be.
    pub fn process_stdin() -> Self {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
        match handle.map(|handle| Self::of(handle.into())) {
            Ok(file @ Self::File(_)) => file,
            _ => Self::Pipe(Box::new(io::stdin())),
        }
    }

    /// Returns the source with the name that messages give it.
    pub fn open(console: &Console<'_>, path: &Path) -> Result<(Self, String)> {
        if path == Path::new("-") {
            return Ok((
                console.take_stdin().context("standard input can be read only once")?,
                STDIN_NAME.to_owned(),
            ));
        }
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(Diagnostic::new(format!("{name} is a folder"))
                .help(format!("name the files in it, as in {}", path.join("*").display()))
                .into());
        }
        let file = File::open(path).map_err(|error| {
            let diagnostic = Diagnostic::new(format!("cannot read {name}: {error}"));
            let looks_like_data = name.len() >= 4
                && name.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b' ')
                || name.ends_with('=')
                || name.contains(": ");
            if looks_like_data {
                diagnostic.help("if that is the input itself, put -d before it")
            } else {
                diagnostic
            }
        })?;
        Ok((Self::of(file), name))
    }

    pub fn read_all(self) -> io::Result<Bytes> {
        let mut reader = match self {
            Self::File(mut file) => {
                let offset = file.stream_position()?;
                let is_large = file.metadata()?.len().saturating_sub(offset) >= SMALLEST_MAPPED;
                // Some file systems cannot map; they can still be read.
                if let Some(bytes) = is_large.then(|| Bytes::map(&file, offset).ok()).flatten() {
                    return Ok(bytes);
                }
                Box::new(file)
            }
            Self::Pipe(reader) => reader,
        };
        let mut spool = Spool::for_input();
        io::copy(&mut io::BufReader::with_capacity(64 << 10, &mut reader), &mut spool)?;
        spool.finish()
    }
}

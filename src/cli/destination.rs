//! Where results go: standard output, or a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use anyhow::{Context, Result, bail};
use clap::ColorChoice;
use tempfile::NamedTempFile;

use super::console::{Console, lock};
use super::exit::Exit;
use crate::base::out::Sink;

enum Target {
    Stdout,
    /// A device or a pipe, which cannot be replaced.
    InPlace(File),
    Replace(NamedTempFile, PathBuf),
}

pub struct Destination<'c> {
    console: &'c Console<'c>,
    target: Target,
    name: String,
    failure: Mutex<Option<io::Error>>,
    pub is_terminal: bool,
    pub color: bool,
    pub written: AtomicU64,
    pub is_writing: AtomicBool,
}

impl<'c> Destination<'c> {
    pub fn open(console: &'c Console<'c>, path: Option<&Path>) -> Result<Self> {
        let path = path.filter(|path| !matches!(path.to_str(), Some("-" | "/dev/stdout")));
        let name = path.map_or("the output".to_owned(), |path| path.display().to_string());
        let target = path
            .map_or(Ok(Target::Stdout), open_file)
            .with_context(|| format!("cannot write {name}"))?;
        Ok(Self {
            console,
            target,
            name,
            failure: Mutex::new(None),
            is_terminal: path.is_none() && console.stdout.is_terminal,
            color: if path.is_none() {
                console.stdout.color
            } else {
                console.color == ColorChoice::Always
            },
            written: AtomicU64::new(0),
            is_writing: AtomicBool::new(false),
        })
    }

    pub fn appears_at_the_end(&self) -> bool {
        matches!(self.target, Target::Replace(..))
    }

    /// Ends a command with `outcome`. With `has_errors`, what was written is still worth having
    /// but must not replace a file.
    pub fn finish(self, outcome: Result<Exit>, has_errors: bool) -> Result<Exit> {
        let exit = match lock(&self.failure).take() {
            Some(failure) if failure.kind() == io::ErrorKind::BrokenPipe => return Ok(Exit::Fine),
            Some(failure) => bail!("cannot write {}: {failure}", self.name),
            None => outcome?,
        };
        match self.target {
            Target::Replace(_, path) if has_errors && path.exists() => {
                self.console.note(&format!("{} is left as it was", self.name))
            }
            Target::Replace(..) if has_errors && self.written.load(Relaxed) == 0 => {}
            Target::Replace(file, path) => drop(
                file.persist(path)
                    .map_err(|error| error.error)
                    .with_context(|| format!("cannot write {}", self.name))?,
            ),
            Target::Stdout | Target::InPlace(_) => {}
        }
        Ok(exit)
    }
}

fn open_file(path: &Path) -> Result<Target> {
    let existing = fs::metadata(path).ok();
    if existing.is_some() {
        // Renaming over a file needs no permission to write it, but its owner's wish should hold.
        let file = File::options().append(true).open(path)?;
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Target::InPlace(file));
        }
    }
    // A link stays a link: its target is what gets replaced.
    let path = path.canonicalize().unwrap_or(path.to_owned());
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        bail!("there is no folder {}", folder.display());
    }
    // Created as any new file is, so that the umask applies.
    let file = tempfile::Builder::new()
        .prefix(".pbtool-")
        .make_in(folder, |path| File::create_new(path))?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(Target::Replace(file, path))
}

impl Sink for Destination<'_> {
    fn write(&self, bytes: &[u8]) -> bool {
        let mut failure = lock(&self.failure);
        if failure.is_none() && !bytes.is_empty() {
            self.is_writing.store(true, Relaxed);
            *failure = match &self.target {
                Target::Stdout => self.console.stdout.write(bytes).err(),
                Target::InPlace(file) => (&*file).write_all(bytes).err(),
                Target::Replace(file, _) => file.as_file().write_all(bytes).err(),
            };
            self.is_writing.store(false, Relaxed);
            self.written.fetch_add(bytes.len() as u64, Relaxed);
        }
        failure.is_none()
    }
}

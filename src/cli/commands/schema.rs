//! `schema`: whatever holds a schema, as `.proto` text or descriptors.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::base::diagnostic::Diagnostic;
use crate::base::escape::printable;
use crate::base::out::Out;
use crate::base::words::{self, count};
use crate::cli::args::{PrintSchemaArgs, SchemaFormat};
use crate::cli::exit::Exit;
use crate::cli::job::Job;
use crate::cli::output_file::OutputFile;
use crate::container::Direction;
use crate::format::binary::{ParseOptions, put_binary};
use crate::format::proto::{Comments, Files, print_file};
use crate::format::{Remarks, text};
use crate::schema::{self, Describer, Ingredients, Loaded, Message, Pool, WellKnown};
use crate::wire::Writer;

pub fn run(args: &PrintSchemaArgs, job: &Job<'_>) -> Result<()> {
    if args.out_dir.is_some() && args.format == SchemaFormat::Descriptors {
        bail!("descriptors are one file; name it with -o, not --out-dir");
    }
    let ingredients = Ingredients {
        paths: args.paths.clone(),
        roots: args.roots.clone(),
        keylog: args.keylog.clone(),
        ..Ingredients::default()
    };
    let mut loaded = schema::load(&ingredients, WellKnown::All)?;
    loaded.warnings.drain(..).for_each(|warning| job.console.warning(&warning));
    let files = chosen_files(args, &loaded, job)?;
    if args.format == SchemaFormat::Descriptors {
        return write_set(&files, job);
    }
    let printed = print_files(&files, &loaded.pool, job);
    if let Some(folder) = &args.out_dir {
        return write_files(&printed, folder, args.overwrite, job);
    }
    let mut out = job.out();
    for (index, (name, text)) in printed.iter().enumerate() {
        write!(out, "{}// {}\n{text}", if index > 0 { "\n" } else { "" }, printable(name));
    }
    out.flush();
    Ok(())
}

fn chosen_files<'p>(
    args: &PrintSchemaArgs,
    loaded: &'p Loaded,
    job: &Job<'_>,
) -> Result<Files<'p>> {
    let pool = &loaded.pool;
    let options = ParseOptions { max_depth: job.max_depth, ignore_unknown: false };
    let encode = |message: &Message, text: &[u8]| {
        text::parse(pool, message, text, options)
            .map(|encoded| encoded.bytes)
            .map_err(|error| error.into_line())
    };
    let mut describer = Describer::new(pool, &encode);
    let roots: Vec<_> =
        args.roots.iter().chain(&args.paths).filter(|path| path.is_dir()).cloned().collect();
    let files = Files::new(pool, loaded.catalog.descriptors(&roots, &mut describer));
    if !describer.left_out.is_empty() {
        job.console.warning(&Diagnostic::new(format!(
            "left out some options: {}",
            words::list(&describer.left_out, 3)
        )));
    }
    let Some(name) = &args.type_name else { return Ok(files) };
    Ok(match pool.find_other(name).filter(|_| pool.message_named(name).is_none()) {
        Some((full_name, method)) => files.only(full_name, method),
        None => files.only(&pool[pool.find_type(name, Direction::Request)?].full_name, None),
    })
}

fn write_set(files: &Files<'_>, job: &Job<'_>) -> Result<()> {
    let mut set = Writer::default();
    files.in_order().into_iter().for_each(|index| set.len_field(1, files.part(index).0));
    let mut out = job.out();
    let mut remarks = Remarks::default();
    put_binary(&mut out, &set.bytes, job.destination.is_terminal, &mut remarks);
    out.flush();
    job.remark(remarks);
    Ok(())
}

/// The name and text of each, apart from those that come with protoc and that the schema lacked.
fn print_files<'f>(files: &'f Files<'_>, pool: &Pool, job: &Job<'_>) -> Vec<(&'f str, String)> {
    let mut unnamed = 0;
    let mut printed = Vec::new();
    for index in files.in_order().into_iter().rev() {
        let part = files.part(index);
        if !files.descriptors[index].is_supplied || !part.name().starts_with("google/protobuf/") {
            printed.push((
                part.name(),
                Out::render(|out| {
                    unnamed += print_file(out, part, pool, &files.symbols, &Comments::default())
                }),
            ));
        }
    }
    if unnamed > 0 {
        let warning =
            Diagnostic::new(format!("left out {} that no file defines", count(unnamed, "option")));
        job.console
            .warning(&warning.help("name the file that does as well; -f descriptors keeps them"));
    }
    printed
}

/// Whether a link on the way from `folder` to the file `name` could lead out of it.
fn passes_link(folder: &Path, name: &str) -> bool {
    Path::new(name)
        .ancestors()
        .any(|part| !part.as_os_str().is_empty() && folder.join(part).is_symlink())
}

fn write_files(
    printed: &[(&str, String)],
    folder: &Path,
    overwrite: bool,
    job: &Job<'_>,
) -> Result<()> {
    let (safe, unsafe_names): (Vec<_>, Vec<_>) =
        printed.iter().partition(|(name, _)| schema::is_inside(name) && !passes_link(folder, name));
    let is_in_the_way = |(name, text): &&&(&str, String)| {
        folder.join(name).exists()
            && fs::read(folder.join(name)).ok().as_deref() != Some(text.as_bytes())
    };
    let existing: Vec<&str> = safe.iter().filter(is_in_the_way).map(|(name, _)| *name).collect();
    if !existing.is_empty() && !overwrite {
        let error = Diagnostic::new(format!(
            "{} has other contents in {}; nothing was written",
            folder.display(),
            words::list(existing, 4)
        ));
        return Err(error.help("add --overwrite to replace them").into());
    }
    for (name, _) in unsafe_names {
        job.error(Exit::Data, || {
            Diagnostic::new(format!(
                "the file name `{name}` could lead out of {}, so it is not written",
                folder.display()
            ))
            .help("without --out-dir it is printed")
        });
    }
    for (name, text) in &safe {
        let path = folder.join(name);
        write_whole(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    job.console.note(&format!("wrote {} in {}", count(safe.len(), "file"), folder.display()));
    Ok(())
}

fn write_whole(path: &Path, text: &str) -> std::io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let OutputFile::Deferred(mut file) = OutputFile::open(path)? else {
        return Err(std::io::Error::other("it is not a regular file"));
    };
    file.draft.write_all(text.as_bytes())?;
    file.publish()
}

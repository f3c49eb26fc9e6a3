//! Loads the schema, and settles which of its types the input is.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use memchr::memmem;

use super::args::{SchemaArgs, TypeArgs};
use super::io::console::Console;
use super::io::input::{KUBERNETES_OBJECT, Record};
use crate::base::diagnostic::Diagnostic;
use crate::base::words::count;
use crate::envelope::Framing;
use crate::guess::Shape;
use crate::guess::fit::{self, Fit};
use crate::schema::{
    self, Direction, FieldPath, Loaded, Message, MessageId, Origin, Override, Pool, Special,
    WellKnown,
};
use crate::walk::{self, Hit, Mode, Node};
use crate::wire::{Fault, Reader};

/// Types listed when none is a clear winner.
const LISTED_FITS: usize = 5;

/// A schema, and the type that the command line names.
pub struct Schema {
    pub pool: Pool,
    pub named: Option<MessageId>,
    /// Whether there is a schema at all.
    pub is_given: bool,
    args: SchemaArgs,
    /// Files that were added for the types in `Any` values.
    extras: Vec<PathBuf>,
}

/// A schema, and the type of the input.
pub struct Typed {
    pub pool: Pool,
    root: MessageId,
    blank: MessageId,
    /// If the type is that of a Kubernetes object, the type of the envelope around it.
    envelope: Option<MessageId>,
}

impl SchemaArgs {
    /// The well-known types are loaded even with no `--schema`, if `overrides` could name one.
    pub fn load(&self, console: &Console<'_>, overrides: &[Override]) -> Result<Schema> {
        let is_given = !self.paths.is_empty() || self.selection.type_name.is_some();
        let mut schema = Schema {
            pool: Pool::default(),
            named: None,
            is_given,
            args: self.clone(),
            extras: Vec::new(),
        };
        if overrides.is_empty()
            && let Some(loaded) = schema.read_for_own_type()?
        {
            schema.adopt(console, loaded)?;
        } else if is_given || !overrides.is_empty() {
            schema.adopt(console, schema.read(WellKnown::All)?)?;
        }
        Ok(schema)
    }
}

impl TypeArgs {
    pub fn find(&self, pool: &Pool) -> Result<Option<MessageId>> {
        let direction = if self.response { Direction::Response } else { Direction::Request };
        Ok(self.type_name.as_ref().map(|name| pool.find_type(name, direction)).transpose()?)
    }
}

impl Schema {
    fn read(&self, well_known: WellKnown) -> Result<Loaded> {
        Ok(schema::load(&self.args.paths, &self.extras, &self.args.selection.roots, well_known)?)
    }

    fn adopt(&mut self, console: &Console<'_>, loaded: Loaded) -> Result<()> {
        loaded.warnings.iter().for_each(|warning| console.warning(warning));
        (self.named, self.pool) = (self.args.selection.find(&loaded.pool)?, loaded.pool);
        Ok(())
    }

    /// A quicker read, which serves if `--type` names one of the schema's own types.
    fn read_for_own_type(&self) -> Result<Option<Loaded>> {
        let SchemaArgs { paths, selection } = &self.args;
        if paths.is_empty() || selection.type_name.is_none() {
            return Ok(None);
        }
        let loaded = self.read(WellKnown::Reachable)?;
        Ok(selection.find(&loaded.pool).is_ok().then_some(loaded))
    }

    /// Adds the files under the `-I` folders that declare these types. Returns whether any did.
    pub fn add_types(&mut self, console: &Console<'_>, full_names: &[String]) -> Result<bool> {
        let mut found = schema::declaring_files(&self.args.selection.roots, full_names);
        found.retain(|path| !self.extras.contains(path));
        if found.is_empty() {
            return Ok(false);
        }
        found.iter().for_each(|path| {
            console.note(&format!("loaded {} for the type of an Any", path.display()))
        });
        self.extras.extend(found);
        self.adopt(console, self.read(WellKnown::All)?).map(|()| true)
    }

    /// The types that `Any` values near the start of `texts` name, and that the schema lacks.
    pub fn types_lacking<'t>(&self, texts: impl Iterator<Item = &'t [u8]>) -> Vec<String> {
        const PREFIX: &str = "type.googleapis.com/";
        const SEARCHED_BYTES: usize = 1 << 20;
        let is_any = |field| {
            self.pool.message_of(field).is_some_and(|message| message.special == Special::Any)
        };
        let root_is_any = self.named.is_some_and(|id| self.pool[id].special == Special::Any);
        if self.args.selection.roots.is_empty()
            || !root_is_any
                && !self.pool.own_types().iter().flat_map(|message| &message.fields).any(is_any)
        {
            return Vec::new();
        }
        let tails = texts.flat_map(|text| {
            memmem::find_iter(&text[..text.len().min(SEARCHED_BYTES)], PREFIX)
                .map(|at| &text[at + PREFIX.len()..])
        });
        let name = |tail: &[u8]| {
            tail.iter()
                .take(256)
                .take_while(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(byte))
                .map(|&byte| char::from(byte))
                .collect::<String>()
        };
        let names: std::collections::BTreeSet<String> = tails
            .map(name)
            .filter(|name| self.pool.message_named(name).is_none())
            .take(1000)
            .collect();
        names.into_iter().collect()
    }

    /// Settles the type by the first `records`.
    pub fn settle(
        mut self,
        console: &Console<'_>,
        records: &[Record<'_>],
        overrides: &[Override],
    ) -> Result<Typed> {
        let lacking =
            self.types_lacking(records.iter().filter_map(|record| record.message.as_deref()));
        if !lacking.is_empty() {
            self.add_types(console, &lacking)?;
        }
        let Self { mut pool, named, is_given, .. } = self;
        let blank = pool.add_anonymous();
        let hinted = records.first().and_then(|record| hinted_type(&pool, record));
        let is_envelope = |id: MessageId| pool[id].name() == "Unknown";
        let is_object = is_given
            && records
                .first()
                .is_some_and(|record| record.input.framing == Some(Framing::Kubernetes))
            && !named.is_some_and(is_envelope);
        let samples: Vec<&[u8]> =
            records.iter().filter_map(|record| Some(record.bytes(is_object)?.0)).collect();
        let mut root = match (named.or_else(|| pool.sole_message()), hinted) {
            _ if !is_given => blank,
            (Some(id), _) => {
                warn_of_poor_fit(console, &pool, &pool[id], &samples);
                id
            }
            (None, Some((id, header))) => {
                console.note(&format!(
                    "reading it as {}, which its {header} names; --type picks another",
                    pool[id].full_name
                ));
                id
            }
            (None, None) => best_type(console, &pool, &samples)?,
        };
        for wanted in overrides {
            root = pool.overridden(root, wanted)?;
        }
        let envelope = is_object.then(|| pool.envelope(KUBERNETES_OBJECT, root)).transpose()?;
        Ok(Typed { pool, root, blank, envelope })
    }
}

impl Typed {
    pub fn root(&self) -> &Message {
        &self.pool[self.root]
    }

    /// The type of a message that has no schema.
    pub fn blank(&self) -> &Message {
        &self.pool[self.blank]
    }

    /// Calls `found` with each field at `path`. Returns the first fault that stood in the way.
    pub fn select<'a>(
        &'a self,
        message: &'a Message,
        bytes: &[u8],
        path: &FieldPath,
        mode: Mode,
        found: &mut dyn FnMut(Hit<'a, '_>) -> ControlFlow<()>,
    ) -> Result<Option<Fault>> {
        Ok(walk::select(Node::root(&self.pool, message, bytes), path, mode, found)?)
    }

    /// Warns of an override that has nothing in `records` to work on.
    pub fn check_override(
        &self,
        console: &Console<'_>,
        wanted: &Override,
        records: &[Record<'_>],
    ) -> Result<()> {
        let (mut wire, mut is_applied) = (None, false);
        for (bytes, _) in records.iter().filter_map(|record| self.bytes(record)) {
            self.select(self.root(), bytes, &wanted.path, Mode::Wire, &mut |hit| {
                (wire, is_applied) =
                    (Some(hit.member.field.wire), is_applied || hit.member.declared().is_some());
                if is_applied { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
        }
        let why = wire.map_or("there is nothing there".to_owned(), |wire| {
            format!("that type cannot have the field's wire type, {}", wire.name())
        });
        if !is_applied && !records.is_empty() {
            console.warning(&Diagnostic::new(format!(
                "--as has no effect on `{}`: {why}",
                wanted.path
            )));
        }
        Ok(())
    }

    /// The bytes of a record that have the root's type, and their offset.
    pub fn bytes<'r>(&self, record: &'r Record<'_>) -> Option<(&'r [u8], usize)> {
        record.bytes(self.envelope.is_some())
    }

    /// The type of all of a record's message, for views that show every byte.
    pub fn outermost(&self, record: &Record<'_>) -> &Message {
        &self.pool[self
            .envelope
            .filter(|_| record.input.framing == Some(Framing::Kubernetes))
            .unwrap_or(self.root)]
    }
}

/// The type that a record's own header names, and what kind of header that is.
fn hinted_type(pool: &Pool, record: &Record<'_>) -> Option<(MessageId, &'static str)> {
    let only = |mut matches: Vec<&Message>| {
        matches.pop().filter(|_| matches.is_empty()).map(|message| message.id)
    };
    match record.input.framing? {
        Framing::Confluent => {
            let (indexes, _) =
                Framing::confluent_indexes(&record.input.data[record.frame.start..])?;
            let id = only(
                pool.candidates()
                    .filter(|m| m.origin == Origin::Named && m.indexes == indexes)
                    .collect(),
            )?;
            // The local file may not be laid out as the registry's is.
            (!fit::has_misfit(pool, &pool[id], record.message.as_deref()?))
                .then_some((id, "Confluent header"))
        }
        Framing::Kubernetes => {
            let type_meta =
                Reader::new(record.message.as_deref()?).find(|field| field.number == 1)?;
            let kind = Reader::new(type_meta.payload).find(|field| field.number == 2)?.payload;
            Some((
                only(pool.candidates().filter(|m| m.name().as_bytes() == kind).collect())?,
                "Kubernetes envelope",
            ))
        }
        _ => None,
    }
}

fn misfits(fit: &Fit<'_>) -> String {
    let parts = [(fit.mismatched, "mismatched wire type"), (fit.unknown, "unknown field")];
    parts
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, noun)| count(*number, noun))
        .collect::<Vec<_>>()
        .join(" and ")
}

fn best_type(console: &Console<'_>, pool: &Pool, samples: &[&[u8]]) -> Result<MessageId> {
    let ranking = fit::rank(pool, &Shape::of(samples));
    if let Some(best) = fit::clear_winner(&ranking) {
        console.note(&format!(
            "reading it as {}, the type that fits best; --type picks another",
            best.message.full_name
        ));
        return Ok(best.message.id);
    }
    let why = match ranking.first() {
        None => "there is no type to read the message as".to_owned(),
        Some(best) if best.is_poor() => {
            format!("no type in the schema fits; the nearest has {}", misfits(best))
        }
        Some(_) => "several types fit the message about equally well".to_owned(),
    };
    let fitting = ranking.iter().take_while(|fit| !fit.is_poor()).count();
    Err(Pool::ask_for_type(
        &why,
        ranking
            .iter()
            .take(if fitting > 1 { fitting.min(LISTED_FITS) } else { LISTED_FITS })
            .map(|fit| fit.message),
    )
    .into())
}

fn warn_of_poor_fit(console: &Console<'_>, pool: &Pool, message: &Message, samples: &[&[u8]]) {
    if console.is_quiet
        || !samples.iter().take(8).any(|bytes| fit::has_misfit(pool, message, bytes))
    {
        return;
    }
    let shape = Shape::of(samples);
    let own = fit::measure(pool, message, &shape);
    if own.is_poor() {
        let warning = Diagnostic::new(format!(
            "{} fits this message badly: {}",
            message.full_name,
            misfits(&own)
        ));
        console.warning(&match fit::rank(pool, &shape).first().filter(|best| best.beats(&own)) {
            Some(best) => warning.help(format!("--type {} fits better", best.message.full_name)),
            None => warning,
        });
    }
}

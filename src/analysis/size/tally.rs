//! Adds up the bytes at each field path.

use serde::Serialize;

use super::advice::{Candidates, Meter};
use super::paths::{Parent, Paths};
use crate::guess::Reading;
use crate::schema::{FieldPath, Message, Step};
use crate::walk::{Context, Item, Scope, Visitor, Walker};
use crate::wire::{Fault, Field};

/// The bytes of all the fields at one path.
#[derive(Default, Serialize)]
pub struct Usage {
    /// The type that the path starts in. It is given only if the messages are of several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub root: Option<String>,
    pub path: FieldPath,
    #[serde(rename = "type")]
    pub type_name: String,
    pub count: u64,
    pub tags: u64,
    pub lengths: u64,
    /// For a message, all that is inside it.
    pub payload: u64,
    pub bytes: u64,
}

#[derive(Default)]
pub struct Sizes {
    pub(super) usages: Vec<Usage>,
    pub(super) total: u64,
    /// The bytes of all tags and of all lengths, at any depth.
    pub(super) tags: u64,
    pub(super) lengths: u64,
    /// Fields at paths past the limit.
    pub(super) unlisted: u64,
    pub(super) has_guesses: bool,
    paths: Paths,
    candidates: Candidates,
}

impl Sizes {
    /// `root_name` tells the message's type from others. Returns the first fault.
    pub fn add<'a>(
        &mut self,
        context: Context<'a>,
        message: &'a Message,
        root_name: &str,
        bytes: &[u8],
    ) -> Option<Fault> {
        self.total += bytes.len() as u64;
        self.has_guesses |= message.is_anonymous();
        self.paths.begin_message(message.id);
        let tally = Tally { sizes: self, root_name, owners: vec![Some(message)] };
        let mut walker = Walker::new(context, bytes, tally);
        walker.walk(0..bytes.len(), Scope::of(context.pool, message, bytes), 0);
        walker.report.first_fault
    }

    /// Picks the most promising changes. The meter then needs the same messages again.
    pub fn meter(&mut self) -> Meter<'_> {
        Meter::new(&self.candidates, &mut self.paths)
    }
}

struct Tally<'a, 's> {
    sizes: &'s mut Sizes,
    root_name: &'s str,
    owners: Vec<Option<&'a Message>>,
}

impl Tally<'_, '_> {
    fn new_usage(&self, item: &Item<'_, '_>, parent: Parent) -> Usage {
        let step = Step::to(item.field.number, item.declared);
        let path = match parent {
            Parent::Path(parent) => self.sizes.usages[parent as usize].path.then(step),
            Parent::Root(_) | Parent::Unlisted => FieldPath::default().then(step),
        };
        let mark = if item.typed().is_some() { "" } else { "?" };
        Usage {
            root: Some(self.root_name.to_owned()),
            path,
            type_name: [item.reading.prefix(), item.type_name(), mark].concat(),
            ..Usage::default()
        }
    }
}

impl<'a> Visitor<'a> for Tally<'a, '_> {
    fn field(&mut self, item: &Item<'a, '_>) {
        let field = &item.field;
        let parent = self.sizes.paths.parent();
        let owner = self.owners.last().copied().flatten();
        let tags = (field.tag_end - field.start + field.end - field.payload_end()) as u64;
        let lengths = (field.payload_start - field.tag_end) as u64;
        self.sizes.tags += tags;
        self.sizes.lengths += lengths;
        if item.reading == Reading::Message {
            self.owners.push(item.inner.message());
        }
        let Some(path) = self.sizes.paths.enter(item) else {
            self.sizes.unlisted += 1;
            return;
        };
        if path == self.sizes.usages.len() {
            let usage = self.new_usage(item, parent);
            self.sizes.usages.push(usage);
        }
        let usage = &mut self.sizes.usages[path];
        usage.count += 1;
        usage.tags += tags;
        usage.lengths += lengths;
        usage.payload += field.payload.len() as u64;
        usage.bytes += (field.end - field.start) as u64;
        self.sizes.candidates.note(item, owner, path, &usage.path);
    }

    fn close(&mut self, _: &Item<'a, '_>, _: Option<&Field<'_>>) {
        self.sizes.paths.leave();
        self.owners.pop();
    }
}

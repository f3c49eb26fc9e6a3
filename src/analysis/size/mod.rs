//! Where a message's bytes go, and which changes to its schema would save some.

mod advice;

use foldhash::HashMap;

use crate::base::limits::SIZE_PATHS;
use crate::guess::Reading;
use crate::schema::{Message, qualified};
use crate::walk::{Context, Item, Report, Scope, Visitor, Walker};
use crate::wire::Field;

pub use advice::{Advice, Change, Meter};

/// The bytes of all the fields at one path.
#[derive(Clone, Default)]
pub struct Usage {
    pub path: String,
    pub type_name: String,
    pub count: u64,
    pub tags: u64,
    pub lengths: u64,
    /// For a message, all that is inside it.
    pub payload: u64,
}

impl Usage {
    pub fn total(&self) -> u64 {
        self.tags + self.lengths + self.payload
    }
}

/// Numbers the field paths as they are met.
#[derive(Default)]
struct Paths {
    by_step: HashMap<(usize, u32), usize>,
    /// The paths of the open messages.
    open: Vec<usize>,
}

impl Paths {
    const ROOT: usize = usize::MAX;

    fn parent(&self) -> usize {
        self.open.last().copied().unwrap_or(Self::ROOT)
    }

    /// The item's path, unless there are too many; a message's stays open until it is closed.
    fn enter(&mut self, item: &Item<'_, '_>) -> Option<usize> {
        let (step, next) = ((self.parent(), item.field.number), self.by_step.len());
        let path = if next < SIZE_PATHS {
            Some(*self.by_step.entry(step).or_insert(next))
        } else {
            self.by_step.get(&step).copied()
        };
        if item.reading == Reading::Message {
            self.open.push(path.unwrap_or(SIZE_PATHS));
        }
        path
    }
}

#[derive(Default)]
pub struct Sizes {
    pub usages: Vec<Usage>,
    pub total: u64,
    /// The bytes of all tags and of all lengths, at any depth.
    pub tags: u64,
    pub lengths: u64,
    /// Fields at paths past the limit.
    pub unlisted: u64,
    paths: Paths,
    candidates: advice::Candidates,
}

impl Sizes {
    pub fn add<'a>(&mut self, context: Context<'a>, message: &'a Message, bytes: &[u8]) -> Report {
        self.total += bytes.len() as u64;
        let mut walker =
            Walker::new(context, bytes, Tally { sizes: self, owners: vec![Some(message)] });
        walker.walk(0..bytes.len(), Scope::of(context.pool, message, bytes), 0);
        walker.report
    }

    /// Picks the most promising changes. The meter then needs the same messages again.
    pub fn meter(&mut self) -> Meter<'_> {
        Meter::new(&self.candidates, &mut self.paths)
    }
}

struct Tally<'a, 's> {
    sizes: &'s mut Sizes,
    owners: Vec<Option<&'a Message>>,
}

impl<'a> Visitor<'a> for Tally<'a, '_> {
    fn field(&mut self, item: &Item<'a, '_>) {
        let (sizes, field) = (&mut *self.sizes, &item.field);
        let (parent, owner) = (sizes.paths.parent(), self.owners.last().copied().flatten());
        let tags = (field.tag_end - field.start + field.end - field.payload_end()) as u64;
        let lengths = (field.payload_start - field.tag_end) as u64;
        (sizes.tags, sizes.lengths) = (sizes.tags + tags, sizes.lengths + lengths);
        if item.reading == Reading::Message {
            self.owners.push(item.inner.message());
        }
        let Some(path) = sizes.paths.enter(item) else {
            sizes.unlisted += 1;
            return;
        };
        if path == sizes.usages.len() {
            let name = item.name().map_or(field.number.to_string(), str::to_owned);
            sizes.usages.push(Usage {
                path: qualified(sizes.usages.get(parent).map_or("", |parent| &parent.path), &name),
                type_name: [
                    item.reading.prefix(),
                    item.type_name(),
                    if item.typed().is_some() { "" } else { "?" },
                ]
                .concat(),
                ..Usage::default()
            });
        }
        let usage = &mut sizes.usages[path];
        usage.count += 1;
        usage.tags += tags;
        usage.lengths += lengths;
        usage.payload += field.payload.len() as u64;
        sizes.candidates.note(item, owner, path, &usage.path);
    }

    fn close(&mut self, _: &Item<'a, '_>, _: Option<&Field<'_>>) {
        self.sizes.paths.open.pop();
        self.owners.pop();
    }
}

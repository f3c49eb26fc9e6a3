//! Numbers the field paths as they are met.

use foldhash::HashMap;

use crate::base::limits::SIZE_PATHS;
use crate::guess::Reading;
use crate::schema::MessageId;
use crate::walk::Item;

/// What a field is in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Parent {
    /// A whole message of this type.
    Root(MessageId),
    Path(u32),
    /// A path past the limit.
    Unlisted,
}

#[derive(Default)]
pub struct Paths {
    by_step: HashMap<(Parent, u32), usize>,
    /// The open messages.
    open: Vec<Parent>,
}

impl Paths {
    pub fn begin_message(&mut self, root: MessageId) {
        self.open.clear();
        self.open.push(Parent::Root(root));
    }

    pub fn parent(&self) -> Parent {
        self.open.last().copied().unwrap_or(Parent::Unlisted)
    }

    /// The item's path, unless there are too many. A message's stays open until [`Self::leave`].
    pub fn enter(&mut self, item: &Item<'_, '_>) -> Option<usize> {
        let step = (self.parent(), item.field.number);
        let next = self.by_step.len();
        let path = if next < SIZE_PATHS {
            Some(*self.by_step.entry(step).or_insert(next))
        } else {
            self.by_step.get(&step).copied()
        };
        if item.reading == Reading::Message {
            self.open.push(path.map_or(Parent::Unlisted, |path| Parent::Path(path as u32)));
        }
        path
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }
}

//! What values probably are when no schema says. `docs/guessing.md` gives the rules and reasons.
//!
//! Every reading is a model of how such values are usually built. Its *gain* on some bytes is how
//! many bits shorter it would make them than eight a byte. Gains add up across a field's values,
//! and the reading with the most wins.

pub mod fit;
pub mod hints;
mod numbers;
mod pile;
mod shape;
mod structure;
mod text;
mod weigh;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use foldhash::HashMap;

pub use shape::{Column, Shape};
pub use text::is_clean_text;

use crate::base::limits::GUESS_PATHS;
use crate::schema::{Kind, Message, MessageId, Pool, Special};
use crate::wire::{Reader, Scalar};
use pile::Piles;

/// A way to read a field's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Scalar(Scalar),
    Packed(Scalar),
    Text,
    Bytes,
    Message,
}

impl Reading {
    /// The type that it stands for, or the type of its elements.
    #[inline]
    pub fn type_name(self) -> &'static str {
        match self {
            Self::Scalar(scalar) | Self::Packed(scalar) => scalar.name(),
            Self::Text => "string",
            Self::Bytes => "bytes",
            Self::Message => "message",
        }
    }

    /// What to put before [`Self::type_name`].
    #[inline]
    pub fn prefix(self) -> &'static str {
        if matches!(self, Self::Packed(_)) { "packed " } else { "" }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub reading: Reading,
    /// The next best reading, where it is close.
    pub runner_up: Option<Reading>,
}

impl From<Reading> for Guess {
    #[inline(always)]
    fn from(reading: Reading) -> Self {
        Self { reading, runner_up: None }
    }
}

/// The evidence about every field that some messages' types leave unexplained. It is gathered
/// when first needed, so data that fits its schema pays nothing.
pub struct Guesses<'a> {
    pool: &'a Pool,
    samples: Vec<(&'a Message, &'a [u8])>,
    max_depth: usize,
    shapes: OnceLock<HashMap<MessageId, Shape>>,
}

impl<'a> Guesses<'a> {
    pub fn new(pool: &'a Pool, samples: Vec<(&'a Message, &'a [u8])>, max_depth: usize) -> Self {
        Self { pool, samples, max_depth, shapes: OnceLock::new() }
    }

    pub fn were_needed(&self) -> bool {
        self.shapes.get().is_some()
    }

    /// The fields that `message` does not explain, pooled over every value of that type.
    #[inline]
    pub fn unexplained(&self, message: &Message) -> &Shape {
        self.shapes.get_or_init(|| self.learn()).get(&message.id).unwrap_or(Shape::EMPTY)
    }

    fn learn(&self) -> HashMap<MessageId, Shape> {
        let (mut piles, mut paths_left) = (BTreeMap::new(), GUESS_PATHS);
        for (message, bytes) in &self.samples {
            self.gather(message, bytes, 0, &mut piles, &mut paths_left);
        }
        piles
            .into_iter()
            .map(|(id, piles)| (id, Shape::from_piles(piles, 0, &mut paths_left)))
            .collect()
    }

    fn gather(
        &self,
        message: &Message,
        bytes: &'a [u8],
        depth: usize,
        piles: &mut BTreeMap<MessageId, Piles<'a>>,
        paths_left: &mut usize,
    ) {
        let mut is_first = true;
        for field in Reader::new(bytes) {
            let declared =
                message.field(field.number).filter(|declared| declared.accepts(field.wire));
            let inner = match declared.map(|declared| declared.kind) {
                Some(Kind::Message(id)) => Some(&self.pool[id]),
                Some(Kind::Bytes) if message.special == Special::Any => {
                    self.pool.packed_in_any(bytes)
                }
                Some(Kind::Unresolved) | None => None,
                Some(_) => continue,
            };
            match inner {
                Some(inner) if depth < self.max_depth => {
                    self.gather(inner, field.payload, depth + 1, piles, paths_left)
                }
                Some(_) => {}
                None => {
                    let own = piles.entry(message.id).or_default();
                    if std::mem::take(&mut is_first) {
                        own.begin_message();
                    }
                    own.add(&field, paths_left);
                }
            }
        }
    }
}

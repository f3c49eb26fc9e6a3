//! Which of a capture's messages are of one type.

use std::rc::Rc;

use foldhash::HashMap;

use crate::base::limits::RECORD_TYPES;
use crate::container::record::{Lookup, TypeHint};
use crate::container::traffic::Direction;

/// Paths that differ only in an id are one method.
fn without_ids(path: &str) -> String {
    let is_id = |segment: &str| {
        let digits = segment.bytes().filter(u8::is_ascii_digit).count();
        digits * 3 > segment.len() + 2 || segment.parse::<u64>().is_ok()
    };
    path.split('/')
        .map(|segment| if is_id(segment) && !segment.contains('.') { "*" } else { segment })
        .collect::<Vec<_>>()
        .join("/")
}

/// The hints for each path's requests and responses. They are kept because the same few paths come
/// again and again.
#[derive(Default)]
pub struct Hints(HashMap<String, [Rc<TypeHint>; 2]>);

impl Hints {
    pub fn of_method(&mut self, path: &str, direction: Direction) -> Rc<TypeHint> {
        /// A longer path is made anew each time rather than kept.
        const LONGEST_KEPT: usize = 256;
        if let Some(known) = self.0.get(path) {
            return Rc::clone(&known[direction as usize]);
        }
        let both = [Direction::Request, Direction::Response].map(|direction| {
            let path = without_ids(path);
            let label = format!("{path} {}", direction.name());
            Rc::new(TypeHint {
                label,
                variant: String::new(),
                stated_by: "method",
                lookup: Lookup::Method { path, direction },
            })
        });
        if self.0.len() < RECORD_TYPES && path.len() <= LONGEST_KEPT {
            self.0.insert(path.to_owned(), both.clone());
        }
        Rc::clone(&both[direction as usize])
    }

    /// The body of an error is seldom of the method's own type.
    pub fn of_error(path: &str) -> Rc<TypeHint> {
        Rc::new(TypeHint::by_fit(format!("{} error", without_ids(path))))
    }
}

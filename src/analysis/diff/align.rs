//! Aligns two lists by what their values mean, so that one insertion is one change.

use std::io;
use std::ops::Range;

use similar::{Algorithm, DiffTag};

/// A value of either list, by its index.
#[derive(Clone, Copy)]
pub enum Side {
    Old(usize),
    New(usize),
}

/// Values that may differ: one of each list, or one that the other list lacks.
#[derive(Clone, Copy)]
pub enum Pairing {
    Both { old: usize, new: usize },
    Only(Side),
}

pub struct Lengths {
    pub old: usize,
    pub new: usize,
}

/// Calls `visit` with every pairing of values that are not identical, in order.
pub fn align(
    lengths: Lengths,
    is_identical: impl Fn(usize, usize) -> bool,
    fingerprint: impl Fn(Side) -> io::Result<u64>,
    mut visit: impl FnMut(Pairing) -> io::Result<()>,
) -> io::Result<()> {
    let shorter = lengths.old.min(lengths.new);
    let head = (0..shorter).take_while(|&index| is_identical(index, index)).count();
    let tail = (1..=shorter - head)
        .take_while(|back| is_identical(lengths.old - back, lengths.new - back))
        .count();
    let old_end = lengths.old - tail;
    let new_end = lengths.new - tail;

    let mut hunks = Vec::new();
    let has_choice = old_end > head && new_end > head && old_end + new_end > 2 * head + 2;
    if has_choice {
        let old: Vec<u64> =
            (head..old_end).map(Side::Old).map(&fingerprint).collect::<io::Result<_>>()?;
        let new: Vec<u64> =
            (head..new_end).map(Side::New).map(&fingerprint).collect::<io::Result<_>>()?;
        let shifted = |range: Range<usize>| head + range.start..head + range.end;
        for operation in similar::capture_diff_slices(Algorithm::Myers, &old, &new) {
            if operation.tag() != DiffTag::Equal {
                hunks.push((shifted(operation.old_range()), shifted(operation.new_range())));
            }
        }
    }
    hunks.push((old_end..old_end, new_end..new_end));

    let mut old = head;
    let mut new = head;
    for (removed, added) in hunks {
        // Before a hunk only the encoding can differ; within it, values pair off as far as they go.
        while old < removed.end && new < added.end {
            if !is_identical(old, new) {
                visit(Pairing::Both { old, new })?;
            }
            old += 1;
            new += 1;
        }
        (old..removed.end).try_for_each(|index| visit(Pairing::Only(Side::Old(index))))?;
        (new..added.end).try_for_each(|index| visit(Pairing::Only(Side::New(index))))?;
        old = removed.end;
        new = added.end;
    }
    Ok(())
}

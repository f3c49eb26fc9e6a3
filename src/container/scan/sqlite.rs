//! The blobs in an SQLite database. A long one lies in several pages, and a page's free space
//! holds stale copies, so searching the file's bytes would both miss messages and invent them.

use std::collections::VecDeque;
use std::ops::Range;

use foldhash::HashSet;

use crate::container::integer::Integer;
use crate::container::region::Region;

const SIGNATURE: &[u8] = b"SQLite format 3\0";
const FILE_HEADER: usize = 100;
const INDEX_INTERIOR: u8 = 2;
const INDEX_LEAF: u8 = 10;
const TABLE_LEAF: u8 = 13;

pub struct Blobs {
    file: Region,
    page_size: usize,
    /// The bytes of a page that are not reserved.
    usable: usize,
    /// Pages that are free, or that a row has overflowed into.
    spent: HashSet<usize>,
    /// Counted from 1.
    next_page: usize,
    ready: VecDeque<Region>,
}

fn number(bytes: &[u8], at: usize, width: usize) -> Option<usize> {
    Integer::big(width).read(bytes.get(at..)?).map(|value| value as usize)
}

/// SQLite's own varint, which is big-endian. Moves `at` past it.
fn varint(bytes: &[u8], at: &mut usize) -> Option<usize> {
    let mut value = 0usize;
    for index in 0..9 {
        let byte = *bytes.get(*at)?;
        *at += 1;
        value = value << 7 | usize::from(byte & 0x7f);
        if byte < 0x80 || index == 8 {
            break;
        }
    }
    Some(value)
}

impl Blobs {
    pub fn of(file: &Region) -> Option<Self> {
        let header = file.get(..FILE_HEADER).filter(|header| header.starts_with(SIGNATURE))?;
        let page_size = number(header, 16, 2).map(|size| if size == 1 { 1 << 16 } else { size })?;
        let usable = page_size.checked_sub(header[20].into()).filter(|&usable| usable >= 480)?;
        let mut blobs = Self {
            file: file.clone(),
            page_size,
            usable,
            spent: HashSet::default(),
            next_page: 1,
            ready: VecDeque::new(),
        };
        blobs.mark_free_pages();
        Some(blobs)
    }

    fn page(&self, number: usize) -> Option<Region> {
        let start = number.checked_sub(1)?.checked_mul(self.page_size)?;
        if start >= self.file.len() {
            return None;
        }
        let end = self.file.len().min(start + self.usable);
        Some(self.file.slice(start..end))
    }

    fn mark_free_pages(&mut self) -> Option<()> {
        let mut trunk = number(&self.file, 32, 4)?;
        while self.spent.insert(trunk) {
            let page = self.page(trunk)?;
            for index in 0..number(&page, 4, 4)? {
                self.spent.insert(number(&page, 8 + 4 * index, 4)?);
            }
            trunk = number(&page, 0, 4)?;
        }
        Some(())
    }

    fn read_page(&mut self, page: &Region, start: usize) -> Option<()> {
        let kind = *page
            .get(start)
            .filter(|kind| [INDEX_INTERIOR, INDEX_LEAF, TABLE_LEAF].contains(kind))?;
        let pointers = start + if kind == INDEX_INTERIOR { 12 } else { 8 };
        // Cells do not overlap, so no more can be read than the page holds.
        let mut room = page.len();
        for index in 0..number(page, start + 3, 2)? {
            let cell = number(page, pointers + 2 * index, 2)?;
            let Some((local, size)) = self.cell(page, kind, cell) else { continue };
            room = room.checked_sub(local.len())?;
            if let Some(row) = self.row(page, local, size) {
                self.take_blobs(&row);
            }
        }
        Some(())
    }

    /// The part of a row that lies in its page, and the size of all of it.
    fn cell(&self, page: &[u8], kind: u8, cell: usize) -> Option<(Range<usize>, usize)> {
        let mut at = cell + if kind == INDEX_INTERIOR { 4 } else { 0 };
        let size = varint(page, &mut at)?;
        if kind == TABLE_LEAF {
            varint(page, &mut at)?;
        }
        let most =
            if kind == TABLE_LEAF { self.usable - 35 } else { (self.usable - 12) * 64 / 255 - 23 };
        let least = (self.usable - 12) * 32 / 255 - 23;
        let local = if size <= most {
            size
        } else {
            // SQLite keeps in the page what would not fill an overflow page, if that fits.
            let surplus = least + (size - least) % (self.usable - 4);
            if surplus <= most { surplus } else { least }
        };
        (at + local <= page.len()).then_some((at..at + local, size))
    }

    fn row(&mut self, page: &Region, local: Range<usize>, size: usize) -> Option<Region> {
        if local.len() == size {
            return Some(page.slice(local));
        }
        let mut next = number(page, local.end, 4)?;
        let mut joined = page[local].to_vec();
        while joined.len() < size {
            let overflow = self.page(next)?;
            // A page that is met twice means that the chain is damaged, and may loop.
            if !self.spent.insert(next) {
                return None;
            }
            next = number(&overflow, 0, 4)?;
            joined.extend(overflow[4..].iter().take(size - joined.len()));
        }
        Some(Region::joined(joined))
    }

    fn take_blobs(&mut self, row: &Region) -> Option<()> {
        let mut at = 0;
        let header_len = varint(row, &mut at)?;
        let mut start = header_len;
        while at < header_len {
            let kind = varint(row, &mut at)?;
            let size = match kind {
                0..12 => [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0][kind],
                // Blobs have the even serial types from 12 on, and text has the odd ones.
                _ => (kind - 12) / 2,
            };
            let end = start.checked_add(size).filter(|&end| end <= row.len())?;
            if kind > 12 && kind.is_multiple_of(2) {
                self.ready.push_back(row.slice(start..end));
            }
            start = end;
        }
        Some(())
    }
}

impl Iterator for Blobs {
    type Item = Region;

    fn next(&mut self) -> Option<Region> {
        while self.ready.is_empty() {
            let page = self.page(self.next_page)?;
            if !self.spent.contains(&self.next_page) {
                self.read_page(&page, if self.next_page == 1 { FILE_HEADER } else { 0 });
            }
            self.next_page += 1;
        }
        self.ready.pop_front()
    }
}

//! The dump: a row for each tag, length prefix and value.

use std::ops::Range;

use super::meaning;
use super::rows::{NARROW, Rows, WIDE};
use crate::base::color::Role;
use crate::base::escape;
use crate::base::out::Out;
use crate::base::words::count;
use crate::container::field;
use crate::guess::{Reading, Shape, hints, is_clean_text};
use crate::walk::{Basis, Context, Item, Scope, Visitor, Walker, wrapped};
use crate::wire::{Elements, Fault, Field, Scalar, WireType, varint};

/// A packed field of up to this many elements gets a row for each.
const SHORT_LIST: usize = 12;

pub struct DumpPrinter<'a, 'o, 's> {
    rows: Rows<'o, 's>,
    context: Context<'a>,
    data: &'o [u8],
    scratch: Out<'static>,
}

impl<'a, 'o, 's> DumpPrinter<'a, 'o, 's> {
    pub fn new(rows: Rows<'o, 's>, context: Context<'a>, data: &'o [u8]) -> Self {
        Self { rows, context, data, scratch: Out::in_memory() }
    }

    /// Starts the row of a tag.
    fn tag(&mut self, field: &Field<'_>, name: Option<&str>, depth: usize) {
        self.rows.begin(field.start, &self.data[field.start..field.tag_end], Role::Tag, depth);
        self.rows.out.put("field ");
        self.rows.out.unsigned(field.number.into());
        if let Some(name) = name {
            self.rows.out.byte(b' ');
            self.rows.name(name, ", VARINT".len());
        }
        const ENDINGS: [&[u8; 8]; 6] =
            [b", VARINT", b", I64   ", b", LEN   ", b", SGROUP", b", EGROUP", b", I32   "];
        self.rows.out.put_block(ENDINGS[field.wire as usize], 2 + field.wire.name().len());
    }

    fn end_tag(&mut self, field: &Field<'_>) {
        meaning::padding(&mut self.rows, field.tag_padding());
        self.rows.end_with_bits(&self.data[field.start..field.tag_end], true);
    }

    fn length(&mut self, item: &Item<'a, '_>) {
        let field = &item.field;
        let prefix = &self.data[field.tag_end..field.payload_start];
        self.rows.begin(
            field.tag_end,
            prefix,
            if field.is_cut() { Role::Fault } else { Role::Length },
            item.depth,
        );
        self.rows.out.put("length ");
        self.rows.out.unsigned(field.value);
        self.rows.out.put(", ");
        if field.payload.is_empty() && item.typed().is_none() {
            self.rows.out.put("empty");
        } else {
            meaning::container_type(&mut self.rows, item);
        }
        meaning::summary(&mut self.rows, &mut self.scratch, self.context.pool, item);
        meaning::padding(&mut self.rows, field.value_padding());
        if field.is_cut() {
            self.rows
                .aside(format!("<-- only {} there", field.payload.len()).as_bytes(), Role::Fault);
        }
        self.rows.end_with_bits(prefix, false);
    }

    /// The row of a number, which may be the element `index` of a packed field.
    fn number(
        &mut self,
        item: &Item<'a, '_>,
        value: &Field<'_>,
        scalar: Scalar,
        index: Option<usize>,
    ) {
        let role = if value.overflows() { Role::Fault } else { Role::Value };
        self.rows.begin(value.payload_start, value.payload, role, item.depth);
        if let Some(index) = index {
            put_index(self.rows.out, index);
        }
        meaning::number(self.rows.out, self.context.pool, item.typed(), scalar, value.value);
        // Zero is zero under every reading, and a list's type has been given already.
        let has_more_to_say =
            if item.typed().is_some() { index.is_none() } else { value.value != 0 };
        if has_more_to_say {
            self.scratch.truncate(0);
            meaning::about_number(
                &mut self.scratch,
                self.context.pool,
                item.typed(),
                scalar,
                value.value,
            );
            self.rows.aside(self.scratch.pending(), Role::Quiet);
        }
        if value.wire == WireType::Varint {
            meaning::padding(&mut self.rows, value.value_padding());
            self.rows.end_with_bits(value.payload, false);
        } else {
            self.rows.end();
        }
    }

    fn packed(&mut self, item: &Item<'a, '_>, scalar: Scalar) {
        let (field, wire) = (&item.field, scalar.wire());
        let mut end = field.payload_start;
        if Elements::new(field.payload, wire).nth(SHORT_LIST).is_none() {
            for (index, element) in field.elements(wire).enumerate() {
                self.number(item, &element, scalar, Some(index));
                end = element.end;
            }
        } else {
            end = self.long_list(item, scalar);
            if item.basis != Basis::Declared && scalar == Scalar::Int64 {
                self.zigzag_reading(field.payload);
            }
        }
        if end < field.payload_end() {
            self.rows.labelled(
                end,
                &self.data[end..field.payload_end()],
                Role::Fault,
                item.depth,
                "<-- not a whole element",
            );
        }
    }

    /// Returns where the whole elements end.
    fn long_list(&mut self, item: &Item<'a, '_>, scalar: Scalar) -> usize {
        let slots = match scalar.wire() {
            WireType::Varint => varint::MAX_LEN,
            WireType::I32 => 12,
            _ => WIDE,
        };
        let (room, typed) = (self.rows.room_in_row(slots, item.depth), item.typed());
        let (mut start, mut end) = (item.field.payload_start, item.field.payload_start);
        let mut elements = Elements::new(item.field.payload, scalar.wire()).enumerate().peekable();
        while let Some(&(index, _)) = elements.peek().filter(|_| !self.rows.out.is_closed()) {
            self.scratch.truncate(0);
            put_index(&mut self.scratch, index);
            while let Some(&(_, (bits, bytes))) =
                elements.peek().filter(|(_, (_, bytes))| end - start + bytes.len() <= slots)
            {
                let before = self.scratch.pending().len();
                meaning::number(&mut self.scratch, self.context.pool, typed, scalar, bits);
                if self.scratch.pending().len() > room && end > start {
                    self.scratch.truncate(before);
                    break;
                }
                self.scratch.byte(b' ');
                end += bytes.len();
                elements.next();
            }
            self.rows.bytes(start, &self.data[start..end], Role::Value);
            self.rows.meaning(slots, item.depth);
            self.rows.out.put(self.scratch.pending().trim_ascii_end());
            self.rows.end();
            start = end;
        }
        if self.rows.out.is_closed() { item.field.payload_end() } else { end }
    }

    /// Shows what a field holds in a wrapper, in rows that are comments.
    #[inline(never)]
    fn unwrapped(&mut self, item: &Item<'a, '_>) {
        let mut context = self.context;
        let kind = wrapped::kind_inside(item.typed());
        let is_allowed = item.depth < context.max_depth;
        let contents =
            is_allowed.then(|| wrapped::unwrap(item.typed(), &item.field, &mut context.max_size));
        let Some(contents) = contents.flatten() else {
            if kind.is_some() {
                self.rows.comment("which cannot be opened as --as says", Role::Warning);
            }
            return;
        };
        let bytes = &*contents.region;
        let names: Vec<&str> = contents.codecs.iter().map(|codec| codec.name()).collect();
        let heading = format!(
            "which is {}, and unpacks to {}:",
            names.join(" of "),
            count(bytes.len(), "byte")
        );
        self.rows.comment(&heading, Role::Quiet);
        let mut rows = self.rows.for_unpacked(bytes.len());
        let shape = Shape::of(&[bytes]);
        let scope = match kind.map(|kind| kind.message().map(|id| &context.pool[id])) {
            Some(None) => return rows.hexdump(0, bytes, Role::Value, 0),
            Some(Some(message)) if !message.is_anonymous() || !message.fields.is_empty() => {
                Scope::of(context.pool, message, bytes)
            }
            _ => Scope::Guessed(&shape),
        };
        Walker::new(context, bytes, DumpPrinter::new(rows, context, bytes)).walk(
            0..bytes.len(),
            scope,
            item.depth + 1,
        );
    }

    fn opaque(&mut self, field: &Field<'_>, depth: usize) {
        let (start, bytes) = (field.payload_start, field.payload);
        match hints::identifier(bytes) {
            Some((kind, text)) => {
                self.rows.labelled(start, bytes, Role::Value, depth, &format!("{kind}? {text}"))
            }
            None => self.rows.hexdump(start, bytes, Role::Value, depth),
        }
    }

    /// A list that is only guessed to hold plain varints may as well hold signed ones.
    fn zigzag_reading(&mut self, list: &[u8]) {
        const SHOWN: usize = 8;
        let mut elements = Elements::new(list, WireType::Varint);
        let mut text = "or as sint64 (zigzag):".to_owned();
        for (bits, _) in elements.by_ref().take(SHOWN) {
            let number = varint::unzigzag(bits).to_string();
            if text.len() + number.len() > 72 {
                break;
            }
            text = text + " " + &number;
        }
        self.rows.comment(&(text + " .."), Role::Quiet);
    }

    /// A short text stands whole beside its first bytes. A long one goes beside its own bytes.
    fn text(&mut self, mut offset: usize, mut text: &[u8], depth: usize) {
        let room = self.rows.room_in_row(NARROW, depth) - 2;
        self.scratch.truncate(0);
        if escape::fitted(&mut self.scratch, text, usize::MAX, room).0 == text.len() {
            let (first, rest) = text.split_at(text.len().min(NARROW));
            self.rows.begin(offset, first, Role::Value, depth);
            self.end_with_scratch_in_quotes();
            return self.rows.plain(offset + first.len(), rest, Role::Value);
        }
        let room = self.rows.room_in_row(WIDE, depth) - 2;
        while !text.is_empty() && !self.rows.out.is_closed() {
            self.scratch.truncate(0);
            let (taken, _) = escape::fitted(&mut self.scratch, text, WIDE, room);
            self.rows.bytes(offset, &text[..taken], Role::Value);
            self.rows.meaning(WIDE, depth);
            self.end_with_scratch_in_quotes();
            (offset, text) = (offset + taken, &text[taken..]);
        }
    }

    fn end_with_scratch_in_quotes(&mut self) {
        self.rows.out.byte(b'"');
        self.rows.out.put(self.scratch.pending());
        self.rows.out.byte(b'"');
        self.rows.end();
    }
}

#[inline(always)]
fn put_index(out: &mut Out<'_>, index: usize) {
    out.byte(b'[');
    out.unsigned(index as u64);
    out.put("] ");
}

impl<'a> Visitor<'a> for DumpPrinter<'a, '_, '_> {
    fn field(&mut self, item: &Item<'a, '_>) {
        let (field, depth) = (&item.field, item.depth);
        // An element that was selected from a packed field has no tag.
        if field.has_tag() {
            self.tag(field, item.name(), depth);
            meaning::disagreement(&mut self.rows, item);
            self.end_tag(field);
        }
        if field.wire == WireType::Len {
            self.length(item);
        }
        match item.reading {
            Reading::Scalar(scalar) => self.number(item, field, scalar, None),
            _ if field.payload.is_empty() => {}
            Reading::Message => {}
            Reading::Packed(scalar) => self.packed(item, scalar),
            Reading::Text => self.text(field.payload_start, field.payload, depth),
            Reading::Bytes if is_clean_text(field.payload) => {
                self.text(field.payload_start, field.payload, depth)
            }
            Reading::Bytes => self.opaque(field, depth),
        }
        let is_wrapped = || {
            field::suspected_codec(field.payload).is_some()
                || wrapped::kind_inside(item.typed()).is_some()
        };
        if field.wire == WireType::Len && item.reading != Reading::Message && is_wrapped() {
            self.unwrapped(item);
        }
    }

    fn close(&mut self, item: &Item<'a, '_>, end_tag: Option<&Field<'_>>) {
        if let Some(tag) = end_tag {
            self.lone_tag(tag, Scope::PROTOC, item.depth);
        }
    }

    fn lone_tag(&mut self, tag: &Field<'_>, scope: Scope<'a>, depth: usize) {
        let declared = scope.declaration(tag, 0).filter(|declared| !declared.is_nameless);
        self.tag(tag, declared.map(|declared| declared.name.as_str()), depth);
        self.end_tag(tag);
    }

    fn unread(&mut self, range: Range<usize>, is_at_fault: bool, depth: usize) {
        meaning::unread(&mut self.rows, self.data, range, is_at_fault, depth);
    }

    fn fault(&mut self, fault: &Fault, _: usize) {
        meaning::fault(&mut self.rows, fault);
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.rows.out.is_closed()
    }
}

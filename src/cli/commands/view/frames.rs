//! What a view shows around its messages: the input's name, its wrappers and each frame.

use super::{View, Viewer};
use crate::base::color::Role;
use crate::base::escape::{self, Style, preview, printable};
use crate::base::words::count;
use crate::cli::io::input::{Input, Record};
use crate::cli::session::Batch;
use crate::envelope::{Contents, Damage, Framing, Layer, Named};
use crate::format::dump::Rows;
use crate::format::protoscope::{put_hex_lines, wrappers};
use crate::format::text::{RECORD_MARK, TextStyle};

impl Viewer<'_> {
    /// A `#` line, in the views that have them.
    pub(super) fn comment(&mut self, text: &str) {
        match self.view {
            View::Dump | View::Fields | View::Explain => {
                Rows::new(&mut self.out, self.layout).comment(text, Role::Quiet)
            }
            View::Protoscope | View::Text(TextStyle::Readable) => {
                writeln!(self.out, "# {}", printable(text))
            }
            _ => {}
        }
    }

    pub(super) fn begin_input(&mut self, batch: &Batch<'_>, input: &Input) {
        let is_one_of_many = self.has_many_sources || input.line.is_some();
        let skipped = &input.data[..input.start];
        if self.view == View::Protoscope && self.select.is_none() {
            if is_one_of_many {
                wrappers::put_message(&mut self.out, &input.label());
            }
            let skipped = (!skipped.is_empty()).then(|| Layer::Skipped(skipped.to_vec()));
            let layers: Vec<Layer> = input.layers.iter().cloned().chain(skipped).collect();
            return wrappers::put_wrappers(
                &mut self.out,
                &layers,
                input.framing,
                input.line.is_some(),
            );
        }
        if is_one_of_many {
            self.comment(&format!("from {}", input.label()));
        }
        if !matches!(self.view, View::Dump | View::Fields | View::Explain) {
            return;
        }
        if let Some(compression) =
            input.layers.iter().rev().find_map(|layer| {
                if let Layer::Compression(kind) = layer { Some(kind) } else { None }
            })
        {
            self.comment(&format!(
                "unpacked from {}; offsets count the unpacked bytes",
                compression.name()
            ));
        }
        if !batch.typed.root().is_anonymous() && self.messages == 0 {
            self.comment(&format!("type {}", batch.typed.root().full_name));
        }
        if input.data.is_empty() {
            self.comment("an empty message: 0 bytes");
        }
        if self.select.is_none() && self.view != View::Explain {
            Rows::new(&mut self.out, self.layout).labelled(0, skipped, Role::Frame, 0, "skipped");
        }
    }

    pub(super) fn begin_record(&mut self, record: &Record<'_>) {
        // The text format has no way to end a message, so `encode` goes by this comment.
        if self.view.is_merged()
            && self.messages > 0
            && record.message.is_some()
            && self.select.is_none()
        {
            self.comment(&format!("{RECORD_MARK}{}", self.messages + 1));
        }
        let Some(framing) = record.input.framing.filter(|_| self.select.is_none()) else { return };
        if framing.is_stream()
            && record.message.is_some()
            && self.view != View::Protoscope
            && !self.view.is_merged()
        {
            self.comment(&format!("record {}", record.index + 1));
        }
        match self.view {
            View::Dump | View::Fields => self.header_rows(record, framing),
            View::Protoscope => self.header_comments(record, framing),
            _ => {}
        }
    }

    fn header_rows(&mut self, record: &Record<'_>, framing: Framing) {
        let (data, frame) = (&record.input.data, &record.frame);
        let (payload, mut rows) = (
            &data[frame.payload.clone()],
            Rows::new(&mut self.out, self.layout.at(record.input.base)),
        );
        let mut at = frame.start;
        for (size, meaning) in framing.explain_header(data, frame) {
            rows.labelled(at, &data[at..at + size], Role::Frame, 0, &meaning);
            at += size;
        }
        match frame.contents {
            Contents::Message => {}
            Contents::Junk => rows.labelled(at, payload, Role::Fault, 0, "not a frame"),
            Contents::Trailers => {
                for line in payload.split_inclusive(|&byte| byte == b'\n') {
                    rows.labelled(at, line, Role::Value, 0, &preview(line.trim_ascii_end(), 400));
                    at += line.len();
                }
            }
            Contents::Compressed => {
                rows.labelled(
                    at,
                    payload,
                    Role::Quiet,
                    0,
                    record.compression.map_or("compressed bytes", Named::name),
                );
                if let Some(message) = &record.message {
                    rows.comment(
                        &format!("which unpacks to {}:", count(message.len(), "byte")),
                        Role::Quiet,
                    );
                }
            }
        }
    }

    fn header_comments(&mut self, record: &Record<'_>, framing: Framing) {
        let (data, frame) = (&record.input.data, &record.frame);
        let (header, payload) =
            (&data[frame.start..frame.payload.start], &data[frame.payload.clone()]);
        if record.trouble.is_none() && record.message.is_some() {
            wrappers::put_record(&mut self.out, record.index + 1, framing, header);
            if let Some(compression) = record.compression {
                wrappers::put_compressed(&mut self.out, compression, payload);
            }
            return;
        }
        wrappers::put_unframed(&mut self.out);
        put_hex_lines(&mut self.out, header, 0);
        match frame.contents {
            Contents::Message => {}
            Contents::Trailers => {
                escape::quoted(&mut self.out, payload, Style::Protoscope);
                self.out.byte(b'\n');
            }
            Contents::Compressed | Contents::Junk => put_hex_lines(&mut self.out, payload, 0),
        }
    }

    pub(super) fn end_record(&mut self, record: &Record<'_>) {
        let (data, frame) = (&record.input.data, &record.frame);
        let trailer = if self.select.is_none() { &data[frame.payload.end..frame.end] } else { &[] };
        match (self.view, &record.trouble) {
            (View::Dump | View::Fields, trouble) => {
                let mut rows = Rows::new(&mut self.out, self.layout.at(record.input.base));
                let (role, verdict) = match frame.damage {
                    None => (Role::Frame, "ok"),
                    Some(Damage::BadChecksum) => (Role::Fault, "wrong"),
                    Some(_) => (Role::Fault, "cut off"),
                };
                if !trailer.is_empty() {
                    rows.labelled(
                        frame.payload.end,
                        trailer,
                        role,
                        0,
                        &format!("checksum of the record, {verdict}"),
                    );
                }
                if let Some(trouble) = trouble {
                    rows.comment(&format!("error: {trouble}"), Role::Fault);
                }
            }
            (View::Protoscope, Some(trouble)) => {
                put_hex_lines(&mut self.out, trailer, 0);
                self.comment(&format!("error: {trouble}"));
            }
            _ => {}
        }
    }
}

//! A request and its response, whichever version of HTTP or kind of file they come from.

use std::collections::VecDeque;
use std::io;
use std::rc::Rc;

use super::body::{self, Body};
use super::head::{Head, Kind, compression_named};
use crate::base::time::Time;
use crate::base::unescape;
use crate::codec::{Codec, Notation};
use crate::container::capture::hints::Hints;
use crate::container::capture::meter::Charge;
use crate::container::capture::output::{Ends, Output, Side};
use crate::container::contract::SplitOptions;
use crate::container::damage::Damage;
use crate::container::record::{Contents, Record, TypeHint};
use crate::container::region::Region;
use crate::container::status::Status;
use crate::container::traffic::{Call, Direction};

/// What an exchange costs with nothing in it.
const OVERHEAD: usize = 1024;

/// The request or the response.
#[derive(Default)]
struct Half {
    body: Option<Body>,
    has_ended: bool,
    /// Whether no body at all stands for an empty message.
    may_be_empty: bool,
    /// To go out with its next record, if they are wanted.
    headers: Option<serde_json::Value>,
}

pub struct Exchange {
    halves: [Half; 2],
    path: Option<String>,
    start: Option<Time>,
    /// Made with its first record, so that other traffic takes no numbers.
    call: Option<Rc<Call>>,
    /// The kind of whichever body has said its own.
    kind: Option<Kind>,
    http_status: Option<u16>,
    has_status: bool,
    pub is_head_request: bool,
    pub is_tunnel_request: bool,
    headers_size: usize,
    charge: Charge,
}

/// The message of a Connect GET.
fn in_query(query: &str, options: &SplitOptions) -> Option<io::Result<Record>> {
    let parameter =
        |name: &str| query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    parameter("encoding").filter(|encoding| *encoding == "proto")?;
    let text = unescape::percent(parameter("message")?.replace('+', " ").as_bytes());
    let bytes = match parameter("base64") {
        Some("1") if !text.is_empty() => Codec::Notation(Notation::Base64)
            .decode(&text, options.max_size)
            .ok()
            .filter(|read| read.damage.is_none())
            .map(|read| read.bytes.to_vec()),
        _ => Some(text),
    };
    let Some(bytes) = bytes else {
        return Some(Ok(Record::new(Contents::Sealed).with_damage(Damage::Invalid("base64"))));
    };
    Some(body::unpacked(
        Region::joined(bytes),
        None,
        parameter("compression").and_then(compression_named),
        options,
    ))
}

impl Exchange {
    /// `kind` is what bodies are taken to be if their headers cannot be read.
    pub fn new(kind: Option<Kind>, out: &Output) -> Self {
        Self {
            halves: Default::default(),
            path: None,
            start: None,
            call: None,
            kind,
            http_status: None,
            has_status: false,
            is_head_request: false,
            is_tunnel_request: false,
            headers_size: 0,
            charge: out.meter.charge(OVERHEAD),
        }
    }

    pub fn kind(&self) -> Option<Kind> {
        self.kind
    }

    pub fn has_begun(&self, side: Side) -> bool {
        self.halves[side].body.is_some() || self.halves[side].has_ended
    }

    pub fn has_ended(&self, side: Side) -> bool {
        self.halves[side].has_ended
    }

    pub fn begin(&mut self, side: Side, head: &Head, ends: &Ends, out: &mut Output) {
        let mut kind = head.kind().or(self.kind.filter(|&kind| kind == Kind::Frames));
        let method = head.get(":method");
        if let Some(status) = head.status() {
            self.http_status = Some(status);
            kind = kind.map(|kind| {
                if kind == Kind::Json && status < 400 || self.is_head_request {
                    Kind::Other
                } else {
                    kind
                }
            });
            self.halves[side].may_be_empty = (200..300).contains(&status) && status != 204;
        } else if method.is_some() {
            kind = kind.map(|kind| if kind == Kind::Json { Kind::Other } else { kind });
            self.path = head.target().map(|(path, _)| path.to_owned());
            self.start = out.now;
            self.is_head_request = method == Some("HEAD");
            self.is_tunnel_request = method == Some("CONNECT");
            self.halves[side].may_be_empty = matches!(method, Some("POST" | "PUT" | "PATCH"));
        }
        self.kind = kind.or(self.kind);
        self.halves[side].body = Some(Body::new(head, kind));
        self.keep_headers(side, head, out);
        if let Some(outcome) = head
            .target()
            .filter(|_| method == Some("GET"))
            .and_then(|(_, query)| in_query(query, &out.options))
        {
            let record = out.check(outcome);
            self.give(record, side, ends, out);
        }
    }

    fn keep_headers(&mut self, side: Side, head: &Head, out: &Output) {
        self.headers_size += self.path.as_ref().map_or(0, String::len);
        if out.options.traffic.has_all_headers {
            let mut headers = head.to_json();
            if let (Some(serde_json::Value::Object(earlier)), Some(later)) =
                (self.halves[side].headers.take(), headers.as_object_mut())
            {
                later.extend(earlier);
            }
            self.halves[side].headers = Some(headers);
            self.headers_size += head.size();
        }
        self.update_charge();
    }

    fn update_charge(&mut self) {
        let bodies = self.halves.iter().filter_map(|half| half.body.as_ref());
        self.charge.set(OVERHEAD + self.headers_size + bodies.map(Body::held).sum::<usize>());
    }

    fn with_body(
        &mut self,
        side: Side,
        ends: &Ends,
        out: &mut Output,
        act: impl FnOnce(&mut Body, &SplitOptions, &mut VecDeque<Record>) -> io::Result<()>,
    ) {
        if self.halves[side].has_ended {
            return;
        }
        let body = self.halves[side].body.get_or_insert_with(|| Body::headless(self.kind));
        let mut records = VecDeque::new();
        let outcome = act(body, &out.options, &mut records);
        self.kind = body.kind.or(self.kind);
        out.check(outcome);
        self.update_charge();
        self.give(records, side, ends, out);
    }

    pub fn add(&mut self, side: Side, bytes: Region, ends: &Ends, out: &mut Output) {
        self.with_body(side, ends, out, |body, options, records| body.add(bytes, options, records));
    }

    /// `size` bytes of a body are lost; or, with none, perhaps some.
    pub fn lose(&mut self, side: Side, size: Option<usize>, ends: &Ends, out: &mut Output) {
        self.with_body(side, ends, out, |body, options, records| body.lose(size, options, records));
    }

    /// Whether a loss in this half may cost a message.
    pub fn may_hold_messages(&self, side: Side) -> bool {
        self.halves[side]
            .body
            .as_ref()
            .is_none_or(|body| !matches!(body.kind, Some(Kind::Other | Kind::Json)))
    }

    /// Stands for a body that cannot be had.
    pub fn seal(&mut self, side: Side, damage: Damage, ends: &Ends, out: &mut Output) {
        let body = self.halves[side].body.take();
        if body
            .is_some_and(|body| !matches!(body.kind, Some(Kind::Other | Kind::Json | Kind::Opaque)))
        {
            self.give([Record::new(Contents::Sealed).with_damage(damage)], side, ends, out);
        }
    }

    /// Ends one half. `trailers` may be its only headers.
    pub fn end(&mut self, side: Side, trailers: Option<&Head>, ends: &Ends, out: &mut Output) {
        if self.halves[side].has_ended {
            return;
        }
        let json = self.end_body(side, false, ends, out);
        let mut status = Status::default();
        for (name, value) in trailers.iter().flat_map(|head| &head.fields) {
            status.add_trailer(name, value);
        }
        if let Some(head) =
            trailers.filter(|head| head.status().is_none() && head.get(":method").is_none())
        {
            self.keep_headers(side, head, out);
        }
        let is_rpc_stream = matches!(self.kind, Some(Kind::Frames | Kind::FramesInBase64));
        let by_http = self.http_status.filter(|&code| {
            ends.direction(side) == Some(Direction::Response) && (code != 200 || !is_rpc_stream)
        });
        let is_call = self.call.is_some() || is_rpc_stream;
        match by_http {
            _ if status.code.is_some() => self.conclude(side, status, ends, out),
            Some(code) if is_call => self.conclude(
                side,
                Status::of_http(code, json.as_deref().unwrap_or_default()),
                ends,
                out,
            ),
            _ => {}
        }
    }

    fn end_body(
        &mut self,
        side: Side,
        is_cut: bool,
        ends: &Ends,
        out: &mut Output,
    ) -> Option<Region> {
        let half = &mut self.halves[side];
        half.has_ended = true;
        let body = half
            .body
            .take()
            .filter(|body| body.has_frames() || !body.is_empty() || half.may_be_empty)?;
        let mut records = VecDeque::new();
        let outcome = body.end(is_cut, &out.options, &mut records);
        let json = out.check(outcome).flatten();
        self.give(records, side, ends, out);
        json
    }

    fn conclude(&mut self, side: Side, status: Status, ends: &Ends, out: &mut Output) {
        let record = Record::new(Contents::Status {
            status: Box::new(status),
            text: Region::joined(Vec::new()),
        });
        self.give([record], side, ends, out);
    }

    /// Ends it where it is. `reset` is who broke it off, and with which error of HTTP/2.
    pub fn close(mut self, reset: Option<(Side, u32)>, ends: &Ends, out: &mut Output) {
        for side in 0..2 {
            self.end_body(side, true, ends, out);
        }
        if let Some((side, error)) = reset.filter(|_| {
            self.call.is_some() || self.kind == Some(Kind::Frames) && self.path.is_some()
        }) {
            self.conclude(side, Status::of_reset(error), ends, out);
        }
        out.other.http_exchanges +=
            usize::from(self.call.is_none() && self.kind != Some(Kind::Frames));
    }

    fn hint(&self, side: Side, ends: &Ends, message: &[u8], out: &mut Output) -> Rc<TypeHint> {
        match self.path.as_ref().zip(ends.direction(side)) {
            None => Rc::new(TypeHint::by_shape(message)),
            Some((path, Direction::Response)) if self.http_status >= Some(400) => {
                Hints::of_error(path)
            }
            Some((path, direction)) => out.hints.of_method(path, direction),
        }
    }

    fn give(
        &mut self,
        records: impl IntoIterator<Item = Record>,
        side: Side,
        ends: &Ends,
        out: &mut Output,
    ) {
        for mut record in records {
            if record.status().is_some() && std::mem::replace(&mut self.has_status, true) {
                continue;
            }
            if let (Some(message), None) = (record.message(), &record.hint) {
                record.hint = Some(self.hint(side, ends, message, out));
            }
            if let Some(headers) = self.halves[side].headers.take() {
                record.add_header_value("headers", headers);
            }
            let call = self
                .call
                .get_or_insert_with(|| out.new_call(self.path.clone(), self.start))
                .clone();
            out.add(record, ends, side, Some(call));
        }
    }
}

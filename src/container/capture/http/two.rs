//! HTTP/2: from the frames of both directions to the exchange of each stream.

use std::collections::{BTreeMap, VecDeque};

use super::exchange::Exchange;
use super::frame::*;
use super::head::{Head, Kind};
use super::hpack::Decoder;
use crate::base::limits::{HTTP_HEADERS, OPEN_CALLS};
use crate::container::capture::meter::Charge;
use crate::container::capture::net::Delivery;
use crate::container::capture::output::{Ends, Output, Side};
use crate::container::damage::Damage;
use crate::container::region::Region;

/// How far from the latest stream's number another is still likely to be real.
const NEAR_STREAMS: u32 = 256;

enum State {
    /// The first bytes of a header, or of the client's preface.
    Between(Vec<u8>),
    /// `left` bytes of the frame are to come, of which the last `padding` are that. None until it is read.
    Inside { header: FrameHeader, left: usize, padding: Option<usize> },
    /// Bytes passed over in the search for a frame.
    Adrift(usize),
}

/// One direction.
struct Flow {
    state: State,
    hpack: Decoder,
    /// The payload so far of a frame that is not DATA.
    payload: Vec<u8>,
    /// A block of headers that is not complete, and the frame that it began in.
    block: Option<(FrameHeader, Vec<u8>)>,
}

pub struct Http2 {
    flows: [Flow; 2],
    streams: BTreeMap<u32, Box<Exchange>>,
    /// The highest stream that has been seen.
    latest: u32,
    /// Streams that ended lately. Frames that were already on their way may follow.
    closed: VecDeque<u32>,
    /// Whether any call on it was gRPC, as those with unreadable headers then are.
    has_grpc: bool,
    charge: Charge,
}

impl Http2 {
    /// `passed` is the bytes of each direction that went by before it was recognised.
    pub fn new(is_whole: bool, passed: [usize; 2], out: &Output) -> Self {
        let flows = passed.map(|passed| {
            let mut flow = Flow {
                state: State::Between(Vec::new()),
                hpack: Decoder::new(),
                payload: Vec::new(),
                block: None,
            };
            if !is_whole {
                flow.state = State::Adrift(passed);
                flow.hpack.forget();
            }
            flow
        });
        Self {
            flows,
            streams: BTreeMap::new(),
            latest: 0,
            closed: VecDeque::new(),
            has_grpc: false,
            charge: out.meter.charge(0),
        }
    }

    pub fn deliver(&mut self, side: Side, delivery: Delivery, ends: &mut Ends, out: &mut Output) {
        match delivery {
            Delivery::Bytes(mut bytes) => {
                while !bytes.is_empty() {
                    self.step(side, &mut bytes, ends, out);
                }
            }
            Delivery::Lost(size) => self.lose(side, size, ends, out),
            Delivery::End => {}
        }
        let held = |flow: &Flow| {
            flow.hpack.held()
                + flow.payload.capacity()
                + flow.block.as_ref().map_or(0, |(_, block)| block.capacity())
        };
        self.charge.set(1024 + self.flows.iter().map(held).sum::<usize>());
    }

    fn step(&mut self, side: Side, bytes: &mut Region, ends: &mut Ends, out: &mut Output) {
        let flow = &mut self.flows[side];
        match &mut flow.state {
            State::Between(start) => {
                // No frame is as long as the preface's first bytes would say.
                let is_preface =
                    start.first().or(bytes.first()) == PREFACE.first() && self.latest == 0;
                let wanted = if is_preface { PREFACE.len() } else { HEADER_LEN };
                start.extend_from_slice(&bytes.take(wanted - start.len().min(wanted - 1)));
                match FrameHeader::read(start).filter(|_| start.len() >= wanted) {
                    Some(_) if is_preface => {
                        ends.client = Some(side);
                        start.clear();
                    }
                    Some(header) => {
                        flow.state = State::Inside {
                            header,
                            left: header.length,
                            padding: (header.kind != DATA || !header.has(PADDED)).then_some(0),
                        }
                    }
                    None => {}
                }
            }
            State::Inside { left, padding: padding @ None, .. } => {
                *padding = Some(bytes.take(1)[0].into());
                *left -= 1;
            }
            State::Inside { header, left, padding: Some(padding) } => {
                let mut part = bytes.take(*left);
                let contents = left.saturating_sub(*padding);
                *left -= part.len();
                let header = *header;
                match header.kind {
                    DATA => self.with_stream(header.stream, ends, out, |exchange, ends, out| {
                        exchange.add(side, part.take(contents), ends, out)
                    }),
                    _ if flow.payload.len() < HTTP_HEADERS => flow.payload.extend_from_slice(&part),
                    _ => {}
                }
            }
            State::Adrift(passed) => {
                let latest = self.latest;
                let is_near = |stream: u32| latest > 0 && stream.abs_diff(latest) <= NEAR_STREAMS;
                let found = if starts_http2(bytes) { Some(0) } else { find_frame(bytes, &is_near) };
                *passed += bytes.take(found.unwrap_or(bytes.len())).len();
                if found.is_some() {
                    self.report_passed(side, ends, out);
                }
            }
        }
        self.end_frame_if_complete(side, ends, out);
    }

    fn report_passed(&mut self, side: Side, ends: &Ends, out: &mut Output) {
        if let State::Adrift(size @ 1..) =
            std::mem::replace(&mut self.flows[side].state, State::Between(Vec::new()))
        {
            out.add_gap(size, Damage::Headless(size), ends, side);
        }
    }

    fn with_stream(
        &mut self,
        stream: u32,
        ends: &Ends,
        out: &mut Output,
        act: impl FnOnce(&mut Exchange, &Ends, &mut Output),
    ) {
        if !self.streams.contains_key(&stream) {
            if self.closed.contains(&stream) || stream == 0 {
                return;
            }
            if self.streams.len() >= OPEN_CALLS
                && let Some((_, oldest)) = self.streams.pop_first()
            {
                oldest.close(None, ends, out);
            }
        }
        self.latest = self.latest.max(stream);
        let exchange = self
            .streams
            .entry(stream)
            .or_insert_with(|| Box::new(Exchange::new(self.has_grpc.then_some(Kind::Frames), out)));
        act(exchange, ends, out);
        self.has_grpc |= exchange.kind() == Some(Kind::Frames);
        if exchange.has_ended(0) && exchange.has_ended(1) {
            self.close_stream(stream, None, ends, out);
        }
    }

    fn close_stream(
        &mut self,
        stream: u32,
        reset: Option<(Side, u32)>,
        ends: &Ends,
        out: &mut Output,
    ) {
        const REMEMBERED: usize = 32;
        let Some(exchange) = self.streams.remove(&stream) else { return };
        exchange.close(reset, ends, out);
        self.closed.truncate(REMEMBERED);
        self.closed.push_front(stream);
    }

    fn end_frame_if_complete(&mut self, side: Side, ends: &mut Ends, out: &mut Output) {
        let flow = &mut self.flows[side];
        let State::Inside { header, left: 0, .. } = flow.state else { return };
        flow.state = State::Between(Vec::new());
        let payload = std::mem::take(&mut flow.payload);
        match header.kind {
            DATA if header.has(END_STREAM) => {
                self.with_stream(header.stream, ends, out, |exchange, ends, out| {
                    exchange.end(side, None, ends, out)
                })
            }
            HEADERS | PUSH_PROMISE | CONTINUATION => {
                self.add_to_block(side, header, &payload, ends, out)
            }
            RST_STREAM => {
                let error = payload.first_chunk().map_or(0, |code| u32::from_be_bytes(*code));
                // With no error, a server says only that it needs no more of the request.
                let has_answered = error == 0
                    && self
                        .streams
                        .get(&header.stream)
                        .is_some_and(|exchange| exchange.has_ended(side));
                self.close_stream(
                    header.stream,
                    (!has_answered).then_some((side, error)),
                    ends,
                    out,
                );
            }
            _ => {}
        }
    }

    /// `payload` may be only the start of the frame's.
    fn add_to_block(
        &mut self,
        side: Side,
        header: FrameHeader,
        payload: &[u8],
        ends: &mut Ends,
        out: &mut Output,
    ) {
        let flow = &mut self.flows[side];
        let is_padded = header.kind != CONTINUATION && header.has(PADDED);
        let padding =
            payload.first().filter(|_| is_padded).map_or(0, |&padding| usize::from(padding));
        let start = usize::from(is_padded)
            + match header.kind {
                HEADERS if header.has(HAS_PRIORITY) => 5,
                PUSH_PROMISE => 4,
                _ => 0,
            };
        let fragment = payload
            .get(start..payload.len().min(header.length.saturating_sub(padding)))
            .unwrap_or_default();
        let (first, mut block) = match flow.block.take() {
            Some(earlier) if header.kind == CONTINUATION => earlier,
            None if header.kind != CONTINUATION => (header, Vec::new()),
            _ => return flow.hpack.forget(),
        };
        block.extend_from_slice(fragment);
        let is_cut = payload.len() < header.length || block.len() > HTTP_HEADERS;
        if !header.has(END_HEADERS) && !is_cut {
            flow.block = Some((first, block));
            return;
        }
        let mut head = Head { fields: Vec::with_capacity(12), is_partial: is_cut };
        if !flow.hpack.decode(&block, &mut head) && !is_cut {
            out.add_gap(block.len(), Damage::Invalid("HPACK"), ends, side);
        }
        if is_cut {
            flow.hpack.forget();
        }
        if first.kind == HEADERS {
            self.headers(side, first, &head, ends, out);
        }
    }

    fn headers(
        &mut self,
        side: Side,
        frame: FrameHeader,
        head: &Head,
        ends: &mut Ends,
        out: &mut Output,
    ) {
        let is_request = head.get(":method").is_some();
        let is_response = head.status().is_some() || head.get("grpc-status").is_some();
        if is_request || is_response {
            ends.client.get_or_insert(if is_request { side } else { 1 - side });
        }
        if head.status().is_some_and(|status| status < 200) {
            return;
        }
        self.with_stream(frame.stream, ends, out, |exchange, ends, out| {
            if is_request
                || head.status().is_some()
                || !exchange.has_begun(side) && !frame.has(END_STREAM)
            {
                exchange.begin(side, head, ends, out);
            }
            if frame.has(END_STREAM) {
                exchange.end(side, Some(head), ends, out);
            }
        });
    }

    fn lose(&mut self, side: Side, size: usize, ends: &mut Ends, out: &mut Output) {
        let mut beyond = size;
        let mut hit = None;
        if let State::Inside { header, left, padding } = &mut self.flows[side].state {
            let within = size.min(*left);
            let lost_data = padding.map(|padding| within.min(left.saturating_sub(padding)));
            *left -= within;
            beyond -= within;
            // With its padding unknown, or a hole in its headers, the rest of a frame is of no use.
            hit = Some((*header, lost_data));
            if header.kind != DATA || padding.is_none() {
                *padding = Some(*left);
            }
        }
        let is_of_other = |exchange: &Exchange| !exchange.may_hold_messages(side);
        if beyond > 0
            || !hit.is_some_and(|(header, _)| {
                header.kind == DATA
                    && self
                        .streams
                        .get(&header.stream)
                        .is_some_and(|exchange| is_of_other(exchange))
            })
        {
            out.add_gap(size, Damage::Lost(size), ends, side);
        }
        match hit {
            Some((header, lost)) if header.kind == DATA => {
                self.with_stream(header.stream, ends, out, |exchange, ends, out| {
                    exchange.lose(side, lost, ends, out)
                })
            }
            Some((header, _)) => self.abandon_frame(side, header, ends, out),
            None => {}
        }
        self.end_frame_if_complete(side, ends, out);
        if beyond > 0 {
            self.go_adrift(side, ends, out);
        }
    }

    /// Reads the start of a frame that has a hole, and has the rest passed over.
    fn abandon_frame(
        &mut self,
        side: Side,
        header: FrameHeader,
        ends: &mut Ends,
        out: &mut Output,
    ) {
        const UNKNOWN: u8 = 0xff;
        let payload = std::mem::take(&mut self.flows[side].payload);
        if let State::Inside { header, .. } = &mut self.flows[side].state {
            header.kind = UNKNOWN;
        }
        if matches!(header.kind, HEADERS | PUSH_PROMISE | CONTINUATION) {
            self.add_to_block(side, header, &payload, ends, out);
        }
    }

    /// Whole frames may be lost, of any stream.
    fn go_adrift(&mut self, side: Side, ends: &Ends, out: &mut Output) {
        self.report_passed(side, ends, out);
        let flow = &mut self.flows[side];
        flow.state = State::Adrift(0);
        flow.block = None;
        flow.hpack.forget();
        for exchange in self.streams.values_mut().filter(|exchange| exchange.has_begun(side)) {
            exchange.lose(side, None, ends, out);
        }
    }

    pub fn close(mut self, ends: &Ends, out: &mut Output) {
        for side in 0..2 {
            // DATA that is cut off need not end inside a message, but the rest of it is lost all the same.
            if let State::Inside { header, left, .. } = self.flows[side].state
                && self
                    .streams
                    .get(&header.stream)
                    .is_some_and(|exchange| header.kind == DATA && exchange.may_hold_messages(side))
            {
                out.add_gap(left, Damage::Lost(left), ends, side);
            }
            self.report_passed(side, ends, out);
        }
        self.streams.into_values().for_each(|exchange| exchange.close(None, ends, out));
    }
}

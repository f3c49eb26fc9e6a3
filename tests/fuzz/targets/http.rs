//! Any bytes as the segments of one sound connection: HTTP/1.1, HTTP/2, HPACK and the bodies.
//! A byte 0xfe ends a segment, and the next says who sends the one after and whether it is lost.
#![no_main]

use pbtool_fuzz::*;

#[path = "../../cli/packets.rs"]
#[allow(dead_code)]
mod packets;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let parts: Vec<_> = data.split(|&byte| byte == 0xfe).filter_map(<[u8]>::split_first).filter(|(_, bytes)| !bytes.is_empty()).collect();
    let turns: Vec<_> = parts.iter().map(|(choice, bytes)| (usize::from(*choice & 1), bytes.to_vec())).collect();
    let mut kept = [true, true].into_iter().chain(parts.iter().map(|(choice, _)| *choice & 14 != 14));
    let mut all = packets::tcp(&turns, 60_000, 40000, 7);
    all.retain(|_| kept.next().unwrap_or(true));
    as_text(&run("decode --all-headers --max-size 256K", &packets::capture(&all)).stdout);
});

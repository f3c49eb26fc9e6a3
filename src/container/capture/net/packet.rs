//! Takes the link, IP and transport headers off a packet. Checksums are not verified: a capture
//! on the sending machine has them unfinished.

use std::net::{IpAddr, SocketAddr};

use etherparse::{
    EtherType, IpNumber, Ipv6ExtensionSlice, LaxNetSlice, LaxSlicedPacket, LenSource,
    TcpHeaderSlice, UdpHeaderSlice,
};

use super::fragments::{Fragments, PacketId};
use crate::container::region::Region;

// The link types that tcpdump.org lists.
const BSD_LOOPBACK: i32 = 0;
const ETHERNET: i32 = 1;
const OPENBSD_LOOPBACK: i32 = 108;
const LINUX_COOKED: i32 = 113;
const LINUX_COOKED_2: i32 = 276;
const RAW_IP: [i32; 5] = [12, 14, 101, 228, 229];

#[derive(Clone, Copy)]
pub struct TcpHeader {
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub is_syn: bool,
    pub is_fin: bool,
    pub is_reset: bool,
}

/// A TCP segment or a UDP datagram.
pub struct Datagram {
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub tcp: Option<TcpHeader>,
    pub payload: Region,
    /// Bytes after those that were not captured.
    pub missing: usize,
}

pub enum Dissected {
    Datagram(Datagram),
    Fragment,
    Other,
}

fn slice(link_type: i32, frame: &[u8]) -> Option<LaxSlicedPacket<'_>> {
    let typed = |at: usize, header_len: usize| {
        let ether_type = EtherType(u16::from_be_bytes(*frame.get(at..)?.first_chunk()?));
        Some(LaxSlicedPacket::from_ether_type(ether_type, frame.get(header_len..)?))
    };
    match link_type {
        ETHERNET => LaxSlicedPacket::from_ethernet(frame).ok(),
        LINUX_COOKED => typed(14, 16),
        LINUX_COOKED_2 => typed(0, 20),
        BSD_LOOPBACK | OPENBSD_LOOPBACK => LaxSlicedPacket::from_ip(frame.get(4..)?).ok(),
        _ if RAW_IP.contains(&link_type) => LaxSlicedPacket::from_ip(frame).ok(),
        _ => None,
    }
}

/// `missing` is how many bytes of the frame were not captured.
pub fn dissect(
    link_type: i32,
    frame: &Region,
    missing: usize,
    fragments: &mut Fragments,
) -> Dissected {
    let Some(net) = slice(link_type, frame).and_then(|packet| packet.net) else {
        return Dissected::Other;
    };
    let (addresses, payload, stated, fragment) = match &net {
        LaxNetSlice::Ipv4(ip) => {
            let header = ip.header();
            let fragment = (
                header.identification().into(),
                header.fragments_offset(),
                header.more_fragments(),
            );
            let addresses = [header.source_addr(), header.destination_addr()].map(IpAddr::from);
            (
                addresses,
                ip.payload(),
                usize::from(header.total_len()).saturating_sub(header.slice().len()),
                Some(fragment),
            )
        }
        LaxNetSlice::Ipv6(ip) => {
            let fragment =
                ip.extensions().clone().into_iter().find_map(|extension| match extension {
                    Ipv6ExtensionSlice::Fragment(header) => Some((
                        header.identification(),
                        header.fragment_offset(),
                        header.more_fragments(),
                    )),
                    _ => None,
                });
            let addresses =
                [ip.header().source_addr(), ip.header().destination_addr()].map(IpAddr::from);
            (
                addresses,
                ip.payload(),
                usize::from(ip.header().payload_length())
                    .saturating_sub(ip.extensions().slice().len()),
                fragment,
            )
        }
        LaxNetSlice::Arp(_) => return Dissected::Other,
    };
    if let Some((id, offset, has_more)) = fragment.filter(|_| payload.fragmented) {
        let id = PacketId { addresses, id, protocol: payload.ip_number };
        return match fragments
            .add(id, offset, has_more, payload.payload)
            .filter(|_| !payload.incomplete)
        {
            Some(whole) => transport(addresses, payload.ip_number, Region::joined(whole), 0),
            None => Dissected::Fragment,
        };
    }
    let missing = match payload.len_source {
        _ if payload.incomplete => stated.saturating_sub(payload.payload.len()),
        // A segment that the network card is yet to divide has no length in its header.
        LenSource::Slice => missing,
        _ => 0,
    };
    let start = payload.payload.first().and_then(|first| frame.element_offset(first)).unwrap_or(0);
    transport(
        addresses,
        payload.ip_number,
        frame.slice(start..start + payload.payload.len()),
        missing,
    )
}

fn transport(
    addresses: [IpAddr; 2],
    protocol: IpNumber,
    mut payload: Region,
    missing: usize,
) -> Dissected {
    let (ports, header_len, tcp) = match protocol {
        IpNumber::TCP if let Ok(header) = TcpHeaderSlice::from_slice(&payload) => {
            let tcp = TcpHeader {
                sequence: header.sequence_number(),
                acknowledged: header.ack().then(|| header.acknowledgment_number()),
                is_syn: header.syn(),
                is_fin: header.fin(),
                is_reset: header.rst(),
            };
            ([header.source_port(), header.destination_port()], header.slice().len(), Some(tcp))
        }
        IpNumber::UDP if let Ok(header) = UdpHeaderSlice::from_slice(&payload) => {
            ([header.source_port(), header.destination_port()], header.slice().len(), None)
        }
        _ => return Dissected::Other,
    };
    payload.advance(header_len);
    let [from, to] = [0, 1].map(|end| SocketAddr::new(addresses[end], ports[end]));
    Dissected::Datagram(Datagram { from, to, tcp, payload, missing })
}

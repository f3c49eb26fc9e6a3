//! Joins the fragments of IP packets.

use std::collections::VecDeque;
use std::net::IpAddr;

use etherparse::defrag::IpDefragBuf;
use etherparse::{IpFragOffset, IpNumber};

use crate::base::limits::FRAGMENTED_PACKETS;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PacketId {
    pub addresses: [IpAddr; 2],
    pub id: u32,
    pub protocol: IpNumber,
}

#[derive(Default)]
pub struct Fragments {
    /// The oldest first.
    open: VecDeque<(PacketId, IpDefragBuf)>,
    /// The size of what had come of each UDP packet that was given up. TCP notices its own losses.
    pub lost: Vec<usize>,
}

impl Fragments {
    /// Returns the packet's payload once it is whole.
    pub fn add(
        &mut self,
        id: PacketId,
        offset: IpFragOffset,
        has_more: bool,
        bytes: &[u8],
    ) -> Option<Vec<u8>> {
        if !self.open.iter().any(|(own, _)| *own == id) {
            self.give_up_all_but(FRAGMENTED_PACKETS - 1);
            self.open.push_back((id, IpDefragBuf::new(id.protocol, Vec::new(), Vec::new())));
        }
        let index = self.open.iter().position(|(own, _)| *own == id)?;
        let buffer = &mut self.open[index].1;
        buffer.add(offset, has_more, bytes).ok()?;
        buffer
            .is_complete()
            .then(|| self.open.remove(index))?
            .map(|(_, buffer)| buffer.take_bufs().0)
    }

    pub fn give_up_all_but(&mut self, kept: usize) {
        let given_up = self.open.drain(..self.open.len().saturating_sub(kept));
        self.lost.extend(
            given_up
                .filter(|(id, _)| id.protocol == IpNumber::UDP)
                .map(|(_, buffer)| buffer.data().len()),
        );
    }
}

//! Sorts packets into their connections, and bounds the memory of those.

use std::net::SocketAddr;
use std::path::PathBuf;

use foldhash::HashMap;

use super::connection::Connection;
use super::file::Packet;
use super::net::{Datagram, Dissected, Fragments, dissect};
use super::output::Output;
use super::tls::Secrets;
use crate::base::limits::CAPTURE_IN_MEMORY;
use crate::container::damage::Damage;
use crate::container::region::Region;

/// Connections that are closed before their records are handed over.
const CLOSED_AT_ONCE: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    /// The lesser first.
    ends: [SocketAddr; 2],
    is_tcp: bool,
}

struct Tracked {
    /// The number of its latest packet, which shows how long it has been idle.
    latest: usize,
    connection: Box<Connection>,
}

pub struct Sessions {
    pub secrets: Secrets,
    connections: HashMap<Key, Tracked>,
    fragments: Fragments,
    packets: usize,
    /// The connections still to be closed once the capture has ended. The last is closed first.
    closing: Vec<Key>,
}

impl Sessions {
    pub fn new(keylog: Option<PathBuf>) -> Self {
        Self {
            secrets: Secrets::new(keylog),
            connections: HashMap::default(),
            fragments: Fragments::default(),
            packets: 0,
            closing: Vec::new(),
        }
    }

    pub fn add(&mut self, packet: &Packet, frame: Region, out: &mut Output) {
        self.packets += 1;
        out.now = packet.time;
        match dissect(packet.link_type, &frame, packet.missing, &mut self.fragments) {
            Dissected::Datagram(datagram) => self.route(datagram, out),
            Dissected::Fragment => self.report_fragments(out),
            Dissected::Other => out.other.packets += 1,
        }
        if out.meter.total() > CAPTURE_IN_MEMORY {
            self.make_room(out);
        }
    }

    fn route(&mut self, datagram: Datagram, out: &mut Output) {
        let Datagram { from, to, .. } = datagram;
        let key = Key { ends: [from.min(to), from.max(to)], is_tcp: datagram.tcp.is_some() };
        let Tracked { latest, connection } = self.connections.entry(key).or_insert_with(|| {
            Tracked { latest: 0, connection: Box::new(Connection::new(&datagram, out)) }
        });
        if connection.is_replaced_by(&datagram) {
            connection.close(&mut self.secrets, out);
            **connection = Connection::new(&datagram, out);
        }
        *latest = self.packets;
        connection.add(datagram, &mut self.secrets, out);
    }

    fn report_fragments(&mut self, out: &mut Output) {
        for size in self.fragments.lost.drain(..) {
            out.add_unread(None, size, Damage::LostFragments);
        }
    }

    /// The keys of all connections, with the one that has been idle longest at the end.
    fn by_activity(&self) -> Vec<Key> {
        let mut keys: Vec<(usize, Key)> =
            self.connections.iter().map(|(key, tracked)| (tracked.latest, *key)).collect();
        keys.sort_unstable_by_key(|(latest, _)| std::cmp::Reverse(*latest));
        keys.into_iter().map(|(_, key)| key).collect()
    }

    fn make_room(&mut self, out: &mut Output) {
        let mut keys = self.by_activity();
        while out.meter.total() > CAPTURE_IN_MEMORY * 3 / 4
            && let Some(key) = keys.pop()
            && let Some(Tracked { mut connection, .. }) = self.connections.remove(&key)
        {
            if connection.is_read() {
                out.other.dropped += 1;
            }
            connection.close(&mut self.secrets, out);
        }
    }

    /// Ends some of the connections. Returns whether there were any.
    pub fn close_some(&mut self, out: &mut Output) -> bool {
        if self.closing.is_empty() {
            self.closing = self.by_activity();
        }
        self.fragments.give_up_all_but(0);
        self.report_fragments(out);
        let keys = self.closing.split_off(self.closing.len().saturating_sub(CLOSED_AT_ONCE));
        for key in keys.iter().rev() {
            if let Some(mut tracked) = self.connections.remove(key) {
                tracked.connection.close(&mut self.secrets, out);
            }
        }
        !keys.is_empty()
    }
}

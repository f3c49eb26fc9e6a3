//! From frames of a link to UDP datagrams and the ordered bytes of TCP.

mod fragments;
mod packet;
mod tcp;

pub use fragments::Fragments;
pub use packet::{Datagram, Dissected, dissect};
pub use tcp::{Delivery, Reassembler};

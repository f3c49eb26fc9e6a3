//! What splitting has to say of an input as a whole.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    ScanFoundNothing,
    /// Some streams were not searched, since that would unpack more than this.
    ScanOutOfRoom(u64),
    /// The finds of a scan are the frames of this layout, after so many bytes.
    Pattern {
        layout: String,
        skip: usize,
    },
}

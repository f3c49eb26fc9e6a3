//! The checksum that TFRecord took from LevelDB.

/// A CRC-32C, rotated and offset so that data holding checksums stays checkable.
pub fn masked(crc: u32) -> [u8; 4] {
    crc.rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes()
}

//! Second readings that often help: Unix times and UUIDs.

use crate::base::out::Out;
use crate::base::time::Time;

/// The instant and unit that `value` would be, if it falls in the years 2001 to 2039. Outside
/// them a number is more likely a count than a time.
#[inline(always)]
pub fn unix_time(value: u64) -> Option<(Time, &'static str)> {
    const SECONDS: std::ops::Range<u64> = 1_000_000_000..2_208_988_800;
    if value < SECONDS.start {
        return None;
    }
    [(1, "s"), (1_000, "ms"), (1_000_000, "us"), (1_000_000_000, "ns")].into_iter().find_map(
        |(per_second, unit)| {
            (SECONDS.start * per_second..SECONDS.end * per_second).contains(&value).then(|| {
                let nanos = value % per_second * (1_000_000_000 / per_second);
                (Time { seconds: (value / per_second) as i64, nanos: nanos as i32 }, unit)
            })
        },
    )
}

/// Whether `bytes` have the size, version and variant of an RFC 9562 UUID.
#[inline]
pub fn is_uuid(bytes: &[u8]) -> bool {
    bytes.len() == 16 && matches!(bytes[6] >> 4, 1..=8) && bytes[8] >> 6 == 0b10
}

/// Needs sixteen bytes.
pub fn put_uuid(out: &mut Out<'_>, bytes: &[u8]) {
    for part in [0..4, 4..6, 6..8, 8..10, 10..16] {
        out.put_block(b"-", usize::from(part.start > 0));
        out.hex(&bytes[part]);
    }
}

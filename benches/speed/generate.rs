//! Seeded input: an ordinary message, and awkward ones.

pub const SCHEMA: &str = r#"syntax = "proto3";
message Log {
  repeated Event events = 1;
  repeated int32 tiny = 2 [packed = false];
  Log child = 3;
  map<string, int64> totals = 4;
  repeated Log children = 5;
  bool last = 15;
}
message Event {
  fixed64 time = 1;
  string route = 2;
  int32 status = 3;
  double seconds = 4;
  bytes trace = 5;
  repeated Label labels = 6;
  repeated uint32 sizes = 7;
}
message Label {
  string key = 1;
  string value = 2;
}
"#;

const WORDS: [&str; 8] =
    ["checkout", "eu-west", "größe", "api", "inventory", "v2", "cache miss", "customer_id"];

/// Makes a message of about the given size.
type Maker = fn(usize) -> Vec<u8>;

pub const SHAPES: [(&str, Maker); 6] = [
    ("ordinary", log),
    ("tiny-fields", |size| fill(size, |random, _| number(2, random % 100))),
    ("distinct-numbers", |size| {
        fill(size, |random, index| number(20_000 + index * 7919 % (1 << 28), random % 100))
    }),
    ("deep", |size| {
        let chain =
            |random: u64| (0..99).fold(number(2, random % 100), |inner, _| bytes(3, &inner));
        fill(size, |random, _| bytes(5, &chain(random)))
    }),
    ("huge-map", |size| {
        fill(size, |random, index| {
            bytes(4, &[bytes(1, format!("key-{random:x}").as_bytes()), number(2, index)].concat())
        })
    }),
    ("split", |size| fill(size, |random, _| bytes(3, &number(2, random % 100)))),
];

fn varint(mut value: u64) -> Vec<u8> {
    let mut encoded = Vec::new();
    while value > 0x7f {
        encoded.push(value as u8 | 0x80);
        value >>= 7;
    }
    encoded.push(value as u8);
    encoded
}

fn number(field: u64, value: u64) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn bytes(field: u64, payload: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(payload.len() as u64), payload].concat()
}

/// SplitMix64.
fn mix(seed: u64) -> u64 {
    let seed = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (seed ^ seed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb)
}

/// Fields made from a random number and an index, and then `last: true`.
fn fill(size: usize, field: impl Fn(u64, u64) -> Vec<u8>) -> Vec<u8> {
    let (mut message, mut index) = (Vec::new(), 0);
    while message.len() < size {
        message.extend(field(mix(index) >> 8, index));
        index += 1;
    }
    message.extend(number(15, 1));
    message
}

pub fn log(size: usize) -> Vec<u8> {
    fill(size, |random, index| {
        let word = |salt: u64| WORDS[(mix(random + salt) >> 61) as usize];
        let labels = (0..random % 4).flat_map(|n| {
            bytes(6, &[bytes(1, word(n).as_bytes()), bytes(2, word(n + 9).as_bytes())].concat())
        });
        let sizes: Vec<u8> =
            (0..=random % 20).flat_map(|n| varint(mix(random ^ n) >> (52 + n % 8))).collect();
        let event = [
            [&[0x09][..], &(1_700_000_000_000_000_000 + index * 1_234_567).to_le_bytes()].concat(),
            bytes(2, format!("/{}/{}/{}", word(20), word(21), random % 10_000).as_bytes()),
            number(3, [200, 200, 404, 503][random as usize % 4]),
            [&[0x21][..], &((random % 100_000 + 1) as f64 / 1000.0).to_le_bytes()].concat(),
            bytes(5, &[mix(random).to_le_bytes(), mix(!random).to_le_bytes()].concat()),
            labels.collect(),
            bytes(7, &sizes),
        ];
        bytes(1, &event.concat())
    })
}

/// `message` with more at both ends of its lists, so that a diff has to align all of them.
pub fn changed(message: &[u8]) -> Vec<u8> {
    let extra = [
        bytes(1, &number(3, 1)),
        number(2, 777),
        bytes(3, &number(2, 777)),
        bytes(5, &number(2, 777)),
    ]
    .concat();
    [&extra, message, &extra].concat()
}

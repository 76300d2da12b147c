//! Keys and valid segments to start from.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use keyloom::{BuildOptions, SegmentBuilder, SortingBuilder, Value};

/// Key number `i` of a set with many repeated syllables.
pub fn word(i: u64) -> Vec<u8> {
    let syllables = ["ka", "ri", "men", "のり", "/", "ation-of-the-", "\0", "0000"];
    let bits = i.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 8;
    (0..2 + bits % 13)
        .flat_map(|at| syllables[(bits >> (53 - 3 * at)) as usize % 8].bytes())
        .collect()
}

/// A segment of the first `keys` words.
pub fn segment<V: Value>(keys: u64, options: BuildOptions, value: fn(u64) -> V) -> Vec<u8> {
    let mut builder = SortingBuilder::<V>::with_options(options);
    (0..keys).for_each(|i| builder.insert(word(i), value(i).as_value()).unwrap());
    builder.finish().unwrap().as_bytes().to_vec()
}

/// Segments of each kind and form, with one block or many, with and without a dictionary.
pub static SEGMENTS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let short = |keys| BuildOptions::new().block_keys(keys);
    let long = |keys| short(keys).compatible(true);
    let rising = |options: BuildOptions| {
        let keys = BTreeSet::from_iter((0..150).map(word));
        let mut builder = SegmentBuilder::<u64>::with_options(options.rising_values(true));
        (0..).zip(keys).for_each(|(i, key)| builder.insert(key, 900 * i + i * i % 700).unwrap());
        builder.finish().unwrap().as_bytes().to_vec()
    };
    vec![
        segment(6, long(256), |_| ()),
        segment(12, long(256).plain(true), |i| i << 50),
        segment(9, short(4), |i| i << 50),
        segment(40, long(1), |_| ()),
        segment(30, long(4), |i| vec![7; i as usize % 5]),
        segment(30, short(4), |i| vec![7; i as usize % 5]),
        segment(330, long(256), |i| 100 * i),
        segment(80, long(1).maxima(true), |i| i * i % 61),
        rising(short(256)),
        rising(short(256).plain(true)),
    ]
});

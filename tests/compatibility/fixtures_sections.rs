//! Segments with the sections `risingValues`, `maxima` and `short`, and range filters, against the
//! rules by which they were made.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use keyloom::{Cache, CachedSegment, RangeFilter, Segment, Value};

const RISING_VALUES: u8 = 20;
const SUFFIXES: u8 = 21;
const MAXIMA: u8 = 22;
const SHORT: u8 = 23;

fn fixture(name: &str, section: u8) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sections").join(name);
    let file = std::fs::read(&path).unwrap();
    assert!(file[64..].chunks(24).take(file[10].into()).any(|entry| entry[0] == section));
    path
}

fn key(row: u64) -> Vec<u8> {
    format!("row/{:06}/{}", 7 * row, row % 11).into()
}

fn is_whole<V: Value>(path: &Path, rows: u64, value: fn(u64) -> V) -> Segment<V> {
    let expected: Vec<_> = (0..rows).map(|row| (key(row), value(row))).collect();
    let segment = Segment::<V>::open(path).unwrap();
    let cached = CachedSegment::<V>::open(path, &Cache::new(1 << 20)).unwrap();
    segment.verify().unwrap();
    assert_eq!(segment.iter().map(Result::unwrap).collect::<Vec<_>>(), expected);
    for (key, value) in &expected {
        assert_eq!(cached.get(key).unwrap().as_ref(), Some(value));
    }
    segment
}

#[test]
fn short_segments_of_each_kind() {
    is_whole(&fixture("empty.kl", SHORT), 0, |_| ());
    is_whole(&fixture("short-keys.kl", SHORT), 400, |_| ());
    is_whole(&fixture("short-rising.kl", SHORT), 400, |row| 4096 * row + row * row % 97);
    is_whole(&fixture("short-bytes.kl", SHORT), 40, |row| format!("v{row}").into_bytes());
}

#[test]
fn rising_values_that_are_even_uneven_and_fall() {
    is_whole(&fixture("rising.kl", RISING_VALUES), 3000, |row| match row / 1000 {
        0 => 4096 * row,
        1 => 4096 * row + row * row % 97,
        _ => row % 5,
    });
}

#[test]
fn maxima() {
    let value = |row| row * row % 9973 / 40;
    let segment = is_whole(&fixture("maxima.kl", MAXIMA), 16_000, value);
    let mut expected: Vec<_> = (0..16_000).map(|row| (key(row), value(row))).collect();
    expected.sort_by_key(|entry| Reverse(entry.1));
    assert_eq!(segment.top("row/", 100).unwrap(), expected[..100]);
}

#[test]
fn range_filters() {
    for (name, rows, bits) in [("short.klf", 100, (8, 0)), ("long.klf", 3000, (12, 16))] {
        let filter = RangeFilter::open(fixture(name, SUFFIXES)).unwrap();
        filter.verify().unwrap();
        assert_eq!((filter.len(), (filter.hash_bits(), filter.key_bits())), (rows as usize, bits));
        for key in (0..rows).map(key) {
            assert!(filter.may_contain(&key).unwrap() && filter.may_contain_prefix(&key).unwrap());
        }
        let longer = (0..rows).map(|row| [key(row), b"x".to_vec()].concat());
        assert!(longer.filter(|key| filter.may_contain(key).unwrap()).count() < 5);
    }
}

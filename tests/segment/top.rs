//! The best entries under a prefix, against a full sort.

use std::cmp::Reverse;

use keyloom::dynamic::KeyIndex;
use keyloom::{BuildOptions, Cache, CachedSegment, ErrorKind, Segment, Store};
use proptest::prelude::*;

use crate::common::format::{MAXIMA, reseal, section};
use crate::common::keys::{build, config, key, numbered, seeded, words};
use crate::common::model::{Model, in_range, owned, ranges};

fn best(mut entries: Vec<(Vec<u8>, u64)>, count: usize) -> Vec<(Vec<u8>, u64)> {
    entries.sort_by_key(|entry| Reverse(entry.1));
    entries.truncate(count);
    entries
}

fn under(model: &Model<u64>, prefix: &[u8]) -> Vec<(Vec<u8>, u64)> {
    model.iter().filter(|(key, _)| key.starts_with(prefix)).map(owned).collect()
}

fn weighted(count: usize, bits: u32) -> Model<u64> {
    let mut rng = seeded(1);
    words(count, 1).into_iter().map(|key| (key, rng.random::<u64>() >> (64 - bits))).collect()
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn it_equals_a_full_sort_with_maxima_and_without(
        entries in prop::collection::vec((key(), any::<u64>()), 0..600),
        (shift, block_keys) in (prop::sample::select(vec![0, 40, 62, 63]), 1..5usize),
        (a, b, count) in (key(), key(), prop::sample::select(vec![0, 1, 3, 10, usize::MAX])),
    ) {
        let model: Model<u64> = entries.into_iter().map(|(key, value)| (key, value >> shift)).collect();
        for maxima in [false, true] {
            let segment = build(&model, BuildOptions::new().maxima(maxima).block_keys(block_keys));
            segment.verify().unwrap();
            for prefix in [&a[..], &a[..a.len().min(1)], &[]] {
                assert_eq!(segment.top(prefix, count).unwrap(), best(under(&model, prefix), count));
            }
            for range in ranges(&a, &b) {
                assert_eq!(segment.top_in(range, count).unwrap(), best(in_range(&model, range), count));
            }
        }
    }
}

#[test]
fn three_levels_of_maxima_lead_to_few_blocks() {
    for bits in [1, 12, 64] {
        let model = weighted(40_000, bits);
        let segment = build(&model, BuildOptions::new().maxima(true).block_keys(4));
        segment.verify().unwrap();
        for prefix in ["", "k", "men", "toto", "zz"] {
            let cache = Cache::new(64 << 20);
            let cached =
                CachedSegment::<u64, _>::from_source(segment.as_bytes(), "uses", &cache).unwrap();
            assert_eq!(cached.top(prefix, 10).unwrap(), best(under(&model, prefix.as_bytes()), 10));
            assert!(cache.stats().misses < 40, "{:?}", cache.stats());
        }
    }
}

#[test]
fn maxima_take_under_two_percent_and_only_when_asked_for() {
    for model in [weighted(60_000, 1), weighted(60_000, 64), numbered(words(60_000, 2))] {
        let options = BuildOptions::new().rising_values(true);
        let (without, with) = (build(&model, options.clone()), build(&model, options.maxima(true)));
        assert!(
            section(without.as_bytes(), MAXIMA).is_none()
                && section(with.as_bytes(), MAXIMA).is_some()
        );
        assert!(with.as_bytes().len() * 100 < without.as_bytes().len() * 102);
        assert_eq!(with.top("ka", 7).unwrap(), without.top("ka", 7).unwrap());
    }
}

#[test]
fn wrong_maxima_do_not_verify_and_never_panic() {
    let file = build(&weighted(300, 20), BuildOptions::new().maxima(true).block_keys(2))
        .as_bytes()
        .to_vec();
    for at in section(&file, MAXIMA).unwrap() {
        let mut file = file.clone();
        file[at] ^= 0x41;
        reseal(&mut file);
        let segment = Segment::<u64>::from_vec(file).unwrap();
        assert!(segment.top("", 5).is_err() || segment.top("k", 5).unwrap().len() == 5);
        assert!(segment.verify().unwrap_err().to_string().contains("maxima"));
    }
}

#[test]
fn a_store_gives_the_same_answer_and_other_kinds_an_error() {
    let (directory, model) = (tempfile::tempdir().unwrap(), weighted(2000, 5));
    let (store, keys) = (directory.path().join("uses"), directory.path().join("keys.kl"));
    Store::<u64>::open(&store).unwrap().ingest(&[build(&model, BuildOptions::new())]).unwrap();
    assert_eq!(
        KeyIndex::open(&store, None).unwrap().top("s", 9).unwrap(),
        best(under(&model, b"s"), 9)
    );
    Segment::from_keys(["a"]).unwrap().save(&keys).unwrap();
    assert_eq!(
        KeyIndex::open(&keys, None).unwrap().top("", 1).unwrap_err().kind(),
        ErrorKind::WrongValueKind
    );
}

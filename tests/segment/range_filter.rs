//! The range filter against a `BTreeSet`.

use std::collections::BTreeSet;

use keyloom::{BuildOptions, Cache, ErrorKind, RangeFilter, RangeFilterBuilder, Segment, inspect};
use proptest::prelude::*;
use rand::prelude::*;

use crate::common::filter::{check_filter, exercise_filter};
use crate::common::format::reseal;
use crate::common::keys::{config, key, seeded, words};

type Keys = BTreeSet<Vec<u8>>;

fn bytes_of(keys: &Keys, hash_bits: u32, key_bits: u32, options: BuildOptions) -> Vec<u8> {
    let mut builder = RangeFilterBuilder::new(hash_bits, key_bits, options).unwrap();
    keys.iter().rev().chain(keys.first()).for_each(|key| builder.insert(key).unwrap());
    let mut bytes = Vec::new();
    builder.write_to(&mut bytes).unwrap();
    bytes
}

fn filter_of(keys: &Keys, hash_bits: u32, key_bits: u32) -> RangeFilter {
    RangeFilter::from_bytes(bytes_of(keys, hash_bits, key_bits, BuildOptions::new())).unwrap()
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn nothing_stored_is_denied_and_nothing_far_from_it_passes(
        keys in prop_oneof![0..6usize, 0..300usize].prop_flat_map(|len| prop::collection::vec(key(), len)),
        (hash_bits, key_bits) in (prop::sample::select(vec![0, 1, 8, 32]), 0..=32u32),
        block_keys in prop::sample::select(vec![1, 2, 5, 256]),
        (plain, is_cached) in (prop::bool::weighted(0.2), any::<bool>()),
        probes in prop::collection::vec(key(), 1..10),
    ) {
        let (keys, options) = (Keys::from_iter(keys), BuildOptions::new().block_keys(block_keys).plain(plain));
        let bytes = bytes_of(&keys, hash_bits, key_bits, options);
        let filter = match is_cached {
            true => RangeFilter::from_source(bytes, "filter", &Cache::new(5000)),
            false => RangeFilter::from_bytes(bytes),
        };
        let filter = filter.unwrap();
        filter.verify().unwrap();
        assert_eq!((filter.len(), filter.hash_bits(), filter.key_bits()), (keys.len(), hash_bits, key_bits));
        check_filter(&filter, &keys, 4, &probes);
    }
}

#[test]
fn the_longest_keys_are_not_denied() {
    let long = |last| [vec![7; keyloom::MAX_KEY_LEN - 1], vec![last]].concat();
    let filter = filter_of(&Keys::from([long(1), long(3), vec![9; 2000]]), 8, 8);
    assert!(filter.may_contain(long(1)).unwrap() && filter.may_contain(vec![9; 2000]).unwrap());
    assert!(
        !filter.may_contain(long(2)).unwrap()
            && !filter.may_contain_range(long(2)..long(3)).unwrap()
    );
    assert!(filter.may_contain_range([long(1), vec![5; 9]].concat()..long(4)).unwrap());
}

#[test]
fn eight_hash_bits_pass_about_one_near_miss_in_256() {
    let mut rng = StdRng::seed_from_u64(1);
    let uuids = (0..60_000).map(|_| format!("{:032x}", rng.random::<u128>()).into_bytes());
    for (keys, most_bits) in
        [(Keys::from_iter(uuids), 28.0), (Keys::from_iter(words(80_000, 1)), 30.0)]
    {
        let filter = filter_of(&keys, 8, 0);
        let bits = 8.0 * filter.size() as f64 / keys.len() as f64;
        assert!(bits < most_bits, "{bits}");
        check_filter(&filter, &keys, 499, &[]);
        assert!(keys.iter().all(|key| filter.may_contain(key).unwrap()));
        let absent = keys.iter().map(|key| [key, &b"!"[..]].concat());
        let passed = absent.filter(|key| filter.may_contain(key).unwrap()).count();
        assert!((keys.len() / 600..keys.len() / 200).contains(&passed), "{passed}");
    }
}

#[test]
fn key_bits_rule_out_ranges_beside_a_key() {
    let keys = Keys::from([b"a-500".to_vec(), b"b-500".to_vec()]);
    let passes =
        |key_bits, from, to| filter_of(&keys, 0, key_bits).may_contain_range(from..to).unwrap();
    assert!(passes(0, "a-6", "a-7") && passes(0, "a-1", "a-2") && passes(0, "a-6", "b-2"));
    assert!(!passes(16, "a-6", "a-7") && !passes(16, "a-1", "a-2") && !passes(16, "a-6", "b-2"));
    assert!(passes(16, "a-51", "a-52") && !passes(24, "a-51", "a-52") && !passes(0, "b", "a"));
}

#[test]
fn a_filter_and_a_segment_are_not_taken_for_each_other() {
    let directory = tempfile::tempdir().unwrap();
    let (filter, segment) = (directory.path().join("words.klf"), directory.path().join("words.kl"));
    RangeFilter::from_keys(["warp"]).unwrap().save(&filter).unwrap();
    Segment::from_keys(["warp"]).unwrap().save(&segment).unwrap();
    for (error, words) in [
        (Segment::<()>::open(&filter).unwrap_err(), "it is a range filter"),
        (RangeFilter::open(&segment).unwrap_err(), "it is a segment"),
    ] {
        assert!(
            error.kind() == ErrorKind::WrongFormat && error.to_string().contains(words),
            "{error}"
        );
    }
    let info = inspect::segment(&filter).unwrap();
    assert_eq!(info.filter.map(|filter| (filter.hash_bits, filter.key_bits)), Some((8, 0)));
    assert_eq!(info.sections.iter().map(|section| section.bytes).sum::<u64>(), info.bytes);
    let error = RangeFilterBuilder::new(8, 33, BuildOptions::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::LimitExceeded);
}

#[test]
fn damage_is_an_error_and_never_a_denial() {
    let keys = Keys::from_iter(words(5000, 2));
    let mut file = bytes_of(&keys, 8, 4, BuildOptions::new());
    for at in (0..file.len()).step_by(97) {
        file[at] ^= 0x10;
        if let Ok(filter) = RangeFilter::from_bytes(file.clone()) {
            assert!(keys.iter().step_by(7).all(|key| filter.may_contain(key).unwrap_or(true)));
            assert_eq!(filter.verify().unwrap_err().kind(), ErrorKind::Damaged);
        }
        file[at] ^= 0x10;
    }
}

#[test]
fn a_filter_of_nonsense_never_panics() {
    let (keys, mut rng) = (Keys::from_iter(words(200, 3)), seeded(4));
    let options = [BuildOptions::new().block_keys(30), BuildOptions::new().compatible(true)];
    let (files, probes) = (options.map(|options| bytes_of(&keys, 20, 9, options)), words(20, 3));
    let mut opened = 0;
    for round in 0..3000 {
        let mut file = files[round % 2].clone();
        let at = rng.random_range(0..file.len());
        file[at] = [0, 0xff, rng.random()][round % 3];
        reseal(&mut file);
        opened += usize::from(exercise_filter(file, &probes));
    }
    assert!(opened > 1000);
}

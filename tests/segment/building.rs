//! The builders.

use keyloom::{
    BuildOptions, ErrorKind, MAX_KEY_LEN, MAX_VALUE_LEN, Segment, SegmentBuilder, SortingBuilder,
};
use proptest::prelude::*;

use crate::common::keys::{TestValue, build, config, key, numbered, words};
use crate::common::model::Model;

#[test]
fn a_key_out_of_order_is_named_and_the_builder_goes_on() {
    let mut builder = SegmentBuilder::<()>::new();
    builder.insert("pear", ()).unwrap();
    for (key, message) in [
        ("fig\n", r#"the key "fig\n" is out of order: it sorts before "pear""#),
        ("pea", r#"the key "pea" is out of order: it sorts before "pear""#),
        ("pear", r#"the key "pear" is repeated"#),
    ] {
        let error = builder.insert(key, ()).unwrap_err();
        assert_eq!((error.kind(), error.to_string().as_str()), (ErrorKind::OutOfOrder, message));
    }
    builder.insert("plum", ()).unwrap();
    assert_eq!(builder.finish().unwrap().len(), 2);
}

#[test]
fn order_is_checked_wherever_a_block_ends() {
    let mut builder = SegmentBuilder::<()>::with_options(BuildOptions::new().block_keys(1));
    for key in (0..5000u32).map(u32::to_be_bytes) {
        builder.insert(key, ()).unwrap();
        assert!(builder.insert(key, ()).is_err());
    }
}

#[test]
fn an_entry_past_a_limit_is_refused_by_name() {
    let (long_key, long_value) = (vec![b'k'; MAX_KEY_LEN + 1], vec![0; MAX_VALUE_LEN + 1]);
    let (mut sorted, mut sorting) =
        (SegmentBuilder::<Vec<u8>>::new(), SortingBuilder::<Vec<u8>>::new());
    for (key, value, limit) in
        [(&long_key[..], &[][..], "limit is 65535"), (b"k", &long_value, "limit is 16777216")]
    {
        for error in
            [sorted.insert(key, value).unwrap_err(), sorting.insert(key, value).unwrap_err()]
        {
            assert_eq!(error.kind(), ErrorKind::LimitExceeded);
            assert!(error.to_string().contains(limit) && error.to_string().len() < 300);
        }
    }
    assert!(sorted.finish().unwrap().is_empty() && sorting.finish().unwrap().is_empty());
}

#[test]
fn the_bytes_depend_on_neither_order_nor_memory_nor_threads() {
    let keys = words(200_000, 3);
    let expected = build(&numbered::<Vec<u8>>(keys.clone()), BuildOptions::new());
    let directory = tempfile::tempdir().unwrap();
    for (memory, threads) in
        [(0, 1), (0, 2), (1 << 20, 1), (1 << 20, 5), (64 << 20, 1), (64 << 20, 3)]
    {
        let options =
            BuildOptions::new().memory(memory).threads(threads).temp_dir(directory.path());
        let mut builder = SortingBuilder::<Vec<u8>>::with_options(options);
        for (key, i) in keys.iter().zip(0..) {
            builder.insert(key, Vec::of(1000 + 37 * i)).unwrap();
        }
        assert!(builder.finish().unwrap().as_bytes() == expected.as_bytes(), "with {memory} bytes");
        assert_eq!(directory.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_builder_that_cannot_spill_keeps_failing() {
    let options = BuildOptions::new().memory(0).temp_dir("no/such/directory");
    let (mut sorted, mut sorting) = (
        SegmentBuilder::<()>::with_options(options.clone()),
        SortingBuilder::<()>::with_options(options),
    );
    let keys = || (0..200_000u32).map(u32::to_be_bytes);
    let error = keys().find_map(|key| sorted.insert(key, ()).err()).unwrap();
    assert!(error.to_string().starts_with("no/such/directory: cannot write a temporary file"));
    assert!(keys().any(|key| sorting.insert(key, ()).is_err()));
    assert!(sorted.finish().is_err() && sorting.finish().is_err());
}

#[test]
fn a_merge_that_meets_damage_halfway_leaves_the_old_file() {
    let directory = tempfile::tempdir().unwrap();
    let (input, output) = (directory.path().join("in.kl"), directory.path().join("out.kl"));
    let keys = (0..200_000u64).map(|i| i.wrapping_mul(0x9e37_79b9_7f4a_7c15).to_be_bytes());
    let mut file = Segment::from_keys(keys).unwrap().as_bytes().to_vec();
    let middle = file.len() / 2;
    file[middle] ^= 1;
    std::fs::write(&input, file).unwrap();
    std::fs::write(&output, "old").unwrap();
    for threads in [1, 2] {
        let mut builder = SortingBuilder::<()>::with_options(BuildOptions::new().threads(threads));
        builder.insert_segment(&Segment::open(&input).unwrap()).unwrap();
        assert_eq!(builder.save(&output).unwrap_err().kind(), ErrorKind::Damaged);
        assert_eq!(std::fs::read(&output).unwrap(), b"old");
    }
}

#[derive(Clone, Debug)]
enum Call {
    Insert(Vec<u8>, u64),
    Remove(Vec<u8>),
    Segment(Vec<(Vec<u8>, u64)>),
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn the_last_call_for_a_key_wins(calls in prop::collection::vec(prop_oneof![
        20 => (key(), any::<u64>()).prop_map(|(key, value)| Call::Insert(key, value)),
        8 => key().prop_map(Call::Remove),
        1 => prop::collection::vec((key(), any::<u64>()), 0..50).prop_map(Call::Segment),
    ], 0..300)) {
        let (mut builder, mut model) = (SortingBuilder::new(), Model::new());
        for call in calls {
            match call {
                Call::Insert(key, value) => {
                    builder.insert(&key, value).unwrap();
                    model.insert(key, value);
                }
                Call::Remove(key) => {
                    builder.remove(&key).unwrap();
                    model.remove(&key);
                }
                Call::Segment(entries) => {
                    builder.insert_segment(&Segment::from_entries(entries.clone()).unwrap()).unwrap();
                    model.extend(entries);
                }
            }
        }
        prop_assert!(builder.finish().unwrap().as_bytes() == build(&model, BuildOptions::new()).as_bytes());
    }
}

//! Builds a range filter from any keys, and compares it with them. Then edits its file: it must
//! not deny a key, and with its checksums made right again it must not panic or hang.
#![no_main]

use std::collections::BTreeSet;

use keyloom::{BuildOptions, RangeFilter, RangeFilterBuilder};
use keyloom_fuzz::common::filter::{check_filter, exercise_filter};
use keyloom_fuzz::common::format::reseal;
use keyloom_fuzz::edit::Edit;
use libfuzzer_sys::arbitrary::{self, Arbitrary};

#[derive(Arbitrary, Debug)]
struct Input {
    hash_bits: u8,
    key_bits: u8,
    compatible: bool,
    block_keys: u8,
    /// Each key keeps this much of the one before, and adds a text.
    keys: Vec<(u8, Vec<u8>)>,
    edits: Vec<Edit>,
    probe: Vec<u8>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let options =
        BuildOptions::new().compatible(input.compatible).block_keys(input.block_keys.into());
    let [hash_bits, key_bits] = [input.hash_bits, input.key_bits].map(|bits| u32::from(bits) % 33);
    let mut builder = RangeFilterBuilder::new(hash_bits, key_bits, options).unwrap();
    let (mut keys, mut key) = (BTreeSet::new(), Vec::new());
    for (kept, text) in &input.keys {
        key.truncate(usize::from(*kept));
        key.extend(text);
        builder.insert(&key).unwrap();
        keys.insert(key.clone());
    }
    let mut file = Vec::new();
    builder.write_to(&mut file).unwrap();
    let (filter, stride) = (RangeFilter::from_bytes(file.clone()).unwrap(), keys.len() / 3 + 1);
    filter.verify().unwrap();
    check_filter(&filter, &keys, stride, std::slice::from_ref(&input.probe));

    if input.edits.is_empty() {
        return;
    }
    input.edits.iter().for_each(|edit| edit.apply(&mut file));
    if let Ok(damaged) = RangeFilter::from_bytes(file.clone()) {
        assert!(keys.iter().all(|key| damaged.may_contain(key).unwrap_or(true)));
    }
    reseal(&mut file);
    let probes = keys.into_iter().step_by(stride.div_ceil(4)).chain([input.probe]);
    exercise_filter(file, &Vec::from_iter(probes));
});

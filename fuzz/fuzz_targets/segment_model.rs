//! Builds a segment from any entries, and compares it with a `BTreeMap`: all its entries and a few
//! queries, and now and then every query.
#![no_main]

use keyloom::{BuildOptions, Segment, SortingBuilder, Value};
use keyloom_fuzz::common::model::{Model, check_segment};
use keyloom_fuzz::dice::Dice;
use keyloom_fuzz::segment::query::{check_some, scan};
use keyloom_fuzz::segment::top::check_top;
use libfuzzer_sys::arbitrary::{self, Arbitrary};

#[derive(Arbitrary, Debug, Hash)]
struct Input {
    kind: u8,
    /// Whether it is plain, is compatible, has rising values and has maxima.
    options: [bool; 4],
    block_keys: u8,
    /// Each key keeps this much of the one before, and adds a text this many times.
    keys: Vec<(u8, u8, u64, Vec<u8>)>,
}

fn check<V: Value>(input: &Input, value: fn(u64) -> V) {
    let [plain, compatible, rising, maxima] = input.options;
    let options = BuildOptions::new().block_keys(usize::from(input.block_keys) + 1);
    let options = options.plain(plain).compatible(compatible).rising_values(rising).maxima(maxima);
    let (mut builder, mut model, mut key) =
        (SortingBuilder::<V>::with_options(options), Model::new(), Vec::new());
    for (kept, times, number, text) in &input.keys {
        key.truncate(usize::from(*kept));
        key.extend(text.repeat(usize::from(times.saturating_sub(224)) + 1));
        key.truncate(3000);
        builder.insert(&key, value(*number).as_value()).unwrap();
        model.insert(key.clone(), value(*number));
    }
    if rising {
        let mut numbers = Vec::from_iter(input.keys.iter().map(|key| key.2));
        numbers.sort();
        for ((key, own), number) in model.iter_mut().zip(numbers) {
            *own = value(number);
            builder.insert(key, own.as_value()).unwrap();
        }
    }
    let segment = builder.finish().unwrap();
    segment.verify().unwrap();
    let dice = &mut Dice::of(input);
    if let Ok(numbers) = Segment::<u64, _>::from_bytes(segment.as_bytes()) {
        check_top(&numbers, &key, dice);
    }
    if dice.one_in(128) {
        check_segment(&segment, &model, model.len() / 6 + 1, &[key]).unwrap();
    }
    let (entries, is_complete) = scan(&segment);
    assert!(is_complete);
    assert_eq!(entries, Vec::from_iter(model));
    check_some(&segment, &entries, 3, dice);
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    match input.kind % 3 {
        0 => check(&input, |_| ()),
        1 => check(&input, |number| number),
        _ => check(&input, |number| number.to_le_bytes()[..number as usize % 9].to_vec()),
    }
});

//! Segments inside somebody else's file: writers, offsets, small sizes and rising values.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use keyloom::search::Fuzzy;
use keyloom::{
    BuildOptions, Cache, CachedSegment, ErrorKind, Segment, SegmentBuilder, SortingBuilder, Store,
    inspect,
};
use proptest::prelude::*;
use rand::prelude::*;

use crate::common::format::{BLOCKS, RISING_VALUES, SHORT, reseal, section};
use crate::common::keys::{TestValue, build, config, key, moves, numbered, seeded, words};
use crate::common::model::{Model, check_moves, check_segment, exercise_all_kinds, owned};

/// Cannot seek, takes a few bytes at a time, and is full after `room`.
struct Trickle {
    bytes: Vec<u8>,
    room: usize,
}

impl Write for Trickle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.len().min(777).min(self.room - self.bytes.len()) {
            0 if !bytes.is_empty() => Err(io::ErrorKind::StorageFull.into()),
            len => self.bytes.write(&bytes[..len]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn filled<V: TestValue>(model: &Model<V>, options: BuildOptions) -> SegmentBuilder<V> {
    let mut builder = SegmentBuilder::with_options(options);
    model.iter().for_each(|(key, value)| builder.insert(key, value.as_value()).unwrap());
    builder
}

#[test]
fn a_writer_gets_the_bytes_of_the_finished_segment() {
    for (count, memory) in [(0, 1 << 20), (30, 0), (60_000, 0), (60_000, 64 << 20)] {
        let (model, options) =
            (numbered::<Vec<u8>>(words(count, 1)), BuildOptions::new().memory(memory));
        let expected = build(&model, BuildOptions::new());
        let mut sorting = SortingBuilder::<Vec<u8>>::with_options(options.clone().threads(2));
        model.iter().rev().for_each(|(key, value)| sorting.insert(key, value).unwrap());
        let mut out = Trickle { bytes: Vec::new(), room: usize::MAX };
        let lens = [
            filled(&model, options).write_to(&mut out),
            sorting.write_to(&mut out),
            expected.write_to(&mut out),
        ];
        assert_eq!(lens.map(Result::unwrap), [expected.as_bytes().len() as u64; 3]);
        assert!(out.bytes == expected.as_bytes().repeat(3));
    }
}

#[test]
fn a_writers_error_comes_back_as_it_was() {
    let builder = filled(&numbered::<()>(words(900, 2)), BuildOptions::new());
    let error = builder.write_to(Trickle { bytes: Vec::new(), room: 500 }).unwrap_err();
    let converted = io::Error::from(error);
    assert_eq!(converted.kind(), io::ErrorKind::StorageFull);
    assert_eq!(converted.downcast::<keyloom::Error>().unwrap().kind(), ErrorKind::Io);
    let not_a_segment = Segment::<()>::from_vec(b"text".to_vec()).unwrap_err();
    assert_eq!(io::Error::from(not_a_segment).kind(), io::ErrorKind::InvalidData);
}

#[test]
fn the_estimate_is_within_a_fifth() {
    let mut rng = StdRng::seed_from_u64(3);
    let hashes: Vec<_> = (0..40_000).map(|_| rng.random::<[u8; 20]>().to_vec()).collect();
    let rows = (0..90_000u64)
        .map(|row| format!("tenant{}/orders/{:012}", row % 7, row * 7919).into_bytes());
    for keys in [words(6000, 3), words(120_000, 3), hashes, rows.collect()] {
        let (model, mut builder) = (numbered::<u64>(keys), SegmentBuilder::<u64>::new());
        assert!(builder.is_empty());
        for (key, value) in &model {
            builder.insert(key, value).unwrap();
            assert!(builder.estimated_size() > 0);
        }
        let (len, estimate) = (builder.len(), builder.estimated_size());
        let segment = builder.finish().unwrap();
        let ratio = estimate as f64 / segment.as_bytes().len() as f64;
        assert!(len == model.len() && (0.8..1.2).contains(&ratio), "{len} keys: {ratio}");
        assert!(segment.as_bytes() == build(&model, BuildOptions::new()).as_bytes());
    }
}

#[test]
fn an_interrupted_build_leaves_the_old_file() {
    let directory = tempfile::tempdir().unwrap();
    let (path, flag) = (directory.path().join("words.kl"), Arc::new(AtomicBool::new(false)));
    std::fs::write(&path, "old").unwrap();
    let builder =
        filled(&numbered::<()>(words(9000, 4)), BuildOptions::new().interrupted_by(flag.clone()));
    flag.store(true, Relaxed);
    assert_eq!(builder.save(&path).unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
}

#[test]
fn a_segment_opens_and_verifies_at_any_offset() {
    let (file, cache) = (tempfile::NamedTempFile::new().unwrap(), Cache::new(1 << 20));
    for (count, offset) in [(5, 3), (9000, 0), (9000, 4097), (9000, 8192)] {
        let model = numbered::<u64>(words(count, 5));
        let segment = build(&model, BuildOptions::new());
        let mut table = [&vec![7; offset], segment.as_bytes(), b"a footer"].concat();
        std::fs::write(&file, &table).unwrap();
        let at = offset as u64;
        let mapped = Segment::<u64>::open_at(&file, at).unwrap();
        check_segment(&mapped, &model, 100, &[]).unwrap();
        let cached = CachedSegment::<u64>::open_at(&file, at, &cache).unwrap();
        assert!(cached.iter().map(Result::unwrap).eq(model.clone()));
        assert!(
            mapped.verify().is_ok()
                && cached.verify().is_ok()
                && mapped.as_bytes() == segment.as_bytes()
        );
        assert!(inspect::verify_at(&file, at).is_empty());
        assert_eq!(inspect::segment_at(&file, at).unwrap().bytes, segment.as_bytes().len() as u64);
        drop(mapped);

        let wrong = |at| Segment::<u64>::open_at(&file, at).unwrap_err().kind();
        assert_eq!(
            [at + 1, table.len() as u64, u64::MAX].map(wrong),
            [ErrorKind::WrongFormat, ErrorKind::InvalidArgument, ErrorKind::InvalidArgument]
        );

        // Each way of meeting damage gives its place in the whole file.
        let damaged = offset + segment.as_bytes().len() * 4 / 5;
        table[damaged] ^= 1;
        std::fs::write(&file, &table).unwrap();
        let scanned = Segment::<u64>::open_at(&file, at)
            .and_then(|segment| segment.iter().try_for_each(|entry| entry.map(drop)));
        for error in [
            scanned.unwrap_err(),
            cached.verify().unwrap_err(),
            inspect::verify_at(&file, at).remove(0),
        ] {
            let place = error.offset().unwrap();
            assert!(
                (at..=damaged as u64).contains(&place) && damaged as u64 - place < 4096,
                "{error}"
            );
            assert!(error.to_string().contains(&format!("damaged at byte {place}:")), "{error}");
            assert_eq!(error.path(), Some(file.path()));
        }
        std::fs::write(&file, &table[..damaged]).unwrap();
        assert!(Segment::<u64>::open_at(&file, at).unwrap_err().to_string().contains("truncated"));
    }
}

#[test]
fn a_small_segment_is_short_unless_it_has_to_be_compatible() {
    let len = |count, options| build(&numbered::<u64>(words(count, 6)), options).as_bytes().len();
    assert_eq!(Segment::from_keys([""; 0]).unwrap().as_bytes().len(), 102);
    assert_eq!(len(0, BuildOptions::new().compatible(true)), 1220);
    for count in [1, 10, 100, 600] {
        assert!(
            len(count, BuildOptions::new()) + 800
                < len(count, BuildOptions::new().compatible(true))
        );
    }
}

#[test]
fn a_short_segment_shows_any_changed_or_missing_byte_when_it_is_opened() {
    let model = numbered::<Vec<u8>>(words(40, 7));
    let mut file = build(&model, BuildOptions::new().block_keys(9)).as_bytes().to_vec();
    assert!(section(&file, SHORT).is_some() && section(&file, BLOCKS).is_none());
    for at in 0..file.len() {
        assert!(Segment::<Vec<u8>, _>::from_bytes(&file[..at]).is_err());
        file[at] ^= 1 << (at % 8);
        assert!(Segment::<Vec<u8>, _>::from_bytes(&file).is_err(), "byte {at}");
        assert!(CachedSegment::<Vec<u8>, _>::from_source(&file, "short", &Cache::new(0)).is_err());
        file[at] ^= 1 << (at % 8);
    }
}

#[test]
fn a_store_takes_in_short_and_rising_segments() {
    let directory = tempfile::tempdir().unwrap();
    let (few, many) = (numbered::<u64>(words(50, 8)), rising(words(9000, 9), 1..200));
    let store = Store::<u64>::open(directory.path().join("index")).unwrap();
    let options = BuildOptions::new().rising_values(true);
    store.ingest(&[build(&many, options.clone()), build(&few, options)]).unwrap();
    let expected: Model<u64> = many.into_iter().chain(few).collect();
    store.checkpoint(directory.path().join("copy")).unwrap();
    assert!(inspect::verify(directory.path().join("copy")).is_empty());
    for _ in 0..2 {
        assert!(store.iter().map(Result::unwrap).eq(expected.clone()));
        assert!(expected.iter().all(|(key, &value)| store.get(key).unwrap() == Some(value)));
        store.compact().unwrap();
    }
}

fn rising(keys: Vec<Vec<u8>>, steps: std::ops::Range<u64>) -> Model<u64> {
    let (mut model, mut rng, mut offset) = (numbered::<u64>(keys), seeded(10), 1 << 40);
    for value in model.values_mut() {
        offset += rng.random_range(steps.clone());
        *value = offset;
    }
    model
}

#[test]
fn rising_values_come_near_the_elias_fano_bound() {
    let keys = words(60_000, 11);
    let bare = build(&numbered::<()>(keys.clone()), BuildOptions::new()).as_bytes().len();
    for (steps, most) in [(20..220, 10.0), (0..8000, 15.0), (64..65, 0.9)] {
        let model = rising(keys.clone(), steps);
        let segment = build(&model, BuildOptions::new().rising_values(true));
        let bits = 8.0 * (segment.as_bytes().len() - bare) as f64 / model.len() as f64;
        assert!(bits < most && section(segment.as_bytes(), RISING_VALUES).is_some(), "{bits}");
        segment.verify().unwrap();
        check_segment(&segment, &model, 211, &[]).unwrap();
        assert!(model.iter().all(|(key, &value)| segment.get(key).unwrap() == Some(value)));
        let near = segment.cursor().search(Fuzzy::new("karito", 2).unwrap()).into_iter();
        assert!(near.map(Result::unwrap).filter(|(key, value)| model[key] == *value).count() > 9);
    }
}

#[test]
fn rising_values_are_right_in_the_deepest_and_the_widest_block() {
    let chain = (0..600).map(|len| vec![b'a'; len]).collect();
    let fan = (0..=255).map(|byte| vec![byte]).chain([vec![]]).collect();
    let comb = (0..400).map(|len| [vec![b'b'; len / 2], vec![b'a' + 2 * (len % 2) as u8]].concat());
    for keys in [chain, fan, comb.collect()] {
        let model = rising(keys, 1..50);
        let segment = build(&model, BuildOptions::new().rising_values(true));
        assert!(segment.as_bytes().len() < build(&model, BuildOptions::new()).as_bytes().len());
        segment.verify().unwrap();
        check_segment(&segment, &model, 3, &[]).unwrap();
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn values_that_mostly_rise_agree_with_a_btreemap(
        keys in prop::collection::vec(key(), 0..700),
        (step_bits, falls_at, block_keys) in (0..50u32, 0..1400usize, 20..300usize),
        moves in moves(),
    ) {
        let mut model = rising(keys, 0..1 << step_bits);
        model.values_mut().skip(falls_at).take(1).for_each(|value| *value = 0);
        let segment = build(&model, BuildOptions::new().rising_values(true).block_keys(block_keys));
        segment.verify().unwrap();
        check_segment(&segment, &model, 5, &[]).unwrap();
        check_moves(segment.cursor(), &model.iter().map(owned).collect::<Vec<_>>(), &moves).unwrap();
    }
}

#[test]
fn short_or_rising_nonsense_never_panics() {
    let options = BuildOptions::new().rising_values(true);
    let files = [
        build(&rising(words(300, 12), 9..99), options.clone()).as_bytes().to_vec(),
        build(&rising(words(150, 12), 9..99), options.plain(true)).as_bytes().to_vec(),
        build(&numbered::<Vec<u8>>(words(30, 12)), BuildOptions::new().block_keys(7))
            .as_bytes()
            .to_vec(),
    ];
    let (mut rng, probes) = (seeded(13), words(3, 12));
    for round in 0..2400 {
        let mut file = files[round % 3].clone();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..file.len());
            file[at] = [0, 0xff, rng.random(), file[at] ^ 1 << rng.random_range(0..8)]
                [rng.random_range(0..4)];
        }
        reseal(&mut file);
        exercise_all_kinds(&file, &probes);
    }
}

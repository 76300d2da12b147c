//! A `CachedSegment` over a source that fails, reads short, is cut or changes between queries.
//! Each answer is right, or is an error that says where the source has let it down.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use keyloom::{BuildOptions, Cache, CachedSegment, Error, ErrorKind, Segment, Value};
use keyloom_fuzz::common::format::reseal;
use keyloom_fuzz::dice::Dice;
use keyloom_fuzz::edit::Edit;
use keyloom_fuzz::samples::{segment, word};
use keyloom_fuzz::segment::faulty::{Fault, Faulty};
use keyloom_fuzz::segment::nonsense;
use keyloom_fuzz::segment::query::{Entry, Query, Subject};
use libfuzzer_sys::arbitrary::Unstructured;

const NAME: &str = "the source";

struct Input {
    cache: u8,
    read_ahead: u8,
    steps: Vec<Step>,
}

enum Step {
    Ask(Query),
    Break(Fault),
    Heal,
    Reopen,
    Verify,
    /// As the first steps, these make nonsense of the file, under right checksums.
    Edit(Edit),
}

impl Step {
    /// Any bytes make a step, and most often one that asks or breaks.
    fn of(&[choice, ref rest @ ..]: &[u8; 7]) -> Step {
        // A variant is chosen by the last of four bytes.
        let padded = [&[0; 3], &rest[..]].concat();
        let mut fields = Unstructured::new(&padded);
        match choice % 32 {
            0..17 => Step::Ask(fields.arbitrary().unwrap()),
            17..25 => Step::Break(fields.arbitrary().unwrap()),
            25..28 => Step::Heal,
            28..30 => Step::Reopen,
            30 => Step::Verify,
            _ => Step::Edit(fields.arbitrary().unwrap()),
        }
    }
}

struct Sample<V> {
    file: Vec<u8>,
    entries: Vec<Entry<V>>,
}

/// Each has enough blocks, or bytes of values, for a scan to read ahead.
fn sample<V: Value>(keys: u64, block_keys: usize, value: fn(u64) -> V) -> Sample<V> {
    let file = segment(keys, BuildOptions::new().block_keys(block_keys).compatible(true), value);
    assert!(file.len() > 24 << 10);
    let model: std::collections::BTreeMap<_, _> = (0..keys).map(|i| (word(i), value(i))).collect();
    assert_eq!(Segment::<V, _>::from_bytes(&file).unwrap().len(), model.len());
    Sample { file, entries: model.into_iter().collect() }
}

static KEYS: LazyLock<Sample<()>> = LazyLock::new(|| sample(400, 2, |_| ()));
static NUMBERS: LazyLock<Sample<u64>> = LazyLock::new(|| sample(1800, 256, |i| i << 50 | i));
static BYTES: LazyLock<Sample<Vec<u8>>> = LazyLock::new(|| {
    sample(250, 16, |i| vec![i as u8; if i % 100 == 7 { 5000 } else { i as usize % 200 }])
});

fn check_error(error: &Error, source: &Faulty, file: &[u8]) {
    assert!(source.has_misled(), "the source gave no cause for {error:?}");
    assert_eq!(error.path(), Some(Path::new(NAME)), "{error:?}");
    assert!(error.offset().is_some_and(|offset| offset < file.len() as u64), "{error:?}");
    assert!(matches!(error.kind(), ErrorKind::Io | ErrorKind::Damaged), "{error:?}");
}

fn check<V: Value>(Sample { file, entries }: &Sample<V>, input: &Input) {
    let cache = Cache::new([0, 3000, 1 << 20][usize::from(input.cache) % 3]);
    let steps = &input.steps;
    let edits =
        steps.iter().map_while(|step| if let Step::Edit(edit) = step { Some(edit) } else { None });
    let edits: Vec<_> = edits.collect();
    if !edits.is_empty() {
        let mut file = file.clone();
        edits.iter().for_each(|edit| edit.apply(&mut file));
        reseal(&mut file);
        return nonsense::exercise_with(&file, b"m", Some(&cache), &mut Dice::of(&edits));
    }

    let source = Faulty::new(file, [256 << 10, 0, 5000, usize::MAX][input.read_ahead as usize % 4]);
    let open = || CachedSegment::<V, _>::from_source(&source, NAME, &cache);
    let first = open().unwrap();
    let (mut cursor, mut latest, mut failed) = (first.cursor(), first.clone(), Vec::new());
    for step in steps {
        source.has_misled();
        let outcome = match *step {
            Step::Ask(query) => (latest.answer(query, entries, &mut cursor))
                .map(|answer| assert_eq!(answer, query.expected(entries), "{query:?}"))
                .inspect_err(|_| failed.push(query)),
            Step::Reopen => match open() {
                // Without its magic number it is no segment at all, so there is no offset to give.
                Err(error) if error.kind() == ErrorKind::WrongFormat => {
                    assert!(
                        source.has_misled() && error.path() == Some(Path::new(NAME)),
                        "{error:?}"
                    );
                    continue;
                }
                opened => opened.map(|segment| latest = segment),
            },
            Step::Verify => latest.verify(),
            Step::Break(fault) => {
                source.add(fault);
                continue;
            }
            Step::Heal => {
                source.heal();
                continue;
            }
            Step::Edit(_) => continue,
        };
        outcome.unwrap_or_else(|error| check_error(&error, &source, file));
    }
    source.heal();
    for query in failed {
        let answer = latest.answer(query, entries, &mut cursor);
        assert_eq!(answer.unwrap(), query.expected(entries), "healed, {query:?}");
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [sample, cache, read_ahead, ref steps @ ..] = *bytes else { return };
    let steps = steps.as_chunks().0.iter().map(Step::of).collect();
    let input = Input { cache, read_ahead, steps };
    match sample % 3 {
        0 => check(&KEYS, &input),
        1 => check(&NUMBERS, &input),
        _ => check(&BYTES, &input),
    }
});

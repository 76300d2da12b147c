//! Bytes that may be nonsense, as a segment. Nothing may panic or hang, and if they verify, the
//! answers must agree with each other.

use keyloom::{Cache, CachedSegment, Segment, Value};

use super::query::{Query, Subject, check_some, scan};
use super::top::check_top;
use crate::common::model::exercise_all_kinds;
use crate::dice::Dice;
use crate::samples::word;

const QUERIES: usize = 3;

/// A few queries, in place or through a cache, and now and then all of them.
pub fn exercise(file: &[u8], probe: &[u8], dice: &mut Dice) {
    if dice.one_in(128) {
        exercise_all_kinds(file, &[word(dice.roll() % 256), probe.to_vec()]);
    }
    let cache = dice.one_in(8).then(|| Cache::new([0, 1000, 1 << 20][dice.roll() as usize % 3]));
    exercise_with(file, probe, cache.as_ref(), dice);
}

/// A few queries, with values of the kind that the header states.
pub fn exercise_with(file: &[u8], probe: &[u8], cache: Option<&Cache>, dice: &mut Dice) {
    match file.get(56) {
        Some(1) => {
            if let Ok(segment) = Segment::<u64, _>::from_bytes(file) {
                check_top(&segment, probe, dice);
            }
            open::<u64>(file, probe, cache, dice);
        }
        Some(2) => open::<Vec<u8>>(file, probe, cache, dice),
        _ => open::<()>(file, probe, cache, dice),
    }
}

fn open<V: Value>(file: &[u8], probe: &[u8], cache: Option<&Cache>, dice: &mut Dice) {
    _ = match cache {
        None => Segment::<V, _>::from_bytes(file).map(|segment| ask(&segment, probe, dice)),
        Some(cache) => CachedSegment::<V, _>::from_source(file, "nonsense", cache)
            .map(|segment| ask(&segment, probe, dice)),
    };
}

fn ask<V: Value>(segment: &impl Subject<V>, probe: &[u8], dice: &mut Dice) {
    let (mut entries, is_complete) = scan(segment);
    let mut cursor = segment.cursor();
    cursor.seek(probe);
    let ceiling = cursor.next().map(|entry| entry.map(|(key, _)| key.to_vec()));
    if segment.verify().is_ok() {
        assert!(is_complete && entries.is_sorted_by(|a, b| a.0 < b.0));
        let expected = entries.get(entries.partition_point(|entry| entry.0[..] < *probe));
        assert_eq!(ceiling.unwrap().as_ref(), expected.map(|entry| &entry.0));
        return check_some(segment, &entries, QUERIES, dice);
    }
    // These reach the blocks beyond the one at which the scan has stopped.
    let beyond = [probe.to_vec(), word(dice.roll() % 32), word(dice.roll() % 330)];
    entries.extend(beyond.map(|key| (key, V::default())));
    for turn in 0..2 * QUERIES {
        // Half are about the last keys, which lie around the fault.
        let first = if turn % 2 == 0 { 0 } else { entries.len().saturating_sub(6) };
        _ = segment.answer(Query::rolled(dice), &entries[first..], &mut cursor);
    }
}

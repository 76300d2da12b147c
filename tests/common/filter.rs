//! Compares a range filter with the keys that it was built from.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use keyloom::RangeFilter;

use super::model::{neighbours, ranges};

/// Each key up to one byte past the most that it shares with a neighbour.
fn cut_keys(keys: &BTreeSet<Vec<u8>>) -> Vec<&[u8]> {
    let keys: Vec<_> = keys.iter().collect();
    let cut = |(at, key): (usize, &&Vec<u8>)| {
        let others = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|at| keys.get(at));
        let shared = others.map(|other| other.iter().zip(*key).take_while(|(a, b)| a == b).count());
        (shared.max().unwrap_or(0) + 1).min(key.len())
    };
    keys.iter().enumerate().map(|entry| &entry.1[..cut(entry)]).collect()
}

/// Around one in `stride` of the keys and each of `extra`: what is stored passes, and what no cut
/// key could stand for does not.
pub fn check_filter(
    filter: &RangeFilter,
    keys: &BTreeSet<Vec<u8>>,
    stride: usize,
    extra: &[Vec<u8>],
) {
    let (cuts, stored) = (cut_keys(keys), Vec::from_iter(keys));
    let mut probes: Vec<_> =
        keys.iter().step_by(stride).chain(extra).flat_map(|key| neighbours(key)).collect();
    probes.sort();
    for (a, b) in probes.iter().zip(probes.iter().cycle().skip(1)) {
        let at = stored.partition_point(|key| *key < a);
        let near = at.saturating_sub(2)..stored.len().min(at + 2);
        let (stored, cuts) = (&stored[near.clone()], &cuts[near]);
        let is_under_a_cut = cuts.iter().any(|cut| a.starts_with(cut));
        let is_between = |passes: bool, least: bool, most: bool| {
            least <= passes && passes <= (most || is_under_a_cut)
        };

        assert!(is_between(filter.may_contain(a).unwrap(), keys.contains(a), false), "{a:?}");
        let has_prefix = stored.iter().any(|key| key.starts_with(a));
        assert!(is_between(filter.may_contain_prefix(a).unwrap(), has_prefix, has_prefix), "{a:?}");
        for range in &ranges(a, b)[..3] {
            let holds = |key: &[u8]| RangeBounds::<[u8]>::contains(range, key);
            let (least, most) =
                (stored.iter().any(|key| holds(key)), cuts.iter().any(|cut| holds(cut)));
            assert!(
                is_between(filter.may_contain_range(*range).unwrap(), least, most),
                "{range:?}"
            );
        }
        assert!(filter.may_contain_range(a..).unwrap() || keys.last().is_none_or(|last| last < a));
        assert!(
            filter.may_contain_range(..a).unwrap() || keys.first().is_none_or(|first| first >= a)
        );
    }
}

/// Runs every query on bytes that may be nonsense, and returns whether they opened. If they verify,
/// no query may fail.
pub fn exercise_filter(file: Vec<u8>, probes: &[Vec<u8>]) -> bool {
    let Ok(filter) = RangeFilter::from_bytes(file) else { return false };
    let is_whole = filter.verify().is_ok();
    for (a, b) in probes.iter().zip(probes.iter().rev()) {
        let answers =
            [filter.may_contain(a), filter.may_contain_prefix(a), filter.may_contain_range(a..b)];
        assert!(!is_whole || answers.iter().all(Result::is_ok));
    }
    true
}

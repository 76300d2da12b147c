//! The best entries of a segment, against a full sort.

use std::cmp::Reverse;

use keyloom::Segment;

use super::query::scan;
use crate::dice::Dice;

/// Asks under a short prefix of `key`. The answer is compared if the segment is whole.
pub fn check_top(segment: &Segment<u64, impl AsRef<[u8]>>, key: &[u8], dice: &mut Dice) {
    let (prefix, count) =
        (&key[..key.len().min(dice.roll() as usize % 3)], dice.roll() as usize % 12);
    let best = segment.top(prefix, count);
    if dice.one_in(4) && segment.verify().is_ok() {
        let (mut entries, _) = scan(segment);
        entries.retain(|(key, _)| key.starts_with(prefix));
        entries.sort_by_key(|&(_, value)| Reverse(value));
        entries.truncate(count);
        assert_eq!(best.unwrap(), entries);
    }
}

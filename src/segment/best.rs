//! The entries with the highest values in a range of keys.
//!
//! With [`Maxima`], the most promising group of blocks is opened first, until none that is left
//! could beat the entries found.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lookup::locate;
use super::maxima::{FAN_OUT, Maxima};
use super::reader::Reader;
use super::scan::{SegmentCursor, SegmentScan};
use crate::cursor::{Bounds, Recycled, Stepper, Window};
use crate::error::Result;

/// Better ones sort first. Keys rise with their blocks, so the block never overrules the key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    value: Reverse<u64>,
    block: u32,
    key: Vec<u8>,
}

/// The best entries so far.
pub(crate) struct Best {
    /// With the worst on top.
    found: BinaryHeap<Candidate>,
    count: usize,
}

impl Best {
    pub(crate) fn new(count: usize) -> Best {
        Best { found: BinaryHeap::new(), count }
    }

    /// Whether `value` would get in, for a key of `block` that is above those offered from there.
    #[inline]
    fn admits(&self, value: u64, block: u32) -> bool {
        self.found.len() < self.count
            || self
                .found
                .peek()
                .is_some_and(|worst| (Reverse(value), block) < (worst.value, worst.block))
    }

    /// The keys of one `block` come in order.
    #[inline]
    pub(crate) fn offer(&mut self, key: &[u8], value: u64, block: u32) {
        if self.admits(value, block) {
            let worst = if self.found.len() == self.count { self.found.pop() } else { None };
            let mut own = worst.map(|worst| worst.key).unwrap_or_default();
            key.clone_into(&mut own);
            self.found.push(Candidate { value: Reverse(value), block, key: own });
        }
    }

    pub(crate) fn into_entries(self) -> Vec<(Vec<u8>, u64)> {
        let sorted = self.found.into_sorted_vec().into_iter();
        sorted.map(|candidate| (candidate.key, candidate.value.0)).collect()
    }
}

/// The segment has `u64` values.
pub(crate) fn best(reader: &Reader, bounds: Bounds, count: usize) -> Result<Vec<(Vec<u8>, u64)>> {
    let mut best = Best::new(count);
    match Maxima::of(*reader)? {
        _ if count == 0 || !bounds.ends_after(&bounds.start) => {}
        Some(maxima) => by_maxima(reader, &maxima, &bounds, &mut best)?,
        None => {
            let mut entries = Stepper::over(SegmentCursor::new(*reader), bounds)?;
            while let Some((key, value)) = entries.entry()? {
                best.offer(key, value.number(), 0);
                entries.advance()?;
            }
        }
    }
    Ok(best.into_entries())
}

fn by_maxima(reader: &Reader, maxima: &Maxima, bounds: &Bounds, best: &mut Best) -> Result<()> {
    let last_of_all = reader.meta().block_count - 1;
    let block_of = |key: &[u8]| locate(reader, key).map(|located| located.target.min(last_of_all));
    let first = block_of(&bounds.start)?;
    let last = bounds.end.as_deref().map_or(Ok(last_of_all), block_of)?;
    let (mut scan, mut window) =
        (Recycled::<SegmentScan>::default(), Recycled::<Window>::default());

    // Each is a maximum, the first block that it stands for, and its level, counted from 1.
    let mut groups = BinaryHeap::from([(u64::MAX, Reverse(0), maxima.highest_level() + 2)]);
    while let Some((most, Reverse(block), level)) = groups.pop() {
        if !best.admits(most, block) {
            break;
        }
        let Some(below) = level.checked_sub(2) else {
            scan.unpack(reader, block, &mut window)?;
            for &entry in &window.entries {
                let key = window.key_of(entry);
                if (first < block && block < last) || bounds.contains(key) {
                    best.offer(key, entry.number, block);
                }
            }
            continue;
        };
        let span = FAN_OUT.pow(below);
        let end = (block / span).saturating_add(FAN_OUT).min(last / span + 1);
        let entries = (block.max(first) / span).min(end)..end;
        maxima.each(below, entries, |entry, most| {
            groups.push((most, Reverse(entry * span), level - 1))
        })?;
    }
    Ok(())
}

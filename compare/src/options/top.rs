//! `top` with maxima, beside a scan that keeps the best in a heap. The values have a long tail, as
//! the counts of words do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use anyhow::Result;
use keyloom::{BuildOptions, Segment};
use rand::prelude::*;

use super::build;
use crate::corpus::Keys;
use crate::table::Table;
use crate::timing::{interleaved, timed};
use crate::unit::Unit;

const BEST: usize = 10;

/// How many keys are in a range, and how many such ranges are timed in a round.
const WIDTHS: [(usize, usize); 3] = [(100, 2000), (10_000, 200), (1_000_000, 10)];

fn scanned(segment: &Segment<u64>, range: RangeInclusive<&[u8]>) -> Vec<(Vec<u8>, u64)> {
    let (mut cursor, mut best) = (segment.cursor().within(range), BinaryHeap::new());
    while let Some((key, value)) = cursor.next().unwrap() {
        if best.len() < BEST || best.peek().is_some_and(|(Reverse(worst), _)| value > *worst) {
            best.push((Reverse(value), key.to_vec()));
            if best.len() > BEST {
                best.pop();
            }
        }
    }
    best.into_sorted_vec().into_iter().map(|(Reverse(value), key)| (key, value)).collect()
}

pub fn measure(
    corpus: &str,
    keys: &Keys,
    rounds: usize,
    rng: &mut StdRng,
    table: &mut Table,
) -> Result<()> {
    let count = |_| (keys.len() / rng.random_range(1..=keys.len())) as u64;
    let values: Vec<_> = (0..keys.len()).map(count).collect();
    let with = |maxima| build(keys, &values, BuildOptions::new().maxima(maxima));
    let (plain, helped) = (with(false)?, with(true)?);
    [&plain, &helped].into_iter().try_for_each(Segment::verify)?;
    let growth = helped.as_bytes().len() as f64 / plain.as_bytes().len() as f64 - 1.0;
    table.figure(corpus, "More bytes with `maxima`", growth, Unit::Percent);
    for (width, ranges) in WIDTHS.into_iter().filter(|&(width, _)| width <= keys.len()) {
        let starts = (0..ranges).map(|_| rng.random_range(0..=keys.len() - width));
        let ranges: Vec<_> = starts.map(|at| keys.get(at)..=keys.get(at + width - 1)).collect();
        let mut answers = [Vec::new(), Vec::new()];
        let times = interleaved(rounds, 2, |peer| {
            let best = |range| match peer {
                0 => helped.top_in(range, BEST).unwrap(),
                _ => scanned(&plain, range),
            };
            let time;
            (answers[peer], time) = timed(|| ranges.iter().cloned().map(best).collect());
            time / ranges.len() as f64
        });
        assert!(answers[0] == answers[1]);
        table.figure(corpus, &format!("Of {width} keys: time"), times[0], Unit::Microseconds);
        table.figure(
            corpus,
            &format!("Of {width} keys: speed against a scan"),
            times[1] / times[0],
            Unit::Ratio,
        );
    }
    Ok(())
}

//! Rising offsets, with `rising_values` and without.

use anyhow::Result;
use keyloom::{BuildOptions, Segment};
use rand::prelude::*;

use super::build;
use crate::corpus::{Keys, offsets};
use crate::table::Table;
use crate::timing::{interleaved, seconds};
use crate::unit::Unit;

const QUERIES: usize = 50_000;
const WORK: [&str; 4] = ["Get", "`get_many`", "Seek", "Full scan"];

/// The sum of the values that it finds.
fn work(name: &str, segment: &Segment<u64>, keys: &[&[u8]]) -> u64 {
    let mut cursor = segment.cursor();
    match name {
        "Get" => keys.iter().filter_map(|key| segment.get(key).unwrap()).sum(),
        "`get_many`" => segment.get_many(keys).unwrap().into_iter().flatten().sum(),
        "Seek" => {
            let found = keys.iter().filter_map(|key| {
                cursor.seek(key);
                cursor.next().unwrap().map(|entry| entry.1)
            });
            found.sum()
        }
        _ => std::iter::from_fn(|| cursor.next().unwrap().map(|entry| entry.1)).sum(),
    }
}

pub fn measure(
    corpus: &str,
    keys: &Keys,
    rounds: usize,
    rng: &mut StdRng,
    table: &mut Table,
) -> Result<()> {
    let (values, len) = (offsets(keys.len()), keys.len() as f64);
    let with = |rising| build(keys, &values, BuildOptions::new().rising_values(rising));
    let (segments, alone) = ([with(false)?, with(true)?], Segment::from_keys(keys.iter())?);
    let bits = |segment: &Segment<u64>| {
        8.0 * (segment.as_bytes().len() as f64 - alone.as_bytes().len() as f64) / len
    };
    let bound = 2.0 + (values[values.len() - 1] as f64 / len).log2();
    for (name, bits) in [
        ("Bits for each value, by default", bits(&segments[0])),
        ("With `rising_values`", bits(&segments[1])),
        ("The Elias-Fano bound", bound),
    ] {
        table.figure(corpus, name, bits, Unit::Number(1));
    }
    segments.iter().try_for_each(Segment::verify)?;
    for name in WORK {
        let times = interleaved(3 * rounds, 2, |at| {
            let ranks: Vec<_> = (0..QUERIES).map(|_| rng.random_range(0..keys.len())).collect();
            let asked: Keys = ranks.iter().map(|&rank| keys.get(rank)).collect();
            let (asked, expected) = (
                Vec::from_iter(asked.iter()),
                match name {
                    "Full scan" => values.iter().sum(),
                    _ => ranks.iter().map(|&rank| values[rank]).sum::<u64>(),
                },
            );
            seconds(|| assert_eq!(work(name, &segments[at], &asked), expected))
        });
        table.figure(
            corpus,
            &format!("{name}: time with ÷ without"),
            times[1] / times[0],
            Unit::Ratio,
        );
    }
    Ok(())
}

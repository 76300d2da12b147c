//! Indexes of a few keys, spread over the whole list as the separators of a table are.

use std::hint::black_box;

use anyhow::Result;
use keyloom::{BuildOptions, Segment};

use super::build;
use crate::corpus::{Keys, offsets};
use crate::table::Table;
use crate::timing::{interleaved, seconds};
use crate::unit::Unit;

const NAMES: [&str; 3] = ["keyloom", "keyloom, `compatible`", "fst"];
const REPEATS: usize = 200;

fn file(peer: usize, keys: &Keys, values: &[u64]) -> Vec<u8> {
    if peer == 2 {
        let map = fst::Map::from_iter(keys.iter().zip(values.iter().copied()));
        return map.unwrap().into_fst().into_inner();
    }
    build(keys, values, BuildOptions::new().compatible(peer == 1)).unwrap().as_bytes().to_vec()
}

fn open_and_get(peer: usize, file: &[u8], key: &[u8]) -> Option<u64> {
    match peer {
        2 => fst::Map::new(file).unwrap().get(key),
        _ => Segment::<u64, _>::from_bytes(file).unwrap().get(key).unwrap(),
    }
}

pub fn measure(corpus: &str, all: &Keys, rounds: usize, table: &mut Table) -> Result<()> {
    for count in [10, 100].into_iter().filter(|&count| count <= all.len()) {
        let keys: Keys = (0..count).map(|at| all.get(at * all.len() / count)).collect();
        let values = offsets(count);
        let files = [0, 1, 2].map(|peer| file(peer, &keys, &values));
        let each = |work: &dyn Fn(usize)| {
            interleaved(rounds, NAMES.len(), |peer| {
                seconds(|| (0..REPEATS).for_each(|_| work(peer))) / REPEATS as f64
            })
        };
        let builds = each(&|peer| drop(black_box(file(peer, &keys, &values))));
        let opens = each(&|peer| {
            assert_eq!(open_and_get(peer, black_box(&files[peer]), keys.get(0)), Some(values[0]));
        });
        for (what, figures, unit) in [
            ("bytes", files.iter().map(|file| file.len() as f64).collect(), Unit::Number(0)),
            ("build", builds, Unit::Microseconds),
            ("open and get", opens, Unit::Nanoseconds),
        ] {
            for (name, figure) in NAMES.iter().zip(figures) {
                table.figure(corpus, &format!("{count} keys, {what}: {name}"), figure, unit);
            }
        }
    }
    Ok(())
}

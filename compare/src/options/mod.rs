//! What the options of a build gain and cost, on segments with `u64` values.

mod rising;
mod small;
mod top;

use anyhow::Result;
use keyloom::{BuildOptions, Segment, SegmentBuilder};

use crate::corpus::{Corpora, Keys};
use crate::runs::Run;
use crate::table::Table;

fn build(keys: &Keys, values: &[u64], options: BuildOptions) -> Result<Segment<u64>> {
    let mut builder = SegmentBuilder::<u64>::with_options(options);
    keys.iter().zip(values).try_for_each(|(key, &value)| builder.insert(key, value))?;
    Ok(builder.finish()?)
}

pub fn run(corpora: &Corpora, run: Run) -> Result<Vec<Table>> {
    let mut tables = ["Small segments", "Rising values", "The ten best"].map(Table::new);
    corpora.each(|corpus, keys| {
        let (rng, [small, rising, top]) = (&mut run.rng(0), &mut tables);
        small::measure(corpus, keys, corpora.rounds, small)?;
        rising::measure(corpus, keys, corpora.rounds, rng, rising)?;
        top::measure(corpus, keys, corpora.rounds, rng, top)
    })?;
    Ok(tables.into())
}

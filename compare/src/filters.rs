//! The range filter beside Bloom filters. One key in 64 is held out, to be asked for.

use anyhow::Result;
use fastbloom::BloomFilter;
use keyloom::{BuildOptions, RangeFilter, RangeFilterBuilder};
use rand::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::corpus::{Corpora, Keys};
use crate::runs::Run;
use crate::table::Table;
use crate::timing::{interleaved, timed};
use crate::unit::Unit;

const QUERIES: usize = 200_000;

/// Hash bits and key bits.
const SETTINGS: [(u32, u32); 2] = [(8, 0), (8, 8)];

/// About what a Bloom filter needs to pass as few keys as 8 hash bits do.
const SMALL_BLOOM_BITS: usize = 12;

enum Filter {
    Range(RangeFilter),
    Bloom(BloomFilter),
}

impl Filter {
    fn range(keys: &Keys, (hash_bits, key_bits): (u32, u32)) -> Result<Filter> {
        let mut builder = RangeFilterBuilder::new(hash_bits, key_bits, BuildOptions::new())?;
        keys.iter().try_for_each(|key| builder.insert(key))?;
        Ok(Filter::Range(builder.finish()?))
    }

    fn bloom(keys: &Keys, bits: usize) -> Filter {
        let mut bloom = BloomFilter::with_num_bits(bits).expected_items(keys.len());
        keys.iter().for_each(|key| _ = bloom.insert_hash(xxh3_64(key)));
        Filter::Bloom(bloom)
    }

    fn bits(&self) -> usize {
        match self {
            Filter::Range(filter) => 8 * filter.size() as usize,
            Filter::Bloom(bloom) => bloom.num_bits(),
        }
    }

    fn keys_passed(&self, keys: &Keys) -> usize {
        let passes = |key: &&[u8]| match self {
            Filter::Range(filter) => filter.may_contain(key).unwrap(),
            Filter::Bloom(bloom) => bloom.contains_hash(xxh3_64(key)),
        };
        keys.iter().filter(passes).count()
    }
}

/// Ranges with no stored key, each the first key and the end.
struct Ranges(Keys, Keys);

impl Ranges {
    /// From each of `starts` up to where its byte at `share` of its length is one higher.
    fn empty(stored: &Keys, starts: &Keys, share: f64) -> Ranges {
        let mut ranges = Ranges(Keys::default(), Keys::default());
        for start in starts.iter() {
            let at = ((start.len() - 1) as f64 * share) as usize;
            let end = [&start[..at], &[start[at].saturating_add(1)]].concat();
            if *start < end[..] && stored.rank(start) == stored.rank(&end) {
                ranges.0.push(start);
                ranges.1.push(&end);
            }
        }
        ranges
    }

    fn passed(&self, filter: &RangeFilter) -> usize {
        let both = self.0.iter().zip(self.1.iter());
        both.filter(|&(start, end)| filter.may_contain_range(start..end).unwrap()).count()
    }
}

pub fn run(corpora: &Corpora, run: Run) -> Result<Vec<Table>> {
    let titles = ["Bits for each key", "False positives", "Time"];
    let [mut sizes, mut passed, mut times] = titles.map(Table::new);
    let mut names = SETTINGS.map(|(hash, key)| format!("{hash} + {key} bits")).to_vec();
    names.extend(["Bloom, same size".to_owned(), format!("Bloom, {SMALL_BLOOM_BITS} bits")]);
    corpora.each(|corpus, all| {
        let rng = &mut run.rng(0);
        let (mut stored, mut held_out) = (Keys::default(), Keys::default());
        for key in all.iter() {
            if rng.random_ratio(1, 64) { held_out.push(key) } else { stored.push(key) }
        }
        let (hits, near) = (stored.hits(QUERIES, rng), stored.near_misses(QUERIES, rng));
        let mut filters: Vec<Filter> = Vec::new();
        for (at, name) in names.iter().enumerate() {
            let (filter, time) = timed(|| match SETTINGS.get(at) {
                Some(&setting) => Filter::range(&stored, setting),
                None if at == SETTINGS.len() => Ok(Filter::bloom(&stored, filters[0].bits())),
                None => Ok(Filter::bloom(&stored, SMALL_BLOOM_BITS * stored.len())),
            });
            let (filter, len) = (filter?, stored.len() as f64);
            assert_eq!(filter.keys_passed(&stored), stored.len());
            times.figure(corpus, &format!("Build: {name}"), time / len, Unit::Nanoseconds);
            if at < SETTINGS.len() {
                sizes.figure(corpus, name, filter.bits() as f64 / len, Unit::Number(1));
            }
            filters.push(filter);
        }
        let whole = keyloom::Segment::from_keys(stored.iter())?.as_bytes().len();
        let bits = 8.0 * whole as f64 / stored.len() as f64;
        sizes.figure(corpus, "A segment of the whole keys", bits, Unit::Number(1));

        let mut enter_share = |row: String, count: usize, of: usize| {
            passed.fact(corpus, &row, count as f64 / of as f64, Unit::FinePercent);
        };
        for (kind, keys) in [("Held-out keys", &held_out), ("Near misses", &near)] {
            for (name, filter) in names.iter().zip(&filters) {
                enter_share(format!("{kind}: {name}"), filter.keys_passed(keys), keys.len());
            }
        }
        for (kind, keys) in [("Stored key", &hits), ("Near miss", &near)] {
            let each = interleaved(corpora.rounds, filters.len(), |at| {
                timed(|| std::hint::black_box(filters[at].keys_passed(keys))).1 / keys.len() as f64
            });
            for (name, time) in names.iter().zip(each) {
                times.figure(corpus, &format!("{kind}: {name}"), time, Unit::Nanoseconds);
            }
        }
        let (narrow, wide) =
            (Ranges::empty(&stored, &held_out, 1.0), Ranges::empty(&stored, &near, 0.5));
        for (kind, ranges) in [("Narrow ranges", &narrow), ("Wide ranges", &wide)] {
            for (name, filter) in names.iter().zip(&filters) {
                if let (Filter::Range(filter), len @ 1..) = (filter, ranges.0.len()) {
                    enter_share(format!("{kind}: {name}"), ranges.passed(filter), len);
                    let time =
                        interleaved(corpora.rounds, 1, |_| timed(|| ranges.passed(filter)).1);
                    times.figure(
                        corpus,
                        &format!("{kind}: {name}"),
                        time[0] / len as f64,
                        Unit::Nanoseconds,
                    );
                }
            }
        }
        Ok(())
    })?;
    Ok(vec![sizes, passed, times])
}

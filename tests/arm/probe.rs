//! What `tests/arm/run` runs on both architectures.
//!
//! ```text
//! arm-probe write DIR            writes files of every form, and a store
//! arm-probe read DIR             checks those, whoever wrote them
//! arm-probe query DIR WORK N     makes N queries, so that their instructions can be counted
//! ```

use std::error::Error;
use std::hint::black_box;
use std::io::Write;
use std::path::Path;

use keyloom::succinct::BitVector;
use keyloom::{BuildOptions, RangeFilter, Segment, SegmentBuilder, Store, inspect};

const KEYS: u64 = 60_000;

fn mixed(number: u64) -> u64 {
    let product = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// A word, a row's key or a hash, in turn.
fn key(number: u64) -> String {
    let (syllables, bits) = (["ka", "ri", "men", "sch", "ing", "ów", "の", "e"], mixed(number));
    match number % 3 {
        0 => (0..4 + bits % 6).map(|at| syllables[(bits >> (60 - 3 * at)) as usize % 8]).collect(),
        1 => format!("tenant{:03}/orders/{:09}", bits % 50, bits >> 40),
        _ => format!("{bits:016x}"),
    }
}

fn entries() -> Vec<(String, u64)> {
    let mut keys: Vec<_> = (0..KEYS).map(key).collect();
    keys.sort();
    keys.dedup();
    keys.into_iter().zip(0..).map(|(key, row)| (key, 100 * row + mixed(row) % 90)).collect()
}

fn write(directory: &Path) -> Result<(), Box<dyn Error>> {
    let (entries, options) = (entries(), BuildOptions::new());
    for (name, options, count) in [
        ("default", options.clone(), entries.len()),
        ("rising", options.clone().rising_values(true).maxima(true).threads(2), entries.len()),
        ("plain", options.clone().plain(true), 3000),
        ("short", options, 200),
    ] {
        let mut builder = SegmentBuilder::<u64>::with_options(options);
        entries[..count].iter().try_for_each(|(key, value)| builder.insert(key, value))?;
        builder.save(directory.join(format!("{name}.kl")))?;
    }
    let texts = entries.iter().map(|(key, value)| (key, value.to_string()));
    Segment::<Vec<u8>>::from_entries(texts)?.save(directory.join("bytes.kl"))?;
    RangeFilter::from_keys((0..KEYS).map(key))?.save(directory.join("filter.klf"))?;
    let bits: BitVector = (0..KEYS).map(|number| mixed(number) >> 62 == 0).collect();
    std::fs::write(directory.join("vector.bits"), bits.to_bytes())?;

    let store = Store::<u64>::open(directory.join("store"))?;
    store.ingest(&[Segment::<u64>::open(directory.join("default.kl"))?])?;
    store.delete_prefix("tenant")?;
    store.put("in the log", 1)?;
    Ok(store.close()?)
}

fn read(directory: &Path) -> Result<(), Box<dyn Error>> {
    for name in
        ["default.kl", "rising.kl", "plain.kl", "short.kl", "bytes.kl", "filter.klf", "store"]
    {
        inspect::verify(directory.join(name)).into_iter().try_for_each(Err)?;
    }
    let (store, filter) = (
        Store::<u64>::open(directory.join("store"))?,
        RangeFilter::open(directory.join("filter.klf"))?,
    );
    for (key, value) in entries() {
        assert_eq!(store.get(&key)?, Some(value).filter(|_| !key.starts_with("tenant")));
        assert!(filter.may_contain(&key)?);
    }
    assert_eq!(store.get("in the log")?, Some(1));
    Ok(())
}

/// All but the queries is the same for any `count` up to 2,000, so two runs can be subtracted.
fn query(directory: &Path, work: &str, count: usize) -> Result<(), Box<dyn Error>> {
    let segment = Segment::<u64>::open(directory.join("default.kl"))?;
    let (keys, mut cursor): (Vec<_>, _) = ((0..2000).map(key).collect(), segment.cursor());
    black_box(segment.get_many(&keys)?);
    match work {
        "get" => keys[..count]
            .iter()
            .try_for_each(|key| segment.get(key).map(|value| _ = black_box(value)))?,
        "get_many" => _ = black_box(segment.get_many(&keys[..count])?),
        "rank" => keys[..count]
            .iter()
            .try_for_each(|key| segment.rank(key).map(|rank| _ = black_box(rank)))?,
        "seek" => keys[..count]
            .iter()
            .try_for_each(|key| cursor.seek_ceiling(key).map(|entry| _ = black_box(entry)))?,
        _ => return Err(format!("there is no work called {work}").into()),
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["write", directory] => write(directory.as_ref()),
        ["read", directory] => read(directory.as_ref()),
        ["query", directory, work, count] => query(directory.as_ref(), work, count.parse()?),
        ["path"] => Ok(writeln!(std::io::stdout(), "{}", inspect::cpu_path())?),
        _ => Err("usage: arm-probe write DIR | read DIR | query DIR WORK N | path".into()),
    }
}

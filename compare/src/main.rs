//! Measures keyloom beside its peers, checks every answer, and prints Markdown tables.

mod cache;
mod command;
mod corpus;
mod cursors;
mod field;
mod filters;
mod first_touch;
mod heap;
mod options;
mod pages;
mod peers;
mod plot;
mod runs;
mod scale;
mod search;
mod segments;
mod stores;
mod succinct;
mod table;
mod timing;
mod tries;
mod unit;
mod walker;

use std::num::NonZeroU64;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(about)]
struct Args {
    #[command(subcommand)]
    command: Command,

    /// Repeat everything in this many processes, each with other queries. A cell is then the median
    /// run, and a mean is the median with the lowest and the highest
    #[arg(long, global = true, default_value = "1")]
    runs: NonZeroU64,
}

#[derive(Subcommand)]
enum Command {
    /// Segments beside fst, rsmarisa, tantivy-sstable, BTreeSet and a sorted Vec
    Segments(segments::Args),
    /// Small segments, rising values and `top`
    Options(corpus::Corpora),
    /// The range filter beside Bloom filters
    Filters(corpus::Corpora),
    /// Stores beside fjall, redb, LMDB and RocksDB
    Stores(stores::Args),
    /// Reading through a cache, beside a mapping, RocksDB and fjall; and a cold mapping
    Cache(cache::Args),
    /// Deleted ranges, queues and steady writes, beside RocksDB
    Upkeep(stores::upkeep::Args),
    /// Fuzzy search, regular expressions and union beside fst
    Search(corpus::Corpora),
    /// Segments beside other kinds of trie
    Tries(corpus::Corpora),
    /// The succinct toolkit beside vers-vecs, sucds and louds-rs
    Succinct,
    /// The command's build, merge and compaction on tens of millions of keys
    Scale(scale::Args),
    /// Builds an fst from sorted lines on standard input, for `scale`
    #[command(hide = true)]
    FstFromSorted { out: std::path::PathBuf },
}

fn main() -> anyhow::Result<()> {
    let Args { command, runs } = Args::parse();
    let tables = runs::gather(runs, |run| match &command {
        Command::Segments(args) => args.run(run),
        Command::Options(corpora) => options::run(corpora, run),
        Command::Filters(corpora) => filters::run(corpora, run),
        Command::Stores(args) => args.run(run),
        Command::Cache(args) => args.run(run),
        Command::Upkeep(args) => args.run(run),
        Command::Search(corpora) => search::run(corpora, run),
        Command::Tries(corpora) => tries::run(corpora, run),
        Command::Succinct => succinct::run(run),
        Command::Scale(args) => args.run(run),
        Command::FstFromSorted { out } => scale::fst_from_sorted(out).map(|()| Vec::new()),
    })?;
    match (&command, tables) {
        (_, None) => {}
        (Command::Segments(args), Some(tables)) => args.report(&tables)?,
        (_, Some(tables)) => tables.iter().for_each(table::Table::print),
    }
    Ok(())
}

use std::path::PathBuf;

use anyhow::{Result, ensure};
use keyloom::dynamic::{AnyRef, KeyIndex};
use keyloom::{Cursor, ValueKind};

use crate::index::CacheArg;
use crate::outcome::Outcome;
use crate::output::{Output, OutputArgs};
use crate::range::RangeArgs;

/// Print entries in byte order
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  keyloom list words.kl --prefix app --limit 10\n  keyloom list words.kl --from a --to c --count\n  keyloom list uses.kl --prefix app --top 10"
)]
pub struct Args {
    /// A segment file or a store's directory
    path: PathBuf,

    #[command(flatten)]
    range: RangeArgs,

    /// From the highest key down
    #[arg(long)]
    reverse: bool,

    /// At most N entries
    #[arg(long, value_name = "N")]
    limit: Option<usize>,

    /// Only the N entries with the highest u64 values, highest first, and equal ones in byte order
    #[arg(long, value_name = "N", conflicts_with_all = ["reverse", "count"])]
    top: Option<usize>,

    /// Print only their number
    #[arg(long)]
    count: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    cache: CacheArg,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        self.list()?;
        Ok(Outcome::Done)
    }

    fn list(&self) -> Result<()> {
        let range = self.range.range(self.output.format)?;
        let index = self.cache.open(&self.path)?;
        let (mut output, limit) =
            (Output::new(self.output.format), self.limit.unwrap_or(usize::MAX));
        if let Some(top) = self.top {
            let (path, kind) = (self.path.display(), index.value_kind());
            ensure!(
                kind == ValueKind::U64,
                "{path}: --top needs u64 values, and its values are of kind {kind}"
            );
            for (key, value) in index.top_in(range, top.min(limit))? {
                output.entry(&key, AnyRef::U64(value))?;
            }
            return output.flush();
        }
        let mut cursor = index.cursor().within(range);
        if self.count {
            output.line(count(&index, cursor.keys())?.min(limit))?;
            return output.flush();
        }
        if self.reverse {
            cursor.seek_end();
        }
        for _ in 0..limit {
            let Some((key, value)) = (if self.reverse { cursor.prev()? } else { cursor.next()? })
            else {
                break;
            };
            output.entry(key, value)?;
        }
        output.flush()
    }
}

/// The number of entries that a new `cursor` over `index` has, by ranks where there are any.
fn count(index: &KeyIndex, mut cursor: Cursor) -> keyloom::Result<usize> {
    let Some(first) = cursor.next()?.map(|(first, ())| first.to_vec()) else { return Ok(0) };
    cursor.seek_end();
    let last = cursor.prev()?.map_or(first.clone(), |(last, ())| last.to_vec());
    index.count_range(first..=last)
}

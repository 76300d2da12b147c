mod summary;
mod trie;

use anyhow::Result;
use keyloom::inspect;

use crate::outcome::Outcome;
use crate::output::Output;
use crate::place::Place;

/// Show the version, the counts, and the bytes per section or level
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  keyloom inspect words.kl\n  keyloom inspect small.kl --dot | dot -Tsvg > trie.svg"
)]
pub struct Args {
    #[command(flatten)]
    place: Place,

    /// Print the same as JSON
    #[arg(long, group = "view")]
    json: bool,

    /// Print labels, labelBitmap and leaves, for each block of a segment
    #[arg(long, group = "view")]
    bits: bool,

    /// Draw the trie of a small segment in Graphviz's language
    #[arg(long, group = "view")]
    dot: bool,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let mut output = Output::text();
        if self.bits {
            trie::bits(&self.place, &mut output)?;
        } else if self.dot {
            trie::dot(&self.place, &mut output)?;
        } else if self.place.is_store() {
            summary::store(&inspect::store(&self.place.path)?, self.json, &mut output)?;
        } else {
            summary::segment(&self.place.segment()?, self.json, &mut output)?;
        }
        output.flush()?;
        Ok(Outcome::Done)
    }
}

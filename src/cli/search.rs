//! What `fuzzy` and `grep` share.

use std::path::Path;

use anyhow::Result;
use keyloom::inspect;
use keyloom::search::Automaton;

use crate::format::Format;
use crate::index::Index;
use crate::output::{OUTPUT_FORMATS, Output, output_format};
use crate::values::{CliValue, for_kind};

#[derive(clap::Args)]
pub struct SearchArgs {
    /// At most N entries
    #[arg(long, value_name = "N")]
    limit: Option<u64>,

    /// The form of the output
    #[arg(long, default_value = "lines", value_parser = output_format, value_name = OUTPUT_FORMATS)]
    format: Format,
}

impl SearchArgs {
    /// Prints the matches, each with a last column if `column` gives one. Returns whether there are any.
    pub fn print(
        &self,
        path: &Path,
        automaton: impl Automaton<State: Send + Sync> + Send + Sync,
        column: impl Fn(&[u8]) -> Option<u64>,
    ) -> Result<bool> {
        let mut output = Output::new(self.format);
        for_kind!(inspect::value_kind(path)?, V => {
            let index = Index::<V>::open(path)?;
            let mut search = index.cursor().search(automaton);
            while Some(output.entries()) != self.limit && let Some((key, value)) = search.next()? {
                output.entry_with(key, V::to_field(value), column(key))?;
            }
        });
        output.flush()?;
        Ok(output.entries() > 0)
    }
}

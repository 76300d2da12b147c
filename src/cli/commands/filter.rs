use std::path::PathBuf;

use anyhow::Result;
use keyloom::{RangeFilterBuilder, ValueKind};

use crate::input::InputArgs;
use crate::input_files;
use crate::out_file::{NO_ENTRIES, OutFile, Sort};
use crate::outcome::Outcome;

/// Build a range filter from keys in any order
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  keyloom filter words.klf words.txt\n  keyloom filter rows.klf rows.txt --hash-bits 4 --key-bits 8"
)]
pub struct Args {
    #[command(flatten)]
    out: OutFile,

    /// Files of keys; - or none is standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Bits of each key's hash, up to 32. Each halves the absent keys that pass
    #[arg(long, value_name = "N", default_value_t = 8)]
    hash_bits: u32,

    /// Further bits of each key itself, up to 32. They rule out more ranges too
    #[arg(long, value_name = "N", default_value_t = 0)]
    key_bits: u32,

    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let options = self.out.options(Sort::Filter)?;
        let mut builder = RangeFilterBuilder::new(self.hash_bits, self.key_bits, options)?;
        let inputs = input_files::or_stdin(&self.inputs);
        input_files::read(&inputs, &self.input, ValueKind::None, true, |key, _| {
            Ok(builder.insert(key)?)
        })?;
        let old = self.out.keys();
        let filter = self.out.save(Sort::Filter, |out| builder.save(out))?;
        let (keys, mut remark) = (filter.len() as u64, String::new());
        match keys {
            0 => self.out.warn_of_loss(old, NO_ENTRIES),
            _ => remark = format!(" ({:.1} bits a key)", 8.0 * filter.size() as f64 / keys as f64),
        }
        self.out.summarize(keys, filter.size(), &remark);
        Ok(Outcome::Done)
    }
}

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use keyloom::{AsValue, ValueKind};

use crate::index::CacheArg;
use crate::input::InputArgs;
use crate::input_files;
use crate::outcome::Outcome;
use crate::output::{Output, key_argument};

/// How many keys of an input are looked up together.
const LOOKUP_GROUP: usize = 64;

/// Print the entries of keys, in the order asked
///
/// --format sets the form of the output too. With hex, each KEY is hexadecimal.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  keyloom get words.kl apple pear\n  keyloom get words.kl --keys wanted.txt"
)]
pub struct Args {
    /// A segment file or a store's directory
    path: PathBuf,

    /// The keys. With none, and no --keys, they come from standard input
    #[arg(value_name = "KEY")]
    arguments: Vec<OsString>,

    /// Then look up the keys of this file; - is standard input
    #[arg(long, value_name = "INPUT")]
    keys: Vec<PathBuf>,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    cache: CacheArg,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let index = self.cache.open(&self.path)?;
        let format = self.input.output_format();
        let mut output = Output::new(format);
        let mut answer = |keys: &mut Vec<Vec<u8>>| -> Result<()> {
            for (key, value) in keys.iter().zip(index.get_many(keys)?) {
                value.map_or(Ok(()), |value| output.entry(key, value.as_value()))?;
            }
            keys.clear();
            Ok(())
        };
        let mut keys = self
            .arguments
            .iter()
            .map(|key| key_argument(key, format))
            .collect::<Result<Vec<_>>>()?;
        let inputs =
            if keys.is_empty() { input_files::or_stdin(&self.keys) } else { self.keys.clone() };
        let read = input_files::read(
            &inputs,
            &self.input.for_keys_of(index.value_kind()),
            ValueKind::None,
            false,
            |key, _| {
                keys.push(key.to_vec());
                if keys.len() >= LOOKUP_GROUP { answer(&mut keys) } else { Ok(()) }
            },
        )?;
        answer(&mut keys)?;
        output.flush()?;
        Ok(Outcome::found(output.entries() == read + self.arguments.len() as u64))
    }
}

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use keyloom::dynamic::AnyRef;
use keyloom::{RangeFilter, ValueKind};

use crate::index::CacheArg;
use crate::input::InputArgs;
use crate::outcome::Outcome;
use crate::output::{Output, key_argument};
use crate::report::quoted;
use crate::{input_files, report};

/// Print the keys or ranges that a range filter may hold, in the order asked
///
/// --format sets the form of the output too. With hex, each KEY is hexadecimal.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  keyloom probe words.klf apple pear\n  printf 'app\\tapq\\n' | keyloom probe words.klf --ranges -"
)]
pub struct Args {
    /// A range filter's file
    filter: PathBuf,

    /// The keys. With none, and no --keys or --ranges, they come from standard input
    #[arg(value_name = "KEY")]
    arguments: Vec<OsString>,

    /// Then probe the keys of this file; - is standard input
    #[arg(long, value_name = "INPUT")]
    keys: Vec<PathBuf>,

    /// Probe the rows FROM<TAB>TO of this file. FROM is in the range and TO is not; an empty TO is no end
    #[arg(long, value_name = "INPUT", conflicts_with_all = ["arguments", "keys"])]
    ranges: Vec<PathBuf>,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    cache: CacheArg,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let filter = self.cache.open_filter(&self.filter)?;
        let mut output = Output::new(self.input.output_format());
        let asked = match self.ranges.is_empty() {
            true => self.probe_keys(&filter, &mut output)?,
            false => self.probe_ranges(&filter, &mut output)?,
        };
        output.flush()?;
        Ok(Outcome::found(output.entries() == asked))
    }

    fn probe_keys(&self, filter: &RangeFilter, output: &mut Output) -> Result<u64> {
        let mut probe = |key: &[u8]| match filter.may_contain(key)? {
            true => output.entry(key, AnyRef::None),
            false => Ok(()),
        };
        let named = self.arguments.iter().map(|key| key_argument(key, self.input.output_format()));
        let named = named.collect::<Result<Vec<_>>>()?;
        named.iter().try_for_each(|key| probe(key))?;
        let inputs =
            if named.is_empty() { input_files::or_stdin(&self.keys) } else { self.keys.clone() };
        let read =
            input_files::read(&inputs, &self.input, ValueKind::None, false, |key, _| probe(key))?;
        Ok(read + named.len() as u64)
    }

    /// A row is read as an entry whose value is the end of the range.
    fn probe_ranges(&self, filter: &RangeFilter, output: &mut Output) -> Result<u64> {
        let (mut is_backwards, mut has_more_columns) = (false, false);
        input_files::read(&self.ranges, &self.input, ValueKind::Bytes, false, |from, to| {
            let AnyRef::Bytes(to) = to else { return Ok(()) };
            let to = if self.input.trim { to.trim_ascii() } else { to };
            let is_text = self.input.output_format().is_text();
            if is_text && to.contains(&b'\t') && !std::mem::replace(&mut has_more_columns, true) {
                report::warning(format_args!(
                    "the end {} has a tab, which counts as part of it; --value-column 2 takes only the second column",
                    quoted(to)
                ));
            }
            if !to.is_empty() && to < from && !std::mem::replace(&mut is_backwards, true) {
                report::warning(format_args!(
                    "the range from {} to {} ends before it starts, so it holds no key",
                    quoted(from),
                    quoted(to)
                ));
            }
            let may_hold = match to {
                [] => filter.may_contain_range(from..)?,
                _ => filter.may_contain_range(from..to)?,
            };
            if may_hold { output.entry(from, AnyRef::Bytes(to)) } else { Ok(()) }
        })
    }
}

//! The file that a command builds: a segment or a range filter.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use keyloom::{BuildOptions, ErrorKind, inspect};

use crate::resources::{Threads, size};
use crate::{interrupt, report};

/// Where to write, and with how much of the machine.
#[derive(clap::Args)]
pub struct OutFile {
    /// The file to write
    pub out: PathBuf,

    /// Memory for entries, such as 512MiB or 2G; the rest is sorted through temporary files
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = size)]
    memory: usize,

    #[command(flatten)]
    threads: Threads,

    /// Where temporary files go [default: beside OUT]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,

    /// Replace OUT even if it is another sort of file, and lose its keys without a warning
    #[arg(long)]
    pub force: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Segment,
    Filter,
}

impl OutFile {
    /// Checks, before any work is done, that OUT can be written.
    pub fn options(&self, sort: Sort) -> Result<BuildOptions> {
        self.check(sort)?;
        let options = BuildOptions::new().memory(self.memory).threads(self.threads.count());
        let options = options.temp_dir_beside(&self.out)?;
        let Some(directory) = &self.temp_dir else { return Ok(options) };
        ensure!(directory.is_dir(), "{}: there is no such directory", directory.display());
        Ok(options.temp_dir(directory))
    }

    fn check(&self, sort: Sort) -> Result<()> {
        let out = self.out.display();
        let name = if sort == Sort::Filter { "range filter" } else { "segment" };
        ensure!(
            self.out.as_os_str() != "-",
            "OUT must be a file: a {name} cannot be written to standard output"
        );
        let Ok(old) = self.out.metadata() else { return Ok(()) };
        ensure!(old.is_file(), "{out}: OUT is not a regular file");
        let is_other = match inspect::segment(&self.out) {
            _ if self.force || old.len() == 0 => false,
            Err(error) if error.kind() == ErrorKind::Io => return Err(error.into()),
            Err(error) => error.kind() == ErrorKind::WrongFormat,
            Ok(old) => old.filter.is_some() != (sort == Sort::Filter),
        };
        if is_other {
            bail!(
                "{out}: it is not a {name}, so it is left alone; OUT comes first, and --force replaces it"
            );
        }
        Ok(())
    }

    /// How many keys OUT has now.
    pub fn keys(&self) -> u64 {
        inspect::segment(&self.out).map_or(0, |old| old.keys)
    }

    pub fn save<T>(&self, sort: Sort, save: impl FnOnce(&Path) -> keyloom::Result<T>) -> Result<T> {
        self.check(sort)?;
        let _spinner = report::spinner(format_args!("writing {}", self.out.display()));
        interrupt::clean_up_on_signals();
        Ok(save(&self.out)?)
    }

    /// Warns that OUT has lost its `old` keys, which were probably not meant to go.
    pub fn warn_of_loss(&self, old: u64, cause: &str) {
        if !self.force && old > 0 {
            let (out, old) = (self.out.display(), report::counted(old, "key"));
            report::warning(format_args!(
                "{out}: it had {old} and is replaced, though {cause} (--force silences this)"
            ));
        }
    }

    pub fn summarize(&self, keys: u64, bytes: u64, remark: &str) {
        let (keys, bytes) = (report::counted(keys, "key"), report::counted(bytes, "byte"));
        report::note(format_args!("{}: {keys} in {bytes}{remark}", self.out.display()));
    }
}

/// A cause for [`OutFile::warn_of_loss`].
pub const NO_ENTRIES: &str = "the input has no entries";

//! The segment that a command writes.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use keyloom::dynamic::AnyValue;
use keyloom::{BuildOptions, Segment, ValueKind};

use crate::out_file::{NO_ENTRIES, OutFile, Sort};
use crate::{paths, report};

/// Where and how to write a segment.
#[derive(clap::Args)]
pub struct OutSegment {
    #[command(flatten)]
    file: OutFile,

    /// Build the textbook trie, with no tails
    #[arg(long)]
    plain: bool,

    /// Store u64 values that rise with their keys, such as offsets, in fewer bits; lookups take longer
    #[arg(long)]
    rising_values: bool,

    /// Note the highest u64 value of each block, so that list --top need not scan
    #[arg(long)]
    maxima: bool,

    /// Write only what the first release reads too
    #[arg(long, conflicts_with = "rising_values")]
    compatible: bool,
}

impl OutSegment {
    /// Checks, before any work is done, that OUT can be written.
    pub fn options(&self) -> Result<BuildOptions> {
        let options =
            self.file.options(Sort::Segment)?.plain(self.plain).compatible(self.compatible);
        Ok(options.rising_values(self.rising_values).maxima(self.maxima))
    }

    /// For a command that has been given no segment, though it looks as if it added to OUT.
    pub fn refuse_to_discard(&self) -> Result<()> {
        let out = self.file.out.display();
        ensure!(
            self.file.force || self.file.keys() == 0,
            "{out}: its keys would be lost; name it again as a SEGMENT to keep them, or pass --force"
        );
        Ok(())
    }

    /// Saves the segment, which is made from `segments` if there are any, and prints a summary.
    /// `remark` gets the number of keys.
    pub fn save(
        &self,
        segments: &[PathBuf],
        save: impl FnOnce(&Path) -> keyloom::Result<Segment<AnyValue>>,
        remark: impl FnOnce(u64) -> String,
    ) -> Result<()> {
        let old = self.file.keys();
        let segment = self.file.save(Sort::Segment, save)?;
        let keys = segment.len() as u64;
        match segments {
            [] if keys == 0 => self.file.warn_of_loss(old, NO_ENTRIES),
            [] => {}
            _ if segments.iter().any(|segment| paths::are_same(segment, &self.file.out)) => {}
            _ => self.file.warn_of_loss(
                old,
                "it was not an input; OUT comes first, and is only read if it is named again",
            ),
        }
        if (self.rising_values || self.maxima) && segment.value_kind() != ValueKind::U64 {
            report::warning("--rising-values and --maxima have no effect without u64 values");
        }
        self.file.summarize(keys, segment.as_bytes().len() as u64, &remark(keys));
        Ok(())
    }
}

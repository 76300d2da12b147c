//! The settings of a build.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::io::atomic_file::destination;
use crate::io::directory::parent;
use crate::trie::block::MAX_NODES;

/// Settings for [`SegmentBuilder`](crate::SegmentBuilder) and
/// [`SortingBuilder`](crate::SortingBuilder).
///
/// The memory, the threads and the temporary directory do not change the segment's bytes.
///
/// ```
/// use keyloom::{BuildOptions, SortingBuilder};
///
/// let options = BuildOptions::new().memory(256 << 20).temp_dir(std::env::temp_dir());
/// let builder = SortingBuilder::<u64>::with_options(options);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct BuildOptions {
    pub(crate) memory: usize,
    pub(crate) threads: usize,
    temp_dir: Option<PathBuf>,
    pub(crate) plain: bool,
    pub(crate) block_keys: usize,
    pub(super) rising_values: bool,
    pub(super) maxima: bool,
    pub(super) compatible: bool,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        BuildOptions {
            memory: 64 << 20,
            threads: 1,
            temp_dir: None,
            plain: false,
            block_keys: MAX_NODES,
            rising_values: false,
            maxima: false,
            compatible: false,
            interrupt: None,
        }
    }
}

impl BuildOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many bytes of entries to hold before the rest goes to temporary files; 64 MiB by
    /// default. A build also needs up to 16 MiB of working space, about 0.4 bytes a key for the
    /// index of its blocks, and a few times its largest value. If the system will not grant this
    /// much, the build holds less.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// How many threads sort and encode, within the same memory; by default only the caller's.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads.clamp(1, crate::io::threads::MAX_THREADS);
        self
    }

    /// Where temporary files go; [`std::env::temp_dir`] by default.
    pub fn temp_dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(directory.into());
        self
    }

    /// Puts temporary files in the directory in which a save to `path` ends up, symbolic links
    /// followed. That is on the disk that has to hold the result. Fails if there is no such directory.
    pub fn temp_dir_beside(self, path: impl AsRef<Path>) -> Result<Self> {
        let end = destination(path.as_ref())?;
        let directory = parent(&end);
        if !directory.is_dir() {
            let missing = io::Error::new(io::ErrorKind::NotFound, "there is no such directory");
            return Err(missing).or_cannot("write here", directory);
        }
        Ok(self.temp_dir(directory))
    }

    /// Builds the textbook trie, with one edge for each byte and no tails. It is larger and slower,
    /// and meant for study and comparison.
    pub fn plain(mut self, plain: bool) -> Self {
        self.plain = plain;
        self
    }

    /// Puts at most this many keys, and at least one, in a block. By default a block is filled.
    /// Small blocks make the file larger; they let a small test cross them.
    pub fn block_keys(mut self, keys: usize) -> Self {
        self.block_keys = keys.max(1);
        self
    }

    /// Codes `u64` values that rise with their keys, as file offsets do, near the Elias-Fano bound,
    /// and those that rise evenly in no bits at all. Blocks whose values do not rise stay as they
    /// are. It is off by default, since a lookup then has to find its key's rank, and is
    /// slower by up to a quarter, or by half for `get_many`.
    pub fn rising_values(mut self, rising_values: bool) -> Self {
        self.rising_values = rising_values;
        self
    }

    /// Notes the highest `u64` value of each block, so that [`top`](crate::Segment::top) need not
    /// scan. That takes at most 8 bytes a block, or 2% of the file.
    pub fn maxima(mut self, maxima: bool) -> Self {
        self.maxima = maxima;
        self
    }

    /// Writes only what the first release reads too. A small segment then takes about 1,100 bytes
    /// more, and [`rising_values`](Self::rising_values) has no effect.
    pub fn compatible(mut self, compatible: bool) -> Self {
        self.compatible = compatible;
        self
    }

    /// Makes the build fail with [`Interrupted`](ErrorKind::Interrupted) soon after another thread
    /// sets `flag`. A file that it would have replaced stays as it was.
    pub fn interrupted_by(mut self, flag: Arc<AtomicBool>) -> Self {
        self.interrupt = Some(flag);
        self
    }

    pub(super) fn check_interrupt(&self) -> Result<()> {
        match self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            true => Err(Error::new(ErrorKind::Interrupted, "the build was interrupted")),
            false => Ok(()),
        }
    }

    pub(crate) fn temp_directory(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }
}

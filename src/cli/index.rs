//! Opens what a query names: a segment, a range filter, or a store as it is now.

use std::path::Path;

use anyhow::{Result, ensure};
use keyloom::dynamic::KeyIndex;
use keyloom::{Cache, RangeFilter};

use crate::resources::size_or_zero;

/// `--cache`.
#[derive(clap::Args)]
pub struct CacheArg {
    /// Map nothing: read through a cache of this size, such as 4MiB
    #[arg(long, value_name = "SIZE", value_parser = size_or_zero)]
    cache: Option<usize>,
}

impl CacheArg {
    pub fn open(&self, path: &Path) -> Result<KeyIndex> {
        Ok(KeyIndex::open(path, self.cache.map(Cache::new).as_ref())?)
    }

    pub fn open_filter(&self, path: &Path) -> Result<RangeFilter> {
        ensure!(
            !path.is_dir(),
            "{}: this needs a range filter, and it is a directory",
            path.display()
        );
        Ok(match self.cache {
            Some(size) => RangeFilter::open_cached(path, &Cache::new(size))?,
            None => RangeFilter::open(path)?,
        })
    }

    /// For the queries that a store could answer only by a scan.
    pub fn open_segment(&self, path: &Path) -> Result<KeyIndex> {
        ensure!(!path.is_dir(), "{}: this needs a segment, and it is a directory", path.display());
        self.open(path)
    }
}

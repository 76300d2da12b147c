//! What `verify` and `inspect` look at: a whole file or directory, or a part of a file.

use std::path::PathBuf;

use keyloom::inspect::{self, BlockInfo, SegmentInfo};
use keyloom::{Error, Result};

#[derive(clap::Args)]
pub struct Place {
    /// The file of a segment or of a range filter, or a store's directory
    pub path: PathBuf,

    /// The segment or the filter starts at byte N of a larger file
    #[arg(long, value_name = "N")]
    offset: Option<u64>,
}

impl Place {
    pub fn is_store(&self) -> bool {
        self.offset.is_none() && self.path.is_dir()
    }

    pub fn verify(&self) -> Vec<Error> {
        match self.offset {
            Some(offset) => inspect::verify_at(&self.path, offset),
            None => inspect::verify(&self.path),
        }
    }

    pub fn segment(&self) -> Result<SegmentInfo> {
        match self.offset {
            Some(offset) => inspect::segment_at(&self.path, offset),
            None => inspect::segment(&self.path),
        }
    }

    pub fn blocks(&self) -> Result<Box<dyn Iterator<Item = Result<BlockInfo>>>> {
        Ok(match self.offset {
            Some(offset) => Box::new(inspect::blocks_at(self.path.clone(), offset)?),
            None => Box::new(inspect::blocks(self.path.clone())?),
        })
    }
}

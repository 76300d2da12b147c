//! Builds a segment from sorted entries: [`drafts`] is the first pass, [`output`] the second.

mod api;
pub(crate) mod drafts;
mod encode;
mod options;
mod output;

pub use api::SegmentBuilder;
pub use options::BuildOptions;

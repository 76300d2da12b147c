//! Builds a segment from sorted entries: [`drafts`] is the first pass, [`sections`] the second.

mod api;
pub(crate) mod drafts;
mod encode;
mod estimate;
mod options;
mod output;
mod sections;

pub use api::SegmentBuilder;
pub use options::BuildOptions;

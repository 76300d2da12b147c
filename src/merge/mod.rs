//! Work over cursors: merging, set operations, and sorting in bounded memory.

pub(crate) mod cursor;
mod kway;
mod ranking;
pub mod set;
mod sort_buffer;
pub(crate) mod sorter;
mod sorting_builder;
mod spilled;
mod stream;

pub use sorting_builder::SortingBuilder;

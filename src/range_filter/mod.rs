//! The range filter: a segment of keys that are cut short, with a few more bits for each.
//!
//! A key is cut one byte past the most that it shares with a neighbour. A *cut key* that starts no
//! other stands for any key that starts with it and has its [`suffix`]. One that does is a whole key.

mod api;
mod builder;
mod suffix;

pub use api::RangeFilter;
pub use builder::RangeFilterBuilder;

//! The segment file: its header, sections and checksums, and how it is built, read and scanned.
//!
//! `format-spec.md` gives every byte. An open segment ([`raw`]) is made of these parts, which its
//! [`reader`] joins:
//!
//! | Part | Has |
//! |---|---|
//! | [`meta`] | What the header says |
//! | [`resident`] | The bytes in memory, and which of their pages are checked |
//! | [`index`] | The way from a key to its block, and from a block to its place in the file |
//! | [`in_place`] | The blocks, if the whole file is resident |
//! | [`fetch`] | The blocks, if they are read from a source |
//! | [`ancestors`] | What common-prefix searches have found, if the whole file is resident |

mod ancestors;
mod api;
pub(crate) mod best;
pub(crate) mod build;
mod cached;
pub(crate) mod copy;
pub(crate) mod describe;
pub(crate) mod embedded;
mod fetch;
pub(crate) mod filter;
mod header;
mod in_place;
mod index;
pub(crate) mod load_index;
pub(crate) mod lookup;
pub(crate) mod many;
mod maxima;
pub(crate) mod meta;
mod pages;
mod prefixes;
mod queries;
pub(crate) mod raw;
mod read_ahead;
pub(crate) mod reader;
mod resident;
mod rising;
pub(crate) mod salvage;
pub(crate) mod scan;
mod short;
pub(crate) mod suffixes;
#[cfg(test)]
mod tests;
pub(crate) mod values;
pub(crate) mod verify;
mod walk;
mod walker;

pub use api::Segment;
pub use cached::CachedSegment;
pub use walker::{CachedWalker, Walker};

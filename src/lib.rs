//! The key index of a database: sorted byte keys in a fraction of their own size, checksummed,
//! and queried in place through a memory map.
//!
//! Keys are bytes. Each has nothing, a `u64` or bytes attached: see [`Value`].
//!
//! # Segments
//!
//! A [`Segment`] is an immutable file. Opening it deserializes nothing, and each page is checked
//! the first time that a query reads it, so queries return [`Result`].
//!
//! ```
//! use keyloom::Segment;
//!
//! # let directory = tempfile::tempdir().unwrap();
//! # let path = directory.path().join("words.kl");
//! let built: Segment = Segment::from_keys(["buv", "ab", "abc"])?;
//! built.save(&path)?;
//!
//! let words: Segment = Segment::open(&path)?;
//! assert!(words.contains("abc")?);
//! assert_eq!(words.contains_many(&["ab", "zz"])?, [true, false]);
//! assert_eq!((words.len(), words.rank("b")?), (3, 2));
//!
//! let mut cursor = words.cursor().with_prefix("ab");
//! while let Some((key, ())) = cursor.next()? {
//!     println!("{}", key.escape_ascii());
//! }
//! # Ok::<(), keyloom::Error>(())
//! ```
//!
//! For more keys than fit in memory, use [`SegmentBuilder`] if they are sorted and
//! [`SortingBuilder`] if they are not.
//!
//! # Stores
//!
//! A [`Store`] takes writes, and merges them into segments in the background. It answers the same
//! queries under the same names, apart from `rank`, `nth` and `walker`.
//!
//! ```
//! use keyloom::Store;
//!
//! # let directory = tempfile::tempdir().unwrap();
//! # let path = directory.path().join("index");
//! let offsets: Store<u64> = Store::open(&path)?;
//! offsets.put("orders/17", 4096)?; // Durable when it returns.
//! offsets.put("orders/9", 0)?;
//! assert_eq!(offsets.get("orders/17")?, Some(4096));
//! assert_eq!(offsets.prefix("orders/").next_back().transpose()?, Some((b"orders/9".to_vec(), 0)));
//! offsets.close()?;
//! # Ok::<(), keyloom::Error>(())
//! ```
//!
//! # More
//!
//! - [`CachedSegment`] and [`Cache`]: indexes that are larger than memory, or in any [`source`].
//! - [`RangeFilter`]: whether a key or a range may be stored, from a few bits a key.
//! - [`dynamic`]: values whose kind is known only at run time.
//! - [`search`]: fuzzy search, regular expressions and automata. [`Walker`]: a byte at a time.
//! - [`set`]: union, intersection and difference.
//! - [`succinct`]: bit vectors, packed integers, a wavelet matrix and a LOUDS tree.
//! - [`inspect`] and [`repair`]: looking into files, and mending a store.
//!
//! The default features are `cli`, the command, and `regex`. A program that embeds the library
//! wants `default-features = false`.

#![deny(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations, clippy::undocumented_unsafe_blocks)]

// The layers, from the bottom: `succinct`, `trie`, `io`, `cursor`, `segment`, `merge` and `search`,
// `store` and `range_filter`, `inspect` and `dynamic`. Each uses only those before it, and all use
// `error`, `limits`, `value` and `format`. `tests/layers.rs` holds them to that.
mod cursor;
pub mod dynamic;
mod error;
mod format;
pub mod inspect;
mod io;
mod limits;
mod merge;
mod range_filter;
pub mod search;
mod segment;
mod store;
pub mod succinct;
mod trie;
mod value;

/// Runs the README's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// And the guide's.
#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

/// And those for an engine.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Embedding;

pub use cursor::{Cursor, Iter, KeyRange};
pub use error::{Error, ErrorKind, Result};
pub use format::activity::Activity;
pub use io::atomic_file::interrupt_saves;
pub use io::buffer::Buffer;
pub use io::cache::{Cache, CacheStats};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use io::memory_disk::MemoryDisk;
pub use io::source;
pub use limits::{MAX_KEY_LEN, MAX_VALUE_LEN};
pub use merge::{SortingBuilder, set};
pub use range_filter::{RangeFilter, RangeFilterBuilder};
pub use segment::build::{BuildOptions, SegmentBuilder};
pub use segment::{CachedSegment, CachedWalker, Segment, Walker};
pub use store::{
    Batch, CompactionPlan, Conditions, Conflict, Decision, Durability, Loss, RepairReport,
    RunStats, Snapshot, Store, StoreOptions, StoreStats, repair,
};
pub use value::{AsValue, Value, ValueKind};

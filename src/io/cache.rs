//! The block cache.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use quick_cache::{Weighter, sync};

use crate::succinct::kernel::prefetch_lines;
use crate::trie::block::HOT_LINES;

/// What an entry takes besides its bytes: its allocation, its place in the table, and its share of
/// the keys that are remembered after eviction.
const OVERHEAD: u64 = 160;

/// The size of a usual entry, which sets how many evicted keys are remembered.
const USUAL_WEIGHT: usize = 2048;

/// Keeps the recently used parts of segments in memory, within a budget.
///
/// One cache can serve any number of [`CachedSegment`](crate::CachedSegment)s,
/// [stores](crate::StoreOptions::cache) and threads. Clones share it.
///
/// It holds only bytes that have matched their checksums. A block that has been used once is
/// evicted before those that have been used again, and a long scan reads around the cache, so
/// neither pushes out what lookups need.
///
/// ```
/// use keyloom::{Cache, CachedSegment, Segment};
///
/// let built: Segment = Segment::from_keys((0..10_000).map(|row| format!("row {row}")))?;
/// let cache = Cache::new(64 << 20);
/// let rows = CachedSegment::<(), _>::from_source(built.as_bytes(), "rows", &cache)?;
/// assert!(rows.contains("row 70")? && rows.contains("row 700")?);
/// assert_eq!((cache.stats().misses, cache.stats().hits), (1, 1));
/// # Ok::<(), keyloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Cache(Arc<Shared>);

/// Hits are counted in so many places, so that threads seldom meet on one.
const STRIPES: usize = 31;

#[derive(Default)]
#[repr(align(64))]
struct Counter(AtomicU64);

struct Shared {
    entries: sync::Cache<Key, Kept, ByBytes>,
    budget: u64,
    next_owner: AtomicU64,
    hits: [Counter; STRIPES],
    misses: AtomicU64,
    reads: AtomicU64,
    read_bytes: AtomicU64,
}

/// What a [`Cache`] holds, and what it has done since it was made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// How often a query found a block, a value or a part of a filter in the cache.
    pub hits: u64,
    /// How often it did not.
    pub misses: u64,
    /// The bytes that it holds now, with its own bookkeeping.
    pub bytes: u64,
    /// The most that it may hold.
    pub budget: u64,
    /// The reads that queries have made of their sources. Opening and compacting do not count.
    pub reads: u64,
    /// The bytes of those reads.
    pub read_bytes: u64,
}

/// Which open segment, and which part of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub(crate) owner: u64,
    pub(crate) part: u64,
}

struct Kept(Arc<[u8]>);

impl Clone for Kept {
    /// A hit waits for the count that lies before the bytes. Meanwhile those can load too.
    #[inline]
    fn clone(&self) -> Kept {
        prefetch_lines(&self.0, 0, 0..HOT_LINES);
        Kept(self.0.clone())
    }
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<Key, Kept> for ByBytes {
    fn weight(&self, _: &Key, Kept(bytes): &Kept) -> u64 {
        bytes.len() as u64 + OVERHEAD
    }
}

impl Cache {
    /// A cache that holds up to `bytes`, its own bookkeeping included. It takes memory only as it
    /// fills. With 0 it keeps nothing, and every query reads.
    pub fn new(bytes: usize) -> Cache {
        // The budget is shared out among a power of two of shards, each of which rounds up.
        let shared_out = (bytes as u64).min(1 << 60) & !if bytes >= 1 << 16 { 0xfff } else { 0 };
        Cache(Arc::new(Shared {
            entries: sync::Cache::with_weighter((bytes / USUAL_WEIGHT).max(1), shared_out, ByBytes),
            budget: bytes as u64,
            next_owner: AtomicU64::new(0),
            hits: Default::default(),
            misses: AtomicU64::new(0),
            reads: AtomicU64::new(0),
            read_bytes: AtomicU64::new(0),
        }))
    }

    /// Its counts so far.
    pub fn stats(&self) -> CacheStats {
        let Shared { entries, budget, hits, misses, reads, read_bytes, .. } = &*self.0;
        CacheStats {
            hits: hits.iter().map(|hits| hits.0.load(Relaxed)).sum(),
            misses: misses.load(Relaxed),
            bytes: entries.weight(),
            budget: *budget,
            reads: reads.load(Relaxed),
            read_bytes: read_bytes.load(Relaxed),
        }
    }

    /// A number that no other user of the cache has. A closed segment's entries just age out.
    pub(crate) fn new_owner(&self) -> u64 {
        self.0.next_owner.fetch_add(1, Relaxed)
    }

    #[inline]
    pub(crate) fn get(&self, key: Key) -> Option<Arc<[u8]>> {
        let found = self.0.entries.get(&key).map(|Kept(bytes)| bytes);
        let hits = &self.0.hits[key.part as u32 as usize % STRIPES].0;
        if found.is_some() { hits } else { &self.0.misses }.fetch_add(1, Relaxed);
        found
    }

    pub(crate) fn insert(&self, key: Key, bytes: Arc<[u8]>) {
        self.0.entries.insert(key, Kept(bytes));
    }

    pub(crate) fn count_read(&self, len: usize) {
        self.0.reads.fetch_add(1, Relaxed);
        self.0.read_bytes.fetch_add(len as u64, Relaxed);
    }
}

// No caller's code runs under the cache's locks.
impl UnwindSafe for Cache {}
impl RefUnwindSafe for Cache {}

impl fmt::Debug for Cache {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Cache").field(&self.stats()).finish()
    }
}

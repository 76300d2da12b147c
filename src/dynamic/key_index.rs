//! One handle for whatever can be queried.

use std::path::Path;

use super::value::{AnyRef, AnyValue};
use crate::cursor::{Bounds, Cursor, KeyRange, ordered_queries};
use crate::error::Result;
use crate::io::cache::Cache;
use crate::segment::best::{Best, best};
use crate::segment::{CachedSegment, Segment};
use crate::store::{Snapshot, Store, StoreOptions};
use crate::value::{Value, ValueKind};

/// A segment, mapped or cached, or a store or a snapshot of one, with the queries that they share.
///
/// It returns owned values, and cursors that borrow nothing, so a binding can hand each out as an
/// object of its own. Clones share what is open. For anything else, match on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum KeyIndex {
    /// A segment that is mapped or in memory.
    Segment(Segment<AnyValue>),
    /// A segment file that is read through a cache.
    CachedSegment(CachedSegment<AnyValue>),
    /// One state of a store.
    Snapshot(Snapshot<AnyValue>),
    /// A store that is open for writing. Each query sees it as it is then.
    Store(Store<AnyValue>),
}

/// Evaluates the first expression for a segment, and the second for a store or a snapshot.
macro_rules! either {
    ($index:expr, $it:ident => $both:expr) => {
        either!($index, $it => $both, $both)
    };
    ($index:expr, $it:ident => $segment:expr, $store:expr) => {
        match $index {
            KeyIndex::Segment($it) => $segment,
            KeyIndex::CachedSegment($it) => $segment,
            KeyIndex::Snapshot($it) => $store,
            KeyIndex::Store($it) => $store,
        }
    };
}

/// A value that is lent or owned.
fn owned(value: impl crate::AsValue<AnyValue>) -> AnyValue {
    AnyValue::from_ref(value.as_value())
}

/// The name by which [`ordered_queries`] knows the value.
type V = AnyValue;

impl KeyIndex {
    /// Opens a segment file, or a store's directory as a snapshot. With a `cache`, nothing is mapped.
    pub fn open(path: impl AsRef<Path>, cache: Option<&Cache>) -> Result<KeyIndex> {
        let path = path.as_ref();
        match (path.is_dir(), cache) {
            (false, None) => Segment::open(path).map(KeyIndex::Segment),
            (false, Some(cache)) => CachedSegment::open(path, cache).map(KeyIndex::CachedSegment),
            (true, _) => {
                let options = cache.into_iter().fold(StoreOptions::new(), StoreOptions::cache);
                Snapshot::open_with(path, options).map(KeyIndex::Snapshot)
            }
        }
    }

    /// The kind of its values.
    pub fn value_kind(&self) -> ValueKind {
        either!(self, it => it.value_kind())
    }

    /// The number of keys.
    pub fn len(&self) -> Result<usize> {
        either!(self, it => Ok(it.len()), it.len())
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> Result<bool> {
        either!(self, it => Ok(it.is_empty()), it.is_empty())
    }

    /// Whether `key` is stored.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        either!(self, it => it.contains(key))
    }

    /// The value of `key`.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<AnyValue>> {
        either!(self, it => Ok(it.get(key)?.map(owned)), it.get(key))
    }

    /// [`contains`](Self::contains) for each of `keys`, looked up together.
    pub fn contains_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<bool>> {
        either!(self, it => it.contains_many(keys))
    }

    /// [`get`](Self::get) for each of `keys`, looked up together.
    pub fn get_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<AnyValue>>> {
        either!(self, it => Ok(it.get_many(keys)?.into_iter().map(|value| value.map(owned)).collect()), it.get_many(keys))
    }

    /// A cursor before the first entry. It keeps what it reads open, so it may outlive this.
    pub fn cursor(&self) -> Cursor<'static, AnyValue> {
        either!(self, it => it.clone().into_cursor(), it.cursor())
    }

    ordered_queries!('static);

    /// The number of keys in `range`.
    pub fn count_range(&self, range: impl KeyRange) -> Result<usize> {
        either!(self, it => it.count_range(range))
    }

    /// The number of keys that start with `prefix`.
    pub fn count_prefix(&self, prefix: impl AsRef<[u8]>) -> Result<usize> {
        either!(self, it => it.count_prefix(prefix))
    }

    /// The entries whose keys `text` starts with, shortest first.
    pub fn prefixes<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Vec<(&'t [u8], AnyValue)>> {
        either!(self, it => Ok(it.prefixes(text)?.into_iter().map(|(key, value)| (key, owned(value))).collect()), it.prefixes(text))
    }

    /// The entry with the longest key that `text` starts with.
    pub fn longest_prefix<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Option<(&'t [u8], AnyValue)>> {
        either!(self, it => Ok(it.longest_prefix(text)?.map(|(key, value)| (key, owned(value)))), it.longest_prefix(text))
    }

    /// As [`Segment::top`]; a store scans. An error unless the values are `u64`s.
    pub fn top(&self, prefix: impl AsRef<[u8]>, count: usize) -> Result<Vec<(Vec<u8>, u64)>> {
        self.best(Bounds::of_prefix(prefix.as_ref()), count)
    }

    /// [`top`](Self::top) for the keys in `range`.
    pub fn top_in(&self, range: impl KeyRange, count: usize) -> Result<Vec<(Vec<u8>, u64)>> {
        self.best(Bounds::of(&range), count)
    }

    fn best(&self, bounds: Bounds, count: usize) -> Result<Vec<(Vec<u8>, u64)>> {
        self.value_kind().expect(Some(ValueKind::U64))?;
        either!(self, _it => best(&_it.reader(), bounds, count), {
            let (mut cursor, mut best) = (self.cursor(), Best::new(count));
            cursor.set_bounds(bounds);
            while let Some((key, AnyRef::U64(value))) = cursor.next()? {
                best.offer(key, value, 0);
            }
            Ok(best.into_entries())
        })
    }

    /// The number of keys below `key`. Only a segment knows it without counting as
    /// [`count_range`](Self::count_range) does.
    pub fn rank(&self, key: impl AsRef<[u8]>) -> Result<usize> {
        either!(self, it => it.rank(key), it.count_range(..key))
    }

    /// The entry with `rank` keys below it. A store scans for it.
    pub fn nth(&self, rank: usize) -> Result<Option<(Vec<u8>, AnyValue)>> {
        either!(self, it => it.nth(rank), {
            let mut entries = it.iter().enumerate();
            entries.find(|(below, entry)| *below == rank || entry.is_err()).map(|(_, entry)| entry).transpose()
        })
    }
}

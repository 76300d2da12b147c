//! The public reads of a store, for a snapshot and for the store itself.

use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use super::directory::Directory;
use super::load::load;
use super::view::View;
use super::{Store, checkpoint};
use crate::error::Result;
use crate::segment::scan::{Bounds, Cursor, Iter, KeyRange, ordered_queries};
use crate::value::{RawValue, Value};

/// A store as it was at one moment, whatever is written or compacted later.
///
/// It keeps the segments that it needs mapped, so their disk space is freed only when it and its
/// clones and cursors are dropped. It may outlive its store.
#[derive(Clone)]
pub struct Snapshot<V: Value = ()> {
    pub(super) view: View,
    pub(super) directory: Directory,
    pub(super) value: PhantomData<V>,
}

impl<V: Value> Snapshot<V> {
    /// Opens a store read-only, as it is now. This takes no lock and changes nothing, so it works
    /// while another process writes and compacts. To see later writes, open it again.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Snapshot::open_in(Directory::real(path.as_ref()))
    }

    pub(super) fn open_in(directory: Directory) -> Result<Self> {
        Ok(Snapshot { view: load(&directory, Some(V::KIND))?.view, directory, value: PhantomData })
    }

    /// Writes the snapshot as a new store in `directory`, which must be missing or empty. The copy
    /// shares no file with the original, and is durable when this returns.
    pub fn checkpoint(&self, directory: impl AsRef<Path>) -> Result<()> {
        checkpoint::write(&self.view, V::KIND, &self.directory.at(directory.as_ref()))
    }

    /// Whether `key` is stored.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        Ok(self.view.get(key.as_ref())?.is_some())
    }

    /// The value of `key`.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<V>> {
        Ok(self.view.get(key.as_ref())?.map(RawValue::to_owned))
    }

    fn view(&self) -> &View {
        &self.view
    }
}

/// The reads that take a whole view, written once.
macro_rules! view_queries {
    ($($type:ident),*) => {$(
        impl<V: Value> $type<V> {
            /// [`contains`](Self::contains) for each of `keys`, all in one state of the store.
            pub fn contains_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<bool>> {
                Ok(self.view().get_many(keys)?.iter().map(Option::is_some).collect())
            }

            /// [`get`](Self::get) for each of `keys`, all in one state of the store.
            pub fn get_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<V>>> {
                Ok(self.view().get_many(keys)?.iter().map(|value| value.map(RawValue::to_owned)).collect())
            }

            /// A cursor before the first entry. Like every scan, it sees no later write.
            pub fn cursor(&self) -> Cursor<'static, V> {
                Cursor::of(self.view().cursor(false))
            }

            ordered_queries!('static);

            /// The number of keys. It is counted like [`count_range`](Self::count_range).
            pub fn len(&self) -> Result<usize> {
                self.count_range(..)
            }

            /// Whether there are no keys.
            pub fn is_empty(&self) -> Result<bool> {
                Ok(self.cursor().next()?.is_none())
            }

            /// The number of keys in `range`. This scans them, unless the store is fully compacted.
            pub fn count_range(&self, range: impl KeyRange) -> Result<usize> {
                self.view().count(&Bounds::of(&range))
            }

            /// The number of keys that start with `prefix`, counted likewise.
            pub fn count_prefix(&self, prefix: impl AsRef<[u8]>) -> Result<usize> {
                self.view().count(&Bounds::of_prefix(prefix.as_ref()))
            }

            /// The entries whose keys `text` starts with, shortest first.
            pub fn prefixes<'t>(&self, text: &'t (impl AsRef<[u8]> + ?Sized)) -> Result<Vec<(&'t [u8], V)>> {
                prefixes(&self.view(), text.as_ref(), usize::MAX)
            }

            /// The entry with the longest key that `text` starts with.
            pub fn longest_prefix<'t>(&self, text: &'t (impl AsRef<[u8]> + ?Sized)) -> Result<Option<(&'t [u8], V)>> {
                Ok(prefixes(&self.view(), text.as_ref(), 1)?.pop())
            }
        }

        impl<V: Value> IntoIterator for &$type<V> {
            type Item = Result<(Vec<u8>, V)>;
            type IntoIter = Iter<'static, V>;

            fn into_iter(self) -> Iter<'static, V> {
                self.iter()
            }
        }
    )*};
}

view_queries!(Snapshot, Store);

/// The `most` longest, shortest first.
fn prefixes<'t, V: Value>(view: &View, text: &'t [u8], most: usize) -> Result<Vec<(&'t [u8], V)>> {
    let mut found = Vec::new();
    view.prefixes(text, |len, value| {
        found.push((&text[..len], value.to_owned()));
        found.len() < most
    })?;
    found.reverse();
    Ok(found)
}

impl<V: Value> fmt::Debug for Snapshot<V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Snapshot").field("path", &self.directory.path).finish_non_exhaustive()
    }
}

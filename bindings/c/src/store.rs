//! Stores.

use std::mem::MaybeUninit;

use keyloom::Store;
use keyloom::dynamic::{AnyValue, KeyIndex};

use crate::args::{given, handle, keyloom_path, keyloom_range, keyloom_slice, output};
use crate::batch::keyloom_batch;
use crate::cursor::keyloom_cursor;
use crate::error::{free, guard, invalid, keyloom_error};
use crate::options::keyloom_options;
use crate::queries;
use crate::segment::keyloom_segment;
use crate::snapshot::keyloom_snapshot;
use crate::value::{
    code_of, keyloom_buffer, keyloom_entry, keyloom_kind, keyloom_value, kind_from,
};

/// A crash-safe directory of segments that takes writes. It has threads of its own, so a child
/// process must neither use nor free one that it has inherited.
pub struct keyloom_store {
    writer: Store<AnyValue>,
    index: KeyIndex,
}

/// Opens or creates a store with values of `kind`, as its one writer. The caller owns the store.
/// `options` are optional.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_open(
    path: keyloom_path,
    kind: keyloom_kind,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_store>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            let options = options.map(|options| options.store.clone()).unwrap_or_default();
            let writer = Store::open_as(path.get()?, kind_from(kind)?, options)?;
            Ok(keyloom_store { index: KeyIndex::Store(writer.clone()), writer })
        })
    })
}

/// Stores a copy of an entry.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_put(
    store: Option<&keyloom_store>,
    key: keyloom_slice,
    value: keyloom_value,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.put(key.get("key")?, value.get()?)?))
}

/// Deletes a key, if it is stored.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_delete(
    store: Option<&keyloom_store>,
    key: keyloom_slice,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.delete(key.get("key")?)?))
}

/// Deletes every key in a range, in one small write.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_delete_range(
    store: Option<&keyloom_store>,
    range: keyloom_range,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.delete_range(range.get()?)?))
}

/// Applies a batch, which the caller keeps.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_write(
    store: Option<&keyloom_store>,
    batch: Option<&keyloom_batch>,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.write(&given(batch, "batch")?.0)?))
}

/// Copies in all entries of a segment that has no cache, in one step. The caller keeps the segment.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_ingest(
    store: Option<&keyloom_store>,
    segment: Option<&keyloom_segment>,
) -> Option<Box<keyloom_error>> {
    guard(|| match &given(segment, "segment")?.0 {
        KeyIndex::Segment(segment) => {
            Ok(given(store, "store")?.writer.ingest(std::slice::from_ref(segment))?)
        }
        _ => Err(invalid("a segment that is read through a cache cannot be ingested")),
    })
}

/// Looks up a key. The answer's key is the caller's own, and a byte value lies in `buffer`, which
/// is optional for the other kinds.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_get(
    store: Option<&keyloom_store>,
    key: keyloom_slice,
    buffer: Option<&mut keyloom_buffer>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Option<Box<keyloom_error>> {
    guard(|| queries::get(&given(store, "store")?.index, key, buffer, out))
}

/// Gives the kind of its values.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_kind(
    store: Option<&keyloom_store>,
    out: Option<&mut MaybeUninit<keyloom_kind>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(code_of(given(store, "store")?.index.value_kind()))))
}

/// Counts the keys in a range. Unless the store is fully compacted, that scans them.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_count(
    store: Option<&keyloom_store>,
    range: keyloom_range,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| queries::count(&given(store, "store")?.index, range, out))
}

/// Makes a cursor before the first entry. The caller owns it, and it keeps open what it reads.
/// It sees the store as that is now.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_cursor(
    store: Option<&keyloom_store>,
    out: Option<&mut MaybeUninit<*mut keyloom_cursor>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_cursor(given(store, "store")?.index.cursor()))))
}

/// Takes a snapshot, which the caller owns.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_snapshot(
    store: Option<&keyloom_store>,
    out: Option<&mut MaybeUninit<*mut keyloom_snapshot>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            Ok(keyloom_snapshot(KeyIndex::Snapshot(given(store, "store")?.writer.snapshot())))
        })
    })
}

/// Waits until all writes so far are on the disk.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_sync(store: Option<&keyloom_store>) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.sync()?))
}

/// Writes what is in memory as segments.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_flush(store: Option<&keyloom_store>) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.flush()?))
}

/// Merges the whole store into one run of segments.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_compact(
    store: Option<&keyloom_store>,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.compact()?))
}

/// Takes writes again after a failure, such as a full disk, whose cause is gone.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_resume(
    store: Option<&keyloom_store>,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.resume()?))
}

/// Checks every checksum and the whole structure.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_verify(
    store: Option<&keyloom_store>,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.verify()?))
}

/// Makes a consistent copy in a new directory.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_checkpoint(
    store: Option<&keyloom_store>,
    path: keyloom_path,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.checkpoint(path.get()?)?))
}

/// Flushes, releases the lock, and reports any failure of the background work. The store can then
/// only be read. The caller still owns it.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_close(store: Option<&keyloom_store>) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(store, "store")?.writer.clone().close()?))
}

/// Frees a store. If it is not closed, this syncs its log and releases its lock, and reports nothing.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_store_free(store: Option<Box<keyloom_store>>) {
    free(store);
}

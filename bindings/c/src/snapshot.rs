//! Snapshots of stores.

use std::mem::MaybeUninit;

use keyloom::Snapshot;
use keyloom::dynamic::KeyIndex;

use crate::args::{given, handle, keyloom_path, keyloom_range, keyloom_slice, output};
use crate::cursor::keyloom_cursor;
use crate::error::{free, guard, keyloom_error};
use crate::options::keyloom_options;
use crate::queries;
use crate::value::{code_of, keyloom_buffer, keyloom_entry, keyloom_kind};

/// One state of a store, which later writes do not change.
pub struct keyloom_snapshot(pub(crate) KeyIndex);

/// Reads a store as it is now, while any process may be writing it. The caller owns the snapshot.
/// `options` are optional.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_snapshot_open(
    path: keyloom_path,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_snapshot>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let options = options.map(|options| options.store.clone()).unwrap_or_default();
        handle(out, || {
            Ok(keyloom_snapshot(KeyIndex::Snapshot(Snapshot::open_with(path.get()?, options)?)))
        })
    })
}

/// Looks up a key. The answer's key is the caller's own, and a byte value lies in `buffer`, which
/// is optional for the other kinds.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_snapshot_get(
    snapshot: Option<&keyloom_snapshot>,
    key: keyloom_slice,
    buffer: Option<&mut keyloom_buffer>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Option<Box<keyloom_error>> {
    guard(|| queries::get(&given(snapshot, "snapshot")?.0, key, buffer, out))
}

/// Gives the kind of its values.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_snapshot_kind(
    snapshot: Option<&keyloom_snapshot>,
    out: Option<&mut MaybeUninit<keyloom_kind>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(code_of(given(snapshot, "snapshot")?.0.value_kind()))))
}

/// Counts the keys in a range. Unless the store is fully compacted, that scans them.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_snapshot_count(
    snapshot: Option<&keyloom_snapshot>,
    range: keyloom_range,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| queries::count(&given(snapshot, "snapshot")?.0, range, out))
}

/// Makes a cursor before the first entry. The caller owns it, and it keeps open what it reads.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_snapshot_cursor(
    snapshot: Option<&keyloom_snapshot>,
    out: Option<&mut MaybeUninit<*mut keyloom_cursor>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_cursor(given(snapshot, "snapshot")?.0.cursor()))))
}

/// Frees a snapshot's handle. Its cursors go on working.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_snapshot_free(snapshot: Option<Box<keyloom_snapshot>>) {
    free(snapshot);
}

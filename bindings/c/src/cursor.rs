//! Cursors.

use std::mem::MaybeUninit;

use keyloom::Cursor;
use keyloom::dynamic::AnyValue;

use crate::args::{given, keyloom_range, keyloom_slice, output};
use crate::error::{Result, free, guard, keyloom_error};
use crate::value::keyloom_entry;

/// Stands between two entries, and moves over them in key order. A step forwards and one back return
/// the same entry. After an error, steps fail until the cursor seeks.
pub struct keyloom_cursor(pub(crate) Cursor<'static, AnyValue>);

#[inline]
fn place(cursor: Option<&mut keyloom_cursor>, seek: impl FnOnce(&mut Cursor<AnyValue>)) -> Result {
    given(cursor, "cursor").map(|cursor| seek(&mut cursor.0))
}

/// Steps over the next entry, if any. The cursor owns its bytes, which last until its next use.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_next(
    cursor: Option<&mut keyloom_cursor>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(keyloom_entry::of(given(cursor, "cursor")?.0.next()?))))
}

/// Steps back over the previous entry, if any. The cursor owns its bytes, which last until its next use.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_prev(
    cursor: Option<&mut keyloom_cursor>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(keyloom_entry::of(given(cursor, "cursor")?.0.prev()?))))
}

/// Stands before the first key that is at least `key`.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_seek(
    cursor: Option<&mut keyloom_cursor>,
    key: keyloom_slice,
) -> Option<Box<keyloom_error>> {
    guard(|| key.get("key").and_then(|key| place(cursor, |cursor| cursor.seek(key))))
}

/// Stands after the last key that is at most `key`.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_seek_after(
    cursor: Option<&mut keyloom_cursor>,
    key: keyloom_slice,
) -> Option<Box<keyloom_error>> {
    guard(|| key.get("key").and_then(|key| place(cursor, |cursor| cursor.seek_after(key))))
}

/// Limits the cursor to the keys that start with `prefix`, and stands before them.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_set_prefix(
    cursor: Option<&mut keyloom_cursor>,
    prefix: keyloom_slice,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        prefix.get("prefix").and_then(|prefix| place(cursor, |cursor| cursor.set_prefix(prefix)))
    })
}

/// Limits the cursor to a range, in place of any earlier limit, and stands before it.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_set_range(
    cursor: Option<&mut keyloom_cursor>,
    range: keyloom_range,
) -> Option<Box<keyloom_error>> {
    guard(|| range.get().and_then(|range| place(cursor, |cursor| cursor.set_range(range))))
}

/// Stands before the first key.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_seek_start(
    cursor: Option<&mut keyloom_cursor>,
) -> Option<Box<keyloom_error>> {
    guard(|| place(cursor, |cursor| cursor.seek_start()))
}

/// Stands after the last key.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_seek_end(
    cursor: Option<&mut keyloom_cursor>,
) -> Option<Box<keyloom_error>> {
    guard(|| place(cursor, |cursor| cursor.seek_end()))
}

/// Frees a cursor and the bytes of its last entry.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cursor_free(cursor: Option<Box<keyloom_cursor>>) {
    free(cursor);
}

//! Segments.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use keyloom::dynamic::{AnyValue, KeyIndex};
use keyloom::{Buffer, CachedSegment, Segment};

use crate::args::{
    Writer, given, handle, keyloom_path, keyloom_range, keyloom_slice, keyloom_writer, output,
};
use crate::cursor::keyloom_cursor;
use crate::error::{free, guard, invalid, keyloom_error};
use crate::options::keyloom_options;
use crate::queries;
use crate::value::{code_of, keyloom_buffer, keyloom_entry, keyloom_kind};

/// An immutable, sorted set of keys with their values. Damage in it is an error, never a wrong answer.
pub struct keyloom_segment(pub(crate) KeyIndex);

impl keyloom_segment {
    pub(crate) fn of(segment: Segment<AnyValue>) -> keyloom_segment {
        keyloom_segment(KeyIndex::Segment(segment))
    }
}

/// Evaluates an expression for a segment, whether that is cached or not.
macro_rules! either {
    ($handle:expr, $segment:ident => $expression:expr) => {
        match &given($handle, "segment")?.0 {
            KeyIndex::Segment($segment) => Ok($expression?),
            KeyIndex::CachedSegment($segment) => Ok($expression?),
            _ => Err(invalid("this is no segment")),
        }
    };
}

/// Opens a segment's file. The caller owns the segment. It is mapped, and so must not be changed
/// or shortened, unless the optional `options` have a cache.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_open(
    path: keyloom_path,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_segment>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            Ok(keyloom_segment(match options.and_then(|options| options.cache.as_ref()) {
                Some(cache) => KeyIndex::CachedSegment(CachedSegment::open(path.get()?, cache)?),
                None => KeyIndex::Segment(Segment::open(path.get()?)?),
            }))
        })
    })
}

/// The same for the segment that starts at `offset` in a larger file.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_open_at(
    path: keyloom_path,
    offset: u64,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_segment>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            Ok(keyloom_segment(match options.and_then(|options| options.cache.as_ref()) {
                Some(cache) => {
                    KeyIndex::CachedSegment(CachedSegment::open_at(path.get()?, offset, cache)?)
                }
                None => KeyIndex::Segment(Segment::open_at(path.get()?, offset)?),
            }))
        })
    })
}

/// Opens a segment in a copy of `bytes`. The caller owns the segment.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_from_bytes(
    bytes: keyloom_slice,
    out: Option<&mut MaybeUninit<*mut keyloom_segment>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || Ok(keyloom_segment::of(Segment::from_vec(bytes.get("bytes")?.to_vec())?)))
    })
}

/// The same with no copy. The caller keeps the bytes, which must stay as they are until the segment
/// and all its cursors are freed.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_borrow_bytes(
    bytes: keyloom_slice,
    out: Option<&mut MaybeUninit<*mut keyloom_segment>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        // SAFETY: the caller promises that the bytes outlast all that can read them.
        let bytes = Buffer::from(unsafe { bytes.get_for_good("bytes") }?);
        handle(out, || Ok(keyloom_segment::of(Segment::from_bytes(bytes)?)))
    })
}

/// Gives the number of keys.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_len(
    segment: Option<&keyloom_segment>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(given(segment, "segment")?.0.len()? as u64)))
}

/// Looks up a key. The answer's key is the caller's own, and a byte value lies in `buffer`, which
/// is optional for the other kinds.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_get(
    segment: Option<&keyloom_segment>,
    key: keyloom_slice,
    buffer: Option<&mut keyloom_buffer>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Option<Box<keyloom_error>> {
    guard(|| queries::get(&given(segment, "segment")?.0, key, buffer, out))
}

/// Gives the kind of its values.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_kind(
    segment: Option<&keyloom_segment>,
    out: Option<&mut MaybeUninit<keyloom_kind>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(code_of(given(segment, "segment")?.0.value_kind()))))
}

/// Counts the keys in a range, with no scan.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_count(
    segment: Option<&keyloom_segment>,
    range: keyloom_range,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| queries::count(&given(segment, "segment")?.0, range, out))
}

/// Makes a cursor before the first entry. The caller owns it, and it keeps open what it reads.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_cursor(
    segment: Option<&keyloom_segment>,
    out: Option<&mut MaybeUninit<*mut keyloom_cursor>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_cursor(given(segment, "segment")?.0.cursor()))))
}

/// Gives the number of keys below `key`, which need not be stored.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_rank(
    segment: Option<&keyloom_segment>,
    key: keyloom_slice,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(given(segment, "segment")?.0.rank(key.get("key")?)? as u64)))
}

/// Finds the entry with `rank` keys below it. Its bytes lie in `buffer`.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_nth(
    segment: Option<&keyloom_segment>,
    rank: u64,
    buffer: Option<&mut keyloom_buffer>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let (segment, buffer) = (given(segment, "segment")?, given(buffer, "buffer")?);
        output(out, || Ok(buffer.hold(segment.0.nth(usize::try_from(rank).unwrap_or(usize::MAX))?)))
    })
}

/// Replaces the file at `path` with the segment, atomically and durably.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_save(
    segment: Option<&keyloom_segment>,
    path: keyloom_path,
) -> Option<Box<keyloom_error>> {
    guard(|| either!(segment, segment => segment.save(path.get()?)))
}

/// Gives the segment's bytes to `writer`, with the optional `context`.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_write(
    segment: Option<&keyloom_segment>,
    writer: keyloom_writer,
    context: *mut c_void,
) -> Option<Box<keyloom_error>> {
    guard(|| either!(segment, segment => segment.write_to(Writer::new(writer, context)?).map(drop)))
}

/// Checks every checksum afresh, and the whole structure.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_verify(
    segment: Option<&keyloom_segment>,
) -> Option<Box<keyloom_error>> {
    guard(|| either!(segment, segment => segment.verify()))
}

/// Frees a segment's handle. Its cursors go on working.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_segment_free(segment: Option<Box<keyloom_segment>>) {
    free(segment);
}

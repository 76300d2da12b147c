//! The bodies of the queries that segments, stores and snapshots share.

use std::mem::MaybeUninit;

use keyloom::ValueKind;
use keyloom::dynamic::KeyIndex;

use crate::args::{given, keyloom_range, keyloom_slice, output};
use crate::error::Result;
use crate::value::{keyloom_buffer, keyloom_entry};

#[inline]
pub(crate) fn get(
    index: &KeyIndex,
    key: keyloom_slice,
    buffer: Option<&mut keyloom_buffer>,
    out: Option<&mut MaybeUninit<keyloom_entry>>,
) -> Result {
    if index.value_kind() == ValueKind::Bytes {
        given(buffer.as_ref(), "buffer")?;
    }
    let key = key.get("key")?;
    output(out, || keyloom_buffer::hold_value(buffer, key, index.get(key)?))
}

pub(crate) fn count(
    index: &KeyIndex,
    range: keyloom_range,
    out: Option<&mut MaybeUninit<u64>>,
) -> Result {
    output(out, || Ok(index.count_range(range.get()?)? as u64))
}

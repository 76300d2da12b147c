//! Values and entries, and the buffer into which lookups copy bytes.

use std::mem::MaybeUninit;

use keyloom::dynamic::{AnyRef, AnyValue};
use keyloom::{AsValue, ValueKind};

use crate::args::{given, handle, keyloom_slice};
use crate::error::{Result, free, guard, invalid, keyloom_error};

/// What each key of an index has attached: one of the KEYLOOM_KIND constants.
pub type keyloom_kind = u32;

pub const KEYLOOM_KIND_NONE: keyloom_kind = 0;
pub const KEYLOOM_KIND_U64: keyloom_kind = 1;
pub const KEYLOOM_KIND_BYTES: keyloom_kind = 2;

pub(crate) fn kind_from(kind: keyloom_kind) -> Result<ValueKind> {
    match kind {
        KEYLOOM_KIND_NONE => Ok(ValueKind::None),
        KEYLOOM_KIND_U64 => Ok(ValueKind::U64),
        KEYLOOM_KIND_BYTES => Ok(ValueKind::Bytes),
        _ => Err(invalid(&format!("{kind} is no kind of value"))),
    }
}

pub(crate) fn code_of(kind: ValueKind) -> keyloom_kind {
    match kind {
        ValueKind::U64 => KEYLOOM_KIND_U64,
        ValueKind::Bytes => KEYLOOM_KIND_BYTES,
        _ => KEYLOOM_KIND_NONE,
    }
}

/// A value. Only the field of its kind counts, and it owns nothing.
#[repr(C)]
pub struct keyloom_value {
    kind: keyloom_kind,
    number: u64,
    bytes: keyloom_slice,
}

impl keyloom_value {
    #[inline]
    fn of(value: AnyRef) -> keyloom_value {
        let (kind, number, bytes) = match value {
            AnyRef::U64(number) => (KEYLOOM_KIND_U64, number, &[][..]),
            AnyRef::Bytes(bytes) => (KEYLOOM_KIND_BYTES, 0, bytes),
            _ => (KEYLOOM_KIND_NONE, 0, &[][..]),
        };
        keyloom_value { kind, number, bytes: keyloom_slice::of(bytes) }
    }

    #[inline]
    pub(crate) fn get(&self) -> Result<AnyRef<'_>> {
        Ok(match kind_from(self.kind)? {
            ValueKind::U64 => AnyRef::U64(self.number),
            ValueKind::Bytes => AnyRef::Bytes(self.bytes.get("value")?),
            _ => AnyRef::None,
        })
    }
}

/// The answer of a query. It owns nothing: each function says how long its bytes last.
#[repr(C)]
pub struct keyloom_entry {
    /// If not, the key and the value are empty.
    found: bool,
    key: keyloom_slice,
    value: keyloom_value,
}

impl keyloom_entry {
    #[inline]
    pub(crate) fn of(entry: Option<(&[u8], AnyRef)>) -> keyloom_entry {
        let (key, value) = entry.unwrap_or_default();
        keyloom_entry {
            found: entry.is_some(),
            key: keyloom_slice::of(key),
            value: keyloom_value::of(value),
        }
    }
}

/// Holds the bytes of an answer until it is used again or freed.
#[derive(Default)]
pub struct keyloom_buffer {
    key: Vec<u8>,
    value: AnyValue,
}

impl keyloom_buffer {
    pub(crate) fn hold(&mut self, entry: Option<(Vec<u8>, AnyValue)>) -> keyloom_entry {
        let Some(entry) = entry else { return keyloom_entry::of(None) };
        (self.key, self.value) = entry;
        keyloom_entry::of(Some((&self.key, self.value.as_value())))
    }

    /// The answer for `key`, whose own bytes it points to. Only a byte value needs the `buffer`.
    #[inline]
    pub(crate) fn hold_value(
        buffer: Option<&mut Self>,
        key: &[u8],
        value: Option<AnyValue>,
    ) -> Result<keyloom_entry> {
        let Some(value @ AnyValue::Bytes(_)) = value else {
            return Ok(keyloom_entry::of(value.as_ref().map(|value| (key, value.as_value()))));
        };
        let buffer = given(buffer, "buffer")?;
        buffer.value = value;
        Ok(keyloom_entry::of(Some((key, buffer.value.as_value()))))
    }
}

/// Makes a buffer, which the caller owns.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_buffer_new(
    out: Option<&mut MaybeUninit<*mut keyloom_buffer>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_buffer::default())))
}

/// Frees a buffer and the bytes in it.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_buffer_free(buffer: Option<Box<keyloom_buffer>>) {
    free(buffer);
}

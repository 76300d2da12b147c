//! Batches of writes.

use std::mem::MaybeUninit;

use keyloom::Batch;
use keyloom::dynamic::AnyValue;

use crate::args::{given, handle, keyloom_range, keyloom_slice};
use crate::error::{free, guard, keyloom_error};
use crate::value::keyloom_value;

/// Writes that take effect together or not at all, in their order. It holds copies of them.
pub struct keyloom_batch(pub(crate) Batch<AnyValue>);

/// Makes an empty batch, which the caller owns.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_batch_new(
    out: Option<&mut MaybeUninit<*mut keyloom_batch>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_batch(Batch::new()))))
}

/// Adds a put.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_batch_put(
    batch: Option<&mut keyloom_batch>,
    key: keyloom_slice,
    value: keyloom_value,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(batch, "batch")?.0.put(key.get("key")?, value.get()?)?))
}

/// Adds the deletion of a key.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_batch_delete(
    batch: Option<&mut keyloom_batch>,
    key: keyloom_slice,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(batch, "batch")?.0.delete(key.get("key")?)?))
}

/// Adds the deletion of a range.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_batch_delete_range(
    batch: Option<&mut keyloom_batch>,
    range: keyloom_range,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(batch, "batch")?.0.delete_range(range.get()?)?))
}

/// Empties a batch for its next use.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_batch_clear(
    batch: Option<&mut keyloom_batch>,
) -> Option<Box<keyloom_error>> {
    guard(|| given(batch, "batch").map(|batch| batch.0.clear()))
}

/// Frees a batch.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_batch_free(batch: Option<Box<keyloom_batch>>) {
    free(batch);
}

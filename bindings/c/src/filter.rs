//! Range filters and their builders.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use keyloom::{RangeFilter, RangeFilterBuilder};

use crate::args::{
    Writer, given, handle, keyloom_path, keyloom_range, keyloom_slice, keyloom_writer, output,
};
use crate::builder::unfinished;
use crate::error::{free, guard, keyloom_error};
use crate::options::keyloom_options;

/// Says whether a key, a prefix or a range may be stored. It never denies what is.
pub struct keyloom_filter(RangeFilter);

/// Builds a filter from keys in any order. It is finished once, and then only freed.
pub struct keyloom_filter_builder(Option<RangeFilterBuilder>);

/// Makes a builder, which the caller owns. Each hash bit halves the absent keys that pass; key bits
/// rule out ranges too. There can be 32 of each. `options` are optional.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_builder_new(
    hash_bits: u32,
    key_bits: u32,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_filter_builder>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let options = options.map(|options| options.build.clone()).unwrap_or_default();
        handle(out, || {
            Ok(keyloom_filter_builder(Some(RangeFilterBuilder::new(hash_bits, key_bits, options)?)))
        })
    })
}

/// Adds a copy of a key.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_builder_insert(
    builder: Option<&mut keyloom_filter_builder>,
    key: keyloom_slice,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(unfinished(given(builder, "builder")?.0.as_mut())?.insert(key.get("key")?)?))
}

/// Finishes the filter in memory. The caller owns it, and still owns the builder.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_builder_finish(
    builder: Option<&mut keyloom_filter_builder>,
    out: Option<&mut MaybeUninit<*mut keyloom_filter>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            Ok(keyloom_filter(unfinished(given(builder, "builder")?.0.take())?.finish()?))
        })
    })
}

/// Frees a builder, finished or not.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_builder_free(builder: Option<Box<keyloom_filter_builder>>) {
    free(builder);
}

/// Opens a filter's file. The caller owns the filter. It is mapped, unless the optional `options`
/// have a cache.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_open(
    path: keyloom_path,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_filter>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            Ok(keyloom_filter(match options.and_then(|options| options.cache.as_ref()) {
                Some(cache) => RangeFilter::open_cached(path.get()?, cache)?,
                None => RangeFilter::open(path.get()?)?,
            }))
        })
    })
}

/// Maps the filter that starts at `offset` in a larger file. The caller owns the filter.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_open_at(
    path: keyloom_path,
    offset: u64,
    out: Option<&mut MaybeUninit<*mut keyloom_filter>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_filter(RangeFilter::open_at(path.get()?, offset)?))))
}

/// Opens a filter in a copy of `bytes`. The caller owns the filter.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_from_bytes(
    bytes: keyloom_slice,
    out: Option<&mut MaybeUninit<*mut keyloom_filter>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || Ok(keyloom_filter(RangeFilter::from_bytes(bytes.get("bytes")?.to_vec())?)))
    })
}

/// Says whether `key` may be stored.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_may_contain(
    filter: Option<&keyloom_filter>,
    key: keyloom_slice,
    out: Option<&mut MaybeUninit<bool>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(given(filter, "filter")?.0.may_contain(key.get("key")?)?)))
}

/// Says whether a key that starts with `prefix` may be stored.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_may_contain_prefix(
    filter: Option<&keyloom_filter>,
    prefix: keyloom_slice,
    out: Option<&mut MaybeUninit<bool>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        output(out, || Ok(given(filter, "filter")?.0.may_contain_prefix(prefix.get("prefix")?)?))
    })
}

/// Says whether a key in `range` may be stored.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_may_contain_range(
    filter: Option<&keyloom_filter>,
    range: keyloom_range,
    out: Option<&mut MaybeUninit<bool>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(given(filter, "filter")?.0.may_contain_range(range.get()?)?)))
}

/// Replaces the file at `path` with the filter, atomically and durably.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_save(
    filter: Option<&keyloom_filter>,
    path: keyloom_path,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(filter, "filter")?.0.save(path.get()?)?))
}

/// Gives the filter's bytes to `writer`, with the optional `context`.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_write(
    filter: Option<&keyloom_filter>,
    writer: keyloom_writer,
    context: *mut c_void,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(filter, "filter")?.0.write_to(Writer::new(writer, context)?).map(drop)?))
}

/// Checks every checksum afresh, and the whole structure.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_verify(
    filter: Option<&keyloom_filter>,
) -> Option<Box<keyloom_error>> {
    guard(|| Ok(given(filter, "filter")?.0.verify()?))
}

/// Frees a filter.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_filter_free(filter: Option<Box<keyloom_filter>>) {
    free(filter);
}

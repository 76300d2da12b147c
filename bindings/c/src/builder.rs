//! Builders of segments.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use keyloom::dynamic::AnyValue;
use keyloom::{SegmentBuilder, SortingBuilder};

use crate::args::{Writer, given, handle, keyloom_path, keyloom_slice, keyloom_writer, output};
use crate::error::{Result, error, free, guard, invalid, keyloom_code, keyloom_error};
use crate::options::keyloom_options;
use crate::segment::keyloom_segment;
use crate::value::{keyloom_kind, keyloom_value, kind_from};

/// Builds a segment in bounded memory. It is finished once, in one of three ways, and then only freed.
pub struct keyloom_builder(Option<Builder>);

enum Builder {
    Sorted(Box<SegmentBuilder<AnyValue>>),
    Sorting(Box<SortingBuilder<AnyValue>>),
}

/// The builder, unless it is finished.
pub(crate) fn unfinished<T>(builder: Option<T>) -> Result<T> {
    builder.ok_or_else(|| error(keyloom_code::KEYLOOM_CLOSED, "the builder is finished"))
}

fn take(builder: Option<&mut keyloom_builder>) -> Result<Builder> {
    unfinished(given(builder, "builder")?.0.take())
}

fn sorted(builder: Option<&keyloom_builder>) -> Result<&SegmentBuilder<AnyValue>> {
    match unfinished(given(builder, "builder")?.0.as_ref())? {
        Builder::Sorted(builder) => Ok(builder),
        Builder::Sorting(_) => {
            Err(invalid("only a builder with KEYLOOM_OPTION_SORTED knows its size"))
        }
    }
}

/// Evaluates an expression for a builder of either sort.
macro_rules! either {
    ($builder:expr, $it:ident => $expression:expr) => {
        match $builder {
            Builder::Sorted($it) => $expression,
            Builder::Sorting($it) => $expression,
        }
    };
}

/// Makes a builder, which the caller owns. Keys can come in any order, and a repeated one keeps its
/// last value, unless the optional `options` say that they are sorted.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_new(
    kind: keyloom_kind,
    options: Option<&keyloom_options>,
    out: Option<&mut MaybeUninit<*mut keyloom_builder>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let (kind, build) =
            (kind_from(kind)?, options.map(|options| options.build.clone()).unwrap_or_default());
        handle(out, || {
            Ok(keyloom_builder(Some(match options.is_some_and(|options| options.is_sorted) {
                true => Builder::Sorted(Box::new(SegmentBuilder::of_kind(kind, build))),
                false => Builder::Sorting(Box::new(SortingBuilder::of_kind(kind, build))),
            })))
        })
    })
}

/// Adds a copy of an entry. If it is too large, out of order or of the wrong kind, the builder goes
/// on without it.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_insert(
    builder: Option<&mut keyloom_builder>,
    key: keyloom_slice,
    value: keyloom_value,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let builder = unfinished(given(builder, "builder")?.0.as_mut())?;
        Ok(either!(builder, builder => builder.insert(key.get("key")?, value.get()?))?)
    })
}

/// Gives the number of entries so far, if they are sorted.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_len(
    builder: Option<&keyloom_builder>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(sorted(builder)?.len() as u64)))
}

/// Estimates the bytes of the segment so far, if the entries are sorted.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_estimated_size(
    builder: Option<&keyloom_builder>,
    out: Option<&mut MaybeUninit<u64>>,
) -> Option<Box<keyloom_error>> {
    guard(|| output(out, || Ok(sorted(builder)?.estimated_size())))
}

/// Finishes the segment in memory. The caller owns it, and still owns the builder.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_finish(
    builder: Option<&mut keyloom_builder>,
    out: Option<&mut MaybeUninit<*mut keyloom_segment>>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        handle(out, || {
            Ok(keyloom_segment::of(either!(take(builder)?, builder => builder.finish())?))
        })
    })
}

/// Finishes the segment as the file at `path`, which is replaced atomically and durably.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_save(
    builder: Option<&mut keyloom_builder>,
    path: keyloom_path,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let path = path.get()?;
        Ok(either!(take(builder)?, builder => builder.save(path)).map(drop)?)
    })
}

/// Finishes the segment, and gives its bytes to `writer`, with the optional `context`.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_write(
    builder: Option<&mut keyloom_builder>,
    writer: keyloom_writer,
    context: *mut c_void,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let writer = Writer::new(writer, context)?;
        Ok(either!(take(builder)?, builder => builder.write_to(writer)).map(drop)?)
    })
}

/// Frees a builder, finished or not.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_builder_free(builder: Option<Box<keyloom_builder>>) {
    free(builder);
}

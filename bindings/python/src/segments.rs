//! Building, opening and saving segments.

use std::path::PathBuf;

use keyloom::dynamic::{AnyRef, AnyValue, KeyIndex};
use keyloom::{
    BuildOptions, CachedSegment, Segment, SegmentBuilder, SortingBuilder, ValueKind, set,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::cache::Cache;
use crate::convert::{KeyType, Object, file_in, kind_in};
use crate::entries::Entries;
use crate::errors::OrRaise;
use crate::index::Index;
use crate::waiting::{Leash, wait_for};

fn in_memory(segment: Segment<AnyValue>, keys: KeyType) -> Index {
    Index::new(KeyIndex::Segment(segment), keys, false, false)
}

/// The settings that segments and filters share. Temporary files go beside the result, if that is a file.
pub fn build_options(
    memory: usize,
    threads: usize,
    path: Option<&PathBuf>,
) -> PyResult<BuildOptions> {
    let options = BuildOptions::new().memory(memory).threads(threads);
    path.map_or(Ok(options.clone()), |path| options.temp_dir_beside(path)).or_raise()
}

/// `settings` are the memory, the threads, and whether to use rising values and maxima.
#[pyfunction]
pub fn build_segment(
    entries: &Object,
    path: Option<PathBuf>,
    keys: &Object,
    values: Option<&Object>,
    settings: (usize, usize, bool, bool),
) -> PyResult<Index> {
    let ((memory, threads, rising, maxima), leash, keys) =
        (settings, Leash::default(), KeyType::of(keys)?);
    let options = leash
        .on(build_options(memory, threads, path.as_ref())?)
        .rising_values(rising)
        .maxima(maxima);
    let entries = Entries::new(entries, kind_in(values)?)?;
    let builder = SortingBuilder::of_kind(entries.kind, options);
    let segment = entries.pour(
        builder,
        |builder, chunk, kind| {
            chunk.iter(kind).try_for_each(|(key, value)| builder.insert(key, value))
        },
        |builder| match path {
            Some(path) => builder.save(path),
            None => builder.finish(),
        },
    )?;
    Ok(in_memory(segment, keys))
}

#[pyfunction]
pub fn open_segment(
    path: PathBuf,
    keys: &Object,
    cache: Option<&Cache>,
    offset: Option<u64>,
) -> PyResult<Index> {
    let opened = keys.py().detach(|| match (cache, offset) {
        (None, None) => Segment::open(path).map(KeyIndex::Segment),
        (None, Some(offset)) => Segment::open_at(path, offset).map(KeyIndex::Segment),
        (Some(cache), None) => CachedSegment::open(path, &cache.0).map(KeyIndex::CachedSegment),
        (Some(cache), Some(offset)) => {
            CachedSegment::open_at(path, offset, &cache.0).map(KeyIndex::CachedSegment)
        }
    });
    Ok(Index::new(opened.or_raise()?, KeyType::of(keys)?, cache.is_some(), false))
}

#[pyfunction]
pub fn segment_from_bytes(content: &Object, keys: &Object) -> PyResult<Index> {
    Ok(in_memory(Segment::from_vec(file_in(content)?).or_raise()?, KeyType::of(keys)?))
}

/// Waits for an expression of a segment, whether that is cached or not.
macro_rules! wait_for_either {
    ($py:expr, $index:expr, $segment:ident => $work:expr) => {
        match KeyIndex::clone(&*$index.shared()?) {
            KeyIndex::Segment($segment) => wait_for($py, move || $work),
            KeyIndex::CachedSegment($segment) => wait_for($py, move || $work),
            _ => Err(PyTypeError::new_err("this needs a segment")),
        }
    };
}

#[pyfunction]
pub fn save_segment(py: Python, segment: &Index, path: PathBuf) -> PyResult<()> {
    wait_for_either!(py, segment, segment => segment.save(path))
}

#[pyfunction]
pub fn verify_segment(py: Python, segment: &Index) -> PyResult<()> {
    wait_for_either!(py, segment, segment => segment.verify())
}

#[pyfunction]
pub fn segment_bytes<'py>(py: Python<'py>, segment: &Index) -> PyResult<Bound<'py, PyBytes>> {
    let mut bytes = Vec::new();
    let bytes =
        wait_for_either!(py, segment, segment => segment.write_to(&mut bytes).map(|_| bytes))?;
    Ok(PyBytes::new(py, &bytes))
}

/// A set operation, by the name of `set`'s method. A key has its value from the first input, or in
/// a union or a symmetric difference from the last that has it, if all have values of one kind.
#[pyfunction]
pub fn combine(
    py: Python,
    operation: &str,
    first: &Index,
    others: Vec<PyRef<Index>>,
) -> PyResult<Index> {
    let inputs = || std::iter::once(first).chain(others.iter().map(|other| &**other));
    let cursors =
        inputs().map(|input| Ok(input.shared()?.cursor())).collect::<PyResult<Vec<_>>>()?;
    let (mut combined, is_within_first) = match operation {
        "intersection" => (set::intersection(cursors), true),
        "difference" => (set::difference(cursors), true),
        "union" => (set::union(cursors), false),
        _ => (set::symmetric_difference(cursors), false),
    };
    let has_values = is_within_first || inputs().all(|input| input.kind == first.kind);
    let (kind, leash) = (if has_values { first.kind } else { ValueKind::None }, Leash::default());
    let mut builder = SegmentBuilder::of_kind(kind, leash.on(BuildOptions::new()));
    let segment = wait_for(py, move || {
        while let Some((key, mut values)) = combined.next()? {
            let value = if is_within_first { values.next() } else { values.next_back() };
            builder.insert(
                key,
                value.filter(|_| has_values).map_or(AnyRef::None, |(_, value)| value),
            )?;
        }
        builder.finish()
    })?;
    Ok(in_memory(segment, first.keys))
}

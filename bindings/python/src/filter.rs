//! The range filter.

use std::path::PathBuf;

use keyloom::{RangeFilter, RangeFilterBuilder, ValueKind};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::cache::Cache;
use crate::convert::{Object, file_in, key_in, range_in};
use crate::entries::Entries;
use crate::errors::OrRaise;
use crate::segments::build_options;
use crate::waiting::{Leash, wait_for};

/// Says whether a key, a prefix or a range may be stored, from a few bits a key.
///
/// `key in filter` is always true of a key that it was built from, and is true of about one other
/// in `2 ** hash_bits` at most. Make one with `Filter.build` or `Filter.open`. It pickles.
#[pyclass(module = "keyloom", frozen)]
pub struct Filter(RangeFilter);

#[pymethods]
impl Filter {
    /// Builds a filter from keys in any order, in memory or straight into the file at `path`.
    ///
    /// Each of the `hash_bits` halves the absent keys that pass. The `key_bits` rule out more ranges too.
    #[staticmethod]
    #[pyo3(signature = (keys, path = None, *, hash_bits = 8, key_bits = 0, memory = 67108864))]
    fn build(
        keys: &Object,
        path: Option<PathBuf>,
        hash_bits: u32,
        key_bits: u32,
        memory: usize,
    ) -> PyResult<Filter> {
        let leash = Leash::default();
        let options = leash.on(build_options(memory, 1, path.as_ref())?);
        let builder = RangeFilterBuilder::new(hash_bits, key_bits, options).or_raise()?;
        let filter = Entries::new(keys, Some(ValueKind::None))?.pour(
            builder,
            |builder, chunk, kind| chunk.iter(kind).try_for_each(|(key, _)| builder.insert(key)),
            |builder| match path {
                Some(path) => builder.save(path),
                None => builder.finish(),
            },
        );
        filter.map(Filter)
    }

    /// Maps a filter's file, or reads it through `cache`.
    #[staticmethod]
    #[pyo3(signature = (path, *, cache = None))]
    fn open(py: Python, path: PathBuf, cache: Option<&Cache>) -> PyResult<Filter> {
        let opened = py.detach(|| match cache {
            Some(cache) => RangeFilter::open_cached(path, &cache.0),
            None => RangeFilter::open(path),
        });
        opened.map(Filter).or_raise()
    }

    /// Opens a copy of what `to_bytes` has returned.
    #[staticmethod]
    fn from_bytes(content: &Object) -> PyResult<Filter> {
        RangeFilter::from_bytes(file_in(content)?).map(Filter).or_raise()
    }

    /// The content of its file.
    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let (filter, mut bytes) = (self.0.clone(), Vec::new());
        Ok(PyBytes::new(py, &wait_for(py, move || filter.write_to(&mut bytes).map(|_| bytes))?))
    }

    /// Replaces the file at `path` with the filter, atomically and durably.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let filter = self.0.clone();
        wait_for(py, move || filter.save(path))
    }

    /// Reads all of it again, and raises `DamagedError` unless it is whole.
    fn verify(&self, py: Python) -> PyResult<()> {
        let filter = self.0.clone();
        wait_for(py, move || filter.verify())
    }

    /// Whether a key that starts with `prefix` may be stored.
    fn may_contain_prefix(&self, prefix: &Object) -> PyResult<bool> {
        self.0.may_contain_prefix(key_in(prefix)?).or_raise()
    }

    /// Whether a key from `start` up to but not including `stop` may be stored. `None` is no limit.
    #[pyo3(signature = (start, stop))]
    fn may_contain_range(&self, start: Option<Object>, stop: Option<Object>) -> PyResult<bool> {
        self.0.may_contain_range(range_in(&(None, start, stop))?).or_raise()
    }

    fn __contains__(&self, key: &Object) -> PyResult<bool> {
        self.0.may_contain(key_in(key)?).or_raise()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (Bound<'py, PyBytes>,))> {
        Ok((py.get_type::<Filter>().getattr("from_bytes")?, (self.to_bytes(py)?,)))
    }

    fn __repr__(&self) -> String {
        let (keys, hash_bits, key_bits) = (self.0.len(), self.0.hash_bits(), self.0.key_bits());
        format!("<keyloom.Filter of {keys} keys, hash_bits={hash_bits}, key_bits={key_bits}>")
    }
}

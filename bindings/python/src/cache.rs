//! The cache.

use std::collections::BTreeMap;

use pyo3::prelude::*;

/// A cache of `size` bytes, for any number of segments, filters and stores.
///
/// What is opened with one is read and checked a block at a time, and not mapped. Its memory is then
/// bounded, and a failing disk or a changed file raises an exception.
#[pyclass(module = "keyloom", frozen)]
pub struct Cache(pub keyloom::Cache);

#[pymethods]
impl Cache {
    #[new]
    fn new(size: usize) -> Cache {
        Cache(keyloom::Cache::new(size))
    }

    /// Its hits, misses and reads so far, and the bytes that it holds.
    fn stats(&self) -> BTreeMap<&'static str, u64> {
        let stats = self.0.stats();
        BTreeMap::from([
            ("hits", stats.hits),
            ("misses", stats.misses),
            ("reads", stats.reads),
            ("read_bytes", stats.read_bytes),
            ("bytes", stats.bytes),
            ("budget", stats.budget),
        ])
    }
}

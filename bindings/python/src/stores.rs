//! Opening stores, and all that changes them.

use std::path::PathBuf;
use std::sync::PoisonError;

use keyloom::dynamic::{AnyValue, KeyIndex};
use keyloom::{
    AsValue, Batch, Durability, Segment, Snapshot, Store, StoreOptions, Value, ValueKind,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::cache::Cache;
use crate::convert::{KeyType, Limits, Object, key_in, kind_in, range_in, with_value};
use crate::entries::Entries;
use crate::errors::OrRaise;
use crate::index::{Index, Source};
use crate::waiting::wait_for;

fn writer(index: &Index) -> PyResult<Store<AnyValue>> {
    match &*index.shared()? {
        KeyIndex::Store(store) => Ok(store.clone()),
        _ => Err(PyTypeError::new_err("this needs a store")),
    }
}

fn options(cache: Option<&Cache>) -> StoreOptions {
    cache.into_iter().fold(StoreOptions::new(), |options, cache| options.cache(&cache.0))
}

/// `settings` are the memory, and whether to sync each write and to create a missing store.
#[pyfunction]
pub fn open_store(
    path: PathBuf,
    keys: &Object,
    values: Option<&Object>,
    cache: Option<&Cache>,
    settings: (usize, bool, bool),
) -> PyResult<Index> {
    let ((memory, sync, create), kind, key_type) = (settings, kind_in(values)?, KeyType::of(keys)?);
    let durability = if sync { Durability::Synced } else { Durability::Buffered };
    let options = options(cache).memory(memory).durability(durability).create(create);
    let store = wait_for(keys.py(), move || match kind {
        Some(kind) => Store::open_as(path, kind, options),
        None => Store::open_with(path, options),
    })?;
    Ok(Index::new(KeyIndex::Store(store), key_type, cache.is_some(), true))
}

#[pyfunction]
pub fn open_snapshot(path: PathBuf, keys: &Object, cache: Option<&Cache>) -> PyResult<Index> {
    let options = options(cache);
    let snapshot = wait_for(keys.py(), move || Snapshot::open_with(path, options))?;
    Ok(Index::new(KeyIndex::Snapshot(snapshot), KeyType::of(keys)?, cache.is_some(), false))
}

#[pyfunction]
pub fn store_snapshot(store: &Index) -> PyResult<Index> {
    Ok(Index::new(KeyIndex::Snapshot(writer(store)?.snapshot()), store.keys, store.is_cached, true))
}

/// Does nothing if it is closed.
#[pyfunction]
pub fn close_store(py: Python, store: &Index) -> PyResult<()> {
    let Source::Store(open) = store.source.get()? else { return Ok(()) };
    let open = open.lock().unwrap_or_else(PoisonError::into_inner).take();
    match open.as_deref().cloned() {
        Some(KeyIndex::Store(store)) => wait_for(py, move || store.close()),
        _ => Ok(()),
    }
}

/// The writes of a batch, for the store that it is made with.
#[pyclass(module = "keyloom._native")]
pub struct Writes {
    batch: Batch<AnyValue>,
    kind: ValueKind,
}

#[pymethods]
impl Writes {
    #[new]
    fn new(store: &Index) -> PyResult<Writes> {
        writer(store).map(|_| Writes { batch: Batch::new(), kind: store.kind })
    }

    fn put(&mut self, key: &Object, value: &Object) -> PyResult<()> {
        let key = key_in(key)?;
        with_value(value, self.kind, |value| self.batch.put(key, value))?.or_raise()
    }

    fn delete(&mut self, key: &Object) -> PyResult<()> {
        self.batch.delete(key_in(key)?).or_raise()
    }

    fn delete_range(&mut self, limits: Limits) -> PyResult<()> {
        self.batch.delete_range(range_in(&limits)?).or_raise()
    }
}

/// Applies the writes, and empties them.
#[pyfunction]
pub fn store_write(py: Python, store: &Index, writes: &mut Writes) -> PyResult<()> {
    let (store, batch) = (writer(store)?, std::mem::take(&mut writes.batch));
    py.detach(move || store.write(&batch)).or_raise()
}

/// Returns whether `key` had the value `expected`, and so now has `new`. `None` is no entry.
#[pyfunction]
pub fn store_swap(
    py: Python,
    store: &Index,
    key: &Object,
    expected: Option<&Object>,
    new: Option<&Object>,
) -> PyResult<bool> {
    let owned = |value: Option<&Object>| {
        value
            .map(|value| with_value(value, store.kind, |value| AnyValue::from_ref(value)))
            .transpose()
    };
    let (store, key, expected, new) = (writer(store)?, key_in(key)?, owned(expected)?, owned(new)?);
    let (expected, new) =
        (expected.as_ref().map(AsValue::as_value), new.as_ref().map(AsValue::as_value));
    Ok(py.detach(|| store.compare_and_swap(key, expected, new)).or_raise()?.is_ok())
}

/// Puts the entries, in a batch for each chunk.
#[pyfunction]
pub fn store_update(store: &Index, entries: &Object) -> PyResult<()> {
    let writer = writer(store)?;
    Entries::new(entries, Some(store.kind))?.pour(
        writer,
        |store, chunk, kind| {
            let mut batch = Batch::new();
            chunk.iter(kind).try_for_each(|(key, value)| batch.put(key, value))?;
            store.write(&batch)
        },
        |_| Ok(()),
    )
}

#[pyfunction]
pub fn store_ingest(py: Python, store: &Index, segments: Vec<PyRef<Index>>) -> PyResult<()> {
    let mapped = |index: &PyRef<Index>| match &*index.shared()? {
        KeyIndex::Segment(segment) => Ok(segment.clone()),
        _ => Err(PyTypeError::new_err(
            "only segments that are opened without a cache can be ingested",
        )),
    };
    let (store, segments) =
        (writer(store)?, segments.iter().map(mapped).collect::<PyResult<Vec<Segment<_>>>>()?);
    wait_for(py, move || store.ingest(&segments))
}

#[pyfunction]
pub fn store_checkpoint(py: Python, store: &Index, path: PathBuf) -> PyResult<()> {
    let store = writer(store)?;
    wait_for(py, move || store.checkpoint(path))
}

/// Calls the method of this `name`, which takes nothing and returns nothing.
#[pyfunction]
pub fn store_upkeep(py: Python, store: &Index, name: &str) -> PyResult<()> {
    let work = match name {
        "sync" => Store::sync,
        "flush" => Store::flush,
        "compact" => Store::compact,
        "resume" => Store::resume,
        _ => Store::verify,
    };
    let store = writer(store)?;
    wait_for(py, move || work(&store))
}

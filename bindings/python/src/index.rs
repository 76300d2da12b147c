//! The queries that segments, stores and snapshots share.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use keyloom::dynamic::{AnyRef, AnyValue, KeyIndex};
use keyloom::search::{Fuzzy, Regex};
use keyloom::{AsValue, ValueKind};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList, PyType};

use crate::convert::{
    KeyType, Limits, Object, each, key_in, kind_out, no_values, range_in, value_out,
};
use crate::errors::OrRaise;
use crate::held::Unforked;
use crate::scan::{Part, Scan};
use crate::waiting::wait_for;

/// So many keys are looked up together, between two checks for signals.
const LOOKUP_GROUP: usize = 16_384;

/// Fewer keys are found in less time than it can take to get the GIL back.
const QUICK_LOOKUPS: usize = 1024;

pub enum Source {
    Fixed(Arc<KeyIndex>),
    /// `None` once it is closed.
    Store(Mutex<Option<Arc<KeyIndex>>>),
}

/// The base of `Segment`, `Store` and `Snapshot`.
#[pyclass(module = "keyloom._native", subclass, frozen, generic, mapping)]
#[derive(Clone)]
pub struct Index {
    pub source: Arc<Unforked<Source>>,
    pub keys: KeyType,
    pub kind: ValueKind,
    /// Whether a lookup may wait for a read, and so releases the GIL.
    pub is_cached: bool,
}

impl Index {
    pub fn new(index: KeyIndex, keys: KeyType, is_cached: bool, is_of_store: bool) -> Index {
        let kind = index.value_kind();
        let source = match index {
            KeyIndex::Store(_) => Source::Store(Mutex::new(Some(Arc::new(index)))),
            _ => Source::Fixed(Arc::new(index)),
        };
        Index { source: Arc::new(Unforked::new(source, is_of_store)), keys, kind, is_cached }
    }

    pub fn shared(&self) -> PyResult<Arc<KeyIndex>> {
        match self.source.get()? {
            Source::Fixed(index) => Ok(index.clone()),
            Source::Store(open) => {
                let open = open.lock().unwrap_or_else(PoisonError::into_inner).clone();
                open.ok_or_else(|| PyValueError::new_err("the store is closed"))
            }
        }
    }

    /// For a query that reads a few blocks.
    #[inline]
    fn ask<T: Send>(
        &self,
        py: Python,
        query: impl FnOnce(&KeyIndex) -> keyloom::Result<T> + Send,
    ) -> PyResult<T> {
        if let (Source::Fixed(index), false) = (self.source.get()?, self.is_cached) {
            return query(index).or_raise();
        }
        let index = self.shared()?;
        if self.is_cached { py.detach(|| query(&index)) } else { query(&index) }.or_raise()
    }

    /// For one that a segment answers as quickly, and for which a store scans.
    fn ask_or_scan<T: Send + 'static>(
        &self,
        py: Python,
        query: impl FnOnce(&KeyIndex) -> keyloom::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let index = self.shared()?;
        match *index {
            KeyIndex::Segment(_) | KeyIndex::CachedSegment(_) => self.ask(py, query),
            _ => wait_for(py, move || query(&index)),
        }
    }

    #[inline]
    fn value(&self, key: &Object) -> PyResult<Option<AnyValue>> {
        if self.kind == ValueKind::None {
            return Err(no_values());
        }
        let bytes = key_in(key)?;
        self.ask(key.py(), |index| index.get(&bytes))
    }

    fn each_answer<'py, T: Send>(
        &self,
        keys: &Object<'py>,
        lookup: impl Fn(&KeyIndex, &[Cow<[u8]>]) -> keyloom::Result<Vec<T>> + Sync,
        out: impl Fn(T) -> Object<'py>,
    ) -> PyResult<Bound<'py, PyList>> {
        let (py, index, mut keys, mut answers) =
            (keys.py(), self.shared()?, each(keys)?, Vec::new());
        loop {
            let objects = keys.by_ref().take(LOOKUP_GROUP).collect::<PyResult<Vec<_>>>()?;
            let group = objects.iter().map(key_in).collect::<PyResult<Vec<_>>>()?;
            let found = match group.len() < QUICK_LOOKUPS && !self.is_cached {
                true => lookup(&index, &group),
                false => py.detach(|| lookup(&index, &group)),
            };
            answers.extend(found.or_raise()?.into_iter().map(&out));
            if group.len() < LOOKUP_GROUP {
                return PyList::new(py, answers);
            }
            py.check_signals()?;
        }
    }

    fn key_out<'py>(
        &self,
        py: Python<'py>,
        key: Option<impl AsRef<[u8]>>,
    ) -> PyResult<Option<Object<'py>>> {
        key.map(|key| self.keys.out(py, key.as_ref())).transpose()
    }
}

#[pymethods]
impl Index {
    /// Lets a subclass take over an open index.
    #[new]
    fn adopt(index: &Index) -> Index {
        index.clone()
    }

    /// `str` or `bytes`: the type in which keys come out.
    #[getter]
    fn key_type<'py>(&self, py: Python<'py>) -> Bound<'py, PyType> {
        self.keys.class(py)
    }

    /// `int` or `bytes`, or `None` for keys alone.
    #[getter]
    fn value_type<'py>(&self, py: Python<'py>) -> Object<'py> {
        kind_out(py, self.kind)
    }

    fn __len__(&self, py: Python) -> PyResult<usize> {
        self.ask_or_scan(py, KeyIndex::len)
    }

    fn __bool__(&self, py: Python) -> PyResult<bool> {
        Ok(!self.ask(py, KeyIndex::is_empty)?)
    }

    fn __contains__(&self, key: &Object) -> PyResult<bool> {
        let bytes = key_in(key)?;
        self.ask(key.py(), |index| index.contains(&bytes))
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        let value = self.value(key)?.ok_or_else(|| PyKeyError::new_err(key.clone().unbind()))?;
        Ok(value_out(key.py(), value.as_value()))
    }

    fn __iter__(&self) -> PyResult<Scan> {
        Scan::new(self, Part::Key, true, |cursor| cursor)
    }

    fn __reversed__(&self) -> PyResult<Scan> {
        Scan::new(self, Part::Key, false, |cursor| cursor)
    }

    /// The value of `key`, or `default` if it is not stored.
    #[pyo3(signature = (key, default = None))]
    fn get<'py>(
        &self,
        key: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        Ok(self.value(key)?.map(|value| value_out(key.py(), value.as_value())).or(default))
    }

    /// For each of `keys`, whether it is stored. This is faster than asking one by one.
    fn contains_many<'py>(&self, keys: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
        let out = |found| PyBool::new(keys.py(), found).to_owned().into_any();
        self.each_answer(keys, |index, group| index.contains_many(group), out)
    }

    /// For each of `keys`, its value or `default`. This is faster than asking one by one.
    #[pyo3(signature = (keys, default = None))]
    fn get_many<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Bound<'py, PyList>> {
        if self.kind == ValueKind::None {
            return Err(no_values());
        }
        let default = default.unwrap_or_else(|| value_out(keys.py(), AnyRef::None));
        let out = |value: Option<AnyValue>| {
            value.map_or_else(|| default.clone(), |value| value_out(keys.py(), value.as_value()))
        };
        self.each_answer(keys, |index, group| index.get_many(group), out)
    }

    /// The keys that `text` starts with, shortest first.
    fn prefixes<'py>(&self, text: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let bytes = key_in(text)?;
        let found = self.ask(text.py(), |index| index.prefixes(&bytes))?;
        found.iter().map(|(key, _)| self.keys.out(text.py(), key)).collect()
    }

    /// The longest key that `text` starts with, or `None`.
    fn longest_prefix<'py>(&self, text: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let bytes = key_in(text)?;
        let found = self.ask(text.py(), |index| index.longest_prefix(&bytes))?;
        self.key_out(text.py(), found.map(|(key, _)| key))
    }

    /// The highest key that is at most `key`, or `None`.
    fn floor<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let bytes = key_in(key)?;
        self.key_out(key.py(), self.ask(key.py(), |index| index.floor(&bytes))?.map(|(key, _)| key))
    }

    /// The lowest key that is at least `key`, or `None`.
    fn ceiling<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let bytes = key_in(key)?;
        self.key_out(
            key.py(),
            self.ask(key.py(), |index| index.ceiling(&bytes))?.map(|(key, _)| key),
        )
    }

    /// The number of keys below `key`, which need not be stored. A store scans to count them.
    fn rank(&self, key: &Object) -> PyResult<usize> {
        let bytes = key_in(key)?.into_owned();
        self.ask_or_scan(key.py(), |index| index.rank(bytes))
    }

    fn _nth<'py>(&self, py: Python<'py>, rank: usize) -> PyResult<Option<Object<'py>>> {
        self.key_out(py, self.ask_or_scan(py, move |index| index.nth(rank))?.map(|(key, _)| key))
    }

    fn _count(&self, py: Python, limits: Limits) -> PyResult<usize> {
        let range = range_in(&limits)?;
        self.ask_or_scan(py, |index| index.count_range(range))
    }

    /// Whether `key` is stored, and within the limits.
    fn _admits(&self, key: &Object, limits: Limits) -> PyResult<bool> {
        let is_within =
            std::ops::RangeBounds::contains(&range_in(&limits)?, &key_in(key)?.into_owned());
        Ok(is_within && self.__contains__(key)?)
    }

    fn _top<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        limits: Limits,
    ) -> PyResult<Vec<(Object<'py>, u64)>> {
        let (index, range) = (self.shared()?, range_in(&limits)?);
        let best = wait_for(py, move || index.top_in(range, count))?;
        best.iter().map(|(key, value)| Ok((self.keys.out(py, key)?, *value))).collect()
    }

    fn _scan(&self, part: &str, limits: Limits, reverse: bool) -> PyResult<Scan> {
        let range = range_in(&limits)?;
        Scan::new(self, Part::named(part, self.kind)?, !reverse, |cursor| cursor.within(range))
    }

    /// The keys within `distance` edits of `word`, in order. An edit inserts, removes or changes a
    /// character or, with `transpositions`, swaps two neighbours.
    #[pyo3(signature = (word, distance = 1, *, transpositions = false))]
    fn fuzzy(&self, word: &str, distance: u32, transpositions: bool) -> PyResult<Scan> {
        Scan::search(self, Fuzzy::new(word, distance).or_raise()?.transpositions(transpositions))
    }

    /// The keys that a regular expression matches as a whole, in order. It has the syntax of Rust's
    /// `regex`, and so no look-around and no backreferences.
    fn regex(&self, py: Python, pattern: &str) -> PyResult<Scan> {
        Scan::search(self, py.detach(|| Regex::new(pattern)).or_raise()?)
    }
}

//! What belongs to an open store, and so must not be used after `close` or in a forked child.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How many forks lie between the process that imported the module and this one.
static FORKS: AtomicU64 = AtomicU64::new(0);

/// The package calls this in the child of each fork.
#[pyfunction]
pub fn note_fork() {
    FORKS.fetch_add(1, Relaxed);
}

/// A value that only the process that made it may use or drop. A child lacks the store's threads, and
/// shares its lock and its files with the parent.
pub struct Unforked<T> {
    value: Option<T>,
    /// `None` for a value that any process may have.
    forks: Option<u64>,
}

impl<T> Unforked<T> {
    pub fn new(value: T, is_of_store: bool) -> Self {
        Unforked { value: Some(value), forks: is_of_store.then(|| FORKS.load(Relaxed)) }
    }

    pub fn is_of_store(&self) -> bool {
        self.forks.is_some()
    }

    #[inline]
    fn is_own(&self) -> bool {
        self.forks.is_none_or(|forks| forks == FORKS.load(Relaxed))
    }

    #[inline]
    pub fn get(&self) -> PyResult<&T> {
        self.value.as_ref().filter(|_| self.is_own()).ok_or_else(forked)
    }

    #[inline]
    pub fn get_mut(&mut self) -> PyResult<&mut T> {
        let is_own = self.is_own();
        self.value.as_mut().filter(|_| is_own).ok_or_else(forked)
    }
}

impl<T> Drop for Unforked<T> {
    fn drop(&mut self) {
        if !self.is_own() {
            std::mem::forget(self.value.take());
        }
    }
}

#[cold]
fn forked() -> PyErr {
    PyRuntimeError::new_err(
        "the store was opened before this process was forked; read it here with Snapshot.open",
    )
}

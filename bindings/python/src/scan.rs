//! Iterators over ranges and searches.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use keyloom::dynamic::AnyValue;
use keyloom::search::Automaton;
use keyloom::{Cursor, ValueKind};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::convert::{Object, no_values, value_out};
use crate::errors::OrRaise;
use crate::held::Unforked;
use crate::index::{Index, Source};

/// `list` and its like never look for signals or let another thread in, so a scan does, after so
/// many entries or steps of an automaton. Either takes a few milliseconds.
const ENTRIES_BETWEEN_PAUSES: u32 = 1 << 16;
const STEPS_BETWEEN_PAUSES: u32 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Key,
    Value,
    Item,
}

impl Part {
    pub fn named(name: &str, kind: ValueKind) -> PyResult<Part> {
        match name {
            "keys" => Ok(Part::Key),
            _ if kind == ValueKind::None => Err(no_values()),
            "values" => Ok(Part::Value),
            _ => Ok(Part::Item),
        }
    }
}

/// An iterator, which sees its index as that was when it was made.
#[pyclass(module = "keyloom._native", generic)]
pub struct Scan {
    index: Index,
    cursor: Unforked<Cursor<'static, AnyValue>>,
    part: Part,
    forward: bool,
    steps: u32,
    /// Only for a search.
    watch: Option<Arc<Watch>>,
}

impl Scan {
    pub fn new(
        index: &Index,
        part: Part,
        forward: bool,
        limit: impl FnOnce(Cursor<'static, AnyValue>) -> Cursor<'static, AnyValue>,
    ) -> PyResult<Scan> {
        let mut cursor = limit(index.shared()?.cursor());
        if !forward {
            cursor.seek_end();
        }
        let cursor = Unforked::new(cursor, index.source.is_of_store());
        Ok(Scan { index: index.clone(), cursor, part, forward, steps: 0, watch: None })
    }

    pub fn search<A: Automaton<State: Send + Sync> + Send + Sync + 'static>(
        index: &Index,
        automaton: A,
    ) -> PyResult<Scan> {
        let watch = Arc::new(Watch::default());
        let scan = Scan::new(index, Part::Key, true, |cursor| {
            cursor.search(Watched(automaton, watch.clone()))
        })?;
        Ok(Scan { watch: Some(watch), ..scan })
    }
}

#[pymethods]
impl Scan {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(ENTRIES_BETWEEN_PAUSES) {
            py.detach(|| ());
            py.check_signals()?;
        }
        if let Source::Store(_) = self.index.source.get()? {
            self.index.shared()?;
        }
        let cursor = self.cursor.get_mut()?;
        let entry = match (&self.watch, self.forward) {
            (None, true) => cursor.next(),
            (None, false) => cursor.prev(),
            (Some(watch), _) => {
                let entry = py.detach(|| cursor.next());
                watch
                    .raised
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .take()
                    .map_or(Ok(entry), Err)?
            }
        };
        let Some((key, value)) = entry.or_raise()? else { return Ok(None) };
        let key = || self.index.keys.out(py, key);
        Ok(Some(match self.part {
            Part::Key => key()?,
            Part::Value => value_out(py, value),
            Part::Item => PyTuple::new(py, [key()?, value_out(py, value)])?.into_any(),
        }))
    }
}

/// What a search has learned of signals.
#[derive(Default)]
struct Watch {
    steps: AtomicU32,
    /// Once a handler has raised, the search is over, as a generator would be.
    is_stopped: AtomicBool,
    raised: Mutex<Option<PyErr>>,
}

impl Watch {
    #[cold]
    fn pause(&self) {
        if let Err(error) = Python::attach(|py| py.check_signals()) {
            *self.raised.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
            self.is_stopped.store(true, Relaxed);
        }
    }
}

/// An automaton that looks for signals, since the way to the next match can be any length.
struct Watched<A>(A, Arc<Watch>);

impl<A: Automaton> Automaton for Watched<A> {
    type State = A::State;

    fn start(&self) -> A::State {
        self.0.start()
    }

    #[inline]
    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        let steps = self.1.steps.load(Relaxed).wrapping_add(1);
        self.1.steps.store(steps, Relaxed);
        if steps.is_multiple_of(STEPS_BETWEEN_PAUSES) {
            self.1.pause();
        }
        if self.1.is_stopped.load(Relaxed) { None } else { self.0.step(state, byte) }
    }

    #[inline]
    fn is_match(&self, state: &A::State) -> bool {
        self.0.is_match(state)
    }
}

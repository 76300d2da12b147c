//! Takes entries from a Python iterable a chunk at a time, for work that needs no GIL.

use keyloom::ValueKind;
use keyloom::dynamic::AnyRef;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyIterator, PyList, PyMapping, PyTuple};

use crate::convert::{Object, each, key_in, with_value, wrong_type};
use crate::errors::OrRaise;
use crate::waiting::wait_for;

/// Filling one takes a few milliseconds, for which other threads wait.
const CHUNK_BYTES: usize = 2 << 20;

/// Work on fewer bytes is over before a thread would have started.
const QUICK_BYTES: usize = 32 << 10;

#[derive(Default)]
pub struct Chunk {
    bytes: Vec<u8>,
    /// The length of each key, and its number or the length of its byte value.
    entries: Vec<(usize, u64)>,
}

impl Chunk {
    fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.entries[..])
    }

    pub fn iter(&self, kind: ValueKind) -> impl Iterator<Item = (&[u8], AnyRef<'_>)> {
        let mut rest = &self.bytes[..];
        self.entries.iter().map(move |&(len, number)| {
            let mut take = |len| rest.split_off(..len).unwrap_or_default();
            let key = take(len);
            match kind {
                ValueKind::U64 => (key, AnyRef::U64(number)),
                ValueKind::Bytes => (key, AnyRef::Bytes(take(number as usize))),
                _ => (key, AnyRef::None),
            }
        })
    }
}

pub struct Entries<'py> {
    first: Option<Object<'py>>,
    rest: Bound<'py, PyIterator>,
    are_pairs: bool,
    pub kind: ValueKind,
}

impl<'py> Entries<'py> {
    /// `source` has keys, or is a mapping, or has pairs. With no `kind`, its first entry says which.
    pub fn new(source: &Object<'py>, kind: Option<ValueKind>) -> PyResult<Self> {
        let is_mapping = kind != Some(ValueKind::None) && source.cast::<PyMapping>().is_ok();
        let mut rest =
            if is_mapping { source.call_method0("items")?.try_iter()? } else { each(source)? };
        let first = rest.next().transpose()?;
        let first_value = first.as_ref().and_then(|first| pair(first).ok()).map(|(_, value)| value);
        let are_pairs = kind.map_or(first_value.is_some(), |kind| kind != ValueKind::None);
        let kind = kind.unwrap_or(match first_value {
            Some(value) if value.is_none() => ValueKind::None,
            Some(value) if value.is_instance_of::<PyInt>() || value.hasattr("__index__")? => {
                ValueKind::U64
            }
            Some(_) => ValueKind::Bytes,
            None if is_mapping => ValueKind::U64,
            None => ValueKind::None,
        });
        Ok(Entries { first, rest, are_pairs, kind })
    }

    fn next_chunk(&mut self) -> PyResult<Chunk> {
        let mut chunk = Chunk::default();
        for item in self.first.take().map(Ok).into_iter().chain(&mut self.rest) {
            let (item, mut number) = (item?, 0);
            let (key, value) = if self.are_pairs {
                pair(&item).map(|(key, value)| (key, Some(value)))?
            } else {
                (item, None)
            };
            let key = key_in(&key)?;
            chunk.bytes.extend_from_slice(&key);
            if let Some(value) = value {
                with_value(&value, self.kind, |value| match value {
                    AnyRef::U64(value) => number = value,
                    AnyRef::Bytes(bytes) => {
                        chunk.bytes.extend_from_slice(bytes);
                        number = bytes.len() as u64;
                    }
                    _ => {}
                })?;
            }
            chunk.entries.push((key.len(), number));
            if chunk.size() >= CHUNK_BYTES {
                break;
            }
        }
        Ok(chunk)
    }

    /// Gives `sink` every chunk through `take`, and then returns what `finish` makes of it.
    pub fn pour<S: Send + 'static, T: Send + 'static>(
        mut self,
        mut sink: S,
        take: fn(&mut S, &Chunk, ValueKind) -> keyloom::Result<()>,
        finish: impl FnOnce(S) -> keyloom::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (py, kind, mut is_first) = (self.rest.py(), self.kind, true);
        loop {
            let chunk = self.next_chunk()?;
            py.check_signals()?;
            if chunk.size() < CHUNK_BYTES {
                let is_quick = is_first && chunk.size() < QUICK_BYTES;
                let last = move || take(&mut sink, &chunk, kind).and_then(|()| finish(sink));
                return if is_quick { py.detach(last).or_raise() } else { wait_for(py, last) };
            }
            (sink, is_first) =
                (wait_for(py, move || take(&mut sink, &chunk, kind).map(|()| sink))?, false);
        }
    }
}

#[inline]
fn pair<'py>(item: &Object<'py>) -> PyResult<(Object<'py>, Object<'py>)> {
    let tuple = match (item.cast::<PyTuple>(), item.cast::<PyList>()) {
        (Ok(tuple), _) => tuple.clone(),
        (_, Ok(list)) => list.to_tuple(),
        _ => return Err(wrong_type(item, "an entry must be a pair of a key and a value")),
    };
    match tuple.len() {
        2 => Ok((tuple.get_item(0)?, tuple.get_item(1)?)),
        len => Err(PyValueError::new_err(format!(
            "an entry must be a pair, and this one has {len} items"
        ))),
    }
}

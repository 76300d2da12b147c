//! Keys, values and ranges between Python and Rust.

use std::borrow::Cow;
use std::ops::Bound::{self as Limit, Excluded, Included, Unbounded};

use keyloom::ValueKind;
use keyloom::dynamic::AnyRef;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyUnicodeDecodeError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyIterator, PyMemoryView, PyString, PyType};

pub type Object<'py> = Bound<'py, PyAny>;

#[cold]
pub fn wrong_type(object: &Object, what: &str) -> PyErr {
    match object.get_type().name() {
        Ok(name) => PyTypeError::new_err(format!("{what}, not {name}")),
        Err(error) => error,
    }
}

/// What can change is copied, so the result may be read without the GIL.
#[inline]
fn bytes_in<'a>(object: &'a Object, what: &str) -> PyResult<Cow<'a, [u8]>> {
    if let Ok(bytes) = object.cast::<PyBytes>() {
        Ok(bytes.as_bytes().into())
    } else if let Ok(array) = object.cast::<PyByteArray>() {
        Ok(array.to_vec().into())
    } else if object.is_instance_of::<PyMemoryView>() {
        Ok(PyByteArray::from(object)?.to_vec().into())
    } else {
        Err(wrong_type(object, what))
    }
}

#[inline]
pub fn key_in<'a>(key: &'a Object) -> PyResult<Cow<'a, [u8]>> {
    match key.cast_exact::<PyString>().or_else(|_| key.cast::<PyString>()) {
        Ok(text) => Ok(text.to_str()?.as_bytes().into()),
        Err(_) => bytes_in(key, "a key must be str or bytes"),
    }
}

pub fn file_in(bytes: &Object) -> PyResult<Vec<u8>> {
    bytes_in(bytes, "the content of a file must be bytes").map(Cow::into_owned)
}

/// Shows `take` a value, which has to be of `kind`.
#[inline]
pub fn with_value<T>(
    value: &Object,
    kind: ValueKind,
    take: impl FnOnce(AnyRef) -> T,
) -> PyResult<T> {
    Ok(match kind {
        ValueKind::U64 => take(AnyRef::U64(value.extract().map_err(|error: PyErr| {
            match error.is_instance_of::<PyOverflowError>(value.py()) {
                true => PyOverflowError::new_err("a value must be from 0 to 2**64 - 1"),
                false => wrong_type(value, "a value must be int here"),
            }
        })?)),
        ValueKind::Bytes => take(AnyRef::Bytes(&bytes_in(value, "a value must be bytes here")?)),
        _ if value.is_none() => take(AnyRef::None),
        _ => return Err(no_values()),
    })
}

pub fn no_values() -> PyErr {
    PyTypeError::new_err("these keys have no values; values=int or values=bytes makes a mapping")
}

#[inline]
pub fn value_out<'py>(py: Python<'py>, value: AnyRef) -> Object<'py> {
    match value {
        AnyRef::U64(number) => PyInt::new(py, number).into_any(),
        AnyRef::Bytes(bytes) => PyBytes::new(py, bytes).into_any(),
        _ => py.None().into_bound(py),
    }
}

/// The kind that `values=` names.
pub fn kind_in(values: Option<&Object>) -> PyResult<Option<ValueKind>> {
    let Some(values) = values else { return Ok(None) };
    let is = |kind: &ValueKind| values.is(kind_out(values.py(), *kind));
    let kind = [ValueKind::U64, ValueKind::Bytes].into_iter().find(is);
    kind.map(Some).ok_or_else(|| PyTypeError::new_err("values must be int, bytes or None"))
}

pub fn kind_out(py: Python, kind: ValueKind) -> Object {
    match kind {
        ValueKind::U64 => py.get_type::<PyInt>().into_any(),
        ValueKind::Bytes => py.get_type::<PyBytes>().into_any(),
        _ => py.None().into_bound(py),
    }
}

/// The type in which keys come out.
#[derive(Clone, Copy, PartialEq)]
pub enum KeyType {
    Str,
    Bytes,
}

impl KeyType {
    pub fn of(keys: &Object) -> PyResult<KeyType> {
        let known =
            [KeyType::Str, KeyType::Bytes].into_iter().find(|it| keys.is(it.class(keys.py())));
        known.ok_or_else(|| PyTypeError::new_err("keys must be str or bytes"))
    }

    pub fn class(self, py: Python) -> Bound<PyType> {
        if self == KeyType::Str { py.get_type::<PyString>() } else { py.get_type::<PyBytes>() }
    }

    #[inline]
    pub fn out<'py>(self, py: Python<'py>, key: &[u8]) -> PyResult<Object<'py>> {
        if self == KeyType::Bytes {
            return Ok(PyBytes::new(py, key).into_any());
        }
        PyString::from_bytes(py, key).map(Bound::into_any).map_err(|error| {
            let Err(fault) = str::from_utf8(key) else { return error };
            let (at, cure) =
                (fault.valid_up_to(), "the key is not UTF-8; pass keys=bytes to read it");
            PyUnicodeDecodeError::new_err((
                "utf-8",
                PyBytes::new(py, key).unbind(),
                at,
                at + 1,
                cure,
            ))
        })
    }
}

/// Iterates over many keys or entries. One key by itself is a mistake, though Python could do it.
pub fn each<'py>(items: &Object<'py>) -> PyResult<Bound<'py, PyIterator>> {
    if items.is_instance_of::<PyString>() || items.is_instance_of::<PyBytes>() {
        return Err(wrong_type(items, "this needs an iterable of keys or entries"));
    }
    items.try_iter()
}

pub type Range = (Limit<Vec<u8>>, Limit<Vec<u8>>);

/// A prefix, the first key and the end, any of which may be `None`.
pub type Limits<'py> = (Option<Object<'py>>, Option<Object<'py>>, Option<Object<'py>>);

/// The keys that all the limits admit.
pub fn range_in((prefix, start, stop): &Limits) -> PyResult<Range> {
    let owned =
        |key: &Option<Object>| key.as_ref().map(|key| key_in(key).map(Cow::into_owned)).transpose();
    let (prefix, start) = (owned(prefix)?.unwrap_or_default(), owned(start)?.unwrap_or_default());
    let last = prefix.iter().rposition(|&byte| byte < 0xff);
    let above_prefix = last.map(|last| [&prefix[..last], &[prefix[last] + 1]].concat());
    let end = owned(stop)?.into_iter().chain(above_prefix).min();
    Ok((Included(prefix.max(start)), end.map_or(Unbounded, Excluded)))
}

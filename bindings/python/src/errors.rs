//! keyloom's errors as Python's exceptions.

use keyloom::{Error, ErrorKind};
use pyo3::exceptions::{
    PyBlockingIOError, PyException, PyOSError, PyRuntimeError, PyTypeError, PyValueError,
};
use pyo3::prelude::*;

pyo3::create_exception!(
    keyloom,
    DamagedError,
    PyException,
    "A file does not match its checksums, or is cut short or missing."
);

#[cold]
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Io => {
            let Some(errno) = error.io_error().and_then(std::io::Error::raw_os_error) else {
                return std::io::Error::from(error).into();
            };
            // Python picks the subclass by the number, and shows the file's name by itself.
            let path = error.path().map(|path| path.as_os_str().to_owned());
            let named =
                path.as_ref().map(|path| format!("{}: ", path.display())).unwrap_or_default();
            let cause = message.strip_prefix(&named).unwrap_or(&message).to_owned();
            PyOSError::new_err((errno, cause, path))
        }
        ErrorKind::Damaged => DamagedError::new_err(message),
        ErrorKind::WrongValueKind => PyTypeError::new_err(message),
        ErrorKind::Locked => PyBlockingIOError::new_err(message),
        ErrorKind::Panicked => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for keyloom::Result<T> {
    #[inline]
    fn or_raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

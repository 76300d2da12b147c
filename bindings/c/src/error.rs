//! Errors, and the guard that turns a panic into one.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use keyloom::ErrorKind;

/// What went wrong.
pub struct keyloom_error {
    code: keyloom_code,
    errno: i32,
    message: CString,
}

/// The kinds of error. Later releases may add to them.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum keyloom_code {
    KEYLOOM_OK = 0,
    /// The system refused or failed an operation.
    KEYLOOM_IO = 1,
    /// The bytes are not what was asked for: a segment, a filter or a store.
    KEYLOOM_WRONG_FORMAT = 2,
    /// The file needs a later release, or cannot be used in this way.
    KEYLOOM_UNSUPPORTED = 3,
    /// A checksum does not match, or a file is cut short or missing.
    KEYLOOM_DAMAGED = 4,
    /// A value is of another kind than the index has.
    KEYLOOM_WRONG_VALUE_KIND = 5,
    /// A key for a sorted builder is not above the one before.
    KEYLOOM_OUT_OF_ORDER = 6,
    /// Something is larger than a limit, such as 65,535 bytes for a key.
    KEYLOOM_LIMIT_EXCEEDED = 7,
    /// Another writer has the store open.
    KEYLOOM_LOCKED = 8,
    /// The store is closed, or the builder is finished.
    KEYLOOM_CLOSED = 9,
    /// A null pointer, or an argument that makes no sense.
    KEYLOOM_INVALID_ARGUMENT = 10,
    /// A fault in keyloom. Free the handle that the call was given.
    KEYLOOM_PANICKED = 11,
    KEYLOOM_OTHER = 12,
}

pub(crate) type Result<T = ()> = std::result::Result<T, Box<keyloom_error>>;

pub(crate) fn error(code: keyloom_code, message: &str) -> Box<keyloom_error> {
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    Box::new(keyloom_error { code, errno: 0, message })
}

pub(crate) fn invalid(message: &str) -> Box<keyloom_error> {
    error(keyloom_code::KEYLOOM_INVALID_ARGUMENT, message)
}

impl From<keyloom::Error> for Box<keyloom_error> {
    fn from(cause: keyloom::Error) -> Self {
        use keyloom_code::*;
        let code = match cause.kind() {
            ErrorKind::Io => KEYLOOM_IO,
            ErrorKind::WrongFormat => KEYLOOM_WRONG_FORMAT,
            ErrorKind::Unsupported => KEYLOOM_UNSUPPORTED,
            ErrorKind::Damaged => KEYLOOM_DAMAGED,
            ErrorKind::WrongValueKind => KEYLOOM_WRONG_VALUE_KIND,
            ErrorKind::OutOfOrder => KEYLOOM_OUT_OF_ORDER,
            ErrorKind::LimitExceeded => KEYLOOM_LIMIT_EXCEEDED,
            ErrorKind::Locked => KEYLOOM_LOCKED,
            ErrorKind::Closed => KEYLOOM_CLOSED,
            ErrorKind::InvalidArgument => KEYLOOM_INVALID_ARGUMENT,
            ErrorKind::Panicked => KEYLOOM_PANICKED,
            _ => KEYLOOM_OTHER,
        };
        let mut error = error(code, &cause.to_string());
        error.errno = cause.io_error().and_then(std::io::Error::raw_os_error).unwrap_or(0);
        error
    }
}

/// Runs the body of an exported function.
#[inline]
pub(crate) fn guard(body: impl FnOnce() -> Result) -> Option<Box<keyloom_error>> {
    catch_unwind(AssertUnwindSafe(body)).map(Result::err).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Some(error(keyloom_code::KEYLOOM_PANICKED, &format!("keyloom panicked: {text}")))
    })
}

/// The body of a `_free` function.
#[inline]
pub(crate) fn free<T>(handle: Option<Box<T>>) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(handle)));
}

/// The kind of an optional error: KEYLOOM_OK for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_error_code(error: Option<&keyloom_error>) -> keyloom_code {
    error.map_or(keyloom_code::KEYLOOM_OK, |error| error.code)
}

/// The file, the place and the cause of an optional error, in UTF-8. The error owns the text.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_error_message(error: Option<&keyloom_error>) -> *const c_char {
    error.map_or(c"".as_ptr(), |error| error.message.as_ptr())
}

/// The system's number for an optional error, or 0 if it has none.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_error_errno(error: Option<&keyloom_error>) -> i32 {
    error.map_or(0, |error| error.errno)
}

/// Frees an error and its text.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_error_free(error: Option<Box<keyloom_error>>) {
    free(error);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        let error = guard(|| panic!("page {} is\0 gone", 7)).unwrap();
        assert_eq!(error.code, keyloom_code::KEYLOOM_PANICKED);
        assert_eq!(error.message.to_str(), Ok("keyloom panicked: page 7 is\\0 gone"));
    }

    #[test]
    fn every_exported_function_is_guarded() {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap();
        let texts = files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap());
        let source: String = texts.collect();
        let functions: Vec<_> =
            source.split(concat!("\n#[unsafe(", "no_mangle)]\n")).skip(1).collect();
        assert!(functions.len() > 60);
        for function in functions.iter().filter(|function| !function.contains("error.map_or(")) {
            let body = function.split_once(" {\n").unwrap().1.trim_start();
            assert!(body.starts_with("guard(") || body.starts_with("free("), "{function}");
        }
    }
}

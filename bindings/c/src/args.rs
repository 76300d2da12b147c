//! Checks the arguments that come from C.

use std::ffi::{CStr, c_char, c_void};
use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::ops::Bound;
use std::path::Path;

use crate::error::{Result, invalid};

/// The argument, unless it is null.
#[inline]
pub(crate) fn given<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| invalid(&format!("{name} is a null pointer")))
}

/// Checks the place of an output, and only then makes that.
#[inline]
pub(crate) fn output<T>(
    out: Option<&mut MaybeUninit<T>>,
    make: impl FnOnce() -> Result<T>,
) -> Result {
    let out = given(out, "the output")?;
    out.write(make()?);
    Ok(())
}

/// The same for a new handle.
#[inline]
pub(crate) fn handle<T>(
    out: Option<&mut MaybeUninit<*mut T>>,
    make: impl FnOnce() -> Result<T>,
) -> Result {
    output(out, || Ok(Box::into_raw(Box::new(make()?))))
}

/// Bytes that somebody else owns.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct keyloom_slice {
    data: *const c_void,
    len: usize,
}

impl keyloom_slice {
    #[inline]
    pub(crate) fn of(bytes: &[u8]) -> keyloom_slice {
        keyloom_slice { data: bytes.as_ptr().cast(), len: bytes.len() }
    }

    #[inline]
    pub(crate) fn get(&self, name: &str) -> Result<&[u8]> {
        // SAFETY: the result is used while the call runs, for which the header has the bytes last.
        unsafe { self.get_for_good(name) }
    }

    /// The bytes must last for as long as the result is used.
    #[inline]
    pub(crate) unsafe fn get_for_good(self, name: &str) -> Result<&'static [u8]> {
        if self.len == 0 {
            return Ok(&[]);
        }
        if isize::try_from(self.len).is_err() {
            return Err(invalid(&format!("{name} has the impossible length {}", self.len)));
        }
        let data = given((!self.data.is_null()).then_some(self.data), name)?;
        // SAFETY: it is not null, and by the header's rules it points to `len` bytes.
        Ok(unsafe { std::slice::from_raw_parts(data.cast(), self.len) })
    }
}

/// The keys from `from`, which is included, up to `to`, which is not. An empty `from` is the start.
#[repr(C)]
pub struct keyloom_range {
    from: keyloom_slice,
    to: keyloom_slice,
    /// If set, the range has no end, and `to` is not read.
    is_open: bool,
}

type Bounds<'a> = (Bound<&'a [u8]>, Bound<&'a [u8]>);

impl keyloom_range {
    pub(crate) fn get(&self) -> Result<Bounds<'_>> {
        let end = if self.is_open { Bound::Unbounded } else { Bound::Excluded(self.to.get("to")?) };
        Ok((Bound::Included(self.from.get("from")?), end))
    }
}

/// A path that ends with a NUL byte. It is UTF-8, or on Unix any bytes.
#[repr(transparent)]
pub struct keyloom_path(*const c_char);

impl keyloom_path {
    pub(crate) fn get(&self) -> Result<&Path> {
        let start = given((!self.0.is_null()).then_some(self.0), "path")?;
        // SAFETY: it is not null, and by the header's rules it is a string that lasts for the call.
        let text = unsafe { CStr::from_ptr(start) };
        #[cfg(unix)]
        return Ok(
            <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes()).as_ref()
        );
        #[cfg(not(unix))]
        text.to_str().map(Path::new).map_err(|_| invalid("path is not UTF-8"))
    }
}

/// Takes the next bytes of a file, which last only for the call. Returns 0, or else an errno that
/// stops the writing. It must not throw or jump out.
pub type keyloom_writer = Option<extern "C" fn(context: *mut c_void, bytes: keyloom_slice) -> i32>;

pub(crate) struct Writer {
    write: extern "C" fn(*mut c_void, keyloom_slice) -> i32,
    context: *mut c_void,
}

impl Writer {
    pub(crate) fn new(write: keyloom_writer, context: *mut c_void) -> Result<Writer> {
        Ok(Writer { write: given(write, "writer")?, context })
    }
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    /// The usual one would try again for ever after `EINTR`.
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match (self.write)(self.context, keyloom_slice::of(bytes)) {
            0 => Ok(()),
            errno => Err(io::Error::from_raw_os_error(errno)),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

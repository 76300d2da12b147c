//! The one error type.

use std::fmt::{self, Display, Write as _};
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A result whose error is keyloom's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in which file, and where in it.
///
/// ```
/// use keyloom::{ErrorKind, Segment};
///
/// let error = Segment::<()>::open("no/such/file.kl").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Io);
/// assert!(error.to_string().starts_with("no/such/file.kl: "));
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Error(Arc<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    offset: Option<u64>,
    message: String,
    io: Option<Arc<io::Error>>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused or failed an operation: see [`Error::io_error`].
    Io,
    /// The file or directory is not one of keyloom's.
    WrongFormat,
    /// The file needs a later version of keyloom, or cannot be used in this way.
    Unsupported,
    /// A checksum does not match, a file is cut short or missing, or its structure is impossible.
    Damaged,
    /// The file holds another kind of value than the caller asked for.
    WrongValueKind,
    /// A key given to a [`SegmentBuilder`](crate::SegmentBuilder) is not above the one before.
    OutOfOrder,
    /// Something is larger than a documented limit.
    LimitExceeded,
    /// Another writer has the store open.
    Locked,
    /// The store has been closed.
    Closed,
    /// A write, a flush or a compaction panicked.
    Panicked,
    /// A compaction plan's inputs have been compacted since it was made.
    PlanOvertaken,
    /// A compaction plan has a task that has not been run.
    PlanIncomplete,
    /// An argument makes no sense, such as a malformed pattern or a task that a plan does not have.
    InvalidArgument,
    /// A build has been stopped: see [`BuildOptions::interrupted_by`](crate::BuildOptions::interrupted_by).
    Interrupted,
}

impl Error {
    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or directory, if the error concerns one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The offset in the file at which the damaged or unreadable part starts.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// The operating system's error, which the message already includes.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_deref()
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Error {
        let message = message.to_string();
        Error(Arc::new(Details { kind, path: None, offset: None, message, io: None }))
    }

    #[cold]
    pub(crate) fn damaged(offset: usize, message: impl Display) -> Error {
        let message = format_args!("damaged at byte {offset}: {message}");
        Error::new(ErrorKind::Damaged, message).edit(|details| details.offset = Some(offset as u64))
    }

    /// `action` completes "cannot …".
    #[cold]
    pub(crate) fn io(action: &str, error: io::Error) -> Error {
        Error::new(ErrorKind::Io, format_args!("cannot {action}: {error}"))
            .edit(|details| details.io = Some(Arc::new(error)))
    }

    #[cold]
    pub(crate) fn cannot_write(error: io::Error) -> Error {
        Error::io("write", error)
    }

    #[cold]
    pub(crate) fn cannot_read(offset: usize, len: usize, error: io::Error) -> Error {
        Error::io(&format!("read {len} bytes at byte {offset}"), error)
            .edit(|details| details.offset = Some(offset as u64))
    }

    /// Names the file, unless the error already names one.
    #[cold]
    pub(crate) fn in_file<'p>(self, path: impl Into<Option<&'p Path>>) -> Error {
        let path = path.into().map(Path::to_owned);
        self.edit(|details| details.path = details.path.take().or(path))
    }

    /// Rewrites the message, to add a cause or a remedy.
    #[cold]
    pub(crate) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Error {
        self.edit(|details| details.message = reword(&details.message))
    }

    /// Makes an error about a segment one about the file in which that starts at `base`.
    #[cold]
    pub(crate) fn at_base(self, base: u64) -> Error {
        if base == 0 {
            return self;
        }
        self.edit(|details| {
            if let Some(offset) = &mut details.offset {
                let (old, new) = (*offset, offset.saturating_add(base));
                let at_byte = |offset| format!("at byte {offset}");
                details.message = details.message.replacen(&at_byte(old), &at_byte(new), 1);
                *offset = new;
            }
            details.message = format!("in the part from byte {base}: {}", details.message);
        })
    }

    #[cold]
    pub(crate) fn of_kind(self, kind: ErrorKind) -> Error {
        self.edit(|details| details.kind = kind)
    }

    pub(crate) fn is_not_found(&self) -> bool {
        self.io_kind() == Some(io::ErrorKind::NotFound)
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        matches!(self.io_kind(), Some(io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded))
    }

    pub(crate) fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_error().map(io::Error::kind)
    }

    fn edit(mut self, edit: impl FnOnce(&mut Details)) -> Error {
        edit(Arc::make_mut(&mut self.0));
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", path.display())?;
        }
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}({self})", self.kind())
    }
}

impl std::error::Error for Error {}

/// Keeps the error whole, for [`io::Error::downcast`], under the nearest [`io::ErrorKind`].
///
/// ```
/// fn count(path: &str) -> std::io::Result<usize> {
///     Ok(keyloom::Segment::<()>::open(path)?.len())
/// }
/// assert_eq!(count("no/such/file.kl").unwrap_err().kind(), std::io::ErrorKind::NotFound);
/// ```
impl From<Error> for io::Error {
    fn from(error: Error) -> io::Error {
        let kind = match error.kind() {
            ErrorKind::Io => error.io_kind().unwrap_or(io::ErrorKind::Other),
            ErrorKind::WrongFormat | ErrorKind::Damaged | ErrorKind::WrongValueKind => {
                io::ErrorKind::InvalidData
            }
            ErrorKind::Unsupported => io::ErrorKind::Unsupported,
            ErrorKind::OutOfOrder | ErrorKind::LimitExceeded | ErrorKind::InvalidArgument => {
                io::ErrorKind::InvalidInput
            }
            ErrorKind::Locked => io::ErrorKind::ResourceBusy,
            // Callers take `io::ErrorKind::Interrupted` as a reason to try again, so it is not used.
            _ => io::ErrorKind::Other,
        };
        io::Error::new(kind, error)
    }
}

// Nothing changes an error that has been returned.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

/// Turns an I/O error into one that names the action and the file.
pub(crate) trait IoContext<T> {
    fn or_cannot(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn or_cannot(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Error::io(action, error).in_file(path))
    }
}

/// A key for a message: in quotes, escaped, and shortened if it is long.
pub(crate) struct Quoted<'a>(pub(crate) &'a [u8]);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (shown, hidden) = self.0.split_at(self.0.len().min(200));
        f.write_char('"')?;
        for chunk in shown.utf8_chunks() {
            write!(f, "{}{}", chunk.valid().escape_debug(), chunk.invalid().escape_ascii())?;
        }
        f.write_str(if hidden.is_empty() { "\"" } else { "\"…" })
    }
}

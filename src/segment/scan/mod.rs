//! Scans: the internal cursor traits, the cursor of a segment, and the public types over any cursor.

mod cursor;
mod guided;
mod iter;
mod queries;
mod range;
mod segment_cursor;

pub use cursor::Cursor;
pub use iter::Iter;
pub(crate) use queries::ordered_queries;
pub(crate) use range::Bounds;
pub use range::KeyRange;
pub(crate) use segment_cursor::SegmentCursor;

use crate::error::{Error, ErrorKind, Result};
use crate::trie::guide::{Guide, Verdict};
use crate::value::RawValue;

/// Nonsense under right checksums can make a seek go the wrong way, and so go round forever.
/// Whatever seeks in a loop checks that it gets on, and returns this if not.
pub(crate) fn out_of_order() -> Error {
    Error::new(ErrorKind::Damaged, "the keys of a segment are out of order")
}

/// Sorted entries, one of which is current.
pub(crate) trait Stream: Send + Sync {
    /// The current key; `None` past either end.
    fn key(&self) -> Option<&[u8]>;

    /// The value of the current key.
    fn value(&self) -> Result<RawValue<'_>>;

    /// Whether the current key has a tombstone.
    fn is_deleted(&self) -> bool {
        self.value().is_ok_and(RawValue::is_deleted)
    }

    /// Moves from the current key to the next.
    fn next(&mut self) -> Result<()>;
}

/// A [`Stream`] that seeks and turns. It has no current key until it seeks.
pub(crate) trait RawCursor: Stream {
    /// Moves to the first key that is at least `key`.
    fn seek(&mut self, key: &[u8]) -> Result<()>;

    /// Moves to the last key below `key`, or to the last of all.
    fn seek_below(&mut self, key: Option<&[u8]>) -> Result<()>;

    /// Moves from the current key to the one before.
    fn previous(&mut self) -> Result<()>;

    /// Says that no key outside `bounds` is wanted any more, so a move may stop at any such key.
    fn limit(&mut self, _bounds: &Bounds) {}

    /// After a forward move: goes to the first key from the current one on that `guide` matches, or
    /// to one past the range. With `leave`, the last move was a `find`, and its key is passed over.
    fn find(&mut self, guide: &mut dyn Guide, leave: bool) -> Result<()> {
        if leave {
            self.next()?;
        }
        while let Some(key) = self.key().filter(|key| !guide.is_past(key)) {
            match guide.judge(key) {
                Verdict::Match => break,
                Verdict::Alive => self.next()?,
                Verdict::Dead(at) => {
                    // With nothing alive above, seek past every possible key.
                    let target = guide
                        .next_alive(key, at)
                        .unwrap_or_else(|| vec![0xff; crate::MAX_KEY_LEN + 1]);
                    self.seek(&target)?;
                }
            }
        }
        Ok(())
    }
}

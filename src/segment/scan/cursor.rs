//! The public lending cursor.

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::{Bounds, KeyRange, RawCursor, SegmentCursor, Stream, out_of_order};
use crate::error::{Error, Result};
use crate::segment::reader::Reader;

use crate::value::{RawValue, Value, ValueKind};

/// Moves over entries in key order, in both directions, without allocating for each.
///
/// A cursor stands *between* two entries, at first before all of them. [`next`](Self::next) and
/// [`prev`](Self::prev) return the entry that they step over, so one after the other returns the
/// same entry twice. After an error, moves return that error again until the cursor seeks.
/// `into_iter` makes an [`Iter`](crate::Iter) of the entries from where it stands to its end.
///
/// ```
/// # use keyloom::Segment;
/// let words: Segment = Segment::from_keys(["ant", "bee", "beetle", "cat"])?;
/// let mut cursor = words.cursor().with_prefix("bee");
/// assert_eq!(cursor.next()?, Some((&b"bee"[..], ())));
/// cursor.seek_end();
/// assert_eq!(cursor.prev()?, Some((&b"beetle"[..], ())));
/// assert_eq!(cursor.next()?, Some((&b"beetle"[..], ())));
/// assert_eq!(cursor.next()?, None);
/// # Ok::<(), keyloom::Error>(())
/// ```
#[must_use = "a cursor does nothing until it is moved"]
pub struct Cursor<'a, V: Value = ()> {
    source: Source<'a>,
    gap: Gap,
    /// The key of [`Gap::Below`].
    target: Vec<u8>,
    bounds: Bounds,
    value: PhantomData<V>,
}

/// A segment's cursor is spelled out, so that a scan of one makes no indirect call.
enum Source<'a> {
    Segment(SegmentCursor<Reader<'a>>),
    Other(Box<dyn RawCursor + 'a>),
}

enum Gap {
    /// Just after the source's current entry.
    After,
    /// Just before the source's current entry.
    Before,
    Start,
    End,
    Below,
    Failed(Error),
}

impl<'a, V: Value> Cursor<'a, V> {
    #[inline]
    pub(crate) fn of_segment(reader: Reader<'a>) -> Self {
        Cursor::new(Source::Segment(SegmentCursor::new(reader)))
    }

    /// `source` shows no tombstones.
    pub(crate) fn of(source: impl RawCursor + 'a) -> Self {
        Cursor::new(Source::Other(Box::new(source)))
    }

    #[inline]
    fn new(source: Source<'a>) -> Self {
        Cursor {
            source,
            gap: Gap::Start,
            target: Vec::new(),
            bounds: Bounds::default(),
            value: PhantomData,
        }
    }

    /// Limits the cursor to those of its keys that are in `range`, and puts it before them.
    pub fn within(self, range: impl KeyRange) -> Self {
        self.narrowed(Bounds::of(&range))
    }

    /// Limits the cursor to those of its keys that start with `prefix`, and puts it before them.
    pub fn with_prefix(self, prefix: impl AsRef<[u8]>) -> Self {
        self.narrowed(Bounds::of_prefix(prefix.as_ref()))
    }

    /// The same cursor without its values. With it, a [set operation](crate::set) can combine
    /// indexes of different kinds.
    pub fn keys(self) -> Cursor<'a> {
        let Cursor { source, gap, target, bounds, .. } = self;
        Cursor { source, gap, target, bounds, value: PhantomData }
    }

    fn narrowed(mut self, bounds: Bounds) -> Self {
        self.narrow(bounds);
        self.gap = Gap::Start;
        self
    }

    fn narrow(&mut self, bounds: Bounds) {
        self.bounds.narrow(bounds);
        if let Source::Other(source) = &mut self.source {
            source.limit(&self.bounds);
        }
    }

    /// Stands before the first key that is at least `key`.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) {
        self.target.clear();
        self.target.extend_from_slice(key.as_ref());
        self.gap = Gap::Below;
    }

    /// Stands after the last key that is at most `key`.
    pub fn seek_after(&mut self, key: impl AsRef<[u8]>) {
        self.seek(key);
        self.target.push(0);
    }

    /// Stands before the first key.
    pub fn seek_start(&mut self) {
        self.gap = Gap::Start;
    }

    /// Stands after the last key.
    pub fn seek_end(&mut self) {
        self.gap = Gap::End;
    }

    /// Steps over the next entry and returns it, or `None` at the end.
    #[allow(clippy::should_implement_trait)] // `Iterator` cannot lend.
    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<(&[u8], V::Ref<'_>)>> {
        self.step(true)
    }

    /// Steps back over the previous entry and returns it, or `None` at the start.
    #[inline(always)]
    pub fn prev(&mut self) -> Result<Option<(&[u8], V::Ref<'_>)>> {
        self.step(false)
    }

    #[inline(always)]
    fn step(&mut self, forward: bool) -> Result<Option<(&[u8], V::Ref<'_>)>> {
        let moved = match (&self.gap, forward, &mut self.source) {
            (Gap::After, true, Source::Segment(cursor)) => cursor.next(),
            (Gap::Before, false, Source::Segment(cursor)) => cursor.previous(),
            _ => self.move_source(forward),
        };
        self.arrive(moved, forward)
    }

    /// Returns the entry that the source has `moved` to, and records how the move ended.
    #[inline(always)]
    fn arrive(&mut self, moved: Result<()>, forward: bool) -> Result<Option<(&[u8], V::Ref<'_>)>> {
        let Cursor { source, gap, bounds, .. } = self;
        let entry = match moved {
            Ok(()) if matches!(gap, Gap::Start | Gap::End) => return Ok(None),
            Ok(()) => source.entry::<V>(bounds, forward),
            Err(error) => Err(error),
        };
        match &entry {
            Ok(Some(_)) => {}
            Ok(None) => *gap = if forward { Gap::End } else { Gap::Start },
            Err(error) => *gap = Gap::Failed(error.clone()),
        }
        entry
    }

    /// Brings the source to the entry that a step is over, unless the gap is at that end.
    fn move_source(&mut self, forward: bool) -> Result<()> {
        let Cursor { source, gap, target, bounds, .. } = self;
        let source = source.raw();
        match (&*gap, forward) {
            (Gap::Failed(error), _) => return Err(error.clone()),
            (Gap::End, true) | (Gap::Start, false) => return Ok(()),
            (Gap::Before, true) | (Gap::After, false) => {}
            (Gap::After, true) => source.next()?,
            (Gap::Before, false) => source.previous()?,
            (Gap::Below, true) if bounds.starts_by(target) => source.seek(target)?,
            (Gap::Below, false) if bounds.ends_after(target) => source.seek_below(Some(target))?,
            (Gap::Below | Gap::Start, true) => source.seek(&bounds.start)?,
            (Gap::Below | Gap::End, false) => source.seek_below(bounds.end.as_deref())?,
        }
        *gap = if forward { Gap::After } else { Gap::Before };
        Ok(())
    }

    /// Puts `filter` around the source. The cursor keeps its place and its range.
    pub(crate) fn filtered<F: RawCursor + 'a>(
        mut self,
        filter: impl FnOnce(Box<dyn RawCursor + 'a>) -> F,
    ) -> Self {
        self.forget_source();
        let mut filtered = filter(match self.source {
            Source::Segment(cursor) => Box::new(cursor),
            Source::Other(cursor) => cursor,
        });
        filtered.limit(&self.bounds);
        Cursor { source: Source::Other(Box::new(filtered)), ..self }
    }

    /// Makes the next move a seek, from where the cursor stands.
    fn forget_source(&mut self) {
        if let Some(key) = self.last_key().map(<[u8]>::to_vec) {
            if matches!(self.gap, Gap::After) { self.seek_after(key) } else { self.seek(key) }
        }
    }

    /// Gives up the keys on one side, and stands at the far end of the rest, ready to move
    /// `forward` or back over them.
    pub(super) fn turn_from_far_end(&mut self, forward: bool) {
        // Nonsense under right checksums could keep the range from shrinking.
        if self.last_key().is_some_and(|key| !self.bounds.contains(key)) {
            self.gap = Gap::Failed(out_of_order());
        }
        self.forget_source();
        match (&self.gap, forward) {
            (Gap::Failed(_), _) => return,
            (Gap::End, false) | (Gap::Start, true) => self.narrow(Bounds::below(Vec::new())),
            (Gap::Below, false) => self.narrow(Bounds { start: self.target.clone(), end: None }),
            (Gap::Below, true) => self.narrow(Bounds::below(self.target.clone())),
            _ => {}
        }
        self.gap = if forward { Gap::Start } else { Gap::End };
    }

    /// The value of [`last_key`](Self::last_key).
    #[inline]
    pub(crate) fn last_value(&self) -> Result<V::Ref<'_>> {
        self.source.value::<V>()
    }

    /// The key that the last move returned, if the cursor has not sought since.
    #[inline]
    pub(crate) fn last_key(&self) -> Option<&[u8]> {
        self.source.key().filter(|_| matches!(self.gap, Gap::After | Gap::Before))
    }

    pub(crate) fn step_owned(&mut self, forward: bool) -> Result<Option<(Vec<u8>, V)>> {
        Ok(self.step(forward)?.map(|(key, value)| (key.to_vec(), V::from_ref(value))))
    }
}

impl<'a> Source<'a> {
    fn raw(&mut self) -> &mut (dyn RawCursor + 'a) {
        match self {
            Source::Segment(cursor) => cursor,
            Source::Other(cursor) => cursor.as_mut(),
        }
    }

    #[inline(always)]
    fn key(&self) -> Option<&[u8]> {
        match self {
            Source::Segment(cursor) => cursor.key(),
            Source::Other(cursor) => cursor.key(),
        }
    }

    #[inline(always)]
    fn value<V: Value>(&self) -> Result<V::Ref<'_>> {
        Ok(V::from_raw(match self {
            _ if V::KIND == ValueKind::None => RawValue::None,
            Source::Segment(cursor) => cursor.value()?,
            Source::Other(cursor) => cursor.value()?,
        }))
    }

    /// The current entry, unless it lies past the bound that the cursor moves towards.
    #[inline(always)]
    fn entry<V: Value>(
        &self,
        bounds: &Bounds,
        forward: bool,
    ) -> Result<Option<(&[u8], V::Ref<'_>)>> {
        match self.key() {
            Some(key)
                if (forward && bounds.ends_after(key)) || (!forward && bounds.starts_by(key)) =>
            {
                Ok(Some((key, self.value::<V>()?)))
            }
            _ => Ok(None),
        }
    }
}

// A panic, which only a caller's automaton can raise, leaves nothing that a seek does not reset.
impl<V: Value> UnwindSafe for Cursor<'_, V> {}
impl<V: Value> RefUnwindSafe for Cursor<'_, V> {}

impl<V: Value> fmt::Debug for Cursor<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Cursor").finish_non_exhaustive()
    }
}

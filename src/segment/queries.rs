//! The queries that a mapped and a cached segment have with the same signatures, written once.

/// Defines them in an `impl` of a type whose field `raw` is its segment.
macro_rules! segment_queries {
    () => {
        /// The kind of its values.
        pub fn value_kind(&self) -> $crate::ValueKind {
            self.raw.meta().kind
        }

        /// The number of keys.
        pub fn len(&self) -> usize {
            self.raw.meta().key_count
        }

        /// Whether there are no keys.
        pub fn is_empty(&self) -> bool {
            self.len() == 0
        }

        /// Whether `key` is stored.
        #[inline]
        pub fn contains(&self, key: impl AsRef<[u8]>) -> $crate::Result<bool> {
            $crate::segment::lookup::contains(&self.reader(), key.as_ref())
        }

        /// [`contains`](Self::contains) for each of `keys`. They are walked in lock step, so that
        /// their waits for memory overlap, and any reads of a source are sorted and joined.
        pub fn contains_many(&self, keys: &[impl AsRef<[u8]>]) -> $crate::Result<Vec<bool>> {
            let mut answers = Vec::with_capacity(keys.len());
            $crate::segment::many::lookup_many::<()>(&self.reader(), keys, |found| {
                answers.push(found.is_some());
                Ok(())
            })?;
            Ok(answers)
        }

        /// A cursor before the first entry.
        pub fn cursor(&self) -> $crate::Cursor<'_, V> {
            $crate::Cursor::of($crate::segment::scan::SegmentCursor::new(self.reader()))
        }

        $crate::cursor::ordered_queries!('_);

        /// The number of keys below `key`, which need not be stored.
        pub fn rank(&self, key: impl AsRef<[u8]>) -> $crate::Result<usize> {
            $crate::segment::lookup::rank(&self.reader(), key.as_ref())
        }

        /// The entry with `rank` keys below it.
        pub fn nth(&self, rank: usize) -> $crate::Result<Option<(Vec<u8>, V)>> {
            $crate::segment::scan::nth(&self.reader(), rank)
        }

        /// The number of keys in `range`, from two ranks and with no scan.
        pub fn count_range(&self, range: impl $crate::KeyRange) -> $crate::Result<usize> {
            $crate::segment::lookup::count(&self.reader(), &$crate::cursor::Bounds::of(&range))
        }

        /// The number of keys that start with `prefix`, from two ranks and with no scan.
        pub fn count_prefix(&self, prefix: impl AsRef<[u8]>) -> $crate::Result<usize> {
            let bounds = $crate::cursor::Bounds::of_prefix(prefix.as_ref());
            $crate::segment::lookup::count(&self.reader(), &bounds)
        }

        /// Writes the segment to `path`, atomically and durably: whatever happens, `path` holds
        /// either all of what it held before or all of this segment. Readers of the old file are
        /// undisturbed. Each page is checked as it is copied.
        pub fn save(&self, path: impl AsRef<std::path::Path>) -> $crate::Result<()> {
            let path = path.as_ref();
            $crate::segment::copy::save(self.reader(), &$crate::io::directory::Directory::real(path), path)
        }

        /// Writes the segment's bytes to `out`, and returns their number. Each page is checked as it
        /// is copied.
        pub fn write_to(&self, out: impl std::io::Write) -> $crate::Result<u64> {
            $crate::segment::copy::copy_checked(self.reader(), out)?;
            Ok(self.raw.meta().file_len() as u64)
        }

        #[inline(always)]
        pub(crate) fn reader(&self) -> $crate::segment::reader::Reader<'_> {
            $crate::segment::raw::AsReader::reader(&*self.raw)
        }
    };
}

/// The same for those that need `u64` values.
macro_rules! top_queries {
    () => {
        /// Of the entries whose keys start with `prefix`, the `count` with the highest values:
        /// highest first, and equal ones in key order.
        ///
        /// A segment that was built with [`maxima`](crate::BuildOptions::maxima) reads about `count`
        /// blocks for this. Any other scans the prefix.
        ///
        /// ```
        /// # use keyloom::Segment;
        /// let uses: Segment<u64> = Segment::from_entries([("we", 9), ("weave", 2), ("weft", 5)])?;
        /// assert_eq!(uses.top("we", 2)?, [(b"we".to_vec(), 9), (b"weft".to_vec(), 5)]);
        /// # Ok::<(), keyloom::Error>(())
        /// ```
        pub fn top(
            &self,
            prefix: impl AsRef<[u8]>,
            count: usize,
        ) -> $crate::Result<Vec<(Vec<u8>, u64)>> {
            $crate::segment::best::best(
                &self.reader(),
                $crate::cursor::Bounds::of_prefix(prefix.as_ref()),
                count,
            )
        }

        /// [`top`](Self::top) for the keys in `range`.
        pub fn top_in(
            &self,
            range: impl $crate::KeyRange,
            count: usize,
        ) -> $crate::Result<Vec<(Vec<u8>, u64)>> {
            $crate::segment::best::best(&self.reader(), $crate::cursor::Bounds::of(&range), count)
        }
    };
}

pub(super) use {segment_queries, top_queries};

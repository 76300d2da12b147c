//! As `api.rs`, for reading through a cache, moving cursors, and values of any kind.

use std::fmt::Debug;
use std::fs::File;
use std::hash::Hash;
use std::io;
use std::ops::Bound;
use std::sync::Arc;

use keyloom::dynamic::{AnyRef, AnyValue, KeyIndex};
use keyloom::set::{self, Values};
use keyloom::source::{ReadAt, SubRange};
use keyloom::{
    AsValue, BuildOptions, Cache, CacheStats, CachedSegment, CachedWalker, Cursor, Iter, Result,
    Segment, SegmentBuilder, Snapshot, SortingBuilder, Store, StoreOptions, ValueKind,
};

type Entry = (Vec<u8>, u64);

fn sample() -> Result<Segment<u64>> {
    Segment::from_entries([("a", 1), ("ab", 2)])
}

#[test]
fn types_keep_their_traits() {
    fn cloned<T: Send + Sync + Debug + Clone>() {}
    fn compared<T: Clone + Debug + Eq>() {}
    fn keyed<T: Send + Sync + Debug + Default + Clone + Eq + Hash>() {}
    fn copied<T: Copy + Debug>() {}
    fn source<T: ReadAt + ?Sized>() {}
    fn value<T: AsValue<AnyValue>>() {}

    cloned::<(Cache, CachedSegment, CachedSegment<u64, Vec<u8>>, SubRange<Vec<u8>>, KeyIndex)>();
    compared::<CacheStats>();
    keyed::<(AnyValue, AnyRef)>();
    copied::<AnyRef>();
    cloned::<CachedWalker<u64>>();
    let _ = [source::<File>, source::<[u8]>, source::<Vec<u8>>, source::<SubRange<&File>>];
    let _ =
        [source::<Box<dyn ReadAt>>, source::<Arc<dyn ReadAt>>, value::<AnyValue>, value::<AnyRef>];
}

/// A caller's own source, with only the methods that it must have.
struct Remote(Vec<u8>);

impl ReadAt for Remote {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.read_at(buffer, offset)
    }
}

#[test]
fn cached_segments() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let (path, cache) = (directory.path().join("a.kl"), Cache::new(1usize << 20));
    let remote = Remote(sample()?.as_bytes().to_vec());
    let (len, ahead): (u64, usize) = (remote.size().unwrap(), remote.read_ahead());
    let part: CachedSegment<u64, SubRange<Remote>> =
        CachedSegment::from_source(SubRange::new(remote, 0..len), "remote", &cache)?;
    shared_queries!(&part).save(&path)?;

    let segment: CachedSegment<u64, File> = CachedSegment::open(&path, &cache)?;
    shared_queries!(&segment).verify()?;
    let positions: (usize, bool, usize, Option<Entry>) =
        (segment.len(), segment.is_empty(), segment.rank("ab")?, segment.nth(0)?);
    assert_eq!(positions, (2, false, 1, Some((b"a".to_vec(), 1))));
    let walker: CachedWalker<u64> = segment.walker().step(b'a')?.unwrap();
    assert_eq!(
        (walker.depth(), walker.is_key()?, walker.value()?, walker.next_bytes()?.next_back()),
        (1usize, true, Some(1), Some(b'b'))
    );
    let owning: [Cursor<'static, u64>; 2] = [segment.into_cursor(), sample()?.into_cursor()];
    assert_eq!(owning.map(|cursor| cursor.into_iter().count()), [2; 2]);

    Segment::<Vec<u8>>::from_entries([("a", "v")])?.save(&path)?;
    let owned: Option<Vec<u8>> = CachedSegment::<Vec<u8>>::open(&path, &cache)?.get("a")?;
    assert_eq!(owned.unwrap(), b"v");
    let CacheStats { hits, misses, bytes, budget, reads, read_bytes, .. } = cache.stats();
    let _: [u64; 3] = [hits, misses, bytes];
    assert!(ahead > 0 && budget == 1u64 << 20 && reads <= read_bytes);
    Ok(())
}

#[test]
fn cursors() -> Result<()> {
    let segment = sample()?;
    let mut cursor: Cursor<u64> = segment.cursor();
    cursor.set_range("b"..);
    cursor.set_prefix("a");
    assert_eq!(cursor.seek_ceiling("aa")?, Some((&b"ab"[..], 2)));
    assert_eq!(cursor.seek_floor("aa")?, Some((&b"a"[..], 1)));
    assert_eq!(cursor.current(), Some((&b"a"[..], 1)));
    let both = set::union([segment.cursor(), segment.cursor()]);
    let mut sums: Cursor<u64> =
        both.into_cursor(|values: Values<u64>| values.map(|(_, value)| value).sum());
    assert_eq!(sums.next()?, Some((&b"a"[..], 2)));
    Ok(())
}

#[test]
fn values_of_any_kind() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let (path, cache) = (|name| directory.path().join(name), Cache::new(1 << 20));
    let mut sorted = SegmentBuilder::<AnyValue>::of_kind(ValueKind::U64, BuildOptions::new());
    let mut sorting = SortingBuilder::<AnyValue>::of_kind(ValueKind::U64, BuildOptions::new());
    sorted.insert("a", AnyRef::U64(1))?;
    sorting.insert_segment(&sorted.finish()?)?;
    sorting.insert("ab", AnyValue::U64(2))?;
    let segment: Segment<AnyValue> = sorting.save(path("a.kl"))?;
    let store = Store::<AnyValue>::open_as(path("store"), ValueKind::U64, StoreOptions::new())?;
    store.ingest(std::slice::from_ref(&segment))?;
    let snapshot: Snapshot<AnyValue> = store.snapshot();
    let cached: CachedSegment<AnyValue> = CachedSegment::open(path("a.kl"), &cache)?;
    let kinds =
        [segment.value_kind(), cached.value_kind(), store.value_kind(), snapshot.value_kind()];
    assert_eq!(kinds, [ValueKind::U64; 4]);
    let _ = [AnyValue::None, AnyValue::Bytes(Vec::new()), AnyValue::default()];
    let _ = [AnyRef::None, AnyRef::Bytes(b"")];

    let (a, ab) = ((b"a".to_vec(), AnyValue::U64(1)), (b"ab".to_vec(), AnyValue::U64(2)));
    for index in [
        KeyIndex::open(path("a.kl"), None)?,
        KeyIndex::open(path("store"), Some(&cache))?,
        KeyIndex::Segment(segment),
        KeyIndex::CachedSegment(cached),
        KeyIndex::Snapshot(snapshot),
        KeyIndex::Store(store),
    ] {
        assert_eq!((index.value_kind(), index.is_empty()?), (ValueKind::U64, false));
        assert_eq!((index.contains("a")?, index.contains_many(&["x"])?), (true, vec![false]));
        assert_eq!(index.get_many(&["a"])?, [index.get("a")?]);
        let counts: [usize; 4] =
            [index.len()?, index.rank("b")?, index.count_range("a"..)?, index.count_prefix("a")?];
        assert_eq!(counts, [2; 4]);
        let entries = [
            index.first()?,
            index.floor("aa")?,
            index.nth(0)?,
            index.last()?,
            index.ceiling("aa")?,
        ];
        assert_eq!(entries.map(Option::unwrap), [&a, &a, &a, &ab, &ab].map(Clone::clone));
        let prefixes: Vec<(&[u8], AnyValue)> = index.prefixes("abc")?;
        assert_eq!(index.longest_prefix("abc")?.as_ref(), prefixes.last());
        let cursor: Cursor<'static, AnyValue> = index.cursor();
        let scans: [Iter<AnyValue>; 4] =
            [cursor.into_iter(), index.iter(), index.prefix("a"), index.range(..)];
        assert_eq!(scans.map(Iterator::count), [2; 4]);
        let best: [Vec<Entry>; 2] = [index.top("a", 1usize)?, index.top_in("a".., 1usize)?];
        assert_eq!(best, [[(b"ab".to_vec(), 2)], [(b"ab".to_vec(), 2)]]);
    }
    Ok(())
}

//! Uses every public item with its types spelled out, so that a break fails to compile.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::ops::{Bound, Range};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use keyloom::inspect::{self, BlockInfo, NodeInfo, SectionInfo, SegmentInfo};
use keyloom::search::{
    Automaton, Complement, Fuzzy, FuzzyState, Intersection, Regex, RegexState, StartsWith, Union,
};
use keyloom::set::{self, Combined, Values};
use keyloom::succinct::{BitVector, BitVectorMut, LoudsTree, PackedInts, WaveletMatrix};
use keyloom::{
    AsValue, Batch, Buffer, BuildOptions, CompactionPlan, Cursor, Durability, Error, ErrorKind,
    Iter, KeyRange, Loss, MAX_KEY_LEN, MAX_VALUE_LEN, RepairReport, Result, RunStats, Segment,
    SegmentBuilder, Snapshot, SortingBuilder, Store, StoreOptions, StoreStats, Value, ValueKind,
    Walker,
};

type Entry = (Vec<u8>, u64);

#[test]
fn types_keep_their_traits() {
    fn shared<T: Send + Sync + Debug>() {}
    fn cloned<T: Send + Sync + Debug + Clone>() {}
    fn plain<T: Send + Sync + Debug + Copy + Eq + Hash>() {}
    fn compared<T: Clone + Debug + Eq>() {}
    fn defaulted<T: Default>() {}
    fn shown<T: Display>() {}
    fn copied<T: Copy + Debug>() {}
    fn error<T: std::error::Error + 'static>() {}
    fn iterator<T: FusedIterator<Item = Result<Entry>> + DoubleEndedIterator>() {}
    fn unwinds<T: UnwindSafe + RefUnwindSafe>() {}

    shared::<(Buffer, Cursor, Iter, SegmentBuilder, SortingBuilder, Combined, Values, Walker)>();
    cloned::<(
        Segment,
        Store,
        Snapshot,
        Batch,
        BuildOptions,
        StoreOptions,
        CompactionPlan,
        Error,
        RepairReport,
        Loss,
    )>();
    cloned::<(Fuzzy, Regex, Union<Fuzzy, Regex>, Intersection<Fuzzy, Regex>, Complement<Fuzzy>)>();
    cloned::<(BitVector, BitVectorMut, PackedInts, WaveletMatrix, LoudsTree)>();
    plain::<(ErrorKind, ValueKind, Durability)>();
    compared::<(SegmentInfo, SectionInfo, BlockInfo, NodeInfo, StoreStats, RunStats)>();
    defaulted::<(
        SegmentBuilder,
        SortingBuilder,
        Batch,
        BuildOptions,
        StoreOptions,
        Durability,
        RepairReport,
        BitVectorMut,
    )>();
    copied::<Walker<Vec<u8>>>();
    cloned::<(FuzzyState, RegexState, StartsWith<Fuzzy>, Values)>();
    unwinds::<(Error, Segment, Store, Snapshot, Cursor, Iter, Walker, Batch, CompactionPlan)>();
    let _: Result<(), u8> = Err(0);
    let _: for<'a> fn(Cursor<'static>, &'a ()) -> Cursor<'a> = |cursor, _| cursor;
    shown::<ValueKind>();
    shown::<Loss>();
    error::<Error>();
    iterator::<Iter<u64>>();

    use ErrorKind::*;
    let _ = [Io, WrongFormat, Unsupported, Damaged, WrongValueKind, OutOfOrder, LimitExceeded];
    let _ = [Locked, Closed, Panicked, PlanOvertaken, PlanIncomplete, InvalidArgument];
    assert_eq!(
        [<()>::KIND, u64::KIND, Vec::<u8>::KIND],
        [ValueKind::None, ValueKind::U64, ValueKind::Bytes]
    );

    assert_eq!(
        (MAX_KEY_LEN, MAX_VALUE_LEN, Fuzzy::MAX_DISTANCE),
        (65_535usize, 16usize << 20, 15u32)
    );
}

/// A caller's own type as a value.
struct Offset(u32);

impl AsValue<u64> for Offset {
    fn as_value(&self) -> u64 {
        self.0.into()
    }
}

/// What a function that is generic over the value may rely on.
fn round_trip<V: Value>(value: impl AsValue<V>) -> Result<V> {
    fn owned<T: Clone + Debug + Default + Eq + Send + Sync + 'static>(value: T) -> T {
        value
    }
    fn lent<T: Copy + Debug + Eq + Send + Sync>(value: T) -> T {
        value
    }
    let directory = tempfile::tempdir().unwrap();
    let (mut sorted, mut sorting, mut batch) =
        (SegmentBuilder::<V>::new(), SortingBuilder::<V>::new(), Batch::<V>::new());
    sorted.insert("k", value)?;
    let segment = sorted.finish()?;
    let value: V::Ref<'_> = lent(segment.get("k")?.unwrap());
    sorting.insert("k", owned(V::from_ref(value)))?;
    batch.put("k", sorting.finish()?.get("k")?.unwrap())?;
    let store = Store::<V>::open(directory.path())?;
    store.write(&batch)?;
    let stored: Option<V> = store.snapshot().get("k")?;
    Ok(stored.unwrap())
}

#[test]
#[allow(clippy::needless_borrows_for_generic_args)]
fn values() -> Result<()> {
    round_trip::<()>(()).and(round_trip::<()>(&()))?;
    assert_eq!(
        [round_trip::<u64>(7)?, round_trip::<u64>(&7)?, round_trip::<u64>(Offset(7))?],
        [7; 3]
    );
    let bytes: [Vec<u8>; 4] =
        [round_trip("v")?, round_trip(b"v")?, round_trip(vec![b'v'])?, round_trip(&b"v"[..])?];
    assert_eq!(bytes, [b"v"; 4]);
    Ok(())
}

/// The queries that have the same names and types on segments, stores and snapshots, over `a` 1 and `ab` 2.
macro_rules! shared_queries {
    ($index:expr) => {{
        let (index, a, ab) = ($index, (b"a".to_vec(), 1), (b"ab".to_vec(), 2));
        let points: (bool, Option<u64>, Vec<bool>, Vec<Option<u64>>) = (
            index.contains("a")?,
            index.get(b"a")?,
            index.contains_many(&["x"])?,
            index.get_many(&[vec![b'a']])?,
        );
        assert_eq!(points, (true, Some(1), vec![false], vec![Some(1)]));
        let entries: [Option<Entry>; 4] =
            [index.first()?, index.floor("aa")?, index.last()?, index.ceiling("aa")?];
        assert_eq!(entries.map(Option::unwrap), [a.clone(), a, ab.clone(), ab]);
        let pair = (Bound::Included("a"), Bound::Unbounded);
        let scans: [Iter<u64>; 5] = [
            index.iter(),
            index.into_iter(),
            index.prefix("a"),
            index.range(..),
            index.range(pair),
        ];
        assert_eq!(scans.map(|scan| scan.rev().count()), [2; 5]);
        let counts: [usize; 5] = [
            index.count_range("a".."b")?,
            index.count_range("a"..="ab")?,
            index.count_range("a"..)?,
            index.count_range(.."b")?,
            index.count_range(..="b")?,
        ];
        assert_eq!((counts, index.count_prefix("a")?), ([2; 5], 2));
        let prefixes: Vec<(&[u8], u64)> = index.prefixes("abc")?;
        assert_eq!(index.longest_prefix(b"abc")?, Some(prefixes[1]));
        let mut cursor: Cursor<u64> = index.cursor().within("a"..).with_prefix("a");
        cursor.seek("a");
        cursor.seek_after("a");
        cursor.seek_end();
        cursor.seek_start();
        let entry: Option<(&[u8], u64)> = cursor.next()?;
        assert_eq!((entry.map(|(_, value)| value), cursor.prev()?.is_some()), (Some(1), true));
        index
    }};
}

#[test]
fn segments() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("a.kl");
    let options = BuildOptions::new()
        .memory(1 << 20)
        .threads(1)
        .temp_dir(directory.path())
        .plain(false)
        .block_keys(9);
    let (mut sorted, mut sorting) = (
        SegmentBuilder::<u64>::with_options(options.clone()),
        SortingBuilder::<u64>::with_options(options),
    );
    sorted.insert("a", 1)?;
    sorting.insert_segment(&sorted.save(&path)?)?;
    sorting.insert("ab", 2).and_then(|()| sorting.remove("x"))?;
    sorting.save(&path)?.save(&path)?;
    let empty: [Segment; 3] = [
        SegmentBuilder::new().finish()?,
        SortingBuilder::new().finish()?,
        Segment::from_keys([""; 0])?,
    ];
    assert!(empty.iter().all(Segment::is_empty));

    let segment: Segment<u64, Buffer> = Segment::open(&path)?;
    shared_queries!(&segment).verify()?;
    let borrowed: Segment<u64, &[u8]> = Segment::from_bytes(segment.as_bytes())?;
    shared_queries!(&borrowed).verify()?;
    assert_eq!(Buffer::from(segment.as_bytes().to_vec()).as_ref(), segment.as_bytes());
    let positions: (usize, usize, Option<Entry>) =
        (segment.len(), segment.rank("ab")?, segment.nth(0)?);
    assert_eq!(positions, (2, 1, Some((b"a".to_vec(), 1))));
    assert_eq!(KeyRange::bounds(&("a"..)), (Bound::Included(&b"a"[..]), Bound::Unbounded));
    let bytes: Segment<Vec<u8>> = Segment::from_entries([("a", vec![7])])?;
    assert_eq!(bytes.get("a")?, Some(&[7][..]));
    let walker: Walker<u64> = segment.walker().step(b'a')?.unwrap();
    assert_eq!(
        (walker.depth(), walker.is_key()?, walker.value()?, walker.next_bytes()?.next_back()),
        (1usize, true, Some(1), Some(b'b'))
    );

    let SegmentInfo {
        version,
        values,
        plain,
        keys,
        tombstones,
        key_bytes,
        blocks,
        bytes,
        sections,
        ..
    } = inspect::segment(&path)?;
    let SectionInfo { name, bytes: header, .. } = sections[0].clone();
    assert_eq!(
        (version, values, plain, [keys, tombstones, key_bytes, blocks]),
        (1u32, inspect::value_kind(&path)?, false, [2u64, 0, 3, 1])
    );
    assert!(name == "header" && header < bytes && !inspect::cpu_path().is_empty());
    let BlockInfo { nodes, .. } = inspect::blocks(&path)?.next().unwrap()?;
    let NodeInfo { parent, edge, is_key, .. } = nodes[1].clone();
    assert_eq!((parent, edge, is_key), (Some(0usize), b"a".to_vec(), true));
    let damage: Vec<Error> = inspect::verify(directory.path().join("absent"));
    let parts: (ErrorKind, Option<&Path>, Option<u64>, Option<&std::io::Error>) =
        (damage[0].kind(), damage[0].path(), damage[0].offset(), damage[0].io_error());
    assert!(matches!(parts, (ErrorKind::Io, Some(_), None, Some(_))));
    Ok(())
}

#[test]
fn stores() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let path = |name| directory.path().join(name);
    let options = StoreOptions::new()
        .memory(1 << 20)
        .durability(Durability::Buffered)
        .background(false)
        .create(true)
        .threads(1);
    let (store, mut batch): (Store<u64>, Batch<u64>) =
        (Store::open_with(path("store"), options)?, Batch::new());
    batch.put("a", 1).and_then(|()| batch.delete("x"))?;
    store.write(&batch).and_then(|()| store.write_with(&batch, Durability::Synced))?;
    assert_eq!(batch.len(), 2usize);
    batch.clear();
    assert!(batch.is_empty());
    store.put("x", 0).and_then(|()| store.delete("x"))?;
    let built = Segment::from_entries([("ab", 2)])?;
    store.ingest(&[Segment::from_bytes(built.as_bytes())?])?;
    store.ingest(&[built])?;
    store
        .sync()
        .and(store.flush())
        .and(store.maintain())
        .and(store.compact())
        .and(store.verify())?;
    store.plan_compaction(path("job"), Some(1usize))?;
    let plan: CompactionPlan = CompactionPlan::open(path("job"))?.with_store(path("store"));
    assert_eq!(
        (plan.task_count(), plan.pending()?, plan.run_all(1)?, plan.run(0).ok()),
        (0usize, Vec::<usize>::new(), 0usize, None::<bool>)
    );
    store.commit_compaction(&plan)?;

    let snapshot: Snapshot<u64> = store.snapshot();
    assert_eq!(
        (shared_queries!(&store).len()?, shared_queries!(&snapshot).len()?),
        (2usize, 2usize)
    );
    let _outlives_the_store: (Cursor<'static, u64>, Iter<'static, u64>) =
        (store.cursor(), snapshot.iter());
    store.checkpoint(path("one")).and(snapshot.checkpoint(path("two")))?;
    assert!(
        !Store::<u64>::open(path("one"))?.is_empty()?
            && !Snapshot::<u64>::open(path("two"))?.is_empty()?
    );

    let stats: StoreStats = store.stats();
    let StoreStats {
        version,
        values,
        runs,
        unflushed_entries,
        log_bytes,
        accepted_bytes,
        written_bytes,
        ..
    } = inspect::store(path("store"))?;
    let RunStats { segments, keys, tombstones, bytes, .. } = runs[0];
    assert_eq!(
        (version, values, [segments, keys, tombstones, unflushed_entries]),
        (1u32, ValueKind::U64, [1u64, 2, stats.tombstones(), 0])
    );
    assert_eq!(
        (stats.bytes(), stats.write_amplification()),
        (bytes + log_bytes, written_bytes as f64 / accepted_bytes as f64)
    );
    store.close()?;
    std::fs::remove_file(path("store").join("keyloom.manifest")).unwrap();
    let RepairReport { losses, .. } = keyloom::repair(path("store"))?;
    let Loss { cause, set_aside, .. } = losses[0].clone();
    assert_eq!((cause.kind(), set_aside), (ErrorKind::Damaged, None::<PathBuf>));
    Ok(())
}

struct Everything;

impl Automaton for Everything {
    type State = ();

    fn start(&self) {}

    fn step(&self, (): &(), _: u8) -> Option<()> {
        Some(())
    }

    fn is_match(&self, (): &()) -> bool {
        true
    }

    fn always_matches(&self, (): &()) -> bool {
        true
    }
}

#[test]
fn searches_and_sets() -> Result<()> {
    let segment: Segment<u64> = Segment::from_entries([("a", 1), ("ab", 2)])?;
    let fuzzy = Fuzzy::new("ba", 1u32)?.transpositions(true);
    assert_eq!(fuzzy.distance("ab"), Some(1u32));
    let mut everything: Box<dyn Automaton<State = ()> + Send + Sync> = Box::new(Everything);
    let mut search: Cursor<u64> = segment.cursor().search(
        (&fuzzy)
            .intersection(Regex::new("a.")?)
            .union((&mut everything).starts_with().complement()),
    );
    assert_eq!(search.next()?, Some((&b"ab"[..], 2)));
    assert_eq!(search.into_iter().count(), 0);

    let pair = || [segment.cursor().keys(), segment.cursor().keys()];
    let all: [Combined; 4] = [
        set::union(pair()),
        set::intersection(pair()),
        set::difference(pair()),
        set::symmetric_difference(pair()),
    ];
    assert_eq!(
        all.map(|keys| keys
            .map_values(|values: Values| values.len())
            .flatten()
            .map(|(_, count)| count)
            .sum::<usize>()),
        [4, 4, 0, 0]
    );
    let mut union = set::union([segment.cursor()]);
    let (key, mut values): (&[u8], Values<u64>) = union.next()?.unwrap();
    assert_eq!((key, values.next_back()), (&b"a"[..], Some((0usize, 1u64))));
    Ok(())
}

#[test]
fn succinct_structures() -> Result<()> {
    let mut bits = BitVectorMut::zeros(2)?;
    assert!(BitVectorMut::new().is_empty());
    bits.push(false);
    bits.set(0, true).and(bits.set_range(1..2, true))?;
    let bits = BitVectorMut::from_bytes(bits.to_bytes())?;
    assert_eq!((bits.len(), bits.is_empty(), bits.get(0)), (3usize, false, Some(true)));
    let frozen: [BitVector; 3] = [
        bits.freeze(),
        BitVectorMut::from_iter([true, true, false]).freeze(),
        BitVector::from_iter([true, true, false]),
    ];
    for bits in frozen {
        let bytes = bits.to_bytes();
        let bits: BitVector<&[u8]> = BitVector::from_bytes(&bytes[..])?;
        assert_eq!(
            [bits.len(), bits.count_ones(), bits.rank0(3), bits.rank1(1)],
            [3usize, 2, 1, 1]
        );
        assert_eq!(
            (bits.is_empty(), bits.get(2), bits.select0(0), bits.select1(1)),
            (false, Some(false), Some(2usize), Some(1usize))
        );
    }

    let mut numbers = PackedInts::new(5u32)?;
    numbers.push(3u64).and(numbers.set(0, 4))?;
    let bytes = numbers.to_bytes();
    let numbers: PackedInts<&[u8]> = PackedInts::from_bytes(&bytes[..])?;
    assert_eq!(
        (numbers.iter().len(), numbers.len(), numbers.is_empty(), numbers.width(), numbers.get(0)),
        (1usize, 1usize, false, 5u32, numbers.iter().next_back())
    );

    let bytes = WaveletMatrix::from_iter([5u8, 6]).to_bytes();
    let text: WaveletMatrix<&[u8]> = WaveletMatrix::from_bytes(&bytes[..])?;
    assert_eq!(
        (text.len(), text.is_empty(), text.get(1), text.rank(5u32, 2), text.select('\x06', 0)),
        (2usize, false, Some(6u64), 1usize, Some(1usize))
    );

    for tree in [
        LoudsTree::from_degrees([1, 0])?,
        LoudsTree::from_bits([true, false, true, false, false])?,
        "10100".parse()?,
    ] {
        let bytes = tree.to_bytes();
        let tree: LoudsTree<&[u8]> = LoudsTree::from_bytes(&bytes[..])?;
        let ranges: [Option<Range<usize>>; 2] = [tree.children(1), tree.child_indexes(1)];
        assert_eq!((tree.node_count(), ranges), (2usize, [Some(2..3), Some(2..3)]));
        assert_eq!(
            [tree.index_of(2), tree.node_at(2), tree.parent(2), tree.parent_at(2)],
            [2usize, 2, 1, 1].map(Some)
        );
    }
    Ok(())
}

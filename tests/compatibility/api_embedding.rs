//! As `api.rs`, for segments inside other files, the range filter and `top`.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use keyloom::inspect::{self, BlockInfo, FilterInfo, SegmentInfo};
use keyloom::{
    Buffer, BuildOptions, Cache, CachedSegment, Error, ErrorKind, RangeFilter, RangeFilterBuilder,
    Result, Segment, SegmentBuilder, SortingBuilder,
};

#[test]
fn types_keep_their_traits() {
    fn shared<T: Send + Sync + Debug>() {}
    fn cloned<T: Send + Sync + Debug + Clone>() {}
    fn compared<T: Clone + Debug + Eq>() {}

    shared::<RangeFilterBuilder>();
    cloned::<RangeFilter>();
    compared::<FilterInfo>();
    let _: fn(Error) -> std::io::Error = From::from;
    let _: fn(&'static [u8]) -> Buffer = From::from;
    let _ = ErrorKind::Interrupted;
}

#[test]
fn segments_inside_a_file() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let (path, cache) = (directory.path().join("table"), Cache::new(1 << 20));
    let options = BuildOptions::new()
        .rising_values(true)
        .maxima(true)
        .compatible(false)
        .interrupted_by(Arc::new(AtomicBool::new(false)))
        .temp_dir_beside(&path)?;
    let mut sorted = SegmentBuilder::<u64>::with_options(options.clone());
    let mut sorting = SortingBuilder::<u64>::with_options(options);
    for (key, value) in [("a", 1), ("ab", 2)] {
        sorted.insert(key, value).and(sorting.insert(key, value))?;
    }
    assert!(sorted.len() == 2usize && !sorted.is_empty() && sorted.estimated_size() > 0u64);
    let mut table = Vec::new();
    let (offset, len): (u64, u64) = (sorted.write_to(&mut table)?, sorting.write_to(&mut table)?);
    std::fs::write(&path, &table).unwrap();

    let mapped: Segment<u64> = Segment::open_at(&path, offset)?;
    let cached: CachedSegment<u64> = CachedSegment::open_at(&path, offset, &cache)?;
    let owned: Segment<u64> = Segment::from_vec(table.split_off(offset as usize))?;
    assert_eq!([mapped.write_to(Vec::new())?, cached.write_to(Vec::new())?], [len; 2]);
    let best: [Vec<(Vec<u8>, u64)>; 4] = [
        mapped.top("a", 1usize)?,
        owned.top_in("a".., 1usize)?,
        cached.top(b"a", 1usize)?,
        cached.top_in(.., 1usize)?,
    ];
    assert!(best.iter().all(|best| *best == [(b"ab".to_vec(), 2)]));

    let SegmentInfo { filter, bytes, .. } = inspect::segment_at(&path, offset)?;
    let blocks: Vec<BlockInfo> = inspect::blocks_at(&path, offset)?.collect::<Result<_>>()?;
    let damage: Vec<Error> = inspect::verify_at(&path, offset);
    assert_eq!((filter, bytes, blocks.len(), damage.len()), (None::<FilterInfo>, len, 1, 0));
    Ok(())
}

#[test]
fn range_filters() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let (path, cache) = (directory.path().join("a.klf"), Cache::new(1 << 20));
    let builder = || -> Result<RangeFilterBuilder> {
        let mut builder = RangeFilterBuilder::new(8u32, 0u32, BuildOptions::new())?;
        builder.insert("a").map(|()| builder)
    };
    let mut bytes = Vec::new();
    let len: u64 = builder()?.write_to(&mut bytes)?;
    let filters: [RangeFilter; 8] = [
        builder()?.finish()?,
        builder()?.save(&path)?,
        RangeFilter::from_keys(["a"])?,
        RangeFilter::open(&path)?,
        RangeFilter::open_at(&path, 0u64)?,
        RangeFilter::open_cached(&path, &cache)?,
        RangeFilter::from_source(bytes.clone(), "bytes", &cache)?,
        RangeFilter::from_bytes(bytes)?,
    ];
    for filter in filters {
        filter.verify().and(filter.save(&path))?;
        assert_eq!((filter.len(), filter.is_empty()), (1usize, false));
        assert_eq!([filter.size(), filter.write_to(Vec::new())?], [len; 2]);
        assert_eq!([filter.hash_bits(), filter.key_bits()], [8u32, 0]);
        assert!(filter.may_contain("a")? && filter.may_contain_prefix(b"")?);
        assert!(!filter.may_contain_range("b".."c")?);
    }
    let FilterInfo { hash_bits, key_bits, .. } = inspect::segment(&path)?.filter.unwrap();
    assert_eq!([hash_bits, key_bits], [8u32, 0]);
    Ok(())
}

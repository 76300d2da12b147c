//! As `api.rs`, for deleted ranges, conditional writes, compaction filters and a store's upkeep.

use std::fmt::Debug;
use std::path::PathBuf;
use std::time::Duration;

use keyloom::{
    Activity, Batch, Cache, Conditions, Conflict, Decision, RepairReport, Result, RunStats,
    Snapshot, Store, StoreOptions, StoreStats,
};

#[test]
fn types_keep_their_traits() {
    fn compared<T: Send + Sync + Clone + Debug + Eq>() {}
    fn defaulted<T: Send + Sync + Clone + Debug + Default>() {}
    fn error<T: std::error::Error + 'static>() {}

    compared::<(Activity, Conflict, Conflict<Vec<u8>>, Decision<u64>)>();
    defaulted::<(Activity, Conditions, Conditions<u64>)>();
    error::<Conflict<u64>>();
    let _ = keyloom::interrupt_saves;
}

#[test]
fn conditional_writes() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let store: Store<u64> = Store::open(directory.path())?;
    let conditions: Conditions<u64> = Conditions::new().equals("a", 2).absent("b");
    let outcomes: [Result<(), Conflict<u64>>; 3] = [
        store.put_if_absent("a", 1)?,
        store.compare_and_swap("a", Some(1), Some(2))?,
        store.write_if(&conditions, &Batch::new())?,
    ];
    assert_eq!(outcomes, [Ok(()), Ok(()), Ok(())]);
    let Conflict { key, found, .. } = store.put_if_absent("a", 9)?.unwrap_err();
    assert_eq!((key, found), (b"a".to_vec(), Some(2u64)));
    assert_eq!(store.update("a", |old: Option<u64>| old.map(|old| old + 1))?, Some(3));
    Ok(())
}

#[test]
fn ranges_and_upkeep() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let path = |name| directory.path().join(name);
    let options =
        StoreOptions::new().background(false).cache(&Cache::new(1 << 20)).open_files(8usize);
    let filtering = options.clone().compaction_filter::<u64>(|key: &[u8], value: u64| match key {
        b"e" => Decision::Remove,
        b"f" => Decision::Replace(value + 1),
        _ => Decision::Keep,
    });
    let (store, mut batch) = (Store::<u64>::open_with(path("store"), filtering)?, Batch::new());
    let mut reader: Snapshot<u64> = Snapshot::open_with(path("store"), options)?;
    "abcdefg".bytes().try_for_each(|key| store.put([key], 1))?;
    batch.delete_range("a".."b").and_then(|()| batch.delete_prefix("b"))?;
    store.write(&batch)?;
    store.delete_range("c"..="c").and_then(|()| store.delete_prefix("d"))?;
    assert!(store.stats().unflushed_ranges > 0u64);
    store.compact_range(..).and_then(|()| store.resume())?;
    store.plan_compaction(path("job"), None)?;
    store.cancel_compaction(path("job"))?;
    reader.refresh()?;
    assert_eq!((reader.len()?, reader.get("f")?, reader.get("g")?), (2, Some(2), Some(1)));

    let stats = store.stats();
    let StoreStats { planned_runs, activity, runs, .. } = stats.clone();
    let RunStats { deleted_ranges, .. } = runs[0];
    assert_eq!([planned_runs, deleted_ranges, stats.deleted_ranges()], [0u64; 3]);
    let Activity {
        stalls, stall_time, flushes, flushed_bytes, compactions, compacted_bytes, ..
    } = activity;
    let Activity { filter_hits, filter_misses, cache_hits, cache_misses, .. } = activity;
    let _: [u64; 5] = [stalls, filter_hits, filter_misses, cache_hits, cache_misses];
    let _: Duration = stall_time;
    assert!(![flushes, flushed_bytes, compactions, compacted_bytes].contains(&0u64));
    store.close()?;
    let RepairReport { foreign_files, .. } = keyloom::repair(path("store"))?;
    assert_eq!(foreign_files, Vec::<PathBuf>::new());
    Ok(())
}

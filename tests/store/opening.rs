//! Creating, locking and closing.

use std::fs;

use keyloom::{ErrorKind, Segment, Snapshot, Store, StoreOptions};

use crate::{all_bytes, by_hand, files, scratch};

#[test]
fn a_second_writer_is_refused_until_the_first_closes() {
    let directory = scratch();
    let path = directory.path().join("a/b/store");
    let store: Store = Store::open(&path).unwrap();
    let clone = store.clone();
    store.put("key", ()).unwrap();
    for error in [Store::<()>::open(&path).unwrap_err(), keyloom::repair(&path).unwrap_err()] {
        assert!(error.kind() == ErrorKind::Locked && error.to_string().contains("another writer"));
    }
    store.close().unwrap();
    assert!(Store::<()>::open(&path).unwrap().contains("key").unwrap());
    assert!(clone.contains("key").unwrap());
    for result in [
        clone.put("late", ()),
        clone.sync(),
        clone.compact(),
        clone.ingest(&[Segment::from_keys(["x"]).unwrap()]),
    ] {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Closed);
    }
}

#[test]
fn a_checkpoint_needs_the_lock_of_its_directory() {
    let (source, target) = (scratch(), scratch());
    let held = fs::File::create(target.path().join("keyloom.lock")).unwrap();
    held.lock().unwrap();
    let error = Store::<()>::open(source.path()).unwrap().checkpoint(target.path()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Locked);
}

#[test]
fn what_is_refused_is_not_changed() {
    let directory = scratch();
    fs::write(directory.path().join("notes.txt"), "mine").unwrap();
    let before = all_bytes(directory.path());
    for path in [directory.path().to_owned(), directory.path().join("notes.txt")] {
        for error in [
            Store::<()>::open(&path).unwrap_err(),
            Snapshot::<()>::open(&path).unwrap_err(),
            keyloom::repair(&path).unwrap_err(),
        ] {
            assert!(
                error.kind() == ErrorKind::WrongFormat
                    && error.to_string().contains("not a keyloom store"),
                "{error}"
            );
        }
    }
    let missing = directory.path().join("missing");
    assert!(
        Store::<()>::open_with(&missing, StoreOptions::new().create(false)).is_err()
            && !missing.exists()
    );
    assert_eq!(all_bytes(directory.path()), before);

    let directory = scratch();
    Store::<u64>::open(directory.path()).unwrap().put("key", 1).unwrap();
    let before = all_bytes(directory.path());
    for error in [
        Store::<Vec<u8>>::open(directory.path()).unwrap_err(),
        Snapshot::<Vec<u8>>::open(directory.path()).unwrap_err(),
    ] {
        assert!(
            error.kind() == ErrorKind::WrongValueKind
                && error.to_string().contains("kind u64, not of kind bytes")
        );
    }
    let snapshot = Snapshot::<u64>::open(directory.path()).unwrap();
    assert_eq!(
        snapshot.checkpoint(directory.path()).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
    assert!(keyloom::repair(directory.path()).unwrap().losses.is_empty());
    assert_eq!(all_bytes(directory.path()), before);
}

#[test]
fn opening_removes_its_own_leftovers_and_nothing_else() {
    let directory = scratch();
    Store::<()>::open(directory.path()).unwrap().close().unwrap();
    let log = files(directory.path(), ".log").remove(0);
    let id = &log.file_name().unwrap().to_str().unwrap()[..8];
    let own = [
        format!("{id}-000900-000901.kl"),
        format!("{id}-000902.log"),
        "keyloom.manifest.new".into(),
        "keyloom.compaction/0badcafe-task-000001.done.77".into(),
    ];
    let foreign = [
        format!("{id}-000900-000901.kl.bak"),
        format!("{id}-902.log"),
        "000007.kl".into(),
        "keyloom.compaction/my-task-notes.txt".into(),
        "keyloom.compaction/keyloom.plan.bak".into(),
        "0badcafe-000001.log".into(),
    ];
    fs::create_dir(directory.path().join("keyloom.compaction")).unwrap();
    own.iter()
        .chain(&foreign)
        .for_each(|name| fs::write(directory.path().join(name), "x").unwrap());
    Store::<()>::open(directory.path()).unwrap().close().unwrap();
    assert!(own.iter().all(|name| !directory.path().join(name).exists()));
    assert!(foreign.iter().all(|name| directory.path().join(name).exists()));
}

#[test]
fn a_segment_with_tombstones_opens_only_through_its_store() {
    let directory = scratch();
    let store: Store = Store::open_with(directory.path(), by_hand(1 << 20)).unwrap();
    store.put("key", ()).and_then(|()| store.flush()).unwrap();
    store.delete("key").and_then(|()| store.flush()).unwrap();
    let newest = files(directory.path(), ".kl").pop().unwrap();
    assert_eq!(Segment::<()>::open(&newest).unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(keyloom::inspect::segment(&newest).unwrap().tombstones, 1);
}

#[test]
fn writers_that_never_close_do_not_pile_up_runs() {
    let directory = scratch();
    for count in 0..40 {
        let store: Store = Store::open_with(directory.path(), by_hand(1 << 20)).unwrap();
        assert!(store.stats().runs.len() <= 16 && store.len().unwrap() == count);
        store.put(count.to_string(), ()).unwrap();
    }
}

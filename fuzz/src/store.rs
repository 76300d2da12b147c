//! A valid store with one file replaced.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use keyloom::{Batch, Snapshot, Store, StoreOptions, inspect};

use crate::word;

fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

fn options() -> StoreOptions {
    StoreOptions::new().background(false)
}

/// The names and bytes of a store with three runs, tombstones, and batches in its log.
static FILES: LazyLock<Vec<(PathBuf, Vec<u8>)>> = LazyLock::new(|| {
    let directory = scratch();
    let store = Store::<Vec<u8>>::open_with(directory.path(), options()).unwrap();
    for round in 0..6 {
        let mut batch = Batch::<Vec<u8>>::new();
        (round..round + 3).for_each(|i| batch.put(word(i), [round as u8; 3]).unwrap());
        batch.delete(word(round / 2)).and_then(|()| store.write(&batch)).unwrap();
        if round < 3 {
            store.flush().unwrap();
        }
    }
    let entries = directory.path().read_dir().unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into(), fs::read(entry.path()).unwrap())).collect()
});

/// Opens, reads, verifies and repairs the store after `edit` has changed the file with `ending`.
/// What verifies must open, and what has been repaired must verify and take writes.
pub fn exercise(ending: &str, edit: impl Fn(&mut Vec<u8>)) {
    let directory = scratch();
    let path = directory.path();
    for (name, mut bytes) in FILES.iter().cloned() {
        if name.extension().is_some_and(|own| own == ending) {
            edit(&mut bytes);
        }
        fs::write(path.join(name), bytes).unwrap();
    }
    let read = Snapshot::<Vec<u8>>::open(path).and_then(|snapshot| {
        snapshot.get_many(&[word(1), word(4)])?;
        snapshot.prefixes(&word(2))?;
        snapshot.iter().rev().try_for_each(|entry| entry.map(drop))?;
        snapshot.iter().collect::<Result<Vec<_>, _>>()
    });
    let whole = inspect::verify(path).is_empty();
    if keyloom::repair(path).is_err()
        || inspect::value_kind(path).unwrap() != keyloom::ValueKind::Bytes
    {
        return;
    }
    assert!(inspect::verify(path).is_empty());
    let store = Store::<Vec<u8>>::open_with(path, options()).unwrap();
    store.compact().unwrap();
    if whole {
        assert_eq!(store.iter().collect::<Result<Vec<_>, _>>().unwrap(), read.unwrap());
    }
    store.put("new", b"value").and_then(|()| store.close()).unwrap();
    assert!(inspect::verify(path).is_empty());
}

//! Damaged stores, and their repair.

use std::fs;
use std::path::Path;

use keyloom::{Durability, ErrorKind, Snapshot, Store, inspect, repair};

use crate::common::format::seal_framed;
use crate::common::keys::{numbered, words};
use crate::common::model::Model;
use crate::{all_bytes, by_hand, content, edit, files, put_all, scratch};

/// Two runs, the newer with a tombstone and a filter, and three synced batches in the log.
fn sample(keys: usize) -> (tempfile::TempDir, Model<u64>) {
    let directory = scratch();
    let store = Store::open_with(directory.path(), by_hand(1 << 26).durability(Durability::Synced))
        .unwrap();
    let mut model = numbered::<u64>(words(keys, 1));
    put_all(&store, model.clone());
    store.flush().unwrap();
    store.delete(model.pop_first().unwrap().0).unwrap();
    let replaced = model.last_entry().unwrap();
    store.put(replaced.key(), 1).and_then(|()| store.flush()).unwrap();
    *replaced.into_mut() = 1;
    for key in ["log1", "log2", "log3"] {
        store.put(key, 2).unwrap();
        model.insert(key.into(), 2);
    }
    drop(store);
    // The store needs nothing of this file, so damage to it is no error.
    fs::remove_file(directory.path().join("keyloom.activity")).unwrap();
    (directory, model)
}

fn names_the_file_and_repair(error: &keyloom::Error, path: &Path) {
    assert_eq!((error.kind(), error.path()), (ErrorKind::Damaged, Some(path)), "{error}");
    assert_eq!(error.to_string().matches("repair").count(), 1, "{error}");
}

fn read_all(directory: &Path) -> keyloom::Result<Model<u64>> {
    Snapshot::open(directory)?.iter().collect()
}

#[test]
fn every_changed_byte_and_every_truncation_is_an_error_or_harmless() {
    let (directory, model) = sample(30);
    for (path, bytes) in
        all_bytes(directory.path()).into_iter().filter(|(_, bytes)| !bytes.is_empty())
    {
        let is_log = path.extension().unwrap() == "log";
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 0x10;
            for damaged in [&changed[..], &bytes[..at]] {
                fs::write(&path, damaged).unwrap();
                match read_all(directory.path()) {
                    // One spoilt mark looks like a torn write of it, and costs nothing.
                    Ok(found) => {
                        assert!(found == model && is_log && (40..64).contains(&at), "{path:?} {at}")
                    }
                    Err(error) => {
                        names_the_file_and_repair(&error, &path);
                        names_the_file_and_repair(&inspect::verify(directory.path())[0], &path);
                    }
                }
            }
        }
        fs::write(&path, bytes).unwrap();
    }
}

#[test]
fn a_torn_tail_of_the_log_is_dropped() {
    let (directory, model) = sample(30);
    let log = files(directory.path(), ".log").remove(0);
    let whole = fs::read(&log).unwrap();
    for tail in [&whole[64..70], &whole[64..], &[0; 5000], &[0xff; 13]] {
        fs::write(&log, [&whole, tail].concat()).unwrap();
        assert_eq!(read_all(directory.path()).unwrap(), model);
        assert!(inspect::verify(directory.path()).is_empty());
    }
    assert_eq!(content(&Store::open(directory.path()).unwrap().snapshot()), model);
}

#[test]
fn a_missing_or_swapped_file_is_an_error_that_changes_nothing() {
    let (directory, _) = sample(30);
    let before = all_bytes(directory.path());
    for (path, bytes) in before.iter().filter(|(_, bytes)| !bytes.is_empty()) {
        fs::remove_file(path).unwrap();
        names_the_file_and_repair(&Store::<u64>::open(directory.path()).unwrap_err(), path);
        fs::write(path, bytes).unwrap();
    }
    assert_eq!(all_bytes(directory.path()), before);
    let segments = files(directory.path(), ".kl");
    fs::copy(&segments[0], &segments[1]).unwrap();
    names_the_file_and_repair(&read_all(directory.path()).unwrap_err(), &segments[1]);
}

/// Repairs, checks that the store works, and returns the report and the content.
fn repaired(directory: &Path) -> (Vec<keyloom::Loss>, Model<u64>) {
    let losses = repair(directory).unwrap().losses;
    assert!(inspect::verify(directory).is_empty());
    let store = Store::open(directory).unwrap();
    store.compact().unwrap();
    (losses, content(&store.snapshot()))
}

#[test]
fn repair_keeps_the_intact_blocks_of_a_segment_and_names_the_lost_range() {
    let (directory, model) = sample(20_000);
    let segment = files(directory.path(), ".kl").remove(0);
    edit(&segment, |bytes| bytes[30_000] ^= 1);
    let damaged = fs::read(&segment).unwrap();
    let (losses, found) = repaired(directory.path());
    let lost = model.len() - found.len();
    assert!(found.iter().all(|(key, value)| model[key] == *value) && (1..1500).contains(&lost));
    let report = losses[0].to_string();
    assert!(
        losses.len() == 1
            && report.contains(&format!("lost {lost} of its"))
            && report.contains("and before"),
        "{report}"
    );
    assert_eq!(fs::read(losses[0].set_aside.as_ref().unwrap()).unwrap(), damaged);
}

#[test]
fn repair_keeps_the_batches_on_both_sides_of_damage_in_the_log() {
    for at in [64 + 27 + 2, 64 + 27 + 20] {
        let (directory, mut model) = sample(30);
        edit(&files(directory.path(), ".log")[0], |bytes| bytes[at] ^= 1);
        let (losses, found) = repaired(directory.path());
        model.remove(&b"log2"[..]);
        assert_eq!(found, model);
        assert!(
            losses[0].to_string().contains("kept 2 whole batches")
                && losses[0].set_aside.as_ref().unwrap().exists()
        );
    }
}

#[test]
fn repair_rebuilds_a_lost_manifest_with_the_files_in_their_order() {
    for remove in [true, false] {
        let (directory, model) = sample(300);
        let manifest = directory.path().join("keyloom.manifest");
        if remove {
            fs::remove_file(&manifest).unwrap()
        } else {
            edit(&manifest, |bytes| bytes[30] ^= 1)
        }
        let (losses, found) = repaired(directory.path());
        assert_eq!(found, model);
        assert_eq!((losses.len(), losses[0].set_aside.is_none()), (1, remove));
    }
}

#[test]
fn repair_goes_on_without_missing_files_and_says_which() {
    let (directory, _) = sample(30);
    fs::remove_file(&files(directory.path(), ".kl")[0]).unwrap();
    fs::remove_file(&files(directory.path(), ".log")[0]).unwrap();
    let (losses, found) = repaired(directory.path());
    assert_eq!(found.into_values().collect::<Vec<_>>(), [1]);
    assert!(
        losses.len() == 2
            && losses[0].to_string().contains("missing; lost all its entries, from \""),
        "{}",
        losses[0]
    );
}

#[test]
fn repair_under_an_old_manifest_keeps_the_newer_files() {
    let (directory, _) = sample(30);
    let manifest = directory.path().join("keyloom.manifest");
    let old = fs::read(&manifest).unwrap();
    Store::<u64>::open(directory.path()).unwrap().compact().unwrap();
    let newest = files(directory.path(), ".kl").remove(0);
    fs::write(&manifest, old).unwrap();
    let (losses, _) = repaired(directory.path());
    let kept = losses.iter().find(|loss| loss.cause.path() == Some(&newest)).unwrap();
    assert!(inspect::verify(kept.set_aside.as_ref().unwrap()).is_empty());
}

#[test]
fn repair_leaves_the_files_of_a_later_version_alone() {
    let (directory, _) = sample(30);
    edit(&directory.path().join("keyloom.manifest"), |bytes| {
        bytes[8] = 3;
        seal_framed(bytes);
    });
    let before = all_bytes(directory.path());
    for error in
        [repair(directory.path()).unwrap_err(), Store::<u64>::open(directory.path()).unwrap_err()]
    {
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("version 3"));
    }
    assert_eq!(all_bytes(directory.path()), before);
}

#[test]
fn the_frames_of_a_later_log_are_not_taken_for_damage() {
    // A later version, and a later kind of value.
    for (field, named) in [(8, "version 9"), (10, "kind 9")] {
        let (directory, _) = sample(30);
        edit(&files(directory.path(), ".log")[0], |bytes| {
            bytes[field] = 9;
            seal_framed(&mut bytes[..27]);
            bytes[64..].fill(0x5a);
        });
        let before = all_bytes(directory.path());
        let mut errors = inspect::verify(directory.path());
        assert_eq!(errors.len(), 1, "{errors:?}");
        errors.push(repair(directory.path()).unwrap_err());
        errors.push(Store::<u64>::open(directory.path()).unwrap_err());
        for error in errors {
            assert_eq!(error.kind(), ErrorKind::Unsupported);
            assert!(error.to_string().contains(named), "{error}");
        }
        assert_eq!(all_bytes(directory.path()), before);
    }
}

#[test]
fn a_store_with_no_file_numbers_left_refuses_writes_and_stays_readable() {
    let (directory, model) = sample(30);
    edit(&directory.path().join("keyloom.manifest"), |bytes| {
        bytes[15..23].copy_from_slice(&((1u64 << 61) - 1).to_le_bytes());
        seal_framed(bytes);
    });
    let written = Store::<u64>::open(directory.path()).and_then(|store| store.compact());
    assert_eq!(written.unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(read_all(directory.path()).unwrap(), model);
}

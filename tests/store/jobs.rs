//! Compaction in three steps.

use std::fs;

use keyloom::{CompactionPlan, ErrorKind, Store};

use crate::common::keys::{numbered, words};
use crate::common::model::Model;
use crate::{all_bytes, by_hand, content, edit, files, put_all, scratch};

struct Setup {
    root: tempfile::TempDir,
    store: Store<u64>,
    model: Model<u64>,
}

/// Four overlapping runs, and a plan of four tasks for them.
fn planned() -> (Setup, CompactionPlan) {
    let root = scratch();
    let (store, mut model) =
        (Store::open_with(root.path().join("store"), by_hand(1 << 24)).unwrap(), Model::new());
    for seed in 0..4 {
        let entries = numbered::<u64>(words(6000, seed));
        put_all(&store, entries.clone());
        model.extend(entries);
        store.delete(model.pop_first().unwrap().0).and_then(|()| store.flush()).unwrap();
    }
    let plan = store.plan_compaction(root.path().join("job"), Some(4)).unwrap();
    (Setup { root, store, model }, plan)
}

#[test]
fn tasks_are_about_equal_and_writes_after_the_plan_are_kept() {
    let (Setup { root, store, mut model }, plan) = planned();
    // Enough new runs to outweigh the planned ones, had they not been set aside.
    for seed in 10..19 {
        let entries = numbered::<u64>(words(6000, seed));
        put_all(&store, entries.clone());
        model.extend(entries);
        store.delete(model.pop_last().unwrap().0).and_then(|()| store.flush()).unwrap();
    }
    store.close().unwrap();
    assert_eq!((plan.task_count(), plan.run_all(2).unwrap()), (4, 4));
    let sizes: Vec<_> = files(&root.path().join("job"), ".kl")
        .iter()
        .map(|path| keyloom::inspect::segment(path).unwrap().keys)
        .collect();
    assert!(
        sizes.len() == 4 && 2 * sizes.iter().max().unwrap() < 3 * sizes.iter().min().unwrap(),
        "{sizes:?}"
    );
    let store = Store::open(root.path().join("store")).unwrap();
    store.commit_compaction(&plan).unwrap();
    assert_eq!(content(&store.snapshot()), model);
    assert!(!root.path().join("job").exists());
    assert_eq!(store.commit_compaction(&plan).unwrap_err().kind(), ErrorKind::PlanOvertaken);
    store.verify().unwrap();
}

#[test]
fn a_task_can_run_twice_or_twice_at_once_from_a_moved_store() {
    let (Setup { root, store, model }, plan) = planned();
    drop(store);
    let moved = root.path().join("moved");
    fs::rename(root.path().join("store"), &moved).unwrap();
    assert!(plan.run(0).unwrap_err().to_string().contains("not a keyloom store"));
    let elsewhere = || CompactionPlan::open(root.path().join("job")).unwrap().with_store(&moved);
    std::thread::scope(|scope| {
        (0..3).for_each(|_| _ = scope.spawn(|| elsewhere().run_all(2).unwrap()))
    });
    assert!(!elsewhere().run(2).unwrap());
    assert_eq!(elsewhere().run(4).unwrap_err().kind(), ErrorKind::InvalidArgument);
    let store = Store::open(&moved).unwrap();
    store.commit_compaction(&plan).unwrap();
    assert_eq!((content(&store.snapshot()), store.stats().runs.len()), (model, 1));
    assert!(!root.path().join("job").exists());
}

#[test]
fn a_missing_or_damaged_output_stops_the_commit_and_is_redone_alone() {
    let (Setup { root, store, model }, plan) = planned();
    let (job, before) = (root.path().join("job"), all_bytes(&root.path().join("store")));
    plan.run(1).unwrap();
    edit(&files(&job, ".kl")[0], |bytes| bytes[9000] ^= 1);
    plan.run(0).and_then(|_| plan.run(3)).unwrap();
    let error = store.commit_compaction(&plan).unwrap_err();
    assert!(
        error.kind() == ErrorKind::PlanIncomplete
            && error.to_string().ends_with("task 1 has to be run"),
        "{error}"
    );
    assert_eq!(all_bytes(&root.path().join("store")), before);

    let resumed = store.plan_compaction(&job, Some(9)).unwrap();
    assert_eq!((resumed.pending().unwrap(), resumed.run_all(1).unwrap()), (vec![1, 2], 2));
    store.commit_compaction(&resumed).unwrap();
    assert_eq!(content(&store.snapshot()), model);
}

#[test]
fn an_output_that_cannot_be_read_is_an_error_and_is_not_redone() {
    let (Setup { root, store, .. }, plan) = planned();
    plan.run(0).unwrap();
    let receipt = files(&root.path().join("job"), ".done").remove(0);
    std::fs::remove_file(&receipt).and_then(|()| std::fs::create_dir(&receipt)).unwrap();
    assert_eq!(plan.pending().unwrap_err().path(), Some(&*receipt));
    assert_eq!(plan.run(0).unwrap_err().kind(), ErrorKind::Io);
    let no_tasks = store.plan_compaction(root.path().join("none"), Some(0));
    assert_eq!(no_tasks.unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn an_overtaken_or_foreign_plan_is_refused_with_nothing_lost() {
    let (Setup { root, store, model }, plan) = planned();
    (0..3).for_each(|task| assert!(plan.run(task).unwrap()));
    store.compact().unwrap();
    assert_eq!(plan.run(3).unwrap_err().kind(), ErrorKind::PlanOvertaken);
    assert_eq!(store.commit_compaction(&plan).unwrap_err().kind(), ErrorKind::PlanOvertaken);
    let other = Store::<u64>::open(root.path().join("other")).unwrap();
    assert_eq!(other.commit_compaction(&plan).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(
        other.plan_compaction(root.path().join("job"), None).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
    let misplaced = plan.clone().with_store(root.path().join("other"));
    assert_eq!(misplaced.run(3).unwrap_err().kind(), ErrorKind::InvalidArgument);
    let fresh = store.plan_compaction(root.path().join("job"), None).unwrap();
    assert!(fresh.task_count() == 0 && files(&root.path().join("job"), ".kl").is_empty());
    store.commit_compaction(&fresh).unwrap();
    assert_eq!(content(&store.snapshot()), model);
}

#[test]
fn an_interrupted_compact_keeps_its_finished_tasks() {
    let (Setup { root, store, model }, _) = planned();
    let job = root.path().join("store/keyloom.compaction");
    store.plan_compaction(&job, Some(3)).unwrap().run(1).unwrap();
    let finished = files(&job, ".kl").remove(0).metadata().unwrap().modified().unwrap();
    drop(store);
    let store = Store::open(root.path().join("store")).unwrap();
    store.compact().unwrap();
    let written_at = files(&root.path().join("store"), ".kl")
        .into_iter()
        .map(|path| path.metadata().unwrap().modified().unwrap());
    assert_eq!(written_at.min(), Some(finished));
    assert_eq!(
        (content(&store.snapshot()), store.stats().runs[0].segments, job.exists()),
        (model, 3, false)
    );
}

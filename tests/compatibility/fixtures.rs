//! Files that format version 1 wrote, against listings of their whole content.

use std::fs;
use std::path::{Path, PathBuf};

use keyloom::succinct::{BitVector, LoudsTree, PackedInts, WaveletMatrix};
use keyloom::{CompactionPlan, Segment, Snapshot, Store, Value, inspect};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1").join(name)
}

/// The entries of a listing in the command's `hex` format.
fn listed<V>(name: &str, value: fn(&str) -> V) -> Vec<(Vec<u8>, V)> {
    let entry = |line: &str| {
        line.split_once('\t')
            .map_or_else(|| (unhex(line), value("")), |(key, text)| (unhex(key), value(text)))
    };
    fs::read_to_string(fixture(name)).unwrap().lines().map(entry).collect()
}

fn unhex(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn number(text: &str) -> u64 {
    text.parse().unwrap()
}

fn segment_is_whole<V: Value>(name: &str, value: fn(&str) -> V) {
    let (segment, expected) = (
        Segment::<V>::open(fixture(&format!("{name}.kl"))).unwrap(),
        listed(&format!("{name}.hex"), value),
    );
    segment.verify().unwrap();
    assert_eq!(segment.iter().map(Result::unwrap).collect::<Vec<_>>(), expected);
    for (rank, (key, value)) in expected.iter().enumerate() {
        assert_eq!(
            (segment.get(key).unwrap(), segment.rank(key).unwrap()),
            (Some(value.as_value()), rank)
        );
    }
}

#[test]
fn segments_of_each_kind() {
    segment_is_whole("keys", |_| ());
    segment_is_whole("plain", |_| ());
    segment_is_whole("numbers", number);
    segment_is_whole("bytes", unhex);
}

fn copy_of(name: &str) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in fixture(name).read_dir().unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

#[test]
fn a_store_with_runs_tombstones_an_unflushed_log_and_a_half_done_job() {
    let (stats, expected) =
        (inspect::store(fixture("store")).unwrap(), listed("store.hex", number));
    assert!(stats.runs.len() >= 3 && stats.tombstones() > 0 && stats.unflushed_entries > 0);
    assert!(inspect::verify(fixture("store")).is_empty());
    let is_whole = |snapshot: Snapshot<u64>| {
        assert_eq!(snapshot.iter().map(Result::unwrap).collect::<Vec<_>>(), expected);
        expected
            .iter()
            .for_each(|(key, value)| assert_eq!(snapshot.get(key).unwrap(), Some(*value)));
    };
    is_whole(Snapshot::open(fixture("store")).unwrap());

    let (directory, job) = (copy_of("store"), copy_of("job"));
    let (store, plan) =
        (Store::open(directory.path()).unwrap(), CompactionPlan::open(job.path()).unwrap());
    is_whole(store.snapshot());
    let plan = plan.with_store(directory.path());
    assert_eq!((plan.pending().unwrap(), plan.run_all(1).unwrap()), (vec![1], 1));
    store.commit_compaction(&plan).unwrap();
    is_whole(store.snapshot());
}

#[test]
fn succinct_structures() {
    let bytes = |name| fs::read(fixture(name)).unwrap();
    let bits = BitVector::from_bytes(bytes("multiples-of-three.bits")).unwrap();
    assert!(
        (0..=7000).all(|at| bits.get(at) == (at < 7000).then_some(at % 3 == 0))
            && bits.select1(2100) == Some(6300)
    );
    assert!(
        PackedInts::from_bytes(bytes("squares.ints")).unwrap().iter().eq((0..90).map(|i| i * i))
    );
    let text = WaveletMatrix::from_bytes(bytes("abracadabra.wavelet")).unwrap();
    assert!((0..12).map_while(|at| text.get(at)).eq(b"ABRACADABRA".map(u64::from)));
    let tree = LoudsTree::from_bytes(bytes("tree.louds")).unwrap();
    assert!((2..13).map_while(|node| tree.parent(node)).eq([1, 1, 1, 2, 4, 4, 4, 7, 8, 8]));
}

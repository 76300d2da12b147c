//! The store that the targets start from: three runs and two logs, which overwrite and delete each
//! other's keys.

use std::sync::LazyLock;

use keyloom::{Batch, Store, StoreOptions};

use super::folder::Folder;
use super::log::{Log, MARKS, encode};
use super::manifest::{MANIFEST, Manifest};
use super::spec::{Files, Record};
use crate::common::format::{number, seal_framed, set_number};
use crate::samples::word;

pub struct Sample {
    pub files: Files,
    pub manifest: Manifest,
    /// What was written to each of the manifest's segments.
    pub records: Vec<Vec<Record>>,
}

/// In place of the random one, so that an input means the same in every process.
const ID: u32 = 0x5eed_f00d;

/// Where the manifest has its id, its next number and its list of logs.
const ID_AT: usize = 11;
const NEXT_AT: usize = 15;
const LOGS_AT: usize = 47;

/// In some rounds, it first deletes the range of keys that start with a word.
fn batch(round: u64) -> Vec<Record> {
    let range = (round % 4 == 2).then(|| word(round - 2)).map(|start| {
        let end = [&start[..], b"\xff"].concat();
        Record::Range(start, end)
    });
    let puts = (round..round + 3).map(|i| Record::Entry(word(i), Some(vec![round as u8; 3])));
    let delete = (!round.is_multiple_of(3)).then(|| Record::Entry(word(round - 1), None));
    range.into_iter().chain(puts).chain(delete).collect()
}

/// The files of a store with a run for each of `batches`, as the library writes them.
fn flushed(batches: &[Vec<Record>]) -> Files {
    let folder = Folder::real(&Files::new());
    let options = StoreOptions::new().background(false);
    let store = Store::<Vec<u8>>::open_with(folder.path(), options).unwrap();
    for records in batches {
        let mut batch = Batch::<Vec<u8>>::new();
        for record in records {
            match record {
                Record::Entry(key, Some(value)) => batch.put(key, value).unwrap(),
                Record::Entry(key, None) => batch.delete(key).unwrap(),
                Record::Range(start, end) => batch.delete_range(start..end).unwrap(),
            }
        }
        store.write(&batch).and_then(|()| store.flush()).unwrap();
    }
    folder.files()
}

pub static SAMPLE: LazyLock<Sample> = LazyLock::new(|| {
    let records: Vec<_> = (0..3).map(batch).collect();
    let mut files: Files = (flushed(&records).into_iter())
        .filter(|(name, _)| !name.ends_with(".log") && name != "keyloom.activity")
        .map(|(name, bytes)| match name.ends_with(".kl") {
            true => (format!("{ID:08x}{}", &name[8..]), bytes),
            false => (name, bytes),
        })
        .collect();
    let mut manifest = files[MANIFEST].clone();
    let next = number(&manifest, NEXT_AT, 8);
    let mut list = 2u32.to_le_bytes().to_vec();
    for (number, rounds) in [(next, 3..5), (next + 1, 5..8)] {
        let log = Log { kind: 2, id: ID, number };
        let mut file = log.empty(2);
        for round in rounds {
            log.append(&mut file, &batch(round).iter().flat_map(encode).collect::<Vec<_>>());
            // The last batch of each log is beyond its marks.
            if round % 3 != 1 {
                let len = file.len() as u64;
                log.set_word(&mut file, MARKS[round as usize % 2], len);
            }
        }
        let synced = if number == next { file.len() as u64 } else { 0 };
        list.extend([number, synced].map(u64::to_le_bytes).as_flattened());
        files.insert(log.name(), file);
    }
    let old_list = LOGS_AT..LOGS_AT + 4 + 16 * number(&manifest, LOGS_AT, 4) as usize;
    manifest.splice(old_list, list);
    set_number(&mut manifest, ID_AT, 4, ID.into());
    set_number(&mut manifest, NEXT_AT, 8, next + 2);
    seal_framed(&mut manifest);
    files.insert(MANIFEST.to_owned(), manifest);
    let manifest = Manifest::read(&files[MANIFEST]).unwrap();
    // A run's ranges have a file of their own.
    let is_range = |record: &Record| matches!(record, Record::Range(..));
    let in_files = records.iter().flat_map(|run| run.chunk_by(|a, b| is_range(a) == is_range(b)));
    let records: Vec<_> = in_files.map(<[Record]>::to_vec).collect();
    assert!(manifest.segments.len() == records.len() && manifest.segments[2].is_ranges);
    Sample { files, manifest, records }
});

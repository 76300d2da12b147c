//! Saving a segment on a simulated disk. Tests that need no such disk are in `tests/segment`.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use super::build::drafts::RawBuilder;
use super::build::{BuildOptions, SegmentBuilder};
use super::{Segment, copy};
use crate::error::Result;
use crate::io::simulated::{Cut, SimulatedDisk, Site, State, Verdict};
use crate::io::staging::Staging;
use crate::io::threads::lock;
use crate::value::{RawValue, ValueKind};

const OLD: &[u8] = b"the file that is replaced";
const OUT: &str = "/simulated/out.kl";

/// What `Segment::save` does, and what a builder's `save` does.
const SAVES: [fn(&SimulatedDisk) -> Result<()>; 2] = [
    |disk| copy::save(new_segment().reader(), &disk.directory("/"), Path::new(OUT)),
    |disk| {
        let mut builder = RawBuilder::new(ValueKind::None, BuildOptions::new().compatible(true));
        builder.push(b"new", RawValue::None)?;
        builder.save(&disk.directory("/"), Path::new(OUT)).map(drop)
    },
];

fn new_segment() -> Segment {
    let mut builder = SegmentBuilder::with_options(BuildOptions::new().compatible(true));
    builder.insert("new", ()).and_then(|()| builder.finish()).unwrap()
}

fn with_old_file() -> State {
    let disk = SimulatedDisk::plain(State::default());
    let directory = disk.directory("/simulated");
    directory.create().unwrap();
    assert!(Staging::new(&directory).publish("out.kl", "out.new", OLD).is_ok());
    disk.state()
}

fn out(state: State) -> Vec<u8> {
    SimulatedDisk::plain(state).directory("/simulated").read("out.kl").unwrap()
}

/// Cuts the power before each operation of a save that leaves out the sync at `skipped`, and after
/// the last. Returns the sites of its syncs, and whether it kept its promise.
fn cut_everywhere(
    save: fn(&SimulatedDisk) -> Result<()>,
    unnamed: bool,
    skipped: Option<Site>,
) -> (BTreeSet<Site>, bool) {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let own = seen.clone();
    let disk = SimulatedDisk::new(with_old_file(), move |operation| {
        lock(&own).push((operation.disk.state(), operation.site));
        if skipped.is_some() && operation.site == skipped {
            Verdict::Skip
        } else {
            Verdict::Proceed
        }
    });
    save(&disk.clone().with_unnamed_files(unnamed)).unwrap();
    let cuts =
        [Cut::Nothing, Cut::Everything, Cut::Names, Cut::Latest, Cut::Random(1), Cut::Random(2)];
    let (seen, new) = (lock(&seen), new_segment());
    let is_atomic = seen.iter().all(|(state, _)| {
        cuts.iter().all(|&cut| [OLD, new.as_bytes()].contains(&&out(state.after(cut))[..]))
    });
    let is_durable = cuts.iter().all(|&cut| out(disk.state().after(cut)) == new.as_bytes());
    (seen.iter().filter_map(|(_, site)| *site).collect(), is_atomic && is_durable)
}

#[test]
fn a_save_survives_any_power_cut_and_would_not_without_either_sync() {
    for (save, unnamed) in SAVES.into_iter().flat_map(|save| [(save, false), (save, true)]) {
        let (sites, is_safe) = cut_everywhere(save, unnamed, None);
        assert!(is_safe && sites.len() == 2, "{sites:?}");
        for site in sites {
            assert!(
                !cut_everywhere(save, unnamed, Some(site)).1,
                "nothing needs the sync at {site}"
            );
        }
    }
}

#[test]
fn a_failure_before_the_last_sync_leaves_the_old_file_and_no_other() {
    for (save, unnamed) in SAVES.into_iter().flat_map(|save| [(save, false), (save, true)]) {
        for failing in 0.. {
            let count = AtomicUsize::new(0);
            let disk = SimulatedDisk::new(with_old_file(), move |operation| {
                let fails =
                    count.fetch_add(1, SeqCst) == failing && operation.name != "sync directory";
                if fails { Verdict::Fail } else { Verdict::Proceed }
            });
            let Err(error) = save(&disk.clone().with_unnamed_files(unnamed)) else {
                assert!(failing >= 6);
                break;
            };
            assert_eq!(error.path(), Some(Path::new(OUT)), "{error}");
            assert_eq!(disk.state().names(Path::new("/simulated")).unwrap(), ["out.kl"]);
            assert_eq!(out(disk.state()), OLD);
        }
    }
}

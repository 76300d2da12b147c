//! Every query against a `BTreeMap`.

use keyloom::{BuildOptions, Segment, inspect};
use proptest::prelude::*;

use crate::common::keys::{TestValue, build, config, key, moves, numbered, words};
use crate::common::model::{Model, Move, check_moves, check_segment, in_range, owned, ranges};

fn options() -> impl Strategy<Value = BuildOptions> {
    let block_keys = prop::sample::select(vec![1, 2, 3, 7, 50, 256]);
    (block_keys, prop::bool::weighted(0.2), any::<bool>()).prop_map(|(keys, plain, compatible)| {
        BuildOptions::new().block_keys(keys).plain(plain).compatible(compatible)
    })
}

fn entries() -> impl Strategy<Value = Vec<(Vec<u8>, u64)>> {
    let number = (any::<u64>(), 0..64u32).prop_map(|(number, shift)| number >> shift);
    prop_oneof![0..8usize, 0..400usize]
        .prop_flat_map(move |len| prop::collection::vec((key(), number.clone()), len))
}

fn agrees<V: TestValue>(
    entries: &[(Vec<u8>, u64)],
    options: &BuildOptions,
    probes: &[Vec<u8>],
    moves: &[Move],
) {
    let model: Model<V> =
        entries.iter().map(|(key, number)| (key.clone(), V::of(*number))).collect();
    let segment = build(&model, options.clone());
    segment.verify().unwrap();
    check_segment(&segment, &model, 5, probes).unwrap();
    check_moves(segment.cursor(), &model.iter().map(owned).collect::<Vec<_>>(), moves).unwrap();
    for range in ranges(&probes[0], &probes[1]) {
        let mut entries = in_range(&model, range);
        check_moves(segment.cursor().within(range), &entries, moves).unwrap();
        let prefix = &probes[2][..probes[2].len().min(1)];
        entries.retain(|(key, _)| key.starts_with(prefix));
        check_moves(segment.cursor().with_prefix(prefix).within(range), &entries, moves).unwrap();
    }
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn all_three_kinds_agree_with_a_btreemap(
        entries in entries(),
        options in options(),
        probes in prop::collection::vec(key(), 3..12),
        moves in moves(),
    ) {
        agrees::<()>(&entries, &options, &probes, &moves);
        agrees::<u64>(&entries, &options, &probes, &moves);
        agrees::<Vec<u8>>(&entries, &options, &probes, &moves);
    }
}

#[test]
fn a_learned_dictionary_and_a_deep_top_agree_with_a_btreemap() {
    let model = numbered::<u64>(words(60_000, 1));
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("words.kl");
    for block_keys in [8, 256] {
        build(&model, BuildOptions::new().block_keys(block_keys)).save(&path).unwrap();
        let info = inspect::segment(&path).unwrap();
        let tokens = info.sections.iter().find(|section| section.name == "tokens").unwrap();
        assert!(tokens.bytes > 3 * 1280, "several tables");
        let segment = Segment::<u64>::open(&path).unwrap();
        check_segment(&segment, &model, 97, &words(50, 2)).unwrap();
        segment.verify().unwrap();
    }
}

/// Runs the other tests of this program again on each path. A CPU that lacks one takes its best.
#[test]
fn every_cpu_path_gives_the_same_answers() {
    if let Ok(wanted) = std::env::var("KEYLOOM_CPU") {
        #[cfg(target_arch = "x86_64")]
        let present = wanted == "portable" || is_x86_feature_detected!("avx2");
        #[cfg(not(target_arch = "x86_64"))]
        let present = wanted == "portable";
        return assert_eq!(inspect::cpu_path() == wanted, present);
    }
    let paths = if cfg!(target_arch = "x86_64") {
        &["portable", "avx2", "avx2-pdep"][..]
    } else {
        &["portable"]
    };
    for &path in paths.iter().filter(|&&path| path != inspect::cpu_path()) {
        let mut tests = std::process::Command::new(std::env::current_exe().unwrap());
        let output = tests
            .env("KEYLOOM_CPU", path)
            .args(["queries::", "shapes::", "nonsense", "rising_values", "range_filter::nothing"])
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(
            output.status.success() && report.contains("agree_with_a_btreemap ... ok"),
            "{path}: {report}"
        );
    }
}

//! Damaged and nonsensical files.

use keyloom::{BuildOptions, ErrorKind, Segment, inspect};
use rand::prelude::*;

use crate::common::format::{self, BLOCKS, PAGE, TOKENS, TOP, reseal, section};
use crate::common::keys::{build, numbered, seeded, words};
use crate::common::model::{Model, check_keys, check_ranges, exercise_all_kinds};

type Bytes<'a> = Segment<Vec<u8>, &'a [u8]>;

/// A few pages, with every section that a segment outside a store can have.
fn sample() -> (Model<Vec<u8>>, Vec<u8>) {
    let keys = words(400, 4).chunks(5).map(|parts| parts.concat().repeat(2)).collect::<Vec<_>>();
    let model = numbered(keys);
    let file = build(&model, BuildOptions::new().block_keys(3)).as_bytes().to_vec();
    assert!((TOKENS..=18).filter(|&id| id != 17).all(|id| !section(&file, id).unwrap().is_empty()));
    assert!(file.len() > 2 * PAGE);
    (model, file)
}

#[test]
fn every_changed_byte_is_found_and_no_answer_is_wrong() {
    let (model, mut file) = sample();
    let keys: Vec<_> = model.keys().cloned().collect();
    let mut answered = 0;
    for at in 0..file.len() {
        let flip = 1 << (at % 8);
        file[at] ^= flip;
        if let Ok(segment) = Bytes::from_bytes(&file) {
            for (key, value) in &model {
                answered += segment.get(key).map_or(0, |found| {
                    assert_eq!(found, Some(&value[..]), "byte {at}");
                    1
                });
            }
            let (a, b) = (&keys[at % keys.len()], &keys[at / 3 % keys.len()]);
            let _ = check_keys(&segment, &model, std::slice::from_ref(a));
            let _ = check_ranges(&segment, &model, a, b);
            assert_eq!(segment.verify().unwrap_err().kind(), ErrorKind::Damaged, "byte {at}");
        }
        file[at] ^= flip;
    }
    assert!(answered > 0, "damage in one page leaves the others readable");
}

#[test]
fn every_truncation_and_extension_is_an_error_at_open() {
    let (_, mut file) = sample();
    for len in 1..file.len() {
        let error = Bytes::from_bytes(&file[..len]).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Damaged && error.to_string().contains("truncated"),
            "{len}: {error}"
        );
    }
    file.push(0);
    assert!(Bytes::from_bytes(&file).unwrap_err().to_string().contains("runs past its end"));
}

#[test]
fn a_half_written_file_is_an_error_at_open() {
    let (_, file) = sample();
    for written in [0, 100, PAGE, file.len() - 4] {
        let mut half = file.clone();
        half[written..].fill(0);
        assert!(Bytes::from_bytes(&half).is_err());
    }
}

#[test]
fn each_way_of_not_being_a_segment_has_its_own_message() {
    let (_, file) = sample();
    let edited = |at: usize, byte| {
        let mut file = file.clone();
        file[at] = byte;
        format::seal_header(&mut file);
        file
    };
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("odd.kl");
    for (bytes, kind, message) in [
        (vec![], ErrorKind::WrongFormat, "the file is empty"),
        (edited(1, b'X'), ErrorKind::WrongFormat, "magic number"),
        (edited(8, 2), ErrorKind::Unsupported, "format version 2 is newer"),
        (edited(56, 9), ErrorKind::Unsupported, "value kind 9"),
        (edited(56, 1), ErrorKind::WrongValueKind, "its values are of kind u64, not of kind bytes"),
    ] {
        std::fs::write(&path, bytes).unwrap();
        let error = Segment::<Vec<u8>>::open(&path).unwrap_err();
        assert_eq!((error.kind(), error.path()), (kind, Some(path.as_path())));
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn verify_names_each_damaged_place() {
    let mut file =
        build(&numbered::<()>(words(50_000, 5)), BuildOptions::new()).as_bytes().to_vec();
    let places = [
        section(&file, TOKENS).unwrap().start,
        section(&file, BLOCKS).unwrap().start + 5 * PAGE,
        section(&file, TOP).unwrap().start,
    ];
    places.iter().for_each(|&at| file[at] ^= 1);
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("damaged.kl");
    std::fs::write(&path, file).unwrap();
    let damage = inspect::verify(&path);
    assert_eq!(damage.len(), 3);
    for ((error, at), name) in damage.iter().zip(places).zip(["tokens", "blocks", "top"]) {
        assert_eq!(error.offset().unwrap() as usize / PAGE, at / PAGE);
        assert!(error.to_string().contains(name) && error.path() == Some(&path), "{error}");
    }
}

#[test]
fn damage_is_found_however_warm_the_rest_of_the_segment_is() {
    let model = numbered::<u64>(words(30_000, 6));
    let file = build(&model, BuildOptions::new()).as_bytes().to_vec();
    let blocks = section(&file, BLOCKS).unwrap();
    for page in (blocks.start / PAGE + 1..file.len() / PAGE).step_by(3) {
        let mut file = file.clone();
        file[page * PAGE..page * PAGE + 200].fill(0x55);
        let segment = Segment::<u64, _>::from_bytes(file).unwrap();
        let mut failed = 0;
        for (key, &value) in model.iter().chain(model.iter().rev()) {
            segment.get(key).map_or_else(|_| failed += 1, |found| assert_eq!(found, Some(value)));
        }
        assert!(failed > 0);
        let mut cursor = segment.cursor();
        while cursor.next().is_ok_and(|entry| entry.is_some()) {}
        assert!(
            cursor.next().is_err() && cursor.prev().is_err(),
            "a failed scan does not look finished"
        );
    }
}

#[test]
fn nonsense_with_right_checksums_never_panics() {
    let small = numbered::<u64>(words(400, 7));
    let files = [
        sample().1,
        build(&small, BuildOptions::new().compatible(true)).as_bytes().to_vec(),
        build(&small, BuildOptions::new().compatible(true).block_keys(9)).as_bytes().to_vec(),
    ];
    let (mut rng, probes) = (seeded(8), words(3, 7));
    for round in 0..4500 {
        let mut file = files[round % 3].clone();
        let part = [0..file.len(), section(&file, BLOCKS).unwrap(), section(&file, TOP).unwrap()]
            [round / 3 % 3]
            .clone();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(part.clone());
            file[at] = [0, 0xff, rng.random(), file[at] ^ 1 << rng.random_range(0..8)]
                [rng.random_range(0..4)];
        }
        reseal(&mut file);
        exercise_all_kinds(&file, &probes);
    }
}

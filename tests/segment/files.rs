//! Saving and opening.

use keyloom::{BuildOptions, Cursor, ErrorKind, Iter, Segment, inspect};

use crate::common::format::with_leading_section;
use crate::common::keys::{build, numbered, words};
use crate::common::model::check_segment;

#[test]
fn bytes_open_at_any_alignment() {
    let model = numbered::<u64>(words(3000, 1));
    let file = build(&model, BuildOptions::new());
    for shift in [1, 3, 4, 7] {
        let shifted = [&vec![0; shift], file.as_bytes()].concat();
        check_segment(&Segment::from_bytes(&shifted[shift..]).unwrap(), &model, 200, &[]).unwrap();
    }
}

#[test]
fn readers_can_be_shared_between_threads() {
    fn shared<T: Send + Sync>() {}
    shared::<(Segment<Vec<u8>>, Cursor<u64>, Iter, keyloom::Error)>();
    let model = numbered::<u64>(words(20_000, 2));
    let segment = build(&model, BuildOptions::new());
    std::thread::scope(|scope| {
        for stride in [401, 503, 601] {
            let (segment, model) = (segment.clone(), &model);
            scope.spawn(move || check_segment(&segment, model, stride, &[]).unwrap());
        }
    });
}

#[cfg(unix)]
#[test]
fn saving_over_a_file_keeps_its_readers_its_link_and_its_permissions() {
    use std::os::unix::fs::PermissionsExt;
    let directory = tempfile::tempdir().unwrap();
    let (path, link) = (directory.path().join("words.kl"), directory.path().join("link.kl"));
    let model = numbered::<()>(words(5000, 3));
    build(&model, BuildOptions::new()).save(&path).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink(&path, &link).unwrap();
    let old = Segment::open(&path).unwrap();
    Segment::from_keys(["new"]).unwrap().save(&link).unwrap();
    check_segment(&old, &model, 100, &[]).unwrap();
    assert_eq!(Segment::<()>::open(&path).unwrap().len(), 1);
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert!(link.is_symlink());
    assert_eq!(directory.path().read_dir().unwrap().count(), 2);
}

#[test]
fn an_unknown_section_is_skipped_if_optional_and_named_if_required() {
    let model = numbered::<u64>(words(500, 4));
    let file = build(&model, BuildOptions::new().compatible(true));
    let with_flags = |flags| {
        let (mut head, start, rest) = with_leading_section(file.as_bytes(), 900, flags, 10);
        head.resize(start, 0);
        Segment::<u64, _>::from_bytes([head, rest].concat())
    };
    let optional = with_flags(1).unwrap();
    optional.verify().unwrap();
    check_segment(&optional, &model, 10, &[]).unwrap();
    let error = with_flags(0).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("section 900"));
}

#[cfg(all(unix, target_pointer_width = "64"))]
#[test]
fn an_index_past_4_gib_gives_right_answers() {
    use std::os::unix::fs::FileExt;
    let model = numbered::<Vec<u8>>(words(5000, 5));
    let (head, start, rest) =
        with_leading_section(build(&model, BuildOptions::new()).as_bytes(), 900, 1, 5 << 30);
    let sparse = tempfile::NamedTempFile::new().unwrap();
    sparse.as_file().write_all_at(&head, 0).unwrap();
    sparse.as_file().write_all_at(&rest, start as u64).unwrap();
    check_segment(&Segment::open(sparse.path()).unwrap(), &model, 50, &[]).unwrap();
}

#[test]
fn the_sections_add_up_to_the_file() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("words.kl");
    for count in [0, 300, 9000] {
        let model = numbered::<Vec<u8>>(words(count, 6));
        build(&model, BuildOptions::new()).save(&path).unwrap();
        let info = inspect::segment(&path).unwrap();
        assert_eq!(
            info.sections.iter().map(|section| section.bytes).sum::<u64>(),
            path.metadata().unwrap().len()
        );
        assert_eq!(info.key_bytes as usize, model.keys().map(Vec::len).sum::<usize>());
        assert!(info.sections[0].bytes < 850 && info.sections.len() == 17);
    }
}

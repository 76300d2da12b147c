//! Searches, walkers and set operations against brute force.

mod common;

use std::collections::BTreeSet;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use common::keys::{build, config, key, numbered, words};
use common::model::{Model, Move, check_iter, check_moves, check_walker, in_range, ranges};
use keyloom::search::{Automaton, Fuzzy, Regex};
use keyloom::{BuildOptions, Cursor, ErrorKind, Segment, Store, StoreOptions, set};
use proptest::collection::vec;
use proptest::prelude::*;

/// Words in Latin, Cyrillic, Arabic and Japanese script, and beyond the basic plane.
fn word() -> impl Strategy<Value = String> {
    let alphabets = prop::sample::select(vec!["abc", "aéß", "дом", "سلم", "あいのア", "a猫😀😁"]);
    alphabets
        .prop_flat_map(|letters| {
            vec(prop::sample::select(letters.chars().collect::<Vec<_>>()), 0..7)
        })
        .prop_map(String::from_iter)
}

/// Such words, some with a byte cut out or a stray one put in.
fn text_keys() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let spoilt =
        (word(), 0..60usize, prop::sample::select(vec![None, Some(0xff), Some(0xe3), Some(0x81)]))
            .prop_map(|(word, at, stray)| {
                let mut bytes = word.into_bytes();
                if at < bytes.len() {
                    bytes.splice(at..=at, stray);
                }
                bytes
            });
    vec(spoilt, 0..500)
}

/// The characters of a key; `None` for each byte that is not part of one.
fn characters(key: &[u8]) -> Vec<Option<char>> {
    key.utf8_chunks()
        .flat_map(|chunk| {
            chunk.valid().chars().map(Some).chain(chunk.invalid().iter().map(|_| None))
        })
        .collect()
}

fn edit_distance(word: &str, key: &[u8], transpositions: bool) -> u32 {
    let key: String = characters(key).into_iter().map(|c| c.unwrap_or('\u{fffd}')).collect();
    (if transpositions {
        strsim::osa_distance(word, &key)
    } else {
        strsim::levenshtein(word, &key)
    }) as u32
}

/// The same entries in a segment, and in a store with runs, tombstones and a memtable.
struct Both {
    model: Model<u64>,
    segment: Segment<u64>,
    store: Store<u64>,
    _directory: tempfile::TempDir,
}

impl Both {
    fn new(keys: Vec<Vec<u8>>, block_keys: usize) -> Both {
        let _directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let options = StoreOptions::new()
            .memory(8000)
            .background(false)
            .durability(keyloom::Durability::Buffered);
        let (store, mut model) =
            (Store::open_with(_directory.path(), options).unwrap(), Model::new());
        for (i, key) in (0..).zip(&keys) {
            store.put(key, i).unwrap();
            model.insert(key.clone(), i);
            if i % 5 == 0 {
                store.delete(&keys[i as usize / 3]).unwrap();
                model.remove(&keys[i as usize / 3]);
            }
        }
        // A long stretch of tombstones, in the memtable or in a run, for seeks to step over.
        if keys.len() % 2 == 1 {
            store.compact().unwrap();
            for _ in 0..model.len() / 3 {
                store.delete(model.pop_first().unwrap().0).unwrap();
            }
            if keys.len() % 4 == 1 {
                store.flush().unwrap();
            }
        }
        Both {
            segment: build(&model, BuildOptions::new().block_keys(block_keys)),
            model,
            store,
            _directory,
        }
    }

    fn check(
        &self,
        automaton: impl Automaton<State: Send + Sync> + Sync,
        [a, b]: [&[u8]; 2],
        matches: impl Fn(&[u8]) -> bool,
    ) {
        use std::ops::Bound::Unbounded;
        let moves = [
            Move::Seek(a.to_vec()),
            Move::Next(2),
            Move::Prev(5),
            Move::Next(4),
            Move::SeekAfter(b.to_vec()),
            Move::Prev(2),
            Move::End,
            Move::Prev(1),
            Move::Next(3),
            Move::Prev(3),
        ];
        let turns = [0, u64::MAX, 0b0110, 0, u64::MAX << 3, 0];
        for (range, turns) in ranges(a, b).into_iter().chain([(Unbounded, Unbounded)]).zip(turns) {
            let mut expected = in_range(&self.model, range);
            expected.retain(|(key, _)| matches(key));
            for cursor in
                [&|| self.segment.cursor(), &|| self.store.cursor()] as [&dyn Fn() -> _; 2]
            {
                check_iter(cursor().within(range).search(&automaton).into_iter(), &expected, turns)
                    .unwrap();
                check_moves(cursor().search(&automaton).within(range), &expected, &moves).unwrap();
            }
        }
    }
}

fn pattern() -> impl Strategy<Value = String> {
    let atoms = vec![
        "a",
        "b",
        ".",
        "[а-м]",
        "の",
        r"\p{Arabic}",
        "(?i:É)",
        "[^a]",
        "(?s-u:.)",
        r"(?-u:\xff)",
        "😀",
        "^",
        "$",
        "(?m:^)",
        "(?m:$)",
        "(?Rm:^)",
        "(?Rm:$)",
        r"(?-u:\b)",
        r"(?-u:\B)",
        r"(?-u:\b{start})",
        r"(?-u:\b{end-half})",
        r"\s",
        "[a&&b]",
    ];
    prop::sample::select(atoms).prop_map(String::from).prop_recursive(3, 10, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 1..4).prop_map(|parts| parts.concat()),
            vec(inner.clone(), 2..4).prop_map(|parts| format!("(?:{})", parts.join("|"))),
            (inner, prop::sample::select(vec!["*", "+", "?", "*?", "{2}"]))
                .prop_map(|(part, times)| format!("(?:{part}){times}")),
        ]
    })
}

fn block_keys() -> impl Strategy<Value = usize> {
    prop::sample::select(vec![1, 3, 20, 256])
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn automata_and_their_combinations_find_what_brute_force_does(
        keys in text_keys(),
        block_keys in block_keys(),
        (word, distance, transpositions) in (word(), 0..5u32, any::<bool>()),
        pattern in pattern(),
        (a, b) in (word(), word()),
    ) {
        let (both, bounds) = (Both::new(keys, block_keys), [a.as_bytes(), b.as_bytes()]);
        let fuzzy = Fuzzy::new(&word, distance).unwrap().transpositions(transpositions);
        let near = |key: &[u8]| Some(edit_distance(&word, key, transpositions)).filter(|&found| found <= distance);
        both.model.keys().for_each(|key| assert_eq!(fuzzy.distance(key), near(key), "{key:?}"));
        both.check(&fuzzy, bounds, |key| near(key).is_some());

        let (regex, oracle) = (Regex::new(&pattern).unwrap(), regex::bytes::Regex::new(&format!("^(?:{pattern})$")).unwrap());
        both.check(&regex, bounds, |key| oracle.is_match(key));
        both.check((&fuzzy).union(&regex), bounds, |key| near(key).is_some() || oracle.is_match(key));
        both.check((&fuzzy).intersection((&regex).complement()), bounds, |key| near(key).is_some() && !oracle.is_match(key));
        both.check((&fuzzy).complement().complement(), bounds, |key| near(key).is_some());
        let starts = |key: &[u8]| (0..=key.len()).any(|len| near(&key[..len]).is_some());
        both.check(Box::new(&fuzzy).starts_with(), bounds, starts);
        both.check((&fuzzy).starts_with().complement(), bounds, |key| !starts(key));

        let mut expected: Vec<_> = both.model.clone().into_iter().collect();
        expected.retain(|(key, _)| near(key).is_some() && oracle.is_match(key));
        check_iter(both.store.cursor().search(&fuzzy).search(&regex).into_iter(), &expected, 0b1100).unwrap();
        let searches = [both.segment.cursor().search(&fuzzy), both.store.cursor().search(&regex)];
        let found = set::intersection(searches).map_values(|mut values| values.next().unwrap().1);
        prop_assert_eq!(found.map(Result::unwrap).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_walker_knows_every_prefix(keys in vec(key(), 0..120), block_keys in block_keys(), plain in prop::bool::weighted(0.2)) {
        let model = numbered::<Vec<u8>>(keys);
        let segment = build(&model, BuildOptions::new().block_keys(block_keys).plain(plain));
        model.keys().chain([&vec![1]]).for_each(|key| check_walker(&segment, &model, key).unwrap());
    }

    #[test]
    fn set_operations_agree_with_counting(sets in vec(vec(key(), 0..200), 0..6), block_keys in block_keys()) {
        let inputs: Vec<_> = sets.into_iter().map(|keys| Both::new(keys, block_keys)).collect();
        let all: BTreeSet<_> = inputs.iter().flat_map(|input| input.model.keys()).collect();
        type Operation = (fn(Vec<Cursor<u64>>) -> set::Combined<u64>, fn(&[(usize, u64)], usize) -> bool);
        let operations: [Operation; 4] = [
            (|cursors| set::union(cursors), |_, _| true),
            (|cursors| set::intersection(cursors), |values, inputs| values.len() == inputs),
            (|cursors| set::difference(cursors), |values, _| matches!(values, [(0, _)])),
            (|cursors| set::symmetric_difference(cursors), |values, _| values.len() % 2 == 1),
        ];
        for (operation, keeps) in operations {
            let values = |key| inputs.iter().enumerate().filter_map(|(at, input)| Some((at, *input.model.get(key)?))).collect::<Vec<_>>();
            let expected = all.iter().map(|&key| (key.clone(), values(key))).filter(|(_, values)| keeps(values, inputs.len()));
            let cursors = inputs.iter().enumerate().map(|(at, input)| if at % 3 == 1 { input.store.cursor() } else { input.segment.cursor() });
            let found = operation(cursors.collect()).map_values(|values| values.collect::<Vec<_>>());
            prop_assert_eq!(found.map(Result::unwrap).collect::<Vec<_>>(), expected.collect::<Vec<_>>());
        }
    }
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn a_regex_matches_every_short_text_as_the_regex_crate_does(parts in vec(pattern(), 1..4)) {
        let pattern = parts.concat();
        let oracle = regex::bytes::Regex::new(&format!("^(?:{pattern})$")).unwrap();
        let found = SHORT_TEXTS.cursor().search(Regex::new(&pattern).unwrap()).into_iter();
        let expected = SHORT_TEXTS.iter().filter(|entry| oracle.is_match(&entry.as_ref().unwrap().0));
        prop_assert!(found.map(Result::unwrap).eq(expected.map(Result::unwrap)));
    }
}

/// Each text of up to three of the characters that assertions tell apart.
static SHORT_TEXTS: LazyLock<Segment> = LazyLock::new(|| {
    let parts = [&b""[..], b"a", b"b", b"_", b" ", b"\n", b"\r", "é".as_bytes(), b"\xff"];
    let texts = (0..729).map(|i| [i / 81, i / 9 % 9, i % 9].map(|at| parts[at]).concat());
    Segment::from_keys(texts).unwrap()
});

#[test]
fn searches_and_walkers_agree_over_a_learned_dictionary() {
    let model = numbered::<u64>(words(30_000, 1));
    let segment = build(&model, BuildOptions::new());
    model.keys().step_by(1500).for_each(|key| check_walker(&segment, &model, key).unwrap());
    for word in ["karitomen", "のりまówال"] {
        let found = segment
            .cursor()
            .search(Fuzzy::new(word, 3).unwrap())
            .into_iter()
            .map(|entry| entry.unwrap().0);
        let expected: Vec<_> =
            model.keys().filter(|key| edit_distance(word, key, false) <= 3).cloned().collect();
        assert!(expected.len() > 5 && found.eq(expected));
    }
}

#[test]
fn a_search_starts_where_its_cursor_stands() {
    let segment: Segment = Segment::from_keys((0..200).map(|i| format!("{i:03}"))).unwrap();
    let mut cursor = segment.cursor();
    (0..121).for_each(|_| _ = cursor.next().unwrap());
    cursor.prev().unwrap();
    let found =
        cursor.search(Regex::new(".20|199").unwrap()).into_iter().map(|entry| entry.unwrap().0);
    assert!(found.eq([b"120", b"199"]));
}

#[test]
fn a_search_goes_on_after_a_long_stretch_of_deleted_keys() {
    let directory = tempfile::tempdir().unwrap();
    let options = StoreOptions::new().durability(keyloom::Durability::Buffered);
    let store: Store<u64> = Store::open_with(directory.path(), options).unwrap();
    (0..100).for_each(|i| store.put(format!("k{i:03}"), i).unwrap());
    store.flush().unwrap();
    (0..40).for_each(|i| store.delete(format!("k{i:03}")).unwrap());
    let found = store.cursor().search(Regex::new("k05.").unwrap()).into_iter();
    assert_eq!(found.map(|entry| entry.unwrap().1).collect::<Vec<_>>(), Vec::from_iter(50..60));
}

#[test]
fn an_iterator_has_what_lies_ahead_of_its_cursor_at_both_ends() {
    let model = numbered::<u64>(["a", "b", "c", "d"].map(Vec::from).to_vec());
    let (segment, entries) = (build(&model, BuildOptions::new()), Vec::from_iter(model));
    type Place = (fn(&mut Cursor<u64>), usize);
    let places: [Place; 4] = [
        (|cursor| _ = cursor.next(), 1),
        (|cursor| cursor.seek("bb"), 2),
        (|cursor| _ = (cursor.seek_end(), cursor.prev()), 3),
        (|cursor| cursor.seek_end(), 4),
    ];
    for (place, behind) in places {
        for turns in [0, 1, 2, u64::MAX] {
            let mut cursor = segment.cursor();
            place(&mut cursor);
            check_iter(cursor.into_iter(), &entries[behind..], turns).unwrap();
        }
    }
}

#[test]
fn a_long_word_at_a_large_distance_has_no_state_limit() {
    let word: String = "あいうえおかきくけこabcdefghij".repeat(3);
    let edited = |edits: usize| {
        word.chars()
            .enumerate()
            .map(|(at, c)| if at % 3 == 0 && at / 3 < edits { 'ん' } else { c })
            .collect::<String>()
    };
    let segment: Segment = Segment::from_keys((0..20).map(edited)).unwrap();
    for distance in [3, Fuzzy::MAX_DISTANCE] {
        assert_eq!(
            segment.cursor().search(Fuzzy::new(&word, distance).unwrap()).into_iter().count(),
            distance as usize + 1
        );
    }
    assert!(Fuzzy::new(&word, 16).unwrap_err().to_string().contains("limit of 15"));
}

#[test]
fn a_bad_pattern_is_refused_with_its_cause() {
    let even_bytes: String = (0..128).map(|half| format!(r"\x{:02x}", 2 * half)).collect();
    for (pattern, kind, words) in [
        ("a(b", ErrorKind::InvalidArgument, "unclosed group"),
        (r"\bword", ErrorKind::InvalidArgument, r"(?-u:\b)"),
        ("[01]*1[01]{40}", ErrorKind::LimitExceeded, "16 MiB"),
        (r"(\w{100}){100}", ErrorKind::LimitExceeded, "16 MiB"),
        // Small once it is built, but each of its states has 1,500 ways on for each byte.
        (&format!("(?-u:[{even_bytes}]?){{1500}}"), ErrorKind::LimitExceeded, "16 MiB"),
        (&"a".repeat(70_000), ErrorKind::LimitExceeded, "64 KiB"),
    ] {
        let error = Regex::new(pattern).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}

/// Counts the steps of another automaton.
struct Counted<A>(A, AtomicUsize);

impl<A: Automaton> Automaton for Counted<A> {
    type State = A::State;

    fn start(&self) -> A::State {
        self.0.start()
    }

    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        self.1.fetch_add(1, Relaxed);
        self.0.step(state, byte)
    }

    fn is_match(&self, state: &A::State) -> bool {
        self.0.is_match(state)
    }
}

#[test]
fn a_search_costs_what_it_visits_and_an_intersection_seeks() {
    let large: Segment = Segment::from_keys((0..300_000).map(|i| format!("{i:06}"))).unwrap();
    let counted = Counted(Regex::new("1234.7").unwrap(), AtomicUsize::new(0));
    assert_eq!(large.cursor().search(&counted).into_iter().count(), 10);
    assert!(counted.1.swap(0, Relaxed) < 2000);
    assert_eq!(large.cursor().search(&counted).into_iter().rev().count(), 10);
    assert!(counted.1.swap(0, Relaxed) < 4000);
    let everything = Counted(Regex::new(".*x").unwrap(), AtomicUsize::new(0));
    let in_range = || large.cursor().search(&everything).with_prefix("1234").into_iter();
    assert!(in_range().next().is_none() && in_range().next_back().is_none());
    assert!(everything.1.load(Relaxed) < 2000);

    // Whatever scanned the middle of this copy would fail.
    let mut bytes = large.as_bytes().to_vec();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    let (holed, ends) = (
        Segment::<(), _>::from_bytes(bytes).unwrap(),
        Segment::from_keys(["000001", "299998", "x"]).unwrap(),
    );
    assert!(holed.iter().any(|entry| entry.is_err()));
    assert_eq!(
        set::intersection([holed.cursor(), ends.cursor()])
            .map_values(drop_values)
            .map(Result::unwrap)
            .count(),
        2
    );
    assert_eq!(
        set::difference([ends.cursor(), holed.cursor()])
            .map_values(drop_values)
            .map(Result::unwrap)
            .count(),
        1
    );
    assert!(set::union([holed.cursor()]).map_values(drop_values).last().unwrap().is_err());
}

fn drop_values(_: set::Values) {}

//! Fuzzy search, regular expressions and union beside fst. Times include building the automata.

use anyhow::Result;
use fst::{IntoStreamer, Streamer};
use keyloom::search::{Automaton, Fuzzy, Regex};
use keyloom::{Segment, set};
use rand::prelude::*;

use crate::corpus::{Corpora, Keys};
use crate::peers::{Digest, Fst, Set};
use crate::table::{Table, ratio};
use crate::timing::{interleaved, seconds};

fn ours(
    segment: &Segment,
    automaton: impl Automaton<State: Send + Sync> + Send + Sync,
    digest: &mut Digest,
) {
    let mut search = segment.cursor().search(automaton);
    while let Some((key, ())) = search.next().unwrap() {
        digest.add(key);
    }
}

fn theirs(fst: &Fst, automaton: impl fst::Automaton, digest: &mut Digest) {
    let mut stream = fst.search(automaton).into_stream();
    while let Some(key) = stream.next() {
        digest.add(key);
    }
}

/// Enters keyloom's speed as a multiple of fst's, and returns what each found.
fn race(
    table: &mut Table,
    [corpus, row]: [&str; 2],
    rounds: usize,
    work: [&dyn Fn(&mut Digest); 2],
) -> [Digest; 2] {
    let mut digests = [Digest::default(); 2];
    let times = interleaved(rounds, 2, |peer| {
        digests[peer] = Digest::default();
        seconds(|| work[peer](&mut digests[peer]))
    });
    table.figure(corpus, row, times[1] / times[0], ratio);
    digests
}

/// The textbook edit distance is at most `most`.
fn is_near(word: &[char], key: &str, most: usize) -> bool {
    let mut row: Vec<usize> = (0..=word.len()).collect();
    for character in key.chars() {
        let mut diagonal = row[0];
        row[0] += 1;
        for at in 0..word.len() {
            let best = (diagonal + usize::from(word[at] != character))
                .min(row[at] + 1)
                .min(row[at + 1] + 1);
            diagonal = std::mem::replace(&mut row[at + 1], best);
        }
        if row.iter().all(|&edits| edits > most) {
            return false;
        }
    }
    row[word.len()] <= most
}

fn literal(characters: &[char]) -> String {
    characters.iter().map(|&character| format!("\\x{{{:x}}}", u32::from(character))).collect()
}

pub fn run(corpora: &Corpora) -> Result<()> {
    let (mut table, rounds) =
        (Table::new("Search and union, as multiples of fst's speed"), corpora.rounds);
    corpora.each(|corpus, keys| {
        let (segment, fst) = (<Segment as Set>::build(keys).unwrap(), Fst::build(keys).unwrap());
        let hits = keys.hits(8, &mut StdRng::seed_from_u64(1));
        let words = hits.iter().map(str::from_utf8).collect::<Result<Vec<_>, _>>()?;
        let characters: Vec<Vec<char>> = words.iter().map(|word| word.chars().collect()).collect();

        for distance in [1, 2] {
            let levenshtein = |word| {
                fst::automaton::Levenshtein::new_with_limit(word, distance, usize::MAX).unwrap()
            };
            let [found, by_fst] = race(
                &mut table,
                [corpus, &format!("Fuzzy, distance {distance}")],
                rounds,
                [
                    &|digest| {
                        words.iter().for_each(|word| {
                            ours(&segment, Fuzzy::new(word, distance).unwrap(), digest)
                        })
                    },
                    &|digest| words.iter().for_each(|word| theirs(&fst, levenshtein(word), digest)),
                ],
            );
            // fst misses some words outside ASCII, so where the two differ, brute force decides.
            if found != by_fst {
                let mut expected = Digest::default();
                for key in keys.iter().filter_map(|key| str::from_utf8(key).ok()) {
                    characters
                        .iter()
                        .filter(|word| is_near(word, key, distance as usize))
                        .for_each(|_| expected.add(key.as_bytes()));
                }
                assert_eq!(found, expected);
                eprintln!(
                    "  at distance {distance}, fst found {} of {} keys",
                    by_fst.keys, found.keys
                );
            }
        }

        type Pattern = fn(&[char]) -> String;
        let shapes: [(&str, usize, Pattern); 3] = [
            ("Regex `half.*z`", 8, |word| {
                format!(
                    "{}.*{}",
                    literal(&word[..word.len() / 2]),
                    literal(&word[word.len() - 1..])
                )
            }),
            ("Regex `a.c.e`", 8, |word| {
                word.chunks(2)
                    .map(|pair| literal(&pair[..1]) + &".".repeat(pair.len() - 1))
                    .collect()
            }),
            ("Regex `.*xyz`", 1, |word| {
                format!(".*{}", literal(&word[word.len().saturating_sub(3)..]))
            }),
        ];
        for (row, count, shape) in shapes {
            let patterns: Vec<_> = characters[..count].iter().map(|word| shape(word)).collect();
            let dfa = |pattern| {
                regex_automata::dense::Builder::new()
                    .anchored(true)
                    .longest_match(true)
                    .build(pattern)
                    .unwrap()
            };
            let [found, by_fst] = race(
                &mut table,
                [corpus, row],
                rounds,
                [
                    &|digest| {
                        patterns.iter().for_each(|pattern| {
                            ours(&segment, Regex::new(pattern).unwrap(), digest)
                        })
                    },
                    &|digest| {
                        patterns.iter().for_each(|pattern| theirs(&fst, dfa(pattern), digest))
                    },
                ],
            );
            assert_eq!(found, by_fst);
        }

        // Each key is in one of three sets, and every fourth in two.
        let is_in =
            |set: usize, at: usize| at % 3 == set || (at.is_multiple_of(4) && (at + 1) % 3 == set);
        let parts = [0, 1, 2].map(|set| {
            keys.iter()
                .enumerate()
                .filter(|&(at, _)| is_in(set, at))
                .map(|(_, key)| key)
                .collect::<Keys>()
        });
        let (segments, fsts) = (
            parts.each_ref().map(|part| <Segment as Set>::build(part).unwrap()),
            parts.each_ref().map(|part| Fst::build(part).unwrap()),
        );
        let [found, by_fst] = race(
            &mut table,
            [corpus, "Union of three sets"],
            rounds,
            [
                &|digest| {
                    let mut union = set::union(segments.iter().map(Segment::cursor));
                    while let Some((key, _)) = union.next().unwrap() {
                        digest.add(key);
                    }
                },
                &|digest| {
                    let mut union = fsts.iter().collect::<fst::set::OpBuilder>().union();
                    while let Some(key) = union.next() {
                        digest.add(key);
                    }
                },
            ],
        );
        assert!(found == by_fst && found.keys == keys.len());
        Ok(())
    })?;
    table.print();
    Ok(())
}

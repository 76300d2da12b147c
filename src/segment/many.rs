//! Lookups of many keys, a [`Group`] at a time. Over a source, their reads are sorted and joined.

use std::iter::repeat_n;

use super::fetch::{Fetch, Piece, Unit};
use super::lookup::{Answer, locate, lookup};
use super::reader::Reader;
use super::values::{Stored, Values};
use crate::error::Result;
use crate::succinct::kernel::{Kernel, Portable, Routine};
use crate::trie::group::Group;
use crate::trie::lanes::{LANES, Lanes};
use crate::trie::probe::{PADDING, Probe};
use crate::trie::top::{self, Descent};
use crate::value::RawValue;

/// The room for one group's keys. A longer key is looked up by itself.
const GROUP_BYTES: usize = 8192;

/// So many blocks or pages have their reads joined, and so are held at once.
const JOINED_UNITS: usize = 2048;

/// Calls `found` with the answer for each key, in order.
#[inline]
pub(crate) fn lookup_many<A: Answer>(
    reader: &Reader,
    keys: &[impl AsRef<[u8]>],
    mut found: impl FnMut(Option<A>) -> Result<()>,
) -> Result<()> {
    let Some(fetch) = reader.fetch() else { return in_groups(reader, keys, None, &mut found) };
    let located =
        keys.iter().map(|key| locate(reader, key.as_ref())).collect::<Result<Vec<_>>>()?;
    let units = located.iter().map(|located| reader.block_unit(located.target));
    let mut answers = vec![None; keys.len()];
    in_file_order(
        fetch,
        (0..).zip(units.collect::<Result<Vec<_>>>()?).collect(),
        |wanted, blocks| {
            let (keys, located): (Vec<_>, Vec<_>) =
                wanted.iter().map(|&(at, _)| (keys[at].as_ref(), located[at])).unzip();
            let mut places = wanted.iter();
            in_groups(reader, &keys, Some(Fetched { located: &located, blocks }), &mut |answer| {
                places.next().into_iter().for_each(|&(at, _)| answers[at] = answer);
                Ok(())
            })
        },
    )?;
    answers.into_iter().try_for_each(found)
}

/// Shows `take` the index and the value of each of `keys` that has an entry, in any order. `shown`
/// can replace a value before it is loaded.
pub(crate) fn get_each(
    reader: &Reader,
    keys: &[impl AsRef<[u8]>],
    shown: impl Fn(Stored) -> Stored,
    take: impl FnMut(usize, RawValue),
) -> Result<()> {
    let (mut values, mut indexes) = (Vec::new(), 0..);
    lookup_many(reader, keys, |found: Option<Stored>| {
        values.extend(indexes.next().zip(found.map(&shown)));
        Ok(())
    })?;
    with_values(reader, &values, take)
}

fn with_values(
    reader: &Reader,
    values: &[(usize, Stored)],
    mut take: impl FnMut(usize, RawValue),
) -> Result<()> {
    let Some(fetch) = reader.fetch() else {
        return values
            .iter()
            .try_for_each(|&(place, stored)| reader.lend(stored).map(|value| take(place, value)));
    };
    let mut wanted = Vec::new();
    for &(place, stored) in values {
        match stored.value() {
            Ok(value) => take(place, value),
            Err(range) if range.is_empty() => take(place, RawValue::Bytes(&[])),
            Err(range) => wanted.push(((place, range.clone()), fetch.unit_of(range))),
        }
    }
    in_file_order(fetch, wanted, |wanted, pieces| {
        for (((place, range), unit), piece) in wanted.iter().zip(pieces) {
            let bytes = &reader.bytes_of(piece)[range.start - unit.range.start..];
            take(*place, RawValue::Bytes(&bytes[..range.len()]));
        }
        Ok(())
    })
}

/// Shows `visit` all that is `wanted`, some at a time, each with the piece of its unit.
fn in_file_order<T>(
    fetch: Fetch,
    mut wanted: Vec<(T, Unit)>,
    mut visit: impl FnMut(&[(T, Unit)], &[Piece]) -> Result<()>,
) -> Result<()> {
    wanted.sort_unstable_by_key(|(_, unit)| (unit.range.start, unit.range.end));
    let alike: Vec<_> = wanted.chunk_by(|a, b| a.1 == b.1).collect();
    let mut rest = &wanted[..];
    for alike in alike.chunks(JOINED_UNITS) {
        let read = fetch.get_all(alike.iter().map(|same| &same[0].1))?;
        let pieces: Vec<_> =
            alike.iter().zip(read).flat_map(|(same, piece)| repeat_n(piece, same.len())).collect();
        visit(rest.split_off(..pieces.len()).unwrap_or_default(), &pieces)?;
    }
    Ok(())
}

/// For each key, its block, which has been read.
#[derive(Clone, Copy)]
struct Fetched<'f> {
    located: &'f [Descent],
    blocks: &'f [Piece],
}

#[inline]
fn in_groups<A: Answer>(
    reader: &Reader,
    keys: &[impl AsRef<[u8]>],
    fetched: Option<Fetched>,
    found: &mut impl FnMut(Option<A>) -> Result<()>,
) -> Result<()> {
    let (mut buffer, mut done) = ([0; GROUP_BYTES], 0);
    while let Some(first) = keys.get(done) {
        let (mut probes, mut count, mut room) = ([Probe::default(); LANES], 0, &mut buffer[..]);
        for key in keys[done..].iter().take(LANES).map(AsRef::as_ref) {
            let Some((own, rest)) = room.split_at_mut_checked(key.len() + PADDING) else { break };
            (probes[count], count, room) = (Probe::new(key, own), count + 1, rest);
        }
        let mut answers = [None; LANES];
        if count == 0 {
            (answers[0], count) = (lookup(reader, first.as_ref())?, 1);
        } else {
            let fetched = fetched
                .map(|all| Fetched { located: &all.located[done..], blocks: &all.blocks[done..] });
            reader.cpu().run(Many {
                reader,
                probes: &probes,
                count,
                fetched,
                answers: &mut answers,
            })?;
        }
        answers[..count].iter().try_for_each(|&answer| found(answer))?;
        done += count;
    }
    Ok(())
}

struct Many<'q, A> {
    reader: &'q Reader<'q>,
    probes: &'q [Probe<'q>; LANES],
    count: usize,
    fetched: Option<Fetched<'q>>,
    answers: &'q mut [Option<A>; LANES],
}

impl<A: Answer> Routine for Many<'_, A> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<()> {
        let Many { reader, probes, count, fetched, answers } = self;
        let (index, mut located) = (reader.index(), [Descent::default(); LANES]);
        match (fetched, index.checked_top()) {
            (Some(fetched), _) => located[..count].copy_from_slice(&fetched.located[..count]),
            (None, Some(top)) if !top.is_empty() => {
                top::locate_all(kernel, top, probes, Lanes::first(count), &mut located)
                    .map_err(|why| index.malformed_top(why))?;
            }
            _ => {
                for (located, &probe) in located.iter_mut().zip(&probes[..count]) {
                    *located = index.locate(Portable, probe)?;
                }
            }
        }
        let mut group = Group::new(index.dictionary());
        for (lane, located) in located[..count].iter().enumerate() {
            let block = match fetched {
                Some(fetched) => reader.view(&fetched.blocks[lane]),
                None => reader.view_at(reader.start_of(located.target)?),
            };
            group.set(lane, block, probes[lane]);
        }
        let (ended, mut ancestries) = (group.walk(kernel, &located[..count]), None);
        if A::wants_ancestry(reader.meta()) {
            ended.for_each(|lane| Values::prefetch_ahead(group.node(lane).0));
            ancestries = Some(group.ancestries(kernel, ended));
        }
        for lane in ended {
            let (block, node) = group.node(lane);
            if block.is_key(node) {
                let ancestry = ancestries.as_ref().map(|all| all[lane]);
                match A::of(kernel, reader.meta(), block, node, ancestry) {
                    Ok(answer) => answers[lane] = Some(answer),
                    Err(why) => return Err(index.malformed_block(located[lane].target, why)),
                }
            }
        }
        Ok(())
    }
}

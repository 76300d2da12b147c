//! Checks a whole segment: every checksum, and then all that the format promises.
//!
//! It reads and does not map, so that a page that the disk has lost is damage and not a signal.

use std::ops::Range;
use std::path::Path;

use super::copy::each_chunk;
use super::filter::KeyHash;
use super::maxima;
use super::pages::pages_of;
use super::raw::{AsReader, RawSegment};
use super::read_ahead::ReadAhead;
use super::reader::Reader;
use super::suffixes;
use super::values::{Stored, Values};
use crate::error::{Error, Result};
use crate::io::buffer::Sequential;
use crate::io::source::{ReadAt, SubRange};
use crate::io::tolerant::Tolerant;
use crate::succinct::kernel::Portable;
use crate::trie::Malformed;
use crate::trie::build::separators::Separators;
use crate::trie::check::{check_block, check_dictionary};
use crate::trie::unpack::Unpacked;

/// After this many faults in the structure, the rest would add nothing but memory.
const MAX_FAULTS: usize = 1000;

/// All the damage in a segment. Neighbouring damaged pages are one error. If there is none, `then`
/// gets the segment, and has the last word.
pub(crate) fn verify<T>(
    source: &dyn ReadAt,
    path: Option<&Path>,
    then: impl FnOnce(Reader) -> Result<T>,
) -> Result<T, Vec<Error>> {
    let (source, mut damage) = (Tolerant::new(source), Vec::new());
    let checked =
        RawSegment::from_damaged_source(SubRange::whole(&source), path, None).and_then(|segment| {
            segment.check_checksums()?;
            check_pages(segment.reader(), &mut damage)?;
            if damage.is_empty() {
                check_structure(segment.reader(), &mut damage)?;
            }
            damage.is_empty().then(|| then(segment.reader())).transpose()
        });
    let answer = checked.map_err(|error| damage.push(error)).ok().flatten();
    let damage = source.explain(damage, path);
    answer.filter(|_| damage.is_empty()).ok_or(damage)
}

/// The same for the file of a segment that is open.
pub(crate) fn first_damage<D: AsRef<[u8]>, S: ReadAt>(segment: &RawSegment<D, S>) -> Result<()> {
    let resident = Sequential { bytes: segment.file(), is_mapped: segment.reader().is_mapped() };
    let source = segment.source().map_or(&resident as &dyn ReadAt, |source| source);
    let open = segment.meta();
    let is_same = |reader: Reader| match reader.meta().fingerprint() == open.fingerprint() {
        true => Ok(()),
        false => Err(Error::damaged(0, "it is another segment than the one that was opened")),
    };
    verify(source, None, is_same).map_err(|mut damage| open.name_in(damage.swap_remove(0)))
}

fn check_pages(reader: Reader, damage: &mut Vec<Error>) -> Result<()> {
    let (meta, mut stretches) = (reader.meta(), Vec::<Range<usize>>::new());
    let Some(fetch) = reader.fetch() else { return Ok(()) };
    let read = each_chunk(fetch, |range, bytes| {
        let is_damaged =
            |&page: &usize| !meta.page_is_good(fetch.checksums, page, bytes, range.start);
        for page in pages_of(range.clone()).filter(is_damaged) {
            match stretches.last_mut() {
                Some(last) if last.end == page => last.end += 1,
                _ => stretches.push(page..page + 1),
            }
        }
        Ok(())
    });
    damage.extend(stretches.into_iter().map(|pages| meta.page_damage(pages)));
    read
}

/// Goes through the blocks in order, and adds up what they hold.
#[derive(Default)]
struct Audit {
    keys: usize,
    key_bytes: u64,
    tombstones: u64,
    last_key: Option<Vec<u8>>,
    filter: Vec<u8>,
    /// Of each block, if the segment notes them.
    maxima: Option<Vec<u64>>,
    ahead: ReadAhead,
}

/// Adds each bad block to `damage`, and returns a fault that concerns the whole file.
fn check_structure(reader: Reader, damage: &mut Vec<Error>) -> Result<()> {
    let (index, meta) = (reader.index(), reader.meta());
    index.check_tokens()?;
    index.check_rest()?;
    check_dictionary(index.dictionary()).map_err(|why| index.malformed_tokens(why))?;

    let wrong_top = || index.malformed_top(Malformed("it is not the trie of rising separators"));
    let (mut separators, mut separator, mut previous) =
        (Separators::default(), Vec::new(), Vec::new());
    let maxima = maxima::are_noted(meta).then(Vec::new);
    let (mut audit, mut unpacked) =
        (Audit { filter: reader.whole_filter()?, maxima, ..Audit::default() }, Unpacked::new());
    for number in 0..meta.block_count {
        if number > 0 {
            std::mem::swap(&mut separator, &mut previous);
            index.separator(number, &mut separator)?;
            if separator <= previous || separators.text_len() > index.top().len() {
                return Err(wrong_top());
            }
            separators.push(&separator);
        }
        damage.extend(audit.check_keys(reader, number, &separator, &mut unpacked).err());
        if damage.len() >= MAX_FAULTS {
            return Ok(());
        }
    }
    if separators.into_top() != index.top() {
        return Err(wrong_top());
    }
    let stated = (meta.key_count, meta.key_bytes(), meta.tombstones());
    if damage.is_empty() && stated != (audit.keys, audit.key_bytes, audit.tombstones) {
        return Err(meta.damaged(0, "the header's counts do not match the blocks"));
    }
    audit.maxima.filter(|_| damage.is_empty()).map_or(Ok(()), |found| maxima::check(&reader, found))
}

impl Audit {
    fn check_keys(
        &mut self,
        reader: Reader,
        number: u32,
        separator: &[u8],
        unpacked: &mut Unpacked,
    ) -> Result<()> {
        let (index, meta) = (reader.index(), reader.meta());
        let malformed = |why| index.malformed_block(number, why);
        let wrong = |why| malformed(Malformed(why));
        let (range, ranks) = (index.block_range(number)?, index.block_ranks(number)?);
        let first_rank = std::mem::replace(&mut self.keys, ranks.end);
        let piece = reader.next_block(number, true, &mut self.ahead)?;
        let block = reader.view(&piece);
        let prefix = separator
            .get(..block.prefix_len())
            .ok_or_else(|| wrong("its prefix is longer than its separator"))?;
        check_block(&block, prefix, unpacked).map_err(malformed)?;
        let count = unpacked.len();
        if ranks.start != first_rank || ranks.len() != count || ranks.end < ranks.start {
            return Err(wrong("blockRanks does not match its keys"));
        }
        let values = Values::new(meta, &block).map_err(malformed)?;
        if values.end(meta.kind, &block) + suffixes::len(meta, &block) > range.len() {
            return Err(wrong("it runs into the next block"));
        }
        self.maxima.iter_mut().for_each(|maxima| maxima.push(0));
        if count == 0 {
            return if number == 0 { Ok(()) } else { Err(wrong("it has no keys")) };
        }
        let key = |rank| unpacked.key_of(unpacked.node_at(rank));
        let before = self.last_key.replace(key(count - 1).to_vec());
        if !key(0).starts_with(separator)
            || before.is_some_and(|before| before.as_slice() >= separator)
        {
            return Err(wrong("its separator does not part it from the block before"));
        }
        if let Some(rising) = values.rising(block.bytes) {
            rising.check(&block, unpacked).map_err(malformed)?;
        }
        for rank in 0..count {
            self.key_bytes += key(rank).len() as u64;
            if meta.has_filter() && !KeyHash::of(key(rank)).passes(&self.filter) {
                return Err(wrong("the filter lacks one of its keys"));
            }
            let stored = values.get(Portable, meta, &block, unpacked.node_at(rank), None);
            let stored = stored.map_err(malformed)?;
            self.tombstones += u64::from(stored.is_deleted());
            if let (Stored::U64(number), Some([.., most])) = (stored, self.maxima.as_deref_mut()) {
                *most = number.max(*most);
            }
        }
        Ok(())
    }
}

//! Reads what is left of a damaged segment.

use super::meta::Meta;
use super::raw::{AsReader, RawSegment};
use super::read_ahead::ReadAhead;
use super::values::Values;
use crate::error::{ErrorKind, Result};
use crate::io::cache::Cache;
use crate::io::source::{ReadAt, SubRange};
use crate::succinct::kernel::Portable;
use crate::trie::check::check_block;
use crate::trie::unpack::Unpacked;
use crate::value::RawValue;

/// Holds the pages of a block's values, which are read in key order and do not lie in it.
const VALUE_CACHE: usize = 4 << 20;

pub(crate) enum Salvaged<'a> {
    /// Above every entry before it.
    Entry(&'a [u8], RawValue<'a>),
    /// One entry or more cannot be read here.
    Gap,
}

/// `None` for what is lost. A read that has failed for another reason may succeed later.
fn intact<T>(read: Result<T>) -> Result<Option<T>> {
    match read {
        Err(error) if !matches!(error.kind(), ErrorKind::Io | ErrorKind::LimitExceeded) => Ok(None),
        read => read.map(Some),
    }
}

/// Shows `visit` every entry whose pages match their checksums, if the header is whole and
/// `is_wanted`. Returns how many entries it then states.
pub(crate) fn salvage(
    source: &dyn ReadAt,
    is_wanted: impl FnOnce(&Meta) -> bool,
    mut visit: impl FnMut(Salvaged) -> Result<()>,
) -> Result<Option<usize>> {
    // A damaged page checksum only condemns its page, so their own checksum can be ignored.
    let opened = intact(RawSegment::from_damaged_source(
        SubRange::whole(source),
        None,
        Some(&Cache::new(VALUE_CACHE)),
    ))?;
    let Some(segment) = opened.filter(|segment| is_wanted(segment.meta())) else {
        return visit(Salvaged::Gap).map(|()| None);
    };
    let reader = segment.reader();
    let (index, meta) = (reader.index(), reader.meta());
    if index.check_tokens().is_err() {
        return visit(Salvaged::Gap).map(|()| Some(meta.key_count));
    }
    let (mut prefix, mut unpacked, mut last) = (Vec::new(), Unpacked::new(), None::<Vec<u8>>);
    let mut ahead = ReadAhead::default();
    for number in 0..meta.block_count {
        let loaded = reader.next_block(number, true, &mut ahead).and_then(|piece| {
            let block = reader.view(&piece);
            index.block_prefix(number, &block, &mut prefix)?;
            let checked = check_block(&block, &prefix, &mut unpacked)
                .and_then(|()| Values::new(meta, &block));
            Ok((checked.map_err(|why| index.malformed_block(number, why))?, piece.clone()))
        });
        let Some((values, piece)) = intact(loaded)? else {
            ahead.restart();
            visit(Salvaged::Gap)?;
            continue;
        };
        for node in (0..unpacked.len()).map(|rank| unpacked.node_at(rank)) {
            let key = unpacked.key_of(node);
            let stored = values.get(Portable, meta, &reader.view(&piece), node, None).ok();
            let show = |stored| {
                intact(reader.with_value(stored, |value| visit(Salvaged::Entry(key, value))))
            };
            match stored.filter(|_| last.as_deref() < Some(key)).map(show).transpose()?.flatten() {
                Some(visited) => visited.map(|()| key.clone_into(last.get_or_insert_default()))?,
                None => visit(Salvaged::Gap)?,
            }
        }
    }
    Ok(Some(meta.key_count))
}

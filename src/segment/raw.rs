//! An open segment of any value kind.

use std::path::Path;
use std::sync::Arc;

use super::fetch::Fetcher;
use super::in_place::BlockChecks;
use super::load_index::{Loaded, load_index};
use super::meta::Meta;
use super::reader::{Parts, Reader};
use super::resident::PageChecks;
use super::short;
use crate::error::{Error, ErrorKind, Result};
use crate::io::buffer::{Buffer, will_need};
use crate::io::cache::Cache;
use crate::io::source::{ReadAt, SubRange};
use crate::value::Value;

/// `D` holds the [resident](super::resident) bytes, and `S` is the source of the rest, if any.
pub(crate) struct RawSegment<D = Buffer, S = Box<dyn ReadAt>> {
    resident: D,
    pub(crate) parts: Parts,
    fetcher: Option<Fetcher<SubRange<S>>>,
    /// What a [`short`] file is expanded to. Queries then read nothing else.
    expanded: Option<Box<[u8]>>,
}

/// Checks and expands a short `file`.
fn expand(mut meta: Meta, file: &[u8]) -> Result<(Parts, Option<Box<[u8]>>)> {
    let expanded = short::expand(&mut meta, file).map_err(|error| meta.name_in(error))?;
    let (pages, blocks) = (PageChecks::of_expanded(expanded.len()), BlockChecks::new(&meta));
    Ok((Parts::new(meta, pages, blocks), Some(expanded)))
}

impl RawSegment {
    pub(crate) fn from_buffer(file: Buffer, path: Option<&Path>) -> Result<Self> {
        let is_mapped = file.is_mapped();
        RawSegment::whole(file, is_mapped, path)
    }
}

impl<D: AsRef<[u8]>> RawSegment<D> {
    /// Checks the header, the page checksums and the dictionary.
    pub(super) fn whole(file: D, is_mapped: bool, path: Option<&Path>) -> Result<Self> {
        let bytes = file.as_ref();
        let meta = Meta::parse(bytes, bytes.len(), path).map_err(|error| error.in_file(path))?;
        if meta.is_short {
            let (parts, expanded) = expand(meta, bytes)?;
            return Ok(RawSegment { resident: file, parts, fetcher: None, expanded });
        }
        let checksums = &bytes[meta.covered.end..];
        if is_mapped && checksums.len() > super::pages::PAGE {
            will_need(checksums);
        }
        meta.check_checksums(checksums)?;
        let (pages, blocks) = (PageChecks::of_whole(&meta, is_mapped), BlockChecks::new(&meta));
        let parts = Parts::new(meta, pages, blocks);
        let segment = RawSegment { resident: file, parts, fetcher: None, expanded: None };
        segment.reader().index().check_tokens().map(|()| segment)
    }
}

impl<S: ReadAt> RawSegment<Buffer, S> {
    /// Reads and checks the block index. With no `cache`, every query reads.
    pub(crate) fn from_source(
        source: S,
        path: Option<&Path>,
        cache: Option<&Cache>,
    ) -> Result<Self> {
        RawSegment::from_part(SubRange::whole(source), path, cache)
    }

    pub(super) fn from_part(
        part: SubRange<S>,
        path: Option<&Path>,
        cache: Option<&Cache>,
    ) -> Result<Self> {
        let segment = RawSegment::from_damaged_source(part, path, cache)?;
        let reader = segment.reader();
        segment.check_checksums()?;
        reader.index().check_tokens()?;
        reader.index().check_rest()?;
        Ok(segment)
    }

    /// Needs only a whole header. The dictionary has to be checked before a block is read.
    pub(super) fn from_damaged_source(
        source: SubRange<S>,
        path: Option<&Path>,
        cache: Option<&Cache>,
    ) -> Result<Self> {
        let (meta, loaded) = load_index(&source, path).map_err(|error| error.in_file(path))?;
        let (bytes, checksums, (parts, expanded)) = match loaded {
            Loaded::Short(file) => (Vec::new(), Vec::new(), expand(meta, &file)?),
            Loaded::Index { bytes, pages, checksums } => {
                (bytes, checksums, (Parts::new(meta, pages, BlockChecks::default()), None))
            }
        };
        let cache = cache.map(|cache| (cache.clone(), cache.new_owner()));
        let fetcher = Some(Fetcher { checksums, cache, source });
        Ok(RawSegment { resident: bytes.into(), parts, fetcher, expanded })
    }

    pub(super) fn check_checksums(&self) -> Result<()> {
        self.reader().fetch().map_or(Ok(()), |fetch| self.meta().check_checksums(fetch.checksums))
    }
}

impl<D, S> RawSegment<D, S> {
    /// The whole file, unless there is a source.
    pub(crate) fn file(&self) -> &[u8]
    where
        D: AsRef<[u8]>,
    {
        self.resident.as_ref()
    }

    /// Unless the file is resident.
    pub(super) fn source(&self) -> Option<&SubRange<S>> {
        self.fetcher.as_ref().map(|fetcher| &fetcher.source)
    }

    #[inline(always)]
    pub(crate) fn meta(&self) -> &Meta {
        &self.parts.meta
    }

    /// An error unless the public types can show it with values of type `V`.
    pub(super) fn shared_as<V: Value>(self) -> Result<Arc<Self>> {
        let meta = self.meta();
        meta.expect_entries()?;
        meta.kind.expect(V::required_kind()).map_err(|error| meta.name_in(error))?;
        if meta.has_tombstones {
            let message = "it holds deletions, so it can be read only through its store";
            return Err(meta.name_in(Error::new(ErrorKind::Unsupported, message)));
        }
        Ok(Arc::new(self))
    }
}

/// A segment that is borrowed or owned.
pub(crate) trait AsReader {
    fn reader(&self) -> Reader<'_>;
}

impl AsReader for Reader<'_> {
    #[inline(always)]
    fn reader(&self) -> Reader<'_> {
        *self
    }
}

impl<D: AsRef<[u8]>, S: ReadAt> AsReader for RawSegment<D, S> {
    #[inline(always)]
    fn reader(&self) -> Reader<'_> {
        if let Some(expanded) = &self.expanded {
            return Reader { resident: expanded, parts: &self.parts, fetcher: None };
        }
        let fetcher = self.fetcher.as_ref().map(|fetcher| fetcher as &Fetcher<dyn ReadAt>);
        Reader { resident: self.resident.as_ref(), parts: &self.parts, fetcher }
    }
}

impl<T: AsReader> AsReader for Arc<T> {
    #[inline(always)]
    fn reader(&self) -> Reader<'_> {
        T::reader(self)
    }
}

/// A segment as it is read to be written again: see [`Reader::for_rewriting`].
pub(crate) struct Rewritten {
    segment: Arc<RawSegment>,
    parts: Parts,
}

impl Rewritten {
    pub(crate) fn new(segment: Arc<RawSegment>) -> Result<Rewritten> {
        Ok(Rewritten { parts: segment.reader().for_rewriting()?, segment })
    }
}

impl AsReader for Rewritten {
    #[inline(always)]
    fn reader(&self) -> Reader<'_> {
        self.segment.reader().with(&self.parts)
    }
}

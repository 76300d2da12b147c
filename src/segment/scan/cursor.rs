//! A segment as a [`RawCursor`].

use super::guided::fill_guided;
use super::scanner::Scanner;
use super::values::ValueLoader;
use crate::cursor::{RawCursor, Recycled, Reusable, Scan, Start, Stepper, Window, thread_spares};
use crate::error::{Error, Result};
use crate::segment::lookup::locate;
use crate::segment::raw::AsReader;
use crate::segment::reader::Reader;
use crate::value::{RawValue, Value};

/// The state of a cursor, apart from its segment, so that its buffers can serve one after another.
#[derive(Clone, Default)]
pub(crate) struct SegmentScan {
    scanner: Scanner,
    values: ValueLoader,
}

impl Reusable for SegmentScan {
    thread_spares!(SegmentScan);

    /// After this it can be used with another segment.
    #[inline]
    fn reset(&mut self) -> usize {
        self.values = ValueLoader::default();
        self.scanner.reset()
    }
}

impl SegmentScan {
    /// Finds the block of `key` for the `fill` that comes next. An error is left to that.
    #[inline]
    pub(crate) fn prepare(&mut self, reader: &Reader, key: &[u8]) {
        self.scanner.located = locate(reader, key).ok();
    }

    #[inline]
    pub(crate) fn fill(
        &mut self,
        reader: &Reader,
        start: Start,
        scan: &mut Scan,
        out: &mut Window,
    ) -> Result<()> {
        out.clear();
        if !matches!(start, Start::Onward) {
            self.scanner.handed = 0;
            self.values.restart();
        }
        match scan.guide {
            Some(_) => fill_guided(&mut self.scanner, reader, start, scan, out)
                .map(|()| out.trim(scan.bounds, true)),
            None => self.scanner.fill(reader, start, scan, scan.appetite(self.scanner.handed), out),
        }?;
        self.scanner.handed += out.len();
        Ok(())
    }

    /// Replaces the entries of `out` with all those of block `number`.
    pub(crate) fn unpack(&mut self, reader: &Reader, number: u32, out: &mut Window) -> Result<()> {
        out.clear();
        self.scanner.unpack(reader, number, out)
    }

    #[inline]
    pub(crate) fn load<'s>(&'s mut self, reader: &Reader<'s>, slot: u64) -> Result<&'s [u8]> {
        self.values.load(reader, &self.scanner, slot as usize)?;
        Ok(self.values.loaded(reader))
    }

    #[inline]
    pub(crate) fn loaded<'s>(&'s self, reader: &Reader<'s>) -> &'s [u8] {
        self.values.loaded(reader)
    }
}

#[derive(Clone)]
pub(crate) struct SegmentCursor<S> {
    segment: S,
    scan: Recycled<SegmentScan>,
}

impl<S> SegmentCursor<S> {
    #[inline]
    pub(crate) fn new(segment: S) -> Self {
        SegmentCursor { segment, scan: Recycled::default() }
    }
}

impl<S: AsReader + Clone + Send + Sync> RawCursor for SegmentCursor<S> {
    fn fill(&mut self, start: Start, scan: &mut Scan, out: &mut Window) -> Result<()> {
        self.scan.fill(&self.segment.reader(), start, scan, out)
    }

    fn load(&mut self, number: u64) -> Result<&[u8]> {
        self.scan.load(&self.segment.reader(), number)
    }

    fn loaded(&self) -> &[u8] {
        self.scan.loaded(&self.segment.reader())
    }

    fn duplicate<'d>(&self) -> Box<dyn RawCursor + 'd>
    where
        Self: 'd,
    {
        Box::new(self.clone())
    }
}

/// The entry with `rank` keys below it. With `()` for `V`, the value is not read.
pub(crate) fn nth<V: Value>(reader: &Reader, rank: usize) -> Result<Option<(Vec<u8>, V)>> {
    let (mut scan, mut window) =
        (Recycled::<SegmentScan>::default(), Recycled::<Window>::default());
    let Some(entry) = scan.scanner.nth(reader, rank, &mut window)? else { return Ok(None) };
    let value = match entry.value() {
        _ if V::required_kind() == Some(crate::value::ValueKind::None) => RawValue::None,
        Some(value) => value,
        None => RawValue::Bytes(scan.load(reader, entry.number)?),
    };
    Ok(Some((window.key_of(entry).to_vec(), value.to_owned())))
}

/// The first key and the last, of a segment that has to have some.
pub(crate) fn key_range(reader: Reader) -> Result<[Vec<u8>; 2]> {
    let mut stepper = Stepper::new(SegmentCursor::new(reader));
    stepper.seek(&[])?;
    let first = stepper.key().map(<[u8]>::to_vec);
    stepper.seek_below(None)?;
    let range = first.zip(stepper.key().map(<[u8]>::to_vec)).map(<[Vec<u8>; 2]>::from);
    range
        .ok_or_else(|| reader.meta().name_in(Error::damaged(0, "a segment of a store has no keys")))
}

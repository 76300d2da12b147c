//! The second pass: trains the dictionary, encodes the drafts, and lays out the sections.

use std::mem::take;

use zerocopy::IntoBytes;

use super::drafts::Drafts;
use super::encode::{SliceLens, encode_all, encode_chunk};
use crate::error::Result;
use crate::io::spill::Spill;
use crate::segment::header::{self, ALIGNMENT, Header, Section, SectionEntry};
use crate::segment::meta::boundaries;
use crate::segment::pages::PageSums;
use crate::segment::{filter, maxima, short};
use crate::trie::block;
use crate::trie::tokens::encoder::Encoder;
use crate::trie::tokens::train::{is_too_small, train};
use crate::value::ValueKind;

/// The length and the [fingerprint](crate::segment::meta::Meta::fingerprint) of a file.
pub(crate) type Written = (u64, u32);

/// Takes the bytes that follow the section table.
type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// A segment with more bytes of drafts and values gains under a fifth from the short form, and would
/// take longer to open.
const MAX_SHORT_DRAFTS: u64 = 16 << 10;

pub(super) fn is_short(drafts: &Drafts) -> bool {
    let is_small = drafts.drafted.bytes + drafts.value_bytes_len <= MAX_SHORT_DRAFTS;
    is_small && is_too_small(&drafts.sample) && !drafts.options.plain && !drafts.options.compatible
}

/// The sections of the file, in the order of its table.
fn listed(drafts: &Drafts) -> impl Iterator<Item = Section> + use<> {
    use Section::*;
    let (is_short, kind) = (is_short(drafts), drafts.kind);
    let always = [LabelBitmap, Ranks, Selects, Labels, Leaves, Tailed, TailStarts, Tails];
    let has_maxima = drafts.maxima.len() >= maxima::FAN_OUT as usize;
    let others = [
        (Tombstones, drafts.tombstones > 0),
        (Values, kind != ValueKind::None),
        (RisingValues, drafts.has_rising),
        (Suffixes, drafts.suffix_bits.is_some()),
        (Tokens, true),
        (Blocks, true),
        (Top, true),
        (BlockOffsets, true),
        (BlockRanks, true),
        (Maxima, has_maxima),
        (ValueBytes, kind == ValueKind::Bytes),
        (Filter, drafts.hashes.is_some()),
        (DeletedRanges, drafts.lists_ranges),
        (Checksums, true),
    ];
    let present = others.into_iter().filter_map(|(section, is_there)| is_there.then_some(section));
    let long = always.into_iter().chain(present);
    long.filter(move |&section| !is_short || section == Suffixes).chain(is_short.then_some(Short))
}

/// The length of the header and the table.
pub(super) fn head_len(drafts: &Drafts) -> usize {
    header::header_len(listed(drafts).count())
}

/// Gives `out` all that follows the header and the table, and returns those two.
pub(super) fn write(mut drafts: Drafts, out: Sink) -> Result<(Vec<u8>, Written)> {
    let sections: Vec<_> = listed(&drafts).collect();
    let pages = PageSums::new(header::header_len(sections.len()));
    let mut body = Body { out, pages, whole: Vec::new(), slices: SliceLens::default() };
    let checksums_crc = match is_short(&drafts) {
        true => body.write_short(&mut drafts)?,
        false => body.write_long(&mut drafts, &sections)?,
    };
    let sliced = sections[..sections.len() - body.whole.len()].iter();
    let sliced = sliced.map(|&section| section.entry(0, body.slices[section as usize]));
    let table: Vec<_> = sliced.chain(body.whole).collect();
    let file_len = table.last().map_or(0, |last| last.offset.get() + last.len.get());
    let (hash_bits, key_bits) = drafts.suffix_bits.map_or((0, 0), |bits| (bits.hash, bits.key));
    let mut header = Header {
        magic: header::MAGIC,
        version: header::VERSION.into(),
        section_count: (table.len() as u16).into(),
        file_len: file_len.into(),
        key_count: drafts.keys.into(),
        key_bytes: drafts.key_bytes.into(),
        tombstone_count: drafts.tombstones.into(),
        block_count: (drafts.block_keys.len() as u32).into(),
        checksums_crc: checksums_crc.into(),
        value_kind: drafts.kind.code(),
        flags: if drafts.options.plain { header::PLAIN } else { 0 },
        hash_bits,
        key_bits,
        ..Header::default()
    };
    header.crc = header::header_crc(&[header.as_bytes(), table.as_bytes()].concat()).into();
    Ok(([header.as_bytes(), table.as_bytes()].concat(), (file_len, header.crc.get())))
}

/// The sections after the table, as they are written.
struct Body<'a> {
    out: Sink<'a>,
    pages: PageSums,
    whole: Vec<SectionEntry>,
    slices: SliceLens,
}

impl Body<'_> {
    /// Returns the CRC of the section.
    fn write_short(&mut self, drafts: &mut Drafts) -> Result<u32> {
        let (chunk, value_bytes) = (all_of(&mut drafts.blocks)?, all_of(&mut drafts.value_bytes)?);
        let encoded = encode_chunk(&chunk, Encoder::identity(), drafts.slices());
        let (mut rest, mut section) = (&encoded.bytes[..], Vec::with_capacity(chunk.len()));
        let blocks = encoded.block_lens.iter().filter_map(|&len| rest.split_off(..len as usize));
        short::write(&mut section, &take(&mut drafts.separators).into_top(), blocks, &value_bytes);
        self.slices = encoded.slice_lens;
        self.whole.push(Section::Short.entry(self.pages.offset(), section.len() as u64));
        (self.out)(&section).map(|()| crc32fast::hash(&section))
    }

    /// Returns the CRC of the checksums.
    fn write_long(&mut self, drafts: &mut Drafts, sections: &[Section]) -> Result<u32> {
        let trained = (!drafts.options.plain).then(|| train(take(&mut drafts.sample))).flatten();
        let encoder = trained.as_ref().unwrap_or_else(|| Encoder::identity());
        self.section(Section::Tokens, &encoder.to_bytes())?;
        self.begin(Section::Blocks)?;
        let (mut block_lens, slices, options) = (Vec::new(), drafts.slices(), &drafts.options);
        let encode = |chunk: &[u8]| encode_chunk(chunk, encoder, slices);
        encode_all(&mut drafts.blocks, options.threads, &encode, |encoded| {
            options.check_interrupt()?;
            block_lens.extend(encoded.block_lens);
            self.slices.iter_mut().zip(encoded.slice_lens).for_each(|(sum, len)| *sum += len);
            self.write(&encoded.bytes)
        })?;
        self.write(&[0; block::OVERREAD])?;
        self.section(Section::Top, &take(&mut drafts.separators).into_top())?;
        let blocks_len =
            block_lens.iter().map(|&len| u64::from(len)).sum::<u64>() + block::OVERREAD as u64;
        self.section(Section::BlockOffsets, &boundaries(&block_lens, blocks_len))?;
        self.section(Section::BlockRanks, &boundaries(&drafts.block_keys, drafts.keys))?;
        if sections.contains(&Section::Maxima) {
            self.section(Section::Maxima, &maxima::build(take(&mut drafts.maxima)))?;
        }
        if drafts.kind == ValueKind::Bytes {
            self.begin(Section::ValueBytes)?;
            let mut chunk = Vec::new();
            while drafts.value_bytes.pop(&mut chunk)? {
                options.check_interrupt()?;
                self.write(&chunk)?;
            }
        }
        if let Some(hashes) = &drafts.hashes {
            self.section(Section::Filter, &filter::build(hashes))?;
        }
        if drafts.lists_ranges {
            self.section(Section::DeletedRanges, &[])?;
        }
        self.pad()?;
        let checksums = self.pages.finish();
        self.whole.push(Section::Checksums.entry(self.pages.offset(), checksums.len() as u64));
        (self.out)(&checksums).map(|()| crc32fast::hash(&checksums))
    }

    fn pad(&mut self) -> Result<()> {
        let padding = &[0; ALIGNMENT][..self.pages.offset().wrapping_neg() as usize % ALIGNMENT];
        self.pages.add(padding);
        (self.out)(padding)
    }

    fn begin(&mut self, section: Section) -> Result<()> {
        self.pad()?;
        self.whole.push(section.entry(self.pages.offset(), 0));
        Ok(())
    }

    /// Adds to the section that was begun last.
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(entry) = self.whole.last_mut() {
            entry.len += bytes.len() as u64;
        }
        self.pages.add(bytes);
        (self.out)(bytes)
    }

    fn section(&mut self, section: Section, bytes: &[u8]) -> Result<()> {
        self.begin(section)?;
        self.write(bytes)
    }
}

fn all_of(chunks: &mut Spill) -> Result<Vec<u8>> {
    let (mut all, mut chunk) = (Vec::new(), Vec::new());
    chunks.pop(&mut all)?;
    while chunks.pop(&mut chunk)? {
        all.extend_from_slice(&chunk);
    }
    Ok(all)
}

//! The first pass: takes entries in order, and queues a draft of each block with its values.

use super::BuildOptions;
use super::encode::Slices;
use crate::error::{Error, ErrorKind, Quoted, Result};
use crate::io::spill::{CHUNK_LEN, Spill};
use crate::limits::check_entry;
use crate::segment::filter::KeyHash;
use crate::segment::meta::SuffixBits;
use crate::segment::rising::Plan;
use crate::segment::values::{packed_len, write_numbers, write_tombstones};
use crate::succinct::packed::pack;
use crate::trie::build::cut::{Cut, Cutter};
use crate::trie::build::draft::write_draft;
use crate::trie::build::separators::Separators;
use crate::trie::build::shape::Shape;
use crate::trie::shared_len;
use crate::trie::tokens::sample::Sample;
use crate::value::{RawValue, ValueKind};

/// Builds a segment of any value kind.
pub(crate) struct RawBuilder {
    cutter: Cutter,
    /// The value of each key in `cutter`.
    waiting: Vec<Waiting>,
    waiting_bytes: Vec<u8>,
    numbers: Vec<Option<u64>>,
    draft_chunk: Vec<u8>,
    value_chunk: Vec<u8>,
    drafts: Drafts,
    failed: Option<Error>,
}

#[derive(Clone, Copy)]
struct Waiting {
    /// The value, or where its bytes start in `waiting_bytes`.
    number: u64,
    len: u32,
    deleted: bool,
}

/// What the first pass leaves for the second.
pub(super) struct Drafts {
    pub(super) kind: ValueKind,
    pub(super) options: BuildOptions,
    /// Chunks of whole blocks. Each is the length of its tombstones and of its values (2 bytes
    /// each), those, and its draft.
    pub(super) blocks: Spill,
    pub(super) value_bytes: Spill,
    pub(super) sample: Sample,
    pub(super) separators: Separators,
    pub(super) block_keys: Vec<u16>,
    /// Of every key, if the segment gets a filter.
    pub(super) hashes: Option<Vec<KeyHash>>,
    pub(super) lists_ranges: bool,
    pub(super) has_rising: bool,
    pub(super) key_bytes: u64,
    pub(super) tombstones: u64,
    pub(super) value_bytes_len: u64,
    /// Only for a range filter, whose keys come with their suffixes as numbers.
    pub(super) suffix_bits: Option<SuffixBits>,
    /// Of each block, if they are wanted.
    pub(super) maxima: Vec<u64>,
    pub(super) keys: u64,
    /// The bytes of the keys that they do not share with the one before.
    pub(super) unshared_bytes: u64,
    pub(super) drafted: Drafted,
}

/// Sums over the blocks so far.
#[derive(Default)]
pub(super) struct Drafted {
    pub(super) keys: u64,
    pub(super) edges: u64,
    /// The bytes of the drafts, and those of the numbers among them.
    pub(super) bytes: u64,
    pub(super) numbers: u64,
}

impl Drafts {
    pub(super) fn slices(&self) -> Slices {
        Slices { has_tombstones: self.tombstones > 0, has_suffixes: self.suffix_bits.is_some() }
    }
}

impl RawBuilder {
    pub(crate) fn new(kind: ValueKind, options: BuildOptions) -> Self {
        let directory = options.temp_directory();
        let value_room = if kind == ValueKind::Bytes { options.memory / 2 } else { 0 };
        RawBuilder {
            cutter: Cutter::new(options.plain, options.block_keys),
            waiting: Vec::new(),
            waiting_bytes: Vec::new(),
            numbers: Vec::new(),
            draft_chunk: Vec::new(),
            value_chunk: Vec::new(),
            drafts: Drafts {
                kind,
                blocks: Spill::new(options.memory - value_room, &directory)
                    .with_writer(options.threads > 1),
                value_bytes: Spill::new(value_room, &directory),
                options,
                sample: Sample::new(),
                separators: Separators::default(),
                block_keys: Vec::new(),
                hashes: None,
                lists_ranges: false,
                has_rising: false,
                key_bytes: 0,
                tombstones: 0,
                value_bytes_len: 0,
                suffix_bits: None,
                maxima: Vec::new(),
                keys: 0,
                unshared_bytes: 0,
                drafted: Drafted::default(),
            },
            failed: None,
        }
    }

    pub(crate) fn with_filter(mut self, filter: bool) -> Self {
        self.drafts.hashes = filter.then(Vec::new);
        self
    }

    /// See [`Meta::lists_ranges`](crate::segment::meta::Meta::lists_ranges).
    pub(crate) fn of_ranges(options: BuildOptions) -> Self {
        let mut builder = RawBuilder::new(ValueKind::Bytes, options);
        builder.drafts.lists_ranges = true;
        builder
    }

    pub(crate) fn of_filter(bits: SuffixBits, options: BuildOptions) -> Self {
        let mut builder = RawBuilder::new(ValueKind::None, options);
        builder.drafts.suffix_bits = Some(bits);
        builder
    }

    /// What there is so far, and the bytes of the values that are in no draft yet.
    pub(super) fn so_far(&self) -> (&Drafts, usize) {
        (&self.drafts, self.waiting_bytes.len())
    }

    pub(crate) fn kind(&self) -> ValueKind {
        self.drafts.kind
    }

    pub(crate) fn last_key(&self) -> Option<&[u8]> {
        self.cutter.last_key()
    }

    pub(super) fn threads(&self) -> usize {
        self.drafts.options.threads
    }

    /// Roughly the memory that the entries so far take, if none of it has been spilled.
    #[inline]
    pub(crate) fn weight(&self) -> usize {
        let Drafts { blocks, value_bytes, hashes, .. } = &self.drafts;
        let waiting = self.cutter.waiting_bytes() + size_of_val(&self.waiting[..]);
        let chunks = self.draft_chunk.len() + self.value_chunk.len();
        waiting
            + chunks
            + blocks.in_memory()
            + value_bytes.in_memory()
            + size_of_val(hashes.as_deref().unwrap_or_default())
    }

    pub(crate) fn push(&mut self, key: &[u8], value: RawValue) -> Result<()> {
        if let Some(error) = &self.failed {
            return Err(error.clone());
        }
        check_entry(key, value)?;
        let mut shared = 0;
        if let Some(last) = self.cutter.last_key() {
            shared = shared_len(last, key);
            if key.get(shared) <= last.get(shared) {
                return Err(out_of_order(last, key));
            }
        }
        let (bytes, deleted) = (value.bytes(), value.is_deleted());
        self.cutter.push(key, shared, bytes.len());
        let number = value.number() + self.waiting_bytes.len() as u64;
        self.waiting.push(Waiting { number, len: bytes.len() as u32, deleted });
        if !bytes.is_empty() {
            self.waiting_bytes.extend_from_slice(bytes);
        }
        if let Some(hashes) = &mut self.drafts.hashes {
            hashes.push(KeyHash::of(key));
        }
        self.drafts.keys += 1;
        self.drafts.key_bytes += key.len() as u64;
        self.drafts.unshared_bytes += (key.len() - shared) as u64;
        self.drafts.tombstones += u64::from(deleted);
        if self.cutter.is_full() {
            self.draft_blocks(false).inspect_err(|error| self.failed = Some(error.clone()))?;
        }
        Ok(())
    }

    pub(super) fn into_drafts(mut self) -> Result<Drafts> {
        if let Some(error) = self.failed {
            return Err(error);
        }
        self.draft_blocks(true)?;
        self.drafts.blocks.push(&mut self.draft_chunk)?;
        self.drafts.value_bytes.push(&mut self.value_chunk)?;
        Ok(self.drafts)
    }

    fn draft_blocks(&mut self, at_end: bool) -> Result<()> {
        self.drafts.options.check_interrupt()?;
        while let Some(cut) = self.cutter.cut(at_end) {
            self.draft_block(&cut)?;
        }
        self.waiting.drain(..self.cutter.release());
        if self.drafts.kind == ValueKind::Bytes {
            let done =
                self.waiting.first().map_or(self.waiting_bytes.len() as u64, |first| first.number);
            self.waiting_bytes.drain(..done as usize);
            self.waiting.iter_mut().for_each(|waiting| waiting.number -= done);
        }
        Ok(())
    }

    fn draft_block(&mut self, cut: &Cut) -> Result<()> {
        if !self.drafts.separators.has_room() {
            let message =
                "too many keys for one segment: the index of its blocks is limited to 4 GiB";
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        if let Some(separator) = self.cutter.separator(cut) {
            self.drafts.separators.push(separator);
        }
        self.drafts.block_keys.push(cut.keys.len() as u16);
        if self.drafts.options.maxima && self.drafts.kind == ValueKind::U64 {
            let numbers = self.waiting[cut.keys.clone()].iter().map(|value| value.number);
            self.drafts.maxima.push(numbers.max().unwrap_or(0));
        }
        let (shape, start) = (Shape::new(&self.cutter, cut), self.draft_chunk.len());
        self.write_values(cut, &shape);
        write_draft(&self.cutter, cut, &shape, &mut self.drafts.sample, &mut self.draft_chunk);
        let drafted = &mut self.drafts.drafted;
        drafted.keys += cut.keys.len() as u64;
        drafted.edges += shape.edges() as u64;
        drafted.bytes += (self.draft_chunk.len() - start) as u64;
        if self.draft_chunk.len() >= CHUNK_LEN {
            self.drafts.blocks.push(&mut self.draft_chunk)?;
        }
        if self.value_chunk.len() >= CHUNK_LEN {
            self.drafts.value_bytes.push(&mut self.value_chunk)?;
        }
        Ok(())
    }

    fn write_values(&mut self, cut: &Cut, shape: &Shape) {
        let (out, waiting) = (&mut self.draft_chunk, &self.waiting[cut.keys.clone()]);
        let values = shape.keys_in_level_order().map(|key| waiting[key]);
        let start = out.len();
        out.extend_from_slice(&[0; 4]);
        // A block drafted before the first tombstone gets its clear bits in the second pass.
        if self.drafts.tombstones > 0 {
            write_tombstones(out, waiting.len(), values.clone().map(|value| value.deleted));
        }
        let tombstones_len = out.len() - start - 4;
        self.numbers.clear();
        match self.drafts.kind {
            ValueKind::None => {
                if let Some(bits) = self.drafts.suffix_bits {
                    pack(out, shape.childless_keys().map(|key| waiting[key].number), bits.width());
                }
            }
            ValueKind::U64 => match rising_plan(waiting, &self.drafts.options) {
                Some(plan) => {
                    plan.write(out, waiting.iter().map(|value| value.number), shape.levels());
                    self.drafts.has_rising = true;
                }
                None => {
                    self.numbers
                        .extend(values.map(|value| (!value.deleted).then_some(value.number)));
                    write_numbers(out, &self.numbers);
                }
            },
            ValueKind::Bytes => {
                self.numbers.push(Some(self.drafts.value_bytes_len));
                for Waiting { number, len, .. } in values {
                    self.value_chunk
                        .extend_from_slice(&self.waiting_bytes[number as usize..][..len as usize]);
                    self.drafts.value_bytes_len += u64::from(len);
                    self.numbers.push(Some(self.drafts.value_bytes_len));
                }
                write_numbers(out, &self.numbers);
            }
        }
        let lens = [tombstones_len, out.len() - start - 4 - tombstones_len];
        self.drafts.drafted.numbers += lens[1] as u64;
        out[start..start + 4]
            .copy_from_slice(lens.map(|len| (len as u16).to_le_bytes()).as_flattened());
    }
}

/// Rising numbers take longer to look up, so they have to save two bits a key. Only a store has
/// tombstones, and its builds are compatible.
fn rising_plan(block: &[Waiting], options: &BuildOptions) -> Option<Plan> {
    if options.compatible || !options.rising_values {
        return None;
    }
    let plan = Plan::of(block.iter().map(|value| value.number))?;
    let packed = packed_len(block.len(), block.last()?.number - block.first()?.number);
    (plan.len() + block.len().div_ceil(4) <= packed).then_some(plan)
}

#[cold]
fn out_of_order(last: &[u8], key: &[u8]) -> Error {
    let message = match key == last {
        true => format!("the key {} is repeated", Quoted(key)),
        false => {
            format!("the key {} is out of order: it sorts before {}", Quoted(key), Quoted(last))
        }
    };
    Error::new(ErrorKind::OutOfOrder, message)
}

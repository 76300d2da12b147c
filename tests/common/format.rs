//! Edits files by the letter of `format-spec.md`.

use std::ops::Range;

pub const PAGE: usize = 4096;
pub const TOKENS: u64 = 11;
pub const BLOCKS: u64 = 12;
pub const TOP: u64 = 13;
pub const CHECKSUMS: u64 = 18;
pub const RISING_VALUES: u64 = 20;
pub const MAXIMA: u64 = 22;
pub const SHORT: u64 = 23;

pub fn number(bytes: &[u8], at: usize, len: usize) -> u64 {
    bytes[at..at + len].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub fn set_number(bytes: &mut [u8], at: usize, len: usize, number: u64) {
    bytes[at..at + len].copy_from_slice(&number.to_le_bytes()[..len]);
}

pub fn table_end(file: &[u8]) -> usize {
    64 + 24 * number(file, 10, 2) as usize
}

/// Where each entry of the section table starts.
pub fn entries(file: &[u8]) -> impl Iterator<Item = usize> + use<> {
    (64..table_end(file)).step_by(24)
}

pub fn section(file: &[u8], id: u64) -> Option<Range<usize>> {
    let entry = entries(file).find(|&entry| number(file, entry, 4) == id)?;
    let start = number(file, entry + 8, 8) as usize;
    Some(start..start.checked_add(number(file, entry + 16, 8) as usize)?)
}

/// Makes the CRC at the end of `framed` right.
pub fn seal_framed(framed: &mut [u8]) {
    if let Some((fields, crc)) = framed.split_last_chunk_mut() {
        *crc = crc32fast::hash(fields).to_le_bytes();
    }
}

pub fn seal_header(file: &mut [u8]) {
    let crc = crc32fast::hash(&[&file[..12], &file[16..table_end(file)]].concat());
    set_number(file, 12, 4, crc.into());
}

/// Makes every checksum of a segment right again, as far as the header still says where they are.
pub fn reseal(file: &mut [u8]) {
    if file.len() < 64 || file.len() < table_end(file) {
        return;
    }
    let start = table_end(file);
    if let Some(sums) =
        section(file, CHECKSUMS).filter(|sums| start <= sums.start && sums.end <= file.len())
    {
        for page in 0..(sums.len() / 4).min(sums.start.div_ceil(PAGE)) {
            let clamp = |at: usize| at.clamp(start, sums.start);
            let crc = crc32fast::hash(&file[clamp(page * PAGE)..clamp((page + 1) * PAGE)]);
            set_number(file, sums.start + 4 * page, 4, crc.into());
        }
        let crc = crc32fast::hash(&file[sums]);
        set_number(file, 52, 4, crc.into());
    }
    if section(file, SHORT).is_some() {
        let crc = crc32fast::hash(&file[start..]);
        set_number(file, 52, 4, crc.into());
    }
    seal_header(file);
}

/// Adds a section of `len` zeros before all others, which move to whole pages after it. Returns
/// the file's first page, and the rest with its offset; between them there are only zeros.
pub fn with_leading_section(
    file: &[u8],
    id: u64,
    flags: u64,
    len: usize,
) -> (Vec<u8>, usize, Vec<u8>) {
    let (old_start, old_sums) =
        (section(file, TOKENS).unwrap().start, section(file, CHECKSUMS).unwrap());
    let start = PAGE + len.next_multiple_of(PAGE);
    let mut rest = file[old_start..old_sums.start].to_vec();
    let mut head = [&file[..64], &[0; 24], &file[64..table_end(file)]].concat();
    let zero_page = |len: usize| crc32fast::hash(&vec![0; len]);
    let mut sums = vec![zero_page(PAGE); start / PAGE];
    sums[0] = zero_page(PAGE - head.len());
    sums.extend(rest.chunks(PAGE).map(crc32fast::hash));
    let sums: Vec<u8> = sums.into_iter().flat_map(u32::to_le_bytes).collect();
    rest.extend(&sums);

    set_number(&mut head, 10, 2, number(file, 10, 2) + 1);
    for entry in entries(&head).skip(1) {
        if number(&head, entry + 4, 4) & 2 == 0 {
            let offset = number(&head, entry + 8, 8) + (start - old_start) as u64;
            set_number(&mut head, entry + 8, 8, offset);
        }
    }
    let last = head.len() - 8;
    for (at, width, value) in [
        (16, 8, (start + rest.len()) as u64),
        (52, 4, crc32fast::hash(&sums).into()),
        (64, 4, id),
        (68, 4, flags),
        (72, 8, PAGE as u64),
        (80, 8, len as u64),
        (last, 8, sums.len() as u64),
    ] {
        set_number(&mut head, at, width, value);
    }
    seal_header(&mut head);
    (head, start, rest)
}

//! Any bytes through the command's input decoder, with any flags. The entries must be within the
//! limits, and must not depend on how the bytes arrive.
#![no_main]

#[allow(dead_code)]
#[path = "../../src/cli/format.rs"]
mod format;
#[allow(dead_code)]
#[path = "../../src/cli/input/mod.rs"]
mod input;
#[allow(dead_code)]
#[path = "../../src/cli/report.rs"]
mod report;

use std::io::{Read, Write};

use format::Format::{Csv, Hex, Lines, Nul, Tsv};
use input::args::{Column, Declared};
use input::{InputArgs, read_entries};
use keyloom::ValueKind;
use keyloom::dynamic::AnyRef;

/// Gives the first 4 KiB at once, since the decoder looks at them, and the rest in small pieces.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(std::mem::replace(&mut self.1, 3));
        self.0.read(&mut buffer[..len])
    }
}

fn entries(bytes: impl Read, args: &InputArgs, kind: ValueKind) -> Option<Vec<String>> {
    let mut all = Vec::new();
    let read = read_entries("input", bytes, args, kind, &mut drop, |key, value: AnyRef| {
        assert!(key.len() <= keyloom::MAX_KEY_LEN);
        all.push(format!("{} {value:?}", key.escape_ascii()));
        anyhow::ensure!(all.len() < 10_000, "enough");
        Ok(())
    });
    read.ok().map(|count| assert_eq!(count, all.len() as u64)).map(|()| all)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((flags, bytes)) = data.split_first_chunk::<9>() else { return };
    let pick = |flag: usize, count: usize| usize::from(flags[flag]) % count;
    let column = |flag| {
        [None, None, Some(Column::Index(2)), Some(Column::Name("a".into()))][pick(flag, 4)].clone()
    };
    let encodings = [
        Declared::Exactly(encoding_rs::UTF_8),
        Declared::Exactly(encoding_rs::UTF_16BE),
        Declared::Exactly(encoding_rs::SHIFT_JIS),
        Declared::Exactly(encoding_rs::ISO_2022_JP),
        Declared::Exactly(encoding_rs::WINDOWS_1252),
        Declared::Utf16,
    ];
    let args = InputArgs {
        format: [Lines, Tsv, Csv, Hex, Nul].get(pick(0, 6)).copied(),
        encoding: encodings.get(pick(1, 12)).copied(),
        skip: pick(2, 3) as u64,
        trim: pick(3, 4) == 1,
        key_column: column(4),
        value_column: column(5),
        delimiter: (pick(6, 8) == 1).then_some(b';'),
        keys_of: None,
    };
    let kind = [ValueKind::None, ValueKind::U64, ValueKind::Bytes][pick(7, 3)];
    let (args, kind) =
        if pick(7, 2) == 1 { (args.for_keys_of(kind), ValueKind::None) } else { (args, kind) };
    let mut bytes = bytes.to_vec();
    if pick(8, 8) == 1 {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        bytes = gzip.write_all(&bytes).and_then(|()| gzip.finish()).unwrap();
    } else if pick(8, 8) == 2 {
        bytes.splice(..0, [b'\n'; 4090]);
    }
    let whole = entries(&bytes[..], &args, kind);
    if pick(8, 8) == 2 {
        assert_eq!(entries(Trickle(&bytes, 4096), &args, kind), whole);
    }
});

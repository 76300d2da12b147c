//! A store one of whose logs gets further frames and any mark, with right checksums, and then edits.
#![no_main]

use keyloom_fuzz::common::format::seal_framed;
use keyloom_fuzz::edit::Edit;
use keyloom_fuzz::samples::word;
use keyloom_fuzz::store::check;
use keyloom_fuzz::store::log::{HEADER_LEN, MARKS, encode};
use keyloom_fuzz::store::sample::SAMPLE;
use keyloom_fuzz::store::spec::Record;

/// Flags, a mark and its shift, a length to cut the log to, edits, and the records of further frames.
type Input = (u8, Option<(u64, u8)>, Option<u16>, Vec<Edit>, Vec<Vec<u8>>);

/// A put, a delete or a deleted range of the store's own keys for each byte.
fn sound_records(choices: &[u8]) -> Vec<u8> {
    let record = |byte: u8| match word(u64::from(byte % 16)) {
        key if byte >= 240 => Record::Range(key, Vec::new()),
        key if byte >= 224 => Record::Range(key.clone(), [key, vec![byte]].concat()),
        key => Record::Entry(key, (byte < 176).then(|| vec![byte; 2])),
    };
    choices.iter().flat_map(|&byte| encode(&record(byte))).collect()
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (flags, mark, len, edits, frames) = input;
    let [is_older, is_sound, is_second_mark, reseals] = [1, 2, 4, 8].map(|bit| flags & bit != 0);
    let (log, _) = SAMPLE.manifest.logs[usize::from(!is_older)];
    check::exercise(&log.name(), |file| {
        for frame in frames {
            log.append(file, &if is_sound { sound_records(&frame) } else { frame });
        }
        if let Some((synced_len, shift)) = mark {
            log.set_word(file, MARKS[usize::from(is_second_mark)], synced_len >> (shift % 64));
        }
        edits.iter().for_each(|edit| edit.apply(file));
        if reseals {
            seal_framed(&mut file[..HEADER_LEN]);
        }
        file.truncate(len.map_or(usize::MAX, usize::from));
    });
});

//! A store whose manifest is edited or replaced, with or without its checksum made right.
#![no_main]

use keyloom_fuzz::common::format::seal_framed;
use keyloom_fuzz::edit::Edit;
use keyloom_fuzz::store::check;
use keyloom_fuzz::store::manifest::MANIFEST;

/// Whether to reseal, a new end from some offset on, and edits.
type Input = (bool, Option<(u16, Vec<u8>)>, Vec<Edit>);

libfuzzer_sys::fuzz_target!(|input: Input| {
    let (reseals, new_end, edits) = input;
    check::exercise(MANIFEST, |manifest| {
        if let Some((kept, end)) = new_end {
            manifest.truncate(usize::from(kept));
            manifest.extend(end);
        }
        edits.iter().for_each(|edit| edit.apply(manifest));
        if reseals {
            seal_framed(manifest);
        }
    });
});

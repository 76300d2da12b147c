//! Any bytes as a segment: as they are, with checksums made right, and laid over a valid file.
#![no_main]

use keyloom_fuzz::common::format::reseal;
use keyloom_fuzz::dice::Dice;
use keyloom_fuzz::samples::SEGMENTS;
use keyloom_fuzz::segment::nonsense::exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let dice = &mut Dice::of(&bytes);
    exercise(bytes, b"\xff", dice);
    let mut overlaid = SEGMENTS[bytes.len() % 3].clone();
    overlaid.iter_mut().zip(bytes).for_each(|(old, new)| *old ^= new);
    for mut file in [bytes.to_vec(), overlaid] {
        reseal(&mut file);
        exercise(&file, b"\xff", dice);
    }
});

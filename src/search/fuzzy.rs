//! Edit distance as an automaton that needs no construction.
//!
//! After `i` characters of a key, only the prefixes of the word with `i - d` to `i + d` characters
//! can be within `d` edits. A state has a row of bits over that band for each number of edits, and
//! a character updates each row with a few shifts. So the word's length costs nothing.

use super::Automaton;
use crate::error::{Error, ErrorKind, Result};

const ROWS: usize = Fuzzy::MAX_DISTANCE as usize + 1;

/// Stands for a byte that is not part of a character, and pads the word. It equals no character.
const STRAY: u32 = u32::MAX;
const PADDING: u32 = u32::MAX - 1;

/// Matches the keys within some edits of a word.
///
/// An edit inserts, deletes or replaces one Unicode character (a scalar value). In a key that is
/// not UTF-8, each byte that is not part of a character counts as a character that no word has.
#[derive(Clone, Debug)]
pub struct Fuzzy {
    /// The word's characters, each as its UTF-8 bytes from the highest, with padding on both sides.
    padded: Vec<u32>,
    len: usize,
    distance: usize,
    transpositions: bool,
}

/// The state of a [`Fuzzy`].
#[derive(Clone, Debug)]
pub struct FuzzyState {
    /// Bit `b` of row `e`: the word's first `read + b - distance` characters are within `e` edits.
    rows: [u32; ROWS],
    /// The same for where the last character was the first half of a swap.
    swaps: [u32; ROWS],
    read: usize,
    /// The bytes so far of a character that is not complete.
    partial: u32,
    partial_len: usize,
}

impl Fuzzy {
    /// The most edits that can be asked for.
    pub const MAX_DISTANCE: u32 = 15;

    /// Matches the keys within `distance` edits of `word`, which can have any length.
    pub fn new(word: &str, distance: u32) -> Result<Fuzzy> {
        if distance > Fuzzy::MAX_DISTANCE {
            let message = format!(
                "an edit distance of {distance} is above the limit of {}",
                Fuzzy::MAX_DISTANCE
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        let distance = distance as usize;
        let characters = word.chars().map(|character| {
            let mut bytes = [0; 4];
            character.encode_utf8(&mut bytes);
            u32::from_be_bytes(bytes)
        });
        let padding = |len| std::iter::repeat_n(PADDING, len);
        let padded = padding(distance).chain(characters).chain(padding(2 * distance + 1)).collect();
        Ok(Fuzzy { padded, len: word.chars().count(), distance, transpositions: false })
    }

    /// Also counts swapping two neighbouring characters as one edit, if neither is edited again
    /// (the optimal string alignment distance).
    #[must_use]
    pub fn transpositions(mut self, transpositions: bool) -> Self {
        self.transpositions = transpositions;
        self
    }

    /// The distance of `key` from the word, if it matches.
    pub fn distance(&self, key: impl AsRef<[u8]>) -> Option<u32> {
        self.distance_at(
            &key.as_ref().iter().try_fold(self.start(), |state, &byte| self.step(&state, byte))?,
        )
    }

    #[inline]
    fn distance_at(&self, state: &FuzzyState) -> Option<u32> {
        match state.partial_len {
            0 => self.distance_between_characters(state),
            _ => self.distance_between_characters(&self.give_up_partial(state)?),
        }
    }

    #[inline]
    fn distance_between_characters(&self, state: &FuzzyState) -> Option<u32> {
        let bit = (self.len + self.distance)
            .checked_sub(state.read)
            .filter(|&bit| bit <= 2 * self.distance)?;
        state.rows[..=self.distance]
            .iter()
            .position(|row| row >> bit & 1 == 1)
            .map(|edits| edits as u32)
    }

    /// A bit for each character of the band whose leading `bytes` are those of `character`.
    #[inline(always)]
    fn equal(&self, read: usize, character: u32, bytes: usize) -> u32 {
        let band = self.padded[read..=read + 2 * self.distance].iter().rev();
        band.fold(0, |equal, &own| {
            equal << 1 | u32::from((own ^ character) >> (32 - 8 * bytes) == 0)
        })
    }

    /// The bits of the band that lie within the word.
    fn within_word(&self, read: usize) -> u32 {
        let bits = (self.len + self.distance + 1).saturating_sub(read).min(2 * self.distance + 1);
        (1 << bits) - 1
    }

    #[inline(always)]
    fn advance(&self, old: &FuzzyState, character: u32) -> Option<FuzzyState> {
        let (equal, within) = (self.equal(old.read, character, 4), self.within_word(old.read + 1));
        if old.rows[self.distance] & equal == 0 && !self.can_edit(old) {
            return None;
        }
        let mut new = FuzzyState { read: old.read + 1, partial: 0, partial_len: 0, ..*old };
        new.rows[0] = old.rows[0] & equal;
        for edits in 1..=self.distance {
            let fewer = old.rows[edits - 1];
            let (replaced, inserted, deleted) = (fewer, fewer >> 1, new.rows[edits - 1] << 1);
            let swapped = old.swaps[edits] & equal << 1;
            new.rows[edits] =
                (old.rows[edits] & equal | replaced | inserted | deleted | swapped) & within;
            new.swaps[edits] = if self.transpositions { fewer & equal >> 1 } else { 0 };
        }
        (new.rows[self.distance] != 0).then_some(new)
    }

    /// Whether a character that the word does not have next can still lead to a match.
    #[inline]
    fn can_edit(&self, state: &FuzzyState) -> bool {
        self.distance > 0 && (state.rows[self.distance - 1] | state.swaps[self.distance]) != 0
    }

    #[cold]
    fn step_after_partial(&self, state: &FuzzyState, byte: u8) -> Option<FuzzyState> {
        self.step(&self.give_up_partial(state)?, byte)
    }

    /// Counts each byte of an incomplete character as a stray one.
    fn give_up_partial(&self, state: &FuzzyState) -> Option<FuzzyState> {
        (0..state.partial_len).try_fold(state.clone(), |state, _| self.advance(&state, STRAY))
    }
}

impl Automaton for Fuzzy {
    type State = FuzzyState;

    fn start(&self) -> FuzzyState {
        let deleted = |edits: usize| {
            if edits <= self.distance { ((2 << edits) - 1) << self.distance } else { 0 }
        };
        let rows = std::array::from_fn(|edits| deleted(edits) & self.within_word(0));
        FuzzyState { rows, swaps: [0; ROWS], read: 0, partial: 0, partial_len: 0 }
    }

    #[inline(always)]
    fn step(&self, state: &FuzzyState, byte: u8) -> Option<FuzzyState> {
        if state.partial_len == 0 && byte.is_ascii() {
            return self.advance(state, u32::from(byte) << 24);
        }
        let partial_len = state.partial_len + 1;
        let character = state.partial | u32::from(byte) << (32 - 8 * partial_len);
        let first = (character >> 24) as u8;
        if !self.can_edit(state)
            && state.rows[self.distance] & self.equal(state.read, character, partial_len) == 0
        {
            return None;
        }
        // The well-formed sequences of UTF-8: no overlong form, no surrogate, nothing past U+10FFFF.
        let fits = match (partial_len, first) {
            (1, _) => (0xc2..=0xf4).contains(&first),
            (2, 0xe0) => (0xa0..=0xbf).contains(&byte),
            (2, 0xed) => (0x80..=0x9f).contains(&byte),
            (2, 0xf0) => (0x90..=0xbf).contains(&byte),
            (2, 0xf4) => (0x80..=0x8f).contains(&byte),
            _ => (0x80..=0xbf).contains(&byte),
        };
        match fits {
            true if partial_len == first.leading_ones() as usize => self.advance(state, character),
            true => Some(FuzzyState { partial: character, partial_len, ..*state }),
            false if state.partial_len == 0 => self.advance(state, STRAY),
            false => self.step_after_partial(state, byte),
        }
    }

    #[inline]
    fn is_match(&self, state: &FuzzyState) -> bool {
        self.distance_at(state).is_some()
    }
}

//! Runs an automaton along a cursor.

use std::fmt;
use std::iter::FusedIterator;

use super::Automaton;
use crate::error::Result;
use crate::segment::scan::Cursor;
use crate::succinct::kernel::Cpu;
use crate::trie::block::Block;
use crate::trie::guide::{Guide, Steer, Verdict};
use crate::trie::path::Path;
use crate::trie::{Malformed, shared_len};
use crate::value::Value;

impl<'a, V: Value> Cursor<'a, V> {
    /// Searches forwards from where the cursor stands, within its range, for the keys that
    /// `automaton` matches. See [`search`](crate::search).
    pub fn search<A: Automaton>(mut self, automaton: A) -> Search<'a, A, V> {
        self.forget_source();
        let (states, end) = (vec![automaton.start()], self.bounds().end.clone());
        Search { cursor: self, run: Run { automaton, bytes: Vec::new(), states, end } }
    }
}

/// The entries whose keys an automaton matches, in key order. It lends them as a [`Cursor`] does,
/// and `into_iter` makes an iterator of it.
#[must_use = "a search does nothing until it is read"]
pub struct Search<'a, A: Automaton, V: Value = ()> {
    cursor: Cursor<'a, V>,
    run: Run<A>,
}

impl<A: Automaton, V: Value> Search<'_, A, V> {
    /// The next match, or `None` at the end.
    #[allow(clippy::should_implement_trait)] // `Iterator` cannot lend.
    pub fn next(&mut self) -> Result<Option<(&[u8], V::Ref<'_>)>> {
        self.cursor.find(&mut self.run)
    }
}

/// The automaton's states along the last key, as far as that was alive.
struct Run<A: Automaton> {
    automaton: A,
    bytes: Vec<u8>,
    /// The state before each of `bytes`, and after the last. Any later ones are stale.
    states: Vec<A::State>,
    end: Option<Vec<u8>>,
}

impl<A: Automaton> Steer for Run<A> {
    #[inline(always)]
    fn advance(&mut self, depth: usize, bytes: &[u8]) -> bool {
        for (at, &byte) in (depth..).zip(bytes) {
            let Some(next) = self.states.get(at).and_then(|state| self.automaton.step(state, byte))
            else {
                return false;
            };
            self.states.truncate(at + 1);
            self.states.push(next);
        }
        true
    }

    #[inline(always)]
    fn is_match(&self) -> bool {
        self.states.last().is_some_and(|state| self.automaton.is_match(state))
    }
}

impl<A: Automaton> Guide for Run<A> {
    fn judge(&mut self, key: &[u8]) -> Verdict {
        let known = shared_len(&self.bytes, key);
        self.states.truncate(known + 1);
        let alive = self.advance(known, &key[known..]);
        self.bytes.truncate(known);
        self.bytes.extend_from_slice(&key[known..self.states.len() - 1]);
        match alive {
            false => Verdict::Dead(self.bytes.len()),
            true if self.is_match() => Verdict::Match,
            true => Verdict::Alive,
        }
    }

    fn next_alive(&mut self, key: &[u8], at: usize) -> Option<Vec<u8>> {
        (0..=at).rev().find_map(|at| {
            let is_alive = |&byte: &u8| self.automaton.step(&self.states[at], byte).is_some();
            Some([&key[..at], &[(key[at]..=255).skip(1).find(is_alive)?]].concat())
        })
    }

    fn search(
        &mut self,
        cpu: Cpu,
        block: &Block,
        path: &mut Path,
        dead_at: usize,
    ) -> Result<bool, Malformed> {
        // The states are those of the path's key wherever it stops.
        let found = path.next_match(cpu, block, self, dead_at);
        self.bytes.clone_from(&path.key);
        self.bytes.truncate(self.states.len() - 1);
        found
    }

    fn is_past(&self, key: &[u8]) -> bool {
        self.end.as_deref().is_some_and(|end| key >= end)
    }
}

impl<'a, A: Automaton, V: Value> IntoIterator for Search<'a, A, V> {
    type Item = Result<(Vec<u8>, V)>;
    type IntoIter = Matches<'a, A, V>;

    fn into_iter(self) -> Matches<'a, A, V> {
        Matches(Some(self))
    }
}

/// A [`Search`] as an iterator. It ends after the first error.
#[must_use = "iterators are lazy"]
pub struct Matches<'a, A: Automaton, V: Value = ()>(Option<Search<'a, A, V>>);

impl<A: Automaton, V: Value> Iterator for Matches<'_, A, V> {
    type Item = Result<(Vec<u8>, V)>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self
            .0
            .as_mut()?
            .next()
            .transpose()?
            .map(|(key, value)| (key.to_vec(), V::from_ref(value)));
        Some(item.inspect_err(|_| self.0 = None))
    }
}

impl<A: Automaton, V: Value> FusedIterator for Matches<'_, A, V> {}

impl<A: Automaton, V: Value> fmt::Debug for Search<'_, A, V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Search").finish_non_exhaustive()
    }
}

impl<A: Automaton, V: Value> fmt::Debug for Matches<'_, A, V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}

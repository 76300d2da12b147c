//! The automaton trait and its combinations.

/// A deterministic automaton over the bytes of a key.
///
/// A search skips every key that starts with bytes for which [`step`](Self::step) has said `None`,
/// so the sooner it does, the less a search costs.
///
/// ```
/// use keyloom::{Segment, search::Automaton};
///
/// /// Matches the keys of at most this many bytes.
/// struct Short(usize);
///
/// impl Automaton for Short {
///     type State = usize;
///
///     fn start(&self) -> usize {
///         0
///     }
///
///     fn step(&self, &len: &usize, _byte: u8) -> Option<usize> {
///         (len < self.0).then_some(len + 1)
///     }
///
///     fn is_match(&self, _: &usize) -> bool {
///         true
///     }
/// }
///
/// let words: Segment = Segment::from_keys(["a", "an", "ant"])?;
/// assert_eq!(words.cursor().search(Short(2)).into_iter().count(), 2);
/// # Ok::<(), keyloom::Error>(())
/// ```
pub trait Automaton {
    /// What it knows of the bytes so far. A search keeps one for each byte of the current key.
    type State;

    /// The state before any byte.
    fn start(&self) -> Self::State;

    /// The state after `byte`, or `None` if no key that goes on with it can match.
    fn step(&self, state: &Self::State, byte: u8) -> Option<Self::State>;

    /// Whether a key that ends in this state matches.
    fn is_match(&self, state: &Self::State) -> bool;

    /// Whether every key that passes through this state matches. Saying so is optional, and lets
    /// a [`complement`](Self::complement) skip those keys.
    fn always_matches(&self, _state: &Self::State) -> bool {
        false
    }

    /// Matches what either matches.
    fn union<B: Automaton>(self, other: B) -> Union<Self, B>
    where
        Self: Sized,
    {
        Union(self, other)
    }

    /// Matches what both match.
    fn intersection<B: Automaton>(self, other: B) -> Intersection<Self, B>
    where
        Self: Sized,
    {
        Intersection(self, other)
    }

    /// Matches what this does not.
    fn complement(self) -> Complement<Self>
    where
        Self: Sized,
    {
        Complement(self)
    }
}

impl<A: Automaton + ?Sized> Automaton for &A {
    type State = A::State;

    fn start(&self) -> A::State {
        A::start(self)
    }

    #[inline(always)]
    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        A::step(self, state, byte)
    }

    #[inline]
    fn is_match(&self, state: &A::State) -> bool {
        A::is_match(self, state)
    }

    fn always_matches(&self, state: &A::State) -> bool {
        A::always_matches(self, state)
    }
}

/// See [`Automaton::union`].
#[derive(Clone, Debug)]
pub struct Union<A, B>(A, B);

impl<A: Automaton, B: Automaton> Automaton for Union<A, B> {
    type State = (Option<A::State>, Option<B::State>);

    fn start(&self) -> Self::State {
        (Some(self.0.start()), Some(self.1.start()))
    }

    fn step(&self, (a, b): &Self::State, byte: u8) -> Option<Self::State> {
        let (a, b) = (
            a.as_ref().and_then(|a| self.0.step(a, byte)),
            b.as_ref().and_then(|b| self.1.step(b, byte)),
        );
        (a.is_some() || b.is_some()).then_some((a, b))
    }

    fn is_match(&self, (a, b): &Self::State) -> bool {
        a.iter().any(|a| self.0.is_match(a)) || b.iter().any(|b| self.1.is_match(b))
    }

    fn always_matches(&self, (a, b): &Self::State) -> bool {
        a.iter().any(|a| self.0.always_matches(a)) || b.iter().any(|b| self.1.always_matches(b))
    }
}

/// See [`Automaton::intersection`].
#[derive(Clone, Debug)]
pub struct Intersection<A, B>(A, B);

impl<A: Automaton, B: Automaton> Automaton for Intersection<A, B> {
    type State = (A::State, B::State);

    fn start(&self) -> Self::State {
        (self.0.start(), self.1.start())
    }

    fn step(&self, (a, b): &Self::State, byte: u8) -> Option<Self::State> {
        Some((self.0.step(a, byte)?, self.1.step(b, byte)?))
    }

    fn is_match(&self, (a, b): &Self::State) -> bool {
        self.0.is_match(a) && self.1.is_match(b)
    }

    fn always_matches(&self, (a, b): &Self::State) -> bool {
        self.0.always_matches(a) && self.1.always_matches(b)
    }
}

/// See [`Automaton::complement`].
#[derive(Clone, Debug)]
pub struct Complement<A>(A);

impl<A: Automaton> Automaton for Complement<A> {
    type State = Option<A::State>;

    fn start(&self) -> Self::State {
        Some(self.0.start())
    }

    fn step(&self, state: &Self::State, byte: u8) -> Option<Self::State> {
        let next = state.as_ref().and_then(|state| self.0.step(state, byte));
        (!next.iter().any(|next| self.0.always_matches(next))).then_some(next)
    }

    fn is_match(&self, state: &Self::State) -> bool {
        !state.iter().any(|state| self.0.is_match(state))
    }

    fn always_matches(&self, state: &Self::State) -> bool {
        state.is_none()
    }
}

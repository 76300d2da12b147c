//! Regular expressions as automata.

use std::error::Error as _;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use regex_automata::nfa::thompson::{self, NFA};
use regex_automata::util::syntax;

use super::Automaton;
use super::dfa::Dfa;
use crate::error::{Error, ErrorKind, Quoted, Result};

const MAX_PATTERN_LEN: usize = 64 << 10;

/// For each of the NFA, the DFA, and the working space between them.
const MAX_COMPILED_LEN: usize = 16 << 20;

/// Matches the keys that a regular expression matches *as a whole*.
///
/// The syntax is that of the `regex` crate, with Unicode on. As there, `.` matches neither a line
/// feed nor a byte that is not UTF-8; `(?s-u:.)` matches any byte. The one gap is the Unicode word
/// boundary, for which `(?-u:\b)` is the ASCII one.
///
/// A pattern is limited to 64 KiB, and its automaton to 16 MiB. `\w` alone takes about 150 KiB.
/// The work of building the automaton counts against that limit too, so a refusal is quick.
///
/// ```
/// use keyloom::{Segment, search::Regex};
///
/// let words: Segment = Segment::from_keys(["Żuk", "żaba", "żabka"])?;
/// let mut search = words.cursor().search(Regex::new(r"\p{Lu}.*")?);
/// assert_eq!(search.next()?, Some(("Żuk".as_bytes(), ())));
/// assert_eq!(search.next()?, None);
/// # Ok::<(), keyloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Regex {
    pattern: String,
    dfa: Dfa,
}

/// The state of a [`Regex`].
#[derive(Clone, Debug)]
pub struct RegexState(u32);

impl Regex {
    /// Compiles `pattern`.
    pub fn new(pattern: &str) -> Result<Regex> {
        let refuse = |kind, why: &dyn fmt::Display| {
            Error::new(kind, format!("the pattern {} {why}", Quoted(pattern.as_bytes())))
        };
        let too_large = || {
            refuse(
                ErrorKind::LimitExceeded,
                &"is too large: a pattern is limited to 64 KiB, and its automaton to 16 MiB",
            )
        };
        if pattern.len() > MAX_PATTERN_LEN {
            return Err(too_large());
        }
        let nfa = parse(pattern).map_err(|error| {
            // A syntax error is a drawing of several lines, of which the last says what is wrong.
            let Some(cause) = error.source().map(ToString::to_string) else {
                return too_large();
            };
            let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
            refuse(ErrorKind::InvalidArgument, &format_args!("is malformed: {cause}"))
        })?;
        if nfa.look_set_any().contains_word_unicode() {
            return Err(refuse(
                ErrorKind::InvalidArgument,
                &r"has a Unicode word boundary, which cannot be searched for; (?-u:\b) is the ASCII one",
            ));
        }
        let dfa = Dfa::new(&nfa, MAX_COMPILED_LEN).ok_or_else(too_large)?;
        Ok(Regex { pattern: pattern.to_owned(), dfa })
    }
}

/// A compiler's first Unicode class, such as `.`, makes it fill a table. That takes a third of the
/// time of a small pattern, so the last compiler that has not grown large is kept.
fn parse(pattern: &str) -> Result<NFA, Box<thompson::BuildError>> {
    static SPARE: Mutex<Option<thompson::Compiler>> = Mutex::new(None);
    let spare = || SPARE.lock().unwrap_or_else(PoisonError::into_inner);

    let taken = spare().take();
    let compiler = taken.unwrap_or_else(|| {
        let config = NFA::config()
            .utf8(false)
            .nfa_size_limit(Some(MAX_COMPILED_LEN))
            .which_captures(thompson::WhichCaptures::None);
        let mut compiler = NFA::compiler();
        compiler.syntax(syntax::Config::new().utf8(false)).configure(config);
        compiler
    });
    let nfa = compiler.build(pattern)?;
    if nfa.memory_usage() <= MAX_PATTERN_LEN {
        *spare() = Some(compiler);
    }
    Ok(nfa)
}

impl Automaton for Regex {
    type State = RegexState;

    fn start(&self) -> RegexState {
        RegexState(0)
    }

    #[inline]
    fn step(&self, state: &RegexState, byte: u8) -> Option<RegexState> {
        self.dfa.step(state.0, byte).map(RegexState)
    }

    #[inline]
    fn is_match(&self, state: &RegexState) -> bool {
        self.dfa.is_match(state.0)
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Regex").field(&self.pattern).finish()
    }
}

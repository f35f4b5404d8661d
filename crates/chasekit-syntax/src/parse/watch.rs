//! Holds the parsing of a large text to limits on memory and time.

use std::cell::Cell;
use std::fmt;

use chasekit_diagnostic::too_large;
use chasekit_value::{Parsed, encode};

use crate::{Fact, Term};

/// The bytes that the parser allocates between two checks of the limits, which is about a millisecond of work.
const BYTES_BETWEEN_CHECKS: usize = 256 << 10;
/// The estimated bytes of overhead for a string in an `Arc`: the reference counts, and what the allocator adds.
const TEXT_BYTES: usize = 32;
/// The estimated bytes of one parsed atom. That includes a part of the size of the rule around it, the spare
/// capacity of the vectors that hold both, and the lowered form that the program keeps of them.
pub(super) const ATOM_BYTES: usize = 560;

/// Estimates the memory that parsed statements take, and asks a callback at intervals whether parsing may continue.
pub struct Watch<'a> {
    may_continue: &'a dyn Fn(usize) -> bool,
    held: Cell<usize>,
    unchecked: Cell<usize>,
    has_stopped: Cell<bool>,
}

impl<'a> Watch<'a> {
    /// A watch that calls `may_continue` at intervals, with the estimated bytes of all that has been parsed. Once that
    /// returns false, parsing ends with an error.
    pub fn new(may_continue: &'a dyn Fn(usize) -> bool) -> Self {
        Self { may_continue, held: Cell::new(0), unchecked: Cell::new(0), has_stopped: Cell::new(false) }
    }

    /// The estimated memory, in bytes, of all that has been parsed so far.
    pub fn held(&self) -> usize {
        self.held.get()
    }

    /// Adds `bytes` to the estimate of the parser's memory. After every 256 KiB, it passes the estimate to the callback
    /// that was given to [`Self::new`], which says whether parsing may continue.
    ///
    /// # Errors
    /// If parsing has to stop.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Parsed<()> {
        self.held.set(self.held.get() + bytes);
        self.advance(bytes)
    }

    /// Brings the next check of the limits nearer, as a regular expression is about to be compiled. That can take as
    /// long as thousands of rules.
    pub(super) fn expect_pattern(&self) -> Parsed<()> {
        self.advance(BYTES_BETWEEN_CHECKS / 4)
    }

    /// Counts work of `bytes` towards the next check of the limits, and makes that check if it is due.
    #[inline]
    fn advance(&self, bytes: usize) -> Parsed<()> {
        self.unchecked.set(self.unchecked.get() + bytes);
        if self.unchecked.get() >= BYTES_BETWEEN_CHECKS && !self.has_stopped() {
            self.unchecked.set(0);
            self.has_stopped.set(!(self.may_continue)(self.held()));
        }
        if self.has_stopped() {
            return Err(too_large("parsing was stopped by a limit").fail());
        }
        Ok(())
    }

    /// Sets the estimate of the memory in use to `bytes`, after some has been freed.
    pub fn set_held(&self, bytes: usize) {
        self.held.set(bytes);
    }

    /// Whether a limit has stopped the parse.
    pub(super) fn has_stopped(&self) -> bool {
        self.has_stopped.get()
    }
}

impl fmt::Debug for Watch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").field("held", &self.held()).finish_non_exhaustive()
    }
}

/// The estimated bytes of `term`, without those of its arguments.
pub(super) fn term_bytes(term: &Term) -> usize {
    let text = match term {
        Term::Constant(value) => encode(value).1,
        _ => term.name().unwrap_or_default(),
    };
    size_of::<Term>() + TEXT_BYTES + text.len()
}

/// The estimated bytes of `fact`, without its predicate, which other facts share.
pub(super) fn fact_bytes(fact: &Fact) -> usize {
    let values = fact.values.iter().map(|it| size_of_val(it) + TEXT_BYTES + encode(it).1.len());
    size_of::<Fact>() + size_of::<usize>() + values.sum::<usize>()
}

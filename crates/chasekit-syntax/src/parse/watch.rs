//! Holds the parsing of a large text to limits on memory and time.

use std::cell::Cell;
use std::fmt;

use chasekit_diagnostic::too_large;

use crate::value::encode;
use crate::value::text::Parsed;
use crate::{Fact, Term};

/// The caller is asked whenever this much has been taken, which is about once a millisecond.
const BYTES_BETWEEN_CHECKS: usize = 256 << 10;
/// What the allocator and the counts of an `Arc` add to a text.
const TEXT_BYTES: usize = 32;
/// An atom, its share of a rule, and the spare room in the lists that hold them.
pub(super) const ATOM_BYTES: usize = 360;

/// Estimates the memory that parsed statements take, and asks now and then whether to go on.
pub struct Watch<'a> {
    may_go_on: &'a dyn Fn(usize) -> bool,
    held: Cell<usize>,
    unchecked: Cell<usize>,
    has_stopped: Cell<bool>,
}

impl<'a> Watch<'a> {
    /// `may_go_on` is given the bytes that are held. Once it says no, parsing ends with an error.
    pub fn new(may_go_on: &'a dyn Fn(usize) -> bool) -> Self {
        Self { may_go_on, held: Cell::new(0), unchecked: Cell::new(0), has_stopped: Cell::new(false) }
    }

    /// The bytes that are held.
    pub fn held(&self) -> usize {
        self.held.get()
    }

    /// Counts `bytes` more.
    ///
    /// # Errors
    /// If parsing has to stop.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Parsed<()> {
        self.held.set(self.held.get() + bytes);
        self.unchecked.set(self.unchecked.get() + bytes);
        if self.unchecked.get() >= BYTES_BETWEEN_CHECKS && !self.has_stopped() {
            self.unchecked.set(0);
            self.has_stopped.set(!(self.may_go_on)(self.held()));
        }
        if self.has_stopped() {
            return Err(too_large("parsing was stopped by a limit").fail());
        }
        Ok(())
    }

    /// Corrects the count, as something has been freed.
    pub fn set_held(&self, bytes: usize) {
        self.held.set(bytes);
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.has_stopped.get()
    }
}

impl fmt::Debug for Watch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").field("held", &self.held()).finish_non_exhaustive()
    }
}

/// About the memory of a term, without that of its arguments.
pub(super) fn term_bytes(term: &Term) -> usize {
    let text = match term {
        Term::Constant(value) => encode(value).1,
        _ => term.name().unwrap_or_default(),
    };
    size_of::<Term>() + TEXT_BYTES + text.len()
}

/// About the memory of a fact, whose predicate is shared with others.
pub(super) fn fact_bytes(fact: &Fact) -> usize {
    let values = fact.values.iter().map(|it| size_of_val(it) + TEXT_BYTES + encode(it).1.len());
    size_of::<Fact>() + size_of::<usize>() + values.sum::<usize>()
}

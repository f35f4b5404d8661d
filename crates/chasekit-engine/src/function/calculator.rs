//! Goes between the ids in registers and the values that functions work on.

use chasekit_value::function::{Datum, Forms, are_equal};
use chasekit_value::{Encoding, Scalar, Tag};

use crate::control::{Guard, Limit, Meter};
use crate::term::{Dictionary, Equals, Id, Provisional};

/// About the steps that it takes to look a value up in the dictionary.
const STEPS_TO_INTERN: usize = 8;
/// The bytes of new constants that are claimed at once, as all threads claim on one counter.
const BYTES_PER_CLAIM: usize = 16 << 10;

/// The side effects of evaluating formulas in one join or search: the new constants that they computed, and whether any
/// was undefined, as in a division by zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    /// The computed constants that are not in the dictionary, each with a temporary id.
    pub provisional: Provisional,
    /// Whether some formula was undefined for its inputs, as in a division by zero.
    pub lacked_value: bool,
    /// The bytes of newly computed constants that have been counted against the memory limit so far.
    claimed: usize,
}

impl Memory {
    /// Returns the contents and leaves `self` empty. The bytes of the computed constants no longer count against the
    /// memory limit of `guard`.
    pub fn take(&mut self, guard: &Guard) -> Self {
        guard.release(std::mem::take(&mut self.claimed));
        std::mem::take(self)
    }
}

/// Converts between ids and the values that built-in functions work on. Evaluating a formula needs one, to read its
/// inputs and to give its result an id.
pub(crate) struct Calculator<'a, 'm> {
    pub dictionary: &'a Dictionary,
    pub memory: &'a mut Memory,
    pub meter: &'a mut Meter<'m>,
}

impl Calculator<'_, '_> {
    /// The value that `id` stands for.
    #[inline]
    pub fn datum(&self, id: Id) -> Datum {
        let other = || self.memory.provisional.with(id, self.dictionary, |value| value.into());
        self.dictionary.texts().scalar(id).map_or_else(other, Datum::Scalar)
    }

    /// The value that `id` stands for, if it is a scalar.
    #[inline(always)]
    pub fn scalar(&self, id: Id) -> Option<Scalar> {
        match self.dictionary.texts().scalar(id) {
            None => self.memory.provisional.scalar(id),
            scalar => scalar,
        }
    }

    /// The forms of all values that have an id, which say what twins they can have.
    #[inline]
    pub fn forms(&self) -> Forms {
        self.dictionary.forms() | self.memory.provisional.forms()
    }

    /// The form of the value that `id` stands for.
    #[inline]
    pub fn form(&self, id: Id) -> Forms {
        self.memory.provisional.form(id, self.dictionary)
    }

    /// Whether `=` holds of the values that `a` and `b` stand for.
    #[inline]
    pub fn are_equal(&self, a: Id, b: Id) -> bool {
        if self.forms() == Forms::INTEGER || self.form(a).is_empty() {
            a == b
        } else {
            are_equal(&self.datum(a), &self.datum(b))
        }
    }

    /// Whether `!=` holds of the values that `a` and `b` stand for. It never holds of a missing value.
    #[inline]
    pub fn differ(&self, a: Id, b: Id) -> bool {
        !self.are_equal(a, b) && !self.dictionary.is_missing(a) && !self.dictionary.is_missing(b)
    }

    /// The terms of which `=` holds with `id`, as far as a fact can have them: `id` unless it is NaN, and its twins.
    #[inline]
    pub fn equals(&self, id: Id) -> Equals {
        if self.forms() == Forms::INTEGER {
            return Equals::from_elem(id, 1);
        }
        let form = self.form(id);
        let may_have_twins = form.may_twin(self.dictionary.forms());
        let mut equals = if may_have_twins { self.dictionary.twins(&self.datum(id)) } else { Equals::new() };
        if self.are_equal(id, id) {
            equals.insert(0, id);
        }
        equals
    }

    /// The id of `value`. If it is a constant that the dictionary lacks, it gets a temporary id that is valid only with
    /// this calculator's [`Memory`].
    #[inline]
    pub fn id(&mut self, value: Encoding<&str>) -> Result<Id, Limit> {
        self.dictionary.find_inline(value).map_or_else(|| self.intern(value), Ok)
    }

    fn intern(&mut self, value: Encoding<&str>) -> Result<Id, Limit> {
        // The key of a group can be a null.
        if let Encoding::Text(Tag::Null, numeral) = value
            && let Some(null) = self.dictionary.null_printed_as(numeral)
        {
            return Ok(null);
        }
        let Memory { provisional, claimed, .. } = &mut *self.memory;
        let id = provisional.intern(value, self.dictionary)?;
        let more = provisional.bytes().saturating_sub(*claimed);
        if more >= BYTES_PER_CLAIM {
            *claimed += more;
            self.meter.guard().claim(more)?;
        }
        self.meter.tick(STEPS_TO_INTERN)?;
        Ok(id)
    }
}

//! Goes between the ids in registers and the values that functions work on.

use chasekit_value::function::Datum;
use chasekit_value::{Encoding, Scalar, Tag};

use crate::control::{Guard, Limit, Meter};
use crate::term::{Dictionary, Id, Provisional};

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
    #[inline]
    pub fn scalar(&self, id: Id) -> Option<Scalar> {
        self.dictionary.texts().scalar(id).or_else(|| self.memory.provisional.scalar(id))
    }

    /// The id of `value`. If it is a constant that the dictionary lacks, it gets a temporary id that is valid only with
    /// this calculator's [`Memory`].
    #[inline]
    pub fn id(&mut self, value: Encoding<&str>) -> Result<Id, Limit> {
        Id::of_value(value).map_or_else(|| self.intern(value), Ok)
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

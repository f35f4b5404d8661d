//! Goes between the ids in registers and the values that functions work on.

use chasekit_value::Tag;
use chasekit_value::function::Datum;

use crate::control::{Guard, Limit, Meter};
use crate::term::{Dictionary, Id, Provisional};

/// About the steps that it takes to look a text up in the dictionary.
const STEPS_TO_INTERN: usize = 8;

/// What evaluating formulas leaves behind during one join or search: the new constants that they computed, and whether
/// any had no value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    /// The computed constants that the dictionary lacks.
    pub provisional: Provisional,
    /// Whether some formula had no value.
    pub lacked_value: bool,
    /// The bytes that `provisional` has been charged against the guard's memory limit.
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

/// What a formula needs to be evaluated, apart from the registers. It converts between ids and values.
pub(crate) struct Calculator<'a, 'm> {
    pub dictionary: &'a Dictionary,
    pub memory: &'a mut Memory,
    pub meter: &'a mut Meter<'m>,
}

impl Calculator<'_, '_> {
    /// The value that `id` stands for.
    #[inline]
    pub fn datum(&self, id: Id) -> Datum {
        id.integer()
            .map_or_else(|| self.memory.provisional.with_text(id, self.dictionary, Datum::decode), Datum::Integer)
    }

    /// The id of `datum`. If the dictionary lacks the value, it gets a temporary id that is valid only with this
    /// calculator's [`Memory`].
    #[inline]
    pub fn id(&mut self, datum: &Datum) -> Result<Id, Limit> {
        let small = if let Datum::Integer(number) = datum { Id::of_integer(*number) } else { None };
        small.map_or_else(|| datum.with_text(|tag, text| self.intern(tag, text)), Ok)
    }

    fn intern(&mut self, tag: Tag, text: &str) -> Result<Id, Limit> {
        // The least and the greatest value of a group can be nulls.
        if tag == Tag::Null
            && let Ok(number) = text.parse()
        {
            return Ok(Id::null(number));
        }
        let Memory { provisional, claimed, .. } = &mut *self.memory;
        let id = provisional.intern(tag, text, self.dictionary)?;
        let more = provisional.bytes().saturating_sub(*claimed);
        *claimed += more;
        self.meter.guard().claim(more)?;
        self.meter.tick(STEPS_TO_INTERN)?;
        Ok(id)
    }
}

//! Goes between the ids in registers and the values that functions work on.

use chasekit_syntax::function::Datum;
use chasekit_syntax::value::Tag;

use crate::control::{Guard, Limit, Meter};
use crate::term::{Dictionary, Id, Provisional};

/// To look a text up costs about so many steps.
const STEPS_TO_INTERN: usize = 8;

/// What the formulas of one task or query have left behind.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    pub provisional: Provisional,
    /// Whether some formula had no value.
    pub lacked_value: bool,
    /// The bytes that were claimed for the provisional constants.
    claimed: usize,
}

impl Memory {
    /// Leaves an empty memory, and takes back the claim of this one.
    pub fn take(&mut self, guard: &Guard) -> Self {
        guard.release(std::mem::take(&mut self.claimed));
        std::mem::take(self)
    }
}

/// All that a formula needs, apart from the registers.
pub(crate) struct Calculator<'a, 'm> {
    pub dictionary: &'a Dictionary,
    pub memory: &'a mut Memory,
    pub meter: &'a mut Meter<'m>,
}

impl Calculator<'_, '_> {
    #[inline]
    pub fn datum(&self, id: Id) -> Datum {
        id.integer()
            .map_or_else(|| self.memory.provisional.with_text(id, self.dictionary, Datum::decode), Datum::Integer)
    }

    #[inline]
    pub fn id(&mut self, datum: &Datum) -> Result<Id, Limit> {
        let small = if let Datum::Integer(number) = datum { Id::of_integer(*number) } else { None };
        small.map_or_else(|| datum.with_text(|tag, text| self.intern(tag, text)), Ok)
    }

    fn intern(&mut self, tag: Tag, text: &str) -> Result<Id, Limit> {
        // The least and the greatest value of a group can be nulls.
        if let Some(number) = (tag == Tag::Null).then(|| text.parse().ok()).flatten() {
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

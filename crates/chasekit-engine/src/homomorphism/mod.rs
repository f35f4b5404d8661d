//! Finds the matches of a body around one fact: those that derive it, or those that it takes part in.
//!
//! Edits and proofs ask such questions of many rules, and of each only a few times. A [plan](crate::join) and its
//! indexes would cost more than the answers. So a seeker decides at each step which atom has the fewest candidates,
//! and [finds](crate::store::Candidates) those with what the store has.
//!
//! For `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` and the fact `path(a, d)`:
//!
//! | Values | Open | Step |
//! |---|---|---|
//! | `x = a`, `z = d` | `edge(a, ?y)`, `path(?y, d)` | The first has two rows, and the second nine |
//! | And `y = b` | `path(b, d)` | It is not there |
//! | And `y = c` | `path(c, d)` | It is there, and within the [visible](Visibility): a match |

mod bindings;
mod choice;
mod inverse;
mod search;
#[cfg(test)]
mod tests;

use foldhash::HashMap;

pub(crate) use bindings::Bindings;
pub(crate) use inverse::Inverses;

use crate::control::{Limit, Meter};
use crate::function::Memory;
use crate::join::{Clause, Pattern, Slot};
use crate::store::{Probe, RelationId, Store};
use crate::term::{Dictionary, Id, Row};
use search::Search;

/// The rows that the positive atoms may match.
pub(crate) trait Visibility {
    /// Those of a relation have numbers below this.
    fn end(&self, relation: RelationId) -> usize;

    /// The numbers of removed rows that count as well, in order. Not all of them need to fit `probe`.
    fn removed(&self, _relation: RelationId, _probe: &Probe) -> &[u32] {
        &[]
    }
}

/// All live rows.
pub(crate) struct AllRows;

impl Visibility for AllRows {
    fn end(&self, _: RelationId) -> usize {
        usize::MAX
    }
}

/// What a search reads.
#[derive(Clone, Copy)]
pub(crate) struct ReadContext<'a> {
    pub store: &'a Store,
    pub dictionary: &'a Dictionary,
}

/// What is to be matched.
pub(crate) struct PartialMatch<'a> {
    pub clause: &'a Clause,
    pub given: Bindings,
    pub visible: &'a dyn Visibility,
}

/// What several searches share. The dictionary must not grow meanwhile.
#[derive(Default)]
pub(crate) struct HomomorphismSearch {
    /// It has the constants that formulas have computed.
    pub memory: Memory,
    pub inverses: Inverses,
    /// For an atom with many candidates, the row that has last led to a match.
    last_rows: HashMap<Pattern, Row>,
    last_step: Option<u64>,
}

impl HomomorphismSearch {
    /// A seeker whose searches fail with [`Limit::Budget`] once their meter has counted past this step.
    pub fn until_step(step: u64) -> Self {
        Self { last_step: Some(step), ..Self::default() }
    }

    /// Whether it has.
    pub fn is_spent(&self, meter: &Meter<'_>) -> bool {
        self.last_step.is_some_and(|last| meter.steps() > last)
    }

    /// The registers of one match, if there is any.
    pub fn first(
        &mut self,
        sought: PartialMatch<'_>,
        ground: ReadContext<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Id>>, Limit> {
        let mut first = None;
        self.each(sought, &[], ground, meter, &mut |registers| first = Some(registers.to_vec()))?;
        Ok(first)
    }

    /// Calls `emit` with the registers of at least one match for each value that matches give to the `needed` ones.
    pub fn each(
        &mut self,
        sought: PartialMatch<'_>,
        needed: &[Slot],
        ground: ReadContext<'_>,
        meter: &mut Meter<'_>,
        emit: &mut dyn FnMut(&[Id]),
    ) -> Result<(), Limit> {
        let PartialMatch { clause, mut given, visible } = sought;
        let context = search::Context { seeker: self, ground, meter, bindings: &mut given };
        Search::new(context, &clause.body, &clause.conditions, needed, visible).run(emit)
    }
}

//! What the Datalog rules derive from each head. Heads that agree on that can stand for each other.

use std::hash::BuildHasher;

use chasekit_engine::{Clause, Engine, Id, Limit, Meter, RelationId};
use foldhash::fast::{FixedState, RandomState};
use indexmap::IndexSet;

use crate::rules::Rules;
use crate::rules::frozen::assume;

/// A term of a [`Consequence`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Argument {
    /// The variable with this place in the frontier.
    Frontier(usize),
    /// The existential variable with this place among those.
    Null(usize),
    Constant(Id),
}

impl Argument {
    /// Its value in an application.
    pub fn value(self, frontier: &[Id], first_null: u32) -> Id {
        match self {
            Self::Frontier(place) => frontier[place],
            Self::Null(place) => Id::null(first_null + place as u32),
            Self::Constant(id) => id,
        }
    }
}

/// An atom that follows from a head alone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Consequence {
    pub relation: RelationId,
    pub arguments: Vec<Argument>,
}

/// The distinct heads of the existential rules, each known by its number.
pub(super) struct Heads {
    of_rules: Vec<usize>,
    consequences: IndexSet<Vec<Consequence>, RandomState>,
}

impl Heads {
    pub fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let mut datalog = rules.datalog(meter)?;
        let mut heads = Self { of_rules: Vec::new(), consequences: IndexSet::default() };
        let count = rules.existential().count();
        let allowed = meter.guard().steps_left();
        for (_, clause) in rules.existential() {
            // Dense Datalog rules derive everything from each head. At such a pace, going on would only use up time.
            if meter.guard().steps_left() < allowed - allowed / 8 && heads.of_rules.len() < count / 32 {
                return Err(Limit::Budget);
            }
            heads.of_rules.push(heads.consequences.insert_full(consequences(clause, &mut datalog, meter)?).0);
        }
        Ok(heads)
    }

    /// The head of the existential rule with this place.
    pub fn of(&self, rule: usize) -> usize {
        self.of_rules[rule]
    }

    pub fn consequences(&self, head: usize) -> &[Consequence] {
        &self.consequences[head]
    }

    /// Those of each head in turn.
    pub fn all_consequences(&self) -> impl Iterator<Item = &[Consequence]> {
        self.consequences.iter().map(Vec::as_slice)
    }
}

/// The consequences of the head of `clause`, in an order that depends on nothing else.
fn consequences(clause: &Clause, datalog: &mut Engine, meter: &mut Meter<'_>) -> Result<Vec<Consequence>, Limit> {
    let argument = |&id: &Id| match id.null_number().map(|slot| slot as usize) {
        None => Argument::Constant(id),
        Some(slot) => slot.checked_sub(clause.universals).map_or(Argument::Frontier(slot), Argument::Null),
    };
    let mark = datalog.mark();
    let mut found = Vec::new();
    let registers = clause.assign(|slot| Id::null(slot as u32));
    let closed = assume(datalog, &clause.head, &registers, meter).and_then(|()| datalog.materialise(meter));
    datalog.rollback_keeping(mark, |relation, row| {
        found.push(Consequence { relation, arguments: row.iter().map(argument).collect() });
        false
    });
    found.sort_by_cached_key(|consequence| FixedState::default().hash_one(consequence));
    closed.and_then(|()| meter.tick(16 * found.len())).map(|()| found)
}

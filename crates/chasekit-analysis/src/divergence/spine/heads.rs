//! What the Datalog rules derive from the head of each existential rule. Heads with the same consequences can stand for
//! each other.

use std::hash::BuildHasher;

use chasekit_engine::{Clause, Engine, Id, Limit, Meter, RelationId};
use foldhash::fast::{FixedState, RandomState};
use indexmap::IndexSet;

use crate::rules::{Rules, assume};

/// An argument of a [`Consequence`], which is an atom that the Datalog rules derive from the head of an existential
/// rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum HeadTerm {
    /// The frontier variable with this index.
    Frontier(usize),
    /// The existential variable with this index among the rule's existential variables.
    Null(usize),
    Constant(Id),
}

impl HeadTerm {
    /// The value of the term in an application to `frontier`, whose nulls are numbered from `first_null`.
    pub fn value(self, frontier: &[Id], first_null: u32) -> Id {
        match self {
            Self::Frontier(index) => frontier[index],
            Self::Null(index) => Id::null(first_null + index as u32),
            Self::Constant(id) => id,
        }
    }
}

/// An atom that the Datalog rules derive from the head of one rule alone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Consequence {
    pub relation: RelationId,
    pub arguments: Vec<HeadTerm>,
}

/// Numbers the heads of the existential rules. Two heads get the same number if the Datalog rules derive the same
/// atoms, their *consequences*, from each.
pub(super) struct Heads {
    /// For each existential rule, in order, the number of its head. Rules share a number if the same atoms follow from
    /// their heads by the Datalog rules.
    pub of_rules: Vec<usize>,
    /// For each head, by its number, its atoms and all that the Datalog rules derive from them.
    pub consequences: IndexSet<Vec<Consequence>, RandomState>,
}

impl Heads {
    /// Runs the Datalog rules on the head of each existential rule, and numbers the heads by the results. Fails early
    /// with [`Limit::Budget`] if an eighth of the remaining steps is gone before 1/32 of the heads are done.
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
}

/// The atoms of the head of `clause`, and all that the rules in `datalog` derive from them. Their order is canonical,
/// so that equal sets are equal lists.
fn consequences(clause: &Clause, datalog: &mut Engine, meter: &mut Meter<'_>) -> Result<Vec<Consequence>, Limit> {
    let argument = |&id: &Id| match id.null_number().map(|slot| slot as usize) {
        None => HeadTerm::Constant(id),
        Some(slot) => slot.checked_sub(clause.universals).map_or(HeadTerm::Frontier(slot), HeadTerm::Null),
    };
    let snapshot = datalog.snapshot();
    let mut found = Vec::new();
    let registers = clause.assign(|slot| Id::null(slot as u32));
    let derived = assume(datalog, &clause.head, &registers, meter).and_then(|()| datalog.materialise(meter));
    datalog.restore_keeping(snapshot, |relation, row| {
        found.push(Consequence { relation, arguments: row.iter().map(argument).collect() });
        false
    });
    found.sort_by_cached_key(|consequence| FixedState::default().hash_one(consequence));
    derived.and_then(|()| meter.tick(16 * found.len())).map(|()| found)
}

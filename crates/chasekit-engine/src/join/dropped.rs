//! Finds the matches that a clause drops because some formula has no value.
//!
//! The join itself only notes that this has happened. It could not count: it evaluates formulas on parts of matches,
//! skips repeats, and finds some matches twice. So each formula gets a clause of its own, which is run only then:
//!
//! | Body | For the division | For the comparison |
//! |---|---|---|
//! | `p(x, y), z = x / y, z < 9, y != 0` | `p(x, y), y != 0`, and `x / y` has no value | `p(x, y), z = x / y, y != 0`, and `z < 9` has no value |
//!
//! A match is put down to the first formula that fails it, and not reported if some condition plainly does not hold.

use std::sync::Arc;

use chasekit_syntax::{Diagnostic, Value};
use foldhash::HashSet;

use super::condition::{Condition, Wanted};
use super::{Clause, Slot};
use crate::function::{Formula, Loss};
use crate::store::Rows;
use crate::term::Id;

/// The matches in which one formula has no value.
#[derive(Clone, Debug)]
pub(crate) struct Dropped {
    /// Its body has those matches. It has no head.
    pub clause: Clause,
    /// The registers that tell two of them apart. The inputs of the formula come first.
    pub columns: Vec<Slot>,
    formula: Arc<Formula>,
    /// Whether the formula is a part of a negation.
    is_negated: bool,
}

impl Dropped {
    /// One for each formula of `clause` that may have no value.
    pub fn all(clause: &Clause) -> Vec<Self> {
        let mut all = Vec::new();
        for (place, condition) in clause.conditions.iter().enumerate() {
            all.extend(condition.partial_formula().map(|formula| Self::new(clause, place, formula)));
            let Condition::Absent(negation) = condition else { continue };
            let mut with_rows = clause.clone();
            with_rows.body.push(negation.atom.clone());
            with_rows.conditions.splice(place..=place, negation.conditions.iter().cloned());
            for (place, inner) in (place..).zip(&negation.conditions) {
                all.extend(
                    inner
                        .partial_formula()
                        .map(|formula| Self { is_negated: true, ..Self::new(&with_rows, place, formula) }),
                );
            }
        }
        all
    }

    fn new(clause: &Clause, place: usize, formula: &Arc<Formula>) -> Self {
        let mut conditions = clause.conditions[..place].to_vec();
        let matched = clause.variables_of(&clause.body);
        let mut bound: HashSet<Slot> =
            matched.iter().copied().chain(conditions.iter().flat_map(Condition::slots)).collect();
        conditions.push(Condition::Test(Arc::clone(formula), Wanted::Nothing));
        for later in &clause.conditions[place + 1..] {
            let is_ready = later.is_ready(|slot| bound.contains(&slot) || clause.constant(slot).is_some());
            let kept = match later {
                Condition::Test(formula, _) if is_ready => Condition::Test(Arc::clone(formula), Wanted::TrueOrNothing),
                _ if is_ready && later.partial_formula().is_none() => later.clone(),
                _ => continue,
            };
            bound.extend(kept.slots());
            conditions.push(kept);
        }
        let is_other =
            |slot: &Slot| !formula.inputs.contains(slot) && !chasekit_plan::is_made_up(&clause.names[*slot as usize]);
        let columns = formula.inputs.iter().copied().chain(matched.into_iter().filter(is_other)).collect();
        Self {
            clause: clause.with(Vec::new(), clause.body.clone(), conditions),
            columns,
            formula: Arc::clone(formula),
            is_negated: false,
        }
    }

    /// The warning, if the distinct values of the columns are `rows`, and there are any.
    pub fn warning(&self, rows: &Rows, value: impl Fn(Id) -> Value) -> Option<Diagnostic> {
        let names = self.formula.inputs.iter().map(|&slot| &*self.clause.names[slot as usize]);
        let example = names.zip(rows.iter().next()?.iter().copied().map(value)).collect();
        Some(Loss { expression: &self.formula.source, count: rows.count(), example }.of_matches(self.is_negated))
    }
}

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

use chasekit_diagnostic::Diagnostic;
use chasekit_value::Value;
use foldhash::HashSet;

use super::clause::{Clause, Condition, Outcomes};
use crate::function::{Formula, NoValueReport, Slot};
use crate::store::Rows;
use crate::term::Id;

/// A query for the matches of a rule body that are dropped because one formula has no value, as `x / y` for `y = 0`.
/// Its answers are counted for a warning.
#[derive(Clone, Debug)]
pub(crate) struct Dropped {
    /// A clause without a head. Its body finds the matches that a rule loses because one of its expressions has no
    /// value, as on a division by zero.
    pub clause: Clause,
    /// The variables whose distinct tuples of values are counted for the warning. Those that the undefined formula
    /// reads come first.
    pub columns: Vec<Slot>,
    formula: Arc<Formula>,
    /// Whether the undefined formula belongs to a negated atom, which changes the wording of the warning.
    is_negated: bool,
}

impl Dropped {
    /// Returns a query for each formula of `clause` that may have no value, also inside negations. It finds the matches
    /// that are dropped for that reason.
    pub fn all(clause: &Clause) -> Vec<Self> {
        let mut all = Vec::new();
        for (index, condition) in clause.conditions.iter().enumerate() {
            all.extend(Self::new(clause, index, false));
            let Condition::Absent(negation) = condition else { continue };
            let mut with_rows = clause.clone();
            with_rows.body.push(negation.atom.clone());
            with_rows.conditions.splice(index..=index, negation.conditions.iter().cloned());
            let inside = index..index + negation.conditions.len();
            all.extend(inside.filter_map(|inner| Self::new(&with_rows, inner, true)));
        }
        all
    }

    /// Returns the query for the matches of `clause` in which the formula of the condition at `index` has no value.
    /// Returns `None` if that condition has no formula, or one that always has a value.
    fn new(clause: &Clause, index: usize, is_negated: bool) -> Option<Self> {
        let formula = clause.conditions[index].partial_formula()?;
        let mut conditions = clause.conditions[..index].to_vec();
        let matched = clause.variables_of(&clause.body);
        let mut bound: HashSet<Slot> =
            matched.iter().copied().chain(conditions.iter().flat_map(Condition::slots)).collect();
        conditions.push(Condition::Test(Arc::clone(formula), Outcomes::Nothing));
        for later in &clause.conditions[index + 1..] {
            let is_ready = later.is_ready(|slot| bound.contains(&slot) || !clause.is_variable(slot));
            let kept = match later {
                Condition::Test(formula, _) if is_ready => {
                    Condition::Test(Arc::clone(formula), Outcomes::TrueOrNothing)
                }
                _ if is_ready && later.partial_formula().is_none() => later.clone(),
                _ => continue,
            };
            bound.extend(kept.slots());
            conditions.push(kept);
        }
        let is_other =
            |slot: &Slot| !formula.inputs.contains(slot) && !chasekit_plan::is_generated(&clause.names[*slot as usize]);
        let columns = formula.inputs.iter().copied().chain(matched.into_iter().filter(is_other)).collect();
        let clause = clause.with(Vec::new(), clause.body.clone(), conditions);
        Some(Self { clause, columns, formula: Arc::clone(formula), is_negated })
    }

    /// Returns the warning that the formula was undefined for some matches, or `None` if `rows` is empty. `rows` are
    /// the distinct answers to this query, projected to [`columns`](Self::columns). `value` decodes an id.
    pub fn warning(&self, rows: &Rows, value: impl Fn(Id) -> Value) -> Option<Diagnostic> {
        let names = self.formula.inputs.iter().map(|&slot| &*self.clause.names[slot as usize]);
        let example = names.zip(rows.iter().next()?.iter().copied().map(value)).collect();
        let report = NoValueReport { expression: &self.formula.source, count: rows.count(), example };
        Some(report.of_matches(self.is_negated))
    }
}

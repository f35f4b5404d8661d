//! Finds the matches that a clause drops because some formula has no value.
//!
//! The join itself only notes that this has happened. It could tell no more: it evaluates formulas on parts of matches,
//! skips repeats, and finds some matches twice. So each formula gets clauses of its own, which are run only then:
//!
//! | Body | For the division | For the comparison |
//! |---|---|---|
//! | `p(x, y), z = x / y, z < 9, y != 0` | `p(x, y), y != 0`, and `x / y` has no value | `p(x, y), z = x / y, y != 0`, and `z < 9` has no value |
//!
//! A match is put down to the first formula that has no value, and does not count if another condition fails.

use std::sync::Arc;

use chasekit_diagnostic::Diagnostic;
use chasekit_value::Value;
use foldhash::{HashMap, HashSet};

use super::clause::{Clause, Condition, Negation};
use crate::function::{Formula, NoValueReport, Outcomes, Slot};
use crate::store::Rows;
use crate::term::Id;

/// A formula of a clause that may have no value, as `x / y` has none for `y = 0`.
#[derive(Clone, Debug)]
pub(crate) struct PartialFormula {
    pub formula: Arc<Formula>,
    clause: Arc<Clause>,
    /// The index of the formula's condition in the clause, or of the negation that it is in.
    index: usize,
    /// If the formula is in a negation, the index of its test there.
    inner: Option<usize>,
}

impl PartialFormula {
    /// Each formula of `clause` that may have no value, also inside negations.
    pub fn all(clause: &Clause) -> Vec<Self> {
        let clause = Arc::new(clause.with(Vec::new(), clause.body.clone(), clause.conditions.clone()));
        let mut all = Vec::new();
        for (index, condition) in clause.conditions.iter().enumerate() {
            let tests = if let Condition::Absent(negation) = condition { &negation.conditions[..] } else { &[] };
            let inside = tests.iter().enumerate().map(|(inner, test)| (Some(inner), test));
            for (inner, condition) in inside.chain([(None, condition)]) {
                if let Some(formula) = condition.partial_formula() {
                    all.push(Self { formula: Arc::clone(formula), clause: Arc::clone(&clause), index, inner });
                }
            }
        }
        all
    }

    /// A clause for the matches in which the formula has one of these `failures`, and no other condition fails. One
    /// that has such a failure too does not count as failing. If the formula is in a negation, each match is joined
    /// with a row of the negated atom.
    pub fn matches_with(&self, failures: Outcomes) -> Clause {
        let (mut clause, index) = self.with_negated_rows();
        let bound = clause.variables_of(&clause.body);
        clause.conditions = undecided(&clause, &clause.conditions, index, bound, failures);
        clause
    }

    /// A clause for the matches whose fate is unknown, as the formula has one of these `failures`. It is
    /// [`matches_with`](Self::matches_with), except that a negation which some other row falsifies fails for good.
    pub fn undecided_by(&self, failures: Outcomes) -> Clause {
        let (Some(inner), Condition::Absent(negation)) = (self.inner, &self.clause.conditions[self.index]) else {
            return self.matches_with(failures);
        };
        let bound = negation.atom.slots.iter().chain(&negation.inputs).copied().collect();
        let conditions = undecided(&self.clause, &negation.conditions, inner, bound, failures);
        let no_such_row = Negation { atom: negation.atom.clone(), conditions, inputs: negation.inputs.clone() };
        let mut clause = Clause::clone(&self.clause);
        // The negation stays, and is followed by the test that one of its rows has the failure.
        clause.conditions.insert(self.index + 1, Condition::Absent(Arc::new(no_such_row)));
        let bound = clause.variables_of(&clause.body);
        clause.conditions = undecided(&clause, &clause.conditions, self.index + 1, bound, failures);
        clause
    }

    /// A clause for the matches in which the arguments of the formula have the right types, whether or not some test or
    /// negation rules them out.
    pub fn well_typed(&self) -> Clause {
        let (mut clause, index) = self.with_negated_rows();
        let mut bound: HashSet<Slot> = clause.variables_of(&clause.body).into_iter().collect();
        let mut conditions = Vec::new();
        for (at, condition) in clause.conditions.iter().enumerate() {
            let is_ready = condition.is_ready(|slot| bound.contains(&slot) || !clause.is_variable(slot));
            if matches!(condition, Condition::Equal(_) | Condition::Equivalent(_)) && is_ready
                || matches!(condition, Condition::Assign(..)) && at < index
            {
                bound.extend(condition.slots());
                conditions.push(condition.clone());
            }
        }
        conditions
            .push(Condition::Test(Arc::clone(&self.formula), (Outcomes::WRONG_TYPE | Outcomes::OF_NULL).others()));
        clause.conditions = conditions;
        clause
    }

    /// The clause, and the index of the formula's condition. If that is in a negation, the negated atom becomes a
    /// positive one, and its tests take its place.
    fn with_negated_rows(&self) -> (Clause, usize) {
        let mut clause = Clause::clone(&self.clause);
        if let (Some(_), Condition::Absent(negation)) = (self.inner, &self.clause.conditions[self.index]) {
            clause.body.push(negation.atom.clone());
            clause.conditions.splice(self.index..=self.index, negation.conditions.iter().cloned());
        }
        (clause, self.index + self.inner.unwrap_or(0))
    }

    /// The variables whose distinct tuples of values count as the matches of [`matches_with`](Self::matches_with).
    /// Those that the formula reads come first.
    pub fn columns(&self) -> Vec<Slot> {
        let (clause, _) = self.with_negated_rows();
        let inputs = &self.formula.inputs;
        let is_other =
            |slot: &Slot| !inputs.contains(slot) && !chasekit_plan::is_generated(&clause.names[*slot as usize]);
        inputs.iter().copied().chain(clause.variables_of(&clause.body).into_iter().filter(is_other)).collect()
    }

    /// The report that the formula has no value in `count` matches, in one of which its inputs have these `values`.
    pub fn report(&self, count: usize, values: impl Iterator<Item = Value>) -> NoValueReport<'_> {
        let names = self.formula.inputs.iter().map(|&slot| &*self.clause.names[slot as usize]);
        NoValueReport { expression: &self.formula.source, count, example: names.zip(values).collect() }
    }

    /// Returns the warning that the formula has no value in the matches `rows`, or `None` if there are none. They have
    /// the [`columns`](Self::columns), and `value` decodes an id.
    pub fn warning(&self, rows: &Rows, value: impl Fn(Id) -> Value) -> Option<Diagnostic> {
        let example = rows.iter().next()?.iter().copied().map(value);
        Some(self.report(rows.count(), example).of_matches(self.inner.is_some()))
    }
}

/// Turns `conditions` of `clause` into ones that hold if those before `index` hold, the one at `index` is undecided,
/// and no later one fails. A formula is undecided if it has one of the `failures`, and any other condition if it fails.
/// The variables `bound` have values from the start.
fn undecided(
    clause: &Clause,
    conditions: &[Condition],
    index: usize,
    bound: Vec<Slot>,
    failures: Outcomes,
) -> Vec<Condition> {
    let mut kept = conditions[..index].to_vec();
    let mut bound: HashSet<Slot> = bound.into_iter().chain(kept.iter().flat_map(Condition::slots)).collect();
    kept.extend(match conditions[index].partial_formula() {
        Some(formula) => Some(Condition::Test(Arc::clone(formula), failures)),
        None => not_all(clause, vec![conditions[index].clone()], &bound),
    });
    // The variables that have values only if some later assignments do, each with the indices of those.
    let mut needs: HashMap<Slot, Vec<usize>> = HashMap::default();
    for (at, later) in conditions.iter().enumerate().skip(index + 1) {
        let is_known = |slot: Slot| bound.contains(&slot) || needs.contains_key(&slot) || !clause.is_variable(slot);
        if !later.is_ready(is_known) {
            continue;
        }
        let target = later.slots().find(|&slot| !is_known(slot));
        let mut needed: Vec<usize> = later.slots().filter_map(|slot| needs.get(&slot)).flatten().copied().collect();
        needed.sort_unstable();
        needed.dedup();
        match (later, later.partial_formula()) {
            (Condition::Test(formula, _), _) if needed.is_empty() => {
                kept.push(Condition::Test(Arc::clone(formula), Outcomes::TRUE | failures));
            }
            (_, None) if needed.is_empty() => {
                bound.extend(target);
                kept.push(later.clone());
            }
            (_, formula) => {
                // It fails if all that it needs has a value, and it is decided, and does not hold.
                let mut fails: Vec<Condition> = needed.iter().map(|&at| conditions[at].clone()).collect();
                let known = bound.iter().copied().chain(fails.iter().flat_map(Condition::slots)).collect();
                fails.extend(formula.map(|formula| Condition::Test(Arc::clone(formula), failures.others())));
                fails.extend(not_all(clause, vec![later.clone()], &known));
                kept.extend(not_all(clause, fails, &bound));
                needed.push(at);
                needs.extend(target.map(|target| (target, needed)));
            }
        }
    }
    kept
}

/// A condition that holds unless all of `conditions` do, whose variables beside those `bound` are local to it. It is a
/// negation of a body atom of `clause`, which each match makes true. So there is none for a clause without atoms.
fn not_all(clause: &Clause, conditions: Vec<Condition>, bound: &HashSet<Slot>) -> Option<Condition> {
    let atom = clause.body.first()?.clone();
    let read = conditions.iter().flat_map(Condition::slots).filter(|slot| bound.contains(slot));
    let inputs = atom.slots.iter().copied().chain(read).collect();
    Some(Condition::Absent(Arc::new(Negation { atom, conditions, inputs })))
}

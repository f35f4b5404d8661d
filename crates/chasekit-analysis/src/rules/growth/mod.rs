//! Do the rules compute only finitely many values?
//!
//! Only a recursion can compute without end, so each strongly connected set of rules is judged alone, given that those
//! before it derive finitely many facts. It passes if each of its [cycles through an expression](cycles) counts towards
//! a bound, or if it has a [counter] that bounds how often it goes round. `docs/theory.md` has the proofs.

mod counter;
mod cycles;
mod steps;

use chasekit_plan::{DependencyGraph, FlatRule, RuleSet};

use counter::Counter;
use cycles::Flows;
pub(crate) use cycles::Unbounded;
use steps::Recursive;

/// Whether the recursions of a rule set compute only finitely many values, and the cycles for which that is not known.
#[derive(Clone, Debug, Default)]
pub(crate) struct Growth {
    /// The cycles that compute values and have no known bound.
    pub unbounded: Vec<Unbounded>,
    /// Whether termination depends on arithmetic: some recursion computes values from its own results, as in `n(?x + 1)
    /// :- n(?x), ?x < 9`, or makes nulls only until such a count reaches its bound. Acyclicity alone does not show such
    /// a recursion to be finite.
    pub counts: bool,
    /// The indices of the existential rules that make only finitely many nulls because a column of their recursion
    /// counts towards a bound, in ascending order.
    pub with_few_nulls: Vec<usize>,
    /// One rule, by its index, of each recursion that counts towards a bound but whose counter is not known to be an
    /// integer. Adding to a large double may change nothing, so the recursion is not shown to end.
    pub with_stalling_counter: Vec<usize>,
}

impl Growth {
    /// Works out whether each recursion of `set` computes only finitely many values. Recursions with only plain rules
    /// are skipped.
    pub fn of(set: &RuleSet) -> Self {
        let rules = set.rules();
        let mut growth = Self::default();
        if rules.iter().all(FlatRule::is_plain) {
            return growth;
        }
        let dependencies = DependencyGraph::new(set);
        let is_recursive = |&index: &usize| rules[index].body.iter().any(|it| dependencies.is_recursive(index, it));
        for mut members in dependencies.components().filter(|members| members.iter().any(is_recursive)) {
            members.sort_unstable();
            if !members.iter().all(|&index| rules[index].is_plain()) {
                let recursive = |&index: &usize| Recursive::new(index, &rules[index], &dependencies, set.functions());
                growth.judge(&members.iter().map(recursive).collect::<Vec<_>>());
            }
        }
        growth.with_few_nulls.sort_unstable();
        growth
    }

    /// Looks for bounds on the values and nulls that `recursion` creates, and records the outcome in `self`.
    /// `recursion` has the rules of one strongly connected component.
    fn judge(&mut self, recursion: &[Recursive<'_>]) {
        let flows = Flows::new(recursion);
        let mut unbounded = flows.unbounded();
        self.counts |= !flows.computing_cycles.is_empty();
        let tgds: Vec<usize> = recursion.iter().filter(|rule| rule.makes_nulls()).map(|rule| rule.index).collect();
        if unbounded.is_empty() && tgds.is_empty() {
            return;
        }
        match counter::find(recursion, &flows) {
            Some(Counter::Strict | Counter::Rounds) => {
                unbounded.clear();
                self.counts = true;
                self.with_few_nulls.extend(tgds);
            }
            Some(Counter::MayStall) => {
                self.with_stalling_counter.extend(tgds.first().or(unbounded.first().map(|cycle| &cycle.rules[0])));
            }
            None => {}
        }
        self.unbounded.extend(unbounded);
    }

    /// Whether no recursion computes values from its own results, and none relies on a bounded count to stop making
    /// nulls. Termination then depends only on how nulls are made from nulls.
    pub fn is_acyclic(&self) -> bool {
        !self.counts && self.unbounded.is_empty()
    }
}

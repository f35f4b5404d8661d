//! Do the rules compute only finitely many values?
//!
//! Only a recursion can compute without end, so each strongly connected set of rules is judged alone, given that those
//! before it derive finitely many facts. It passes if each of its [cycles through an expression](cycles) counts towards
//! a bound, or if it has a [counter] that bounds how often it goes round. `docs/theory.md` has the proofs.

mod counter;
mod cycles;
mod recursion;
mod steps;

use std::collections::BTreeSet;

use chasekit_plan::{DependencyGraph, FlatRule, RuleSet};
use chasekit_syntax::Call;

use counter::Counter;
use cycles::Flows;
use recursion::Recursive;

/// A cycle along which values are computed from one another, and for which no bound is known.
#[derive(Clone, Debug)]
pub(crate) struct Unbounded {
    /// The indices of its rules, in order.
    pub rules: Vec<usize>,
    /// Its expressions.
    pub calls: Vec<Call>,
    /// Whether all of those give numbers.
    is_numeric: bool,
}

impl Unbounded {
    /// The cycle that may go through a rule that computes, and the merge of an equality rule.
    pub fn through_merge(rules: [usize; 2], calls: Vec<Call>) -> Self {
        Self { rules: BTreeSet::from(rules).into_iter().collect(), calls, is_numeric: false }
    }
}

/// What is known of the values that some rules compute.
#[derive(Clone, Debug, Default)]
pub(crate) struct Growth {
    pub unbounded: Vec<Unbounded>,
    /// Whether some recursion is finite only because it counts.
    pub counts: bool,
    /// The rules that a counter lets make only finitely many nulls.
    pub with_few_nulls: Vec<usize>,
    /// Rules that would be shown to end if their counter were known to be an integer.
    pub with_loose_counter: Vec<usize>,
}

impl Growth {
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

    fn judge(&mut self, recursion: &[Recursive<'_>]) {
        let flows = Flows::new(recursion);
        let mut unbounded = flows.unbounded();
        self.counts |= flows.has_cycle();
        let makers: Vec<usize> = recursion.iter().filter(|rule| rule.makes_nulls()).map(|rule| rule.index).collect();
        if unbounded.is_empty() && makers.is_empty() {
            return;
        }
        match counter::find(recursion, &flows) {
            Some(Counter::Firm) => {
                unbounded.clear();
                self.counts = true;
                self.with_few_nulls.extend(makers);
            }
            Some(Counter::Loose) => {
                unbounded.retain(|cycle| !cycle.is_numeric);
                self.with_loose_counter.extend(makers.first().or(unbounded.first().map(|cycle| &cycle.rules[0])));
            }
            None => {}
        }
        self.unbounded.extend(unbounded);
    }

    /// Whether no value is computed along a cycle, so that a criterion for the nulls is all that it takes.
    pub fn is_acyclic(&self) -> bool {
        !self.counts && self.unbounded.is_empty()
    }
}

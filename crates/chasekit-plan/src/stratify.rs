//! Stratification: says in which stratum each rule starts. Once started, a rule runs for the rest of the chase.
//!
//! A rule that negates or aggregates a predicate has a *negative dependency* on it, and starts when that predicate is
//! *final*. Datalog rules start as early as that allows, and existential ones as late:
//!
//! | Stratum | Rule | Why |
//! |---|---|---|
//! | 0 | `b(?x) :- a(?x)` | It has no negative dependency |
//! | 1 | `r(?x, k) :- a(?x), ~b(?x)` | `b` is final |
//! | 2 | `r(?x, !y) :- c(?x)` | The next rule cannot start without it |
//! | 3 | `d(?x) :- e(?x), ~r(?x, _)` | `r` is final |
//! | 4 | `s(?x, !y) :- a(?x)` | Nothing waits for it |
//!
//! So time goes in *phases*. Each but the first begins with existential rules, and goes on in *steps* of Datalog rules.
//!
//! Equality counts as one more predicate. EGDs derive it, and a rule that they can undo depends on it negatively.

use std::collections::BTreeSet;

use crate::dependencies::DependencyGraph;
use crate::non_monotone::is_undone_by_egds;
use crate::rules::{FlatAtom, FlatRule, RuleSet};

/// A provisional stratum, as a pair that is ordered by `phase` and then by `step`. Existential rules start only at step
/// 0 of a phase from 1 on. A Datalog rule starts one step after all that it negates or aggregates is final. In the end,
/// the pairs at which some rule starts are numbered to give the strata.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Time {
    phase: usize,
    step: usize,
}

impl Time {
    fn next_step(self) -> Self {
        Self { step: self.step + 1, ..self }
    }

    /// The earliest provisional stratum, from `self` on, in which an existential rule may start. Those are the ones
    /// with `step` 0 and a `phase` above 0.
    fn for_existentials(self) -> Self {
        Self { phase: self.phase + usize::from(self.step > 0 || self.phase == 0), step: 0 }
    }
}

/// The strata of a rule set, numbered from 0. There is only one if no rule or constraint has to wait, because of a
/// negation, an aggregate or a test whose result a merge could change.
#[derive(Clone, Debug)]
pub struct Strata {
    /// The number of strata.
    pub count: usize,
    /// For each rule, the stratum in which it starts.
    pub of_rules: Vec<usize>,
    /// For each EGD, by its index among all rules, the stratum from which its equalities are applied. If its head also
    /// has existential variables, the atoms with those may start later.
    pub of_equalities: Vec<usize>,
    /// For each constraint, the stratum in which it starts. Constraints have no effect on when rules start.
    pub of_constraints: Vec<usize>,
    /// For each predicate, the stratum after which it has all its facts, unless no rule derives it.
    pub final_after: Vec<Option<usize>>,
    /// The stratum after which no EGD equates any more terms.
    pub of_last_merge: usize,
    /// For each rule and then for each constraint, whether it starts only after the last merge by an EGD, because a
    /// merge could invalidate its matches.
    pub wait_for_egds: Vec<bool>,
}

impl Strata {
    /// The strata of `set`, which has to be stratified.
    pub fn of(set: &RuleSet) -> Self {
        let (rules, constraints) = (set.rules(), set.constraints());
        let mut strata = Self {
            count: 1,
            of_rules: vec![0; rules.len()],
            of_equalities: vec![0; rules.len()],
            of_constraints: vec![0; constraints.len()],
            final_after: vec![None; set.predicates().count()],
            of_last_merge: 0,
            wait_for_egds: vec![false; rules.len() + constraints.len()],
        };
        for atom in rules.iter().flat_map(FlatRule::derived) {
            strata.final_after[atom.predicate.index()] = Some(0);
        }
        let waits = |rule: &FlatRule| rule.negative_dependencies().next().is_some() || is_undone_by_egds(rule, set);
        if !set.rules_and_constraints().any(waits) {
            return strata;
        }
        let schedule = Schedule::new(set);
        let of_rules = (0..rules.len()).map(|index| schedule.graph.waits_for_egds(index));
        let wait_for_egds = of_rules.chain(constraints.iter().map(|it| is_undone_by_egds(it, set))).collect();
        let start_of = |rule| schedule.after(schedule.negative_dependencies(rule, is_undone_by_egds(rule, set)));
        let constraints: Vec<Time> = constraints.iter().map(start_of).collect();
        let equalities: Vec<Time> = (0..rules.len())
            .map(|index| if rules[index].is_egd() { schedule.earliest_start(index) } else { schedule.starts[index] })
            .collect();
        let times = schedule.starts.iter().chain(&equalities).chain(&constraints).copied().chain([Time::default()]);
        let times = Vec::from_iter(BTreeSet::from_iter(times));
        let number = |time: &Time| times.partition_point(|other| other < time);
        for atom in rules.iter().flat_map(FlatRule::derived) {
            strata.final_after[atom.predicate.index()] = Some(number(&schedule.finals[schedule.component(atom)]));
        }
        Self {
            count: times.len(),
            of_rules: schedule.starts.iter().map(number).collect(),
            of_equalities: equalities.iter().map(number).collect(),
            of_constraints: constraints.iter().map(number).collect(),
            final_after: strata.final_after,
            of_last_merge: schedule.graph.component_of_equality().map_or(0, |it| number(&schedule.finals[it])),
            wait_for_egds,
        }
    }
}

/// The state of stratification: the provisional stratum ([`Time`]) in which each rule starts. It is worked out along
/// the strongly connected components of the dependency graph of rules and predicates.
struct Schedule<'a> {
    rules: &'a [FlatRule],
    graph: DependencyGraph<'a>,
    /// For each strongly connected component of the dependency graph of rules and predicates, the indices of its rules.
    members: Vec<Vec<usize>>,
    /// For each rule, the provisional stratum in which it starts.
    starts: Vec<Time>,
    /// For each strongly connected component of the dependency graph of rules and predicates, the provisional stratum
    /// after which it gains no more facts.
    finals: Vec<Time>,
}

impl<'a> Schedule<'a> {
    fn new(set: &'a RuleSet) -> Self {
        let graph = DependencyGraph::new(set);
        let members: Vec<Vec<usize>> = graph.components().collect();
        let starts = vec![Time::default(); set.rules().len()];
        let mut schedule =
            Self { rules: set.rules(), graph, finals: vec![Time::default(); members.len()], members, starts };
        schedule.go_forward();
        schedule.put_off_existentials();
        // What depends on a rule that was put off is now final later too.
        schedule.go_forward();
        schedule
    }

    fn component(&self, atom: &FlatAtom) -> usize {
        self.graph.component_of(atom.predicate)
    }

    /// The components of the dependency graph that must be final before `rule` starts: those of the predicates that it
    /// negates or aggregates. If `waits_for_egds` is set, so must the one that stands for the merges of EGDs.
    fn negative_dependencies(&self, rule: &FlatRule, waits_for_egds: bool) -> Vec<usize> {
        let equality = if waits_for_egds { self.graph.component_of_equality() } else { None };
        rule.negative_dependencies().map(|atom| self.component(atom)).chain(equality).collect()
    }

    /// The first provisional stratum at whose start all these `components` of the dependency graph are final.
    fn after(&self, components: Vec<usize>) -> Time {
        components.into_iter().map(|component| self.finals[component].next_step()).max().unwrap_or_default()
    }

    /// The first provisional stratum in which the rule with the index `rule` may start. The predicates that it negates
    /// or aggregates must be final by then, and so must the merges of EGDs if those could invalidate its matches.
    fn earliest_start(&self, rule: usize) -> Time {
        self.after(self.negative_dependencies(&self.rules[rule], self.graph.waits_for_egds(rule)))
    }

    /// The components of the dependency graph with the predicates that the rules of `component` derive. An EGD counts
    /// as deriving equality, which has a node of its own in that graph.
    fn fed_by(&self, component: usize) -> Vec<usize> {
        let mut fed = Vec::new();
        for rule in self.members[component].iter().map(|&index| &self.rules[index]) {
            fed.extend(rule.derived().map(|atom| self.component(atom)));
            if rule.is_egd() {
                fed.extend(self.graph.component_of_equality());
            }
        }
        fed
    }

    /// Goes through the components of the dependency graph in topological order. It moves each rule to a stratum in
    /// which all that it must wait for is final, and works out when each component is final. No rule moves to an
    /// earlier one.
    fn go_forward(&mut self) {
        for component in 0..self.members.len() {
            let mut end = self.finals[component];
            for &index in &self.members[component] {
                self.starts[index] = self.starts[index].max(self.earliest_start(index));
                let inputs = self.rules[index].body.iter().map(|atom| self.finals[self.component(atom)]);
                end = inputs.fold(end.max(self.starts[index]), Time::max);
            }
            // An existential rule starts only once all Datalog rules that feed it have, to keep the chase Datalog-first.
            for &index in self.members[component].iter().filter(|&&index| self.rules[index].is_existential()) {
                end = end.for_existentials();
                self.starts[index] = end;
            }
            self.finals[component] = end;
            for fed in self.fed_by(component) {
                self.finals[fed] = self.finals[fed].max(end);
            }
        }
    }

    /// Moves each existential rule to the latest stratum that does not delay a rule which must wait for its
    /// consequences, as one that negates them must. So as many Datalog facts as possible are there to satisfy its
    /// triggers.
    fn put_off_existentials(&mut self) {
        let last = self.finals.iter().max().map_or(0, |time| time.for_existentials().phase);
        let mut deadlines = vec![last; self.members.len()];
        for component in (0..self.members.len()).rev() {
            let fed = self.fed_by(component).into_iter().map(|fed| deadlines[fed]);
            let deadline = fed.fold(deadlines[component], usize::min);
            for &index in &self.members[component] {
                let rule = &self.rules[index];
                if rule.is_existential() {
                    self.starts[index] = Time { phase: deadline, step: 0 };
                }
                for feeder in rule.body.iter().map(|atom| self.component(atom)) {
                    deadlines[feeder] = deadlines[feeder].min(deadline);
                }
                // A negative dependency has to be final a step earlier, which for a first step is a phase earlier.
                let Time { phase, step } = self.starts[index];
                for feeder in self.negative_dependencies(rule, self.graph.waits_for_egds(index)) {
                    deadlines[feeder] = deadlines[feeder].min(phase - usize::from(step == 0));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strata(text: &str) -> Strata {
        Strata::of(&RuleSet::parse(text, &[]))
    }

    #[test]
    fn datalog_rules_start_early_and_existential_ones_late() {
        let strata = strata(
            "b(?x) :- a(?x) .  r(?x, k) :- a(?x), ~b(?x) .  r(?x, !y) :- c(?x) .  d(?x) :- e(?x), ~r(?x, _) .
             s(?x, !y) :- a(?x) .  t(?x) :- s(?x, ?y), d(?x) .",
        );
        assert_eq!(strata.of_rules, [0, 1, 2, 3, 4, 0]);
        // The predicates are `b`, `a`, `r`, `c`, `d`, `e`, `s` and `t`.
        assert_eq!(strata.final_after, [Some(0), None, Some(2), None, Some(3), None, Some(4), Some(4)]);
    }

    #[test]
    fn all_datalog_that_can_run_comes_before_the_first_null() {
        let text = "r(!y) :- a(?x) .  d() :- ~r(_) .  b() :- ~a(_) .  c() :- ~b() .  n(#count(?x)) :- a(?x), c() .";
        assert_eq!(strata(text).of_rules, [4, 5, 1, 2, 3]);
    }

    #[test]
    fn an_existential_rule_is_put_off_only_as_far_as_those_that_negate_it() {
        let text = "p(!y) :- a(?x) .  q(!y) :- a(?x), ~p(_) .  r(!y) :- a(?x) .  s(!y) :- a(?x), ~q(_), ~r(_) .";
        assert_eq!(strata(text).of_rules, [1, 2, 2, 3]);
    }

    #[test]
    fn a_constraint_waits_for_the_rules() {
        let strata = strata("r(?x, !y) :- a(?x) .  :- a(?x), ~r(?x, _) .  :- a(?x), ~b(?x) .  :- r(?x, ?x) .");
        assert_eq!((strata.of_rules, strata.of_constraints, strata.count), (vec![2], vec![3, 1, 0], 4));
    }

    #[test]
    fn what_an_egd_can_undo_waits_for_the_last_one() {
        let strata = strata(
            "r(?x, !y) :- a(?x), ~b(?x) .  ?y = ?z :- r(?x, ?y), r(?x, ?z) .  d(?x) :- e(?x, ?y), ?x != ?y .
             f(?x) :- e(?x, ?y), ?x < ?y .  s(?x, !y) :- a(?x) .  :- e(?x, _), isNull(?x) .",
        );
        assert_eq!((strata.of_rules, strata.of_constraints, strata.of_last_merge), (vec![1, 0, 2, 0, 3], vec![2], 1));
        assert_eq!(strata.wait_for_egds, [false, false, true, false, false, true]);
    }

    #[test]
    fn an_equality_does_not_wait_for_the_nulls_beside_it() {
        let strata = strata("r(?x, !n), ?x = ?y :- a(?x, ?y) .  d(?x) :- a(?x, _), ~b(?x) .");
        assert_eq!((strata.of_equalities[0], strata.of_rules), (0, vec![1, 2]));
    }

    #[test]
    fn without_negation_and_aggregates_there_is_one_stratum() {
        assert_eq!(strata("r(?x + 1, !y) :- a(?x), ?x < 3 .  b(?x) :- r(?x, _) .").count, 1);
    }
}

//! Says when each rule starts. Once started, a rule runs for the rest of the chase.
//!
//! A rule that negates or aggregates a predicate *awaits* it: it starts when that predicate is *final*. Datalog rules
//! start as early as that allows, and existential ones as late:
//!
//! | Stratum | Rule | Why |
//! |---|---|---|
//! | 0 | `b(?x) :- a(?x)` | It awaits nothing |
//! | 1 | `r(?x, k) :- a(?x), ~b(?x)` | `b` is final |
//! | 2 | `r(?x, !y) :- c(?x)` | The next rule cannot start without it |
//! | 3 | `d(?x) :- e(?x), ~r(?x, _)` | `r` is final |
//! | 4 | `s(?x, !y) :- a(?x)` | Nothing awaits it |
//!
//! So time goes in *phases*. Each but the first begins with existential rules, and goes on in *steps* of Datalog rules.
//!
//! The merges count as one more predicate, which equality rules derive, and which a rule awaits if they can undo it.

use std::collections::{BTreeSet, HashMap};

use chasekit_syntax::program::{Dependencies, has_equality, sees_merges, statements};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Program, Rule};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Time {
    phase: usize,
    step: usize,
}

impl Time {
    fn next_step(self) -> Self {
        Self { step: self.step + 1, ..self }
    }

    /// The first time from this one on at which existential rules can start.
    fn for_existentials(self) -> Self {
        Self { phase: self.phase + usize::from(self.step > 0 || self.phase == 0), step: 0 }
    }
}

/// The strata of a program, numbered from 0. A program in which nothing is awaited has one.
#[derive(Clone, Debug)]
pub struct Strata {
    /// Their number.
    pub count: usize,
    /// The stratum in which each rule starts.
    pub of_rules: Vec<usize>,
    /// The same for its equalities, which are not put off with its existential variables.
    pub of_equalities: Vec<usize>,
    /// The same for each constraint. Constraints have no effect on when rules start.
    pub of_constraints: Vec<usize>,
    /// For each predicate that is final only after a later stratum than the first, that stratum.
    pub of_predicates: HashMap<String, usize>,
    /// The stratum after which no more terms merge.
    pub of_merges: usize,
    /// Whether each rule, and then each constraint, waits for that.
    pub await_merges: Vec<bool>,
}

impl Strata {
    /// The strata of `program`.
    pub fn of(program: &Program) -> Self {
        let rules = program.rules();
        let constraints = || program.constraints().iter().map(Statement::from);
        let is_exposed = |statement: Statement<'_>| has_equality(program) && sees_merges(statement);
        if statements(program).all(|it| it.awaited().next().is_none() && !is_exposed(it)) {
            return Self {
                count: 1,
                of_rules: vec![0; rules.len()],
                of_equalities: vec![0; rules.len()],
                of_constraints: vec![0; constraints().len()],
                of_predicates: HashMap::new(),
                of_merges: 0,
                await_merges: vec![false; rules.len() + constraints().len()],
            };
        }
        let schedule = Schedule::new(rules);
        let of_rules = (0..rules.len()).map(|index| schedule.dependencies.awaits_merges(index));
        let await_merges = of_rules.chain(constraints().map(is_exposed)).collect();
        let constraints: Vec<Time> =
            constraints().map(|it| schedule.after(schedule.awaited(it, is_exposed(it)))).collect();
        let of_equalities = |(index, rule): (usize, &Rule)| match rule.equalities() {
            [] => schedule.starts[index],
            _ => schedule.after(schedule.awaited_by_rule(index)),
        };
        let equalities: Vec<Time> = rules.iter().enumerate().map(of_equalities).collect();
        let times: BTreeSet<Time> =
            schedule.starts.iter().chain(&equalities).chain(&constraints).copied().chain([Time::default()]).collect();
        let times = Vec::from_iter(times);
        let number = |time: &Time| times.partition_point(|other| other < time);
        let derived = rules.iter().flat_map(Rule::head).map(|atom| (atom.predicate(), schedule.final_at(atom)));
        let late = derived.filter(|(_, time)| *time > Time::default());
        Self {
            count: times.len(),
            of_rules: schedule.starts.iter().map(number).collect(),
            of_equalities: equalities.iter().map(number).collect(),
            of_constraints: constraints.iter().map(number).collect(),
            of_predicates: late.map(|(name, time)| (name.to_owned(), number(&time))).collect(),
            of_merges: schedule.dependencies.of_merges().map_or(0, |merges| number(&schedule.finals[merges])),
            await_merges,
        }
    }
}

struct Schedule<'a> {
    rules: &'a [Rule],
    dependencies: Dependencies<'a>,
    /// The rules of each component.
    members: Vec<Vec<usize>>,
    starts: Vec<Time>,
    /// For each component, the time after which it gains no more facts.
    finals: Vec<Time>,
}

impl<'a> Schedule<'a> {
    fn new(rules: &'a [Rule]) -> Self {
        let dependencies = Dependencies::new(rules);
        let members: Vec<Vec<usize>> = dependencies.components().collect();
        let starts = vec![Time::default(); rules.len()];
        let mut schedule = Self { rules, dependencies, finals: vec![Time::default(); members.len()], members, starts };
        schedule.go_forward();
        schedule.put_off_existentials();
        schedule.go_forward();
        schedule
    }

    fn component(&self, atom: &Atom) -> Option<usize> {
        self.dependencies.of_predicate(atom.predicate())
    }

    fn final_at(&self, atom: &Atom) -> Time {
        self.component(atom).map_or(Time::default(), |component| self.finals[component])
    }

    /// The components that a statement awaits. A predicate that no rule has is `None`.
    fn awaited(&self, statement: Statement<'_>, awaits_merges: bool) -> Vec<Option<usize>> {
        let merges = awaits_merges.then(|| self.dependencies.of_merges());
        statement.awaited().map(|atom| self.component(atom)).chain(merges).collect()
    }

    fn awaited_by_rule(&self, index: usize) -> Vec<Option<usize>> {
        self.awaited((&self.rules[index]).into(), self.dependencies.awaits_merges(index))
    }

    fn after(&self, awaited: Vec<Option<usize>>) -> Time {
        let final_at = |component: Option<usize>| component.map_or(Time::default(), |it| self.finals[it]);
        awaited.into_iter().map(|component| final_at(component).next_step()).max().unwrap_or_default()
    }

    /// The components that the rules of one derive.
    fn fed_by(&self, component: usize) -> Vec<usize> {
        let fed = |rule: &'a Rule| {
            let merges = self.dependencies.of_merges().filter(|_| !rule.equalities().is_empty());
            rule.head().iter().filter_map(|atom| self.component(atom)).chain(merges)
        };
        self.members[component].iter().flat_map(|&index| fed(&self.rules[index])).collect()
    }

    /// Moves each start up to the earliest time that is possible, and works out when each component is final.
    fn go_forward(&mut self) {
        for component in 0..self.members.len() {
            let mut end = self.finals[component];
            for &index in &self.members[component] {
                let rule = &self.rules[index];
                self.starts[index] = self.starts[index].max(self.after(self.awaited_by_rule(index)));
                end = rule.body().iter().map(|atom| self.final_at(atom)).fold(end.max(self.starts[index]), Time::max);
            }
            for &index in self.members[component].iter().filter(|&&index| !self.rules[index].is_datalog()) {
                end = end.for_existentials();
                self.starts[index] = end;
            }
            self.finals[component] = end;
            for fed in self.fed_by(component) {
                self.finals[fed] = self.finals[fed].max(end);
            }
        }
    }

    /// Moves each existential rule to the last phase in which it holds up no other rule.
    fn put_off_existentials(&mut self) {
        let last = self.finals.iter().max().map_or(0, |time| time.for_existentials().phase);
        let mut deadlines = vec![last; self.members.len()];
        for component in (0..self.members.len()).rev() {
            let fed = self.fed_by(component).into_iter().map(|fed| deadlines[fed]);
            let deadline = fed.fold(deadlines[component], usize::min);
            for &index in &self.members[component] {
                let rule = &self.rules[index];
                if !rule.is_datalog() {
                    self.starts[index] = Time { phase: deadline, step: 0 };
                }
                // What is awaited has to be final a step earlier, which for a first step is a phase earlier.
                let Time { phase, step } = self.starts[index];
                let awaited = self.awaited_by_rule(index).into_iter().map(|it| (it, phase - usize::from(step == 0)));
                for (feeder, phase) in rule.body().iter().map(|atom| (self.component(atom), deadline)).chain(awaited) {
                    let feeder = feeder.unwrap_or(component);
                    deadlines[feeder] = deadlines[feeder].min(phase);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strata(text: &str) -> Strata {
        Strata::of(&text.parse().unwrap())
    }

    #[test]
    fn datalog_rules_start_early_and_existential_ones_late() {
        let strata = strata(
            "b(?x) :- a(?x) .  r(?x, k) :- a(?x), ~b(?x) .  r(?x, !y) :- c(?x) .  d(?x) :- e(?x), ~r(?x, _) .
             s(?x, !y) :- a(?x) .  t(?x) :- s(?x, ?y), d(?x) .",
        );
        assert_eq!(strata.of_rules, [0, 1, 2, 3, 4, 0]);
        assert_eq!(
            ["b", "r", "d", "t"].map(|name| strata.of_predicates.get(name)),
            [None, Some(&2), Some(&3), Some(&4)]
        );
    }

    #[test]
    fn all_datalog_that_can_run_comes_before_the_first_null() {
        let text = "r(!y) :- a(?x) .  d() :- ~r(_) .  b() :- ~a(_) .  c() :- ~b() .  n(#count(?x)) :- a(?x), c() .";
        assert_eq!(strata(text).of_rules, [4, 5, 1, 2, 3]);
    }

    #[test]
    fn an_existential_rule_is_put_off_only_as_far_as_those_that_await_it() {
        let text = "p(!y) :- a(?x) .  q(!y) :- a(?x), ~p(_) .  r(!y) :- a(?x) .  s(!y) :- a(?x), ~q(_), ~r(_) .";
        assert_eq!(strata(text).of_rules, [1, 2, 2, 3]);
    }

    #[test]
    fn a_constraint_waits_for_the_rules() {
        let strata = strata("r(?x, !y) :- a(?x) .  :- a(?x), ~r(?x, _) .  :- a(?x), ~b(?x) .  :- r(?x, ?x) .");
        assert_eq!((strata.of_rules, strata.of_constraints, strata.count), (vec![2], vec![3, 1, 0], 4));
    }

    #[test]
    fn what_a_merge_can_undo_waits_for_the_last_one() {
        let strata = strata(
            "r(?x, !y) :- a(?x), ~b(?x) .  ?y = ?z :- r(?x, ?y), r(?x, ?z) .  d(?x) :- e(?x, ?y), ?x != ?y .
             f(?x) :- e(?x, ?y), ?x < ?y .  s(?x, !y) :- a(?x) .  :- e(?x, _), isNull(?x) .",
        );
        assert_eq!((strata.of_rules, strata.of_constraints, strata.of_merges), (vec![1, 0, 2, 0, 3], vec![2], 1));
        assert_eq!(strata.await_merges, [false, false, true, false, false, true]);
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

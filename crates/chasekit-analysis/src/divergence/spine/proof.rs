//! Proves that every fair Datalog-first chase of a database applies every step of a spine.
//!
//! Name each null by the head and the frontier that made it; such a chase uses no name twice. Suppose that the
//! steps before some step are applied. If the step is *loaded*, its body comes to hold, and by fairness its head does
//! too. If it is *unblockable*, the head cannot hold unless the step itself is applied.
//!
//! Take `r(?y, !z) :- r(?x, ?y)` on `r(a, b)`. Step 0 has the frontier `b` and makes `n0`, and each later step has the
//! null of the one before. Step 3 is loaded, as the head of step 2 is `r(n1, n2)`. The test for blocking runs all
//! triggers but step 3 in a finite image. With only step 2 in the *window*, `n2` stays itself there, and the earlier
//! nulls are one [summary](super::summary) `s`:
//!
//! | Frontier | It may be | So the image gets |
//! |---|---|---|
//! | `b` | No step of the window | `r(b, s)` |
//! | `s` | Step 2, or an earlier one | `r(s, n2)` and `r(s, s)` |
//! | `n2` | Only step 3 | Nothing |
//!
//! No fact matches the head `r(n2, !z)`, so step 3 is unblockable, and each later step sees the same. With
//! `r(?y, ?x) :- r(?x, ?y)` beside it, the image would also have `r(n2, s)`, and the proof would fail.
//!
//! Invariant: whatever a chase derives without applying the step in question maps into the image.
//!
//! A relaxed rule whose conditions were dropped needs a fact that no database has. So it is on no spine and loads no
//! step. Only the test for blocking adds that fact.
//!
//! That test also [watches the equality rules](super::merges). If one could merge two terms that the test tells apart,
//! the step counts as blockable. So the nulls of the spine stay as they are, and no constants clash.

use std::collections::VecDeque;

use chasekit_engine::{Clause, Engine, Existential, Id, Limit, Meter, NewRows, RelationId};
use chasekit_syntax::value::Tag;

use super::heads::Heads;
use super::merges::Merges;
use super::summary::Summaries;
use super::{Argument, Spine};
use crate::divergence::chaser::triggers;
use crate::rules::frozen::{Facts, Fresh, add_facts, assume, hypothetically};
use crate::rules::{Relaxation, Rules};

/// The most rule applications in the search for one body.
const LOADING_APPLICATIONS: usize = 300;

/// Why a spine is not proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    NotLoaded,
    /// The step with this number might be satisfied without being applied.
    Blockable(usize),
}

pub(crate) struct Prover {
    engine: Engine,
    rules: Vec<Existential>,
    heads: Heads,
    merges: Merges,
    /// The most existential variables in a rule.
    width: usize,
    leeway: Option<Leeway>,
}

/// What lets relaxed rules do all that they can.
struct Leeway {
    conditions_hold: RelationId,
    is_constant: RelationId,
    /// Stands for all computed values that neither the rules nor the database have.
    other: Id,
    /// That one, and those of the rules.
    constants: Vec<Id>,
}

impl Leeway {
    fn of(rules: &Rules) -> Result<Option<Self>, Limit> {
        let Some(Relaxation { conditions_hold, is_constant, .. }) = rules.relaxation else { return Ok(None) };
        let other = rules.constants().intern(Tag::Label, "*")?;
        let constants =
            rules.clauses.iter().flat_map(|clause| clause.constants.iter().copied()).chain([other]).collect();
        Ok(Some(Self { conditions_hold, is_constant, other, constants }))
    }

    fn grant(&self, database: &Facts, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        engine.store.insert(self.conditions_hold, std::iter::empty());
        for &constant in database.iter().flat_map(|(_, row)| row).chain(&self.constants) {
            meter.tick(4)?;
            engine.store.insert(self.is_constant, std::iter::once(constant));
        }
        engine.materialise(meter)
    }
}

impl Prover {
    pub fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        // The heads have an engine of their own, which is gone before the next is made.
        let heads = Heads::new(rules, meter)?;
        let (mut engine, existentials) = rules.engine(Clause::clone, meter)?;
        let merges = Merges::new(rules, &heads, &mut engine);
        let width = existentials.iter().map(|rule| rule.clause.existentials().len()).max().unwrap_or(1);
        Ok(Self { engine, rules: existentials, heads, merges, width, leeway: Leeway::of(rules)? })
    }

    /// The first gap in the proof for `spine` on `database`, if there is one.
    pub fn check(&mut self, database: &Facts, spine: &Spine, meter: &mut Meter<'_>) -> Result<Option<Gap>, Limit> {
        let Self { engine, rules, heads, merges, width, leeway } = self;
        let reach = spine.reach();
        let window = spine.period + reach;
        let exists = |number: usize, argument: &Argument| match *argument {
            Argument::Constant(_) => true,
            Argument::Earlier { distance, null } => number
                .checked_sub(distance)
                .is_some_and(|at| null < rules[spine.step(at).rule].clause.existentials().len()),
        };
        if !spine.representatives(0).all(|number| spine.step(number).frontier.iter().all(|it| exists(number, it))) {
            return Ok(Some(Gap::NotLoaded));
        }
        hypothetically(engine, |engine| {
            add_facts(engine, database, meter)?;
            engine.materialise(meter)?;
            let first_triggers: Vec<NewRows> = engine.take_new_rows().collect();
            let mut check = Check {
                rules,
                heads,
                merges,
                width: *width,
                spine,
                first_triggers,
                computed: leeway.as_ref().map(|it| it.other),
            };
            for number in spine.representatives(window) {
                if !hypothetically(engine, |engine| check.is_loaded(number, window, engine, meter))? {
                    return Ok(Some(Gap::NotLoaded));
                }
            }
            if let Some(leeway) = leeway {
                leeway.grant(database, engine, meter)?;
                check.first_triggers.extend(engine.take_new_rows());
            }
            // A wider window is dearer and more precise. The steps that repeat go first, as they fail most often.
            let mut gap = None;
            for window in [reach, reach + 2] {
                let mut numbers = spine.representatives(window).rev();
                gap = loop {
                    let Some(number) = numbers.next() else { return Ok(None) };
                    if hypothetically(engine, |engine| check.is_blockable(number, window, engine, meter))? {
                        break Some(Gap::Blockable(number));
                    }
                };
            }
            Ok(gap)
        })
    }
}

struct Check<'a> {
    rules: &'a mut [Existential],
    heads: &'a Heads,
    merges: &'a Merges,
    width: usize,
    spine: &'a Spine,
    /// The triggers of the database alone.
    first_triggers: Vec<NewRows>,
    /// The image of all unknown computed values.
    computed: Option<Id>,
}

/// A step of the window, or the one in question, as the test for blocking sees it.
struct Imaged {
    number: usize,
    head: usize,
    frontier: Vec<Id>,
}

impl Check<'_> {
    /// The frontier of a step, where the nulls of step `n` start at `first_null(n)`.
    fn frontier(&self, number: usize, mut first_null: impl FnMut(usize) -> u32) -> Vec<Id> {
        let value = |argument: &Argument| match *argument {
            Argument::Constant(id) => id,
            Argument::Earlier { distance, null } => Id::null(first_null(number - distance) + null as u32),
        };
        self.spine.step(number).frontier.iter().map(value).collect()
    }

    /// Whether the body of a step follows from the database and from the bodies and heads of the steps in the window.
    fn is_loaded(
        &mut self,
        number: usize,
        window: usize,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let width = self.width;
        let exact = |step: usize| (step * width) as u32;
        let mut fresh = Fresh(exact(number));
        for step in number.saturating_sub(window)..number {
            let clause = &self.rules[self.spine.step(step).rule].clause;
            let frontier = self.frontier(step, exact);
            let registers = clause.assign(|slot| match slot.checked_sub(clause.universals) {
                Some(null) => Id::null(exact(step) + null as u32),
                None => frontier.get(slot).copied().unwrap_or_else(|| fresh.next()),
            });
            assume(engine, &clause.body, &registers, meter)?;
            assume(engine, &clause.head, &registers, meter)?;
        }
        let triggers = self.rules[self.spine.step(number).rule].triggers;
        let wanted = self.frontier(number, exact);
        let mut agenda: VecDeque<NewRows> = self.first_triggers.iter().cloned().collect();
        let mut applications = 0;
        loop {
            engine.materialise(meter)?;
            if engine.store.contains(triggers, wanted.iter().copied()) {
                return Ok(true);
            }
            agenda.extend(engine.take_new_rows());
            let Some(waiting) = agenda.pop_front().filter(|_| applications < LOADING_APPLICATIONS) else {
                return Ok(false);
            };
            let rule = &mut self.rules[waiting.watcher as usize];
            for row in waiting.rows.take(LOADING_APPLICATIONS) {
                rule.select(row, engine);
                if !rule.is_satisfied(engine, meter)? {
                    rule.apply_with(|_| fresh.next(), engine, meter)?;
                    applications += 1;
                }
            }
        }
    }

    /// Whether the head of a step holds in a finite image of all that can be derived without applying that step,
    /// or a merge puts that image in doubt.
    ///
    /// The image keeps constants and the nulls of the window apart, and maps any other null to its
    /// [summary](super::summary).
    fn is_blockable(
        &mut self,
        number: usize,
        window: usize,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let start = number.saturating_sub(window);
        let width = self.width;
        let mut summaries = Summaries::new(width, number, window > self.spine.reach());
        let head_of = |step: usize| self.heads.of(self.spine.step(step).rule);
        let mut image = |step: usize| match step < start {
            true => summaries.before_window(head_of(step)),
            false => (step * width) as u32,
        };
        let in_image =
            |step: usize| Imaged { number: step, head: head_of(step), frontier: self.frontier(step, &mut image) };
        let steps: Vec<Imaged> = (start..=number).map(in_image).collect();
        let mut sources = self.merges.sources_of_database(engine);
        let mut agenda = self.first_triggers.clone();
        loop {
            for (watcher, row) in triggers(agenda.drain(..)) {
                let rule = &mut self.rules[watcher];
                let head = self.heads.of(watcher);
                rule.select(row, engine);
                meter.tick(8)?;
                let mut apply = |rule: &mut Existential, first_null: u32| {
                    self.merges.note(&mut sources, self.heads, head, rule.frontier(), first_null);
                    rule.apply(first_null, engine, meter)
                };
                // A trigger of the image stands for all real ones that map to it, so it is applied as each of them.
                let mut may_be_other = true;
                for step in steps.iter().filter(|step| step.head == head) {
                    let mut pairs = step.frontier.iter().zip(rule.frontier());
                    if pairs.all(|(&left, &right)| summaries.are_alike(left, right)) {
                        // Without a summary in it, the frontier is that of this step alone.
                        may_be_other = step.frontier.iter().any(|&id| summaries.is_summary(id));
                        if step.number < number {
                            apply(rule, (step.number * width) as u32)?;
                        }
                    }
                }
                if may_be_other {
                    apply(rule, summaries.made_by(head, rule.frontier()))?;
                }
            }
            engine.materialise(meter)?;
            agenda.extend(engine.take_new_rows());
            let rule = &mut self.rules[self.spine.step(number).rule];
            rule.select_frontier(&steps[steps.len() - 1].frontier);
            let is_single = |id: Id| !summaries.is_summary(id) && Some(id) != self.computed;
            if rule.is_satisfied(engine, meter)? || self.merges.may_matter(&sources, engine, is_single, meter)? {
                return Ok(true);
            }
            if agenda.is_empty() {
                return Ok(false);
            }
        }
    }
}

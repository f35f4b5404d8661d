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
//! That test also [watches the EGDs](super::egds). If one could merge two terms that the test tells apart, the step
//! counts as blockable. So the nulls of the spine stay as they are, and no constants clash.

use std::collections::VecDeque;

use chasekit_engine::{Clause, Engine, Existential, Id, Limit, Meter, NewRows};
use chasekit_value::Tag;

use super::egds::EgdCheck;
use super::heads::Heads;
use super::summary::Summaries;
use super::{Argument, Spine};
use crate::rules::{Facts, Fresh, Relaxation, Rules, SeedChase, assume, hypothetically, triggers};

/// The most rule applications that [`Check::is_loaded`] makes while it tries to derive the body of one trigger of the
/// chain.
const LOADING_APPLICATIONS: usize = 300;

/// Why the proof fails that every chase applies all of a spine, an endless periodic chain of triggers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// The body of some trigger of the chain could not be derived from the database and the triggers before it.
    NotLoaded,
    /// The head of the chain's trigger with this index might come to hold by other means, so a chase might skip it.
    Blockable(usize),
}

/// Checks that every fair Datalog-first chase applies all of a spine, an endless periodic chain of triggers. That
/// proves divergence.
pub(crate) struct Prover<'a> {
    rules: &'a Rules,
    /// The engine on which the proofs run. It is not shared with other searches, as it has extra rules that record the
    /// matches of EGDs.
    chase: SeedChase,
    heads: Heads,
    egds: EgdCheck,
    /// The most existential variables in a rule.
    width: usize,
    /// One constant that stands for every value which rules may compute and which is in neither the rules nor the
    /// database. `None` if all rules are plain.
    computed: Option<Id>,
}

impl<'a> Prover<'a> {
    pub fn new(rules: &'a Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        // The heads have an engine of their own, which is gone before the next is made.
        let heads = Heads::new(rules, meter)?;
        let mut chase = SeedChase::new(rules, Clause::clone, meter)?;
        let egds = EgdCheck::new(rules, &heads, &mut chase.engine);
        let width = chase.tgds.iter().map(|rule| rule.clause.existentials().len()).max().unwrap_or(1);
        let computed = (!rules.are_plain()).then(|| rules.constants().intern(Tag::Label, "*")).transpose()?;
        Ok(Self { rules, chase, heads, egds, width, computed })
    }

    /// Tries to prove that every fair Datalog-first chase of `database` applies all of the endless chain `spine`.
    /// Returns `None` if that is proved, and otherwise the reason why not.
    pub fn check(&mut self, database: &Facts, spine: &Spine, meter: &mut Meter<'_>) -> Result<Option<Gap>, Limit> {
        let Self { rules, ref mut chase, ref heads, ref egds, width, computed } = *self;
        let reach = spine.reach();
        let window = spine.period + reach;
        let nulls_of = |step: usize| chase.tgds[spine.step(step).rule].clause.existentials().len();
        let exists = |number: usize, argument: &Argument| match *argument {
            Argument::Constant(_) => true,
            Argument::Earlier { distance, null } => distance <= number && null < nulls_of(number - distance),
        };
        // A guessed period may refer to a null that the step at that distance does not make.
        if !spine.representatives(0).all(|number| spine.step(number).frontier.iter().all(|it| exists(number, it))) {
            return Ok(Some(Gap::NotLoaded));
        }
        chase.with_seed(database, meter, |SeedChase { engine, tgds }, meter| {
            let first_triggers = engine.take_new_rows().collect();
            let mut check = Check { tgds, heads, egds, width, spine, window, first_triggers, computed };
            for number in spine.representatives(window) {
                if !hypothetically(engine, |engine| check.is_loaded(number, engine, meter))? {
                    return Ok(Some(Gap::NotLoaded));
                }
            }
            // Loading counts only on what must be derived. Blocking has to allow for all that relaxed rules might
            // derive.
            if let Some(Relaxation { conditions_hold, is_constant, .. }) = rules.relaxation {
                engine.insert(conditions_hold, std::iter::empty());
                let of_rules = rules.clauses.iter().flat_map(|clause| &clause.constants);
                for &constant in database.iter().flat_map(|(_, row)| row).chain(of_rules).chain(&computed) {
                    meter.tick(4)?;
                    engine.insert(is_constant, std::iter::once(constant));
                }
                engine.materialise(meter)?;
                check.first_triggers.extend(engine.take_new_rows());
            }
            // A wider window costs more and is more precise. The steps that repeat go first, as they fail most often.
            let mut gap = None;
            'windows: for window in [reach, reach + 2] {
                check.window = window;
                for number in spine.representatives(window).rev() {
                    if hypothetically(engine, |engine| check.is_blockable(number, engine, meter))? {
                        gap = Some(Gap::Blockable(number));
                        continue 'windows;
                    }
                }
                return Ok(None);
            }
            Ok(gap)
        })
    }
}

/// The state for testing each trigger (*step*) of one endless chain on one database: its body must come to hold, and
/// its head must not hold unless it is applied.
struct Check<'a> {
    tgds: &'a mut [Existential],
    heads: &'a Heads,
    egds: &'a EgdCheck,
    /// The most existential variables in a rule.
    width: usize,
    spine: &'a Spine,
    /// When one trigger of the chain is tested, how many triggers just before it get distinct nulls of their own.
    /// Earlier ones are left out or share nulls, so a larger window is more precise and costs more.
    window: usize,
    /// The triggers of the existential rules on the database, before any such rule is applied.
    first_triggers: Vec<NewRows>,
    /// One constant that stands for every computed value that is in neither the rules nor the database.
    computed: Option<Id>,
}

impl Check<'_> {
    /// The frontier values of the chain's trigger with index `number`. The nulls that trigger `n` makes are numbered
    /// from `first_null(n)`.
    fn frontier(&self, number: usize, mut first_null: impl FnMut(usize) -> u32) -> Vec<Id> {
        let value = |argument: &Argument| match *argument {
            Argument::Constant(id) => id,
            Argument::Earlier { distance, null } => Id::null(first_null(number - distance) + null as u32),
        };
        self.spine.step(number).frontier.iter().map(value).collect()
    }

    /// Whether the body of the chain's trigger with index `number` is shown to follow, by a short chase, from the
    /// database and from the bodies and heads of the `window` triggers before it.
    fn is_loaded(&mut self, number: usize, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let width = self.width;
        let exact = |step: usize| (step * width) as u32;
        let mut fresh = Fresh(exact(number));
        for step in number.saturating_sub(self.window)..number {
            let clause = &self.tgds[self.spine.step(step).rule].clause;
            let frontier = self.frontier(step, exact);
            let registers = clause.assign(|slot| match slot.checked_sub(clause.universals) {
                Some(null) => Id::null(exact(step) + null as u32),
                None => frontier.get(slot).copied().unwrap_or_else(|| fresh.next()),
            });
            assume(engine, &clause.body, &registers, meter)?;
            assume(engine, &clause.head, &registers, meter)?;
        }
        let triggers = self.tgds[self.spine.step(number).rule].triggers;
        let wanted = self.frontier(number, exact);
        let mut agenda: VecDeque<NewRows> = self.first_triggers.iter().cloned().collect();
        let mut applications = 0;
        loop {
            engine.materialise(meter)?;
            if engine.store().contains(triggers, wanted.iter().copied()) {
                return Ok(true);
            }
            agenda.extend(engine.take_new_rows());
            if applications >= LOADING_APPLICATIONS {
                return Ok(false);
            }
            let Some(waiting) = agenda.pop_front() else { return Ok(false) };
            let rule = &mut self.tgds[waiting.watcher as usize];
            for row in waiting.rows.take(LOADING_APPLICATIONS) {
                rule.select(row, engine);
                if !rule.is_satisfied(engine, meter)? {
                    rule.apply_with(|_| fresh.next(), engine, meter)?;
                    applications += 1;
                }
            }
        }
    }

    /// Whether a chase might avoid the chain's trigger with index `number`. This builds a finite over-approximation,
    /// the *image*, of all that can be derived without that trigger. Returns true if the trigger's head holds there, or
    /// if an EGD may merge terms that the image tells apart.
    ///
    /// Constants stay distinct in the image, as do the nulls of the last few triggers before this one. All other nulls
    /// are grouped into finitely many classes, each with one [summary null](super::summary).
    fn is_blockable(&mut self, number: usize, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let start = number.saturating_sub(self.window);
        let width = self.width;
        let mut summaries = Summaries::new(width, number, self.window > self.spine.reach());
        let head_of = |step: usize| self.heads.of_rules[self.spine.step(step).rule];
        let mut image = |step: usize| match step < start {
            true => summaries.before_window(head_of(step)),
            false => (step * width) as u32,
        };
        // The steps of the window and the tested one, each with its head and the image of its frontier.
        let steps: Vec<_> = (start..=number).map(|it| (it, head_of(it), self.frontier(it, &mut image))).collect();
        let (.., tested_frontier) = &steps[number - start];
        let mut sources = self.egds.sources_of_database(engine);
        let mut agenda = self.first_triggers.clone();
        loop {
            for (watcher, row) in triggers(agenda.drain(..)) {
                let rule = &mut self.tgds[watcher];
                let head = self.heads.of_rules[watcher];
                rule.select(row, engine);
                meter.tick(8)?;
                let mut apply = |rule: &mut Existential, first_null: u32| {
                    self.egds.record(&mut sources, self.heads, head, rule.frontier(), first_null);
                    rule.apply(first_null, engine, meter)
                };
                // A trigger of the image stands for all real ones that map to it, so it is applied as each of them.
                let mut may_be_other = true;
                for (step, _, frontier) in steps.iter().filter(|(_, its_head, _)| *its_head == head) {
                    let mut pairs = frontier.iter().zip(rule.frontier());
                    if pairs.all(|(&left, &right)| summaries.are_alike(left, right)) {
                        // Without a summary in it, the frontier is that of this step alone.
                        may_be_other = frontier.iter().any(|&id| summaries.is_summary(id));
                        // The tested step itself is the one trigger that is left out.
                        if *step < number {
                            apply(rule, (step * width) as u32)?;
                        }
                    }
                }
                if may_be_other {
                    apply(rule, summaries.made_by(head, rule.frontier()))?;
                }
            }
            engine.materialise(meter)?;
            agenda.extend(engine.take_new_rows());
            let rule = &mut self.tgds[self.spine.step(number).rule];
            rule.select_frontier(tested_frontier);
            let is_single = |id: Id| !summaries.is_summary(id) && Some(id) != self.computed;
            if rule.is_satisfied(engine, meter)? || self.egds.may_matter(&sources, engine, is_single, meter)? {
                return Ok(true);
            }
            if agenda.is_empty() {
                return Ok(false);
            }
        }
    }
}

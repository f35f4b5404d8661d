//! Rules with existential variables, or tuple-generating dependencies (TGDs).
//!
//! A TGD is split in two. A Datalog rule derives its triggers, the values of the frontier for which the body
//! holds. Applying a trigger is left to the chase, which first tests whether it is satisfied already.

use std::ops::Range;

use crate::control::{Limit, Meter};
use crate::engine::Engine;
use crate::join::{Clause, Matcher, Pattern, Scratch};
use crate::store::RelationId;
use crate::term::{Classes, Id, MAX_NULLS, Row};

/// An existential rule (TGD) that is compiled for one [`Engine`]. It holds one *current trigger*: select a trigger
/// first, and then test or apply it.
#[derive(Clone, Debug)]
pub struct Existential {
    /// The index of the TGD in the rules that it was compiled from.
    pub rule: usize,
    /// The compiled rule.
    pub clause: Clause,
    /// The hidden relation that has the frontier of each trigger as a row.
    pub triggers: RelationId,
    /// The stratum in which the search for the rule's triggers starts.
    pub(super) stratum: usize,
    /// Caches the join plan that tests whether a trigger is satisfied, which it is if the TGD's head already has a
    /// match.
    head: Matcher,
    /// The values of the clause's registers: the frontier of the trigger that was selected last, the nulls of the last
    /// application, and the constants of the rule.
    registers: Vec<Id>,
}

impl Existential {
    /// Adds the TGD `clause`, which has the index `rule` in its rule set, to `engine`. The engine then derives the
    /// TGD's triggers along with its Datalog rules, and [`Engine::take_new_rows`] reports them, labelled with the
    /// number `watcher`.
    pub fn new(rule: usize, clause: Clause, watcher: usize, engine: &mut Engine) -> Self {
        let existential = Self::without_triggers(rule, clause, watcher, engine);
        engine.add_datalog(existential.trigger_rule());
        existential
    }

    /// Creates a TGD whose triggers `engine` does not derive by itself. It only adds the empty relation for them, whose
    /// new rows [`Engine::take_new_rows`] reports with the number `watcher`. To fill it, the caller has to run the
    /// [`trigger_rule`](Self::trigger_rule). `rule` is the index of the TGD in its rule set.
    pub(crate) fn without_triggers(rule: usize, clause: Clause, watcher: usize, engine: &mut Engine) -> Self {
        let triggers = engine.add_watched(clause.frontier, watcher);
        let registers = clause.assign(|_| Id::default());
        Self { rule, clause, triggers, stratum: 0, head: Matcher::default(), registers }
    }

    /// The Datalog rule that derives the triggers: the body of the TGD, with the frontier as its head.
    pub(crate) fn trigger_rule(&self) -> Clause {
        self.clause.deriving(self.triggers, 0..self.clause.frontier)
    }

    /// The first column in which the head atom `atom` has an existential variable, if it has one.
    pub(crate) fn null_column(&self, atom: &Pattern) -> Option<usize> {
        atom.slots.iter().position(|&slot| self.clause.existentials().contains(&(slot as usize)))
    }

    /// Selects the trigger that the next tests and applications work on. `row` is its row number in the hidden relation
    /// of this TGD's triggers.
    #[inline]
    pub fn select(&mut self, row: u32, engine: &Engine) {
        self.select_frontier(engine.store.rows(self.triggers).row(row as usize));
    }

    /// Replaces each term of the selected trigger by its representative, as terms may have merged since it was found.
    #[inline]
    pub(super) fn follow_merges(&mut self, classes: &Classes) {
        for id in &mut self.registers[..self.clause.frontier] {
            *id = classes.representative(*id);
        }
    }

    /// Selects the trigger that the next tests and applications work on, by the values of its `frontier` variables.
    #[inline]
    pub fn select_frontier(&mut self, frontier: &[Id]) {
        for (register, &id) in self.registers.iter_mut().zip(frontier) {
            *register = id;
        }
    }

    /// The values of the frontier variables in the trigger that was [selected](Self::select) last.
    #[inline]
    pub fn frontier(&self) -> &[Id] {
        &self.registers[..self.clause.frontier]
    }

    /// Whether the [selected](Self::select) trigger is satisfied: the head has a match in `engine` that agrees with the
    /// trigger on the frontier.
    #[inline]
    pub fn is_satisfied(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        engine.head_holds(&mut self.head, &self.clause, &self.registers[..self.clause.frontier], meter)
    }

    /// Tests on all threads which triggers are not satisfied yet, and returns their row numbers in order. `rows` are
    /// the row numbers to test, in the hidden relation of this TGD's triggers.
    pub(crate) fn unsatisfied(
        &mut self,
        rows: Range<u32>,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<u32>, Limit> {
        let Some(test) = self.head.prepare(&self.clause, &mut engine.store, &engine.dictionary, meter)? else {
            return Ok(rows.collect());
        };
        let triggers = test.store.rows(self.triggers);
        let guard = meter.guard();
        let job = guard.thresholds().job_triggers;
        let parts = guard.threads().map(rows.clone().step_by(job as usize).collect(), |start: u32| {
            let mut scratch = Scratch::default();
            let mut meter = guard.meter();
            let mut unsatisfied = Vec::new();
            for row in start..rows.end.min(start + job) {
                if !test.holds(triggers.row(row as usize), &mut scratch, &mut meter)? {
                    unsatisfied.push(row);
                }
            }
            Ok(unsatisfied)
        });
        meter.tick(2 * rows.len())?;
        Ok(parts.into_iter().collect::<Result<Vec<Vec<u32>>, Limit>>()?.concat())
    }

    /// Applies the [selected](Self::select) trigger: inserts the facts of the head, with new nulls numbered from
    /// `first_null`. On an error nothing is inserted.
    pub fn apply(&mut self, first_null: u32, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if first_null as usize + self.clause.existentials().len() > MAX_NULLS as usize {
            return Err(Limit::Capacity);
        }
        self.apply_with(|offset| Id::null(first_null + offset as u32), engine, meter)
    }

    /// Applies the [selected](Self::select) trigger, but reuses the nulls of an earlier application, which are numbered
    /// from `first_null`. Each null that has merged since is replaced by its representative.
    pub(super) fn reapply(&mut self, first_null: u32, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let numbers = (first_null..).take(self.clause.existentials().len());
        let roots: Row = numbers.map(|number| engine.classes.representative(Id::null(number))).collect();
        self.apply_with(|offset| roots[offset], engine, meter)
    }

    /// Applies the [selected](Self::select) trigger: inserts the facts of the head, with `null(i)` for the `i`th
    /// existential variable. On an error nothing is inserted.
    pub fn apply_with(
        &mut self,
        mut null: impl FnMut(usize) -> Id,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let head = &self.clause.head;
        let store = &mut engine.store;
        for (at, id) in self.registers[self.clause.existentials()].iter_mut().enumerate() {
            *id = null(at);
        }
        meter.tick(head.iter().map(|atom| 8 + 2 * atom.slots.len()).sum())?;
        store.measure_if_due(meter.guard())?;
        let most = meter.guard().most_facts();
        // The whole head goes in or none of it. Only near the limit does it pay to count the facts that are new.
        if store.facts() + head.len() as u64 > most && store.facts() + self.new_facts(engine) > most {
            return Err(Limit::Facts);
        }
        for atom in &self.clause.head {
            engine.store.insert(atom.relation, atom.row(&self.registers));
        }
        Ok(())
    }

    /// The number of facts that applying the selected trigger would add to `engine`, with the nulls now in the
    /// registers.
    fn new_facts(&self, engine: &Engine) -> u64 {
        let head = self.clause.head.iter();
        let missing = head.filter(|atom| !engine.store.contains(atom.relation, atom.row(&self.registers)));
        let rows = missing.map(|atom| (atom.relation, atom.row(&self.registers).collect::<Vec<Id>>()));
        rows.collect::<foldhash::HashSet<_>>().len() as u64
    }
}

/// Picks the nulls for each trigger that a chase applies, and may reuse earlier ones to keep the result finite. If a
/// limit stops a run that uses this, neither that chase nor this object can be resumed.
pub trait Reuse {
    /// Decides which nulls to use for the trigger of `rule` that is about to be applied. The nulls of one application
    /// have consecutive numbers. To reuse those of an earlier application of `rule`, return the first of its numbers.
    /// `None` asks for new nulls, numbered from `next_null`.
    fn first_null(
        &mut self,
        rule: &Existential,
        next_null: u32,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u32>, Limit>;

    /// About how many bytes of memory this holds, for the limit on memory.
    fn bytes(&self) -> usize;
}

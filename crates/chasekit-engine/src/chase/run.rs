//! The main loop of the chase.

use super::applications::Application;
use super::existential::Reuse;
use super::rules::{RuleKind, Subject};
use super::state::Chase;
use crate::control::{Limit, Meter};
use crate::datalog::Fixpoint;
use crate::stop::Stop;

/// The number of rule applications between two measurements of memory.
const MEASURE_EVERY: usize = 256;

impl Chase {
    /// Runs until every trigger is satisfied, an EGD equates two constants that cannot be equal (a
    /// [clash](Self::clash)), or the facts lead to a [fault](Self::fault). All three give `Ok`. It stops with
    /// [`Limit::Nulls`] before the rules have made more than `most_nulls` nulls in all.
    ///
    /// The facts that the database holds at the first call are the input.
    pub fn run(&mut self, most_nulls: u64, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.run_with(None, most_nulls, meter)
    }

    /// [Runs](Self::run) the chase, but lets `reuse` give a trigger the nulls of an earlier application in place of new
    /// ones, which can keep the result finite. A run that ends then still gives a model of the program, but not a
    /// universal one: its facts need not follow from the program.
    pub fn run_with(
        &mut self,
        reuse: Option<&mut (dyn Reuse + '_)>,
        most_nulls: u64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        // A fault is found anew in each run, so it goes when an edit takes its cause away.
        (self.fault, self.mistyped) = (None, None);
        self.twin_check.steps = 0;
        self.fault = Stop::catch_fault(self.run_strata(reuse, most_nulls, meter))?.err();
        Ok(())
    }

    fn run_strata(
        &mut self,
        mut reuse: Option<&mut (dyn Reuse + '_)>,
        most_nulls: u64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Stop> {
        meter.guard().check()?;
        self.measure(meter)?;
        if !self.database.inputs.is_sealed {
            self.database.inputs.seal(&mut self.database.engine, self.egds.is_some(), |it| self.strata.is_derived(it));
        }
        if !self.strata.has_begun(0) {
            self.begin_stratum();
        }
        // If the Datalog rules saw a part of an aggregate's facts, the order of rows would depend on the stop.
        if self.agenda.aggregates.front().is_some_and(|&index| self.rules.aggregators[index].is_under_way) {
            self.aggregate(meter)?;
        }
        let thresholds = meter.guard().thresholds();
        loop {
            // Datalog first: a trigger is tested only against a fixpoint of the Datalog rules and the EGDs.
            if let Some(egds) = &mut self.egds {
                egds.materialise(&mut self.database.engine, meter)?;
                if egds.has_clash() {
                    return self.check_clash_for_twins(meter);
                }
            } else {
                self.database.engine.materialise(meter)?;
            }
            if !self.agenda.aggregates.is_empty() {
                self.check_for_faults(false, meter)?;
                self.aggregate(meter)?;
            } else if self.agenda.triggers.is_empty() {
                self.check_for_faults(false, meter)?;
                // A stratum ends only when a search finds no trigger, as later strata may negate what those add.
                if !self.find_triggers(meter)? {
                    self.check_for_faults(true, meter)?;
                    if !self.begin_stratum() {
                        break;
                    }
                }
            } else if self.agenda.is_batch_due(thresholds) {
                self.agenda.drop_satisfied(&mut self.rules.tgds, &mut self.database.engine, meter)?;
            } else {
                self.chase_step(reuse.as_deref_mut(), most_nulls, meter)?;
            }
        }
        self.count_dropped(meter)?;
        // Queries only read the finished store, so its indexes are brought up to date now.
        self.database.engine.store.catch_up_all(meter)?;
        self.database.engine.datalog.expect_edits();
        self.rules.trigger_search.expect_edits();
        Ok(self.measure(meter)?)
    }

    /// Ends the current stratum and starts the rules of the next. Returns whether there is a next one.
    fn begin_stratum(&mut self) -> bool {
        let Some(starting) = self.strata.advance() else { return false };
        for number in starting {
            let (datalog, id) = self.rules.evaluator_mut(number, &mut self.database.engine.datalog);
            datalog.start(id);
            if let RuleKind::Aggregate(index) = self.rules.all[number].kind {
                self.agenda.aggregates.push_back(index);
            }
        }
        let deferred = std::mem::take(&mut self.agenda.deferred);
        self.agenda.add(deferred, &self.rules.tgds, &self.strata);
        true
    }

    /// Searches for the next generation of triggers, and queues them. The search pauses if it finds very many, and the
    /// next call resumes it. Returns false only if the search has ended and no trigger is queued.
    fn find_triggers(&mut self, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let engine = &mut self.database.engine;
        let most = meter.guard().thresholds().generation_triggers;
        let fixpoint =
            self.rules.trigger_search.materialise_within(most, &mut engine.store, &mut engine.dictionary, meter)?;
        self.agenda.add(engine.take_new_rows(), &self.rules.tgds, &self.strata);
        Ok(fixpoint == Fixpoint::Paused || !self.agenda.triggers.is_empty())
    }

    /// Takes the next trigger off the queue, and applies it unless it is satisfied. If a limit prevents that, the
    /// trigger stays in the queue.
    #[inline]
    fn chase_step(
        &mut self,
        reuse: Option<&mut (dyn Reuse + '_)>,
        most_nulls: u64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let engine = &mut self.database.engine;
        let (tgd, trigger) = (self.agenda.triggers[0].watcher, self.agenda.triggers[0].rows.start);
        let rule = &mut self.rules.tgds[tgd as usize];
        rule.select(trigger, engine);
        if self.egds.is_some() {
            rule.follow_merges(&engine.classes);
        }
        // An edit may have removed the trigger while it waited.
        let is_active =
            engine.store.rows(rule.triggers).is_live(trigger as usize) && !rule.is_satisfied(engine, meter)?;
        if is_active {
            let first_null = self.database.nulls;
            let mut reused = None;
            if let Some(reuse) = reuse {
                reused = reuse.first_null(rule, first_null, engine, meter)?;
                self.caller_bytes = reuse.bytes();
            }
            if let Some(first_null) = reused {
                rule.reapply(first_null, engine, meter)?;
            } else {
                let count = rule.clause.existentials().len();
                if self.applications.nulls + count as u64 > most_nulls {
                    return Err(Limit::Nulls);
                }
                rule.apply(first_null, engine, meter)?;
                self.applications.push(Application { first_null, tgd, trigger }, count);
                self.database.nulls += count as u32;
            }
        }
        self.agenda.advance(is_active, meter.guard().thresholds());
        let is_due = is_active && self.applications.len().is_multiple_of(MEASURE_EVERY);
        if is_due { self.measure_beside_store(meter) } else { Ok(()) }
    }

    /// Takes the first rule with an aggregate off the agenda, computes its groups, and adds their facts. The Datalog
    /// rules must be at a fixpoint, so that all matches of its body have been found.
    fn aggregate(&mut self, meter: &mut Meter<'_>) -> Result<(), Stop> {
        self.rules.aggregators[self.agenda.aggregates[0]].run(&mut self.database.engine, meter)?;
        self.agenda.aggregates.pop_front();
        Ok(())
    }

    /// Counts, for the warnings, the matches that derived nothing because an expression was undefined, such as `1 / ?x`
    /// for `?x = 0`. A run does so when it ends. Call it earlier only if the chase is never going to run again.
    pub fn count_dropped(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let engine = &mut self.database.engine;
        self.drops.follow_merges(engine);
        if !self.strata.is_plain() {
            for (number, _) in self.rules.all.iter().enumerate().filter(|(_, it)| it.subject != Subject::NullProbe) {
                let (datalog, id) = self.rules.evaluator(number, &engine.datalog);
                if let Some(clause) = datalog.clause_that_lacked_value(id) {
                    self.drops.start_counting(number, clause, &mut engine.store);
                }
            }
        }
        // The counting rules feed no other rule, so their computed values cannot run away.
        meter.guard().allow_computed(u64::MAX);
        self.drops.count(engine, meter)
    }

    /// Reports all memory of the chase to the guard, and fails if a limit is exceeded.
    pub(crate) fn measure(&mut self, meter: &Meter<'_>) -> Result<(), Limit> {
        self.database.engine.measure(meter.guard())?;
        self.measure_beside_store(meter)
    }

    /// Reports to the guard the memory that the chase uses outside its store, such as the dictionary and the queue of
    /// triggers. The store reports its own memory as it grows.
    fn measure_beside_store(&mut self, meter: &Meter<'_>) -> Result<(), Limit> {
        let merges = self.egds.as_mut().map_or(0, |egds| egds.measure(&self.database.engine));
        let lists = self.applications.bytes() + self.agenda.bytes();
        let input = self.database.name_bytes() + self.database.inputs.bytes();
        meter.guard().measured_rest(self.nulls_made(), merges + lists + input + self.caller_bytes)
    }
}

//! Looks for the [faults](Stop::Fault) of a chase: the matches of its rules that have no right result.
//!
//! Datalog rules watch for them, each of which fills a nullary relation. So the search is semi-naive, and an edit takes
//! a fault back as it does any fact. A use of a null has such a rule from the start, if the flow of nulls allows that
//! one arrives. A formula gets three when it first has no value.
//!
//! Invariant: a faulty match derives nothing, and is found before any rule starts that negates or aggregates what is
//! missing for that. So the facts of a chase follow from the program at any time, as do its violations and clashes.

use std::borrow::Cow;

use super::collectors::Collector;
use super::rules::Subject;
use super::state::Chase;
use crate::control::Meter;
use crate::engine::{Engine, QueryRun};
use crate::function::Outcomes;
use crate::join::{Condition, PartialFormula};
use crate::stop::Stop;
use crate::store::RelationId;

impl Chase {
    /// Fails if the facts so far have a faulty match. The Datalog rules must be at a fixpoint. `ends_stratum` says that
    /// no more facts are to come in the current stratum.
    pub(super) fn check_for_faults(&mut self, ends_stratum: bool, meter: &mut Meter<'_>) -> Result<(), Stop> {
        self.check_for_twins(ends_stratum || !self.agenda.aggregates.is_empty(), meter)?;
        if self.strata.is_plain() {
            return Ok(());
        }
        self.start_probes();
        let Engine { store, dictionary, .. } = &mut self.database.engine;
        self.drops.probed.datalog.materialise(store, dictionary, meter)?;

        let engine = self.engine();
        for probe in self.rules.null_probes.iter().filter(|probe| self.holds(probe.arrived)) {
            QueryRun::new(engine, meter)
                .check_arrival(&probe.null_use, self.rules.clause(probe.number, &engine.datalog))?;
        }
        for (number, collector) in self.drops.probed.started() {
            let [is_faulty, ..] = collector.relations;
            if self.holds(is_faulty) {
                QueryRun::new(engine, meter)
                    .check_decided(&collector.formula, self.rules.all[number].subject.purpose())?;
            }
            // Until all matches are there, one with the right type may yet come.
            if self.is_mistyped(collector)
                && self.strata.has_all_matches(number, &self.rules.clause(number, &engine.datalog).body, ends_stratum)
                && let Some(error) = QueryRun::new(engine, meter).wrong_type(&collector.formula)?
            {
                self.mistyped = Some((number, collector.formula.formula.source.clone()));
                return Err(error.into());
            }
        }
        Ok(())
    }

    /// Starts the probes of each rule in which a formula has had no value, if there is a new one.
    fn start_probes(&mut self) {
        let Engine { store, datalog, .. } = &mut self.database.engine;
        if !(datalog.take_news_of_lack() | self.rules.trigger_search.take_news_of_lack()) {
            return;
        }
        for (number, rule) in self.rules.all.iter().enumerate() {
            let (evaluator, id) = self.rules.evaluator(number, datalog);
            let clause = match (evaluator.clause_that_lacked_value(id), rule.subject, &self.egds) {
                (None, ..) | (_, Subject::NullProbe, _) => continue,
                // The rule may be only a part of the EGD's body. A match whose two sides are the same needs no check.
                (_, Subject::Egd(egd), Some(egds)) => {
                    let egd = &egds.triggers.egds[egd];
                    let mut clause = egd.clause.clone();
                    clause.conditions.push(Condition::Differ(egd.terms));
                    Cow::Owned(clause)
                }
                (Some(clause), ..) => Cow::Borrowed(clause),
            };
            let probes = |formula: &PartialFormula| {
                let faulty = formula.undecided_by(rule.subject.purpose().faulty());
                [faulty, formula.matches_with(Outcomes::WRONG_TYPE), formula.well_typed()].map(|it| (it, Vec::new()))
            };
            self.drops.probed.start(number, &clause, store, probes);
        }
    }

    fn holds(&self, nullary: RelationId) -> bool {
        self.engine().store.rows(nullary).count() > 0
    }

    /// Whether the formula of `collector` has had the wrong type in some match, and the right one in none.
    fn is_mistyped(&self, collector: &Collector<3>) -> bool {
        let [_, has_wrong_type, has_right_type] = collector.relations;
        self.holds(has_wrong_type) && !self.holds(has_right_type)
    }

    /// The indices in the rule set of the rules with a formula that has had only the wrong type so far. That is a fault
    /// once the rule has all its matches.
    pub fn mistyped_rules(&self) -> impl Iterator<Item = usize> {
        let mistyped = self.drops.probed.started().filter(|(_, collector)| self.is_mistyped(collector));
        mistyped.filter_map(|(number, _)| self.rules.all[number].subject.rule())
    }

    /// Whether `model`, a finite model of the same rules and input, shows that this chase never has a fault. The model
    /// has an image of each match of the chase, but also other matches. So it must have no fault itself, and each
    /// formula that gets the wrong type in it must have had the right one here.
    ///
    /// Fails if a formula has had the wrong type here, and the model shows that it never gets the right one.
    pub fn is_cleared_by(&self, model: &Self, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let mut run = QueryRun::new(self.engine(), meter);
        if let Some((number, expression)) = &model.mistyped {
            for own in self.drops.probed.of_rule(*number).filter(|it| it.formula.formula.source == *expression) {
                if self.is_mistyped(own)
                    && let Some(error) = run.wrong_type(&own.formula)?
                {
                    return Err(error.into());
                }
            }
        }
        if model.fault.is_some() {
            return Ok(false);
        }
        for (number, _) in model.drops.probed.started().filter(|(_, it)| model.holds(it.relations[1])) {
            // The two have other relations, so the formulas are taken from the clause of this one.
            let own = PartialFormula::all(self.rules.clause(number, &self.engine().datalog));
            for (formula, theirs) in own.iter().zip(model.drops.probed.of_rule(number)) {
                if model.holds(theirs.relations[1]) && run.first(&formula.well_typed())?.is_none() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

//! Checks the joins of a chase, and its clash, for [twins](crate::engine): equal values that are different terms.

use chasekit_value::function::{Datum, are_equal};

use super::rules::{RuleKind, Subject};
use super::state::Chase;
use crate::control::Meter;
use crate::engine::{QueryRun, sought};
use crate::function::twins_error;
use crate::join::Clause;
use crate::stop::Stop;
use crate::store::Store;

/// A number that changes when a relation that `clause` reads gets a row.
fn version(clause: &Clause, store: &Store) -> u64 {
    let atoms = clause.body.iter().chain(sought(clause).map(|(atom, _)| atom));
    atoms.map(|atom| store.relation(atom.relation).version()).sum()
}

impl Chase {
    /// Fails if some rule has missed a match because of twins. The Datalog rules must be at a fixpoint. Unless the check
    /// `is_due`, it is only made each time that the steps of the run have doubled, so that an endless chase gets it too.
    pub(super) fn check_for_twins(&mut self, is_due: bool, meter: &mut Meter<'_>) -> Result<(), Stop> {
        let Self { database, rules, egds, strata, twin_check, .. } = self;
        let engine = &database.engine;
        // Only a formula can make a twin that the dictionary lacks.
        if strata.is_plain() && !engine.may_have_twins() || !is_due && meter.steps() / 2 < twin_check.steps {
            return Ok(());
        }
        let egds = egds.iter().flat_map(|egds| &egds.triggers.egds);
        let of_rules = rules.all.iter().enumerate().map(|(number, rule)| {
            let is_own = matches!(rule.subject, Subject::Rule(_) | Subject::Constraint);
            let clause = match rule.kind {
                RuleKind::Tgd(index) => &rules.tgds[index].clause,
                _ => rules.clause(number, &engine.datalog),
            };
            is_own.then_some((clause, &rule.span))
        });
        twin_check.passed.resize(rules.all.len() + egds.clone().count(), 0);
        for (body, passed) in of_rules.chain(egds.map(|egd| Some((&egd.clause, &egd.span)))).zip(&mut twin_check.passed)
        {
            let Some((clause, span)) = body.filter(|(clause, _)| version(clause, &engine.store) != *passed) else {
                continue;
            };
            QueryRun::new(engine, meter).check_joins(clause, span.as_ref())?;
            *passed = version(clause, &engine.store);
        }
        twin_check.steps = meter.steps();
        Ok(())
    }

    /// Fails if the two constants of the chase's clash are twins, or if the clash may rest on a missed match.
    pub(super) fn check_clash_for_twins(&mut self, meter: &mut Meter<'_>) -> Result<(), Stop> {
        if let Some((egd, constants)) = self.egds.as_ref().and_then(|egds| egds.clashing()) {
            let constants = constants.map(|id| self.engine().dictionary.value(id));
            if are_equal(&Datum::from(&constants[0]), &Datum::from(&constants[1])) {
                return Err(
                    twins_error(&constants, "this equality rule would take them to clash", egd.span.as_ref()).into()
                );
            }
        }
        self.check_for_twins(true, meter)
    }
}

//! Searches the facts for a faulty match, and turns it into an error.
//!
//! | A match in which | In a rule or a query | In a constraint or an EGD |
//! |---|---|---|
//! | A formula gets a null, and has no value | Is dropped | Is dropped |
//! | A formula gets a constant of the wrong type | Is dropped, but is a fault if the formula never gets the right one | Is a fault |
//! | A formula is undefined, as on a division by zero | Is dropped | Is a fault |
//! | A value cannot be computed, as on an overflow | Is a fault | Is a fault |
//! | A null that a rule has made is [looked at](NullUse) | Is a fault, unless that is allowed | The same |
//!
//! None of these counts if another literal of the match fails.

use chasekit_diagnostic::InputError;
use chasekit_plan::{NullUse, Nullable};
use chasekit_syntax::document::Functions;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Query, Term};

use super::run::QueryRun;
use super::solution::Typing;
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::function::{Calculator, NoValueReport, Outcomes};
use crate::join::{Clause, Condition, PartialFormula};
use crate::stop::Stop;
use crate::term::Id;

/// What a body is for, which decides in which of its matches a formula may lack a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The matches give facts or answers. One that cannot be evaluated gives none.
    Derives,
    /// The matches are violations or merges. To drop one would let the facts pass unchecked.
    Checks,
}

impl Purpose {
    /// The outcomes of a formula that make a match a fault.
    pub fn faulty(self) -> Outcomes {
        match self {
            Self::Derives => Outcomes::ERROR,
            Self::Checks => Outcomes::ERROR | Outcomes::UNDEFINED | Outcomes::WRONG_TYPE,
        }
    }
}

impl Engine {
    /// Fails if `query` [looks at](NullUse) a null that a rule has made, and does not allow that. `nullable` has the
    /// variables that can hold one.
    pub fn check_nulls(
        &self,
        query: &Query,
        nullable: &Nullable,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<(), Stop> {
        let written = Statement::from(query);
        if nullable.is_empty() || written.allows_order {
            return Ok(());
        }
        let flat = self.lower_query(query);
        let mut run = QueryRun::new(self, meter);
        for null_use in NullUse::all(&flat, written, nullable) {
            if let Some(mut probe) = run.compile(&null_use.probe(&flat, true), functions)? {
                probe.require_made_null(&null_use.variable, true);
                run.check_arrival(&null_use, &probe)?;
            }
        }
        Ok(())
    }

    /// Whether each of these `expressions` of `query` has a match in which its arguments have the right types.
    pub fn are_well_typed(
        &self,
        expressions: &[Term],
        query: &Query,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        if expressions.is_empty() {
            return Ok(true);
        }
        let mut run = QueryRun::new(self, meter);
        let Some(clause) = run.compile(&self.lower_query(query), functions)? else { return Ok(false) };
        let mut doubtful = expressions.to_vec();
        for formula in PartialFormula::all(&clause) {
            if doubtful.contains(&formula.formula.source) && run.first(&formula.well_typed())?.is_some() {
                doubtful.retain(|expression| *expression != formula.formula.source);
            }
        }
        Ok(doubtful.is_empty())
    }
}

impl QueryRun<'_, '_> {
    /// Fails if `probe`, the compiled probe of `null_use`, has a match.
    pub fn check_arrival(&mut self, null_use: &NullUse, probe: &Clause) -> Result<(), Stop> {
        let Some(arrival) = self.first_match(probe)? else { return Ok(()) };
        let binding = arrival.bindings.iter().find(|(name, _)| null_use.variable.name() == Some(name));
        Err(null_use.error(&binding.expect("a probe binds its variable").1, &arrival.facts).into())
    }

    /// Fails if a formula of the query `clause`, which has just run, has made a match faulty.
    pub(super) fn check_formulas(&mut self, clause: &Clause) -> Result<Typing, Stop> {
        let mut typing = Typing::default();
        for formula in if self.scratch.memory.lacked_value { PartialFormula::all(clause) } else { Vec::new() } {
            self.check_decided(&formula, Purpose::Derives)?;
            let Some(error) = self.wrong_type(&formula)? else { continue };
            if self.first(&formula.well_typed())?.is_some() {
                typing.mixed.push(formula.formula.source.clone());
            } else {
                typing.wrong.push((formula.formula.source.clone(), error));
            }
        }
        Ok(typing)
    }

    /// Fails if `formula` has an outcome in some match that makes it faulty for this `purpose`.
    pub fn check_decided(&mut self, formula: &PartialFormula, purpose: Purpose) -> Result<(), Stop> {
        let undecided = formula.undecided_by(purpose.faulty());
        let Some(registers) = self.first(&undecided)? else { return Ok(()) };
        // That match does not bind the variables inside a negation, so it is looked for again with those.
        let mut example = formula.matches_with(purpose.faulty());
        for slot in undecided.variables_of(&undecided.body) {
            let value = example.slot_for(registers[slot as usize]);
            example.conditions.push(Condition::Equal([slot, value]));
        }
        let Some(registers) = self.first(&example)? else { return Ok(()) };
        let memory = &mut self.scratch.memory;
        let mut calculator = Calculator { dictionary: &self.engine.dictionary, memory, meter: self.meter };
        let failure = formula.formula.evaluate(&registers, &mut calculator)?;
        let Err(failure) = failure else { return Ok(()) };
        Err(self.report(formula, &registers).of_fault(failure, purpose == Purpose::Checks).into())
    }

    /// If `formula` gets the wrong type in some match, the error for the case that it gets the right one in none.
    pub fn wrong_type(&mut self, formula: &PartialFormula) -> Result<Option<InputError>, Limit> {
        let registers = self.first(&formula.matches_with(Outcomes::WRONG_TYPE))?;
        Ok(registers.map(|registers| self.report(formula, &registers).of_wrong_type()))
    }

    fn report<'f>(&self, formula: &'f PartialFormula, registers: &[Id]) -> NoValueReport<'f> {
        let name = |&slot: &u32| self.value(self.engine.classes.name(registers[slot as usize]));
        formula.report(1, formula.formula.inputs.iter().map(name))
    }
}

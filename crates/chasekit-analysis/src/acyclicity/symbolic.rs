//! Termination by the [symbolic chase](crate::symbolic) of all databases at once, with or without fairness.
//!
//! It starts from one fact for each predicate, whose variables stand for any terms of a database. If it ends, real
//! nulls nest no deeper than its own, so they are finitely many.
//!
//! In a fair chase, each rule that ever has a match has a satisfied one from some time on. What comes after that is a
//! chase of a larger database, and there the test for blocking may count on such a *sample* of each rule that matches.

use chasekit_engine::{Clause, Limit, Meter};
use chasekit_value::Tag;

use super::Abstraction;
use crate::budget::Abort;
use crate::rules::Rules;
use crate::symbolic::{Instance, Kinds, Reasoner, Term, Tuple, Unifier};

/// The most times that one rule may be nested in the Skolem term of a null. Beyond that, the proof of termination by
/// the symbolic chase gives up.
const DEEPEST_NESTING: usize = 5;

impl Abstraction<'_> {
    /// Runs one chase on facts with variables, which stand for any terms of any database, and returns whether it ends
    /// before nulls nest too deep. If so, the nulls of every real chase have bounded depth. The nulls of a
    /// [summarised](Self::is_summarised) rule count as terms of the database, so they add no depth.
    ///
    /// With `uses_fairness`, the proof also assumes that no trigger waits for ever.
    pub fn symbolic_chase_ends(self, uses_fairness: bool, meter: &mut Meter<'_>) -> Result<bool, Abort> {
        let Self { rules, is_summarised, .. } = self;
        let mut datalog = rules.datalog(meter)?;
        for (rule, clause) in rules.existential().filter(|&(rule, _)| uses_fairness && rules.is_lossless(rule)) {
            meter.tick(64 + 16 * clause.variables())?;
            datalog.add_datalog(sampling(rule, clause, rules)?);
        }
        let mut reasoner = Reasoner::new(rules, datalog)?;
        let mut instance = Instance::default();
        for (relation, _, arity) in rules.relations() {
            reasoner.add(&mut instance, relation, Tuple::of_variables(arity, Kinds::GIVEN), meter)?;
        }
        // The newest trigger goes first, so that a nesting without end shows before the chase has grown wide.
        let mut agenda = Vec::new();
        let mut known = 0;
        loop {
            reasoner.materialise(&mut instance, meter)?;
            agenda.extend(known..instance.triggers().len());
            known = instance.triggers().len();
            let Some(number) = agenda.pop() else { return Ok(true) };
            let (rule, frontier) = instance.trigger(number);
            if frontier.nesting(rule) >= DEEPEST_NESTING {
                return Ok(false);
            }
            let mut unifier = Unifier::default();
            let frontier = unifier.add_tuple(frontier, meter)?;
            let null = |slot: usize| match is_summarised(rule) {
                false => Term::null(rule, slot, Kinds::OLD, &frontier),
                true => Term::variable(Kinds::GIVEN),
            };
            reasoner.apply(&mut instance, rule, &frontier, &mut unifier, null, meter)?;
        }
    }
}

/// Builds a Datalog rule that expresses fairness for `clause`, whose index is `rule`: if it has any match, then from
/// some time on it has one whose head holds. Fresh constants name that match, so `s(!t) :- r(?x, ?y)` gives `r(c1, c2),
/// s(c3) :- r(?x, ?y)`.
fn sampling(rule: usize, clause: &Clause, rules: &Rules) -> Result<Clause, Limit> {
    // No label that a program can write has a space.
    let sample = |slot: usize| rules.constants().intern(Tag::Label, &format!("sample {rule} {slot}"));
    let samples = (0..clause.variables()).map(sample).collect::<Result<Vec<_>, _>>()?;
    // The samples go where the existential variables were, and then those of the universal ones.
    let mut sampling = Clause {
        head: [&clause.body[..], &clause.head].concat(),
        frontier: 0,
        names: clause.names[..clause.universals].to_vec(),
        constants: [&samples[clause.existentials()], &clause.constants, &samples[..clause.universals]].concat(),
        ..clause.clone()
    };
    let slots = sampling.head.iter_mut().flat_map(|atom| &mut atom.slots);
    let shift = (clause.variables() + clause.constants.len()) as u32;
    for slot in slots.filter(|slot| (**slot as usize) < clause.universals) {
        *slot += shift;
    }
    Ok(sampling)
}

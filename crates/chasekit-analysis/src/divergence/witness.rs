//! What the search for divergence gives to users.

use chasekit_engine::{Chase, Id, Limit, Meter};
use chasekit_plan::{Program, rule_set};
use chasekit_syntax::Fact;
use chasekit_syntax::print::Notation;

use crate::rules::{Facts, Rules};

/// The existential rules that keep a chase going for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Loop {
    /// The indices of the rules in the program.
    pub rules: Vec<usize>,
    /// Whether the rules are applied in the order of the list, again and again. If not, some of them are applied for
    /// ever, and which may depend on the order of triggers.
    pub is_periodic: bool,
}

/// Converts the database `seed` from rows of ids to facts with the names that the program uses.
pub(super) fn decode(seed: &Facts, rules: &Rules) -> Vec<Fact> {
    let constants = rules.constants();
    let value = |&id: &Id| constants.value(id);
    seed.iter().map(|(relation, row)| Fact::new(rules.name(*relation), row.iter().map(value))).collect()
}

/// A database on which no fair Datalog-first restricted chase ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub(super) facts: Vec<Fact>,
    pub(super) notation: Notation,
    pub(crate) endless: Loop,
}

impl Witness {
    /// The facts on which the chase does not end. Use them instead of the program's facts, not beside them: those might
    /// satisfy the triggers that keep the chase going.
    pub fn database(&self) -> &[Fact] {
        &self.facts
    }

    /// The facts of the witness, in the syntax of the program.
    pub fn database_text(&self) -> String {
        self.notation.facts(&self.facts)
    }

    /// The indices of the existential rules that keep the chase going. If the proof found a sequence of rules that is
    /// applied again and again, they are in that order.
    ///
    /// Some proofs find no such sequence, as when the order of triggers decides which rules are applied. The list is
    /// then in the order of the program, and each chase applies at least one of its rules infinitely often.
    ///
    /// If the program has rules that are not plain, the listed rules may never get their turn, because an earlier
    /// stratum or the Datalog rules are endless themselves.
    pub fn rules(&self) -> &[usize] {
        &self.endless.rules
    }

    /// Whether the chase of the witness violates a constraint of `program` within its first 2000 nulls. The chase
    /// diverges all the same, but a user would be told of the violation instead.
    pub(super) fn violates_constraint(&self, program: &Program, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        const NULLS: u64 = 2000;
        if program.constraints().is_empty() {
            return Ok(false);
        }
        meter.tick(400 * program.rules().len())?;
        let mut chase = Chase::new(rule_set(program), meter.guard())?;
        for fact in &self.facts {
            chase.database_mut().add_fact(fact, meter)?;
        }
        match chase.run(NULLS, meter) {
            Ok(()) | Err(Limit::Nulls | Limit::TextSize) => Ok(chase.violated().next().is_some()),
            Err(limit) => Err(limit),
        }
    }
}

/// A database on which the chase ended in one order of triggers, and in another was given up because its nulls nested
/// too deep.
#[derive(Clone, Debug)]
pub(crate) struct TwoOrders {
    /// The facts of the database, in the syntax of the program.
    pub database: String,
    /// The number of nulls that the chase which ended made.
    pub nulls: usize,
}

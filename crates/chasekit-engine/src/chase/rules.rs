//! The rules and constraints of a program, in the form in which the chase runs them.

use super::aggregator::Aggregator;
use super::existential::Existential;
use crate::datalog::{Datalog, RuleId};
use crate::join::Clause;
use crate::store::{RelationId, Store};

/// A Datalog rule that evaluates the body of a rule or a constraint. An EGD may take several, or none.
#[derive(Clone, Debug)]
pub(crate) struct CompiledRule {
    /// The id of the Datalog rule in its [evaluator](CompiledRules::evaluator).
    pub id: RuleId,
    pub kind: RuleKind,
    /// The index in the rule set of the rule whose head atoms this derives. EGDs and constraints derive none.
    pub source: Option<usize>,
}

/// What becomes of the rows that a [`CompiledRule`] derives.
#[derive(Clone, Debug)]
pub(crate) enum RuleKind {
    /// The rows are the result: facts, the flag of a constraint, or input to the EGDs.
    Datalog,
    /// The rows are the triggers of the TGD with this index in [`CompiledRules::tgds`].
    Tgd(usize),
    /// The rows are tuples, which this aggregator groups.
    Aggregate(Box<Aggregator>),
}

/// All rules and constraints of a chase.
#[derive(Clone, Debug)]
pub(crate) struct CompiledRules {
    /// The rules and then the constraints. The *number* of a compiled rule is its index here.
    pub all: Vec<CompiledRule>,
    /// The rules with existential variables.
    pub tgds: Vec<Existential>,
    /// The body of each constraint, with a nullary relation that gets a row when the constraint is violated.
    pub constraints: Vec<(Clause, RelationId)>,
    /// Evaluates the Datalog rules that derive triggers. It runs only when the agenda is empty.
    pub trigger_search: Datalog,
}

impl CompiledRules {
    pub fn new(store: &mut Store) -> Self {
        Self { all: Vec::new(), tgds: Vec::new(), constraints: Vec::new(), trigger_search: Datalog::new(store) }
    }

    /// The evaluator of the compiled rule `number`, and the rule's id in it. That is the trigger search for a TGD, and
    /// else `datalog`, the evaluator of the engine.
    pub fn evaluator<'a>(&'a self, number: usize, datalog: &'a Datalog) -> (&'a Datalog, RuleId) {
        let rule = &self.all[number];
        (if let RuleKind::Tgd(_) = rule.kind { &self.trigger_search } else { datalog }, rule.id)
    }

    /// The [evaluator](Self::evaluator) of the compiled rule `number`, to start, hold or reset the rule.
    pub fn evaluator_mut<'a>(&'a mut self, number: usize, datalog: &'a mut Datalog) -> (&'a mut Datalog, RuleId) {
        let rule = &self.all[number];
        (if let RuleKind::Tgd(_) = rule.kind { &mut self.trigger_search } else { datalog }, rule.id)
    }

    /// The Datalog clause of the compiled rule `number`. `datalog` is the evaluator of the engine.
    pub fn clause<'a>(&'a self, number: usize, datalog: &'a Datalog) -> &'a Clause {
        let (evaluator, id) = self.evaluator(number, datalog);
        evaluator.clause(id)
    }

    /// The aggregator of the compiled rule `number`, which must have an aggregate.
    pub fn aggregator(&mut self, number: usize) -> &mut Aggregator {
        let RuleKind::Aggregate(aggregator) = &mut self.all[number].kind else { unreachable!("it has an aggregate") };
        aggregator
    }
}

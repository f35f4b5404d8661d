//! The rules and constraints of a program, in the form in which the chase runs them.

use chasekit_diagnostic::Diagnostic;

use super::existential::Existential;
use crate::control::{Limit, Meter};
use crate::datalog::{Datalog, RuleId};
use crate::engine::Engine;
use crate::function::{Aggregation, Calculator, Memory};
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
#[derive(Clone, Copy, Debug)]
pub(crate) enum RuleKind {
    /// The rows are the result: facts, the flag of a constraint, or input to the EGDs.
    Datalog,
    /// The rows are the triggers of the TGD with this index in [`CompiledRules::tgds`].
    Tgd(usize),
    /// The rows are tuples, which the aggregator with this index in [`CompiledRules::aggregators`] groups.
    Aggregate(usize),
}

/// All rules and constraints of a chase.
#[derive(Clone, Debug)]
pub(crate) struct CompiledRules {
    /// The rules and then the constraints. The *number* of a compiled rule is its index here.
    pub all: Vec<CompiledRule>,
    /// The rules with existential variables.
    pub tgds: Vec<Existential>,
    /// The rules with an aggregate.
    pub aggregators: Vec<Aggregator>,
    /// The body of each constraint, with a nullary relation that gets a row when the constraint is violated.
    pub constraints: Vec<(Clause, RelationId)>,
    /// Evaluates the Datalog rules that derive triggers. It runs only when the agenda is empty.
    pub trigger_search: Datalog,
}

impl CompiledRules {
    pub fn new(store: &mut Store) -> Self {
        let trigger_search = Datalog::new(store);
        Self { all: Vec::new(), tgds: Vec::new(), aggregators: Vec::new(), constraints: Vec::new(), trigger_search }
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
}

/// Groups the tuples of one rule with an aggregate, and adds a fact for each group.
#[derive(Clone, Debug)]
pub(crate) struct Aggregator {
    pub aggregation: Aggregation,
    /// The hidden relation in which a Datalog rule collects the tuples to group.
    pub tuples: RelationId,
    /// The relation of the head atom that has the aggregate.
    pub relation: RelationId,
    /// The warnings about the values that the last grouping has dropped.
    pub warnings: Vec<Diagnostic>,
    /// Whether a limit has stopped the grouping, which may have added only some of its facts.
    pub is_under_way: bool,
}

impl Aggregator {
    /// Groups the tuples, and adds the fact of each group to `engine`. After a stop, call it again.
    pub fn run(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Engine { store, dictionary, classes, .. } = engine;
        self.is_under_way = true;
        let mut memory = Memory::default();
        let mut calculator = Calculator { dictionary, memory: &mut memory, meter };
        let (mut rows, warnings) = self.aggregation.apply(store.rows(self.tuples), classes, &mut calculator)?;
        memory.provisional.make_permanent(&mut [rows.ids_mut()], dictionary, meter.guard())?;
        store.report(meter.guard())?;
        store.extend_all(&[(self.relation, &rows)], meter)?;
        self.warnings = warnings;
        // No tuple can come any more without the rule being invalidated.
        store.cut(self.tuples, 0);
        self.is_under_way = false;
        Ok(())
    }

    /// Drops the tuples and the warnings. The caller takes back the facts of the groups.
    pub fn reset(&mut self, store: &mut Store) {
        store.cut(self.tuples, 0);
        self.warnings.clear();
        self.is_under_way = false;
    }
}

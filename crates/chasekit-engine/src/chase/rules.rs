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
    /// The id of the Datalog rule in the [`Datalog`] evaluator that runs it: the trigger search for a TGD, and else the
    /// engine's own.
    pub id: RuleId,
    pub kind: RuleKind,
    /// The index in the rule set of the rule whose head atoms this derives. EGDs and constraints derive none.
    pub source: Option<usize>,
}

/// What becomes of the rows that a [`CompiledRule`] derives.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RuleKind {
    /// The rows need no further processing by the chase loop. They are facts, the row that marks a constraint as
    /// violated, or rows in which the EGDs look for terms to merge.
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
    /// Evaluates the Datalog rules that derive the triggers of the TGDs. It runs only when all triggers found so far
    /// have been processed.
    pub trigger_search: Datalog,
}

impl CompiledRules {
    pub fn new(store: &mut Store) -> Self {
        let trigger_search = Datalog::new(store);
        Self { all: Vec::new(), tgds: Vec::new(), aggregators: Vec::new(), constraints: Vec::new(), trigger_search }
    }

    /// Returns the [`Datalog`] evaluator that runs the compiled rule `number`, and the rule's id in it. A TGD is run by
    /// [`trigger_search`](Self::trigger_search). Any other rule is run by `datalog`, which must be the engine's
    /// evaluator.
    pub fn evaluator<'a>(&'a self, number: usize, datalog: &'a Datalog) -> (&'a Datalog, RuleId) {
        let rule = &self.all[number];
        (if let RuleKind::Tgd(_) = rule.kind { &self.trigger_search } else { datalog }, rule.id)
    }

    /// Like [`evaluator`](Self::evaluator), returns the Datalog evaluator that runs the compiled rule `number` and the
    /// rule's id in it. This one is mutable, so that the caller can start, suspend or reset the rule.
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
    /// The warnings from the last evaluation of the aggregate, about the values that it had to drop.
    pub warnings: Vec<Diagnostic>,
    /// Whether a limit has stopped the grouping, which may have added only some of its facts.
    pub is_under_way: bool,
}

impl Aggregator {
    /// Groups the collected tuples, computes the aggregate of each group, and adds the resulting facts to `engine`. If
    /// a limit stops it, call it again.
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

    /// Discards the collected tuples and the warnings. The facts that the aggregate has derived stay in the store, and
    /// the caller has to remove them.
    pub fn reset(&mut self, store: &mut Store) {
        store.cut(self.tuples, 0);
        self.warnings.clear();
        self.is_under_way = false;
    }
}

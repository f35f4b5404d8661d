//! The rules and constraints of a program, in the form in which the chase runs them.

use chasekit_diagnostic::{Diagnostic, Span};
use chasekit_plan::NullUse;

use super::existential::Existential;
use crate::control::Meter;
use crate::datalog::{Datalog, RuleId};
use crate::engine::{Engine, Purpose};
use crate::function::{Aggregation, Calculator, Memory};
use crate::join::Clause;
use crate::stop::Stop;
use crate::store::{RelationId, Store};

/// The Datalog rule by which the chase finds the matches of a rule's or a constraint's body. For a TGD, for example, it
/// derives the triggers. An EGD may need several of these, or none if its triggers can be read off its relations.
#[derive(Clone, Debug)]
pub(crate) struct CompiledRule {
    /// The id of this rule in the [`Datalog`] evaluator that runs it. A chase has one evaluator for the rules that
    /// derive the triggers of TGDs, and uses that of its engine for all others.
    pub id: RuleId,
    pub kind: RuleKind,
    pub subject: Subject,
    /// Where the body is written, for a fault.
    pub span: Option<Span>,
}

/// What a [`CompiledRule`] was made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    /// The head atoms of the rule with this index in the rule set.
    Rule(usize),
    /// The EGD with this number, whose triggers it finds or helps to find.
    Egd(usize),
    Constraint,
    /// A [`NullProbe`], which only repeats a part of another rule.
    NullProbe,
}

impl Subject {
    /// The index in the rule set of the rule whose facts are derived, for proofs to cite.
    pub fn rule(self) -> Option<usize> {
        if let Self::Rule(index) = self { Some(index) } else { None }
    }

    pub fn purpose(self) -> Purpose {
        if let Self::Egd(_) | Self::Constraint = self { Purpose::Checks } else { Purpose::Derives }
    }
}

/// What the chase does with the rows that a [`CompiledRule`] derives: nothing more, apply them as triggers of a TGD, or
/// group them for an aggregate.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RuleKind {
    /// The rows need no further processing by the chase loop. They are facts, the row that marks a constraint as
    /// violated, or rows in which the EGDs look for terms to merge.
    Datalog,
    /// The rows are the triggers of the TGD with this index in [`CompiledRules::tgds`].
    Tgd(usize),
    /// The rows are the input of an aggregate: the group-by values and the aggregated values of each match. The entry
    /// with this index in [`CompiledRules::aggregators`] turns them into facts.
    Aggregate(usize),
}

/// A compiled rule that finds out whether a null that a rule has made arrives at a place that looks at it.
#[derive(Clone, Debug)]
pub(crate) struct NullProbe {
    pub null_use: NullUse,
    /// The number of the compiled rule.
    pub number: usize,
    /// The nullary relation that gets a row when a null arrives.
    pub arrived: RelationId,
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
    /// The probes for the uses of nulls that are not allowed.
    pub null_probes: Vec<NullProbe>,
    /// Evaluates the Datalog rules that derive the triggers of the TGDs. It runs only when all triggers found so far
    /// have been processed.
    pub trigger_search: Datalog,
}

impl CompiledRules {
    pub fn new(store: &mut Store) -> Self {
        let (all, tgds, aggregators, constraints, null_probes) = Default::default();
        Self { all, tgds, aggregators, constraints, null_probes, trigger_search: Datalog::new(store) }
    }

    /// Returns the [`Datalog`] evaluator that runs the compiled rule `number`, and the rule's id in it. A TGD is run by
    /// [`trigger_search`](Self::trigger_search). Any other rule is run by `datalog`, which must be the engine's
    /// evaluator.
    pub fn evaluator<'a>(&'a self, number: usize, datalog: &'a Datalog) -> (&'a Datalog, RuleId) {
        let rule = &self.all[number];
        (if let RuleKind::Tgd(_) = rule.kind { &self.trigger_search } else { datalog }, rule.id)
    }

    /// Returns the [`Datalog`] evaluator that runs the compiled rule `number`, and the rule's id in it, so that the
    /// caller can start, suspend or reset the rule. A TGD has a separate evaluator. Any other rule is run by `datalog`,
    /// which must be the engine's.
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

/// Computes the aggregate in the head of one rule. It groups the *tuples* that the body has given, which are the
/// group-by values and the aggregated values of each match, and adds a fact for each group.
#[derive(Clone, Debug)]
pub(crate) struct Aggregator {
    pub aggregation: Aggregation,
    /// The hidden relation with the input of the aggregate. A Datalog rule fills it with the group-by values and the
    /// aggregated values of each match of the body.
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
    /// a limit stops it, call it again. After a fault it has added nothing, and another call finds that fault again.
    pub fn run(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Stop> {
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

    /// Discards the rows that wait to be aggregated, and the warnings, so that the rule can start again. The facts that
    /// the aggregate has derived stay in the store, and the caller has to remove them.
    pub fn reset(&mut self, store: &mut Store) {
        store.cut(self.tuples, 0);
        self.warnings.clear();
        self.is_under_way = false;
    }
}

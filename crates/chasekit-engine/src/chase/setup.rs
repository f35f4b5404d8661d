//! Compiles a program into a chase.

use chasekit_plan::{Flat, flatten, pin};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Program, Term, Value, program};
use foldhash::HashMap;

use super::aggregator::Aggregator;
use super::existential::Existential;
use super::rules::{CompiledRule, RuleKind};
use super::state::Chase;
use crate::control::Limit;
use crate::datalog::Splitting;
use crate::egd::{Egd, EgdRewriter};
use crate::engine::Database;
use crate::function::Aggregation;
use crate::join::{Clause, Pattern, Resolve, Source};
use crate::store::{RelationId, Role};

impl Chase {
    /// Compiles the rules and constraints of `program` into a chase without facts. The caller adds those.
    pub fn new(program: &Program) -> Result<Self, Limit> {
        Self::compile(Database::new(program), program)
    }

    /// Compiles the rules and constraints of `program` into a chase of `database`, which may have facts and predicates,
    /// but no rules.
    pub fn compile(mut database: Database, program: &Program) -> Result<Self, Limit> {
        database.number_nulls(program::named_nulls(program))?;
        let strata = chasekit_plan::Strata::of(program);
        let mut chase = Self::without_rules(database, strata.count);
        Setup::compile(&mut chase, program, &strata)?;
        Ok(chase)
    }
}

/// The stratum in which a rule or a constraint starts, and whether it has a negative dependency on the merges.
#[derive(Clone, Copy)]
struct Start {
    stratum: usize,
    awaits_merges: bool,
}

/// The state of compiling one program into a chase.
struct Setup<'a> {
    chase: &'a mut Chase,
    program: &'a Program,
    /// Whether no rule or constraint has a condition or an expression, so that all run from the start and for good.
    is_plain: bool,
    /// A relation with one row, which stands in for the atoms of a body that has none.
    unit: Option<RelationId>,
    /// For each constant that a merge can change, a relation whose only row has it.
    pins: HashMap<Value, RelationId>,
}

impl<'a> Setup<'a> {
    fn compile(chase: &'a mut Chase, program: &'a Program, strata: &chasekit_plan::Strata) -> Result<(), Limit> {
        let store = &mut chase.database.engine.store;
        if program::has_equality(program) {
            chase.egds = Some(EgdRewriter::new(program::merges_names(program), store));
            chase.strata.merges = Some((store.add_relation(0, Role::Matches), strata.of_merges));
        }
        let is_plain = program::statements(program).all(Statement::has_plain_terms);
        let mut setup = Self { chase, program, is_plain, unit: None, pins: HashMap::default() };
        let all = strata.of_rules.iter().chain(&strata.of_constraints).zip(&strata.await_merges);
        let mut starts = all.map(|(&stratum, &awaits_merges)| Start { stratum, awaits_merges });
        for ((index, rule), start) in program.rules().iter().enumerate().zip(&mut starts) {
            if !rule.equalities().is_empty() {
                setup.add_equalities(index, rule.into(), Start { stratum: strata.of_equalities[index], ..start })?;
            }
            if !rule.head().is_empty() {
                setup.add_rule(index, rule.into(), start)?;
            }
        }
        for (constraint, start) in program.constraints().iter().zip(starts) {
            setup.add_constraint(constraint.into(), start)?;
        }
        let (database, final_after) = (&setup.chase.database, &mut setup.chase.strata.final_after);
        final_after.resize(database.engine.predicates().len(), None);
        for name in program.rules().iter().flat_map(|rule| rule.head()).map(Atom::predicate) {
            if let Some(stratum) = database.engine.find(name).and_then(|it| final_after.get_mut(it.index())) {
                *stratum = Some(strata.of_predicates.get(name).copied().unwrap_or(0));
            }
        }
        Ok(())
    }

    fn add_rule(&mut self, index: usize, rule: Statement<'_>, start: Start) -> Result<(), Limit> {
        let (mut clause, flat) = self.clause(rule)?;
        let Chase { database, rules, .. } = &mut *self.chase;
        let engine = &mut database.engine;
        let (id, kind) = if let Some(grouping) = &flat.grouping {
            let tuples = engine.store.add_relation(grouping.tuple.len(), Role::Matches);
            let relation = engine.declare(grouping.atom.predicate(), grouping.atom.terms().len());
            clause.head.push(Pattern { relation: tuples, slots: clause.slots_of(&grouping.tuple).into() });
            let aggregation = Aggregation::compile(grouping, program::functions(self.program));
            let aggregator = Aggregator { aggregation, tuples, relation, warnings: Vec::new(), is_under_way: false };
            (engine.add_splittable(clause), RuleKind::Aggregate(Box::new(aggregator)))
        } else if clause.is_datalog() {
            (engine.add_splittable(clause), RuleKind::Datalog)
        } else {
            let mut tgd = Existential::without_triggers(index, clause, rules.tgds.len(), engine);
            tgd.stratum = start.stratum;
            let id = rules.trigger_search.add(tgd.trigger_rule(), Splitting::IfWasteful, &mut engine.store);
            rules.tgds.push(tgd);
            (id, RuleKind::Tgd(rules.tgds.len() - 1))
        };
        let derived = rule.head.iter().filter_map(|atom| engine.find(atom.predicate())).collect();
        self.register(rule, CompiledRule { id, kind, source: Some(index) }, start, derived);
        Ok(())
    }

    /// Adds an EGD for each equality in the head of the rule with this `index`. An equality has no existential
    /// variables, so it runs apart from the atoms of the head.
    fn add_equalities(&mut self, index: usize, rule: Statement<'_>, start: Start) -> Result<(), Limit> {
        let (mut clause, flat) = self.clause(rule)?;
        clause.head.clear();
        for (equality, sides) in flat.equalities.iter().enumerate() {
            let (egds, (merges, _)) = self.chase.egds.as_mut().zip(self.chase.strata.merges).expect("there is an EGD");
            let engine = &mut self.chase.database.engine;
            let mut slot = |side: &Term| match side {
                Term::Constant(value) => engine.constant(value).map(|id| clause.slot_for(id)),
                variable => Ok(clause.slots_of(std::slice::from_ref(variable))[0]),
            };
            let terms = [slot(&sides[0])?, slot(&sides[1])?];
            let egd = Egd { rule: index, equality, clause: clause.clone(), terms };
            for datalog in egds.add(egd, self.is_plain, &mut engine.store) {
                let id = self.chase.database.engine.add_splittable(datalog);
                self.register(rule, CompiledRule { id, kind: RuleKind::Datalog, source: None }, start, vec![merges]);
            }
        }
        Ok(())
    }

    fn add_constraint(&mut self, constraint: Statement<'_>, start: Start) -> Result<(), Limit> {
        let (clause, _) = self.clause(constraint)?;
        let engine = &mut self.chase.database.engine;
        let violated = engine.store.add_relation(0, Role::Matches);
        let id = engine.add_splittable(clause.deriving(violated, []));
        self.chase.rules.constraints.push((clause, violated));
        self.register(constraint, CompiledRule { id, kind: RuleKind::Datalog, source: None }, start, vec![violated]);
        Ok(())
    }

    fn clause(&mut self, statement: Statement<'_>) -> Result<(Clause, Flat), Limit> {
        let is_mergeable = |value: &Value| program::is_mergeable(self.program, value);
        if statement.is_plain() && !statement.constants().any(is_mergeable) {
            return Ok((self.chase.database.engine.compile(statement.head, statement.atoms())?, Flat::default()));
        }
        let mut flat = flatten(statement);
        let pinned = pin(&mut flat, statement, is_mergeable).into_iter();
        let pins: Vec<_> =
            pinned.map(|(variable, value)| Ok((variable, self.pin(value)?))).collect::<Result<_, _>>()?;
        let engine = &mut self.chase.database.engine;
        let source = Source {
            head: &flat.head,
            answer: flat.grouping.as_ref().map_or(&[][..], |grouping| &grouping.tuple),
            body: &flat.atoms,
            conditions: &flat.conditions,
            pins: &pins,
            functions: program::functions(self.program),
        };
        let mut clause = Clause::compile(source, engine)?;
        if clause.body.is_empty() {
            let relation = *self.unit.get_or_insert_with(|| engine.store.add_relation(0, Role::Hidden));
            engine.store.insert(relation, std::iter::empty());
            clause.body.push(Pattern { relation, slots: Default::default() });
        }
        Ok((clause, flat))
    }

    /// The hidden relation whose only row has the representative of `value`. A rule joins it in place of a constant
    /// that a merge can change, as [`pin`] describes.
    fn pin(&mut self, value: Value) -> Result<RelationId, Limit> {
        let engine = &mut self.chase.database.engine;
        let id = engine.constant(&value)?;
        Ok(*self.pins.entry(value).or_insert_with(|| {
            let relation = engine.store.add_relation(1, Role::Hidden);
            engine.store.insert(relation, std::iter::once(engine.classes.root(id)));
            relation
        }))
    }

    /// Adds `rule`, which was compiled from `statement` and derives facts of the relations `derived`. It waits for its
    /// stratum unless the program is plain.
    fn register(&mut self, statement: Statement<'_>, rule: CompiledRule, start: Start, derived: Vec<RelationId>) {
        let Chase { database, rules, strata, .. } = &mut *self.chase;
        rules.all.push(rule);
        if self.is_plain {
            return;
        }
        let (datalog, id) = rules.evaluator_mut(rules.all.len() - 1, &mut database.engine.datalog);
        datalog.hold(id);
        let relation = |atom: &Atom| database.engine.find(atom.predicate());
        let mut negative: Vec<RelationId> = statement.awaited().filter_map(relation).collect();
        if let (true, Some((merges, _))) = (start.awaits_merges, strata.merges) {
            negative.push(merges);
        }
        strata.add(start.stratum, statement.atoms().iter().filter_map(relation), negative, derived);
    }
}

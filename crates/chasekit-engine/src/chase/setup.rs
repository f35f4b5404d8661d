//! Compiles a rule set into a chase, with one case for each kind of [`Head`].

use std::borrow::Cow;

use chasekit_plan::{FlatAtom, FlatRule, Grouping, Head, Origin, Predicate, RuleSet, Strata, pin};
use chasekit_syntax::{Term, Value};
use foldhash::HashMap;

use super::existential::Existential;
use super::rules::{Aggregator, CompiledRule, RuleKind};
use super::state::Chase;
use crate::control::Limit;
use crate::datalog::Splitting;
use crate::egd::{Egd, EgdRewriter};
use crate::engine::Database;
use crate::function::Aggregation;
use crate::join::{Clause, Pattern, Source};
use crate::store::{RelationId, Role};

impl Chase {
    /// Compiles the rules and constraints of `set` into a chase without facts. The caller adds those.
    pub fn new(set: &RuleSet) -> Result<Self, Limit> {
        Self::compile(Database::default(), set)
    }

    /// Compiles the rules and constraints of `set` into a chase of `database`, which may have facts and predicates, but no
    /// rules.
    pub fn compile(mut database: Database, set: &RuleSet) -> Result<Self, Limit> {
        let relations: Vec<RelationId> =
            set.predicates().iter().map(|(_, name, arity)| database.engine.declare(name, arity)).collect();
        database.number_nulls(set.labelled_nulls())?;
        let strata = Strata::of(set);
        let mut chase = Self::without_rules(database, strata.count);
        let store = &mut chase.database.engine.store;
        if set.has_egds() {
            chase.egds = Some(EgdRewriter::new(set.equates_names(), store));
            chase.strata.merges = Some((store.add_relation(0, Role::Matches), strata.of_last_merge));
        }
        chase.strata.final_after = vec![None; chase.database.engine.predicates().len()];
        for (relation, &stratum) in relations.iter().zip(&strata.final_after) {
            chase.strata.final_after[relation.index()] = stratum;
        }
        let is_plain = set.rules_and_constraints().all(|rule| rule.has_plain_terms);
        let mut setup =
            Setup { chase: &mut chase, set, relations: &relations, is_plain, unit: None, pins: HashMap::default() };
        let starts = strata.of_rules.iter().chain(&strata.of_constraints).zip(&strata.wait_for_egds);
        for (index, (rule, (&stratum, &waits_for_egds))) in set.rules_and_constraints().zip(starts).enumerate() {
            let start = Start { stratum, waits_for_egds };
            match &rule.head {
                Head::Datalog(_) | Head::Existential(_) => setup.add_tgd(index, rule, start)?,
                Head::Aggregate(..) => setup.add_aggregate(index, rule, start)?,
                Head::Egd(_, atoms) => {
                    setup.add_egd(rule, Start { stratum: strata.of_equalities[index], ..start })?;
                    if !atoms.is_empty() {
                        setup.add_tgd(index, rule, start)?;
                    }
                }
                Head::Constraint => setup.add_constraint(rule, start)?,
            }
        }
        Ok(chase)
    }
}

/// When a rule or a constraint starts.
#[derive(Clone, Copy)]
struct Start {
    stratum: usize,
    /// Whether it has a negative dependency on equality, and so has to start again if terms are equated after an edit.
    waits_for_egds: bool,
}

/// The state of compiling one rule set into a chase.
struct Setup<'a> {
    chase: &'a mut Chase,
    set: &'a RuleSet,
    /// The relation of each predicate of the set.
    relations: &'a [RelationId],
    /// Whether no rule or constraint has a condition or an expression, so that all run from the start and for good.
    is_plain: bool,
    /// A relation with one row, which stands in for the atoms of a body that has none.
    unit: Option<RelationId>,
    /// For each constant that an EGD can replace, a relation whose only row has it.
    pins: HashMap<Value, RelationId>,
}

impl Setup<'_> {
    /// Adds the head atoms of `rule`, which has `index` in the set: as a Datalog rule, or as a search for triggers.
    fn add_tgd(&mut self, index: usize, rule: &FlatRule, start: Start) -> Result<(), Limit> {
        let (clause, _) = self.clause(rule)?;
        let Chase { database, rules, .. } = &mut *self.chase;
        let engine = &mut database.engine;
        let (id, kind) = if clause.is_datalog() {
            (engine.add_splittable(clause), RuleKind::Datalog)
        } else {
            let mut tgd = Existential::without_triggers(index, clause, rules.tgds.len(), engine);
            tgd.stratum = start.stratum;
            let id = rules.trigger_search.add(tgd.trigger_rule(), Splitting::IfWasteful, &mut engine.store);
            rules.tgds.push(tgd);
            (id, RuleKind::Tgd(rules.tgds.len() - 1))
        };
        self.register(rule, CompiledRule { id, kind, source: Some(index) }, start, None);
        Ok(())
    }

    /// Adds `rule`, which has `index` in the set, as a Datalog rule that derives the tuples of its aggregate.
    fn add_aggregate(&mut self, index: usize, rule: &FlatRule, start: Start) -> Result<(), Limit> {
        let (mut clause, pinned) = self.clause(rule)?;
        let grouping: &Grouping = pinned.head.grouping().expect("the rule has an aggregate");
        let engine = &mut self.chase.database.engine;
        let tuples = engine.store.add_relation(grouping.tuple.len(), Role::Matches);
        clause.head.push(Pattern { relation: tuples, slots: clause.slots_of(&grouping.tuple).into() });
        let aggregation = Aggregation::compile(grouping, self.set.functions());
        let relation = self.relations[grouping.atom.predicate.index()];
        let aggregators = &mut self.chase.rules.aggregators;
        let (id, kind) = (engine.add_splittable(clause), RuleKind::Aggregate(aggregators.len()));
        aggregators.push(Aggregator { aggregation, tuples, relation, warnings: Vec::new(), is_under_way: false });
        self.register(rule, CompiledRule { id, kind, source: Some(index) }, start, None);
        Ok(())
    }

    /// Adds an EGD for each equality in the head of `rule`. An equality has no existential variables, so it runs apart
    /// from the atoms of the head.
    fn add_egd(&mut self, rule: &FlatRule, start: Start) -> Result<(), Limit> {
        // A clash cites the EGD by its index in the user's program, whatever passes have run.
        let Origin::Rule(index) = rule.origin else { unreachable!("no pass makes an EGD") };
        let (mut clause, pinned) = self.clause(rule)?;
        clause.head.clear();
        for (equality, sides) in pinned.head.equalities().iter().enumerate() {
            let (egds, (merges, _)) = self.chase.egds.as_mut().zip(self.chase.strata.merges).expect("there is an EGD");
            let engine = &mut self.chase.database.engine;
            let mut slot = |side: &Term| match side {
                Term::Constant(value) => engine.constant(value).map(|id| clause.slot_for(id)),
                variable => Ok(clause.slots_of(std::slice::from_ref(variable))[0]),
            };
            let terms = [slot(&sides[0])?, slot(&sides[1])?];
            let egd = Egd { rule: index, equality, clause: clause.clone(), terms };
            for datalog in egds.triggers.add(egd, self.is_plain, &mut engine.store) {
                let id = self.chase.database.engine.add_splittable(datalog);
                self.register(rule, CompiledRule { id, kind: RuleKind::Datalog, source: None }, start, Some(merges));
            }
        }
        Ok(())
    }

    /// Adds `constraint` as a Datalog rule for a hidden relation, which gets a row when the constraint is violated.
    fn add_constraint(&mut self, constraint: &FlatRule, start: Start) -> Result<(), Limit> {
        let (clause, _) = self.clause(constraint)?;
        let engine = &mut self.chase.database.engine;
        let violated = engine.store.add_relation(0, Role::Matches);
        let id = engine.add_splittable(clause.deriving(violated, []));
        self.chase.rules.constraints.push((clause, violated));
        self.register(constraint, CompiledRule { id, kind: RuleKind::Datalog, source: None }, start, Some(violated));
        Ok(())
    }

    /// The clause of `rule`, and the rule that it was compiled from, which has pins in place of mergeable constants.
    fn clause<'r>(&mut self, rule: &'r FlatRule) -> Result<(Clause, Cow<'r, FlatRule>), Limit> {
        let (pinned, pins) = pin(rule, self.set);
        let pins: Vec<_> =
            pins.into_iter().map(|(variable, value)| Ok((variable, self.pin(value)?))).collect::<Result<_, _>>()?;
        let engine = &mut self.chase.database.engine;
        let relation = &|predicate: Predicate| self.relations[predicate.index()];
        let source = Source { pins: &pins, relation, ..Source::new(&pinned, false, self.set.functions()) };
        let mut clause = Clause::compile(source, |value| engine.constant(value))?;
        if clause.body.is_empty() {
            let relation = *self.unit.get_or_insert_with(|| engine.store.add_relation(0, Role::Hidden));
            engine.store.insert(relation, std::iter::empty());
            clause.body.push(Pattern { relation, slots: Default::default() });
        }
        Ok((clause, pinned))
    }

    /// The hidden relation whose only row has the representative of `value`. A rule joins it in place of a constant
    /// that an EGD can replace, as [`pin()`] describes.
    fn pin(&mut self, value: Value) -> Result<RelationId, Limit> {
        let engine = &mut self.chase.database.engine;
        let id = engine.constant(&value)?;
        Ok(*self.pins.entry(value).or_insert_with(|| {
            let relation = engine.store.add_relation(1, Role::Hidden);
            engine.store.insert(relation, std::iter::once(engine.classes.representative(id)));
            relation
        }))
    }

    /// Adds `compiled`, which was made of `rule`. It derives the head atoms of that, unless it derives the `hidden` relation.
    /// It waits for its stratum unless the program is plain.
    fn register(&mut self, rule: &FlatRule, compiled: CompiledRule, start: Start, hidden: Option<RelationId>) {
        let Chase { database, rules, strata, .. } = &mut *self.chase;
        rules.all.push(compiled);
        if self.is_plain {
            return;
        }
        let (datalog, id) = rules.evaluator_mut(rules.all.len() - 1, &mut database.engine.datalog);
        datalog.hold(id);
        let relation = |atom: &FlatAtom| self.relations[atom.predicate.index()];
        let mut negative: Vec<RelationId> = rule.negative_dependencies().map(relation).collect();
        if let (true, Some((merges, _))) = (start.waits_for_egds, strata.merges) {
            negative.push(merges);
        }
        let derived = hidden.map_or_else(|| rule.derived().map(relation).collect(), |hidden| vec![hidden]);
        strata.add(start.stratum, &Vec::from_iter(rule.body.iter().map(relation)), negative, derived);
    }
}

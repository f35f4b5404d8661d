//! Compiles a program into a chase.

use chasekit_plan::{Flat, flatten, pin};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Program, Term, Value, program};
use foldhash::HashMap;

use super::aggregator::Aggregator;
use super::strata::{Kind, Member};
use super::{Chase, Equality, Existential, Part, Work};
use crate::control::Limit;
use crate::datalog::Splitting;
use crate::egd::{Egd, EgdRewriter};
use crate::function::Aggregation;
use crate::join::{Clause, Pattern, Resolve, Source};
use crate::store::{RelationId, Role};

/// When a rule or a constraint starts.
#[derive(Clone, Copy)]
struct Start {
    stratum: usize,
    awaits_merges: bool,
}

pub(super) struct Setup<'a> {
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
    pub fn compile(chase: &'a mut Chase, program: &'a Program, strata: &chasekit_plan::Strata) -> Result<(), Limit> {
        let store = &mut chase.database.engine.store;
        chase.equality = program::has_equality(program).then(|| Equality {
            merger: EgdRewriter::new(program::merges_names(program), store),
            merges: store.add_relation(0, Role::Matches),
            final_after: strata.of_merges,
            audited: 0,
        });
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
        let Chase { database, final_after, .. } = setup.chase;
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
        let Chase { database, rules, search, .. } = &mut *self.chase;
        let engine = &mut database.engine;
        let (number, work) = if let Some(grouping) = &flat.grouping {
            let tuples = engine.store.add_relation(grouping.tuple.len(), Role::Matches);
            let relation = engine.declare(grouping.atom.predicate(), grouping.atom.terms().len());
            clause.head.push(Pattern { relation: tuples, slots: clause.slots_of(&grouping.tuple).into() });
            let aggregation = Aggregation::compile(grouping, program::functions(self.program));
            let aggregator = Aggregator { aggregation, tuples, relation, warnings: Vec::new(), is_under_way: false };
            (engine.add_splittable(clause), Work::Aggregates(Box::new(aggregator)))
        } else if clause.is_datalog() {
            (engine.add_splittable(clause), Work::Derives)
        } else {
            let mut existential = Existential::without_triggers(index, clause, rules.len(), engine);
            existential.stratum = start.stratum;
            let number = search.add(existential.trigger_rule(), Splitting::IfWasteful, &mut engine.store);
            rules.push(existential);
            (number, Work::MakesNulls(rules.len() - 1))
        };
        let derived = rule.head.iter().filter_map(|atom| engine.find(atom.predicate())).collect();
        self.enrol(rule, Part { rule: number, work, author: Some(index) }, start, derived);
        Ok(())
    }

    /// The equalities have no existential variables, so they are rules of their own beside the atoms of the head.
    fn add_equalities(&mut self, index: usize, rule: Statement<'_>, start: Start) -> Result<(), Limit> {
        let (mut clause, flat) = self.clause(rule)?;
        clause.head.clear();
        for (equality, sides) in flat.equalities.iter().enumerate() {
            let Equality { merger, merges, .. } = self.chase.equality.as_mut().expect("the program has an equality");
            let engine = &mut self.chase.database.engine;
            let mut slot = |side: &Term| match side {
                Term::Constant(value) => engine.constant(value).map(|id| clause.slot_for(id)),
                variable => Ok(clause.slots_of(std::slice::from_ref(variable))[0]),
            };
            let terms = [slot(&sides[0])?, slot(&sides[1])?];
            let equation = Egd { rule: index, equality, clause: clause.clone(), terms };
            let merges = *merges;
            for datalog in merger.add(equation, self.is_plain, &mut engine.store) {
                let number = self.chase.database.engine.add_splittable(datalog);
                self.enrol(rule, Part { rule: number, work: Work::Derives, author: None }, start, vec![merges]);
            }
        }
        Ok(())
    }

    fn add_constraint(&mut self, constraint: Statement<'_>, start: Start) -> Result<(), Limit> {
        let (clause, _) = self.clause(constraint)?;
        let engine = &mut self.chase.database.engine;
        let violated = engine.store.add_relation(0, Role::Matches);
        let rule = engine.add_splittable(clause.deriving(violated, []));
        self.chase.constraints.push((clause, violated));
        self.enrol(constraint, Part { rule, work: Work::Derives, author: None }, start, vec![violated]);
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

    /// The relation for a [pin](chasekit_plan::pin).
    fn pin(&mut self, value: Value) -> Result<RelationId, Limit> {
        let engine = &mut self.chase.database.engine;
        let id = engine.constant(&value)?;
        Ok(*self.pins.entry(value).or_insert_with(|| {
            let relation = engine.store.add_relation(1, Role::Hidden);
            engine.store.insert(relation, std::iter::once(engine.classes.root(id)));
            relation
        }))
    }

    /// Adds a part of a rule or a constraint, which waits for its stratum unless the program is plain.
    fn enrol(&mut self, statement: Statement<'_>, part: Part, start: Start, derived: Vec<RelationId>) {
        let Chase { database, search, strata, parts, equality, .. } = &mut *self.chase;
        if self.is_plain {
            return parts.push(part);
        }
        let kind = match part.work {
            Work::Derives => Kind::Datalog,
            Work::MakesNulls(_) => Kind::Existential,
            Work::Aggregates(_) => Kind::Aggregate,
        };
        part.home(&mut database.engine.datalog, search).hold(part.rule);
        let relation = |atom: &Atom| database.engine.find(atom.predicate());
        let merges = equality.as_ref().filter(|_| start.awaits_merges).map(|equality| equality.merges);
        let awaited = statement.awaited().filter_map(relation).chain(merges).collect();
        let member = Member::new(start.stratum, awaited, derived, kind);
        strata.add(member, statement.atoms().iter().filter_map(relation));
        parts.push(part);
    }
}

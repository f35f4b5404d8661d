//! Compiles a program into a chase.

use chasekit_plan::{Flat, flatten};
use chasekit_syntax::program::{self, Functions};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Program};

use super::aggregator::Aggregator;
use super::strata::Member;
use super::{Chase, Existential, Part, Work};
use crate::control::Limit;
use crate::datalog::Splitting;
use crate::function::Aggregation;
use crate::join::{Clause, Pattern, Source};
use crate::store::{RelationId, Role};

pub(super) struct Setup<'a> {
    chase: &'a mut Chase,
    functions: &'a Functions,
    /// Whether all rules and constraints are plain, and so run from the start and for good.
    is_plain: bool,
    /// A relation with one row, which stands in for the atoms of a body that has none.
    unit: Option<RelationId>,
}

impl<'a> Setup<'a> {
    pub fn compile(chase: &'a mut Chase, program: &'a Program, strata: &chasekit_plan::Strata) -> Result<(), Limit> {
        let is_plain = program::statements(program).all(Statement::is_plain);
        let mut setup = Self { chase, functions: program::functions(program), is_plain, unit: None };
        for (index, rule) in program.rules().iter().enumerate() {
            setup.add_rule(index, rule.into(), strata.of_rules[index])?;
        }
        for (constraint, &stratum) in program.constraints().iter().zip(&strata.of_constraints) {
            setup.add_constraint(constraint.into(), stratum)?;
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

    fn add_rule(&mut self, index: usize, rule: Statement<'_>, stratum: usize) -> Result<(), Limit> {
        let (mut clause, flat) = self.clause(rule)?;
        let Chase { database, rules, search, .. } = &mut *self.chase;
        let engine = &mut database.engine;
        let (number, work) = if let Some(grouping) = &flat.grouping {
            let tuples = engine.store.add_relation(grouping.tuple.len(), Role::Hidden);
            let relation = engine.declare(grouping.atom.predicate(), grouping.atom.terms().len());
            clause.head.push(Pattern { relation: tuples, slots: clause.slots_of(&grouping.tuple).into() });
            let aggregation = Aggregation::compile(grouping, self.functions);
            let aggregator = Aggregator { aggregation, tuples, relation, warnings: Vec::new(), is_under_way: false };
            (engine.add_splittable(clause), Work::Aggregates(Box::new(aggregator)))
        } else if clause.is_datalog() {
            (engine.add_splittable(clause), Work::Derives)
        } else {
            let mut existential = Existential::without_triggers(index, clause, rules.len(), engine);
            existential.stratum = stratum;
            let number = search.add(existential.trigger_rule(), Splitting::IfWasteful, &mut engine.store);
            rules.push(existential);
            (number, Work::MakesNulls(rules.len() - 1))
        };
        self.enrol(rule, Part { rule: number, work }, stratum, None);
        Ok(())
    }

    fn add_constraint(&mut self, constraint: Statement<'_>, stratum: usize) -> Result<(), Limit> {
        let (clause, _) = self.clause(constraint)?;
        let engine = &mut self.chase.database.engine;
        let violated = engine.store.add_relation(0, Role::Hidden);
        let rule = engine.add_splittable(clause.deriving(violated, []));
        self.chase.constraints.push((clause, violated));
        self.enrol(constraint, Part { rule, work: Work::Derives }, stratum, Some(violated));
        Ok(())
    }

    fn clause(&mut self, statement: Statement<'_>) -> Result<(Clause, Flat), Limit> {
        let engine = &mut self.chase.database.engine;
        if statement.is_plain() {
            return Ok((engine.compile(statement.head, statement.atoms())?, Flat::default()));
        }
        let flat = flatten(statement);
        let answer = flat.grouping.as_ref().map_or(&[][..], |grouping| &grouping.tuple);
        let Flat { head, atoms: body, conditions, .. } = &flat;
        let mut clause = Clause::compile(Source { head, answer, body, conditions, functions: self.functions }, engine)?;
        if clause.body.is_empty() {
            let relation = *self.unit.get_or_insert_with(|| engine.store.add_relation(0, Role::Hidden));
            engine.store.insert(relation, std::iter::empty());
            clause.body.push(Pattern { relation, slots: Default::default() });
        }
        Ok((clause, flat))
    }

    /// Makes a rule or a constraint wait for its stratum.
    fn enrol(&mut self, statement: Statement<'_>, part: Part, stratum: usize, violated: Option<RelationId>) {
        if self.is_plain {
            return;
        }
        let Chase { database, search, strata, parts, .. } = &mut *self.chase;
        let is_existential = matches!(part.work, Work::MakesNulls(_));
        part.home(&mut database.engine.datalog, search).hold(part.rule);
        let relation = |atom: &Atom| database.engine.find(atom.predicate());
        let derived = statement.head.iter().filter_map(relation).chain(violated).collect();
        let member = Member::new(stratum, statement.awaited().filter_map(relation).collect(), derived, is_existential);
        strata.add(member, statement.atoms().iter().filter_map(relation));
        parts.push(part);
    }
}

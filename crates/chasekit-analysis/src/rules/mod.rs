//! The rules of a program, compiled once for all criteria.
//!
//! The criteria see the plain rules that [`relax`] makes. [`growth`] deals with computed values, and [`equality`] with
//! merges.

pub(crate) mod equality;
pub(crate) mod flow;
pub(crate) mod frozen;
pub(crate) mod growth;
mod relax;

use std::sync::{Mutex, MutexGuard, PoisonError};

use chasekit_engine::{Clause, Database, Dictionary, Engine, Existential, Limit, Meter, Pattern, RelationId};
use chasekit_plan::Strata;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Literal, Program, Rule, program};
use foldhash::HashSet;

use equality::Merging;
use growth::Growth;
use relax::{Relaxed, Relaxer};

/// The [relaxed](relax) clauses of a program, in the order of its rules, and then one more for the equalities
/// of each rule that has any. Constraints derive nothing, so they are left out.
#[derive(Debug)]
pub(crate) struct Rules {
    /// Knows the predicates, and holds nothing else.
    pub names: Engine,
    /// The constants of the rules, and those that criteria make up as they go.
    constants: Mutex<Dictionary>,
    pub clauses: Vec<Clause>,
    /// The number of the first position of each predicate, and then the number of positions.
    offsets: Vec<usize>,
    /// How the clauses differ from the rules, unless those are plain.
    pub relaxation: Option<Relaxation>,
    pub growth: Growth,
    /// What the equality rules can do, if there are any.
    pub merging: Option<Merging>,
    /// Whether no trigger of a sure clause waits for ever. One may, if its rule starts in a later stratum.
    pub is_fair: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Relaxation {
    pub conditions_hold: RelationId,
    pub is_constant: RelationId,
    pub is_equal: RelationId,
    /// The relations that the clauses take to be empty.
    empty: HashSet<RelationId>,
    is_sure: Vec<bool>,
}

impl Rules {
    /// The rules of `program`, for proofs that its chase ends.
    pub fn new(program: &Program) -> Result<Self, Limit> {
        Self::some_of(program, program.rules())
    }

    /// The same for only some of its rules.
    pub fn some_of(program: &Program, rules: &[Rule]) -> Result<Self, Limit> {
        let growth = Growth::of(rules, program::functions(program));
        let mut compiled = Self::compile(program, rules, growth, &HashSet::default())?;
        compiled.is_fair = Strata::of(program).count == 1;
        equality::judge(&mut compiled, rules, program);
        Ok(compiled)
    }

    /// The rules of `program`, for proofs that its chase does not end on a database. That must have no facts of the
    /// predicates that `lacks` accepts, if they are negated and never derived.
    pub fn for_divergence(program: &Program, lacks: impl Fn(&str) -> bool) -> Result<Self, Limit> {
        let rules = program.rules();
        let derived: HashSet<&str> = rules.iter().flat_map(Rule::head).map(Atom::predicate).collect();
        let conditions = rules.iter().flat_map(|rule| Statement::from(rule).conditions());
        // Without any fact, such a predicate would be read as the function of its name.
        let stays_an_atom = |atom: &&Atom| !program::functions(program).has_test_for(atom);
        let negated = conditions.filter_map(Literal::atom).filter(stays_an_atom).map(Atom::predicate);
        let empty = negated.filter(|name| !derived.contains(name) && lacks(name)).collect();
        Self::compile(program, rules, Growth::default(), &empty)
    }

    fn compile(program: &Program, rules: &[Rule], growth: Growth, empty: &HashSet<&str>) -> Result<Self, Limit> {
        let mut names = Database::new(program).engine;
        let is_empty = |name: &str| empty.contains(name);
        let relaxer = Relaxer::new(program, &is_empty);
        let mut relaxation = (!rules.iter().all(Rule::is_plain)).then(|| Relaxation {
            conditions_hold: names.declare(&relaxer.added.conditions_hold, 0),
            is_constant: names.declare(&relaxer.added.is_constant, 1),
            is_equal: names.declare(&relaxer.added.is_equal, 2),
            empty: empty.iter().filter_map(|name| names.find(name)).collect(),
            is_sure: Vec::new(),
        });
        let mut clauses = Vec::with_capacity(rules.len());
        let mut of_equalities = Vec::new();
        for (index, rule) in rules.iter().enumerate() {
            let Some(relaxation) = &mut relaxation else {
                clauses.push(names.compile(rule.head(), rule.body())?);
                continue;
            };
            let Relaxed { head, equalities, body, is_sure } =
                relaxer.relax(rule, growth.with_few_nulls.binary_search(&index).is_ok());
            relaxation.is_sure.push(is_sure);
            clauses.push(names.compile(&head, &body)?);
            if !equalities.is_empty() {
                of_equalities.push((names.compile(&equalities, &body)?, is_sure));
            }
        }
        for (clause, is_sure) in of_equalities {
            clauses.push(clause);
            relaxation.iter_mut().for_each(|relaxation| relaxation.is_sure.push(is_sure));
        }
        Ok(Self { relaxation, growth, ..Self::of_clauses(names, clauses) })
    }

    fn of_clauses(mut names: Engine, clauses: Vec<Clause>) -> Self {
        let mut offsets = vec![0];
        names.predicates().for_each(|(_, it)| offsets.push(offsets[offsets.len() - 1] + names.store.rows(it).arity()));
        let constants = Mutex::new(std::mem::take(&mut names.dictionary));
        Self {
            constants,
            names,
            clauses,
            offsets,
            relaxation: None,
            growth: Growth::default(),
            merging: None,
            is_fair: false,
        }
    }

    pub fn are_plain(&self) -> bool {
        self.relaxation.is_none()
    }

    /// Whether this is one of the relations that relaxing adds.
    pub fn is_added(&self, relation: RelationId) -> bool {
        self.relaxation.as_ref().is_some_and(|it| [it.conditions_hold, it.is_constant, it.is_equal].contains(&relation))
    }

    /// Whether a database may have facts of this relation, without making the clauses differ from the rules.
    pub fn may_be_given(&self, relation: RelationId) -> bool {
        !self.is_added(relation) && self.relaxation.as_ref().is_none_or(|it| !it.empty.contains(&relation))
    }

    pub fn constants(&self) -> MutexGuard<'_, Dictionary> {
        self.constants.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// These rules, which must be plain, and some more over the same predicates.
    pub fn with(&self, more: &[Rule], meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let mut names = self.copy_of_names(meter)?;
        let mut clauses = self.clauses.clone();
        for rule in more {
            clauses.push(names.compile(rule.head(), rule.body())?);
        }
        Ok(Self::of_clauses(names, clauses))
    }

    /// Other clauses in the places of these, followed by some more that are sure.
    pub fn rewritten(&self, clauses: Vec<Clause>, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let names = self.copy_of_names(meter)?;
        let mut relaxation = self.relaxation.clone();
        relaxation.iter_mut().for_each(|relaxation| relaxation.is_sure.resize(clauses.len(), true));
        Ok(Self { relaxation, ..Self::of_clauses(names, clauses) })
    }

    /// An engine that knows the predicates and the constants, and holds nothing else.
    fn copy_of_names(&self, meter: &mut Meter<'_>) -> Result<Engine, Limit> {
        meter.tick(self.cost())?;
        let mut names = self.names.sibling();
        names.dictionary.clone_from(&self.constants());
        Ok(names)
    }

    /// The steps that it takes to copy the rules into an engine.
    fn cost(&self) -> usize {
        2000 + 64 * self.offsets.len()
            + self.clauses.iter().map(|it| 48 + 8 * (it.variables() + it.body.len())).sum::<usize>()
    }

    pub fn position_count(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    pub fn position(&self, relation: RelationId, column: usize) -> usize {
        self.offsets[relation.index()] + column
    }

    /// For each register of `clause`, the distinct positions at which it occurs in `atoms`.
    pub fn positions(&self, clause: &Clause, atoms: &[Pattern]) -> Vec<Vec<usize>> {
        let mut positions = vec![Vec::new(); clause.variables() + clause.constants.len()];
        for atom in atoms {
            for (column, &slot) in atom.slots.iter().enumerate() {
                positions[slot as usize].push(self.position(atom.relation, column));
            }
        }
        for of_slot in &mut positions {
            of_slot.sort_unstable();
            of_slot.dedup();
        }
        positions
    }

    /// The rules with existential variables, each with its index.
    pub fn existential(&self) -> impl Iterator<Item = (usize, &Clause)> {
        self.clauses.iter().enumerate().filter(|(_, clause)| !clause.is_datalog())
    }

    /// Each atom that stands for an equality, with its clause.
    pub fn equalities(&self) -> impl Iterator<Item = (&Clause, &Pattern)> {
        let atoms = self.clauses.iter().flat_map(|clause| clause.head.iter().map(move |atom| (clause, atom)));
        atoms.filter(|(_, atom)| self.relaxation.as_ref().is_some_and(|it| it.is_equal == atom.relation))
    }

    /// Whether the clause with this index is all of its rule, and runs from the start.
    pub fn is_sure(&self, index: usize) -> bool {
        self.relaxation.as_ref().is_none_or(|it| it.is_sure[index])
    }

    /// An engine with the Datalog rules that are sure to have run before any trigger is applied.
    pub fn datalog(&self, meter: &mut Meter<'_>) -> Result<Engine, Limit> {
        meter.tick(self.cost())?;
        let mut engine = self.names.sibling();
        let sure = self.clauses.iter().enumerate().filter(|&(rule, clause)| clause.is_datalog() && self.is_sure(rule));
        sure.for_each(|(_, clause)| engine.add_datalog(clause.clone()));
        Ok(engine)
    }

    /// An engine with all rules, each changed by `adapt`. It announces triggers by their rule's place in the list.
    pub fn engine(
        &self,
        adapt: impl Fn(&Clause) -> Clause,
        meter: &mut Meter<'_>,
    ) -> Result<(Engine, Vec<Existential>), Limit> {
        meter.tick(2 * self.cost())?;
        let mut engine = self.names.sibling();
        let mut existentials = Vec::new();
        for (rule, clause) in self.clauses.iter().map(adapt).enumerate() {
            if clause.is_datalog() {
                engine.add_datalog(clause);
            } else {
                existentials.push(Existential::new(rule, clause, existentials.len(), &mut engine));
            }
        }
        Ok((engine, existentials))
    }
}

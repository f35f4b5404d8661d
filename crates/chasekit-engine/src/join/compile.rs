//! From a flat rule to a [`Clause`].

use std::sync::Arc;

use chasekit_plan::Condition as Written;
use chasekit_syntax::program::Functions;
use chasekit_syntax::{Atom, Call, Term, Value};
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use smallvec::smallvec;

use super::condition::{Condition, Negation, Wanted};
use super::{Clause, Pattern, Slot};
use crate::control::Limit;
use crate::function::Formula;
use crate::store::RelationId;
use crate::term::Id;

/// Gives numbers to the predicates and constants of a rule.
pub(crate) trait Resolve {
    fn relation(&mut self, atom: &Atom) -> Result<RelationId, Limit>;
    fn constant(&mut self, value: &Value) -> Result<Id, Limit>;
}

/// What is to be compiled. No atom has an expression.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub head: &'a [Atom],
    /// Terms whose variables are in the frontier as well.
    pub answer: &'a [Term],
    pub body: &'a [Atom],
    pub conditions: &'a [Written],
    /// Variables that take their values from relations of one column, which have no predicate.
    pub pins: &'a [(Term, RelationId)],
    pub functions: &'a Functions,
}

impl<'a> Source<'a> {
    /// A source without conditions.
    pub fn plain(head: &'a [Atom], answer: &'a [Term], body: &'a [Atom], functions: &'a Functions) -> Self {
        Self { head, answer, body, conditions: &[], pins: &[], functions }
    }
}

/// The terms of a clause, in the order of their registers.
struct Registers<'a> {
    terms: IndexSet<&'a Term, RandomState>,
    /// The first register of a variable that is local to a negated atom. The others follow it up to `universals`.
    first_local: usize,
    universals: usize,
    functions: &'a Functions,
}

impl Clause {
    pub(crate) fn compile(source: Source<'_>, resolve: &mut impl Resolve) -> Result<Self, Limit> {
        let Source { head, answer, body, conditions, pins, functions } = source;
        let head_terms = || head.iter().flat_map(Atom::terms).chain(answer);
        let is_universal = |term: &&Term| matches!(term, Term::Variable(_));
        let (outer, inner) = terms_of(conditions);
        let mut terms: IndexSet<&Term, RandomState> = head_terms().filter(is_universal).collect();
        let frontier = terms.len();
        terms.extend(body.iter().flat_map(Atom::terms).chain(outer.iter().copied()).filter(is_universal));
        terms.extend(pins.iter().map(|(variable, _)| variable));
        let first_local = terms.len();
        terms.extend(inner.iter().copied().filter(is_universal));
        let universals = terms.len();
        terms.extend(head_terms().filter(|term| matches!(term, Term::Existential(_))));
        terms.extend(head.iter().chain(body).flat_map(Atom::terms).chain(outer).chain(inner));

        let mut names = Vec::new();
        let mut constants = Vec::new();
        for term in &terms {
            match term {
                Term::Variable(name) | Term::Existential(name) => names.push(Arc::clone(name)),
                Term::Constant(value) => constants.push(resolve.constant(value)?),
                _ => unreachable!("a flat rule has expressions only in its calls"),
            }
        }
        let registers = Registers { terms, first_local, universals, functions };
        let head = head.iter().map(|atom| registers.pattern(atom, resolve)).collect::<Result<_, _>>()?;
        let mut body: Vec<Pattern> =
            body.iter().map(|atom| registers.pattern(atom, resolve)).collect::<Result<_, _>>()?;
        body.extend(
            pins.iter().map(|(pin, relation)| Pattern { relation: *relation, slots: smallvec![registers.slot(pin)] }),
        );
        Ok(Self {
            head,
            body,
            conditions: registers.conditions(conditions, resolve)?,
            frontier,
            universals,
            names,
            constants,
        })
    }
}

/// The terms of `conditions` that need a register: those outside negations, and those inside.
fn terms_of(conditions: &[Written]) -> (Vec<&Term>, Vec<&Term>) {
    let (mut outer, mut inner) = (Vec::new(), Vec::new());
    for condition in conditions {
        match condition {
            Written::Equal(pair) | Written::Differ(pair) => outer.extend(pair),
            Written::Assign(target, _) => outer.push(target),
            Written::Test(_) => {}
            Written::Absent(atom, inside) => inner.extend(atom.terms().iter().chain(terms_of(inside).0)),
        }
    }
    (outer, inner)
}

impl Registers<'_> {
    fn slot(&self, term: &Term) -> Slot {
        self.terms.get_index_of(term).expect("each variable of a safe rule is bound somewhere") as Slot
    }

    fn pattern(&self, atom: &Atom, resolve: &mut impl Resolve) -> Result<Pattern, Limit> {
        Ok(Pattern { relation: resolve.relation(atom)?, slots: atom.terms().iter().map(|it| self.slot(it)).collect() })
    }

    fn formula(&self, call: &Call) -> Arc<Formula> {
        Arc::new(Formula::compile(&call.clone().into(), self.functions, &|variable| self.slot(variable)))
    }

    fn conditions(&self, written: &[Written], resolve: &mut impl Resolve) -> Result<Vec<Condition>, Limit> {
        let compile = |condition: &Written| {
            Ok(match condition {
                Written::Equal(pair) => Condition::Equal(pair.each_ref().map(|term| self.slot(term))),
                Written::Differ(pair) => Condition::Differ(pair.each_ref().map(|term| self.slot(term))),
                Written::Assign(target, call) => Condition::Assign(self.slot(target), self.formula(call)),
                Written::Test(call) => Condition::Test(self.formula(call), Wanted::True),
                Written::Absent(atom, inside) => {
                    let atom = self.pattern(atom, resolve)?;
                    let conditions = self.conditions(inside, resolve)?;
                    let slots = atom.slots.iter().copied().chain(conditions.iter().flat_map(Condition::slots));
                    let inputs =
                        slots.filter(|&slot| !(self.first_local..self.universals).contains(&(slot as usize))).collect();
                    Condition::Absent(Arc::new(Negation { atom, conditions, inputs }))
                }
            })
        };
        written.iter().map(compile).collect()
    }
}

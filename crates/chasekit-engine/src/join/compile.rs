//! Compiles a lowered rule to a [`Clause`]: registers for its terms, relations for its predicates, ids for its
//! constants.

use std::sync::Arc;

use chasekit_plan::{Condition as Lowered, FlatAtom, FlatRule, Predicate};
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Call, Term};
use chasekit_value as value;
use chasekit_value::Value;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use smallvec::smallvec;

use super::clause::{Clause, Condition, Negation, Pattern};
use crate::control::Limit;
use crate::function::{Formula, Outcomes, Refused, Slot};
use crate::store::RelationId;
use crate::term::{Dictionary, Id};

/// The input for compiling a [`Clause`]: a flat rule or query, the functions that it may call, and the relations of its
/// predicates.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub rule: &'a FlatRule,
    /// Whether the head is that of a query. Its variables are then the frontier, and the clause gets no head atoms.
    pub is_query: bool,
    /// The variables that [replace constants](chasekit_plan::pin()) of the rule, because an EGD may give such a
    /// constant another representative. Each comes with a hidden unary relation that holds the current representative.
    /// The clause gets a body atom over that relation, which binds the variable.
    pub pins: &'a [(Term, RelationId)],
    pub functions: &'a Functions,
    /// Whether an EGD can merge two names, which then have no order.
    pub names_merge: bool,
    /// Gives the relation of each predicate.
    pub relation: &'a dyn Fn(Predicate) -> RelationId,
}

impl<'a> Source<'a> {
    /// Returns the input for compiling `rule` with its constants as they are, where predicate number `n` is stored in
    /// relation number `n`.
    pub fn new(rule: &'a FlatRule, is_query: bool, functions: &'a Functions) -> Self {
        Self { rule, is_query, pins: &[], functions, names_merge: false, relation: &RelationId::from }
    }
}

/// Gives each variable and constant of a rule its register, while the rule is compiled to a clause.
struct Registers<'a> {
    terms: IndexSet<&'a Term, RandomState>,
    /// The registers of the variables that are local to a negated atom.
    locals: std::ops::Range<Slot>,
    source: Source<'a>,
}

impl Clause {
    /// Compiles the plain `rule`, where predicate number `n` is stored in relation number `n`. Its constants get ids in
    /// `dictionary`. A labelled null in the rule is treated as a constant.
    pub fn of_plain_rule(rule: &FlatRule, dictionary: &mut Dictionary) -> Result<Self, Limit> {
        Self::compile(Source::new(rule, false, &Functions::default()), |constant| {
            let (tag, text) = value::encode(constant);
            dictionary.intern(tag, text)
        })
    }

    /// Compiles the rule of `source`. `id_of` gives the id of each of its constants.
    pub(crate) fn compile(
        source: Source<'_>,
        mut id_of: impl FnMut(&Value) -> Result<Id, Limit>,
    ) -> Result<Self, Limit> {
        let Source { rule: FlatRule { head, body, conditions, .. }, pins, .. } = source;
        let tuple = head.grouping().map_or(&[][..], |grouping| &grouping.tuple);
        let head_terms = || head.atoms().iter().flat_map(|atom| &atom.terms).chain(tuple);
        let head = if source.is_query { &[] } else { head.atoms() };
        let is_universal = |term: &&Term| matches!(term, Term::Variable(_));
        let (outer, inner) = terms_of(conditions);
        let mut terms: IndexSet<&Term, RandomState> = head_terms().filter(is_universal).collect();
        // The set keeps the order of insertion, and so gives each kind of term the registers that `Clause` promises.
        let frontier = terms.len();
        terms.extend(body.iter().flat_map(|atom| &atom.terms).chain(outer.iter().copied()).filter(is_universal));
        terms.extend(pins.iter().map(|(variable, _)| variable));
        let first_local = terms.len();
        terms.extend(inner.iter().copied().filter(is_universal));
        let universals = terms.len();
        terms.extend(head_terms().filter(|term| matches!(term, Term::Existential(_))));
        terms.extend(head.iter().chain(body).flat_map(|atom| &atom.terms).chain(outer).chain(inner));

        let mut names = Vec::new();
        let mut constants = Vec::new();
        for term in &terms {
            match term {
                Term::Variable(name) | Term::Existential(name) => names.push(Arc::clone(name)),
                Term::Constant(value) => constants.push(id_of(value)?),
                _ => unreachable!("a flat rule has expressions only in its calls"),
            }
        }
        let registers = Registers { terms, locals: first_local as Slot..universals as Slot, source };
        let head = head.iter().map(|atom| registers.pattern(atom)).collect();
        let mut body: Vec<Pattern> = body.iter().map(|atom| registers.pattern(atom)).collect();
        for (pin, relation) in pins {
            body.push(Pattern { relation: *relation, slots: smallvec![registers.slot(pin)] });
        }
        Ok(Self { head, body, conditions: registers.conditions(conditions), frontier, universals, names, constants })
    }
}

/// The terms of `conditions` that need a register: first those outside negated atoms, and then those inside.
fn terms_of(conditions: &[Lowered]) -> (Vec<&Term>, Vec<&Term>) {
    let (mut outer, mut inner) = (Vec::new(), Vec::new());
    for condition in conditions {
        match condition {
            Lowered::Equal(pair) | Lowered::Equivalent(pair) | Lowered::Differ(pair) => outer.extend(pair),
            Lowered::Assign(target, _) => outer.push(target),
            Lowered::Test(_) => {}
            Lowered::Absent(atom, inside) => inner.extend(atom.terms.iter().chain(terms_of(inside).0)),
        }
    }
    (outer, inner)
}

impl Registers<'_> {
    fn slot(&self, term: &Term) -> Slot {
        self.terms.get_index_of(term).expect("each variable of a safe rule is bound somewhere") as Slot
    }

    fn pattern(&self, atom: &FlatAtom) -> Pattern {
        let slots = atom.terms.iter().map(|term| self.slot(term)).collect();
        Pattern { relation: (self.source.relation)(atom.predicate), slots }
    }

    fn formula(&self, call: &Call) -> Arc<Formula> {
        let Source { rule, functions, names_merge, .. } = self.source;
        let refused = Refused { names: names_merge, infinite_bounds: rule.counts };
        Arc::new(Formula::compile(&call.clone().into(), functions, refused, &|variable| self.slot(variable)))
    }

    fn conditions(&self, lowered: &[Lowered]) -> Vec<Condition> {
        let compile = |condition: &Lowered| match condition {
            Lowered::Equal(pair) => Condition::Equal(pair.each_ref().map(|term| self.slot(term))),
            Lowered::Equivalent(pair) => Condition::Equivalent(pair.each_ref().map(|term| self.slot(term))),
            Lowered::Differ(pair) => Condition::Differ(pair.each_ref().map(|term| self.slot(term))),
            Lowered::Assign(target, call) => Condition::Assign(self.slot(target), self.formula(call)),
            Lowered::Test(call) => Condition::Test(self.formula(call), Outcomes::TRUE),
            Lowered::Absent(atom, inside) => {
                let atom = self.pattern(atom);
                let conditions = self.conditions(inside);
                let slots = atom.slots.iter().copied().chain(conditions.iter().flat_map(Condition::slots));
                let inputs = slots.filter(|slot| !self.locals.contains(slot)).collect();
                Condition::Absent(Arc::new(Negation { atom, conditions, inputs }))
            }
        };
        lowered.iter().map(compile).collect()
    }
}

//! Most general unifiers of symbolic terms, with backtracking.

use chasekit_engine::{Clause, Meter};

use super::tuple::{Kinds, Premise, Symbol, Term, TermId, TermIds, Tuple};
use crate::budget::Abort;

/// The most terms that a unifier holds at a time. It bounds the depth of each recursion in this module.
const MOST_TERMS: usize = 1024;

/// Symbolic terms under a substitution, kept as a union-find structure with a trail for backtracking.
#[derive(Debug, Default)]
pub(crate) struct Unifier {
    terms: Vec<Term>,
    /// For each term, its parent in the union-find forest. A representative is its own parent.
    links: Vec<TermId>,
    /// The undo log for backtracking: each term that a unification has linked or narrowed, with the [`Kinds`] that it
    /// had before.
    trail: Vec<(TermId, Kinds)>,
    /// The [`Premise`]s of all tuples that were added, which are the database facts that those were derived from.
    premises: Vec<Premise>,
}

impl Unifier {
    /// Runs `work`, and then backtracks: the terms that it added are dropped, and its unifications are undone.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let [terms, changes, premises] = [self.terms.len(), self.trail.len(), self.premises.len()];
        let result = work(self);
        for (id, kinds) in self.trail.drain(changes..).rev() {
            self.links[id as usize] = id;
            self.terms[id as usize].kinds = kinds;
        }
        self.terms.truncate(terms);
        self.links.truncate(terms);
        self.premises.truncate(premises);
        result
    }

    /// Adds `term`, whose arguments must already be in the unifier, and returns its index.
    pub fn add(&mut self, term: Term) -> TermId {
        self.terms.push(term);
        self.links.push(self.links.len() as TermId);
        self.links.len() as TermId - 1
    }

    /// Appends the terms of `tuple` to the unifier, with fresh variables, and returns the index of the first. Fails
    /// with [`Abort::TooLarge`] if the unifier would hold more than [`MOST_TERMS`].
    fn add_terms(&mut self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<TermId, Abort> {
        meter.tick(8 + 3 * (tuple.terms.len() + tuple.premises.len()))?;
        if self.terms.len() + tuple.terms.len() > MOST_TERMS {
            return Err(Abort::TooLarge);
        }
        let first = self.terms.len() as TermId;
        let moved = |ids: &TermIds| ids.iter().map(|id| first + id).collect();
        for term in &tuple.terms {
            self.add(Term { arguments: moved(&term.arguments), ..*term });
        }
        self.premises.extend(tuple.premises.iter().map(|it| Premise { ids: moved(&it.ids), ..*it }));
        Ok(first)
    }

    /// Adds a copy of `tuple` with fresh variables, and returns the indices of its columns.
    pub fn add_tuple(&mut self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<TermIds, Abort> {
        let first = self.add_terms(tuple, meter)?;
        Ok(tuple.columns.iter().map(|id| first + id).collect())
    }

    /// Returns a term for each register of `clause`. The term of a variable comes from calling `variable` with its
    /// register, and each constant is added to the unifier.
    pub fn registers(&mut self, clause: &Clause, mut variable: impl FnMut(&mut Self, usize) -> TermId) -> Vec<TermId> {
        let mut registers: Vec<TermId> = (0..clause.variables()).map(|slot| variable(self, slot)).collect();
        registers.extend(clause.constants.iter().map(|&id| self.add(Term::constant(id))));
        registers
    }

    /// The representative of the term `id`. Paths are not compressed, so that backtracking only has to undo links.
    fn find(&self, mut id: TermId) -> TermId {
        while self.links[id as usize] != id {
            id = self.links[id as usize];
        }
        id
    }

    /// The term that `id` is bound to under the current substitution. The substitution is not applied to its arguments.
    pub fn term(&self, id: TermId) -> &Term {
        &self.terms[self.find(id) as usize]
    }

    /// The tuple of the terms `columns` under the current substitution. It inherits each [`Premise`] (a database fact
    /// that an added tuple was derived from) whose variables all occur in it.
    pub fn tuple(&self, columns: impl IntoIterator<Item = TermId>) -> Tuple {
        Tuple::of(&self.terms, &|id| self.find(id), columns, &self.premises)
    }

    /// A quick test that is false only if [`fit`](Self::fit) cannot unify the terms `ids` with the columns of `tuple`.
    /// It compares only their outermost symbols and their [`Kinds`].
    pub fn may_fit(&self, ids: &[TermId], tuple: &Tuple) -> bool {
        ids.iter().zip(&tuple.columns).all(|(&id, &column)| self.term(id).may_equal(&tuple.terms[column as usize]))
    }

    /// Unifies the terms `ids` with a fresh copy of `tuple`, and returns whether that succeeded. A failure may leave
    /// some terms unified, so backtrack or drop the unifier after one.
    pub fn fit(&mut self, ids: &[TermId], tuple: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Abort> {
        let first = self.add_terms(tuple, meter)?;
        Ok(ids.iter().zip(&tuple.columns).all(|(&id, &column)| self.unify(first + column, id)))
    }

    fn unify(&mut self, left: TermId, right: TermId) -> bool {
        let (left, right) = (self.find(left), self.find(right));
        if left == right {
            return true;
        }
        if !self.term(left).may_equal(self.term(right)) {
            return false;
        }
        match (self.term(left).symbol, self.term(right).symbol) {
            (Symbol::Variable, _) => self.bind(left, right),
            (_, Symbol::Variable) => self.bind(right, left),
            _ => {
                let [lefts, rights] = [left, right].map(|id| self.term(id).arguments.clone());
                lefts.into_iter().zip(rights).all(|(left, right)| self.unify(left, right)) && self.link(left, right)
            }
        }
    }

    /// Binds `variable` to `term`, and returns whether that succeeded. It fails if their [`Kinds`] exclude each other,
    /// or if `term` contains `variable`, as in `X = f(X)`: no null is made from itself.
    fn bind(&mut self, variable: TermId, term: TermId) -> bool {
        let is_flat = self.term(term).arguments.is_empty();
        (is_flat || !self.occurs(variable, term, &mut vec![false; self.terms.len()])) && self.link(variable, term)
    }

    /// The occurs check: whether `variable` is a subterm of `within`. `is_seen` keeps shared subterms from being
    /// searched twice.
    fn occurs(&self, variable: TermId, within: TermId, is_seen: &mut [bool]) -> bool {
        let within = self.find(within);
        within == variable
            || !std::mem::replace(&mut is_seen[within as usize], true)
                && self.term(within).arguments.iter().any(|&argument| self.occurs(variable, argument, is_seen))
    }

    /// Makes `to` the representative of `from`, and narrows it to the [`Kinds`] of term that both can stand for.
    /// Returns false if there are none, in which case the two do not unify.
    fn link(&mut self, from: TermId, to: TermId) -> bool {
        let (from, to) = (self.find(from), self.find(to));
        let [of_from, of_to] = [from, to].map(|id| self.terms[id as usize].kinds);
        self.trail.extend([(from, of_from), (to, of_to)]);
        self.links[from as usize] = to;
        self.terms[to as usize].kinds = of_from.and(of_to);
        of_from.meets(of_to)
    }
}

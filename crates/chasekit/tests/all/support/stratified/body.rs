//! Random safe bodies. Each literal uses only what earlier ones have bound, and then they are shuffled.

use super::Dice;
use super::scope::{Scope, constant};
use super::syntax::Comparison::{self, AtLeast, AtMost, Equal, Greater, Less, Unequal};
use super::syntax::{Atom, Literal, Predicate, Sort, Term};

const COMPARISONS: [Comparison; 7] = [Unequal, Unequal, Less, AtMost, Greater, AtLeast, Equal];

#[derive(Default)]
pub struct Body {
    pub scope: Scope,
    pub literals: Vec<Literal>,
}

impl Body {
    /// A body whose positive atoms are of `readable` predicates, and whose negated ones are of `negatable` ones.
    pub fn new(dice: &mut Dice<'_>, readable: &[Predicate], negatable: &[Predicate]) -> Self {
        let mut body = Self::default();
        let atoms = dice.pick(&[1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 0]);
        for _ in 0..atoms {
            body.add_atom(dice, readable);
            if dice.one_in(5) {
                body.add_assignment(dice);
            }
        }
        for _ in 0..dice.pick(&[1, 1, 2, 0, 1, 3]).max(usize::from(atoms == 0)) {
            match dice.below(10) {
                0..4 => body.add_negation(dice, negatable),
                4..7 => body.add_assignment(dice),
                7 | 8 => body.add_comparison(dice),
                _ => body.literals.push(Literal::Test(body.scope.test(dice))),
            }
        }
        body
    }

    pub fn reads(&self, layer: usize) -> bool {
        self.literals.iter().any(|literal| matches!(literal, Literal::Positive(atom) if atom.predicate.layer == layer))
    }

    pub fn shuffled(mut self, dice: &mut Dice<'_>) -> Vec<Literal> {
        dice.shuffle(&mut self.literals);
        self.literals
    }

    fn add_atom(&mut self, dice: &mut Dice<'_>, predicates: &[Predicate]) {
        let predicate = dice.pick(predicates);
        let earlier = self.scope.clone();
        let term = |&sort: &Sort| match dice.below(20) {
            0..10 => self.scope.bind(sort),
            10..16 => earlier.variable(dice, sort).unwrap_or_else(|| self.scope.bind(sort)),
            16 => self.scope.simple(dice, sort),
            17 if self.scope.variable(dice, sort).is_some() => self.scope.expression(dice, sort),
            17 => self.scope.bind(sort),
            _ => Term::Anonymous,
        };
        let terms = predicate.columns.iter().map(term).collect();
        self.literals.push(Literal::Positive(Atom { predicate, terms }));
    }

    fn add_assignment(&mut self, dice: &mut Dice<'_>) {
        let sort = dice.pick(&[Sort::Integer, Sort::Integer, Sort::Integer, Sort::Text, Sort::Mixed]);
        let source = if dice.one_in(5) { self.scope.simple(dice, sort) } else { self.scope.expression(dice, sort) };
        let target = self.scope.bind(sort);
        // Of two variables, only the left one can be assigned.
        let is_reversed = dice.one_in(3) && !matches!(source, Term::Variable(_));
        let (left, right) = if is_reversed { (source, target) } else { (target, source) };
        self.literals.push(Literal::Comparison(left, Equal, right));
    }

    fn add_comparison(&mut self, dice: &mut Dice<'_>) {
        let sort = dice.pick(&[Sort::Integer, Sort::Integer, Sort::Integer, Sort::Mixed]);
        let left = self.scope.term(dice, sort, 3);
        let right = if dice.one_in(3) { Term::Constant(constant(dice, sort)) } else { self.scope.term(dice, sort, 2) };
        self.literals.push(Literal::Comparison(left, dice.pick(&COMPARISONS), right));
    }

    fn add_negation(&mut self, dice: &mut Dice<'_>, predicates: &[Predicate]) {
        let predicate = dice.pick(predicates);
        let mut locals: Vec<Term> = Vec::new();
        let mut terms = Vec::new();
        for &column in predicate.columns {
            // A variable that may be a null stays out of a negation.
            let sort = column.min(Sort::Mixed);
            terms.push(match (dice.below(10), locals.first()) {
                (0..5, None) | (0..3, _) => self.scope.term(dice, sort, 5),
                (3..6, Some(local)) => local.clone(),
                (5 | 6, _) => Term::Anonymous,
                _ => {
                    let local = self.scope.local();
                    if column != Sort::Nullable && !dice.one_in(3) {
                        self.add_local_test(dice, &local, sort);
                    }
                    locals.push(local.clone());
                    local
                }
            });
        }
        self.literals.push(Literal::Negated(Atom { predicate, terms }));
    }

    /// A test that moves inside the negation that `local` is in.
    fn add_local_test(&mut self, dice: &mut Dice<'_>, local: &Term, sort: Sort) {
        let (local, other) = (local.clone(), self.scope.simple(dice, sort));
        self.literals.push(match (sort, dice.below(3)) {
            (Sort::Text, 0 | 1) => Literal::Test(Term::Call("STRSTARTS", vec![local, other])),
            (Sort::Mixed, 0) => Literal::Test(Term::Call("isInteger", vec![local])),
            (_, 1) => Literal::Comparison(other, dice.pick(&COMPARISONS), local),
            _ => Literal::Comparison(local, dice.pick(&COMPARISONS), other),
        });
    }
}

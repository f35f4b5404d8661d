//! Random constants, and random expressions over the variables that a body has bound.

use super::Dice;
use super::syntax::Operator::{Add, Divide, Multiply, Subtract};
use super::syntax::{Datum, Operator, Sort, Term};

/// Few, so that joins find partners.
const SMALL: [i64; 8] = [0, 1, 2, 3, 1, 2, 4, -1];

/// Around the largest integers that need no dictionary, and around 32 and 64 bits.
const LARGE: [i64; 10] =
    [(1 << 28) - 1, 1 << 28, -(1 << 28), 1 << 27, 1 << 32, 3_037_000_500, 1 << 62, i64::MAX - 1, i64::MAX, i64::MIN];

pub const OPERATORS: [Operator; 6] = [Add, Add, Subtract, Subtract, Multiply, Divide];

pub fn constant(dice: &mut Dice<'_>, sort: Sort) -> Datum {
    match sort {
        Sort::Integer if dice.one_in(12) => Datum::Integer(dice.pick(&LARGE).into()),
        Sort::Integer => Datum::Integer(dice.pick(&SMALL).into()),
        Sort::Text => Datum::Text(dice.pick(&["a", "ab", "b", "", "1"]).to_owned()),
        Sort::Mixed | Sort::Nullable => match dice.below(5) {
            0 | 1 => constant(dice, Sort::Integer),
            2 => constant(dice, Sort::Text),
            _ => Datum::Name(dice.pick(&["a", "b"])),
        },
    }
}

/// The variables of one rule.
#[derive(Clone, Default)]
pub struct Scope {
    bound: Vec<(usize, Sort)>,
    used: usize,
}

impl Scope {
    /// A new variable that nothing binds.
    pub fn local(&mut self) -> Term {
        self.used += 1;
        Term::Variable(self.used - 1)
    }

    /// A new variable, which the caller binds.
    pub fn bind(&mut self, sort: Sort) -> Term {
        self.bound.push((self.used, sort));
        self.local()
    }

    /// Keeps these terms out of all that is made from now on, if they are variables.
    pub fn hide(&mut self, terms: &[Term]) {
        self.bound.retain(|&(variable, _)| !terms.contains(&Term::Variable(variable)));
    }

    /// A bound variable that has only values of `sort`, if there is one.
    pub fn variable(&self, dice: &mut Dice<'_>, sort: Sort) -> Option<Term> {
        let fits = |own: Sort| own == sort || sort == Sort::Nullable || (sort == Sort::Mixed && own != Sort::Nullable);
        let fitting: Vec<usize> = self.bound.iter().filter(|&&(_, own)| fits(own)).map(|&(it, _)| it).collect();
        (!fitting.is_empty()).then(|| Term::Variable(dice.pick(&fitting)))
    }

    /// A variable, or now and then a constant.
    pub fn simple(&self, dice: &mut Dice<'_>, sort: Sort) -> Term {
        self.variable(dice, sort).filter(|_| !dice.one_in(6)).unwrap_or_else(|| Term::Constant(constant(dice, sort)))
    }

    /// A variable or a constant, and one time in `odds` an expression.
    pub fn term(&self, dice: &mut Dice<'_>, sort: Sort, odds: usize) -> Term {
        if dice.one_in(odds) { self.expression(dice, sort) } else { self.simple(dice, sort) }
    }

    /// An operation or a call, which has a value of `sort` or none. No null reaches it.
    pub fn expression(&self, dice: &mut Dice<'_>, sort: Sort) -> Term {
        match sort {
            Sort::Integer => self.arithmetic(dice),
            Sort::Text if dice.one_in(2) => Term::Call("STR", vec![self.term(dice, Sort::Mixed, 6)]),
            Sort::Text => Term::Call("CONCAT", vec![self.operand(dice, sort), self.operand(dice, sort)]),
            Sort::Mixed | Sort::Nullable => match dice.below(5) {
                0..3 => self.arithmetic(dice),
                3 => self.expression(dice, Sort::Text),
                _ => self.test(dice),
            },
        }
    }

    /// What a function that wants `sort` is given, which is now and then something else.
    fn operand(&self, dice: &mut Dice<'_>, sort: Sort) -> Term {
        if dice.one_in(10) { self.simple(dice, Sort::Mixed) } else { self.term(dice, sort, 6) }
    }

    fn arithmetic(&self, dice: &mut Dice<'_>) -> Term {
        let number = |dice: &mut Dice<'_>| self.operand(dice, Sort::Integer);
        match dice.below(12) {
            0..4 => Term::operation(number(dice), dice.pick(&OPERATORS), Term::integer(dice.pick(&[1, 2, -1]))),
            4..8 => Term::operation(number(dice), dice.pick(&OPERATORS), number(dice)),
            8 => Term::Call("REM", vec![number(dice), Term::integer(dice.pick(&[2, 3, 2, -2, 0]))]),
            9 => Term::Call("ABS", vec![number(dice)]),
            10 => Term::Call(dice.pick(&["MIN", "MAX"]), vec![number(dice), number(dice)]),
            _ => Term::Call("STRLEN", vec![self.operand(dice, Sort::Text)]),
        }
    }

    /// A call that gives a Boolean, or no value.
    pub fn test(&self, dice: &mut Dice<'_>) -> Term {
        match dice.below(9) {
            0..3 => {
                let name = dice.pick(&["isInteger", "isInteger", "isString", "isIri"]);
                Term::Call(name, vec![self.term(dice, Sort::Mixed, 6)])
            }
            3 => Term::Call("STRSTARTS", vec![self.operand(dice, Sort::Text), self.operand(dice, Sort::Text)]),
            4 | 5 => Term::Call("NUMLESS", vec![self.operand(dice, Sort::Integer), self.operand(dice, Sort::Integer)]),
            6 | 7 => Term::Call("NOT", vec![self.test(dice)]),
            _ => Term::Call(dice.pick(&["OR", "OR", "AND"]), vec![self.test(dice), self.test(dice)]),
        }
    }
}

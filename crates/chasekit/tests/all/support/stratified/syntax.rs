//! The syntax tree of a generated program.

use std::collections::BTreeSet;

use bigdecimal::num_bigint::BigInt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Datum {
    Integer(BigInt),
    Text(String),
    Name(&'static str),
    Truth(bool),
    /// A null, named by the rule and the values that made it.
    Null(usize, Vec<Datum>),
}

/// What a column, a variable or an expression can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Integer,
    Text,
    /// Any constant.
    Mixed,
    /// Any constant, or a null.
    Nullable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Predicate {
    pub letter: char,
    /// No rule of a later layer derives it.
    pub layer: usize,
    pub columns: &'static [Sort],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Constant(Datum),
    Variable(usize),
    /// `_`.
    Anonymous,
    /// The one existential variable of a rule.
    Existential,
    Operation(Box<Term>, Operator, Box<Term>),
    Call(&'static str, Vec<Term>),
    /// The aggregated expression comes first, and then the variables that keep equal values apart.
    Aggregate(Aggregate, Vec<Term>),
}

impl Term {
    pub fn integer(number: i64) -> Self {
        Self::Constant(Datum::Integer(number.into()))
    }

    pub fn operation(left: Self, operator: Operator, right: Self) -> Self {
        Self::Operation(Box::new(left), operator, Box::new(right))
    }

    /// This term and all that it is made of.
    pub fn parts(&self) -> Vec<&Self> {
        let inner = match self {
            Self::Operation(left, _, right) => [left.parts(), right.parts()].concat(),
            Self::Call(_, terms) | Self::Aggregate(_, terms) => terms.iter().flat_map(Self::parts).collect(),
            _ => Vec::new(),
        };
        [vec![self], inner].concat()
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub predicate: Predicate,
    pub terms: Vec<Term>,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Positive(Atom),
    Negated(Atom),
    Comparison(Term, Comparison, Term),
    /// A call that must give `true`.
    Test(Term),
}

/// A rule, a query, or without a head a constraint. An aggregate is in the first atom of the head.
#[derive(Clone, Debug)]
pub struct Rule {
    /// It reads predicates up to this layer, and negates or aggregates only those of earlier ones.
    pub layer: usize,
    pub head: Vec<Atom>,
    pub body: Vec<Literal>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    pub predicate: Predicate,
    pub row: Vec<Datum>,
}

pub type Facts = BTreeSet<Fact>;

#[derive(Clone, Debug)]
pub struct Case {
    /// In any order.
    pub rules: Vec<Rule>,
    pub constraints: Vec<Rule>,
    pub facts: Vec<Fact>,
    pub query: Rule,
}

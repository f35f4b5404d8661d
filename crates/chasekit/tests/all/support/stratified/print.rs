//! Prints a generated program as `.rls`, with no more brackets than it needs.

use std::fmt::{Display, Formatter, Result};

use super::syntax::{Atom, Case, Comparison, Datum, Fact, Literal, Operator, Predicate, Rule, Term};

fn list(items: &[impl Display]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl Display for Datum {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Integer(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "\"{text}\""),
            Self::Name(name) => write!(f, "{name}"),
            Self::Truth(truth) => write!(f, "{truth}"),
            Self::Null(..) => unreachable!("no program holds a null"),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}{}", self.letter, self.layer)
    }
}

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
        })
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Self::Equal => "=",
            Self::Unequal => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        })
    }
}

/// How tightly a term holds together.
fn precedence(term: &Term) -> u8 {
    match term {
        Term::Operation(_, Operator::Add | Operator::Subtract, _) => 0,
        Term::Operation(..) => 1,
        _ => 2,
    }
}

fn operand(term: &Term, least_precedence: u8) -> String {
    if precedence(term) < least_precedence { format!("({term})") } else { term.to_string() }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Constant(datum) => write!(f, "{datum}"),
            Self::Variable(number) => write!(f, "?v{number}"),
            Self::Anonymous => write!(f, "_"),
            Self::Existential => write!(f, "!new"),
            Self::Operation(left, operator, right) => {
                write!(f, "{} {operator} {}", operand(left, precedence(self)), operand(right, precedence(self) + 1))
            }
            Self::Call(name, terms) => write!(f, "{name}({})", list(terms)),
            Self::Aggregate(kind, terms) => write!(f, "#{}({})", format!("{kind:?}").to_lowercase(), list(terms)),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}({})", self.predicate, list(&self.terms))
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Positive(atom) => write!(f, "{atom}"),
            Self::Negated(atom) => write!(f, "~{atom}"),
            Self::Comparison(left, comparison, right) => write!(f, "{left} {comparison} {right}"),
            Self::Test(call) => write!(f, "{call}"),
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{} :- {} .", list(&self.head), list(&self.body))
    }
}

impl Display for Fact {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}({}) .", self.predicate, list(&self.row))
    }
}

/// The program, with the query as a comment.
impl Display for Case {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.rules.iter().chain(&self.constraints).try_for_each(|rule| writeln!(f, "{rule}"))?;
        self.facts.iter().try_for_each(|fact| write!(f, "{fact} "))?;
        writeln!(f, "\n% ask: {}", self.query)
    }
}

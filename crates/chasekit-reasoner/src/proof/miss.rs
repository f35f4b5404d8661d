//! Why a rule does not derive a fact.

use std::fmt;

use chasekit_syntax::markup::legible;
use chasekit_syntax::rule::map_terms;
use chasekit_syntax::{Comparator, Fact, Literal, Program, Value};

use super::step::{Cited, named, with_bindings};

/// A rule whose head fits a fact that does not hold, and how far its body gets. It prints on two lines.
#[derive(Clone, Debug)]
pub struct Miss {
    found: chasekit_engine::Miss,
    quote: String,
}

impl Miss {
    pub(crate) fn new(found: chasekit_engine::Miss, program: &Program) -> Self {
        Self { quote: Cited::Rule(found.rule).quote(program, None), found }
    }

    /// The index of the rule in the program.
    pub fn rule(&self) -> usize {
        self.found.rule
    }

    /// The first literal that fails for each match of those before it. A literal waits for the ones that bind its
    /// variables. An expression in the head comes last: as `E = E` if it has no value, and else as a comparison with
    /// the fact's argument.
    ///
    /// There is none if the body holds, and the rule gives a null or an aggregate another value, or none.
    pub fn literal(&self) -> Option<&Literal> {
        self.found.literal.as_ref()
    }

    /// For those values, the fact that a negated literal fails on. If the body holds, it is the fact that the head has
    /// in place of the one that was asked for.
    pub fn culprit(&self) -> Option<&Fact> {
        self.found.culprit.as_ref()
    }

    /// The name and the value of each variable in one match of the head and the literals before that one.
    pub fn bindings(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        named(&self.found.bindings)
    }
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", legible(&self.quote, usize::MAX))?;
        let Some(literal) = self.literal() else {
            return match self.culprit() {
                Some(fact) => write!(f, "  its body holds, but its head has {fact} instead"),
                None => write!(f, "  its body holds, but its aggregate has no value"),
            };
        };
        let instance = map_terms(literal, &|term| with_bindings(term, &self.found.bindings));
        let (what, fault, example): (&dyn fmt::Display, _, &dyn fmt::Display) = match literal {
            Literal::Comparison(it) if it.comparator() == Comparator::Equal && it.left() == it.right() => {
                (it.left(), "has no value", &instance.terms()[0])
            }
            _ => (literal, "fails", &instance),
        };
        write!(f, "  {what} {fault}")?;
        match self.culprit() {
            Some(fact) => write!(f, ", because of {fact}"),
            None if instance == *literal => Ok(()),
            None => write!(f, ", as in {example}"),
        }
    }
}

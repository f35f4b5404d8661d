//! Why a rule does not derive a fact.

use std::fmt;

use chasekit_diagnostic::markup::legible;
use chasekit_plan::Program;
use chasekit_syntax::rule::map_terms;
use chasekit_syntax::{Comparator, Fact, Literal};
use chasekit_value::Value;

use super::step::{Cited, named, with_bindings};

/// Why one rule does not derive a fact that its head matches: how far a match of its body gets. It prints on two lines.
#[derive(Clone, Debug)]
pub struct Miss {
    found: chasekit_engine::Miss,
    quote: String,
}

impl Miss {
    pub(crate) fn new(found: chasekit_engine::Miss, program: &Program) -> Self {
        Self { quote: Cited::Rule(found.rule).quote(program, None), found }
    }

    /// The index in the program of the rule that fails to derive the fact.
    pub fn rule(&self) -> usize {
        self.found.rule
    }

    /// The first literal of the rule's body that fails for every match of the literals before it. A literal comes after
    /// those that bind its variables. An expression in the head comes last: as `E = E` if it has no value, and else as
    /// a comparison with the fact's argument.
    ///
    /// There is no such literal if the body holds, but the rule gives a null or an aggregate another value, or none.
    pub fn literal(&self) -> Option<&Literal> {
        self.found.literal.as_ref()
    }

    /// The fact that makes the failing [`literal`](Self::literal) false under [`bindings`](Self::bindings), if that
    /// literal is negated. If the body holds, it is the fact that the rule derives in place of the one that was asked
    /// for.
    pub fn culprit(&self) -> Option<&Fact> {
        self.found.culprit.as_ref()
    }

    /// The name and the value of each variable in one partial match: that of the head and of the literals before the
    /// failing [`literal`](Self::literal).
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
